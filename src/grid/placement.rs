//! How a subentity lies in its cell: which one it is, and by which of its symmetries it is turned.

use super::key::Key;
use super::mesh::{Elements, MAX_ORDER};
use crate::Shape;
use crate::geometry::Geometry;
use crate::lagrange::CellType;
use crate::support::cache::Cache;
use crate::support::vec3::{self, Vec3};
use std::array::from_fn;
use std::sync::OnceLock;

/// All placements are made once, and then looked up.
#[derive(Debug)]
pub(crate) struct Placement {
    pub cell: Shape,
    pub shape: Shape,
    /// The subentity's number in the cell.
    pub number: usize,
    /// For each corner of the subentity, that corner's number in the cell.
    pub corners: Vec<usize>,
    /// For each corner of the subentity, that corner's place in the reference cell's list for it.
    pub symmetry: &'static [usize],
    pub is_mirrored: bool,
    /// For a facet, whether its own normal points out of the reference cell.
    pub normal_leaves: bool,
    /// By dimension, the cell's number for each subentity of this one.
    pub subentities: [Vec<usize>; 4],
    /// By order, for the orders of meshes.
    nodes: [OnceLock<Vec<u16>>; MAX_ORDER + 1],
}

/// The placements of one subentity, by the first two entries of their symmetry. Below three dimensions, those fix it.
type Turns = [[Option<Box<Placement>>; 4]; 4];

impl PartialEq for Placement {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Placement {
    /// A subentity with its corners in the order of the reference cell. It may be the cell itself.
    #[inline]
    pub(crate) fn upright(cell: Shape, dim: usize, number: usize) -> &'static Self {
        Self::starting_with(cell, dim, number, [0, usize::from(dim > 0)])
    }

    /// A subentity below the cell, with its corners in the [canonical order](super::key) of their names.
    #[inline]
    pub(crate) fn canonical(cell: Shape, dim: usize, number: usize, names: &[u32]) -> &'static Self {
        // Each name carries its place along in its lowest bits.
        let marked = cell.subentities(dim)[number].iter().zip(0..).map(|(&at, place)| u64::from(names[at]) * 4 + place);
        let [first, second, ..] = marked.collect::<Key>().canonical().padded();
        Self::starting_with(cell, dim, number, [first as usize % 4, second as usize % 4])
    }

    /// The same subentity, with its corner `turn[i]` as corner `i`. That must be a symmetry of it.
    pub(crate) fn turned(&self, turn: &[usize]) -> &'static Self {
        let start = from_fn(|at| turn.get(at).map_or(0, |&corner| self.symmetry[corner]));
        Self::starting_with(self.cell, self.shape.dimension(), self.number, start)
    }

    /// The inverse of [`Self::turned`]: its corner `i` becomes corner `turn[i]`.
    pub(crate) fn turned_back(&self, turn: &[usize]) -> &'static Self {
        let place = |corner| turn.iter().position(|&to| to == corner).expect("a turn permutes the corners");
        self.turned(&(0..turn.len()).map(place).collect::<Key<usize>>())
    }

    #[inline]
    fn starting_with(cell: Shape, dim: usize, number: usize, [first, second]: [usize; 2]) -> &'static Self {
        static TABLES: [OnceLock<[Vec<Turns>; 4]>; Shape::ALL.len()] = [const { OnceLock::new() }; Shape::ALL.len()];
        let of_dimension = |dim| (0..cell.subentity_count(dim)).map(|number| Self::turns(cell, dim, number)).collect();
        let table = TABLES[cell as usize].get_or_init(|| from_fn(of_dimension));
        table[dim][number][first][second].as_ref().expect("a symmetry starts so")
    }

    fn turns(cell: Shape, dim: usize, number: usize) -> Turns {
        let (mut turns, symmetries) = (Turns::default(), cell.subentities(dim)[number].shape.symmetries());
        // A cell is never turned in itself.
        for symmetry in symmetries.take(if dim == cell.dimension() { 1 } else { usize::MAX }) {
            let second = symmetry.get(1).copied().unwrap_or(0);
            turns[symmetry[0]][second] = Some(Box::new(Self::new(cell, dim, number, symmetry)));
        }
        turns
    }

    fn new(cell: Shape, dim: usize, number: usize, symmetry: &'static [usize]) -> Self {
        let listed = &cell.subentities(dim)[number];
        let (shape, corners): (_, Vec<usize>) = (listed.shape, symmetry.iter().map(|&place| listed[place]).collect());
        let axes = |within: Shape, corners: &[usize]| -> Vec<Vec3> {
            shape.axis_corners().iter().map(|&end| within.step(corners[0], corners[end]).map(|x| x as f64)).collect()
        };
        let normal_leaves = dim + 1 == cell.dimension() && {
            let outer_normal = cell.half_spaces()[number].normal.map(|x| x as f64);
            is_right_handed(&[vec![outer_normal], axes(cell, &corners)].concat())
        };
        let number_in_cell = |sub: usize, own: &[usize]| {
            let has_them = |other: &[usize]| own.iter().all(|&corner| other.contains(&corners[corner]));
            cell.subentities(sub).iter().position(|other| has_them(other)).expect("a cell has its subentities' own")
        };
        let subentities = from_fn(|sub| shape.subentities(sub).iter().map(|own| number_in_cell(sub, own)).collect());
        let is_mirrored = !is_right_handed(&axes(shape, symmetry));
        Self {
            cell,
            shape,
            number,
            corners,
            symmetry,
            is_mirrored,
            normal_leaves,
            subentities,
            nodes: Default::default(),
        }
    }

    /// The subentity's nodes in the order of its own lattice, as places in that of a cell of this order.
    #[inline]
    pub(crate) fn nodes(&self, order: usize) -> &[u16] {
        static OF_HIGH_ORDERS: Cache<(Shape, Vec<usize>, usize), Vec<u16>> = Cache::new();
        let places = || {
            CellType { shape: self.cell, order }.nodes_between(self.shape, &self.corners).map(|at| at as u16).collect()
        };
        match self.nodes.get(order) {
            Some(nodes) => nodes.get_or_init(places),
            None => OF_HIGH_ORDERS.get((self.cell, self.corners.clone(), order), places),
        }
    }

    /// The subentity's nodes in one cell, in the order of its own lattice.
    #[inline]
    pub(crate) fn nodes_in(&self, cells: &Elements<u32>, cell: usize) -> impl ExactSizeIterator<Item = u32> + Clone {
        let nodes = cells.nodes(cell);
        self.nodes(cells.order(cell)).iter().map(move |&place| nodes[usize::from(place)])
    }

    pub(crate) fn cell_type(&self, order: usize) -> CellType {
        CellType { shape: self.shape, order }
    }

    /// A point of the subentity in the cell's local coordinates.
    pub(crate) fn embed<const D: usize>(&self, local: &[f64]) -> [f64; D] {
        self.cell.embed(self.shape, &self.corners, local)
    }

    /// [`Self::embed`] as a geometry.
    pub(crate) fn geometry<const S: usize, const D: usize>(&self) -> Geometry<S, D> {
        let corner = |&corner: &usize| from_fn(|axis| self.cell.corners()[corner][axis] as f64);
        Geometry::trusted(self.cell_type(1), self.corners.iter().map(corner).collect())
    }
}

/// Whether `n` vectors in the first `n` coordinates have a positive determinant.
fn is_right_handed(vectors: &[Vec3]) -> bool {
    let [a, b, c]: [Vec3; 3] = from_fn(|at| vectors.get(at).copied().unwrap_or(from_fn(|axis| f64::from(axis == at))));
    vec3::dot(a, vec3::cross(b, c)) > 0.0
}

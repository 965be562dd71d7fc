//! A boundary facet with its cell behind it, and its straight pieces. Only this file knows their shapes.
//!
//! The cell's corners are renumbered so that the facet's come first. The facet is then where the cell's last local
//! coordinate is zero, and the two have the same local coordinates.

use super::newton::{self, Solution};
use super::simplex::{self, Simplex};
use super::space::Space;
use crate::Shape;
use crate::geometry::Map;
use crate::grid::Storage;
use crate::grid::locate::tree::Bounds;
use crate::lagrange::CellType;
use crate::reference::multi_index as mi;
use crate::support::vec3::{self, Vec3};

/// Facets that are nearer than this share of their size are in contact, and overlap only if they go deeper.
const CONTACT: f64 = 1e-6;
/// So many roundings of the coordinates are added to that.
pub(super) const ROUNDINGS: f64 = 8.0;
/// The tolerance stays below this share of the cell's depth, so that the two faces of a thin plate are not in contact.
const SHARE_OF_DEPTH: f64 = 0.1;
/// A piece's bulge is taken as this multiple of what its samples show. For a quadratic one, 4/3 would do.
const BULGE_SAFETY: f64 = 2.0;

pub(super) const REFERENCE_CORNERS: [Vec3; 4] = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// By the cell's dimension, a point near the middle of a facet that no regular mesh has a node or an edge at.
const OFF_CENTRE: [Vec3; 4] = [[0.0; 3], [0.0; 3], [0.4729, 0.0, 0.0], [0.3119, 0.3571, 0.0]];

/// What names a facet on every rank.
#[derive(Clone, Copy)]
pub(crate) struct Label {
    /// The tag and the global index of its cell.
    pub cell_tag: u64,
    pub cell_index: u64,
    /// The tags of its corners. The last is repeated, so that comparisons need no count.
    pub corners: [u64; 3],
    pub is_periodic: bool,
}

/// A facet on its way to another rank.
pub(crate) struct Record {
    pub label: Label,
    pub order: usize,
    /// The nodes of its cell.
    pub points: Vec<Vec3>,
}

/// The label, the order and the cell's nodes, for the facet in a slot.
pub(super) fn describe(storage: &Storage, space: Space, slot: u32) -> (Label, usize, impl Iterator<Item = Vec3>) {
    let dim = storage.dim;
    let (cell, local) = storage.topology.split_slot(dim - 1, slot);
    let (own, corners) = (Shape::simplex(dim).subentities(dim - 1)[local], storage.topology.of_cell(cell, 0));
    let label = Label {
        cell_tag: storage.cells.tags[cell],
        cell_index: storage.ownership.global(dim, cell),
        corners: vec3::map([0, 1, 2], |at| storage.topology.corners().tags[corners[own[at.min(dim - 1)]] as usize]),
        is_periodic: storage.periodic.partner(storage.topology.entity_in(dim - 1, slot) as u32).is_some(),
    };
    let opposite = dim - local;
    let (cell_type, turned) = (storage.cell_type(dim, cell), [&own[..], &[opposite]].concat());
    let nodes = cell_type.nodes_between(cell_type.shape, &turned).map(move |at| storage.cells.nodes(cell)[at]);
    (label, storage.cells.order(cell), nodes.map(move |node| space.project(storage.nodes.coordinates[node as usize])))
}

/// A part of a facet, as the point, segment or triangle between its corners.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    count: usize,
    locals: [Vec3; 3],
    points: [Vec3; 3],
    /// How far the facet strays from it.
    pub bulge: f64,
}

impl Piece {
    /// The corners in local coordinates.
    pub(super) fn locals(&self) -> &[Vec3] {
        &self.locals[..self.count]
    }

    /// The corners in space.
    pub(super) fn points(&self) -> &[Vec3] {
        &self.points[..self.count]
    }
}

enum Cell {
    Straight { opposite: Vec3 },
    Curved(Box<Map>),
}

pub(super) struct Facet {
    pub label: Label,
    /// The unit normal that leaves the cell at the facet's centre. In a larger space it is tangent to the cell.
    pub outward: Vec3,
    /// The longest distance between its corners; for a point, the length of its cell.
    pub size: f64,
    /// How near another facet must be to touch it.
    pub tolerance: f64,
    /// The uncertainty of its coordinates.
    pub rounding: f64,
    /// Of the cell, which is also the number of the facet's corners.
    dim: usize,
    corners: [Vec3; 3],
    bulge: f64,
    cell: Cell,
}

impl Facet {
    /// From what [`describe`] gives.
    pub(super) fn new(space: Space, label: Label, order: usize, points: impl Iterator<Item = Vec3>) -> Self {
        let dim = space.dim;
        let (mut corners, mut bulge) = ([[0.0; 3]; 4], 0.0);
        let cell = if order == 1 {
            corners.iter_mut().zip(points).for_each(|(corner, point)| *corner = point);
            Cell::Straight { opposite: corners[dim] }
        } else {
            let points: Vec<Vec3> = points.collect();
            (0..dim).for_each(|corner| corners[corner] = points[mi::corner(order, corner)]);
            let chord = Simplex::through(&corners[..dim]);
            for (index, &point) in mi::all(dim - 1, order).zip(&points) {
                let straight = chord.along(vec3::map(index, |steps| steps as f64 / order as f64));
                bulge = vec3::norm(vec3::sub(vec3::sub(point, chord.origin), straight)).max(bulge);
            }
            Cell::Curved(Box::new(Map::new(CellType::simplex(dim, order), space.world, points.into_iter())))
        };
        let mut facet = Self {
            label,
            outward: [0.0; 3],
            size: 0.0,
            tolerance: 0.0,
            rounding: ROUNDINGS * f64::EPSILON * corners.iter().map(|&at| vec3::max_norm(at)).fold(0.0, f64::max),
            dim,
            corners: [corners[0], corners[1], corners[2]],
            bulge: BULGE_SAFETY * bulge,
            cell,
        };
        let inward = facet.inward(simplex::mean(&REFERENCE_CORNERS[..dim]));
        let depth = 1.0 / vec3::norm(inward);
        let lengths = Shape::simplex(dim - 1)
            .subentities(1)
            .iter()
            .map(|ends| vec3::norm(vec3::sub(corners[ends[0]], corners[ends[1]])));
        facet.outward = vec3::scale(-depth, inward);
        facet.size = lengths.reduce(f64::max).unwrap_or(depth);
        facet.tolerance = facet.contact_distance().min(SHARE_OF_DEPTH * depth);
        facet
    }

    /// The tolerance before a thin cell limits it.
    fn contact_distance(&self) -> f64 {
        CONTACT * self.size + self.rounding
    }

    /// The tags of its corners.
    #[inline]
    pub(super) fn corner_tags(&self) -> &[u64] {
        &self.label.corners[..self.dim]
    }

    /// The positions of its corners.
    pub(super) fn corners(&self) -> &[Vec3] {
        &self.corners[..self.dim]
    }

    /// Whether the node with this tag is one of its corners.
    #[inline]
    pub(super) fn has_corner(&self, tag: u64) -> bool {
        self.label.corners.iter().fold(false, |found, &corner| found | (corner == tag))
    }

    /// Whether it has a corner in common with another.
    #[inline]
    pub(super) fn is_next_to(&self, other: &Self) -> bool {
        self.label.corners.iter().fold(false, |found, &tag| found | other.has_corner(tag))
    }

    /// Whether its cell is of a higher order.
    pub(super) fn is_curved(&self) -> bool {
        matches!(self.cell, Cell::Curved(_))
    }

    /// A box around all that touches it.
    pub(super) fn bounds(&self) -> Bounds {
        let ([low, high], reach) = (vec3::bounds(self.corners().iter().copied()), self.bulge + self.tolerance);
        [vec3::map(low, |x| x - reach), vec3::map(high, |x| x + reach)]
    }

    /// The facet as one piece.
    pub(super) fn whole(&self) -> Piece {
        let [first, second, third, _] = REFERENCE_CORNERS;
        Piece { count: self.dim, locals: [first, second, third], points: self.corners, bulge: self.bulge }
    }

    /// The halves of a segment, or the quarters of a triangle.
    pub(super) fn split(&self, piece: &Piece) -> impl Iterator<Item = Piece> {
        // Each corner of a child is the midpoint of two corners of its parent.
        const HALVES: &[&[[usize; 2]]] = &[&[[0, 0], [0, 1]], &[[0, 1], [1, 1]]];
        const QUARTERS: &[&[[usize; 2]]] = &[
            &[[0, 0], [0, 1], [0, 2]],
            &[[0, 1], [1, 1], [1, 2]],
            &[[0, 2], [1, 2], [2, 2]],
            &[[0, 1], [1, 2], [0, 2]],
        ];
        let midpoint = |points: &[Vec3; 3], a: usize, b: usize| simplex::mean(&[points[a], points[b]]);
        [&[], HALVES, QUARTERS][piece.count - 1].iter().map(move |corners| {
            let mut child = Piece { bulge: piece.bulge / 4.0, ..*piece };
            for (at, &[a, b]) in corners.iter().enumerate() {
                child.locals[at] = midpoint(&piece.locals, a, b);
                child.points[at] = self.point(child.locals[at]);
            }
            for ends in Shape::simplex(child.count - 1).subentities(1) {
                let [local, straight] = [&child.locals, &child.points].map(|points| midpoint(points, ends[0], ends[1]));
                child.bulge = child.bulge.max(BULGE_SAFETY * vec3::norm(vec3::sub(self.point(local), straight)));
            }
            child
        })
    }

    /// The straight cone from a piece to the cell's opposite corner, as seen from the piece.
    pub(super) fn cell_behind(&self, piece: &Piece) -> Simplex {
        let (centre, mut corners) = (simplex::mean(piece.locals()), [[0.0; 3]; 4]);
        let near = self.near(centre, self.dim);
        corners[..self.dim].copy_from_slice(piece.points());
        corners[self.dim] =
            vec3::add_scaled(near.origin, 1.0, near.along(vec3::sub(REFERENCE_CORNERS[self.dim], centre)));
        Simplex::through(&corners[..=self.dim])
    }

    /// The position of a point of the cell.
    pub(super) fn point(&self, local: Vec3) -> Vec3 {
        match &self.cell {
            Cell::Straight { .. } => self.jet(local).0,
            Cell::Curved(map) => map.to_global(map.value(local)),
        }
    }

    /// The position and the columns of the cell's Jacobian.
    fn jet(&self, local: Vec3) -> (Vec3, [Vec3; 3]) {
        match &self.cell {
            Cell::Straight { opposite } => {
                let corner = |at: usize| self.corners().get(at).unwrap_or(opposite);
                let edges = vec3::map([1, 2, 3], |to| vec3::sub(*corner(to), self.corners[0]));
                let offset = (0..self.dim).fold([0.0; 3], |sum, at| vec3::add_scaled(sum, local[at], edges[at]));
                (vec3::add_scaled(self.corners[0], 1.0, offset), edges)
            }
            Cell::Curved(map) => newton::jet(map, local),
        }
    }

    /// The map near one point, which is its origin: that of the cell or of the facet, by the dimension.
    fn near(&self, local: Vec3, dim: usize) -> Simplex {
        let (origin, edges) = self.jet(local);
        Simplex::new(dim, origin, edges)
    }

    /// The facet's tangent space at one of its points, which is its origin.
    pub(super) fn tangent(&self, local: Vec3) -> Simplex {
        self.near(local, self.dim - 1)
    }

    /// The unit normal that leaves the cell at a point of the facet.
    pub(super) fn normal(&self, local: Vec3) -> Vec3 {
        let inward = self.inward(local);
        vec3::scale(-1.0 / vec3::norm(inward), inward)
    }

    /// The normal that enters the cell at a point of the facet, over the cell's depth there.
    fn inward(&self, local: Vec3) -> Vec3 {
        self.near(local, self.dim).gradients[self.dim]
    }

    /// A point of the facet that stands for all of it.
    pub(super) fn typical(&self) -> Vec3 {
        OFF_CENTRE[self.dim]
    }

    /// The point of the cell that is next to one of the facet, and so far from all the cell's sides that mere
    /// contact does not reach it. `None` if the cell is so thin that rounding could.
    pub(super) fn just_inside(&self, local: Vec3) -> Option<Vec3> {
        let near = self.near(local, self.dim);
        let margins = near.margins(self.contact_distance());
        let rest = 1.0 - margins.iter().sum::<f64>();
        let is_resolved = near.gradients.iter().all(|&gradient| self.rounding * vec3::norm(gradient) <= SHARE_OF_DEPTH);
        is_resolved.then(|| self.point(vec3::map([0, 1, 2], |axis| margins[axis + 1] + rest * local[axis])))
    }

    /// Whether Newton's method finds a point more than `depth` inside the cell, from the centre of a piece.
    pub(super) fn cell_holds(&self, point: Vec3, start: &Piece, depth: f64) -> bool {
        self.solve(point, start, self.dim).is_some_and(|found| found.is_preimage && found.is_deeper_than(depth))
    }

    /// The foot of the perpendicular from a point, if it is at least `margin` inside the facet.
    pub(super) fn foot(&self, point: Vec3, start: &Piece, margin: f64) -> Option<Vec3> {
        self.solve(point, start, self.dim - 1).filter(|found| found.is_inside(margin)).map(|found| found.local)
    }

    /// In the first `dim` local coordinates.
    fn solve(&self, point: Vec3, start: &Piece, dim: usize) -> Option<Solution> {
        newton::solve(&|local| self.near(local, dim), point, simplex::mean(start.locals()), self.rounding)
    }
}

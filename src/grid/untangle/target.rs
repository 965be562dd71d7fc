//! The affine cell that each cell should come near, and which way round it should lie.
//!
//! A cell's target is its straight version in the given mesh, which keeps a boundary layer thin. Where the straight cells
//! are tangled themselves, it is a regular cell of the same size.

use super::patch::PatchCell;
use crate::Shape;
use crate::geometry::Map;
use crate::grid::Transform;
use crate::lagrange::CellType;
use crate::support::hash;
use crate::support::vec3::{self, Vec3, sense};
use std::array::from_fn;

/// If more than one in so many straight cells is tangled, the others cannot be trusted either.
const MANY_TANGLED: usize = 20;
/// A regular target has at least this share of the volume that its cell's edges would give.
const LEAST_FILLING: f64 = 1e-3;
/// Tangents or normals are parallel if the sine between them is below this.
const PARALLEL: f64 = 1e-6;
const IDENTITY: [Vec3; 3] = vec3::AXES;

pub(super) struct Target {
    /// Orthonormal rows that span the cell, in the sense that it should have. Those beyond its dimension are zero.
    pub frame: [Vec3; 3],
    /// The rows of the inverse of its Jacobian in that frame, continued by the identity.
    pub inverse: [Vec3; 3],
}

/// A cell's straight version.
struct Straight {
    /// The Jacobian's columns at the centre.
    columns: [Vec3; 3],
    /// The [sense] at the centre and at each corner.
    at_centre: Vec3,
    at_corners: Vec<Vec3>,
    mean_edge: f64,
}

impl Straight {
    fn of(cell: &PatchCell) -> Self {
        let (shape, corners): (_, Vec<Vec3>) = (cell.kind.shape, cell.original_corners().collect());
        let map = Map::new(CellType { shape, order: 1 }, 3, corners.iter().copied());
        let columns_at = |local: Vec3| map.jet(local).1.map(|column| vec3::scale(map.scale, column));
        let (columns, dim, edges) = (columns_at(shape.centre()), shape.dimension(), shape.subentities(1));
        let lengths = edges.iter().map(|ends| vec3::norm(vec3::sub(corners[ends[0]], corners[ends[1]])));
        Self {
            columns,
            at_centre: sense(dim, columns),
            at_corners: shape.corners().iter().map(|corner| sense(dim, columns_at(corner.map(|x| x as f64)))).collect(),
            mean_edge: lengths.sum::<f64>() / edges.len() as f64,
        }
    }
}

pub(super) fn of_cells(cells: &[PatchCell]) -> Vec<Target> {
    let straight: Vec<Straight> = cells.iter().map(Straight::of).collect();
    let senses = proper_senses(cells, &straight);
    let is_trusted = trusted(cells, &straight, &senses);
    let untrusted = (0..cells.len()).filter(|&cell| !is_trusted[cell]);
    let dim = cells[0].kind.shape.dimension();
    let shrinking = shrinking(dim, untrusted.map(|cell| (cells[cell].kind.shape, &straight[cell], senses[cell])));
    let target = |cell: usize| {
        let (shape, own) = (cells[cell].kind.shape, &straight[cell]);
        let frame = frame(dim, senses[cell]);
        let invert = |entry: &dyn Fn(usize, usize) -> f64| {
            let rows = from_fn(|i| from_fn(|j| if i < dim && j < dim { entry(i, j) } else { IDENTITY[i][j] }));
            Transform::new(rows, [0.0; 3]).inverse().map(|inverse| inverse.matrix())
        };
        let as_given = is_trusted[cell].then(|| invert(&|i, j| vec3::dot(frame[i], own.columns[j]))).flatten();
        let inverse = as_given.or_else(|| invert(&|i, j| shrinking * own.mean_edge * regular(shape)[j][i]));
        Target { frame, inverse: inverse.unwrap_or(IDENTITY) }
    };
    (0..cells.len()).map(target).collect()
}

/// For each cell, whether its straight version can be its target: few are tangled, and it touches none of those.
fn trusted(cells: &[PatchCell], straight: &[Straight], senses: &[Vec3]) -> Vec<bool> {
    let is_tangled = |cell: usize| !straight[cell].at_corners.iter().all(|&own| vec3::dot(own, senses[cell]) > 0.0);
    let corners = |cell: usize| cells[cell].kind.corner_nodes().iter().map(move |&node| cells[cell].nodes[node].name);
    let tangled: Vec<usize> = (0..cells.len()).filter(|&cell| is_tangled(cell)).collect();
    let are_few = MANY_TANGLED * tangled.len() <= cells.len();
    let of_tangled: hash::Set<[u64; 2]> = tangled.into_iter().flat_map(corners).collect();
    (0..cells.len()).map(|cell| are_few && !corners(cell).any(|name| of_tangled.contains(&name))).collect()
}

/// A tangle lengthens the edges, so the regular targets of these cells shrink by this factor, until they fill the volume
/// that there is. Each cell comes with its proper sense.
fn shrinking<'a>(dim: usize, cells: impl Iterator<Item = (Shape, &'a Straight, Vec3)>) -> f64 {
    let (mut available, mut needed) = (0.0, 0.0);
    for (shape, straight, proper_sense) in cells {
        let columns = regular(shape).map(|column| vec3::scale(straight.mean_edge, column));
        available += shape.volume() * vec3::dot(straight.at_centre, proper_sense);
        needed += shape.volume() * vec3::norm(sense(dim, columns));
    }
    libm::pow(f64::max(available / needed, LEAST_FILLING), 1.0 / dim as f64)
}

/// The columns of the Jacobian of the cell whose edges all have the length 1.
fn regular(shape: Shape) -> [Vec3; 3] {
    let (first, slanted) = (IDENTITY[0], [0.5, 0.75_f64.sqrt(), 0.0]);
    match shape {
        Shape::Triangle | Shape::Prism => [first, slanted, IDENTITY[2]],
        Shape::Tetrahedron => [first, slanted, [0.5, (1.0 / 12.0_f64).sqrt(), (2.0 / 3.0_f64).sqrt()]],
        Shape::Pyramid => [first, IDENTITY[1], [0.5, 0.5, 0.5_f64.sqrt()]],
        _ => IDENTITY,
    }
}

/// Orthonormal rows whose [`sense`] is this unit vector.
fn frame(dim: usize, sense: Vec3) -> [Vec3; 3] {
    match dim {
        1 => [sense, [0.0; 3], [0.0; 3]],
        2 => {
            let first = vec3::unit(vec3::cross(IDENTITY[usize::from(sense[0].abs() > 0.6)], sense));
            [first, vec3::cross(sense, first), [0.0; 3]]
        }
        _ => [sense, IDENTITY[1], IDENTITY[2]],
    }
}

/// The [`sense`] that each cell should have, as a unit vector.
///
/// Neighbours lie on opposite sides of their facet, which fixes all senses of a connected part but for one sign. That is
/// the sign of the part's volume, which no tangle within it changes. A surface or curve that is not flat cannot fold,
/// and each of its cells keeps its own sense.
fn proper_senses(cells: &[PatchCell], straight: &[Straight]) -> Vec<Vec3> {
    let mut sides = Sides::default();
    for (index, cell) in cells.iter().enumerate() {
        for facet in cell.facets() {
            sides.entry(facet.global_index).or_default().push((index, facet.placement.normal_leaves));
        }
    }
    let (mut signs, mut senses) = (vec![0.0; cells.len()], vec![IDENTITY[0]; cells.len()]);
    for first in 0..cells.len() {
        if signs[first] != 0.0 {
            continue;
        }
        let part = connected_part(cells, &sides, first, &mut signs);
        let weight = |cell: usize| signs[cell] * cells[cell].kind.shape.volume();
        let whole =
            part.iter().fold([0.0; 3], |sum, &cell| vec3::add_scaled(sum, weight(cell), straight[cell].at_centre));
        let common = Some(vec3::unit(whole)).filter(|&unit| vec3::is_finite(unit)).unwrap_or(IDENTITY[0]);
        let is_aslant =
            |&cell: &usize| vec3::norm(vec3::cross(vec3::unit(straight[cell].at_centre), common)) > PARALLEL;
        let is_flat = !part.iter().any(is_aslant);
        for cell in part {
            let own = Some(vec3::unit(straight[cell].at_centre)).filter(|&own| !is_flat && vec3::is_finite(own));
            senses[cell] = own.unwrap_or(vec3::scale(signs[cell], common));
        }
    }
    senses
}

/// By the global index of a facet, its cells, each with whether the facet's normal leaves it.
type Sides = hash::Map<u64, Vec<(usize, bool)>>;

/// The cells that facets connect with `first`, by a breadth-first search. Their `signs` are 0 before, and then 1 or −1
/// as they lie the same way round as that cell or not.
fn connected_part(cells: &[PatchCell], sides: &Sides, first: usize, signs: &mut [f64]) -> Vec<usize> {
    signs[first] = 1.0;
    let (mut part, mut visited) = (vec![first], 0);
    while let Some(&cell) = part.get(visited) {
        visited += 1;
        for facet in cells[cell].facets() {
            let [(a, leaves_a), (b, leaves_b)] = sides[&facet.global_index][..] else { continue };
            let other = if a == cell { b } else { a };
            if signs[other] == 0.0 {
                signs[other] = if leaves_a == leaves_b { -signs[cell] } else { signs[cell] };
                part.push(other);
            }
        }
    }
    part
}

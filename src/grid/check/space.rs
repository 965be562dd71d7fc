//! The space that a mesh is checked in: its own, or the one plane or line that all its nodes lie on.
//!
//! A flat mesh is seen along the axes that are most nearly normal to it. Dropping coordinates rounds nothing, keeps
//! every fold and overlap, and shortens no length by more than √3.

use super::Ranks;
use super::affine;
use super::newton;
use crate::geometry::Map;
use crate::grid::storage::Storage;
use crate::lagrange::CellType;
use crate::support::threads;
use crate::support::vec3::{self, Vec3};

/// A mesh is flat if no node is further from one plane or line than this share of the mesh's extent. That admits
/// coordinates with eleven digits, and is far below the thickness of any closed surface that is meant.
const FLAT: f64 = 1e-9;
/// So many roundings of the greatest coordinate are added: those of sixteen digits, in the nodes that fix the plane
/// too.
const ROUNDINGS: f64 = 32.0;

/// Coordinates with fewer digits may be further off, by so many of their own roundings.
const COARSE_ROUNDINGS: f64 = 4.0;
/// From the digits of C's `%g`, to the most that [`FLAT`] does not admit.
const FEWEST_DIGITS: i32 = 6;
const MOST_DIGITS: i32 = 10;
/// That distance must also stay below this share of each cell's least height, so that no wall is flattened.
const SLIGHT: f64 = 1e-2;

/// The node that is farthest by some measure. Its position breaks ties, so that all ranks choose the same.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) struct Farthest {
    pub distance: f64,
    pub point: Vec3,
}

impl Farthest {
    const NONE: Self = Self { distance: f64::NEG_INFINITY, point: [0.0; 3] };

    pub(crate) fn or_farther(self, other: Self) -> Self {
        if other > self { other } else { self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Space {
    /// Of the cells.
    pub dim: usize,
    /// How many coordinates are kept.
    pub world: usize,
    /// Which those are, in the first places.
    axes: [usize; 3],
}

impl Space {
    /// **Collective.**
    pub(super) fn of(storage: &Storage, ranks: &dyn Ranks) -> Self {
        let Storage { dim, world, .. } = *storage;
        match (dim < world).then(|| flat_axes(storage, ranks)).flatten() {
            Some(axes) => Self { dim, world: dim, axes },
            None => Self { dim, world, axes: [0, 1, 2] },
        }
    }

    /// Whether the cells have its dimension.
    pub(super) fn is_filled(self) -> bool {
        self.dim == self.world
    }

    #[inline]
    pub(super) fn project(self, point: Vec3) -> Vec3 {
        vec3::map([0, 1, 2], |at| if at < self.world { point[self.axes[at]] } else { 0.0 })
    }

    #[inline]
    pub(super) fn position(self, storage: &Storage, node: u32) -> Vec3 {
        self.project(storage.nodes.coordinates[node as usize])
    }

    /// The positions of a cell's nodes.
    pub(super) fn points(self, storage: &Storage, cell: usize) -> impl Iterator<Item = Vec3> {
        storage.cells.nodes(cell).iter().map(move |&node| self.position(storage, node))
    }

    /// A cell's map into this space.
    pub(super) fn map(self, storage: &Storage, cell: usize) -> Map {
        Map::new(storage.cells.kind(cell).cell_type(), self.world, self.points(storage, cell))
    }

    /// For a flat mesh, whether each cell that has a verdict is reversed in its plane or on its line.
    pub(super) fn reversed_cells(self, storage: &Storage, verdicts: &[Option<bool>]) -> Vec<Option<bool>> {
        let is_reversed = |cell: usize| {
            if storage.cells.order(cell) > 1 {
                return self.map(storage, cell).is_reversed();
            }
            // In a valid line, triangle or quadrilateral of order 1, the edges at corner 0 decide.
            let nodes = storage.cells.nodes(cell);
            let corner = |at: usize| self.position(storage, nodes[at.min(self.dim)]);
            affine::is_reversed(self.dim, vec3::map([1, 2, 3], |to| vec3::sub(corner(to), corner(0))))
        };
        let tasks = threads::map(threads::ranges(verdicts.len(), 1 << 12), |cells| {
            cells.map(|cell| verdicts[cell].map(|_| is_reversed(cell))).collect::<Vec<_>>()
        });
        tasks.concat()
    }
}

/// The axes to keep, if the mesh is flat. Its line or plane goes through nodes that are as far apart as can be.
fn flat_axes(storage: &Storage, ranks: &dyn Ranks) -> Option<[usize; 3]> {
    let farthest = |distance: &dyn Fn(Vec3) -> f64| {
        let nodes = storage.nodes.coordinates.iter().map(|&point| Farthest { distance: distance(point), point });
        ranks.farthest(nodes.fold(Farthest::NONE, Farthest::or_farther))
    };
    let Farthest { distance: remoteness, point: origin } = farthest(&vec3::max_norm);
    let Farthest { distance: extent, point: end } = farthest(&|point| vec3::max_norm(vec3::sub(point, origin)));
    let offset = |point: Vec3| vec3::scale(1.0 / extent, vec3::sub(point, origin));
    let greatest_axis = |vector: Vec3| (0..3).find(|&axis| vector[axis].abs() == vec3::max_norm(vector));
    // `lie` is the line's direction or the plane's normal, and `distance` is a share of the extent.
    let is_flat = |lie: Vec3, distance: f64| {
        // Equal coordinates are rounded alike, so a mesh that is not turned has no excuse.
        let tilt = (1.0 - vec3::max_norm(lie).powi(2)).sqrt();
        distance <= FLAT + ROUNDINGS * f64::EPSILON * remoteness / extent
            || distance <= SLIGHT * tilt && is_coarse_rounding(storage, ranks, distance * extent, remoteness)
    };

    let direction = vec3::unit(offset(end));
    let off_line = farthest(&|point| vec3::norm(vec3::cross(direction, offset(point))));
    if storage.dim == 1 {
        return greatest_axis(direction).filter(|_| is_flat(direction, off_line.distance)).map(|axis| [axis, 0, 0]);
    }
    // Without its part along the line, the third node gives an accurate normal for a narrow strip too.
    let third = offset(off_line.point);
    let normal = vec3::unit(vec3::cross(direction, vec3::add_scaled(third, -vec3::dot(third, direction), direction)));
    let off_plane = farthest(&|point| vec3::dot(normal, offset(point)).abs());
    greatest_axis(normal)
        .filter(|_| is_flat(normal, off_plane.distance))
        .map(|axis| [(axis + 1) % 3, (axis + 2) % 3, axis])
}

/// Whether the coordinates have so few digits that their rounding explains a distance, which is slight for all cells.
/// `remoteness` is the greatest coordinate. **Collective.**
fn is_coarse_rounding(storage: &Storage, ranks: &dyn Ranks, distance: f64, remoteness: f64) -> bool {
    let rounding = distance / (COARSE_ROUNDINGS * remoteness);
    // Rounding to n digits changes a number by up to 5·10⁻ⁿ of itself.
    let digits = (5.0 / rounding).log10().floor() as i32;
    if digits < FEWEST_DIGITS {
        return false;
    }
    // Single precision may have been printed with more digits than it has.
    let single_explains = rounding <= f64::from(f32::EPSILON) / 2.0;
    let is_coarse = |&x: &f64| match single_explains {
        true => f64::from(x as f32) == x || has_digits(x, MOST_DIGITS),
        false => has_digits(x, digits),
    };
    let is_wide = |cell: usize| {
        let (shape, corners) = (storage.cells.shape(cell), storage.cells.corners(cell));
        let chord =
            Map::new(CellType { shape, order: 1 }, 3, corners.map(|node| storage.nodes.coordinates[node as usize]));
        distance <= SLIGHT * newton::linearised(&chord, shape.centre()).least_height()
    };
    let explains =
        storage.nodes.coordinates.as_flattened().iter().all(is_coarse) && (0..storage.ownership.own_cells).all(is_wide);
    ranks.total(u64::from(!explains)) == 0
}

/// Whether a number is a decimal with at most so many significant digits.
fn has_digits(x: f64, digits: i32) -> bool {
    x == 0.0 || {
        let whole = x.abs() * 10_f64.powi(digits - 1 - x.abs().log10().floor() as i32);
        (whole - whole.round()).abs() <= ROUNDINGS * f64::EPSILON * whole
    }
}

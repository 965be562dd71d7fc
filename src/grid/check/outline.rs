//! What the search keeps of every boundary facet: its corners, and how far it strays from them. That settles nearly all
//! pairs of facets, without a look at their cells.
//!
//! The *chord* of a facet is the facet of order 1 with the same corners. A quadrilateral's may be twisted.

use super::newton::ROUNDINGS;
use super::separation::{self, Corners, padded};
use crate::lagrange::CellType;
use crate::support::vec3::{self, Bounds, Vec3};

/// Facets that are nearer than this share of their size are in contact, and overlap only if they go deeper.
const CONTACT: f64 = 1e-6;
/// A bulge is taken as this multiple of what its samples show. For a quadratic one, 4/3 would do.
pub(super) const BULGE_SAFETY: f64 = 2.0;
/// The cosine of 60°. Neighbours whose normals are closer than that continue each other; those whose normals are as
/// close to opposite may face each other.
const SMOOTH: f64 = 0.5;
/// Heights are measured along this direction, which no flat side of a body is likely to be normal to.
const UP: Vec3 = [0.7549, 0.5698, 0.3247];

/// It is the same on every rank.
#[derive(Clone, Copy)]
pub(crate) struct Outline {
    /// The global index of its cell.
    pub cell_index: u64,
    pub corner_count: usize,
    /// The tags of its corners, in their order. The last is repeated as they are.
    pub tags: [u64; 4],
    /// The tag of the corner that is lowest along [`UP`].
    pub lowest: u64,
    pub corners: Corners,
    /// The unit normal of its chord that leaves the cell. Zero unless the cell fills its space.
    pub outward: Vec3,
    /// Its longest edge. For the end of a line, the cell's length.
    pub size: f64,
    /// How near another facet must be to touch it, unless the cell is thin.
    pub contact: f64,
    /// How far it strays from its chord.
    pub bulge: f64,
}

/// Why the outlines of two facets do not settle how those meet.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Suspicion {
    /// They have no corner in common, and may touch or cross.
    Near,
    /// They have a corner in common and stand at an angle, so they may cross.
    Angled,
    /// They have a corner in common, and may face each other.
    Facing,
    /// They have three corners or four in common: a triangle on a quadrilateral, or two quadrilaterals that disagree.
    Mismatched,
}

/// One side of a cell, as an [`Outline`] is made from it.
pub(super) struct Source<'a> {
    pub cell_index: u64,
    pub facet_type: CellType,
    /// Of the corners.
    pub tags: [u64; 4],
    /// The positions of the facet's nodes.
    pub points: &'a [Vec3],
    /// Whether the facet's own normal leaves the cell, if the cell fills its space.
    pub normal_leaves: Option<bool>,
    /// For the end of a line, the cell's length.
    pub length: Option<f64>,
}

impl Outline {
    pub(super) fn new(Source { cell_index, facet_type, tags, points, normal_leaves, length }: Source<'_>) -> Self {
        let (corner_count, is_linear) = (facet_type.shape.corner_count(), facet_type.order == 1);
        let corners = padded(corner_count, |corner| points[if is_linear { corner } else { facet_type.corner(corner) }]);
        let greatest = |values: [f64; 4]| values.into_iter().fold(0.0, |most, x| if x > most { x } else { most });
        let longest_edge = || greatest(separation::edges(&corners).map(|edge| vec3::dot(edge, edge))).sqrt();
        let size = length.unwrap_or_else(longest_edge);
        let height = |corner: usize| (vec3::dot(UP, corners[corner]), tags[corner]);
        let (_, lowest) =
            (1..corner_count).map(height).fold(height(0), |low, next| if next < low { next } else { low });
        let outward = |leaves: bool| {
            vec3::scale(if leaves { 1.0 } else { -1.0 }, vec3::unit(chord_normal(facet_type.dim(), &corners)))
        };
        Self {
            cell_index,
            corner_count,
            tags,
            lowest,
            corners,
            outward: normal_leaves.map_or([0.0; 3], outward),
            size,
            contact: CONTACT * size + ROUNDINGS * f64::EPSILON * greatest(corners.map(vec3::max_norm)),
            bulge: if is_linear { 0.0 } else { BULGE_SAFETY * distance_from_chord(facet_type, &corners, points) },
        }
    }

    /// A box around all that touches it.
    pub(super) fn bounds(&self) -> Bounds {
        let ([low, high], reach) = (vec3::bounds(self.corners), self.bulge + self.contact);
        [vec3::map(low, |x| x - reach), vec3::map(high, |x| x + reach)]
    }

    /// How far the triangles between its corners stray from its chord.
    pub(super) fn warp(&self) -> f64 {
        vec3::norm(twist(self.corner_count, &self.corners)) / 4.0
    }

    #[inline]
    pub(super) fn has_corner(&self, tag: u64) -> bool {
        self.tags.iter().fold(false, |found, &corner| found | (corner == tag))
    }

    /// `None` if the two are apart, or meet only as neighbours do. `is_filled` says whether cells fill their space.
    #[inline]
    pub(super) fn suspicion(&self, other: &Self, is_filled: bool) -> Option<Suspicion> {
        if self.cell_index == other.cell_index {
            return None;
        }
        let common_corners = self.tags[..self.corner_count].iter().filter(|&&tag| other.has_corner(tag)).count();
        let alignment = vec3::dot(self.outward, other.outward);
        match common_corners {
            0 => (!self.is_apart_from(other)).then_some(Suspicion::Near),
            3.. => Some(Suspicion::Mismatched),
            _ if alignment > SMOOTH => None,
            _ if is_filled && alignment > -SMOOTH => Some(Suspicion::Angled),
            _ => Some(Suspicion::Facing),
        }
    }

    fn is_apart_from(&self, other: &Self) -> bool {
        let margin = self.bulge + other.bulge + self.contact.min(other.contact);
        separation::are_apart(&self.corners, &other.corners, margin, self.size.min(other.size))
    }
}

/// The normal of a facet of this dimension, in a space of one more.
fn chord_normal(dim: usize, corners: &Corners) -> Vec3 {
    match dim {
        0 => vec3::AXES[0],
        1 => vec3::cross(vec3::sub(corners[1], corners[0]), vec3::AXES[2]),
        _ => separation::normal(corners),
    }
}

/// The factor of `u v` in the chord's map. It is zero for a simplex and a parallelogram.
fn twist(corner_count: usize, &[a, b, c, d]: &Corners) -> Vec3 {
    if corner_count == 4 { vec3::sub(vec3::sub(d, c), vec3::sub(b, a)) } else { [0.0; 3] }
}

/// The greatest distance between a node and the chord's point of the same local coordinates.
fn distance_from_chord(facet_type: CellType, corners: &Corners, points: &[Vec3]) -> f64 {
    let ([a, b, c, _], per_step) = (*corners, 1.0 / facet_type.order as f64);
    let terms = [vec3::sub(b, a), vec3::sub(c, a), twist(facet_type.shape.corner_count(), corners)];
    let squared_distance = |(node, index): (usize, [usize; 3])| {
        let [u, v, _] = vec3::map(index, |steps| steps as f64 * per_step);
        let offset = vec3::sub(vec3::sub(points[node], a), vec3::combination(terms, [u, v, u * v]));
        vec3::dot(offset, offset)
    };
    facet_type.indices().enumerate().map(squared_distance).fold(0.0, f64::max).sqrt()
}

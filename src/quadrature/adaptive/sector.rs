//! The parts of a reference cell that are integrated over, each as the image of the unit cube under Duffy's map.
//!
//! That map follows the way in which the part is built. A prism over a base adds an axis as it is. A cone adds an axis
//! `s` that runs from its apex to its base, and shrinks the base by `s`. So the map is multilinear, some of the cube's
//! corners have the same image, and the Jacobian is a product of powers of the coordinates.

use super::axis::Point;
use crate::Shape;
use crate::support::vec3::{self, Vec3};

/// How far an apex may lie outside the cell, to allow for the rounding of its coordinates.
const BORDER: f64 = 1e-12;

pub(super) struct Sector {
    /// The images of the cube's corners, with the first axis running fastest.
    corners: Vec<Vec3>,
    /// The Jacobian is `scale` times each coordinate to its power.
    powers: Vec<i32>,
    scale: f64,
}

/// The image of one line of the cube along its first axis.
pub(super) struct Chord {
    ends: [Vec3; 2],
    power: i32,
    /// The Jacobian and the weights of the other axes.
    weight: f64,
}

impl Sector {
    pub(super) fn whole(shape: Shape) -> Self {
        Self::spanned(shape, &corners_of(shape, 0..shape.corner_count()))
    }

    /// The cones from an apex over the facets, which together fill the cell. `None` if the apex lies outside it.
    pub(super) fn around(shape: Shape, apex: Vec3) -> Option<Vec<Self>> {
        let Some(facet_dim) = shape.dimension().checked_sub(1) else { return Some(vec![Self::whole(shape)]) };
        let mut cones = Vec::new();
        for (facet, side) in shape.subentities(facet_dim).iter().zip(shape.half_spaces()).rev() {
            // The distance to the facet times the normal's length. That length is the facet's integration element, so
            // this is the cone's Jacobian at its base.
            let height = side.limit as f64 - vec3::dot(side.normal.map(|x| x as f64), apex);
            if height < -BORDER || !height.is_finite() {
                return None;
            }
            // A thinner cone than rounding holds nothing, and its points would coincide with the apex.
            if height > f64::EPSILON {
                let base = Self::spanned(facet.shape, &corners_of(shape, facet.iter().copied()));
                cones.push(Self { scale: height, ..base.cone(apex) });
            }
        }
        Some(cones)
    }

    /// The straight cell of this shape with these corners.
    fn spanned(shape: Shape, corners: &[Vec3]) -> Self {
        let prism_over = |base: Shape| {
            let (bottom, top) = corners.split_at(base.corner_count());
            Self::spanned(base, bottom).prism(Self::spanned(base, top))
        };
        match shape {
            Shape::Point => Self { corners: corners.to_vec(), powers: Vec::new(), scale: 1.0 },
            Shape::Line => prism_over(Shape::Point),
            Shape::Quadrilateral => prism_over(Shape::Line),
            Shape::Prism => prism_over(Shape::Triangle),
            Shape::Hexahedron => prism_over(Shape::Quadrilateral),
            Shape::Triangle => Self::spanned(Shape::Line, &corners[1..]).cone(corners[0]),
            Shape::Tetrahedron => Self::spanned(Shape::Triangle, &corners[1..]).cone(corners[0]),
            Shape::Pyramid => Self::spanned(Shape::Quadrilateral, &corners[..4]).cone(corners[4]),
        }
    }

    /// With a new last axis, from this bottom to the top.
    fn prism(mut self, top: Self) -> Self {
        self.corners.extend(top.corners);
        self.powers.push(0);
        self
    }

    /// With a new first axis, from the apex to this base.
    fn cone(mut self, apex: Vec3) -> Self {
        self.corners = self.corners.into_iter().flat_map(|corner| [apex, corner]).collect();
        self.powers.insert(0, self.powers.len() as i32);
        self
    }

    pub(super) fn dim(&self) -> usize {
        self.powers.len()
    }

    /// Whether the Jacobian vanishes where this axis starts.
    pub(super) fn collapses(&self, axis: usize) -> bool {
        self.powers[axis] > 0
    }

    /// The line at these places on the second and the third axis, as far as the sector has those.
    pub(super) fn chord(&self, later_axes: [&Point; 2]) -> Chord {
        let (mut corners, mut weight) = ([self.corners[0]; 8], self.scale);
        corners[..self.corners.len()].copy_from_slice(&self.corners);
        for axis in (1..self.powers.len()).rev() {
            let (place, half) = (later_axes[axis - 1], 1 << axis);
            (0..half).for_each(|at| corners[at] = between(corners[at], corners[at + half], place));
            weight *= place.weight * place.position.powi(self.powers[axis]);
        }
        Chord { ends: [corners[0], corners[1]], power: self.powers.first().copied().unwrap_or(0), weight }
    }
}

impl Chord {
    /// The local point, and its weight in the integral over the cell.
    pub(super) fn at(&self, place: &Point) -> (Vec3, f64) {
        let jacobian = (0..self.power).fold(self.weight, |product, _| product * place.position);
        (between(self.ends[0], self.ends[1], place), jacobian * place.weight)
    }
}

/// Nothing is subtracted, so a coordinate keeps its relative accuracy near zero.
fn between(start: Vec3, end: Vec3, place: &Point) -> Vec3 {
    vec3::add_scaled(vec3::scale(place.complement, start), place.position, end)
}

fn corners_of(shape: Shape, corners: impl Iterator<Item = usize>) -> Vec<Vec3> {
    corners.map(|corner| shape.corners()[corner].map(|x| x as f64)).collect()
}

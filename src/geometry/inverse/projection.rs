//! The point of a straight cell that is nearest to the origin.
//!
//! The cell is cut into simplices between its corners. That is exact for an affine image of the reference cell, and an
//! approximation otherwise. For each simplex we project onto its affine hull, and if that falls outside the simplex,
//! onto its facets.

use crate::Shape;
use crate::support::vec3::{self, Vec3, dot};

pub(super) struct Nearest {
    /// The nearest point. As a vector it is orthogonal to the face that it lies on up to rounding, however short it is.
    /// So it can serve as the normal of a separating plane.
    pub point: Vec3,
    pub local: Vec3,
}

/// For the cell whose corner `c` has the local coordinates `local(c)` and lies at `position(c)`.
pub(super) fn project_onto_cell(
    shape: Shape,
    local: impl Fn(usize) -> Vec3,
    position: impl Fn(usize) -> Vec3,
) -> Nearest {
    let onto_simplex = |corners: &Vec<usize>| {
        let mut positions = [[0.0; 3]; 4];
        positions.iter_mut().zip(corners).for_each(|(slot, &corner)| *slot = position(corner));
        let Projection { weights, point } = onto_face(&positions[..corners.len()], (1 << corners.len()) - 1);
        let terms = corners.iter().zip(weights);
        Nearest {
            point,
            local: terms.fold([0.0; 3], |sum, (&corner, weight)| vec3::add_scaled(sum, weight, local(corner))),
        }
    };
    let candidates = shape.triangulation().iter().map(onto_simplex);
    candidates.min_by(|a, b| dot(a.point, a.point).total_cmp(&dot(b.point, b.point))).expect("a cell has a simplex")
}

/// The nearest point of a simplex.
struct Projection {
    /// Of the corners, with the sum 1.
    weights: [f64; 4],
    point: Vec3,
}

/// The nearest point of one face of a simplex. Bit `c` of `face` is set if corner `c` belongs to it.
fn onto_face(corners: &[Vec3], face: u32) -> Projection {
    let members = (0..corners.len()).filter(move |corner| face >> corner & 1 == 1);
    let plane = onto_plane(corners, members.clone());
    match plane {
        Some(plane) if plane.weights.iter().all(|&weight| weight >= 0.0) => plane,
        // The nearest point is on a facet that faces the origin. A flat simplex is the union of all its facets.
        _ => members
            .filter(|&corner| !plane.as_ref().is_some_and(|plane| plane.weights[corner] >= 0.0))
            .map(|corner| onto_face(corners, face & !(1 << corner)))
            .min_by(|a, b| dot(a.point, a.point).total_cmp(&dot(b.point, b.point)))
            .expect("a face that fails has a facet to try"),
    }
}

/// Onto the affine hull of some corners, by Gram-Schmidt. `None` if they are not independent.
fn onto_plane(corners: &[Vec3], mut members: impl Iterator<Item = usize>) -> Option<Projection> {
    let first = members.next()?;
    // Orthogonal directions, their inverse squared lengths, and each as a combination of the corners.
    let mut basis = [([0.0; 3], 0.0, [0.0; 4]); 3];
    let reduce = |basis: &[(Vec3, f64, [f64; 4])], mut vector: Vec3, mut weights: [f64; 4]| {
        // The second pass removes what the rounding of the first left.
        for (direction, inverse, combination) in basis.iter().chain(basis) {
            let along = dot(vector, *direction) * inverse;
            vector = vec3::add_scaled(vector, -along, *direction);
            weights.iter_mut().zip(combination).for_each(|(weight, share)| *weight -= along * share);
        }
        (vector, weights)
    };
    let mut rank = 0;
    for corner in members {
        let (edge, mut combination) = (vec3::sub(corners[corner], corners[first]), [0.0; 4]);
        (combination[corner], combination[first]) = (1.0, -1.0);
        let (direction, combination) = reduce(&basis[..rank], edge, combination);
        let squared = dot(direction, direction);
        // What is left of the edge is rounding (below 3e-15 of its length), or its square is near underflow.
        if squared <= 1e-29 * dot(edge, edge) + 1e-290 {
            return None;
        }
        basis[rank] = (direction, 1.0 / squared, combination);
        rank += 1;
    }
    let mut weights = [0.0; 4];
    weights[first] = 1.0;
    let (point, weights) = reduce(&basis[..rank], corners[first], weights);
    Some(Projection { weights, point })
}

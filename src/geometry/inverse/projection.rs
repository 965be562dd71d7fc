//! The point of a straight cell that is nearest to the origin.
//!
//! For a simplex we project onto its affine hull, and if that falls outside the simplex, onto its facets. Any other
//! cell is taken as the convex hull of its corners, which is exact for an affine image of the reference cell.

use crate::Shape;
use crate::reference::MAX_CORNERS;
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
    let (count, mut positions) = (shape.corner_count(), [[0.0; 3]; MAX_CORNERS]);
    (0..count).for_each(|corner| positions[corner] = position(corner));
    let (corners, Projection { weights, point }) = match shape.is_simplex() {
        true => ([0, 1, 2, 3], onto_face(&positions[..count], (1 << count) - 1)),
        false => onto_hull(&positions[..count], shape.dimension()),
    };
    let terms = corners.into_iter().zip(weights).take(shape.dimension() + 1);
    Nearest { point, local: terms.fold([0.0; 3], |sum, (corner, weight)| vec3::add_scaled(sum, weight, local(corner))) }
}

/// The nearest point of a simplex.
struct Projection {
    /// Of the corners, with the sum 1.
    weights: [f64; 4],
    point: Vec3,
}

/// The method of Gilbert, Johnson and Keerthi (1988): a simplex between the corners takes in the one that lies furthest
/// towards the origin, and drops those that its nearest point does not need. Also returns the last simplex.
fn onto_hull(positions: &[Vec3], dim: usize) -> ([usize; 4], Projection) {
    let lowest_along = |direction: Vec3| {
        let heights = positions.iter().map(|&position| dot(direction, position)).enumerate();
        heights.fold((0, f64::INFINITY), |lowest, other| if other.1 < lowest.1 { other } else { lowest })
    };
    let (start, _) = lowest_along(positions.iter().fold([0.0; 3], |sum, &corner| vec3::add_scaled(sum, 1.0, corner)));
    let mut simplex = [start; 4];
    let mut nearest = Projection { weights: [1.0, 0.0, 0.0, 0.0], point: positions[start] };
    // Each step comes nearer. The limit ends those that only follow the rounding.
    for _ in 0..2 * positions.len() {
        let Projection { weights, point } = nearest;
        let Some(free) = weights[..=dim].iter().position(|&weight| weight == 0.0) else { break };
        let (corner, height) = lowest_along(point);
        let rounding = 8.0 * f64::EPSILON * vec3::max_norm(point) * vec3::max_norm(positions[corner]);
        if height >= dot(point, point) - rounding {
            break;
        }
        simplex[free] = corner;
        let face = (0..4).filter(|&place| weights[place] != 0.0).fold(1 << free, |face, place| face | 1 << place);
        nearest = onto_face(&simplex.map(|corner| positions[corner]), face);
        if nearest.weights[free] == 0.0 {
            break;
        }
    }
    (simplex, nearest)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::map::along;
    use crate::support::hash::mix;

    #[test]
    fn the_nearest_point_of_an_affine_cell_is_the_best_of_its_simplices() {
        let random = |seed: u64| [0, 1, 2].map(|axis| (mix(3 * seed + axis) >> 11) as f64 / 2_f64.powi(52) - 1.0);
        for shape in [Shape::Quadrilateral, Shape::Prism, Shape::Pyramid, Shape::Hexahedron] {
            let local = |corner: usize| shape.corners()[corner].map(|x| x as f64);
            for seed in 0..3000 {
                let [offset, u, v, w] = [0, 1, 2, 3].map(|at| random(4 * seed + at));
                let [distance, thickness] =
                    [[1.0, 1.0], [1e-9, 1.0], [1e4, 1.0], [1.0, 1e-7], [1.0, 0.0]][seed as usize % 5];
                let image = |at: Vec3| along(vec3::scale(distance, offset), [u, vec3::scale(thickness, v), w], at);
                let of_simplex = |corners: &Vec<usize>| {
                    let positions: Vec<Vec3> = corners.iter().map(|&corner| image(local(corner))).collect();
                    vec3::norm(onto_face(&positions, (1 << corners.len()) - 1).point)
                };
                let best = shape.triangulation().iter().map(of_simplex).fold(f64::INFINITY, f64::min);
                let found = project_onto_cell(shape, local, |corner| image(local(corner)));
                for point in [found.point, image(found.local)] {
                    assert!(
                        (vec3::norm(point) - best).abs() < 1e-14 * (1.0 + best),
                        "{shape} {seed}: {point:?} {best}"
                    );
                }
                assert!(shape.excess(found.local) < 1e-15);
            }
        }
    }
}

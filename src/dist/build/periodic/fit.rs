//! Fitting a periodic map to pairs of points.
//!
//! The best map with a given matrix takes the masters' mean to the copies'. The best orthogonal matrix is `U Vᵀ`, where
//! `U S Vᵀ = Σ copy masterᵀ` about those means (Kabsch's method).

use crate::grid::Transform;
use crate::support::vec3::{self, Vec3, cross, dot};
use std::array::from_fn;

type Matrix = [Vec3; 3];

/// Points lie on one line if their second singular value is below this share of the first. Those are squares of
/// lengths, so it is a thickness of 1e-5 of the line's length, the least that matching corners can tell.
const COLLINEAR: f64 = 1e-10;

/// Candidates for the map that takes the second point of each pair to the first, the likeliest first: the matrix that
/// the file stated and its inverse, each with a new offset; then the best translation, rotation and reflection.
///
/// A flat side fits several. If the stated map mirrors, those that do so too come first.
pub(super) fn fits(pairs: &[[Vec3; 2]], stated: Option<Transform>) -> Vec<Transform> {
    let Some(&first) = pairs.first() else { return vec![] };
    let means = [0, 1].map(|side| {
        let share = 1.0 / pairs.len() as f64;
        let add = |sum, pair: &[Vec3; 2]| vec3::add_scaled(sum, share, vec3::sub(pair[side], first[side]));
        vec3::add_scaled(first[side], 1.0, pairs.iter().fold([0.0; 3], add))
    });
    let mut rigid = vec![Transform::IDENTITY.matrix()];
    rigid.extend(orthogonal(pairs, means));
    if stated.is_some_and(|stated| mirrors(stated.matrix())) {
        rigid.sort_by_key(|&matrix| !mirrors(matrix));
    }
    let kept = stated.into_iter().flat_map(|map| [Some(map), map.inverse()]).flatten().map(|map| map.matrix());
    let [to, from] = means;
    kept.chain(rigid).map(|matrix| Transform::taking(matrix, from, to)).collect()
}

fn mirrors([a, b, c]: Matrix) -> bool {
    dot(cross(a, b), c) < 0.0
}

/// The best rotation, then the best reflection. Points in the plane z = 0 turn within it.
fn orthogonal(pairs: &[[Vec3; 2]], [to, from]: [Vec3; 2]) -> Vec<Matrix> {
    let size = if pairs.as_flattened().iter().all(|point| point[2] == 0.0) { 2 } else { 3 };
    let moment =
        |i: usize, j: usize| pairs.iter().map(|pair| (pair[0][i] - to[i]) * (pair[1][j] - from[j])).sum::<f64>();
    let moments = faer::Mat::from_fn(size, size, moment);
    let Some(svd) = moments.is_all_finite().then(|| moments.svd().ok()).flatten() else { return vec![] };
    let (u, v) = (svd.U(), svd.V());
    let product = |last_sign: f64| {
        let term = |i, j, k| u[(i, k)] * v[(j, k)] * if k + 1 == size { last_sign } else { 1.0 };
        let entry = |i: usize, j: usize| {
            if i.max(j) < size { (0..size).map(|k| term(i, j, k)).sum() } else { f64::from(i == j) }
        };
        from_fn(|i| from_fn(|j| entry(i, j)))
    };
    let mut matrices = vec![product(1.0), product(-1.0)];
    matrices.sort_by_key(|&matrix| mirrors(matrix));
    // A line in space can spin about itself. The least turn keeps the plane of both sides, as that of a flat sector.
    if size == 3 && svd.S()[1] < COLLINEAR * svd.S()[0] {
        let (copy, master): (Vec3, Vec3) = (from_fn(|i| u[(i, 0)]), from_fn(|i| v[(i, 0)]));
        let axis = cross(master, copy);
        matrices.insert(0, Transform::rotation([0.0; 3], axis, vec3::norm(axis).atan2(dot(master, copy))).matrix());
    }
    matrices
}

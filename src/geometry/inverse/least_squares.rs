//! The linear problem in each step of Newton's and of Gauss-Newton's method: Cramer's rule where the Jacobian has full
//! rank, and a singular value decomposition where it has not.

use crate::support::vec3::{self, Vec3, cross, dot};

/// A determinant below this share of the product of the columns' lengths has no correct digits to speak of.
const RANK_THRESHOLD: f64 = 1e-13;

/// The shortest `d` that brings `Σ dⱼ columnⱼ` closest to `right`, over the first `dim` columns.
#[inline(always)]
pub(super) fn least_squares(dim: usize, columns: [Vec3; 3], right: Vec3) -> Vec3 {
    let [u, v, w] = columns;
    // The pseudo-inverse is `rows / divisor`. The squared volume that the columns span is compared with the product of
    // their squared lengths; a single column only has to be clear of underflow.
    let (rows, divisor, spanned, lengths) = match dim {
        0 => return [0.0; 3],
        1 => ([u, [0.0; 3], [0.0; 3]], dot(u, u), dot(u, u), 1e-200),
        2 => {
            let normal = cross(u, v);
            let gram = dot(normal, normal);
            ([cross(v, normal), cross(normal, u), [0.0; 3]], gram, gram, dot(u, u) * dot(v, v))
        }
        _ => {
            let rows = [cross(v, w), cross(w, u), cross(u, v)];
            let determinant = dot(rows[0], u);
            (rows, determinant, determinant * determinant, dot(u, u) * dot(v, v) * dot(w, w))
        }
    };
    if spanned > RANK_THRESHOLD * RANK_THRESHOLD * lengths {
        vec3::scale(1.0 / divisor, [dot(rows[0], right), dot(rows[1], right), dot(rows[2], right)])
    } else {
        // The copies keep the arguments of the common case in registers.
        rank_revealing(
            dim,
            [[u[0], u[1], u[2]], [v[0], v[1], v[2]], [w[0], w[1], w[2]]],
            [right[0], right[1], right[2]],
        )
    }
}

/// The same by singular values, of which the negligible ones are left out. NaN if an entry is not finite, or so large
/// that products of entries could overflow.
#[cold]
fn rank_revealing(dim: usize, columns: [Vec3; 3], right: Vec3) -> Vec3 {
    let matrix = faer::Mat::from_fn(3, dim, |i, j| columns[j][i]);
    let finite = columns.as_flattened().iter().all(|x| x.abs() < 1e100);
    let Some(svd) = finite.then(|| matrix.thin_svd().ok()).flatten() else { return [f64::NAN; 3] };
    let values = svd.S().column_vector();
    (0..dim).filter(|&k| values[k] > RANK_THRESHOLD * values[0]).fold([0.0; 3], |sum, k| {
        let along = dot([0, 1, 2].map(|i| svd.U()[(i, k)]), right) / values[k];
        vec3::add_scaled(sum, along, [0, 1, 2].map(|j| if j < dim { svd.V()[(j, k)] } else { 0.0 }))
    })
}

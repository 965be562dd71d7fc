//! Determinants and inverses of matrices up to 3 × 3, over any field.

use crate::Field;
use std::array::from_fn;

/// The entry of the matrix continued by the identity.
#[inline(always)]
fn entry<const R: usize, const C: usize, T: Field>(matrix: &[[T; C]; R], i: usize, j: usize) -> T {
    if i < R && j < C { matrix[i][j].clone() } else { T::from_int((i == j).into()) }
}

#[inline(always)]
fn cofactor<const R: usize, const C: usize, T: Field>(matrix: &[[T; C]; R], i: usize, j: usize) -> T {
    let at = |di: usize, dj: usize| entry(matrix, (i + di) % 3, (j + dj) % 3);
    at(1, 1) * at(2, 2) - at(1, 2) * at(2, 1)
}

/// Of a square matrix.
#[inline]
pub(super) fn determinant<const R: usize, const C: usize, T: Field>(matrix: &[[T; C]; R]) -> T {
    let term = |j: usize| entry(matrix, 0, j) * cofactor(matrix, 0, j);
    term(0) + term(1) + term(2)
}

#[inline]
pub(super) fn cross<T: Field>(a: &[T; 3], b: &[T; 3]) -> [T; 3] {
    from_fn(|i| a[(i + 1) % 3].clone() * &b[(i + 2) % 3] - a[(i + 2) % 3].clone() * &b[(i + 1) % 3])
}

#[inline]
pub(super) fn dot<T: Field>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::zero(), |sum, (a, b)| sum + a.clone() * b)
}

/// A column, padded with zeros.
#[inline]
pub(super) fn column<const W: usize, const D: usize, T: Field>(matrix: &[[T; D]; W], j: usize) -> [T; 3] {
    from_fn(|i| if i < W && j < D { matrix[i][j].clone() } else { T::zero() })
}

/// `det(JᵀJ)` and the rows of `det(JᵀJ) J⁺`, where `J⁺` is the pseudo-inverse. Both come from minors of `J`; forming
/// `JᵀJ` would square its condition number.
#[inline]
pub(super) fn gram<const W: usize, const D: usize, T: Field>(jacobian: &[[T; D]; W]) -> (T, [[T; 3]; D]) {
    let [u, v, w] = [0, 1, 2].map(|j| column(jacobian, j));
    match D {
        0 => (T::one(), from_fn(|_| u.clone())),
        1 => (dot(&u, &u), from_fn(|_| u.clone())),
        2 => {
            let normal = cross(&u, &v);
            (dot(&normal, &normal), from_fn(|row| if row == 0 { cross(&v, &normal) } else { cross(&normal, &u) }))
        }
        _ => {
            let volume = dot(&cross(&u, &v), &w);
            (volume.clone() * &volume, from_fn(|row| from_fn(|i| cofactor(jacobian, i, row) * &volume)))
        }
    }
}

/// The transposed matrix of cofactors of a square matrix, `det J · J⁻¹`.
#[inline]
pub(super) fn adjugate<const W: usize, const D: usize, T: Field>(jacobian: &[[T; D]; W]) -> [[T; 3]; D] {
    from_fn(|row| from_fn(|i| cofactor(jacobian, i, row)))
}

//! The multi-indices of one simplex: `[i, j, k]` with `i + j + k ≤ degree`, in Sorted Cartesian order, where `i` runs
//! fastest and `k` slowest. Axes beyond the dimension are zero.
//!
//! They number the simplex's lattice nodes, monomials and Bernstein coefficients alike. Other shapes are made of
//! simplices; see [`Space`](crate::poly::Space).

use num_bigint::BigInt;

pub(crate) type MultiIndex = [usize; 3];

pub(crate) fn index_of<const N: usize>(powers: [u32; N]) -> MultiIndex {
    std::array::from_fn(|axis| powers.get(axis).map_or(0, |&power| power as usize))
}

pub(crate) fn powers_of<const N: usize>(index: MultiIndex) -> [u32; N] {
    std::array::from_fn(|axis| index[axis] as u32)
}

/// How many indices there are.
#[inline(always)]
pub(crate) const fn count(dim: usize, degree: usize) -> usize {
    match dim {
        0 => 1,
        1 => degree + 1,
        2 => (degree + 1) * (degree + 2) / 2,
        _ => (degree + 1) * (degree + 2) * (degree + 3) / 6,
    }
}

/// How many indices come before this one: those in the planes below `k`, those in the rows below `j`, and `i`. It is
/// the same in every dimension that has the index.
#[inline(always)]
pub(crate) const fn position(degree: usize, [i, j, k]: MultiIndex) -> usize {
    count(3, degree) - count(3, degree - k) + count(2, degree - k) - count(2, degree - k - j) + i
}

pub(crate) fn all(dim: usize, degree: usize) -> impl Iterator<Item = MultiIndex> + Clone {
    let top = move |axis: usize, used: usize| if axis < dim { degree - used } else { 0 };
    (0..=top(2, 0)).flat_map(move |k| (0..=top(1, k)).flat_map(move |j| (0..=top(0, j + k)).map(move |i| [i, j, k])))
}

pub(crate) fn total([i, j, k]: MultiIndex) -> usize {
    i + j + k
}

/// The index in barycentric form: one part for each of the four corners, with the sum `degree`.
pub(crate) fn barycentric(degree: usize, [i, j, k]: MultiIndex) -> [usize; 4] {
    [degree - i - j - k, i, j, k]
}

/// The index moved by `steps` along `axis`.
pub(crate) fn raised(mut index: MultiIndex, axis: usize, steps: usize) -> MultiIndex {
    index[axis] += steps;
    index
}

/// The position of a corner of the simplex. Corner `c` is the last index of the simplex of dimension `c`.
#[inline(always)]
pub(crate) fn corner(degree: usize, corner: usize) -> usize {
    count(corner, degree) - 1
}

pub(crate) fn factorial(n: usize) -> BigInt {
    (2..=n).fold(BigInt::from(1), |product, factor| product * factor)
}

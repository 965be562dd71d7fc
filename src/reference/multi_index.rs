//! Multi-indices `[i, j, k]` with `i + j + k ≤ degree`, in Sorted Cartesian order: `i` runs fastest, `k` slowest.
//!
//! They number lattice nodes, monomials and Bernstein coefficients alike. Axes beyond the dimension are zero, so the
//! indices of a lower dimension are a prefix of those of a higher one.

use num_bigint::BigInt;

pub(crate) type MultiIndex = [usize; 3];

#[inline(always)]
pub(crate) const fn count(dim: usize, degree: usize) -> usize {
    match dim {
        0 => 1,
        1 => degree + 1,
        2 => (degree + 1) * (degree + 2) / 2,
        _ => (degree + 1) * (degree + 2) * (degree + 3) / 6,
    }
}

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

/// The weights of the four corners: the share of corner 0 is what the axes leave.
pub(crate) fn barycentric(degree: usize, [i, j, k]: MultiIndex) -> [usize; 4] {
    [degree - i - j - k, i, j, k]
}

/// The index moved by `steps` along `axis`.
pub(crate) fn raised(mut index: MultiIndex, axis: usize, steps: usize) -> MultiIndex {
    index[axis] += steps;
    index
}

/// The position of a corner of the simplex.
#[inline(always)]
pub(crate) fn corner(degree: usize, corner: usize) -> usize {
    count(corner, degree) - 1
}

/// The positions along each lattice line that runs parallel to `axis`.
pub(crate) fn lines(dim: usize, degree: usize, axis: usize) -> impl Iterator<Item = Vec<usize>> {
    all(dim, degree).filter(move |start| start[axis] == 0).map(move |start| {
        (0..=degree - total(start)).map(|steps| position(degree, raised(start, axis, steps))).collect()
    })
}

/// Offsets into a cube of side `side`. Unlike positions they add when the indices do, as products need.
pub(crate) fn cube_offsets(dim: usize, degree: usize, side: usize) -> Vec<usize> {
    all(dim, degree).map(|[i, j, k]| i + side * (j + side * k)).collect()
}

pub(crate) fn factorial(n: usize) -> BigInt {
    (2..=n).fold(BigInt::from(1), |product, factor| product * factor)
}

/// `α!` for each index, the share of corner 0 included. The multinomial coefficient is `degree! / α!`.
pub(crate) fn factorials(dim: usize, degree: usize) -> Vec<BigInt> {
    let table: Vec<BigInt> = (0..=degree).map(factorial).collect();
    all(dim, degree).map(|index| barycentric(degree, index).iter().map(|&n| &table[n]).product()).collect()
}

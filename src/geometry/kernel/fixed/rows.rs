//! Writing results out of the lanes. The caller's array has one row for each cell, so the lanes must be transposed.

use crate::support::simd::{LANES, Vector, prefetch};

/// The row of the cell in each lane. That of an unused lane is empty.
pub(crate) type Rows<'a> = [&'a mut [f64]; LANES];

/// A *tile* is so many points, whose results are transposed and written together.
pub(super) const TILE: usize = 4;

/// The numbers in one cache line.
const LINE: usize = 8;

/// The rows of the next four cells follow these. Fetching as much of them as is computed here hides their misses behind
/// the arithmetic.
#[inline(always)]
pub(super) fn fetch_ahead(rows: &Rows<'_>, start: usize, count: usize) {
    let next = rows[0].as_ptr().wrapping_add(LANES * (rows[0].len() + start));
    (0..(LANES * count).div_ceil(LINE)).for_each(|line| prefetch(next.wrapping_add(LINE * line)));
}

/// The part of a row that takes these groups of four values.
#[inline(always)]
fn whole<'a, G>(row: &'a mut [f64], start: usize, groups: &[G]) -> &'a mut [[f64; LANES]] {
    &mut row[start..].as_chunks_mut().0[..groups.len()]
}

/// Writes lane `l` of each value to row `l` from `start` on, as far as that row goes.
#[inline(always)]
pub(super) fn write<V: Vector>(rows: &mut Rows<'_>, start: usize, values: &[V]) {
    let groups = values.as_chunks::<LANES>().0;
    // The last row is the shortest.
    if start + values.len() <= rows[LANES - 1].len() {
        let [a, b, c, d] = rows;
        let [a, b, c, d] =
            [whole(a, start, groups), whole(b, start, groups), whole(c, start, groups), whole(d, start, groups)];
        for group in 0..groups.len() {
            let lanes = V::transpose(groups[group]);
            (a[group], b[group], c[group], d[group]) =
                (lanes[0].lanes(), lanes[1].lanes(), lanes[2].lanes(), lanes[3].lanes());
        }
    } else {
        for (at, value) in values.iter().enumerate() {
            for (row, value) in rows.iter_mut().zip(value.lanes()) {
                if let Some(slot) = row.get_mut(start + at) {
                    *slot = value;
                }
            }
        }
    }
}

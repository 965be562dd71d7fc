//! The Jacobians of tetrahedra in AVX-512, with two points of four cells in each vector.
//!
//! It does the same operations in the same order as the common kernel, and so gives the same bits.

use super::rows::TILE;
use crate::geometry::kernel::LaneNode;
use crate::support::simd::{Isa, Quad};

/// Jacobians as `[pair of points][column][coordinate][point of the pair]`.
type Tile = [[[[Quad; 2]; 3]; 3]; TILE / 2];

/// The kernel, and the tile that it has computed last.
pub(super) struct Wide {
    kernel: fn(&[[f64; TILE]], &[LaneNode], &mut Tile),
    tile: Tile,
}

impl Wide {
    /// `None` unless the compiler and the processor have those instructions.
    #[inline(always)]
    pub(super) fn new() -> Option<Self> {
        #[cfg(avx512)]
        if is_x86_feature_detected!("avx512f") && !cfg!(curvgrid_portable) {
            // SAFETY: the processor has what the function needs.
            return Some(Self {
                kernel: |basis, slopes, tile| unsafe { in_avx512(basis, slopes, tile) },
                tile: Tile::default(),
            });
        }
        None
    }

    /// Takes a tile's basis as `[function][point]`, and the slopes as `[function][axis]`.
    #[inline(always)]
    pub(super) fn compute(&mut self, basis: &[[f64; TILE]], slopes: &[LaneNode]) {
        (self.kernel)(basis, slopes, &mut self.tile);
    }

    #[inline(always)]
    pub(super) fn column<I: Isa>(&self, isa: I, point: usize, axis: usize) -> [I::V; 3] {
        let [x, y, z] = &self.tile[point % TILE / 2][axis];
        [isa.load(x[point % 2].0), isa.load(y[point % 2].0), isa.load(z[point % 2].0)]
    }
}

/// The eighteen sums stay in registers. An iterator that is not inlined here would spill them in each step.
#[cfg(avx512)]
#[clippy::msrv = "1.89"]
#[target_feature(enable = "avx512f")]
fn in_avx512(basis: &[[f64; TILE]], slopes: &[LaneNode], tile: &mut Tile) {
    use pulp::cast;
    use std::arch::x86_64::{
        _mm512_broadcast_f64x4, _mm512_extractf64x4_pd, _mm512_fmadd_pd, _mm512_permutexvar_pd, _mm512_setr_epi64,
    };

    let twice = |lanes: [f64; 4]| _mm512_broadcast_f64x4(cast(lanes));
    let pairs = [_mm512_setr_epi64(0, 0, 0, 0, 1, 1, 1, 1), _mm512_setr_epi64(2, 2, 2, 2, 3, 3, 3, 3)];
    let slopes = slopes.as_flattened().as_chunks::<9>().0;
    // The first function is the constant 1.
    let mut sums = [[twice([0.0; 4]); 2]; 9];
    for entry in 0..9 {
        sums[entry] = [twice(slopes[0][entry].0); 2];
    }
    for function in 1..basis.len().min(slopes.len()) {
        let (values, slopes) = (basis[function], &slopes[function]);
        let first = _mm512_permutexvar_pd(pairs[0], twice(values));
        let second = _mm512_permutexvar_pd(pairs[1], twice(values));
        for entry in 0..9 {
            let slope = twice(slopes[entry].0);
            sums[entry] =
                [_mm512_fmadd_pd(first, slope, sums[entry][0]), _mm512_fmadd_pd(second, slope, sums[entry][1])];
        }
    }
    for entry in 0..9 {
        for pair in 0..2 {
            let both = sums[entry][pair];
            let (one, other) = (_mm512_extractf64x4_pd::<0>(both), _mm512_extractf64x4_pd::<1>(both));
            tile[pair][entry / 3][entry % 3] = [Quad(cast(one)), Quad(cast(other))];
        }
    }
}

#[cfg(all(test, avx512))]
mod tests {
    use super::*;
    use crate::support::hash::mix;
    use std::array::from_fn;

    #[test]
    fn it_is_there_with_the_instructions_and_has_the_bits_of_plain_sums() {
        assert_eq!(Wide::new().is_some(), is_x86_feature_detected!("avx512f"));
        let Some(mut wide) = Wide::new() else { return };
        let random = |seed: usize| (mix(seed as u64) >> 11) as f64 / 2_f64.powi(52) - 1.0;
        let basis: [[f64; TILE]; 20] = from_fn(|function| from_fn(|point| random(4 * function + point)));
        let slopes: [LaneNode; 60] =
            from_fn(|at| from_fn(|i| Quad(from_fn(|lane| random(99 + 12 * at + 4 * i + lane)))));
        wide.compute(&basis, &slopes);
        for [point, j, i, lane] in (0..144).map(|at| [at / 36, at / 12 % 3, at / 4 % 3, at % 4]) {
            let slope = |function: usize| slopes[3 * function + j][i].0[lane];
            let sum = (1..20).fold(slope(0), |sum, function| basis[function][point].mul_add(slope(function), sum));
            assert_eq!(wide.tile[point / 2][j][i][point % 2].0[lane], sum);
        }
    }
}

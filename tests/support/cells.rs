//! Seeded random points and strongly curved cells, for the tests, the benchmarks and the fuzz targets.
#![allow(dead_code, reason = "each program that includes this file uses a part of it")]

use curvgrid::{BigRational, Field, Geometry, Shape};
use std::array::from_fn;

/// The simplex of each dimension.
pub const SHAPES: [Shape; 4] = [Shape::Point, Shape::Line, Shape::Triangle, Shape::Tetrahedron];

/// Every shape of a dimension.
pub fn shapes(dim: usize) -> &'static [Shape] {
    use Shape::*;
    [&[Point][..], &[Line], &[Triangle, Quadrilateral], &[Tetrahedron, Pyramid, Prism, Hexahedron]][dim]
}

pub fn is_simplex(shape: Shape) -> bool {
    shape.corner_count() == shape.dimension() + 1
}

/// Whether a point lies in the closed reference cell.
pub fn contains<T: Field>(shape: Shape, local: &[T]) -> bool {
    let within = |axes: &[usize]| axes.iter().fold(T::zero(), |sum, &axis| sum + &local[axis]) <= T::one();
    let sums: &[&[usize]] = match shape {
        Shape::Quadrilateral => &[&[0], &[1]],
        Shape::Hexahedron => &[&[0], &[1], &[2]],
        Shape::Prism => &[&[0, 1], &[2]],
        Shape::Pyramid => &[&[0, 2], &[1, 2]],
        _ => &[&[0, 1, 2][..local.len()]],
    };
    local.iter().all(|x| *x >= T::zero()) && sums.iter().all(|axes| within(axes))
}

/// The variables of a polynomial at a local point: the point itself, or a pyramid's collapsed coordinates.
pub fn variables<const D: usize, T: Field>(shape: Shape, local: [T; D]) -> [T; D] {
    let width = if shape == Shape::Pyramid { T::one() - &local[D - 1] } else { T::one() };
    let half = T::one() / T::from_int(2);
    from_fn(|axis| match axis {
        2 => local[axis].clone(),
        _ if width == T::zero() => half.clone(),
        _ => local[axis].clone() / &width,
    })
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ z >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.bits() % limit as u64) as usize
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    pub fn signed(&mut self) -> f64 {
        self.between(-1.0, 1.0)
    }

    pub fn rational(&mut self) -> BigRational {
        BigRational::new((self.below(19) as i64 - 9).into(), (1 + self.below(6) as i64).into())
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }

    /// A point inside the reference simplex.
    pub fn inside<const D: usize>(&mut self) -> [f64; D] {
        self.on_subentity(D)
    }

    /// A point of a random subentity of that dimension.
    pub fn on_subentity<const D: usize>(&mut self, dim: usize) -> [f64; D] {
        let mut weights: Vec<f64> =
            (0..=D).map(|at| if at <= dim { -self.between(1e-12, 1.0).ln() } else { 0.0 }).collect();
        self.shuffle(&mut weights);
        let sum: f64 = weights.iter().sum();
        from_fn(|axis| weights[axis + 1] / sum)
    }

    /// An interior, face, edge or corner point.
    pub fn anywhere<const D: usize>(&mut self) -> [f64; D] {
        let dim = self.below(D + 1);
        self.on_subentity(dim)
    }

    /// A point of a random subentity of any shape, of the dimension `dim`.
    pub fn on_subentity_of<const D: usize>(&mut self, shape: Shape, dim: usize) -> [f64; D] {
        let corners = shape.subentity_corners(dim, self.below(shape.subentity_count(dim))).unwrap();
        // Squares spread the points over a cell with many corners.
        let weights: Vec<f64> = corners.iter().map(|_| self.between(1e-12, 1.0).ln().powi(2)).collect();
        blend(shape, corners, &weights)
    }

    /// An interior, face, edge or corner point of any shape.
    pub fn anywhere_in<const D: usize>(&mut self, shape: Shape) -> [f64; D] {
        let dim = self.below(D + 1);
        self.on_subentity_of(shape, dim)
    }

    /// The rows of a rotation.
    pub fn rotation<const W: usize>(&mut self) -> [[f64; W]; W] {
        let mut rows: [[f64; W]; W] = from_fn(|i| from_fn(|j| f64::from(i == j)));
        for (a, b) in [(0, 1), (1, 2), (0, 1)].into_iter().filter(|&(_, b)| b < W) {
            let (sine, cosine) = self.between(0.0, 6.3).sin_cos();
            rows.iter_mut()
                .for_each(|row| (row[a], row[b]) = (cosine * row[a] - sine * row[b], sine * row[a] + cosine * row[b]));
        }
        rows
    }

    /// The reference cell plus `strength` times a random smooth field. It may be invalid.
    pub fn warped<const D: usize, const W: usize>(
        &mut self,
        shape: Shape,
        order: usize,
        strength: f64,
    ) -> Geometry<D, W> {
        let waves = self.waves::<W>();
        bend(shape, order, &waves, strength)
    }

    fn waves<const W: usize>(&mut self) -> [[[f64; 5]; 2]; W] {
        from_fn(|_| {
            from_fn(|_| {
                [self.signed(), 3.0 * self.signed(), 4.0 * self.signed(), 4.0 * self.signed(), 4.0 * self.signed()]
            })
        })
    }

    /// A valid cell that is bent until its ratio of least to greatest det J comes down near `ratio`.
    pub fn curved<const D: usize, const W: usize>(&mut self, shape: Shape, order: usize, ratio: f64) -> Geometry<D, W> {
        let (waves, mut low, mut high) = (self.waves::<W>(), 0.0, 1.0);
        for _ in 0..7 {
            let middle = 0.5 * (low + high);
            if bend::<D, W>(shape, order, &waves, middle).jacobian_ratio().0 >= ratio {
                low = middle
            } else {
                high = middle
            }
        }
        bend(shape, order, &waves, low)
    }
}

/// The mean of some corners with these weights.
pub fn blend<const D: usize>(shape: Shape, corners: &[usize], weights: &[f64]) -> [f64; D] {
    let part = |axis: usize| {
        let at_one =
            corners.iter().zip(weights).filter(|&(&corner, _)| shape.corner::<D, f64>(corner).unwrap()[axis] == 1.0);
        at_one.fold(0.0, |sum, (_, weight)| sum + weight)
    };
    from_fn(|axis| part(axis) / weights.iter().sum::<f64>())
}

fn bend<const D: usize, const W: usize>(
    shape: Shape,
    order: usize,
    waves: &[[[f64; 5]; 2]; W],
    strength: f64,
) -> Geometry<D, W> {
    let map = |r: [f64; D]| {
        let wave = |wave: &[f64; 5]| wave[0] * (wave[1] + dot(&wave[2..], &r)).sin();
        from_fn(|i| r.get(i).unwrap_or(&0.0) + strength * waves[i].iter().map(wave).sum::<f64>())
    };
    Geometry::interpolate(shape, order, map).unwrap()
}

/// The cell with each node moved.
pub fn moved<const D: usize, const W: usize>(
    cell: &Geometry<D, W>,
    map: impl FnMut(&[f64; W]) -> [f64; W],
) -> Geometry<D, W> {
    Geometry::new(cell.shape(), cell.order(), cell.nodes().iter().map(map).collect()).unwrap()
}

/// The cell as it is, tiny, far from the origin, or squashed to an aspect ratio of 1e4 and turned.
pub fn placed<const D: usize, const W: usize>(
    cell: &Geometry<D, W>,
    way: usize,
    random: &mut Random,
) -> Geometry<D, W> {
    let rotation = random.rotation::<W>();
    moved(cell, |x| match way % 4 {
        0 => *x,
        1 => x.map(|x| 1e-9 * x),
        2 => x.map(|x| x + 1e6),
        _ => rotation.map(|row| (0..W).map(|i| row[i] * x[i] * if i == 0 { 1e-4 } else { 1.0 }).sum()),
    })
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

pub fn exact<const N: usize>(point: [f64; N]) -> [BigRational; N] {
    point.map(|x| BigRational::from_float(x).unwrap())
}

/// The error that the inverse map may leave at its default tolerance, in global units.
pub fn reach<const D: usize, const W: usize>(cell: &Geometry<D, W>) -> f64 {
    1.1e-10 * cell.size()
        + 8.0 * f64::EPSILON * cell.nodes().as_flattened().iter().fold(0.0, |most, x| x.abs().max(most))
}

/// The points of a lattice with that many steps along each edge.
pub fn samples<const D: usize>(shape: Shape, steps: usize) -> impl Iterator<Item = [f64; D]> {
    let all =
        (0..(steps + 1).pow(D as u32)).map(move |at| from_fn(|axis| at / (steps + 1).pow(axis as u32) % (steps + 1)));
    all.filter(move |index: &[usize; D]| contains(shape, &index.map(|n| (n as f64 - 1e-3).max(0.0) / steps as f64)))
        .map(move |index| index.map(|n| n as f64 / steps as f64))
}

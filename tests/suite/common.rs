//! What several test files need.

use crate::cells::Random;
use curvgrid::lagrange::Lattice;
use curvgrid::poly::Polynomial;
use curvgrid::{BigRational, Shape};
use num_bigint::BigInt;
use num_integer::Integer;
use quickcheck::{Gen, QuickCheck, Testable};

/// Runs a property on seeded cases.
pub fn holds(cases: u64, property: impl Testable) {
    QuickCheck::new().rng(Gen::from_size_and_seed(8, 0x5eed)).tests(cases).quickcheck(property);
}

/// The share of a long test that runs by default is multiplied by `CURVGRID_EFFORT`.
pub fn effort() -> usize {
    std::env::var("CURVGRID_EFFORT").map_or(1, |text| text.parse().expect("CURVGRID_EFFORT is a whole number"))
}

/// A solid that is no simplex costs ten to a hundred times as much. At the default effort, it takes only its turn of
/// every `period` cases.
pub fn sits_out(shape: Shape, case: usize, period: usize) -> bool {
    shape.dimension() == 3 && shape != Shape::Tetrahedron && effort() == 1 && case % period != shape as usize % period
}

#[track_caller]
pub fn close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    let near = actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(near, "{actual:?} is not within {tolerance:e} of {expected:?}");
}

pub fn ratio(numerator: i64, denominator: i64) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

/// With a random coefficient for every monomial up to the order.
pub fn polynomial<const D: usize>(order: usize, random: &mut Random) -> Polynomial<D, BigRational> {
    let lattice = Lattice::<D>::new(crate::cells::SHAPES[D], order).unwrap();
    lattice.indices().map(|index| (index.map(|n| n as u32), random.rational())).collect()
}

/// With a random coefficient for each function of a basis of the shape's Lagrange space. For a pyramid that is Bergot's
/// `aⁱ bʲ (1 − w)^max(i, j) wᵏ` with `k + max(i, j)` up to the order.
pub fn member<const D: usize>(shape: Shape, order: usize, random: &mut Random) -> Polynomial<D, BigRational> {
    let term = |index: [usize; D]| {
        let monomial = Polynomial::monomial(index.map(|n| n as u32), random.rational());
        if shape != Shape::Pyramid {
            return monomial;
        }
        let width = -&Polynomial::variables()[D - 1] + ratio(1, 1);
        monomial * width.pow(index[0].max(index[1]) as u32)
    };
    Lattice::<D>::new(shape, order).unwrap().indices().map(term).sum()
}

/// A polynomial's exact value. It sums whole numbers, which is far faster than rationals are.
pub fn value<const D: usize>(polynomial: &Polynomial<D, BigRational>, point: &[BigRational; D]) -> BigRational {
    let mut common = BigInt::from(1);
    for (_, coefficient) in polynomial.terms() {
        if !common.is_multiple_of(coefficient.denom()) {
            common = common.lcm(coefficient.denom());
        }
    }
    // Each power of each variable, times the variable's denominator to the highest power.
    let powers: [Vec<BigInt>; D] = std::array::from_fn(|axis| {
        let highest = polynomial.terms().map(|(powers, _)| powers[axis]).max().unwrap_or(0);
        (0..=highest).map(|n| point[axis].numer().pow(n) * point[axis].denom().pow(highest - n)).collect()
    });
    let term = |(exponents, coefficient): ([u32; D], &BigRational)| {
        let monomial: BigInt = (0..D).map(|axis| &powers[axis][exponents[axis] as usize]).product();
        &common / coefficient.denom() * coefficient.numer() * monomial
    };
    let sum: BigInt = polynomial.terms().map(term).sum();
    BigRational::new(sum, powers.iter().fold(common, |product, powers| product * &powers[0]))
}

pub fn with_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

/// A file of the project, by its path from the root.
pub fn read<const D: usize, const W: usize>(path: &str) -> curvgrid::Grid<D, W> {
    curvgrid::io::read_gmsh(path).unwrap().into_grid().unwrap()
}

/// An empty folder for one test.
pub fn scratch(name: &str) -> std::path::PathBuf {
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

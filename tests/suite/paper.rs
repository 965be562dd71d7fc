//! The tests and tables of Fomins and Oswald, *Dune-CurvilinearGrid*. `integrals.tsv` has their integral tables,
//! recomputed with SymPy and mpmath.

use crate::cells::{Random, SHAPES, distance, dot, samples};
use crate::common::{close, polynomial, ratio};
use crate::expression::Expression;
use curvgrid::poly::{PolyMatrix, PolyVector};
use curvgrid::quadrature::{Integral, IntegrationError, Norm, Tolerance, integrate};
use curvgrid::{BigRational, ErrorKind, Field, Geometry};
use ndarray::arr2;
use std::array::from_fn;

struct Row {
    adaptive: bool,
    dim: usize,
    map: Vec<Expression>,
    integrand: Expression,
    exact: &'static str,
    value: f64,
    text: &'static str,
}

fn rows() -> Vec<Row> {
    let row = |text: &'static str| {
        let fields: Vec<_> = text.split('\t').collect();
        let (map, integrand) = (fields[2].split(',').map(Expression::parse).collect(), Expression::parse(fields[3]));
        let (dim, value) = (fields[1].parse().unwrap(), fields[5].parse().unwrap());
        Row { adaptive: fields[0] == "adaptive", dim, map, integrand, exact: fields[4], value, text }
    };
    include_str!("../data/integrals.tsv").lines().skip(1).map(row).collect()
}

impl Row {
    fn cell<const D: usize, const W: usize>(&self, order: usize) -> Option<Geometry<D, W>> {
        let fits = (self.dim, self.map.len()) == (D, W);
        fits.then(|| Geometry::interpolate(SHAPES[D], order, |r| from_fn(|i| self.map[i].value(&r))).unwrap())
    }

    fn map_order(&self) -> usize {
        self.map.iter().map(|x| x.polynomial::<3>().order()).max().unwrap()
    }

    fn integrate(&self, order: usize, tolerance: f64) -> Result<Integral<f64>, IntegrationError<f64>> {
        fn with<const D: usize, const W: usize>(
            row: &Row,
            order: usize,
            tolerance: Tolerance,
            out: &mut Vec<Result<Integral<f64>, IntegrationError<f64>>>,
        ) {
            let function = |r: [f64; D]| row.integrand.value(&r);
            let run = |cell: Geometry<D, W>| {
                if row.adaptive {
                    integrate(SHAPES[D], function, tolerance)
                } else {
                    cell.integrate(function, tolerance)
                }
            };
            out.extend(row.cell(order).map(run));
        }
        let mut out = vec![];
        for_all_dimensions!(with(self, order, Tolerance::relative(tolerance), &mut out));
        out.remove(0)
    }
}

/// Test 6, and the table of adaptive integrals.
#[test]
fn every_tabulated_integral_meets_its_tolerance() {
    assert_eq!(rows().len(), 123);
    for row in rows() {
        for (order, tolerance) in
            (row.map_order()..=5).flat_map(|order| [1e-5, 1e-8, 1e-12].map(|tolerance| (order, tolerance)))
        {
            match row.integrate(order, tolerance) {
                Ok(integral) => {
                    assert!((integral.value - row.value).abs() <= tolerance * row.value, "{}: {integral:?}", row.text)
                }
                Err(error) => {
                    assert!(tolerance == 1e-12 && error.kind() == ErrorKind::NotConverged, "{}: {error}", row.text)
                }
            }
        }
    }
}

#[test]
fn the_adaptive_table_takes_fewer_evaluations_than_the_papers_code() {
    let evaluations: usize =
        rows().iter().filter(|row| row.adaptive).map(|row| row.integrate(1, 1e-5).unwrap().evaluations).sum();
    println!("{evaluations} evaluations");
    assert!(evaluations < 101_000, "{evaluations}");
}

#[test]
fn polynomial_integrals_over_full_cells_are_the_tabulated_fractions() {
    fn check<const D: usize>() -> usize {
        let rows: Vec<Row> =
            rows().into_iter().filter(|row| !row.adaptive && row.dim == D && row.map.len() == D).collect();
        for row in &rows {
            let map = PolyVector::<D, D, _>::new(from_fn(|i| row.map[i].polynomial()));
            let cell = Geometry::interpolate(SHAPES[D], 3, |r| map.evaluate(r)).unwrap();
            assert_eq!(cell.integrate_polynomial(&row.integrand.polynomial()).unwrap().to_string(), row.exact);
        }
        rows.len()
    }
    assert_eq!([check::<1>(), check::<2>(), check::<3>()], [18; 3]);
}

/// Tests 1 to 5, cached and uncached.
#[test]
fn the_papers_maps_are_evaluated_and_inverted_everywhere() {
    fn check<const D: usize, const W: usize>(row: &Row, order: usize, random: &mut Random) {
        let Some(cell) = row.cell::<D, W>(order) else { return };
        let map = |r: [f64; D]| from_fn::<_, W, _>(|i| row.map[i].value(&r));
        for cell in [cell.clone(), cell.cached()] {
            samples::<D>(SHAPES[D], 1).for_each(|corner| close(&cell.global(corner), &map(corner), 1e-14));
            let inner: Vec<[f64; D]> = (0..20).map(|_| random.inside()).collect();
            for &r in inner.iter().filter(|_| order >= row.map_order()) {
                close(&cell.global(r), &map(r), 1e-14);
            }
            for r in samples::<D>(SHAPES[D], order).chain(inner) {
                let found =
                    cell.local(cell.global(r)).unwrap().unwrap_or_else(|| panic!("{}: {r:?} is missed", row.text));
                close(&found, &r, if cell.integration_element(r) > 1e-4 { 1e-10 } else { 1e-5 });
            }
            for (facet, r) in (0..=D).flat_map(|facet| samples::<D>(SHAPES[D], 6).map(move |r| (facet, r))) {
                if (if facet == D { 1.0 - r.iter().sum::<f64>() } else { r[D - 1 - facet] }).abs() > 1e-12 {
                    continue;
                }
                match cell.unit_outer_normal(facet, r) {
                    Ok(normal) => {
                        let outside = from_fn(|i| cell.global(r)[i] + 0.01 * normal[i]);
                        assert_eq!(cell.local(outside), Ok(None), "{}: facet {facet} at {r:?}", row.text);
                        assert!(distance(&cell.inverse().closest(outside).unwrap().global, &outside) <= 0.01 + 1e-9);
                    }
                    Err(error) => assert!(error.kind() == ErrorKind::Singular && cell.integration_element(r) < 1e-12),
                }
            }
        }
    }
    let random = &mut Random(1);
    for (row, order) in
        rows().iter().filter(|row| !row.adaptive).step_by(6).flat_map(|row| (1..=5).map(move |order| (row, order)))
    {
        for_all_dimensions!(check(row, order, random));
    }
}

/// Test 7. The paper's face normal is ∂v × ∂u, the opposite of ours. Its last row is corrected: −8/45, not −17/180.
#[test]
fn fluxes_are_the_tabulated_fractions() {
    fn check<const D: usize, const W: usize>(map: &str, field: &str, expected: BigRational) {
        let vector = |text: &str| {
            PolyVector::<D, W, _>::new(from_fn(|i| Expression::parse(text.split(',').nth(i).unwrap()).polynomial()))
        };
        let (map, field) = (vector(map), vector(field));
        let floats = field.components().map(|component| component.map(f64::from_rational));
        for order in 2..=5 {
            let cell = Geometry::interpolate(SHAPES[D], order, |r| map.evaluate(r)).unwrap();
            assert_eq!(cell.flux(&field).unwrap(), expected);
            let cell = cell.convert::<f64>().unwrap();
            for tolerance in [1e-5, 1e-8, 1e-12] {
                let flux = |r| dot(&floats.each_ref().map(|x| x.evaluate(r)), &cell.unit_normal(r).unwrap());
                let integral = cell.integrate(flux, Tolerance::relative(tolerance)).unwrap();
                close(&[integral.value / expected.approximate()], &[1.0], tolerance);
            }
        }
    }
    check::<1, 2>("x, 0", "x, x", ratio(-1, 2));
    check::<1, 2>("2*x, 3*x", "x, x", ratio(1, 2));
    check::<1, 2>("x, x**2", "x, x", ratio(1, 6));
    check::<2, 3>("x, y, 0", "x, y, x*y", -ratio(-1, 24));
    check::<2, 3>("y, 3*x, x + y", "x, y, x*y", -ratio(-13, 24));
    check::<2, 3>("y**2, x**2, x*y", "x, y, x*y", -ratio(-8, 45));
}

#[test]
fn random_polynomial_matrices_integrate_to_their_exact_values() {
    fn check<const D: usize>(norm: Norm, random: &mut Random) {
        let entries: [[_; 4]; 3] = from_fn(|_| from_fn(|_| polynomial::<D>(1 + random.below(8), random)));
        let exact = entries.each_ref().map(|row| row.each_ref().map(|entry| entry.integrate_simplex().approximate()));
        let matrix = PolyMatrix::new(entries.map(|row| row.map(|entry| entry.map(f64::from_rational))));
        let tolerance = Tolerance::absolute(1e-11).with_norm(norm);
        close(
            integrate(SHAPES[D], |r| matrix.evaluate(r), tolerance).unwrap().value.as_flattened(),
            exact.as_flattened(),
            1e-11,
        );
        let array = integrate(SHAPES[D], |r| arr2(&matrix.evaluate(r)).reversed_axes(), tolerance).unwrap().value;
        close(&array.t().iter().copied().collect::<Vec<_>>(), exact.as_flattened(), 1e-11);
    }
    let random = &mut Random(2);
    for norm in [Norm::One, Norm::Two, Norm::Max] {
        [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(norm, random));
    }
}

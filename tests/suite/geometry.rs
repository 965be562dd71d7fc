//! The forward map and all that follows from it, for every shape, against exact arithmetic.

use crate::cells::{Random, dot, exact, is_simplex, moved, placed, samples, shapes, variables};
use crate::common::{close, holds, member, polynomial, ratio, sits_out, value};
use crate::errors::bad_argument;
use curvgrid::poly::{PolyVector, Polynomial};
use curvgrid::{BigRational, ErrorKind, Field, Geometry, Shape};
use std::array::from_fn;

type Exact<const D: usize, const W: usize> = Geometry<D, W, BigRational>;

/// A random member of the shape's space, and the cell that interpolates it.
fn random_map<const D: usize, const W: usize>(
    shape: Shape,
    order: usize,
    random: &mut Random,
) -> (PolyVector<D, W, BigRational>, Exact<D, W>) {
    let components = from_fn(|_| member(shape, order, random));
    let cell =
        Geometry::interpolate(shape, order, |r| components.each_ref().map(|x| value(x, &variables(shape, r.clone()))));
    (PolyVector::new(components), cell.unwrap())
}

/// The derivative by a local coordinate, of a polynomial over `(1 − w)^power`; the result is over the next power. Only
/// a pyramid has that denominator.
fn derivative<const D: usize>(
    shape: Shape,
    p: &Polynomial<D, BigRational>,
    power: i64,
    axis: usize,
) -> Polynomial<D, BigRational> {
    if shape != Shape::Pyramid || axis < 2 {
        return p.derivative(axis);
    }
    let x = Polynomial::<D, BigRational>::variables();
    (-&x[2] + ratio(1, 1)) * p.derivative(2) + &x[0] * p.derivative(0) + &x[1] * p.derivative(1) + p * ratio(power, 1)
}

/// A point with small denominators, often outside the cell, but not at the height of a pyramid's tip.
fn rational_point<const D: usize>(random: &mut Random) -> [BigRational; D] {
    from_fn(|_| random.rational() + ratio(1, 7))
}

#[test]
fn the_vandermonde_solve_recovers_any_member_of_each_space() {
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        let (map, cell) = random_map::<D, D>(shape, order, random);
        assert!(cell.map_polynomial() == map, "{shape} of order {order}");
    }
    let random = &mut Random(1);
    for order in 1..=if crate::common::effort() > 1 { 10 } else { 6 } {
        for_all_shapes!(check(order, random));
    }
}

#[test]
fn rational_cells_reproduce_polynomial_maps_exactly() {
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, random: &mut Random) {
        if !is_simplex(shape) && D + order > 6 {
            return; // Beyond that, the test above and those in floats take over.
        } else if sits_out(shape, random.below(2), 2) && order > 1 {
            return;
        }
        let (map, cell) = random_map::<D, W>(shape, order, random);
        let r = rational_point::<D>(random);
        let at = variables(shape, r.clone());
        let width = if shape == Shape::Pyramid { ratio(1, 1) - &r[D - 1] } else { ratio(1, 1) };
        let slopes = map.components().map(|x| from_fn::<_, D, _>(|j| derivative(shape, &x, 0, j)));
        let jacobian = slopes.each_ref().map(|row| row.each_ref().map(|slope| value(slope, &at) / &width));
        assert_eq!(
            (cell.map_polynomial(), cell.jacobian_polynomial().evaluate(at.clone())),
            (map.clone(), jacobian.clone())
        );
        assert!(shape == Shape::Pyramid || cell.jacobian_polynomial() == map.jacobian());
        for cell in [cell.clone(), cell.clone().cached()] {
            assert_eq!(cell.global_and_jacobian(r.clone()), (map.evaluate(at.clone()), jacobian.clone()));
            assert_eq!(cell.global(r.clone()), map.evaluate(at.clone()));
        }
        let second =
            |slope: &Polynomial<D, _>| from_fn(|k| value(&derivative(shape, slope, 1, k), &at) / &width / &width);
        assert_eq!(cell.hessian(r.clone()), slopes.each_ref().map(|row| row.each_ref().map(second)));
        let corners: Vec<[BigRational; D]> =
            (0..shape.corner_count()).map(|corner| shape.corner(corner).unwrap()).collect();
        assert!(cell.corners().eq(corners.iter().map(|corner| map.evaluate(variables(shape, corner.clone())))));
        let centre = from_fn(|axis| {
            corners.iter().map(|corner| &corner[axis]).sum::<BigRational>() / ratio(corners.len() as i64, 1)
        });
        assert_eq!(cell.centre(), map.evaluate(variables(shape, centre)));

        let j = cell.jacobian(r.clone());
        let gram = from_fn(|a| from_fn(|b| Polynomial::<1, _>::constant((0..W).map(|i| &j[i][a] * &j[i][b]).sum())));
        let gram: BigRational = curvgrid::poly::PolyMatrix::<1, D, D, _>::new(gram).determinant().coefficient([0]);
        assert_eq!(cell.gram_determinant(r.clone()), gram);
        assert!(order > if is_simplex(shape) { 3 } else { 2 } || value(&cell.gram_polynomial(), &at) == gram);
        match cell.jacobian_inverse(r) {
            Ok(inverse) => {
                let entry = |a: usize, b: usize| (0..W).map(|i| &inverse[a][i] * &j[i][b]).sum::<BigRational>();
                assert!((0..D * D).all(|at| entry(at / D, at % D) == ratio((at / D == at % D).into(), 1)));
            }
            Err(error) => assert_eq!((error.kind(), gram), (ErrorKind::Singular, ratio(0, 1))),
        }
    }
    fn property(seed: u64) {
        for order in 1..=6 {
            for_all_cells!(check(order, &mut Random(seed)));
        }
    }
    holds(4, property as fn(_));
}

#[test]
fn subentities_agree_with_their_parent() {
    fn sub<const S: usize, const D: usize, const W: usize>(cell: &Exact<D, W>, random: &mut Random) {
        for index in 0..cell.shape().subentity_count(S) {
            let r: [BigRational; S] = rational_point(random);
            let inside = cell.local_from_subentity(index, r.clone()).unwrap();
            assert_eq!(cell.subentity::<S>(index).unwrap().global(r), cell.global(inside));
        }
        bad_argument(cell.subentity::<S>(cell.shape().subentity_count(S)), "has no subentity");
    }
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        if !is_simplex(shape) && D + order > 6 {
            return;
        }
        let cell = random_map::<D, 3>(shape, order, random).1.cached();
        [sub::<0, D, 3>, sub::<1, D, 3>, sub::<2, D, 3>, sub::<3, D, 3>].iter().for_each(|sub| sub(&cell, random));
    }
    fn property(seed: u64) {
        (1..=6).for_each(|order| {
            for_all_shapes!(check(order, &mut Random(seed)));
        });
    }
    holds(4, property as fn(_));
}

#[test]
fn the_float_map_keeps_its_error_bound_even_for_random_nodes() {
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, random: &mut Random) {
        if order > 5 && order < 10 && sits_out(shape, order, 2) {
            return;
        }
        let smooth = random.warped::<D, W>(shape, order, 0.2);
        let rough = moved(&smooth, |_| from_fn(|_| random.signed()));
        let ways = [(0, &rough), (2, &rough), (0, &smooth), (1, &smooth), (2, &smooth)];
        // Exact pyramids of high order are slow, so those take turns.
        let (skipped, taken) = if shape == Shape::Pyramid && order > 5 { (random.below(4), 2) } else { (0, 5) };
        for (way, cell) in ways.into_iter().skip(skipped).take(taken) {
            let cell = placed(cell, way, random);
            let truth = cell.convert::<BigRational>().unwrap().map_polynomial().components();
            for _ in 0..if order > 5 && D == 3 { 1 } else { 6 } {
                let r = random.anywhere_in::<D>(shape);
                for (x, truth) in cell.global(r).into_iter().zip(&truth) {
                    let error =
                        (x.to_rational().unwrap() - value(truth, &variables(shape, exact(r)))).approximate().abs();
                    let allowed = if order <= 5 { 1e-14 } else { 1e-12 } * cell.size() + 0.5 * f64::EPSILON * x.abs();
                    assert!(error <= allowed, "{shape} of order {order}, {way}, at {r:?}: {error:e} > {allowed:e}");
                }
            }
        }
    }
    let random = &mut Random(5);
    for order in (1..=10).cycle().take(10 * crate::common::effort()) {
        for_all_cells!(check(order, random));
    }
}

#[test]
fn float_derivatives_and_volumes_agree_with_the_exact_ones() {
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        if !is_simplex(shape) && D == 3 && order > 4 {
            return; // The test with polynomial maps has those.
        }
        let cell = random.warped::<D, D>(shape, order, 0.1);
        let (truth, r) = (
            cell.convert::<BigRational>().unwrap(),
            random.on_subentity_of::<D>(shape, D).map(|x| (64.0 * x).floor() / 64.0),
        );
        let floats = |exact: &[BigRational]| exact.iter().map(Field::approximate).collect::<Vec<_>>();
        let tolerance = if order <= 5 { 1e-13 } else { 1e-10 };
        close(cell.jacobian(r).as_flattened(), &floats(truth.jacobian(exact(r)).as_flattened()), tolerance);
        let hessian = truth.hessian(exact(r));
        close(
            cell.hessian(r).as_flattened().as_flattened(),
            &floats(hessian.as_flattened().as_flattened()),
            100.0 * tolerance,
        );
        close(&[cell.volume()], &floats(&[truth.volume()]), 0.1 * tolerance);
        close(&[cell.convert::<f32>().unwrap().volume().into()], &[cell.volume()], 1e-3);
        if order <= if is_simplex(shape) || D < 3 { 4 } else { 2 } {
            assert_eq!(truth.determinant_polynomial(), truth.jacobian_polynomial().determinant());
            assert_eq!(truth.determinant_polynomial().integrate_over(shape).unwrap(), truth.volume());
            close(
                &[cell.determinant_polynomial().evaluate(variables(shape, r))],
                &[cell.jacobian_determinant(r)],
                tolerance,
            );
        }
    }
    let random = &mut Random(6);
    for order in [1, 2, 3, 4, 5, 6, 10] {
        for_all_shapes!(check(order, random));
    }
    check::<2>(Shape::Triangle, 12, random);
}

/// Every space holds the polynomials of its order, so the true derivatives and volume are those of a small polynomial.
#[test]
fn float_cells_of_every_order_reproduce_a_cubic_map() {
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        let x = Polynomial::<D, BigRational>::variables();
        let map = PolyVector::<D, D, _>::new(from_fn(|i| polynomial(order.min(3), random) * ratio(1, 500) + &x[i]));
        let rounded = map.components().map(|x| x.map(Field::approximate));
        let cell = Geometry::<D, D>::interpolate(shape, order, |r| rounded.each_ref().map(|x| x.evaluate(r))).unwrap();
        // The nodes are rounded, and a derivative amplifies that by up to the square of the order.
        let tolerance = if order <= 5 { 1e-12 } else { 1e-9 };
        let tip = from_fn(|axis| f64::from(axis + 1 == D));
        for r in [tip, random.anywhere_in(shape), random.on_subentity_of(shape, D)] {
            let jacobian = rounded.each_ref().map(|x| x.gradient().evaluate(r));
            close(cell.jacobian(r).as_flattened(), jacobian.as_flattened(), tolerance);
            let hessian = rounded.each_ref().map(|x| x.hessian().evaluate(r));
            let width = if shape == Shape::Pyramid && r != tip { 1.0 - r[D - 1] } else { 1.0 };
            close(
                cell.hessian(r).as_flattened().as_flattened(),
                hessian.as_flattened().as_flattened(),
                100.0 * tolerance / width,
            );
        }
        let local =
            from_fn(
                |axis| if shape == Shape::Pyramid && axis < 2 { &x[axis] - &x[axis] * &x[2] } else { x[axis].clone() },
            );
        let volume = map.jacobian().determinant().compose(&PolyVector::new(local)).integrate_over(shape).unwrap();
        close(&[cell.volume()], &[volume.approximate()], 0.01 * tolerance);
    }
    let random = &mut Random(10);
    for order in 1..=10 {
        for_all_shapes!(check(order, random));
    }
}

#[test]
fn a_pyramids_map_goes_on_just_outside_its_tip() {
    for order in [3, 5, 10] {
        let cell = Geometry::<3, 3>::interpolate(Shape::Pyramid, order, |r| r).unwrap();
        for r in
            [[0.001, 0.001, 0.9999], [1e-9, 1e-9, 1.0 - 1e-12], [2e-16, 2e-16, 1_f64.next_down()], [1.2e-3, 0.0, 0.999]]
        {
            close(&cell.global(r), &r, 1e-12);
        }
    }
}

#[test]
fn integrands_that_would_fill_the_memory_are_refused() {
    let cell = Geometry::<3, 3>::interpolate(Shape::Hexahedron, 1, |r| r).unwrap();
    let powers = Polynomial::<3>::variables().map(|x| x.pow(255));
    assert_eq!(cell.integrate_polynomial(&powers[0]), Ok(1.0 / 256.0));
    let error = cell.integrate_polynomial(&powers.into_iter().sum()).unwrap_err();
    assert!(
        error.kind() == ErrorKind::InvalidArgument && error.to_string().contains("16777216 coefficients"),
        "{error}"
    );
}

#[test]
fn cells_of_the_highest_orders_need_no_large_table() {
    let bent = |[u, v, w]: [f64; 3]| [u + 0.5 * u * u, v, w];
    let allocated = crate::allocations::largest(|| {
        let tetrahedron = Geometry::<3, 3>::interpolate(Shape::Tetrahedron, 27, bent).unwrap();
        // Equal steps amplify the rounding of the nodes about ten million times at this order.
        close(&[tetrahedron.volume()], &[1.0 / 6.0 + 1.0 / 24.0], 1e-8);
    });
    assert!(allocated < 10_000_000, "{allocated} bytes");
    let triangle = Geometry::<2, 2>::interpolate(Shape::Triangle, 16, |[u, v]| [u + 0.5 * u * u, v]).unwrap();
    close(triangle.bounding_box().as_flattened(), &[0.0, 0.0, 1.5, 1.0], 1e-8);
    assert!(triangle.validity().is_valid());
}

#[test]
fn outer_normals_are_orthogonal_outward_and_as_long_as_the_facets_element() {
    fn check<const F: usize, const D: usize, const W: usize>(shape: Shape, random: &mut Random) {
        for mirror in [1.0, -1.0] {
            let cell = moved(&random.curved::<D, W>(shape, 3, 0.2), |x| {
                from_fn(|i| if i == 0 { mirror * x[i] } else { x[i] })
            });
            for facet in 0..shape.subentity_count(F) {
                let on_facet = random.on_subentity_of::<F>(shape.subentity_shape(F, facet).unwrap(), F);
                let r = cell.local_from_subentity(facet, on_facet).unwrap();
                let (normal, side) = (cell.unit_outer_normal(facet, r).unwrap(), cell.subentity::<F>(facet).unwrap());
                close(&[dot(&normal, &normal)], &[1.0], 1e-14);
                (0..F).for_each(|j| close(&[dot(&normal, &side.jacobian(on_facet).map(|row| row[j]))], &[0.0], 1e-13));
                let inward = cell.jacobian(r).map(|row| dot(&row, &r.map(|x| 0.25 - x)));
                assert!(dot(&normal, &inward) < 0.0);
                if D == W {
                    let nodes = cell.nodes().iter().map(|x| from_fn(|i| x[i])).collect();
                    let scaled =
                        Geometry::<D, D>::new(cell.shape(), 3, nodes).unwrap().scaled_outer_normal(facet, r).unwrap();
                    close(&scaled, &normal.map(|x| x * side.integration_element(on_facet)), 1e-13);
                } else if D + 1 == W {
                    close(&[dot(&normal, &cell.unit_normal(r).unwrap())], &[0.0], 1e-14);
                }
            }
        }
    }
    let checks =
        [check::<0, 1, 1>, check::<0, 1, 2>, check::<0, 1, 3>, check::<1, 2, 2>, check::<1, 2, 3>, check::<2, 3, 3>];
    for (check, dim) in checks.into_iter().zip([1, 1, 1, 2, 2, 3]) {
        shapes(dim).iter().for_each(|&shape| check(shape, &mut Random(7)));
    }
}

#[test]
fn exact_fluxes_obey_the_divergence_theorem() {
    let random = &mut Random(8);
    for &shape in shapes(3) {
        let cell = moved(&random.warped::<3, 3>(shape, 2, 0.05), |x| x.map(|x| (x * 256.0).round()));
        let cell = cell.convert::<BigRational>().unwrap();
        let field = PolyVector::<3, 3, _>::new(from_fn(|_| polynomial(2, random)));
        let straight = Geometry::<3, 3>::interpolate(shape, 1, |r| r).unwrap();
        let flux = |facet: usize| {
            let (face, own) = (cell.subentity::<2>(facet).unwrap(), straight.subentity::<2>(facet).unwrap());
            let outward =
                dot(&own.scaled_normal([0.2; 2]).unwrap(), &shape.scaled_outer_normal::<3, f64>(facet).unwrap());
            face.flux(&field.compose(&face.map_polynomial())).unwrap() * ratio(outward.signum() as i64, 1)
        };
        let divergence = field.divergence().compose(&cell.map_polynomial());
        let total: BigRational = (0..shape.subentity_count(2)).map(flux).sum();
        assert_eq!(total, cell.integrate_polynomial(&divergence).unwrap(), "{shape}");
    }
}

#[test]
fn bounding_boxes_enclose_the_cell_between_its_nodes_too() {
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, random: &mut Random) {
        let cell = placed(&random.warped::<D, W>(shape, order, 0.5), random.below(4), random);
        let [low, high] = cell.bounding_box();
        assert!(
            samples::<D>(shape, if is_simplex(shape) { 17 } else { 13 })
                .map(|r| cell.global(r))
                .all(|x| (0..W).all(|i| low[i] <= x[i] && x[i] <= high[i]))
        );
        assert!(crate::cells::distance(&low, &high) < 4.0 * cell.size());
    }
    let random = &mut Random(9);
    for order in 1..=10 {
        for_all_cells!(check(order, random));
    }
}

#[test]
fn a_point_is_a_geometry_too() {
    let point = Geometry::<0, 2>::new(Shape::Point, 1, vec![[3.0, 4.0]]).unwrap();
    assert_eq!((point.global([]), point.integration_element([])), ([3.0, 4.0], 1.0));
    assert_eq!(point.measure(curvgrid::quadrature::Tolerance::relative(1e-12)), Ok(1.0));
    let line = Geometry::<1, 1>::new(Shape::Line, 1, vec![[0.0], [1.0]]).unwrap();
    bad_argument(
        line.measure(curvgrid::quadrature::Tolerance::relative(-1.0)),
        "must be finite and not negative, not -1",
    );
    assert_eq!((point.local([3.0, 4.0]), point.local([3.0, 4.1])), (Ok(Some([])), Ok(None)));
    assert_eq!(point.inverse().closest([0.0, 0.0]).unwrap().distance, 5.0);
    assert!(point.validity().is_valid());
    assert_eq!(point.map_polynomial().to_string(), "[3, 4]");
}

#[test]
fn bad_cells_and_singular_points_are_typed_errors() {
    let kind = |nodes: Vec<[f64; 1]>| Geometry::<1, 1>::new(Shape::Line, 1, nodes).unwrap_err().kind();
    assert_eq!((kind(vec![[0.0]]), kind(vec![[0.0], [f64::NAN]])), (ErrorKind::InvalidArgument, ErrorKind::NotFinite));
    let squares = Geometry::<2, 2>::interpolate(Shape::Triangle, 2, |r| r.map(|x| x * x)).unwrap();
    assert_eq!(squares.jacobian_inverse([0.0, 0.5]).unwrap_err().kind(), ErrorKind::Singular);
    assert_eq!(squares.unit_outer_normal(0, [0.0, 0.0]).unwrap_err().kind(), ErrorKind::Singular);
    // Here rounding leaves the Jacobian's zeros slightly off, with either sign.
    let solid = Geometry::<3, 3>::interpolate(Shape::Tetrahedron, 2, |r| r.map(|x| x * x)).unwrap();
    close(&solid.unit_outer_normal(2, [0.0, 0.1, 0.2]).unwrap(), &[-1.0, 0.0, 0.0], 1e-15);
    assert_eq!(solid.jacobian_inverse([0.0, 0.1, 0.2]).unwrap_err().kind(), ErrorKind::Singular);
    assert_eq!(solid.unit_outer_normal(0, [0.0, 0.1, 0.0]).unwrap_err().kind(), ErrorKind::Singular);
    let noisy = Geometry::<1, 1>::interpolate(Shape::Line, 40, |r| r).unwrap();
    assert_eq!(noisy.local([1.5]).unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(squares.unit_outer_normal(3, [0.5, 0.5]).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(squares.unit_normal([0.2, 0.2]).unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(squares.jacobian_inverse([f64::NAN, 0.5]).unwrap_err().kind(), ErrorKind::NotFinite);
}

use crate::cells::{Random, SHAPES, dot, exact, moved, placed, samples};
use crate::common::{close, holds, polynomial, ratio};
use curvgrid::poly::{PolyVector, Polynomial};
use curvgrid::{BigRational, ErrorKind, Field, Geometry, Shape};
use std::array::from_fn;

type Exact<const D: usize, const W: usize> = Geometry<D, W, BigRational>;

fn random_map<const D: usize, const W: usize>(
    order: usize,
    random: &mut Random,
) -> (PolyVector<D, W, BigRational>, Exact<D, W>) {
    let map = PolyVector::new(from_fn(|_| polynomial(order, random)));
    let forms = map.components().map(|component| component.horner());
    let cell = Geometry::interpolate(SHAPES[D], order, |r| forms.each_ref().map(|form| form.evaluate(r.clone())));
    (map, cell.unwrap())
}

#[test]
fn rational_cells_reproduce_polynomial_maps_exactly() {
    fn check<const D: usize, const W: usize>(order: usize, random: &mut Random) {
        let (map, cell) = random_map::<D, W>(order, random);
        let r: [BigRational; D] = from_fn(|_| random.rational());
        assert_eq!((cell.map_polynomial(), cell.jacobian_polynomial()), (map.clone(), map.jacobian()));
        for cell in [cell.clone(), cell.clone().cached()] {
            assert_eq!(cell.global(r.clone()), map.evaluate(r.clone()));
            assert_eq!(cell.jacobian(r.clone()), map.jacobian().evaluate(r.clone()));
        }
        assert_eq!(cell.hessian(r.clone()), map.components().map(|x| x.hessian().evaluate(r.clone())));
        assert!(cell.corners().eq((0..=D).map(|corner| map.evaluate(SHAPES[D].corner(corner).unwrap()))));
        assert_eq!(cell.centre(), map.evaluate(from_fn(|_| ratio(1, D as i64 + 1))));

        let j = cell.jacobian(r.clone());
        let gram = from_fn(|a| from_fn(|b| Polynomial::<1, _>::constant((0..W).map(|i| &j[i][a] * &j[i][b]).sum())));
        let gram: BigRational = curvgrid::poly::PolyMatrix::<1, D, D, _>::new(gram).determinant().coefficient([0]);
        assert_eq!(cell.gram_determinant(r.clone()), gram);
        assert!(order > 3 || cell.gram_polynomial().evaluate(r.clone()) == gram);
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
            for_all_dimensions!(check(order, &mut Random(seed)));
        }
    }
    holds(4, property as fn(_));
}

#[test]
fn subentities_agree_with_their_parent() {
    fn sub<const S: usize, const D: usize, const W: usize>(cell: &Exact<D, W>, random: &mut Random) {
        for index in 0..cell.shape().subentity_count(S) {
            let r: [BigRational; S] = from_fn(|_| random.rational());
            let inside = cell.local_from_subentity(index, r.clone()).unwrap();
            assert_eq!(cell.subentity::<S>(index).unwrap().global(r), cell.global(inside));
        }
        assert!(cell.subentity::<S>(cell.shape().subentity_count(S)).is_err());
    }
    fn check<const D: usize>(order: usize, random: &mut Random) {
        let cell = random_map::<D, 3>(order, random).1.cached();
        [sub::<0, D, 3>, sub::<1, D, 3>, sub::<2, D, 3>, sub::<3, D, 3>].iter().for_each(|sub| sub(&cell, random));
    }
    fn property(seed: u64) {
        (1..=6).for_each(|order| {
            [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(order, &mut Random(seed)))
        });
    }
    holds(4, property as fn(_));
}

#[test]
fn the_float_map_keeps_its_error_bound_even_for_random_nodes() {
    fn check<const D: usize, const W: usize>(order: usize, random: &mut Random) {
        let smooth = random.warped::<D, W>(order, 0.2);
        let rough = moved(&smooth, |_| from_fn(|_| random.signed()));
        for (way, cell) in [(0, &rough), (2, &rough), (0, &smooth), (1, &smooth), (2, &smooth)] {
            let cell = placed(cell, way, random);
            let truth = cell.convert::<BigRational>().unwrap().map_polynomial().components().map(|x| x.horner());
            for _ in 0..if order > 5 && D == 3 { 1 } else { 6 } {
                let r = random.anywhere::<D>();
                for (x, truth) in cell.global(r).into_iter().zip(&truth) {
                    let error = (x.to_rational().unwrap() - truth.evaluate(exact(r))).approximate().abs();
                    let allowed = if order <= 5 { 1e-14 } else { 1e-12 } * cell.size() + 0.5 * f64::EPSILON * x.abs();
                    assert!(error <= allowed, "order {order} at {r:?}: {error:e} > {allowed:e}");
                }
            }
        }
    }
    let random = &mut Random(5);
    for order in (1..=10).cycle().take(10 * crate::common::effort()) {
        for_all_dimensions!(check(order, random));
    }
}

#[test]
fn float_derivatives_and_volumes_agree_with_the_exact_ones() {
    fn check<const D: usize>(order: usize, random: &mut Random) {
        let cell = random.warped::<D, D>(order, 0.1);
        let (truth, r) =
            (cell.convert::<BigRational>().unwrap(), random.inside::<D>().map(|x| (64.0 * x).floor() / 64.0));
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
        if order <= 4 {
            assert_eq!(truth.determinant_polynomial(), truth.jacobian_polynomial().determinant());
            assert_eq!(truth.determinant_polynomial().integrate_simplex(), truth.volume());
            close(&[cell.determinant_polynomial().evaluate(r)], &[cell.jacobian_determinant(r)], tolerance);
        }
    }
    let random = &mut Random(6);
    for order in [1, 2, 3, 4, 5, 6, 10] {
        [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(order, random));
    }
    check::<2>(12, random);
}

#[test]
fn outer_normals_are_orthogonal_outward_and_as_long_as_the_facets_element() {
    fn check<const F: usize, const D: usize, const W: usize>(random: &mut Random) {
        for mirror in [1.0, -1.0] {
            let cell =
                moved(&random.curved::<D, W>(3, 0.2), |x| from_fn(|i| if i == 0 { mirror * x[i] } else { x[i] }));
            for facet in 0..=D {
                let on_facet = random.inside::<F>();
                let r = cell.local_from_subentity(facet, on_facet).unwrap();
                let (normal, side) = (cell.unit_outer_normal(facet, r).unwrap(), cell.subentity::<F>(facet).unwrap());
                close(&[dot(&normal, &normal)], &[1.0], 1e-14);
                (0..F).for_each(|j| close(&[dot(&normal, &side.jacobian(on_facet).map(|row| row[j]))], &[0.0], 1e-13));
                let inward = cell.jacobian(r).map(|row| dot(&row, &r.map(|x| 1.0 / (D + 1) as f64 - x)));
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
    checks.iter().for_each(|check| check(&mut Random(7)));
}

#[test]
fn exact_fluxes_obey_the_divergence_theorem() {
    let random = &mut Random(8);
    let cell =
        moved(&random.warped::<3, 3>(2, 0.05), |x| x.map(|x| (x * 256.0).round())).convert::<BigRational>().unwrap();
    let field = PolyVector::<3, 3, _>::new(from_fn(|_| polynomial(2, random)));
    let flux = |facet: usize| {
        let face = cell.subentity::<2>(facet).unwrap();
        face.flux(&field.compose(&face.map_polynomial())).unwrap()
            * ratio(if facet.is_multiple_of(2) { -1 } else { 1 }, 1)
    };
    let divergence = field.divergence().compose(&cell.map_polynomial());
    assert_eq!((0..4).map(flux).sum::<BigRational>(), cell.integrate_polynomial(&divergence).unwrap());
}

#[test]
fn bounding_boxes_enclose_the_cell_between_its_nodes_too() {
    fn check<const D: usize, const W: usize>(order: usize, random: &mut Random) {
        let cell = placed(&random.warped::<D, W>(order, 0.5), random.below(4), random);
        let [low, high] = cell.bounding_box();
        assert!(samples::<D>(17).map(|r| cell.global(r)).all(|x| (0..W).all(|i| low[i] <= x[i] && x[i] <= high[i])));
        assert!(crate::cells::distance(&low, &high) < 4.0 * cell.size());
    }
    let random = &mut Random(9);
    for order in 1..=10 {
        for_all_dimensions!(check(order, random));
    }
}

#[test]
fn a_point_is_a_geometry_too() {
    let point = Geometry::<0, 2>::new(Shape::Point, 1, vec![[3.0, 4.0]]).unwrap();
    assert_eq!((point.global([]), point.integration_element([])), ([3.0, 4.0], 1.0));
    assert_eq!(point.measure(curvgrid::quadrature::Tolerance::relative(1e-12)), Ok(1.0));
    let line = Geometry::<1, 1>::new(Shape::Line, 1, vec![[0.0], [1.0]]).unwrap();
    assert!(line.measure(curvgrid::quadrature::Tolerance::relative(-1.0)).is_err());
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

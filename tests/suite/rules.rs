use crate::cells::{SHAPES, contains, variables};
use crate::common::close;
use crate::errors::bad_argument;
use curvgrid::Shape;
use curvgrid::lagrange::Lattice;
use curvgrid::poly::Polynomial;
use curvgrid::quadrature::Rule;

/// Every monomial up to the rule's degree, against its exact integral.
fn check<const D: usize>(rule: &Rule<D>, exact: fn(&Polynomial<D>) -> f64) {
    assert!(rule.weights().iter().all(|&weight| weight > 0.0));
    assert!(rule.points().as_flattened().iter().all(|&x| 0.0 < x && x < 1.0));
    for powers in Lattice::<D>::new(SHAPES[D], rule.degree()).unwrap().indices() {
        let sum = rule.integrate(|point| point.iter().zip(powers).map(|(x, power)| x.powi(power as i32)).product());
        let exact = exact(&Polynomial::monomial(powers.map(|power| power as u32), 1.0));
        // The published points have 15 digits, and a power multiplies their error.
        assert!((sum - exact).abs() <= 1e-13 * exact, "degree {}, {powers:?}: {sum:e} is not {exact:e}", rule.degree());
    }
}

#[test]
fn every_rule_integrates_the_monomials_of_its_degree() {
    fn rules<const D: usize>(highest: usize) {
        for degree in 0..=highest {
            for rule in [Rule::<D>::new(SHAPES[D], degree).unwrap(), Rule::duffy(SHAPES[D], degree).unwrap()] {
                assert!(rule.degree() >= degree && rule.points().iter().all(|point| point.iter().sum::<f64>() < 1.0));
                check(&rule, Polynomial::integrate_simplex);
            }
            check(&Rule::<D>::tensor(degree).unwrap(), Polynomial::integrate_cube);
        }
    }
    rules::<1>(99);
    rules::<2>(35);
    rules::<3>(19);
}

#[test]
fn the_rules_of_every_shape_integrate_its_whole_space() {
    fn check<const D: usize>(shape: Shape, degree: usize) {
        for rule in [Rule::<D>::new(shape, degree).unwrap(), Rule::duffy(shape, degree).unwrap()] {
            assert!(rule.degree() >= degree && rule.weights().iter().all(|&weight| weight > 0.0));
            assert!(rule.points().iter().all(|point| contains(shape, point)));
            let domain = if shape == Shape::Pyramid { Shape::Hexahedron } else { shape };
            let monomials = Lattice::<D>::new(domain, rule.degree()).unwrap();
            let stride = monomials.node_count() / 200 + 1;
            for powers in monomials.indices().collect::<Vec<_>>().into_iter().rev().step_by(stride) {
                let monomial = Polynomial::monomial(powers.map(|power| power as u32), 1.0);
                let sum = rule.integrate(|point| monomial.evaluate(variables(shape, point)));
                close(&[sum / monomial.integrate_over(shape).unwrap()], &[1.0], 1e-13);
            }
        }
    }
    for degree in 0..=14 {
        for_all_shapes!(check(degree));
    }
    // u v w over a prism is 1/24 · 1/2. Over a pyramid it is a b w (1 − w)², and gives 1/4 · 1/30.
    let [a, b, w] = Polynomial::<3>::variables();
    close(&[(&a * &b * &w).integrate_over(Shape::Prism).unwrap()], &[1.0 / 48.0], 1e-17);
    close(&[(a * b * &w * (-w + 1.0).pow(2)).integrate_over(Shape::Pyramid).unwrap()], &[1.0 / 120.0], 1e-16);
}

#[test]
fn published_rules_have_far_fewer_points() {
    let count = |rule: curvgrid::Result<Rule<3>>| rule.unwrap().points().len();
    assert_eq!((count(Rule::new(Shape::Tetrahedron, 13)), count(Rule::duffy(Shape::Tetrahedron, 13))), (146, 343));
}

#[test]
fn jacobi_rules_give_the_moments_of_their_weight() {
    use std::f64::consts::PI;
    for (alpha, beta, mass) in [(-0.5, -0.5, PI), (0.5, -0.5, PI / 2.0), (2.0, 0.0, 1.0 / 3.0), (0.0, -0.9, 10.0)] {
        let (rule, mut moment) = (Rule::gauss_jacobi(25, alpha, beta).unwrap(), mass);
        for power in 0..=25 {
            close(&[rule.integrate(|[x]: [f64; 1]| x.powi(power)) / moment], &[1.0], 1e-13);
            moment *= (beta + f64::from(power) + 1.0) / (alpha + beta + f64::from(power) + 2.0);
        }
    }
    let high = Rule::<1>::gauss_legendre(801).unwrap();
    close(&[high.integrate(|[x]| (900.0 * x).cos())], &[900_f64.sin() / 900.0], 1e-14);
    close(&[Rule::<2, f32>::duffy(Shape::Triangle, 6).unwrap().integrate(|[x, y]| x * y).into()], &[1.0 / 24.0], 1e-7);
}

#[test]
fn impossible_rules_are_errors() {
    bad_argument(Rule::gauss_jacobi(3, -1.0, 0.0), "exponents must be above -1, not -1 and 0");
    bad_argument(Rule::gauss_jacobi(3, 0.0, f64::NAN), "exponents must be above -1, not 0 and NaN");
    bad_argument(Rule::<3>::tensor(1000), "has too many points");
    bad_argument(Rule::<1>::gauss_legendre(usize::MAX), "has too many points");
    bad_argument(Rule::<2>::new(Shape::Line, 1), "a line has dimension 1, not 2");
    assert_eq!(Rule::<0>::new(Shape::Point, 5).unwrap().weights(), [1.0]);
}

use crate::cells::{Random, SHAPES, exact, samples};
use crate::common::{close, holds, polynomial, ratio};
use crate::errors::bad_argument;
use curvgrid::poly::{Bernstein, PolyMatrix, PolyVector, Polynomial};
use curvgrid::{BigRational, ExactSum, Field};
use std::array::from_fn;

type Exact<const N: usize> = Polynomial<N, BigRational>;
type Terms = Vec<(u8, u8, u8, i8)>;

/// A polynomial of at most this order, from terms that quickcheck can shrink.
fn build<const N: usize>(terms: &Terms, order: u8) -> Exact<N> {
    let term = |&(a, b, c, coefficient): &(u8, u8, u8, i8)| {
        let mut left = order;
        let powers = from_fn(|axis| {
            let power = [a, b, c][axis] % (left + 1);
            left -= power;
            power.into()
        });
        (powers, ratio(coefficient.into(), 1 + i64::from(a % 5)))
    };
    terms.iter().map(term).collect()
}

#[test]
fn polynomials_form_a_commutative_ring() {
    fn laws<const N: usize>(terms: &[Terms; 3], order: u8) {
        let [p, q, r] = terms.each_ref().map(|terms| build::<N>(terms, order));
        assert_eq!(&p + &q, &q + &p);
        assert_eq!(&p * &q, &q * &p);
        assert_eq!((&p + &q) + &r, &p + (&q + &r));
        assert_eq!((&p * &q) * &r, &p * (&q * &r));
        assert_eq!(&p * (&q + &r), &p * &q + &p * &r);
        assert_eq!(&p * ratio(1, 1) + ratio(0, 1), p);
        assert!((&p + -&p).is_zero() && (&p - &p).is_zero());
        assert_eq!((&p * &q).derivative(N - 1), p.derivative(N - 1) * &q + &p * q.derivative(N - 1));
        let mut sum = p.clone();
        sum.axpy(&ratio(-2, 3), &q);
        assert_eq!(sum, &p - &q * ratio(2, 3));
        let point = || from_fn(|axis| ratio(2 - axis as i64 * 3, 7));
        assert_eq!((&p * &q).evaluate(point()), p.evaluate(point()) * q.evaluate(point()));
        assert_eq!(p.horner().evaluate(point()), p.evaluate(point()));
    }
    fn property(p: Terms, q: Terms, r: Terms) {
        let terms = [p, q, r];
        (1..=6).for_each(|order| [laws::<1>, laws::<2>, laws::<3>].iter().for_each(|laws| laws(&terms, order)));
    }
    holds(30, property as fn(_, _, _));
}

#[test]
fn curl_of_a_gradient_and_divergence_of_a_curl_vanish() {
    fn property(a: Terms, b: Terms, c: Terms) {
        for order in 1..=6 {
            assert!(build::<2>(&a, order).gradient().curl().is_zero());
            assert!(build::<3>(&a, order).gradient().curl().components().iter().all(Polynomial::is_zero));
            assert!(PolyVector::new([&a, &b, &c].map(|terms| build::<3>(terms, order))).curl().divergence().is_zero());
        }
    }
    holds(50, property as fn(_, _, _));
}

#[test]
fn composition_and_determinants_agree_with_values() {
    let random = &mut Random(1);
    let inner = PolyVector::<2, 3, _>::new(from_fn(|_| polynomial(2, random)));
    let (outer, point) = (polynomial::<3>(4, random), [ratio(1, 3), ratio(-2, 5)]);
    assert_eq!(outer.compose(&inner).evaluate(point.clone()), outer.evaluate(inner.evaluate(point.clone())));

    let [a, b] = [(); 2].map(|()| PolyMatrix::<2, 3, 3, _>::new(from_fn(|_| from_fn(|_| polynomial(1, random)))));
    assert_eq!((&a * &b).determinant(), a.determinant() * b.transpose().determinant());
    let m = a.evaluate(point.clone());
    let sarrus =
        |j: usize| &m[0][j] * (&m[1][(j + 1) % 3] * &m[2][(j + 2) % 3] - &m[1][(j + 2) % 3] * &m[2][(j + 1) % 3]);
    assert_eq!(a.determinant().evaluate(point), sarrus(0) + sarrus(1) + sarrus(2));
}

#[test]
fn known_polynomials_have_their_closed_forms() {
    let [x, y, z] = Exact::<3>::variables();
    let p = x.pow(2) * &y * ratio(-7, 2) + &z - ratio(1, 3);
    assert_eq!(p.to_string(), "-7/2 x^2 y + z - 1/3");
    assert_eq!((p.order(), p.magnitude(), p.coefficient([0, 0, 1])), (3, ratio(7, 2), ratio(1, 1)));
    assert_eq!(p.hessian().to_string(), "[[-7 y, -7 x, 0], [-7 x, 0, 0], [0, 0, 0]]");
    assert_eq!(p.integrate_cube(), ratio(-7, 12) + ratio(1, 2) - ratio(1, 3));
    assert_eq!(p.integrate_simplex(), ratio(-7, 720) + ratio(1, 24) - ratio(1, 18));
    assert!(p.derivative(3).is_zero());
    assert_eq!(Polynomial::monomial([7, 10], ratio(3_628_800, 1)).integrate_simplex(), ratio(25200, 46189));
    close(&[p.map(f32::from_rational).integrate_cube().into()], &[-5.0 / 12.0], 1e-7);
    assert_eq!(format!("{:.2}", p.map(f64::from_rational)), "-3.50 x^2 y + z - 0.33");
}

#[test]
fn bernstein_forms_keep_and_enclose_the_values() {
    fn check<const N: usize>(order: usize, random: &mut Random) {
        let p = polynomial::<N>(order, random);
        let mut piece = Bernstein::with_degree(&p, order + 1).unwrap();
        assert_eq!(piece.to_polynomial(), p);
        for _ in 0..4 {
            let (outer, half) = (piece.bounds(), piece.split()[random.below(2)].clone());
            let ((low, high), corners) = (half.bounds(), half.corners());
            assert!(outer.0 <= low && high <= outer.1);
            for local in samples::<N>(SHAPES[N], 2).map(exact) {
                let along =
                    |i: usize| (0..N).map(|j| &local[j] * (&corners[j + 1][i] - &corners[0][i])).sum::<BigRational>();
                let value = p.evaluate(from_fn(|i| &corners[0][i] + along(i)));
                assert!(low <= value && value <= high);
                assert_eq!(half.evaluate(local), value);
            }
            piece = half;
        }
        bad_argument(Bernstein::with_degree(&p, 256), "the Bernstein degree is 256");
    }
    let random = &mut Random(2);
    (1..=5).for_each(|order| [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(order, random)));
}

#[test]
fn bernstein_forms_on_every_shape_keep_the_values_when_they_are_split() {
    use curvgrid::Shape;
    fn check<const N: usize>(shape: Shape, random: &mut Random) {
        let p = crate::common::member::<N>(shape, 3, random);
        let mut piece = Bernstein::on(shape, &p).unwrap();
        assert_eq!((piece.degree(), piece.to_polynomial()), (3, p.clone()));
        for step in 0..5 {
            let (corners, (low, high)) = (piece.corners(), piece.bounds());
            let mean = std::array::from_fn(|axis| {
                corners.iter().map(|corner| &corner[axis]).sum::<BigRational>() / ratio(corners.len() as i64, 1)
            });
            let whole = Bernstein::on(shape, &p).unwrap();
            let centre = std::array::from_fn(|axis| {
                whole.corners().iter().map(|corner| &corner[axis]).sum::<BigRational>() / ratio(corners.len() as i64, 1)
            });
            let value = p.evaluate(mean);
            assert!(piece.evaluate(centre) == value && low <= value && value <= high);
            piece = piece.split()[step % 2].clone();
        }
    }
    for_all_shapes!(check(&mut Random(3)));
}

#[test]
fn exact_sums_are_the_rounded_true_sum_in_any_order() {
    let random = &mut Random(3);
    for spread in [0, 40, 1020] {
        let mut terms: Vec<f64> = (0..60)
            .map(|_| random.signed() * 2_f64.powi(random.below(2 * spread + 1) as i32 - spread as i32))
            .collect();
        terms.extend([5e-324, -terms[0], f64::MAX, -f64::MAX]);
        let truth = terms.iter().map(|x| x.to_rational().unwrap()).sum::<BigRational>().approximate();
        random.shuffle(&mut terms);
        let parts: Vec<ExactSum> = terms.chunks(7).map(|chunk| chunk.iter().copied().sum()).collect();
        assert_eq!(parts.iter().sum::<ExactSum>().value(), truth);
    }
    let value = |terms: &[f64]| terms.iter().copied().sum::<ExactSum>().value();
    assert_eq!(value(&[f64::MAX, f64::MAX]), f64::INFINITY);
    assert_eq!(
        (value(&[]), value(&[5e-324, 5e-324]), value(&[1.0, f64::NEG_INFINITY])),
        (0.0, 1e-323, f64::NEG_INFINITY)
    );
    assert!(value(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    let mut doubled: ExactSum = [0.1].into_iter().sum();
    (0..50).for_each(|_| doubled += doubled);
    assert_eq!(doubled.value(), 0.1 * 2_f64.powi(50));
}

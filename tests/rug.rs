//! GMP rationals and MPFR floats as scalars.

#[path = "support/cells.rs"]
mod cells;

use cells::{Random, exact};
use curvgrid::poly::Polynomial;
use curvgrid::quadrature::Rule;
use curvgrid::rug::Rational;
use curvgrid::{BigRational, Field, Geometry, Mpfr, Shape};

type Wide = Mpfr<300>;

#[test]
fn gmp_rationals_agree_with_the_portable_ones() {
    let cell: Geometry<3, 3> = Random(1).warped(Shape::Tetrahedron, 3, 0.1);
    let (portable, gmp) = (cell.convert::<BigRational>().unwrap(), cell.convert::<Rational>().unwrap());
    let point = exact([0.1, 0.2, 0.3]);
    let determinant = gmp.jacobian_determinant(point.each_ref().map(Rational::from_rational));
    assert_eq!(determinant.to_rational(), Some(portable.jacobian_determinant(point)));
    assert_eq!(gmp.volume().to_string(), portable.volume().to_string());
    assert_eq!(gmp.map_polynomial().jacobian().determinant().integrate_simplex(), gmp.volume());
}

#[test]
fn mpfr_rules_and_cells_have_their_full_precision() {
    let small = |error: Wide| error.approximate().abs() < 1e-85;
    let monomial = Polynomial::monomial([7, 3, 5], Wide::from_int(1));
    let sum = Rule::<3, Wide>::duffy(Shape::Tetrahedron, 15).unwrap().integrate(|point| monomial.evaluate(point));
    assert!(small(sum / monomial.integrate_simplex() - Wide::from_int(1)));

    let half = Wide::from_int(-1) / Wide::from_int(2);
    let pi = Wide::from(curvgrid::rug::Float::with_val(300, curvgrid::rug::float::Constant::Pi));
    assert!(small(Rule::gauss_jacobi(41, half.clone(), half).unwrap().integrate(|[x]| x * Wide::from_int(2)) - pi));

    let parabola = Geometry::<1, 2, Wide>::interpolate(Shape::Line, 3, |[u]| [u.clone(), u.clone() * u]).unwrap();
    let element = parabola.integration_element([Wide::from_int(2) / Wide::from_int(3)]);
    assert!(small(element - Wide::from_int(5) / Wide::from_int(3)));
}

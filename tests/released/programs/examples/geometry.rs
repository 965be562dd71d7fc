//! One curved cell with no mesh, in `f64` and exactly.

use curvgrid::poly::Polynomial;
use curvgrid::{BigRational, Field, Geometry, Shape};

fn main() -> curvgrid::Result<()> {
    let cell =
        Geometry::<3, 3>::interpolate(Shape::Tetrahedron, 2, |[u, v, w]| [u + v * v, v + u * w, w + 0.5 * u * u])?;
    let (global, jacobian) = cell.global_and_jacobian([0.25, 0.25, 0.5]);
    println!("x = {global:?}, J = {jacobian:?}");
    println!("{:?}, with a det J ratio in {:?}", cell.validity(), cell.jacobian_ratio());

    // That point lies on a face, and is found; one a hair further out is proven to be outside.
    let normal = cell.unit_outer_normal(3, [0.25, 0.25, 0.5])?;
    assert!(cell.local(global)?.is_some());
    assert!(cell.local([0, 1, 2].map(|i| global[i] + 1e-8 * normal[i]))?.is_none());

    let exact: Geometry<3, 3, BigRational> = cell.convert()?;
    let [x, _, _] = Polynomial::variables();
    let moment = exact.integrate_polynomial(&x.compose(&exact.map_polynomial()))?;
    println!("det J = {}, volume = {}, first moment = {moment}", exact.determinant_polynomial(), exact.volume());
    assert!((exact.volume().approximate() - cell.volume()).abs() < 1e-15);
    Ok(())
}

//! One curved cell, or a batch of them: maps, inversion, validity and integrals.
//!
//! A cell is the image of a reference cell under `x(r) = Σ Lₐ(r) xₐ`, the Lagrange interpolant of its nodes. Its
//! Jacobian is `J[i][j] = ∂xᵢ/∂rⱼ`. [`Geometry`] is one cell over any scalar; [`Batch`] runs many `f64` cells through
//! vector instructions and threads.
//!
//! `r` are the *local* coordinates and `x` the *global* ones. A cell has *full dimension* if it has as many dimensions
//! as its space, which the code calls the `world`. Otherwise it is a point, a curve or a surface *in a larger space*.

mod batch;
mod cell;
mod exact;
mod hull;
mod incomplete;
mod integrals;
mod inverse;
mod kernel;
mod map;
mod matrix;
mod measure;
mod normals;
mod panel;
mod piece;
mod points;
mod spare;
mod symbolic;
mod validity;

pub use batch::Batch;
pub(crate) use batch::{Cells, Work, fill_lane, fill_lane_from};
pub use cell::Geometry;
pub(crate) use hull::{Hull, Plane, Screen, enclosure};
pub use inverse::{Closest, Inverse};
pub(crate) use inverse::{DEFAULT_TOLERANCE, Lockstep, Solver, check_point, check_tolerance};
pub(crate) use kernel::point::Kernels;
pub(crate) use map::Map;
pub use panel::{Contact, Panel, PanelPoint};
pub use validity::Validity;

#[cfg(test)]
mod tests {
    use super::{Batch, Geometry};
    use crate::Shape;
    use crate::support::simd::FORCE_PORTABLE;
    use ndarray::{Array3, Array4, ArrayView2, Axis, arr2};

    #[test]
    fn the_portable_kernels_agree_with_those_for_this_processor() {
        let shapes = [Shape::Tetrahedron, Shape::Pyramid, Shape::Prism, Shape::Hexahedron];
        for (shape, order) in shapes.into_iter().flat_map(|shape| [1, 2, 5, 7].map(|order| (shape, order))) {
            let map = |[u, v, w]: [f64; 3]| [u + 0.2 * (3.0 * v).sin(), v + 0.3 * w * u, w + 0.1 * (u + v).exp()];
            let cell = Geometry::<3, 3>::interpolate(shape, order, map).unwrap();
            let (nodes, local) =
                (ArrayView2::from(cell.nodes()).insert_axis(Axis(0)), arr2(&[[0.1, 0.2, 0.3], [0.0, 0.7, 0.3]]));
            let batch = Batch::<3, 3>::new(shape, order, nodes).unwrap();
            let [native, portable] = [false, true].map(|portable| {
                FORCE_PORTABLE.set(portable);
                let (mut x, mut j, mut fixed) = (local.clone(), Array3::zeros((2, 3, 3)), Array4::zeros((1, 2, 3, 3)));
                cell.global_and_jacobian_batch(local.view(), x.view_mut(), j.view_mut()).unwrap();
                batch.jacobians(local.view(), fixed.view_mut()).unwrap();
                assert!(cell.validity().is_valid());
                let single = cell.local(cell.global([0.1, 0.2, 0.3])).unwrap().unwrap();
                x.into_iter().chain(j).chain(fixed).chain(single).chain(batch.measures()).collect::<Vec<f64>>()
            });
            assert!(native.iter().zip(&portable).all(|(a, b)| (a - b).abs() < 1e-13), "{native:?} and {portable:?}");
        }
    }
}

//! Calls for many points or many cells, for every shape, against the calls for one.

use crate::cells::{Random, is_simplex, placed, shapes};
use crate::common::{close, sits_out, with_threads};
use crate::errors::bad_argument;
use curvgrid::geometry::Batch;
use curvgrid::quadrature::{Rule, Tolerance};
use curvgrid::{BigRational, ErrorKind, Field, Geometry, Shape};
use ndarray::{Array2, Array3, Array4, arr2, s};

fn stack<const D: usize, const W: usize>(cells: &[Geometry<D, W>]) -> Array3<f64> {
    Array3::from_shape_fn((cells.len(), cells[0].nodes().len(), W), |(cell, node, i)| cells[cell].nodes()[node][i])
}

fn points<const D: usize>(shape: Shape, count: usize, random: &mut Random) -> (Vec<[f64; D]>, Array2<f64>) {
    let points: Vec<[f64; D]> = (0..count).map(|_| random.anywhere_in(shape)).collect();
    let array = arr2(&points);
    (points, array)
}

#[test]
fn many_points_give_the_bits_of_single_calls() {
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, count: usize, random: &mut Random) {
        if shape == Shape::Pyramid && order > 10 {
            return;
        }
        let (cell, (list, local)) = (random.warped::<D, W>(shape, order, 0.2), points::<D>(shape, count, random));
        let (mut x, mut alone, mut j) =
            (Array2::zeros((count, W)), Array2::zeros((W, count)), Array3::zeros((count, W, D)));
        cell.global_and_jacobian_batch(local.view(), x.view_mut(), j.view_mut()).unwrap();
        cell.global_batch(local.view(), alone.view_mut().reversed_axes()).unwrap();
        assert_eq!(alone.t(), x);
        for (at, &r) in list.iter().enumerate() {
            assert_eq!(x.row(at).to_vec(), cell.global(r));
            assert_eq!(j.slice(s![at, .., ..]), arr2(&cell.jacobian(r)));
        }
    }
    let random = &mut Random(1);
    for (order, count) in [(1, 0), (1, 3), (2, 9001), (3, 65), (4, 5), (5, 130), (6, 7), (10, 9), (11, 2)] {
        for_all_cells!(check(order, count, random));
    }
}

#[test]
fn many_cells_agree_with_the_scalar_path() {
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, random: &mut Random) {
        if order > 5 && sits_out(shape, order, 3) {
            return;
        }
        let count = 1 + random.below(9);
        let cells: Vec<Geometry<D, W>> =
            (0..count).map(|way| placed(&random.warped(shape, order, 0.05), way % 3, random)).collect();
        let (nodes, (list, local)) = (stack(&cells), points::<D>(shape, 1 + random.below(11), random));
        let batch = Batch::<D, W>::new(shape, order, nodes.view()).unwrap();
        let n = list.len();
        let (mut x, mut j, mut mu) =
            (Array3::zeros((count, n, W)), Array4::zeros((count, n, W, D)), Array2::zeros((count, n)));
        batch.globals(local.view(), x.view_mut()).unwrap();
        batch.jacobians(local.view(), j.view_mut()).unwrap();
        batch.integration_elements(local.view(), mu.view_mut()).unwrap();
        let (measures, verdicts, accuracy) =
            (batch.measures(), batch.validities(), if order <= 5 { 1e-14 } else { 1e-12 });
        for (c, cell) in cells.iter().enumerate() {
            assert_eq!((batch.geometry(c).as_ref(), verdicts[c]), (Some(cell), cell.validity()));
            close(&[measures[c] / cell.measure(Tolerance::relative(1e-12)).unwrap()], &[1.0], 1e-11);
            for (p, &r) in list.iter().enumerate() {
                let rounding = f64::EPSILON * cell.nodes()[0][0].abs();
                close(&x.slice(s![c, p, ..]).to_vec(), &cell.global(r), accuracy * cell.size() + 2.0 * rounding);
                let jacobian: Vec<f64> = j.slice(s![c, p, .., ..]).iter().copied().collect();
                close(&jacobian, cell.jacobian(r).as_flattened(), 20.0 * accuracy * cell.size());
                close(&[mu[[c, p]] / cell.integration_element(r)], &[1.0], 100.0 * accuracy);
            }
        }
    }
    let random = &mut Random(2);
    for order in 1..=10 {
        for_all_cells!(check(order, random));
    }
}

#[test]
fn determinants_and_volumes_agree_with_the_exact_path() {
    let random = &mut Random(3);
    let highest = |shape| if is_simplex(shape) { 6 } else { 3 };
    for (&shape, order) in shapes(3).iter().flat_map(|shape| (1..=highest(*shape)).map(move |order| (shape, order))) {
        let cells: Vec<Geometry<3, 3>> = (0..5).map(|_| random.warped(shape, order, 0.6)).collect();
        let exact: Vec<_> = cells.iter().map(|cell| cell.convert::<BigRational>().unwrap()).collect();
        let (nodes, local, mut out) = (stack(&cells), arr2(&[[0.125, 0.5, 0.25]]), Array2::zeros((5, 1)));
        let batch = Batch::<3, 3>::new(shape, order, nodes.view()).unwrap();
        batch.jacobian_determinants(local.view(), out.view_mut()).unwrap();
        let at = || crate::cells::exact([0.125, 0.5, 0.25]);
        close(
            &out.column(0).to_vec(),
            &exact.iter().map(|cell| cell.jacobian_determinant(at()).approximate()).collect::<Vec<_>>(),
            1e-13,
        );
        assert_eq!(batch.exact_volume(), exact.iter().map(Geometry::volume).sum());
    }
}

#[test]
fn a_cells_result_does_not_depend_on_its_lane_or_thread() {
    shapes(3).iter().for_each(|&shape| compare_lanes_and_threads(shape));
}

fn compare_lanes_and_threads(shape: Shape) {
    let random = &mut Random(4);
    let mut cells: Vec<Geometry<3, 3>> =
        (0..if is_simplex(shape) { 701 } else { 201 }).map(|_| random.warped(shape, 3, 0.2)).collect();
    let local = points::<3>(shape, 7, random).1;
    let results = |cells: &[Geometry<3, 3>]| {
        let (nodes, mut out) = (stack(cells), Array2::zeros((cells.len(), 7)));
        let batch = Batch::<3, 3>::new(shape, 3, nodes.view()).unwrap();
        batch.jacobian_determinants(local.view(), out.view_mut()).unwrap();
        out.rows().into_iter().map(|row| row.to_vec()).zip(batch.measures()).zip(batch.validities()).collect::<Vec<_>>()
    };
    let forward = with_threads(1, || results(&cells));
    assert!(forward.iter().zip(&cells).all(|(result, cell)| result.0.1 == cell.volume()));
    cells.reverse();
    assert!(with_threads(3, || results(&cells[2..])).iter().eq(forward.iter().rev().skip(2)));
}

#[test]
fn a_tensor_rule_in_any_order_gives_the_bits_of_its_points_one_by_one() {
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        let cells: Vec<Geometry<D, D>> = (0..5).map(|_| random.warped(shape, order, 0.1)).collect();
        let (nodes, rule) = (stack(&cells), Rule::<D>::duffy(shape, if order == 2 { 21 } else { 5 }).unwrap());
        let batch = Batch::<D, D>::new(shape, order, nodes.view()).unwrap();
        let jacobians = |points: &[[f64; D]]| {
            let mut out = Array4::zeros((5, points.len(), D, D));
            batch.jacobians(arr2(points).view(), out.view_mut()).unwrap();
            out
        };
        let mut points = rule.points().to_vec();
        for _ in 0..2 {
            let together = jacobians(&points);
            for at in (0..points.len()).rev().step_by(points.len() / 20 + 1) {
                assert_eq!(together.slice(s![.., at..=at, .., ..]), jacobians(&points[at..=at]));
            }
            random.shuffle(&mut points);
        }
    }
    let random = &mut Random(5);
    for order in [1, 2, 6] {
        for_all_shapes!(check(order, random));
    }
}

#[test]
fn batches_refuse_arrays_that_do_not_fit() {
    let (coordinates, kind) =
        (arr2(&[[0.0], [1.0]]), |result: curvgrid::Result<Batch<1, 1>>| result.unwrap_err().kind());
    let (good, beyond, nan) = (arr2(&[[0, 1]]), arr2(&[[0, 2]]), arr2(&[[0.0], [f64::NAN]]));
    assert_eq!(kind(Batch::indexed(Shape::Line, 1, coordinates.view(), beyond.view())), ErrorKind::InvalidArgument);
    assert_eq!(kind(Batch::indexed(Shape::Line, 2, coordinates.view(), good.view())), ErrorKind::InvalidArgument);
    assert_eq!(kind(Batch::indexed(Shape::Line, 1, nan.view(), good.view())), ErrorKind::NotFinite);
    let batch = Batch::<1, 1>::indexed(Shape::Line, 1, coordinates.view(), good.view()).unwrap();
    bad_argument(
        batch.jacobian_determinants(coordinates.view(), Array2::zeros((2, 1)).view_mut()),
        "has the shape [2, 1], but must have [1, 2]",
    );
    assert!(batch.jacobian_determinants(Array2::zeros((0, 1)).view(), Array2::zeros((1, 0)).view_mut()).is_ok());
    assert!(batch.geometry(1).is_none());
}

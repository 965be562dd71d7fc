use crate::cells::{Random, distance, reach};
use crate::common::{close, read, with_threads};
use crate::errors::bad_argument;
use crate::meshes::{Lists, warp, warp_in};
use curvgrid::{ErrorKind, Grid};
use ndarray::arr2;
use std::array::from_fn;

#[test]
fn no_point_of_a_warped_mesh_is_missed_at_any_scale_or_offset() {
    let random = &mut Random(1);
    for (scale, offset) in [(1.0, 0.0), (1e-9, 0.0), (1.0, 1e6)] {
        let grid: Grid<3, 3> =
            Lists::cube(3, 3, &[4], |x| warp(x).map(|x| scale * x + offset), random).scrambled(random).grid();
        assert!(grid.check().is_clean() && grid.quality().jacobian_ratio.min < 0.5);
        let cells: Vec<_> = grid.cells().map(|cell| cell.geometry()).collect();
        let sources: Vec<usize> = (0..100_000).map(|_| random.below(cells.len())).collect();
        let points: Vec<[f64; 3]> = sources.iter().map(|&cell| cells[cell].global(random.anywhere())).collect();
        for ((found, point), source) in
            grid.locator().locate_batch(arr2(&points).view()).unwrap().into_iter().zip(points).zip(sources)
        {
            let found = found.unwrap_or_else(|| panic!("{point:?} is missed"));
            let cell = &cells[found.cell.index()];
            assert!(
                distance(&cell.global(found.local), &point) <= reach(cell)
                    && found.cell.tag() <= grid.cell(source).unwrap().tag()
            );
        }
    }
}

#[test]
fn no_point_on_the_border_of_a_nearly_straight_mesh_is_missed() {
    let random = &mut Random(3);
    for (order, bulge) in [(4, 0.0), (4, 3e-12), (5, 1e-12), (5, 1e-9), (7, 1e-13)] {
        let bent = |x: [f64; 3]| from_fn(|axis| x[axis] + bulge * (9.0 * (x[0] + x[1] + x[2] - x[axis])).sin());
        let grid: Grid<3, 3> = Lists::cube(3, 1, &[order], bent, random).grid();
        let locator = grid.locator_with_tolerance(0.0).unwrap();
        for cell in grid.cells().map(|cell| cell.geometry()) {
            for point in (0..100).map(|_| cell.global(random.anywhere())) {
                assert!(locator.locate(point).unwrap().is_some(), "{point:?} is missed at order {order}");
            }
        }
    }
}

#[test]
fn location_and_the_nearest_point_agree_with_a_search_of_all_cells() {
    fn check<const D: usize, const W: usize>(tolerance: f64, random: &mut Random) {
        let grid: Grid<D, W> = Lists::cube(D, [0, 20, 4, 2][D], &[3], warp_in(W), random).scrambled(random).grid();
        let mut cells: Vec<_> = grid.cells().map(|cell| (cell.tag(), cell.geometry().cached())).collect();
        cells.sort_by_key(|cell| cell.0);
        let locator = grid.locator_with_tolerance(tolerance).unwrap();
        for spread in [0.0, 0.003, 0.4].into_iter().cycle().take(30) {
            let point =
                cells[random.below(cells.len())].1.global(random.anywhere()).map(|x| x + spread * random.signed());
            let within = |tolerance| {
                cells.iter().find_map(|(tag, cell)| {
                    Some((*tag, cell.inverse().with_tolerance(tolerance).local(point).unwrap()?))
                })
            };
            let expected = within(1e-10).or_else(|| within(tolerance));
            assert_eq!(locator.locate(point).unwrap().map(|found| (found.cell.tag(), found.local)), expected);
            let least = cells
                .iter()
                .map(|(_, cell)| cell.inverse().closest(point).unwrap().distance)
                .fold(f64::INFINITY, f64::min);
            let curvgrid::grid::Nearest { location: found, distance, .. } = locator.nearest(point).unwrap().unwrap();
            assert_eq!(distance, if within(1e-10).is_some() { 0.0 } else { least });
            close(&[crate::cells::distance(&found.cell.geometry().global(found.local), &point)], &[least], 1e-14);
        }
    }
    for tolerance in [1e-10, 0.02] {
        for_all_dimensions!(check(tolerance, &mut Random(2)));
    }
}

#[test]
fn a_batch_gives_each_point_the_answer_that_it_gets_alone() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        let grid: Grid<D, W> = crate::functions::mixed::<D, W>(2, &[2, 3], random).scrambled(random).grid();
        let cells: Vec<_> = grid.cells().map(|cell| cell.geometry()).collect();
        let mut point = |spread: f64| {
            let cell = &cells[random.below(cells.len())];
            cell.global(random.anywhere_in(cell.shape())).map(|x| x + spread * random.signed())
        };
        let points: Vec<[f64; W]> =
            (0..if D == 3 { 900 } else { 2500 }).map(|at| point([0.0, 0.0, 0.01][at % 3])).collect();
        let locator = grid.locator_with_tolerance(0.01).unwrap();
        let alone: Vec<_> = points.iter().map(|&point| locator.locate(point).unwrap()).collect();
        assert!(alone.iter().step_by(3).all(Option::is_some));
        assert_eq!(locator.locate_batch(arr2(&points).view()).unwrap(), alone);
    }
    for_all_dimensions!(check(&mut Random(4)));
}

#[test]
fn batches_do_not_depend_on_the_threads_and_wild_input_is_an_error() {
    let (grid, random) = (read::<3, 3>("meshes/layers.msh"), &mut Random(3));
    let points = arr2(&(0..9000).map(|_| from_fn(|_| random.signed())).collect::<Vec<[f64; 3]>>());
    let found = |threads| with_threads(threads, || grid.locator().locate_batch(points.view()).unwrap());
    assert_eq!(found(1), found(3));
    close(&[found(1).iter().flatten().count() as f64 / 9000.0], &[std::f64::consts::PI / 6.0], 0.03);
    let mut wild = points.clone();
    (wild[[8000, 0]], wild[[20, 1]], wild[[4000, 2]]) = (f64::NAN, f64::INFINITY, f64::NEG_INFINITY);
    let first = grid.locator().locate(from_fn(|i| wild[[20, i]])).unwrap_err();
    assert_eq!(with_threads(3, || grid.locator().locate_batch(wild.view()).unwrap_err()), first);
    assert_eq!(grid.locator().locate([f64::NAN, 0.0, 0.0]).unwrap_err().kind(), ErrorKind::NotFinite);
    assert_eq!(grid.locator().locate([1e308; 3]), Ok(None));
    bad_argument(grid.locator_with_tolerance(-1.0), "must be finite and not negative, not -1");
    bad_argument(grid.locator().locate_batch(points.t()), "`points` has the shape [3, ");
}

//! Functions in VTK files: read back here, and evaluated by VTK itself in `scripts/check_vtk.py`.

use crate::cells::{Random, shapes, variables};
use crate::common::{close, scratch};
use crate::distributed::spread;
use crate::functions::{mixed, position, smooth};
use crate::meshes::{Lists, warp};
use crate::vtk::Cases;
use curvgrid::dist::{Communicator, Options};
use curvgrid::grid::{Function, Location, NodeLayout};
use curvgrid::io::{self, ReadOptions, vtk::Vtk};
use curvgrid::{ErrorKind, Grid};
use ndarray::Array2;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::Path;

/// With random values, so that it jumps wherever it may, and no lower order holds it.
fn rough<const D: usize>(grid: &Grid<D, 3>, layout: NodeLayout) -> Function<D, 3> {
    let (nodes, mut random) = (grid.node_numbering(layout).unwrap(), Random(3));
    Function::new(&nodes, Array2::from_shape_simple_fn((nodes.len(), 2), || random.signed()).view()).unwrap()
}

/// A point in each cell.
fn points<const D: usize>(grid: &Grid<D, 3>) -> Vec<Option<Location<'_, D, 3>>> {
    let mut random = Random(4);
    grid.cells().map(|cell| Some(Location::new(cell, random.on_subentity_of(cell.shape(), D)))).collect()
}

/// The file's field `u` is the function. Returns its layout.
#[track_caller]
fn expect_in_file<const D: usize>(path: &Path, function: &Function<D, 3>, grid: &Grid<D, 3>) -> NodeLayout {
    let read: Grid<D, 3> = io::read_with(path, &ReadOptions::new().fields()).unwrap().into_grid().unwrap();
    assert_eq!((read.warnings(), read.count(D - 1)), (&[][..], grid.count(D - 1)));
    let (points, by_tag): (_, BTreeMap<u64, _>) = (points(grid), read.cells().map(|cell| (cell.tag(), cell)).collect());
    let twin = |point: Location<'_, D, 3>| Location::new(by_tag[&point.cell.tag()], point.local);
    let (twins, field): (Vec<_>, _) = (points.iter().map(|at| at.map(twin)).collect(), read.field("u", None).unwrap());
    let (found, expected) = (field.values_at(&twins).unwrap(), function.values_at(&points).unwrap());
    close(found.as_slice().unwrap(), expected.as_slice().unwrap(), 1e-12);
    twins.iter().zip(&points).for_each(|(twin, point)| close(&position(twin), &position(point), 1e-13));
    field.numbering().layout()
}

#[test]
fn a_function_of_any_layout_is_in_the_file_exactly() {
    fn check<const D: usize>(orders: &[usize], cases: &mut Cases) {
        let grid: Grid<D, 3> = mixed::<D, 3>(2, orders, &mut Random(2)).grid();
        let continuous = [1, 2, 3].map(NodeLayout::continuous);
        for layout in continuous.into_iter().chain([0, 1, 3].map(NodeLayout::by_cell)) {
            let (function, points) = (rough(&grid, layout), points(&grid));
            let values = function.values_at(&points).unwrap();
            let sample = |(at, Location { cell, local, .. }): (usize, &Location<'_, D, 3>)| {
                json!([at, variables(cell.shape(), *local).to_vec(), values.row(at).to_vec()])
            };
            let expected = json!({"function": points.iter().flatten().enumerate().map(sample).collect::<Value>()});
            let name = format!("{D}-{orders:?}-{}-{}", layout.is_continuous(), layout.order());
            cases.in_all_forms(&name, &expected, |encoding, path| {
                let writer = Vtk::new(&grid).entities([grid.subset(D, |_| true), grid.domain_boundary(D - 1)]);
                writer.function("u", &function).encoding(encoding).write(path).unwrap();
                let read = expect_in_file(path, &function, &grid);
                if orders.len() == 1 {
                    assert_eq!(read.is_continuous(), layout.is_continuous() && layout.order() <= orders[0]);
                }
            });
        }
    }
    let mut cases = Cases::new("functions");
    for orders in [&[1][..], &[2], &[1, 2]] {
        [check::<1>, check::<2>].iter().for_each(|check| check(orders, &mut cases));
    }
    [[1], [2]].iter().for_each(|orders| check::<3>(orders, &mut cases));
    cases.finish();
}

#[test]
fn a_lower_order_for_samples_does_not_coarsen_a_function() {
    let grid: Grid<2, 3> = mixed::<2, 3>(2, &[1], &mut Random(2)).grid();
    let (function, path) = (rough(&grid, NodeLayout::continuous(4)), scratch("vtk-function-order").join("u.vtu"));
    Vtk::new(&grid).function("u", &function).sample_order(2).write(&path).unwrap();
    assert_eq!(expect_in_file(&path, &function, &grid).order(), 4);
    Vtk::new(&grid).sample_order(5).function("u", &function).write(&path).unwrap();
    assert_eq!(expect_in_file(&path, &function, &grid).order(), 5);

    let other: Grid<2, 3> = mixed::<2, 3>(3, &[1], &mut Random(2)).grid();
    let error = Vtk::new(&other).function("u", &function).write(&path).unwrap_err();
    assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains("another grid"));
}

#[test]
fn a_function_comes_back_from_many_ranks() {
    let (lists, folder) = (Lists::blocks(shapes(3), 2, &[2], warp, &mut Random(2)), scratch("vtk-function-ranks"));
    let whole: Grid<3, 3> = lists.grid();
    for layout in [NodeLayout::continuous(2), NodeLayout::continuous(3), NodeLayout::by_cell(0)] {
        let function = Function::interpolate(&whole.node_numbering(layout).unwrap(), 2, smooth).unwrap();
        for path in ["u.vtu", "u.pvtu"].map(|name| folder.join(name)) {
            Communicator::on_threads(3, |comm| {
                let grid = spread::<3, 3>(comm, &lists, &Options::new()).unwrap();
                let part = Function::interpolate(&grid.node_numbering(layout).unwrap(), 2, smooth).unwrap();
                let with_ghosts = Vtk::new(grid.local()).entities([grid.local().subset(3, |_| true)]);
                grid.write_vtk(&with_ghosts.function("u", &part), &path).unwrap();
            });
            assert_eq!(expect_in_file(&path, &function, &whole).order(), layout.order());
        }
    }
}

#[test]
fn the_losses_are_what_does_not_come_back() {
    const UNWRITTEN: &str = "the groups of entities that are not written";
    fn with_facets(grid: &Grid<2, 2>) -> Vtk<'_, Grid<2, 2>> {
        Vtk::new(grid).entities([grid.subset(2, |_| true), grid.subset(1, |facet| facet.is_owned())])
    }
    let mut lists = Lists::blocks(shapes(2), 2, &[1], |x| x, &mut Random(2));
    let grid: Grid<2, 2> = lists.grid();
    assert_eq!(Vtk::new(&grid).losses(), [UNWRITTEN]);
    // The facets in the middle have a group too.
    assert_eq!(Vtk::new(&grid).entities([grid.subset(2, |_| true), grid.domain_boundary(1)]).losses(), [UNWRITTEN]);
    assert_eq!(with_facets(&grid).losses(), [""; 0]);
    Communicator::on_threads(3, |comm| {
        assert_eq!(with_facets(spread::<2, 2>(comm, &lists, &Options::new()).unwrap().local()).losses(), [""; 0]);
    });

    lists.elements[0].groups.push(20);
    let mut builder = lists.periodic(1).share(0, 1);
    builder.name_group(2, 20, "steel");
    let all = ["the periodicity", "the names of groups", "any but the lowest group of an element"];
    assert_eq!(with_facets(&builder.build().unwrap().into_grid().unwrap()).losses(), all);
}

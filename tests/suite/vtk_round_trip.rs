//! Our own VTK output gives the mesh back. That the node orders are VTK's is checked by `scripts/check_vtk.py`.

use crate::cells::{Random, shapes};
use crate::common::{close, scratch};
use crate::meshes::{Lists, warp};
use crate::vtk::FORMS;
use curvgrid::dist::{self, Communicator, Options};
use curvgrid::io::{self, vtk::Vtk};
use curvgrid::{Grid, Shape};
use std::collections::BTreeMap;

/// The same cells under the same tags, with the same neighbours. Cells and boundary facets have their lowest groups.
#[track_caller]
pub fn expect_same<const D: usize>(read: &Grid<D, 3>, original: &Grid<D, 3>) {
    assert_eq!(read.warnings(), [""; 0]);
    (0..=D).for_each(|dim| assert_eq!(read.count(dim), original.count(dim)));
    let by_tag: BTreeMap<u64, _> = read.cells().map(|cell| (cell.tag(), cell)).collect();
    for cell in original.cells() {
        let (twin, geometry) = (by_tag[&cell.tag()], cell.geometry());
        assert_eq!((twin.shape(), twin.order()), (cell.shape(), cell.order()));
        assert_eq!(twin.groups().first(), cell.groups().first());
        close(twin.geometry().nodes().as_flattened(), geometry.nodes().as_flattened(), 1e-13);
        for (facet, twin) in cell.subentities(D - 1).zip(twin.subentities(D - 1)) {
            assert_eq!(twin.facet_cells().count(), facet.facet_cells().count());
            if facet.facet_cells().count() == 1 {
                assert_eq!(twin.groups().first(), facet.groups().first());
            }
        }
    }
}

fn with_boundary<const D: usize>(grid: &Grid<D, 3>) -> Vtk<'_, Grid<D, 3>> {
    Vtk::new(grid).entities([grid.subset(D, |_| true), grid.domain_boundary(D - 1)])
}

fn mesh<const D: usize>(orders: &[usize]) -> Lists {
    let random = &mut Random(2);
    if D == 1 { Lists::cube(1, 6, orders, warp, random) } else { Lists::blocks(shapes(D), 2, orders, warp, random) }
}

#[test]
fn every_shape_and_order_comes_back_in_every_form() {
    fn check<const D: usize>(orders: &[usize]) {
        let (grid, folder) = (mesh::<D>(orders).grid::<D, 3>(), scratch("vtk-round-trip"));
        for (name, encoding) in FORMS {
            with_boundary(&grid).encoding(encoding).write(folder.join(name)).unwrap();
            let read = io::read(folder.join(name)).unwrap().into_grid().unwrap();
            expect_same(&read, &grid);
            if orders.len() == 1 {
                assert_eq!(read.coordinates().nrows(), grid.coordinates().nrows());
            }
        }
    }
    for orders in [&[1][..], &[2], &[3], &[5], &[1, 2, 4]] {
        [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(orders));
    }
}

#[test]
fn cells_with_points_of_their_own_are_joined_again() {
    let (grid, path) = (mesh::<3>(&[3]).grid::<3, 3>(), scratch("vtk-loose").join("loose.vtu"));
    with_boundary(&grid).cell_field("u", |cell| move |_| cell.tag() as f64).write(&path).unwrap();
    let read: Grid<3, 3> = io::read(&path).unwrap().into_grid().unwrap();
    expect_same(&read, &grid);
    assert_eq!(read.coordinates().nrows(), grid.coordinates().nrows());

    Vtk::new(&grid).subdivide(Some(2)).write(&path).unwrap();
    let pieces: Grid<3, 3> = io::read(&path).unwrap().into_grid().unwrap();
    assert_eq!(pieces.boundary().count(), 4 * grid.boundary().count());
    assert!(pieces.cells().map(|cell| cell.tag()).eq(1..=pieces.count(3) as u64));
    assert!(pieces.warnings()[0].contains("subdivided"));

    Vtk::new(&grid).explode(1e-6).write(&path).unwrap();
    let apart: Grid<3, 3> = io::read(&path).unwrap().into_grid().unwrap();
    assert_eq!(apart.boundary().count(), grid.cells().map(|cell| cell.shape().subentity_count(2)).sum::<usize>());
}

#[test]
fn the_output_of_many_ranks_comes_back_whole_and_without_ghosts() {
    let (lists, folder) = (mesh::<3>(&[3]), scratch("vtk-ranks"));
    let whole: Grid<3, 3> = lists.grid();
    for name in ["ranks.vtu", "ranks.pvtu", "ranks.vtk"] {
        let path = folder.join(name);
        let face_counts = Communicator::on_threads(3, |comm| {
            let grid = crate::distributed::spread::<3, 3>(comm, &lists, &Options::new()).unwrap();
            assert!(grid.cells().any(|cell| !cell.is_owned()));
            grid.write_vtk(&with_boundary(grid.local()), &path).unwrap();
            dist::read(comm, &path).unwrap().into_grid::<3, 3>().unwrap().global_count(2)
        });
        let read: Grid<3, 3> = io::read(&path).unwrap().into_grid().unwrap();
        expect_same(&read, &whole);
        assert_eq!(read.coordinates().nrows(), whole.coordinates().nrows());
        assert_eq!(face_counts, [whole.count(2) as u64; 3]);
    }
}

#[test]
fn entities_without_a_tag_get_one_of_their_own() {
    let (grid, path) = (mesh::<3>(&[2]).grid::<3, 3>(), scratch("vtk-edges").join("edges.vtu"));
    Vtk::new(&grid).entities([1, 0].map(|dim| grid.subset(dim, |_| true))).write(&path).unwrap();
    let wires = io::read(&path).unwrap();
    let tags: Vec<u64> = wires.elements(1).chain(wires.elements(0)).map(|element| element.tag()).collect();
    assert_eq!(tags, Vec::from_iter(1..=(grid.count(1) + grid.count(0)) as u64));
    assert!(wires.elements(1).all(|edge| edge.shape() == Shape::Line && edge.order() == 2));
}

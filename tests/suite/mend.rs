//! Mending. `scripts/check_mend.py` has Gmsh judge coarse meshes of curved bodies.

use crate::adapting::gentle_warp;
use crate::cells::{Random, distance, shapes};
use crate::common::{close, effort, read, with_threads};
use crate::distributed::{same_entities, spread};
use crate::meshes::{Element, Lists, MIDDLE};
use crate::successors::incomplete;
use curvgrid::adapt::{Mended, Mending};
use curvgrid::dist::{self, Communicator, Ghosts, Options};
use curvgrid::grid::{FieldStep, Function, NodeLayout};
use curvgrid::{Grid, Shape};
use std::collections::BTreeSet;

/// With one group of cells, and only those of facets that lie on the boundary.
fn undivided(mut lists: Lists, dim: usize) -> Lists {
    lists.elements.retain(|element| element.groups != [MIDDLE]);
    lists.elements.iter_mut().filter(|element| element.dim == dim).for_each(|cell| cell.groups = vec![1]);
    lists
}

/// The nodes of the lower elements.
fn held(lists: &Lists, dim: usize) -> BTreeSet<u64> {
    lists.elements.iter().filter(|element| element.dim < dim).flat_map(|element| element.nodes.clone()).collect()
}

/// Its other nodes move at random, ever further, until a quarter of the cells or more have a fault.
fn shaken<const D: usize, const W: usize>(lists: &Lists, random: &mut Random) -> Lists {
    let (held, seed) = (held(lists, D), random.bits());
    let shake = |reach: f64| {
        let (mut lists, random) = (lists.clone(), &mut Random(seed));
        let free = lists.nodes.iter_mut().filter(|node| !held.contains(&node.0));
        free.for_each(|(_, point)| point[..D].iter_mut().for_each(|x| *x += reach * random.signed()));
        lists
    };
    let is_tangled = |lists: &Lists| {
        let check = lists.grid::<D, W>().check();
        4 * (check.invalid_cells.len() + check.folded_facets.len() / 2) as u64 >= check.cells
    };
    (0..24).map(|step| shake(0.003 * 1.4_f64.powi(step))).find(is_tangled).unwrap()
}

/// The tags of the nodes that differ, and the longest way.
fn moves<const D: usize, const W: usize>(from: &Grid<D, W>, to: &Grid<D, W>) -> (BTreeSet<u64>, f64) {
    let way = |node: usize| distance(&from.coordinates().row(node).to_vec(), &to.coordinates().row(node).to_vec());
    let moved = (0..from.given_node_count()).filter(|&node| way(node) > 0.0);
    (moved.clone().map(|node| from.node_tags()[node]).collect(), moved.map(way).fold(0.0, f64::max))
}

fn mends_with_a_fixed_boundary<const D: usize, const W: usize>(valid: &Lists, random: &mut Random) -> Grid<D, W> {
    let tangled: Grid<D, W> = shaken::<D, W>(valid, random).grid();
    let (mended, report) = tangled.mend(&Mending::new()).unwrap();
    let what: BTreeSet<_> = tangled.cells().map(|cell| (cell.shape(), cell.order())).collect();
    assert!(report.check.is_clean() && report.check == mended.check(), "{what:?}: {:?}", report.check);
    assert_eq!(report.invalid_before, tangled.check().invalid_cells.len() as u64);
    let (moved, greatest) = moves(&tangled, &mended);
    assert!(moved.is_disjoint(&held(valid, D)) && report.greatest_boundary_move == 0.0);
    assert_eq!(report.moved_nodes, moved.len() as u64);
    close(&[report.greatest_move, mended.summary().volume], &[greatest, valid.grid::<D, W>().summary().volume], 1e-10);
    let ratios = [&tangled, &mended].map(|grid| grid.batch().jacobian_ratios());
    assert!(ratios[0].iter().zip(&ratios[1]).all(|(before, after)| before.0 > 0.0 || after.0 > 0.05), "{what:?}");
    mended
}

#[test]
fn shaken_meshes_of_every_shape_are_mended_with_the_boundary_fixed() {
    fn check<const D: usize>(shapes: &[Shape], orders: &[usize], random: &mut Random) {
        for &order in orders {
            let steps = [0, 10, 4, 2][D] + 2 * usize::from(order == 1);
            let lists = match shapes {
                [Shape::Line | Shape::Tetrahedron] => Lists::cube(D, steps, &[order], gentle_warp(D), random),
                _ => Lists::blocks(shapes, steps, &[order], gentle_warp(D), random),
            };
            mends_with_a_fixed_boundary::<D, D>(&undivided(lists, D), random);
        }
    }
    let (random, all) = (&mut Random(1), [1, 2, 3, 4, 5]);
    check::<1>(shapes(1), &all, random);
    check::<2>(shapes(2), &all, random);
    shapes(3).iter().for_each(|&shape| check::<3>(&[shape], &all[..if effort() > 1 { 5 } else { 2 }], random));
    check::<3>(shapes(3), &[3], random);
}

#[test]
fn interfaces_periodic_sides_incomplete_cells_and_planes_are_kept() {
    let random = &mut Random(2);
    let divided = Lists::cube(2, 6, &[2], gentle_warp(2), random).periodic(2);
    assert_eq!(mends_with_a_fixed_boundary::<2, 2>(&divided, random).summary().periodic_facet_pairs, 12);
    assert!(mends_with_a_fixed_boundary::<2, 3>(&divided, random).coordinates().column(2).iter().all(|&z| z == 0.0));
    let linear = Lists::cube(2, 6, &[1], gentle_warp(2), random);
    mends_with_a_fixed_boundary::<2, 3>(&linear, random);

    // Without their elements, the nodes between the two groups of cells stay all the same.
    let mut bare = shaken::<2, 2>(&divided, random);
    bare.elements.retain(|element| element.groups != [MIDDLE]);
    let (mended, report) = bare.grid::<2, 2>().mend(&Mending::new()).unwrap();
    assert!(report.check.is_clean() && moves(&bare.grid(), &mended).0.is_disjoint(&held(&divided, 2)));

    let serendipity = incomplete(undivided(Lists::blocks(shapes(3), 2, &[2], gentle_warp(3), random), 3));
    let mesh = mends_with_a_fixed_boundary::<3, 3>(&serendipity, random).to_mesh().unwrap();
    assert!(mesh.elements(3).all(|cell| cell.is_incomplete() == (cell.shape() != Shape::Tetrahedron)));
}

#[test]
fn only_the_nodes_near_a_fault_move() {
    let mut lists = undivided(Lists::cube(2, 20, &[2], |x| x, &mut Random(3)), 2);
    let valid: Grid<2, 2> = lists.grid();
    let (same, report) = valid.mend(&Mending::new().move_boundary().glue()).unwrap();
    assert_eq!((same.summary(), report.moved_nodes), (valid.summary(), 0));

    lists.nodes.iter_mut().find(|node| node.1 == [0.5, 0.5, 0.0]).unwrap().1[0] += 0.04;
    let (mended, report) = lists.grid::<2, 2>().mend(&Mending::new()).unwrap();
    let moved = moves(&lists.grid(), &mended).0;
    assert!(report.check.is_clean() && !moved.is_empty());
    assert!(lists.nodes.iter().all(|(tag, point)| !moved.contains(tag) || distance(point, &[0.5, 0.5, 0.0]) < 0.2));
}

#[test]
fn the_boundary_moves_only_if_it_may_and_stays_on_its_planes() {
    let folded: Grid<3, 3> = read("meshes/bad-plate.msh");
    let invalid = |report: &Mended<3, 3>| report.check.invalid_cells.iter().map(|at| at.cell).collect::<BTreeSet<_>>();
    let before: BTreeSet<u64> = folded.check().invalid_cells.iter().map(|at| at.cell).collect();
    let (_, fixed) = folded.mend(&Mending::new()).unwrap();
    assert!(!invalid(&fixed).is_empty() && invalid(&fixed).is_subset(&before) && fixed.greatest_boundary_move == 0.0);

    let (mended, report) = folded.mend(&Mending::new().move_boundary()).unwrap();
    assert!(report.check.is_strictly_clean() && report.greatest_boundary_move > 0.0);
    let volumes = [&folded, &mended, &folded.with_order(1).unwrap()].map(|grid| grid.summary().volume);
    assert!((volumes[1] - volumes[0]).abs() < 0.25 * (volumes[2] - volumes[0]).abs(), "{volumes:?}");
    let corner = |corner: curvgrid::grid::Entity<3, 3>| corner.geometry::<0>().unwrap().nodes()[0];
    assert!(folded.domain_boundary(0).iter().map(corner).eq(mended.domain_boundary(0).iter().map(corner)));
    for (before, after) in folded.coordinates().outer_iter().zip(mended.coordinates().outer_iter()) {
        let planes = [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0), (2, 0.0), (2, 1.0)];
        assert!(planes.iter().all(|&(axis, at)| before[axis] != at || (after[axis] - at).abs() < 1e-14));
    }
}

/// A strip that is periodic along x, in which a node of each periodic side has slid almost into a corner.
fn pinched_strip() -> Lists {
    let mut lists = undivided(Lists::cube(2, 4, &[2], |x| x, &mut Random(4)), 2).periodic(1);
    lists.nodes.iter_mut().filter(|(_, [x, y, _])| x % 1.0 == 0.0 && *y == 0.375).for_each(|node| node.1[1] = 0.48);
    lists
}

#[test]
fn periodic_sides_move_together() {
    let pinched: Grid<2, 2> = pinched_strip().grid();
    assert_eq!(pinched.mend(&Mending::new()).unwrap().1.check.invalid_cells.len(), 2);
    let (mended, report) = pinched.mend(&Mending::new().move_boundary()).unwrap();
    assert!(report.check.is_clean() && report.greatest_boundary_move > 0.04);
    let rebuilt: Grid<2, 2> = mended.to_mesh().unwrap().into_grid().unwrap();
    assert_eq!(rebuilt.summary().periodic_facet_pairs, 4);
    close(&[rebuilt.summary().volume], &[1.0], 1e-14);
}

#[test]
fn a_wild_boundary_is_mended_whenever_the_straight_mesh_is_valid() {
    let random = &mut Random(5);
    for order in [2, 3, 4] {
        let mut lists = Lists::blocks(shapes(2), 3, &[order], |x| x, random);
        let straight: Grid<2, 2> = lists.grid::<2, 2>().with_order(1).unwrap();
        let others = lists.nodes.iter_mut().filter(|node| !straight.node_tags().contains(&node.0));
        others.for_each(|(_, point)| point[..2].iter_mut().for_each(|x| *x += 0.4 * random.signed()));
        let (_, report) = lists.grid::<2, 2>().mend(&Mending::new().move_boundary()).unwrap();
        assert!(report.invalid_before > 5 && report.check.is_clean(), "{report:?}");
    }
}

/// Two cubes side by side that share no node. The second has so many steps.
fn two_parts(dim: usize, steps: usize) -> Lists {
    let mut lists = Lists::cube(dim, 2, &[2], |x| x, &mut Random(6));
    let other = Lists::cube(dim, steps, &[2], |[x, y, z]| [x + 1.0 + 1e-9, y, z], &mut Random(7));
    lists.nodes.extend(other.nodes.iter().map(|&(tag, point)| (tag + 10_000, point)));
    let shifted = |element: &Element| Element {
        tag: element.tag + 10_000,
        nodes: element.nodes.iter().map(|tag| tag + 10_000).collect(),
        ..element.clone()
    };
    lists.elements.extend(other.elements.iter().map(shifted));
    lists
}

#[test]
fn gluing_joins_the_sides_that_match() {
    let parts: Grid<3, 3> = two_parts(3, 2).grid();
    let (glued, report) = parts.mend(&Mending::new().glue()).unwrap();
    assert!(!parts.check().unglued_facets.is_empty() && report.check.is_strictly_clean());
    assert_eq!((report.glued_nodes, glued.summary().nodes, glued.summary().boundary_facets), (25, 225, 80));
    assert!(glued.cells().map(|cell| cell.tag()).eq(parts.cells().map(|cell| cell.tag())));
    assert_eq!(two_parts(1, 3).grid::<1, 1>().mend(&Mending::new().glue()).unwrap().1.glued_nodes, 1);
    assert!(!two_parts(2, 3).grid::<2, 2>().mend(&Mending::new().glue()).unwrap().1.check.unglued_facets.is_empty());
}

/// A band of triangles in random node orders, with or without half a twist.
fn band(is_twisted: bool, random: &mut Random) -> Lists {
    let point = |at: usize| {
        let (angle, side) = (std::f64::consts::TAU * (at / 2) as f64 / 12.0, 0.3 * [-1.0, 1.0][at % 2]);
        let (out, up) = if is_twisted { (angle / 2.0).sin_cos() } else { (0.0, 1.0) };
        [(1.0 + side * out) * angle.cos(), (1.0 + side * out) * angle.sin(), side * up]
    };
    let tag = |at: u64| 1 + if at < 24 { at } else { (at - 24) ^ u64::from(is_twisted) };
    let mut cells: Vec<Vec<u64>> = (0..24).map(|at| (at..at + 3).map(tag).collect()).collect();
    cells.iter_mut().for_each(|cell| random.shuffle(cell));
    Lists::straight(&(0..24).map(point).collect::<Vec<_>>(), &cells.iter().map(Vec::as_slice).collect::<Vec<_>>())
}

/// The surface of an octahedron far from the origin, whose faces all point inwards but one.
fn octahedron() -> Lists {
    let points =
        [[1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1]].map(|at| at.map(|x| f64::from(x + 9)));
    Lists::straight(
        &points,
        &[&[1, 2, 3], &[4, 2, 3], &[1, 5, 3], &[4, 3, 5], &[1, 2, 6], &[4, 6, 2], &[1, 6, 5], &[4, 5, 6]],
    )
}

#[test]
fn orienting_mirrors_cells_and_keeps_their_fields() {
    let (random, orient) = (&mut Random(8), Mending::new().orient());
    let whole = Lists::blocks(shapes(3), 2, &[3], gentle_warp(3), random);
    for lists in [whole.clone(), incomplete(whole)] {
        let grid: Grid<3, 3> = lists.grid();
        let (mut mesh, nodes) = (grid.to_mesh().unwrap(), grid.node_numbering(NodeLayout::by_cell(3)).unwrap());
        mesh.add_field(
            "x",
            FieldStep::new(0, 0.0),
            &Function::interpolate(&nodes, 3, |x, out| out.copy_from_slice(&x)).unwrap(),
        )
        .unwrap();
        let (oriented, report) = mesh.into_grid::<3, 3>().unwrap().mend(&orient).unwrap();
        assert_eq!((report.turned_cells, report.check.reversed_cells), (grid.check().reversed_cells, 0));
        assert!(report.turned_cells > 5 && report.check.is_strictly_clean());
        close(&oriented.batch().measures(), &grid.batch().measures(), 1e-15);
        let field = oriented.field("x", None).unwrap();
        close(field.values().as_slice().unwrap(), field.numbering().positions().as_slice().unwrap(), 1e-14);
    }

    let (closed, report) = octahedron().grid::<2, 3>().mend(&orient).unwrap();
    let points_outwards = |cell: curvgrid::grid::Cell<2, 3>| {
        let (nodes, j) = (cell.geometry().nodes().to_vec(), cell.geometry().jacobian([0.0; 2]));
        (0..3)
            .map(|i| {
                (nodes[0][i] - 9.0) * (j[(i + 1) % 3][0] * j[(i + 2) % 3][1] - j[(i + 2) % 3][0] * j[(i + 1) % 3][1])
            })
            .sum::<f64>()
            > 0.0
    };
    assert!(report.turned_cells == 7 && closed.cells().all(points_outwards));
    let (_, report) = band(false, random).grid::<2, 3>().mend(&orient).unwrap();
    assert!(report.check.is_strictly_clean() && (1..=12).contains(&report.turned_cells) && !report.is_one_sided);
    let (_, report) = band(true, random).grid::<2, 3>().mend(&orient).unwrap();
    assert!(report.is_one_sided && report.turned_cells == 0);
}

#[test]
fn the_result_is_the_same_on_any_ranks_and_threads() {
    fn check<const D: usize, const W: usize>(lists: &Lists) {
        let all = Mending::new().move_boundary().glue().orient();
        let (serial, expected) = with_threads(1, || lists.grid::<D, W>().mend(&all).unwrap());
        assert_eq!(with_threads(3, || lists.grid::<D, W>().mend(&all).unwrap().0.summary()), serial.summary());
        for (ranks, ghosts) in [(2, Ghosts::None), (5, Ghosts::Vertex)] {
            Communicator::on_threads(ranks, |comm| {
                let options =
                    Options::new().assign(|cell| Random(cell.global_index / 3).below(ranks.min(4))).ghosts(ghosts, 1);
                let grid: dist::Grid<D, W> = spread(comm, lists, &options).unwrap();
                let (mended, report) = grid.mend(&all).unwrap();
                assert_eq!((mended.summary(), &report), (serial.summary(), &expected));
                same_entities(&mended, &serial);
            });
        }
    }
    let random = &mut Random(9);
    check::<3, 3>(&shaken::<3, 3>(&Lists::blocks(shapes(3), 2, &[2], gentle_warp(3), random), random));
    check::<2, 2>(&shaken::<2, 2>(&Lists::cube(2, 8, &[1], gentle_warp(2), random), random));
    check::<2, 2>(&pinched_strip());
    check::<3, 3>(&two_parts(3, 2));
    [octahedron(), band(false, random), band(true, random)].iter().for_each(check::<2, 3>);
}

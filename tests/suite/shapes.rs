//! Grids of every shape, and of mixed shapes.

use crate::cells::{Random, distance, dot, reach, shapes};
use crate::common::{close, with_threads};
use crate::meshes::{Corner, Lists, MIDDLE, Mason, warp, warp_in};
use curvgrid::grid::{Cell, Entity, Intersection};
use curvgrid::lagrange::Lattice;
use curvgrid::quadrature::{Rule, Tolerance};
use curvgrid::{ErrorKind, Grid, Shape};
use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};

fn mixed<const D: usize, const W: usize>(steps: usize, orders: &[usize], random: &mut Random) -> Grid<D, W> {
    Lists::blocks(shapes(D), steps, orders, warp_in(W), random).scrambled(random).grid()
}

/// A cell of this shape with one facet on the plane z = 2, above or below it.
fn on_plane(shape: Shape, facet: Shape, is_above: bool) -> Vec<Corner> {
    let corners = (0..shape.corner_count()).map(|corner| shape.corner::<3, f64>(corner).unwrap().map(|x| x as usize));
    let lying = |[u, v, w]: Corner| match (shape, facet) {
        (Shape::Pyramid, Shape::Triangle) | (Shape::Prism, Shape::Quadrilateral) => [u, w, v],
        _ => [u, v, w],
    };
    corners.map(lying).map(|[x, y, z]| [x, y, if is_above { 2 + z } else { 2 - z }]).collect()
}

/// The nodes of a face in its own order, from a cell's nodes and the face's orientation in that cell.
fn nodes_by_orientation(cell: Cell<3, 3>, number: usize) -> Vec<u32> {
    let way = cell.orientation(2, number).unwrap();
    let on_face = Lattice::<3>::new(cell.shape(), cell.order()).unwrap().subentity_nodes(2, number).unwrap();
    let turned = Lattice::<2>::new(way.shape(), cell.order()).unwrap().permuted_nodes(way.symmetry()).unwrap();
    turned.into_iter().map(|place| cell.nodes()[on_face[place]]).collect()
}

#[test]
fn two_cells_agree_on_their_facet_in_every_rotation_and_reflection() {
    use Shape::*;
    let random = &mut Random(1);
    for (facet, solids) in [(Triangle, [Tetrahedron, Pyramid, Prism]), (Quadrilateral, [Pyramid, Prism, Hexahedron])] {
        for (below, above) in solids.into_iter().flat_map(|below| solids.map(|above| (below, above))) {
            let mut relative_turns = BTreeSet::new();
            let pairs = below.symmetries().flat_map(|first| above.symmetries().map(move |second| [first, second]));
            for symmetries in pairs {
                let mut mason = Mason::new(8, &[2], &warp);
                for ((shape, is_above), symmetry) in [(below, false), (above, true)].into_iter().zip(symmetries) {
                    let corners = on_plane(shape, facet, is_above);
                    mason.add(shape, &symmetry.iter().map(|&at| corners[at]).collect::<Vec<_>>(), 2, 1);
                }
                let grid: Grid<3, 3> = mason.finish().scrambled(random).grid();
                let shared = |cell| grid.cell(cell).unwrap().intersections().find(|side| !side.is_boundary()).unwrap();
                let (side, back, r) = (shared(0), shared(1), random.inside::<2>());
                assert_eq!((side.facet(), side.facet().shape()), (back.facet(), facet));
                let x = side.geometry().global(r);
                close(&side.inside().geometry().global(side.local_in_inside(r)), &x, 1e-14);
                close(&back.inside().geometry().global(side.local_in_outside(r).unwrap()), &x, 1e-14);
                let towards: [f64; 3] = from_fn(|i| back.inside().geometry().centre()[i] - x[i]);
                assert!(dot(&side.unit_outer_normal(r), &towards) > 0.0);
                assert_eq!(side.unit_outer_normal(r), back.unit_outer_normal(r).map(|n| -n));

                let [here, there] = [side, back].map(|side| (side.inside(), side.index_in_inside()));
                assert_eq!(nodes_by_orientation(here.0, here.1), nodes_by_orientation(there.0, there.1));
                let [here, there] = [here, there].map(|(cell, number)| cell.orientation(2, number).unwrap());
                // Going round a face the other way swaps the signs of all its little triangles.
                let corner = |at: usize| facet.corner::<2, f64>(here.symmetry()[at]).unwrap();
                let [a, b] = [1, 2].map(|at| [0, 1].map(|i| corner(at)[i] - corner(0)[i]));
                assert_eq!(here.is_reversed(), a[0] * b[1] < a[1] * b[0]);
                relative_turns.extend([here.symmetry(), there.symmetry()]);
            }
            assert_eq!(relative_turns.len(), facet.symmetries().len(), "{below} and {above}");
        }
    }
}

#[test]
fn entities_are_the_distinct_sets_of_corners_in_the_order_of_their_tags() {
    fn check<const D: usize>(grid: Grid<D, D>) {
        grid.verify().unwrap();
        let tags = |entity: Entity<D, D>| entity.subentities(0).map(|corner| corner.tag().unwrap()).collect::<Vec<_>>();
        for dim in 0..D {
            let mut cells_of = BTreeMap::<BTreeSet<u64>, Vec<usize>>::new();
            for cell in grid.cells() {
                let corners = tags(*cell);
                for (number, entity) in cell.subentities(dim).enumerate() {
                    let own = cell.shape().subentity_corners(dim, number).unwrap().iter().map(|&at| corners[at]);
                    assert_eq!(BTreeSet::from_iter(own), BTreeSet::from_iter(tags(entity)));
                    cells_of.entry(BTreeSet::from_iter(tags(entity))).or_default().push(cell.index());
                }
            }
            assert_eq!(grid.count(dim), cells_of.len());
            assert!(grid.entities(dim).map(tags).is_sorted());
            for facet in grid.entities(dim).filter(|_| dim + 1 == D) {
                let mut cells: Vec<usize> = facet.facet_cells().map(|cell| cell.index()).collect();
                cells.sort_unstable();
                assert_eq!(cells, cells_of[&BTreeSet::from_iter(tags(facet))]);
            }
        }
        assert_eq!((0..=D).map(|dim| grid.count(dim) as i64 * (1 - 2 * (dim as i64 % 2))).sum::<i64>(), 1);
    }
    let random = &mut Random(2);
    check(mixed::<2, 2>(5, &[1, 2, 3], random));
    check(mixed::<3, 3>(4, &[1, 2], random));
    check(Lists::blocks(&[Shape::Prism], 3, &[2], warp, random).grid::<3, 3>());
    // This one has several chunks of cells and several blocks of corners.
    check(with_threads(3, || mixed::<2, 2>(80, &[1], random)));
}

#[test]
fn the_divergence_theorem_holds_in_each_cell_of_a_mixed_mesh() {
    let grid: Grid<3, 3> = mixed(2, &[2], &mut Random(3));
    let field = |x: [f64; 3]| from_fn::<_, 3, _>(|i| x[i] * x[i] + x[(i + 1) % 3]);
    for cell in grid.cells() {
        let flux = |side: Intersection<3, 3>| {
            let (rule, facet) = (Rule::<2>::new(side.facet().shape(), 8).unwrap(), side.geometry());
            rule.integrate(|r| dot(&field(facet.global(r)), &side.scaled_outer_normal(r)))
        };
        let geometry = cell.geometry();
        let divergence = |r| 2.0 * geometry.global(r).iter().sum::<f64>() * geometry.integration_element(r);
        let inner = Rule::<3>::new(cell.shape(), 9).unwrap().integrate(divergence);
        close(&[cell.intersections().map(flux).sum()], &[inner], 1e-13);
    }
}

#[test]
fn a_mixed_cube_has_the_measures_and_groups_of_a_cube() {
    let grid: Grid<3, 3> = Lists::blocks(shapes(3), 4, &[1, 2], |x| x, &mut Random(4)).grid();
    let summary = grid.summary();
    close(&[summary.volume, summary.boundary_measure], &[1.0, 6.0], 1e-14);
    for group in &summary.groups {
        close(&[group.measure], &[if group.dimension == 3 { 0.5 } else { 1.0 }], 1e-14);
    }
    let middle: Vec<_> = grid.interior_boundary(MIDDLE, 1).map(|side| side.unit_outer_normal([0.2, 0.3])).collect();
    assert_eq!(middle, [[1.0, 0.0, 0.0]; 16]);
    let count = |shape| grid.cells().filter(|cell| cell.shape() == shape).count() as u64;
    assert_eq!(summary.shapes, shapes(3).iter().map(|&shape| (shape, count(shape))).collect());
    assert!(grid.cell_qualities().iter().all(|cell| cell.curvature < 1e-15 && cell.jacobian_ratio == 1.0));
}

#[test]
fn curvature_is_the_distance_from_the_cell_of_order_one() {
    // A bilinear twist bends no edge. The bump lifts the middle of each edge along x by 1/16.
    let bumped = |bump: f64| move |[x, y, z]: [f64; 3]| [x, y, z + 0.3 * x * y + bump * x * (1.0 - x)];
    for (bump, distance) in [(0.0, 0.0), (0.25, 0.0625)] {
        let grid: Grid<3, 3> = Lists::blocks(&[Shape::Hexahedron], 1, &[2], bumped(bump), &mut Random(5)).grid();
        let quality = grid.cell_qualities()[0];
        close(&[quality.curvature * quality.size], &[distance], 1e-15);
    }
}

#[test]
fn a_mixed_batch_gives_what_each_cell_gives() {
    let grid: Grid<3, 3> = mixed(2, &[1, 3], &mut Random(6));
    let volumes: Vec<f64> = grid.cells().map(|cell| cell.geometry().volume()).collect();
    close(&grid.batch().measures(), &volumes, 1e-14);
    let faces = grid.subset(2, |_| true);
    let area = |face: Entity<3, 3>| face.geometry::<2>().unwrap().measure(Tolerance::relative(1e-12)).unwrap();
    close(&faces.batch::<2>().unwrap().measures(), &faces.iter().map(area).collect::<Vec<_>>(), 1e-11);

    let (point, mut seen) = (ndarray::arr2(&[[0.1, 0.2, 0.3]]), 0);
    for (shape, cells, batch) in grid.batch().by_shape() {
        let mut images = ndarray::Array3::zeros((cells.len(), 1, 3));
        batch.globals(point.view(), images.view_mut()).unwrap();
        for (&cell, image) in cells.iter().zip(images.as_slice().unwrap().chunks(3)) {
            let geometry = grid.cell(cell).unwrap().geometry();
            assert_eq!(geometry.shape(), shape);
            close(image, &geometry.global([0.1, 0.2, 0.3]), 1e-14);
        }
        seen += cells.len();
    }
    assert_eq!(seen, grid.count(3));
    let error = grid.batch().globals(point.view(), ndarray::Array3::zeros((seen, 1, 3)).view_mut()).unwrap_err();
    assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains("by_shape"), "{error}");
}

#[test]
fn no_point_in_a_twisted_mixed_mesh_is_missed_inside_or_on_a_face_edge_or_corner() {
    fn check<const D: usize, const W: usize>(order: usize, scale: f64, offset: f64, random: &mut Random) {
        // Layers turn about the z axis, by a right angle in all.
        let twist = |x: [f64; 3]| {
            let ([x, y, z], (sin, cos)) = (warp_in(W)(x), (1.57 * x[2]).sin_cos());
            let turned = [cos * x - sin * y, sin * x + cos * y, z];
            from_fn(|i| if i < W { scale * turned[i] + offset } else { 0.0 })
        };
        let grid: Grid<D, W> = Lists::blocks(shapes(D), 4, &[order], twist, random).scrambled(random).grid();
        let cells: Vec<_> = grid.cells().map(|cell| cell.geometry()).collect();
        let (mut sources, mut points) = (vec![], vec![]);
        for (index, cell) in cells.iter().enumerate() {
            let shape = cell.shape();
            for (dim, number) in (0..=D).flat_map(|dim| (0..shape.subentity_count(dim)).map(move |at| (dim, at))) {
                let corners = shape.subentity_corners(dim, number).unwrap();
                let weights: Vec<f64> = corners.iter().map(|_| random.between(0.01, 1.0).powi(3)).collect();
                let term = |(&corner, weight), i: usize| weight * shape.corner::<D, f64>(corner).unwrap()[i];
                let sum = |i| corners.iter().zip(&weights).map(|pair| term(pair, i)).sum::<f64>();
                points.push(cell.global(from_fn(|i| sum(i) / weights.iter().sum::<f64>())));
                sources.push(index);
            }
        }
        let found = grid.locator().locate_batch(points.as_slice().into()).unwrap();
        for ((found, point), source) in found.into_iter().zip(points).zip(sources) {
            let found = found.unwrap_or_else(|| panic!("{point:?} of a {} is missed", cells[source].shape()));
            let cell = &cells[found.cell.index()];
            assert!(distance(&cell.global(found.local), &point) <= reach(cell));
            assert!(found.cell.tag() <= grid.cell(source).unwrap().tag());
        }
    }
    let random = &mut Random(7);
    for (order, scale, offset) in [(1, 1.0, 0.0), (2, 1e-9, 0.0), (3, 1.0, 1e6), (4, 1.0, 0.0)] {
        check::<2, 2>(order, scale, offset, random);
        check::<2, 3>(order, scale, offset, random);
        check::<3, 3>(order, scale, offset, random);
    }
}

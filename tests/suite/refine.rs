//! Refining, coarsening and rebalancing.

use crate::adapting::{self, gentle_warp, is_same_body, shuffled, tenths};
use crate::cells::{Random, SHAPES, distance, shapes};
use crate::common::{close, effort, read, scratch};
use crate::functions::{inner_points, position};
use crate::meshes::{Element, Lists};
use curvgrid::adapt::{Nesting, Refinement};
use curvgrid::dist::{self, Communicator, Options, Partitioner};
use curvgrid::grid::{Cell, FieldStep, Function, Location, NodeLayout};
use curvgrid::io::{self, GmshOptions, ReadOptions};
use curvgrid::{ErrorKind, Grid, Shape};

fn uniform<const D: usize, const W: usize>(grid: &Grid<D, W>) -> Grid<D, W> {
    grid.refine(&Refinement::uniform()).unwrap().0
}

fn coarsen_all<const D: usize, const W: usize>(grid: &Grid<D, W>) -> Grid<D, W> {
    grid.coarsen(grid.subset(D, |_| true)).unwrap().0
}

fn reference_volume<const D: usize>(shape: Shape) -> f64 {
    let corners: Vec<[f64; D]> = (0..shape.corner_count()).map(|corner| shape.corner(corner).unwrap()).collect();
    curvgrid::Geometry::<D, D>::new(shape, 1, corners).unwrap().volume()
}

/// Each child is its parent's map on its place, and a function is the same on both. Inside a pyramid only the nodes are.
fn children_lie_in_their_parents<const D: usize, const W: usize>(
    coarse: &Grid<D, W>,
    fine: &Grid<D, W>,
    nesting: &Nesting<D, W>,
) {
    let wave = |x: [f64; W], out: &mut [f64]| out[0] = (5.0 * x[0] - x[W - 1]).sin();
    let function = Function::interpolate(&coarse.node_numbering(NodeLayout::continuous(3)).unwrap(), 1, wave).unwrap();
    let (mut points, mut in_parents) = (inner_points(fine, &mut Random(1)), Vec::new());
    let mut shares = vec![0.0; coarse.count(D)];
    for point in points.iter_mut().flatten() {
        let parent = nesting.parent(point.cell).unwrap();
        let cell = parent.cell.unwrap();
        assert_eq!((point.cell.groups(), point.cell.order()), (cell.groups(), cell.order()));
        assert!(point.cell.is_reversed() == cell.is_reversed() && parent.place.jacobian_determinant([0.1; D]) > 0.0);
        shares[cell.index()] += parent.place.volume() / reference_volume::<D>(cell.shape());
        if cell.shape() == Shape::Pyramid {
            *point = Location::new(point.cell, point.cell.shape().corner(1).unwrap());
        }
        in_parents.push(Some(Location::new(cell, parent.place.global(point.local))));
    }
    close(&shares, &vec![1.0; shares.len()], 1e-14);
    assert!(points.iter().zip(&in_parents).all(|(a, b)| distance(&position(a), &position(b)) < 1e-13));
    let values =
        [nesting.prolong(&function).unwrap().values_at(&points), function.values_at(&in_parents)].map(Result::unwrap);
    close(values[0].as_slice().unwrap(), values[1].as_slice().unwrap(), 1e-13);
}

#[test]
fn uniform_refinement_keeps_the_body_of_every_shape() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        for order in [1, 2, 3, if D == 3 { 5 } else { 6 }].into_iter().take(if D == 3 && effort() == 1 { 3 } else { 4 })
        {
            let lists = match D {
                1 => Lists::cube(1, 4, &[order], gentle_warp(W), random),
                _ => Lists::blocks(shapes(D), 2, &[order], gentle_warp(W), random),
            };
            let coarse: Grid<D, W> = shuffled(lists.periodic(1), random).grid();
            let (fine, nesting) = coarse.refine(&Refinement::uniform()).unwrap();
            let children = |cell: Cell<D, W>| if cell.shape() == Shape::Pyramid { 10 } else { 1 << D };
            assert_eq!(fine.count(D), coarse.cells().map(children).sum::<usize>());
            assert_eq!(fine.summary().periodic_facet_pairs, coarse.summary().periodic_facet_pairs << (D - 1));
            assert_eq!(
                fine.summary().nodes,
                coarse.node_numbering(NodeLayout::continuous(2 * order)).unwrap().global_len()
            );
            is_same_body(&fine, &coarse);
            children_lie_in_their_parents(&coarse, &fine, &nesting);
            assert_eq!(fine.to_mesh().unwrap().into_grid::<D, W>().unwrap().summary(), fine.summary());
        }
    }
    for_all_dimensions!(check(&mut Random(1)));
}

#[test]
fn bisection_splits_each_chosen_cell_and_keeps_the_body() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        // Cells of several orders fit together only if they are straight.
        let bent = Lists::cube(D, 2, &[4], gentle_warp(W), random);
        for lists in [bent, Lists::cube(D, 2, &[1, 2, 3], |x| x, random)] {
            let coarse: Grid<D, W> = shuffled(lists, random).grid();
            let chosen = tenths(&coarse, 4, 3);
            let (fine, nesting) = coarse.refine(&Refinement::bisect(chosen.clone())).unwrap();
            let is_whole = |cell| nesting.parent(cell).unwrap().place.volume() == reference_volume::<D>(SHAPES[D]);
            let mut unsplit = fine.cells().filter(|&cell| is_whole(cell));
            assert!(
                !chosen.is_empty()
                    && unsplit.all(|cell| !chosen.contains(*nesting.parent(cell).unwrap().cell.unwrap()))
            );
            is_same_body(&fine, &coarse);
            children_lie_in_their_parents(&coarse, &fine, &nesting);
            assert_eq!(coarsen_all(&fine).summary().entities, coarse.summary().entities);
        }
    }
    for_all_dimensions!(check(&mut Random(2)));
}

#[test]
fn random_bisections_on_random_partitions_match_the_serial_ones_and_are_undone() {
    let cases = 4 * effort() as u64;
    for (ranks, first) in [(2, 0), (3, cases), (5, 2 * cases)] {
        let check =
            |comm: &_| adapting::random_bisections_match_the_serial_ones_and_are_undone(comm, first..first + cases);
        Communicator::on_threads(ranks, check);
    }
}

#[test]
fn uniform_refinement_and_rebalancing_do_not_depend_on_the_ranks() {
    let partitioners = [Partitioner::Hilbert, Partitioner::Block, Partitioner::File];
    Communicator::on_threads(3, |comm| {
        adapting::uniform_refinement_and_rebalancing_match_the_serial_grid(comm, &partitioners)
    });
}

/// The least mean ratio of the straight tetrahedra: 1 for a regular one, and 0 for a flat one.
fn worst_shape(grid: &Grid<3, 3>) -> f64 {
    let mean_ratio = |cell: Cell<3, 3>| {
        let (geometry, mut squares) = (cell.geometry(), 0.0);
        let nodes = geometry.nodes();
        (0..4).for_each(|a| (0..a).for_each(|b| squares += distance(&nodes[a], &nodes[b]).powi(2)));
        12.0 * (3.0 * geometry.volume()).powf(2.0 / 3.0) / squares
    };
    grid.cells().map(mean_ratio).fold(1.0, f64::min)
}

#[test]
fn repeated_uniform_refinement_does_not_degrade_tetrahedra() {
    let random = &mut Random(3);
    for _ in 0..4 {
        let corners: [[f64; 3]; 4] = std::array::from_fn(|_| std::array::from_fn(|_| random.signed()));
        let mut grid: Grid<3, 3> = Lists::straight(&corners, &[&[1, 2, 3, 4]]).grid();
        let mut worst = vec![worst_shape(&grid)];
        for _ in 0..4 {
            grid = uniform(&grid);
            worst.push(worst_shape(&grid));
        }
        assert!(worst[4] > 0.5 * worst[0] && worst[4] > worst[2] - 1e-12, "{worst:?}");
    }
}

#[test]
fn forty_rounds_towards_a_point_keep_the_shapes_and_add_cells_at_a_steady_rate() {
    let (mut grid, point) = (read::<3, 3>("meshes/ball.msh").with_order(1).unwrap(), [0.123, -0.057, 0.21]);
    let mut history = vec![(grid.count(3), worst_shape(&grid))];
    for _ in 0..60 {
        let holder = grid.locator().locate(point).unwrap().unwrap().cell.index();
        let fine = grid.refine(&Refinement::bisect(grid.subset(3, |cell| cell.index() == holder))).unwrap().0;
        grid = fine;
        history.push((grid.count(3), worst_shape(&grid)));
    }
    let [(_, first), (at_20, _), (at_40, worst_at_40), (at_60, worst)] = [0, 20, 40, 60].map(|round| history[round]);
    assert!(worst > 0.4 * first && worst > 0.999 * worst_at_40, "{history:?}");
    assert!(((at_60 - at_40) as f64) < 1.5 * (at_40 - at_20) as f64, "{history:?}");
}

#[test]
fn periodic_links_and_bisection_survive_a_file() {
    fn check<const D: usize>(name: &str) {
        let path = scratch("refined").join("mesh.msh");
        let reread = |grid: &Grid<D, D>| -> Grid<D, D> {
            assert_eq!(grid.to_mesh().unwrap().write_gmsh(&path, &GmshOptions::new()).unwrap(), [""; 0]);
            read(path.to_str().unwrap())
        };
        let bisect = |grid: &Grid<D, D>| grid.refine(&Refinement::bisect(tenths(grid, 2, 5))).unwrap().0;
        let first: Grid<D, D> = read(name);
        let (halved, twice) = (uniform(&first), bisect(&bisect(&first)));
        assert_eq!(halved.summary().periodic_facet_pairs, first.summary().periodic_facet_pairs << (D - 1));
        assert_eq!(reread(&halved).summary(), halved.summary());
        is_same_body(&twice, &first);
        assert_eq!(bisect(&reread(&bisect(&first))).summary(), twice.summary());
        assert_eq!(reread(&coarsen_all(&coarsen_all(&twice))).summary(), first.summary());
        Communicator::on_threads(3, |comm| {
            let mut grid: dist::Grid<D, D> = dist::read(comm, name).unwrap().into_grid().unwrap();
            for _ in 0..2 {
                let fine = grid.refine(&Refinement::bisect(tenths(&grid, 2, 5))).unwrap().0;
                grid = fine.rebalance(&Options::new()).unwrap().0;
            }
            assert_eq!(grid.summary(), twice.summary());
        });
    }
    check::<2>("meshes/periodic-sector.msh");
    check::<3>("meshes/periodic-box.msh");
    check::<3>("tests/data/coarse-periodic-2.2.msh");
}

#[test]
fn elements_on_faces_keep_their_orientation() {
    // With the normals of Gmsh's sphere, the cones from the origin add up to the ball.
    let enclosed = |grid: &Grid<3, 3>| -> f64 {
        let mesh = grid.to_mesh().unwrap();
        let cone = |face: curvgrid::grid::Element| {
            let point = |&node: &u32| std::array::from_fn(|i| mesh.coordinates()[[node as usize, i]]);
            let corners: Vec<[f64; 3]> = [[0.0; 3]].into_iter().chain(face.nodes().iter().map(point)).collect();
            curvgrid::Geometry::<3, 3>::new(Shape::Tetrahedron, 1, corners).unwrap().jacobian_determinant([0.0; 3])
                / 6.0
        };
        mesh.elements(2).map(cone).sum()
    };
    let first = read::<3, 3>("meshes/ball.msh").with_order(1).unwrap();
    let bisected = first.refine(&Refinement::bisect(tenths(&first, 5, 1))).unwrap().0;
    close(&[&uniform(&first), &bisected, &coarsen_all(&bisected)].map(enclosed), &[first.summary().volume; 3], 1e-14);
}

#[test]
fn incomplete_cells_and_elements_on_no_cell_are_kept() {
    let path = "tests/data/mixed-incomplete.msh";
    let first: Grid<3, 3> = read(path);
    let fine = uniform(&first);
    is_same_body(&fine, &first);
    Communicator::on_threads(2, |comm| {
        let grid: dist::Grid<3, 3> = dist::read(comm, path).unwrap().into_grid().unwrap();
        let (grid, _) = grid.rebalance(&Options::new().partitioner(Partitioner::Block)).unwrap();
        assert_eq!(grid.summary(), first.summary());
        assert_eq!(grid.refine(&Refinement::uniform()).unwrap().0.summary(), fine.summary());
    });

    let mut lists = Lists::cube(2, 2, &[2], |x| x, &mut Random(1));
    lists.nodes.push((9000, [3.0, 4.0, 0.0]));
    lists.elements.push(Element { tag: 9000, dim: 1, order: 1, nodes: vec![1, 9000], groups: vec![44] });
    let fine = uniform(&lists.grid::<2, 2>());
    is_same_body(&fine, &lists.grid());
    assert!(fine.cells().all(|cell| cell.tag() != 9000) && !fine.node_tags().contains(&9000));
}

#[test]
fn stored_fields_follow_the_cells() {
    let grid: Grid<2, 2> = Lists::cube(2, 2, &[2], gentle_warp(2), &mut Random(1)).grid();
    let layouts = [NodeLayout::continuous(2), NodeLayout::by_cell(0), NodeLayout::by_cell(2)];
    let mut mesh = grid.to_mesh().unwrap();
    for (layout, step) in layouts.into_iter().flat_map(|layout| [(layout, 1), (layout, 4)]) {
        let wave = |x: [f64; 2], out: &mut [f64]| out[0] = (step as f64 * x[0] + x[1]).sin();
        let function = Function::interpolate(&grid.node_numbering(layout).unwrap(), 1, wave).unwrap();
        mesh.add_field(&format!("{layout:?}"), FieldStep::new(step, 0.5), &function).unwrap();
    }
    let coarse: Grid<2, 2> = mesh.into_grid().unwrap();
    let (fine, nesting) = coarse.refine(&Refinement::bisect(tenths(&coarse, 5, 1))).unwrap();
    assert!(fine.fields().eq(coarse.fields()));
    let back = coarsen_all(&fine);
    for (field, step) in coarse.fields().flat_map(|field| [(field, Some(1)), (field, Some(4))]) {
        let [before, after, restored] = [&coarse, &fine, &back].map(|grid| grid.field(&field.name, step).unwrap());
        assert_eq!((after.values(), restored.values()), (nesting.prolong(&before).unwrap().values(), before.values()));
    }

    // Only one triangle and one line have a value.
    let text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n$Elements\n3\n\
                1 2 2 1 1 1 2 3\n2 2 2 1 1 1 3 4\n3 1 2 1 1 1 2\n$EndElements\n\
                $ElementData\n1\n\"u\"\n1\n0\n3\n0\n1\n2\n2 0.5\n3 0.25\n$EndElementData\n";
    let square: Grid<2, 2> =
        io::parse_with(text.as_bytes(), &ReadOptions::new().fields()).unwrap().into_grid().unwrap();
    let path = scratch("refined-fields").join("square.msh");
    uniform(&square).to_mesh().unwrap().write_gmsh(&path, &GmshOptions::new().ascii()).unwrap();
    let written = std::fs::read_to_string(path).unwrap();
    assert!(written.ends_with("\n6\n3 0.25\n10 0.25\n2 0.5\n7 0.5\n8 0.5\n9 0.5\n$EndElementData\n"), "{written}");
}

#[test]
fn a_constant_in_each_cell_keeps_its_integral_when_cells_merge() {
    let coarse: Grid<3, 3> = read("meshes/ball.msh");
    let (fine, nesting) = coarse.refine(&Refinement::bisect(tenths(&coarse, 5, 1))).unwrap();
    let density =
        Function::interpolate(&fine.node_numbering(NodeLayout::by_cell(0)).unwrap(), 1, |x, out| out[0] = x[0].exp());
    let mass = |density: &Function<3, 3>| -> f64 {
        density
            .numbering()
            .grid()
            .batch()
            .measures()
            .iter()
            .zip(density.values())
            .map(|(size, value)| size * value)
            .sum()
    };
    let density = density.unwrap();
    close(&[mass(&nesting.restrict(&density).unwrap())], &[mass(&density)], 1e-13);
}

#[test]
fn snapping_converges_to_the_true_surface_and_reports_folds() {
    let onto_sphere = |x: [f64; 3]| x.map(|own| own / distance(&x, &[0.0; 3]));
    let (mut grid, mut errors) = (read::<3, 3>("meshes/ball.msh").with_order(2).unwrap(), Vec::new());
    for _ in 0..3 {
        let (fine, nesting) = grid.refine(&Refinement::uniform().snap(grid.domain_boundary(2), onto_sphere)).unwrap();
        assert!(nesting.folded_cells().is_empty() && fine.warnings().is_empty());
        errors.push((fine.summary().volume - 4.0 * std::f64::consts::FRAC_PI_3).abs());
        grid = fine;
    }
    assert!(errors[1] > 14.0 * errors[2], "{errors:?}");

    // The centre of the floor rises above those of the other edges, and so turns the middle child over.
    let mut lists = Lists::straight(&[[0.0; 3], [2.0, 0.0, 0.0], [1.0, 2.0, 0.0]], &[&[1, 2, 3]]);
    lists.elements.push(Element { tag: 2, dim: 1, order: 1, nodes: vec![1, 2], groups: vec![1] });
    let triangle: Grid<2, 2> = lists.grid();
    let raised =
        |height: f64| triangle.refine(&Refinement::uniform().snap(triangle.group(1, 1), move |[x, _]| [x, height]));
    let (fine, nesting) = raised(1.5).unwrap();
    let reversed: Vec<u64> = fine.cells().filter(|cell| cell.is_reversed()).map(|cell| cell.tag()).collect();
    assert!(reversed.len() == 1 && nesting.folded_cells() == reversed && fine.warnings()[0].contains("folded 1 cell,"));
    assert_eq!(raised(0.5).unwrap().1.folded_cells(), [0; 0]);
    let error = raised(f64::NAN).unwrap_err();
    assert!(error.kind() == ErrorKind::NotFinite && error.to_string().contains("[1.0, 0.0]"), "{error}");
}

#[test]
fn what_cannot_be_refined_is_refused_with_the_cause() {
    let refused = |result: curvgrid::Result<()>, kind: ErrorKind, words: &str| {
        let error = result.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    };
    let (mixed, ball) = (read::<3, 3>("meshes/mixed.msh"), read::<3, 3>("meshes/ball.msh"));
    refused(mixed.refine(&Refinement::bisect(tenths(&mixed, 1, 0))).map(drop), ErrorKind::Unsupported, "hanging nodes");
    refused(
        mixed.refine(&Refinement::bisect(tenths(&ball, 1, 0))).map(drop),
        ErrorKind::InvalidArgument,
        "another grid",
    );
    refused(mixed.coarsen(tenths(&ball, 1, 0)).map(drop), ErrorKind::InvalidArgument, "another grid");
    assert_eq!(coarsen_all(&mixed).summary(), mixed.summary());

    // The mixed mesh has 12 pyramids among its 136 cells.
    let cells = 148 * 8_u128.pow(20) - 12 * 6_u128.pow(20);
    refused(mixed.check_room(&Refinement::uniform(), 20), ErrorKind::Unsupported, &format!("have {cells} cells"));
    refused(mixed.check_room(&Refinement::uniform(), usize::MAX), ErrorKind::Unsupported, "at least 3402");
    refused(
        ball.check_room(&Refinement::bisect(tenths(&ball, 10, 0)), 30),
        ErrorKind::Unsupported,
        "at least 32212254720",
    );
    assert_eq!(ball.check_room(&Refinement::uniform(), 2), Ok(()));

    let crowded: Grid<2, 2> = Lists::cube(2, 2, &[1], |x| x, &mut Random(1)).scrambled(&mut Random(1)).grid();
    refused(crowded.refine(&Refinement::uniform()).map(drop), ErrorKind::Unsupported, "renumber the nodes");

    let mut line: Grid<1, 1> = Lists::straight(&[[1.0, 0.0, 0.0], [2.0, 0.0, 0.0]], &[&[1, 2]]).grid();
    let halve_first = |_| {
        let fine = line.refine(&Refinement::bisect(line.subset(1, |cell| cell.index() == 0)))?.0;
        line = fine;
        Ok(())
    };
    refused((0..53).try_for_each(halve_first), ErrorKind::Singular, "too short");

    let (_, nesting) = ball.refine(&Refinement::uniform()).unwrap();
    let function = Function::interpolate(&ball.node_numbering(NodeLayout::by_cell(0)).unwrap(), 1, |_, _| ()).unwrap();
    refused(nesting.restrict(&function).map(drop), ErrorKind::InvalidArgument, "another grid");
    assert!(nesting.parent(ball.cell(0).unwrap()).is_none());

    Communicator::on_threads(2, |comm| {
        let grid: dist::Grid<3, 3> = dist::read(comm, "meshes/ball.msh").unwrap().into_grid().unwrap();
        refused(grid.local().refine(&Refinement::uniform()).map(drop), ErrorKind::InvalidArgument, "one part");
        let own = if comm.rank() == 0 { Refinement::uniform() } else { Refinement::bisect(tenths(&grid, 1, 0)) };
        refused(grid.refine(&own).map(drop), ErrorKind::InvalidArgument, "disagree");
        let by_rank = Refinement::uniform().snap(grid.domain_boundary(2), |x| x.map(|x| x + 1e-6 * comm.rank() as f64));
        refused(grid.refine(&by_rank).map(drop), ErrorKind::InvalidArgument, "must move alike");
    });
}

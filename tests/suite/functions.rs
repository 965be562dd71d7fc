//! Numberings of nodes, and functions on them.

use crate::cells::{Random, distance, dot, shapes};
use crate::common::{close, with_threads};
use crate::distributed::spread;
use crate::meshes::{Lists, MIDDLE, warp, warp_in};
use curvgrid::dist::{Communicator, Ghosts, Options};
use curvgrid::grid::{FieldLocation, FieldStep, Function, Location, NodeLayout, NodeNumbering, Outside};
use curvgrid::lagrange::Lattice;
use curvgrid::{ErrorKind, Grid, Shape};
use std::array::from_fn;
use std::collections::BTreeMap;

/// A mesh of all shapes of its dimension.
pub fn mixed<const D: usize, const W: usize>(steps: usize, orders: &[usize], random: &mut Random) -> Lists {
    match D {
        1 => Lists::cube(1, steps, orders, warp_in(W), random),
        _ => Lists::blocks(shapes(D), steps, orders, warp_in(W), random),
    }
}

/// A point in each cell.
pub fn inner_points<'g, const D: usize, const W: usize>(
    grid: &'g Grid<D, W>,
    random: &mut Random,
) -> Vec<Option<Location<'g, D, W>>> {
    grid.cells().map(|cell| Some(Location::new(cell, random.on_subentity_of(cell.shape(), D)))).collect()
}

pub fn position<const D: usize, const W: usize>(point: &Option<Location<D, W>>) -> [f64; W] {
    point.unwrap().cell.geometry().global(point.unwrap().local)
}

pub fn smooth<const W: usize>(x: [f64; W], out: &mut [f64]) {
    out.iter_mut().zip(1..).for_each(|(out, k)| *out = (f64::from(k) + dot(&x, &[1.0, 0.7, -0.5][..W])).sin());
}

#[test]
fn cells_share_exactly_the_nodes_that_lie_in_one_place() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        let grid: Grid<D, W> = mixed::<D, W>(2, &[2], random).scrambled(random).grid();
        for order in [1, 2, 3, 4, if D == 3 { 5 } else { 12 }] {
            let numbering = grid.node_numbering(NodeLayout::continuous(order)).unwrap();
            let (positions, mut by_place) = (numbering.positions(), BTreeMap::new());
            for cell in grid.cells() {
                let (geometry, lattice) = (cell.geometry(), Lattice::<D>::new(cell.shape(), order).unwrap());
                assert_eq!(numbering.of_cell(cell).len(), lattice.node_count());
                for (&node, local) in numbering.of_cell(cell).iter().zip(lattice.points()) {
                    let position = positions.row(node as usize).to_vec();
                    close(&position, &geometry.global(local), 1e-14);
                    by_place.insert(position.iter().map(|x| (x * 1e7).round() as i64).collect::<Vec<_>>(), node);
                }
            }
            assert_eq!((by_place.len(), numbering.global_len()), (numbering.len(), numbering.len() as u64));
        }
        let by_cell = grid.node_numbering(NodeLayout::by_cell(2)).unwrap();
        assert!(grid.cells().flat_map(|cell| by_cell.of_cell(cell).to_vec()).eq(0..by_cell.len() as u32));
        assert_eq!(grid.node_numbering(NodeLayout::by_cell(0)).unwrap().len(), grid.count(D));
    }
    for_all_dimensions!(check(&mut Random(1)));
}

#[test]
fn the_nodes_of_a_group_or_the_boundary_are_those_that_lie_there() {
    let grid: Grid<3, 3> = Lists::blocks(shapes(3), 2, &[1], |x| x, &mut Random(2)).grid();
    let numbering = grid.node_numbering(NodeLayout::continuous(3)).unwrap();
    let positions = numbering.positions();
    let lying = |test: fn(&[f64]) -> bool| -> Vec<u32> {
        (0..).zip(positions.rows()).filter(|(_, x)| test(x.as_slice().unwrap())).map(|(node, _)| node).collect()
    };
    assert_eq!(numbering.on(&grid.domain_boundary(2)).unwrap(), lying(|x| x.contains(&0.0) || x.contains(&1.0)));
    assert_eq!(numbering.on(&grid.group(2, MIDDLE)).unwrap(), lying(|x| x[0] == 0.5));
    assert_eq!(numbering.on(&grid.group(3, 1)).unwrap(), lying(|x| x[0] <= 0.5));
    assert_eq!(numbering.on(&grid.group(7, 1)).unwrap(), [0_u32; 0]);
}

#[test]
fn joined_periodic_nodes_are_those_that_lie_whole_periods_apart() {
    let random = &mut Random(3);
    for (steps, shapes) in [(1, &[Shape::Hexahedron][..]), (2, shapes(3))] {
        let grid: Grid<3, 3> = Lists::blocks(shapes, steps, &[1], |x| x, random).scrambled(random).periodic(3).grid();
        let numbering = grid.node_numbering(NodeLayout::continuous(4).join_periodic()).unwrap();
        let mut by_place = BTreeMap::new();
        for cell in grid.cells() {
            for (&node, local) in
                numbering.of_cell(cell).iter().zip(Lattice::<3>::new(cell.shape(), 4).unwrap().points())
            {
                let place = cell.geometry().global(local).map(|x| (x * 960.0).round() as i64 % 960);
                assert_eq!(*by_place.entry(place).or_insert(node), node);
            }
        }
        assert_eq!(by_place.len(), numbering.len());
    }
}

#[test]
fn a_linear_field_and_its_gradient_are_exact_on_curved_cells_of_every_shape() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        let slope: [f64; W] = from_fn(|_| random.signed());
        let grid: Grid<D, W> = mixed::<D, W>(2, &[3], random).grid();
        let points = inner_points(&grid, random);
        for layout in [NodeLayout::continuous(3), NodeLayout::continuous(5), NodeLayout::by_cell(3)] {
            let linear = |x: [f64; W], out: &mut [f64]| out.copy_from_slice(&[1e3, 2.0 + dot(&slope, &x)]);
            let function = Function::interpolate(&grid.node_numbering(layout).unwrap(), 2, linear).unwrap();
            let (values, gradients) = (function.values_at(&points).unwrap(), function.gradients_at(&points).unwrap());
            for (at, point) in points.iter().enumerate() {
                close(&[values[[at, 0]], values[[at, 1]]], &[1e3, 2.0 + dot(&slope, &position(point))], 1e-13);
                // The part of the slope that is tangent to the cell.
                let (geometry, local) = (point.unwrap().cell.geometry(), point.unwrap().local);
                let (jacobian, inverse) = (geometry.jacobian(local), geometry.jacobian_inverse(local).unwrap());
                let tangent: [f64; W] = from_fn(|i| (0..D).map(|j| jacobian[i][j] * dot(&inverse[j], &slope)).sum());
                close(&from_fn::<_, W, _>(|i| gradients[[at, 1, i]]), &tangent, 1e-11);
                assert!((0..W).all(|i| gradients[[at, 0, i]] == 0.0));
            }
        }
    }
    for_all_dimensions!(check(&mut Random(4)));
}

#[test]
fn a_smooth_field_converges_at_the_rate_of_its_order() {
    fn check<const D: usize>(shape: Shape) {
        let bent = |[x, y, z]: [f64; 3]| [x + 0.1 * y * y, y + 0.1 * x * x, z * (1.0 + 0.1 * x)];
        for order in 1..=3 {
            let error = |steps| {
                let lists = match crate::cells::is_simplex(shape) {
                    true => Lists::cube(D, steps, &[2], bent, &mut Random(5)),
                    false => Lists::blocks(&[shape], steps, &[2], bent, &mut Random(5)),
                };
                let grid: Grid<D, 3> = lists.grid();
                let function =
                    Function::interpolate(&grid.node_numbering(NodeLayout::continuous(order)).unwrap(), 1, smooth)
                        .unwrap();
                let random = &mut Random(6);
                let points: Vec<_> = (0..2000)
                    .map(|at| grid.cell(at % grid.count(D)).unwrap())
                    .map(|cell| Some(Location::new(cell, random.on_subentity_of(cell.shape(), D))))
                    .collect();
                let square = |(point, value): (_, &f64)| {
                    let mut exact = [0.0];
                    smooth(position(point), &mut exact);
                    (value - exact[0]).powi(2)
                };
                points.iter().zip(&function.values_at(&points).unwrap()).map(square).sum::<f64>().sqrt()
            };
            let rate = (error(2) / error(4)).log2();
            assert!((rate - (order + 1) as f64).abs() < 0.25, "{shape} of order {order}: {rate}");
        }
    }
    for_all_shapes!(check());
}

#[test]
fn a_function_goes_onto_another_order_or_grid_and_is_nan_or_nearest_outside() {
    let random = &mut Random(7);
    let grid: Grid<3, 3> = mixed::<3, 3>(2, &[2], random).grid();
    let nodes = |layout| grid.node_numbering(layout).unwrap();
    let (function, points) =
        (Function::interpolate(&nodes(NodeLayout::continuous(2)), 4, smooth).unwrap(), inner_points(&grid, random));
    let at_points = |function: &Function<3, 3>| function.values_at(&points).unwrap().into_raw_vec_and_offset().0;
    let by_cell = nodes(NodeLayout::by_cell(3)).transfer(&function, Outside::NaN).unwrap();
    close(&at_points(&by_cell), &at_points(&function), 1e-14);
    close(
        &at_points(&nodes(NodeLayout::continuous(4)).transfer(&function, Outside::NaN).unwrap()),
        &at_points(&function),
        1e-14,
    );
    close(
        &at_points(&nodes(NodeLayout::continuous(2)).transfer(&by_cell, Outside::NaN).unwrap()),
        &at_points(&function),
        1e-12,
    );

    // A sheet that sticks out of the unit cube from x = 1 on.
    let cube: Grid<3, 3> = Lists::blocks(shapes(3), 2, &[1], |x| x, random).grid();
    let sheet: Grid<2, 3> =
        Lists::blocks(shapes(2), 3, &[2], |[u, v, _]| [1.3 * u, v, 0.2 + 0.5 * u * v], random).grid();
    let linear = |[x, y, z]: [f64; 3]| x + 2.0 * y - z;
    let source =
        Function::interpolate(&cube.node_numbering(NodeLayout::continuous(1)).unwrap(), 1, |x, out| out[0] = linear(x))
            .unwrap();
    let onto = sheet.node_numbering(NodeLayout::continuous(2)).unwrap();
    let [plain, nearest] = [Outside::NaN, Outside::Nearest].map(|outside| onto.transfer(&source, outside).unwrap());
    for (node, x) in onto.positions().rows().into_iter().enumerate() {
        close(&[nearest.values()[[node, 0]]], &[linear([x[0].min(1.0), x[1], x[2]])], 1e-9);
        assert!(if x[0] > 1.0 {
            plain.values()[[node, 0]].is_nan()
        } else {
            plain.values()[[node, 0]] == nearest.values()[[node, 0]]
        });
    }
}

#[test]
fn a_function_that_is_stored_as_a_field_comes_back() {
    let random = &mut Random(8);
    let layouts = [NodeLayout::continuous(2), NodeLayout::by_cell(2), NodeLayout::by_cell(0)];
    let locations = [FieldLocation::Nodes, FieldLocation::CellNodes, FieldLocation::Cells];
    for orders in [&[2][..], &[2, 3]] {
        let grid: Grid<3, 3> = mixed::<3, 3>(2, orders, random).scrambled(random).grid();
        for (layout, location) in layouts.into_iter().zip(locations) {
            let numbering = grid.node_numbering(layout).unwrap();
            let values = ndarray::Array2::from_shape_fn((numbering.len(), 4), |_| random.signed());
            let (function, mut mesh) = (Function::new(&numbering, values.view()).unwrap(), grid.to_mesh().unwrap());
            mesh.add_field("u", FieldStep::new(7, 0.5), &function).unwrap();
            mesh.add_field("u", FieldStep::new(3, 0.1), &Function::new(&numbering, (&values * 0.0).view()).unwrap())
                .unwrap();
            let info = mesh.fields().next().unwrap();
            assert_eq!((info.components, info.location, info.steps.len(), info.steps[1].time), (4, location, 2, 0.5));

            let back: Grid<3, 3> = mesh.into_grid().unwrap();
            let at_points = |function: &Function<3, 3>| {
                function
                    .values_at(&inner_points(function.numbering().grid(), &mut Random(9)))
                    .unwrap()
                    .into_raw_vec_and_offset()
                    .0
            };
            close(&at_points(&back.field("u", None).unwrap()), &at_points(&function), 1e-13);
            assert!(back.field("u", Some(3)).unwrap().values().iter().all(|&value| value == 0.0));
            assert!(orders.len() > 1 || back.field("u", Some(7)).unwrap().values() == values);
            for (name, step, words) in [("v", None, "no field \"v\"; there are [\"u\"]"), ("u", Some(4), "no step 4")] {
                assert!(back.field(name, step).unwrap_err().to_string().contains(words));
            }
        }
    }
}

#[test]
fn cells_with_the_same_tag_take_fields_only_at_their_nodes() {
    let mut builder = curvgrid::grid::MeshBuilder::new();
    (0..3).for_each(|tag| builder.add_node(tag + 1, [tag as f64]).unwrap());
    for nodes in [[1, 2], [2, 3]] {
        builder.add_element(5, curvgrid::Shape::Line, 1, &nodes, &[]).unwrap();
    }
    let mut mesh = builder.build().unwrap();
    let grid: Grid<1, 1> = mesh.clone().into_grid().unwrap();
    let mut add = |layout| {
        let function = Function::interpolate(&grid.node_numbering(layout).unwrap(), 1, |[x], out| out[0] = x).unwrap();
        mesh.add_field("u", FieldStep::new(0, 0.0), &function)
    };
    for layout in [NodeLayout::by_cell(0), NodeLayout::by_cell(1)] {
        let error = add(layout).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains("several have the tag 5"));
    }
    add(NodeLayout::continuous(1)).unwrap();
}

#[test]
fn wrong_arguments_are_errors_that_name_their_cause() {
    let lists = Lists::blocks(shapes(3), 2, &[1], warp, &mut Random(10));
    let (grid, other) = (lists.grid::<3, 3>(), lists.grid::<3, 3>());
    let numbering = grid.node_numbering(NodeLayout::continuous(1)).unwrap();
    let function = Function::interpolate(&numbering, 1, smooth).unwrap();
    let mut mesh = grid.to_mesh().unwrap();
    mesh.add_field("u", FieldStep::new(0, 0.0), &function).unwrap();
    let on_a_part = Communicator::on_threads(2, |comm| {
        spread::<3, 3>(comm, &lists, &Options::new()).unwrap().local().node_numbering(NodeLayout::continuous(1)).err()
    });
    let errors = [
        (grid.node_numbering(NodeLayout::continuous(0)).err(), "must be from 1"),
        (grid.node_numbering(NodeLayout::by_cell(usize::MAX)).err(), "must be from 1"),
        (Function::new(&numbering, ndarray::Array2::zeros((3, 1)).view()).err(), "`values` has the shape"),
        (Function::interpolate(&numbering, 0, smooth).err(), "at least one component"),
        (function.values_at(&inner_points(&other, &mut Random(0))).err(), "a point is of another grid"),
        (numbering.on(&other.domain_boundary(2)).err(), "the subset is of another grid"),
        (
            mesh.add_field("u", FieldStep::new(1, 0.0), &Function::interpolate(&numbering, 2, smooth).unwrap()).err(),
            "other components",
        ),
        (on_a_part[1].clone(), "one part of a grid on 2 ranks"),
    ];
    for (error, words) in errors {
        let error = error.unwrap_or_else(|| panic!("no error with {words:?}"));
        assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words), "{error}");
    }
}

fn rows_by_global_index<const D: usize, const W: usize>(function: &Function<D, W>) -> BTreeMap<u64, Vec<u64>> {
    let row = |node| {
        (function.numbering().global_index(node).unwrap(), function.values().row(node).mapv(f64::to_bits).to_vec())
    };
    (0..function.numbering().len()).map(row).collect()
}

/// Each node of a rank's function has the bits of the serial one.
pub fn same_values<const D: usize, const W: usize>(part: &Function<D, W>, whole: &Function<D, W>) {
    let whole = rows_by_global_index(whole);
    rows_by_global_index(part).iter().for_each(|(global, row)| assert_eq!(row, &whole[global], "node {global}"));
}

#[test]
fn numberings_and_functions_do_not_depend_on_the_ranks() {
    fn check<const D: usize>(comm: &Communicator, seed: u64) {
        let random = &mut Random(seed);
        let orders = [&[2][..], &[1, 2]][random.below(2)];
        let lists = mixed::<D, D>(if D == 3 { 2 } else { 4 }, orders, random).scrambled(random).periodic(D);
        let ghosts = [Ghosts::None, Ghosts::Facet, Ghosts::Vertex][seed as usize % 3];
        let options = Options::new().ghosts(ghosts, 1).assign(|cell| Random(seed ^ cell.tag).below(comm.size()));
        let (serial, grid) = (lists.grid::<D, D>(), spread::<D, D>(comm, &lists, &options).unwrap());
        let other = Lists::cube(D, 2, &[1], |x| x, random);
        let (serial_other, other) = (other.grid::<D, D>(), spread::<D, D>(comm, &other, &Options::new()).unwrap());
        for layout in [NodeLayout::continuous(3), NodeLayout::continuous(3).join_periodic(), NodeLayout::by_cell(1)] {
            let (whole, part) = (serial.node_numbering(layout).unwrap(), grid.node_numbering(layout).unwrap());
            let global = |&node: &u32| part.global_index(node as usize).unwrap() as u32;
            for cell in grid.cells() {
                let original = serial.cell(cell.global_index() as usize).unwrap();
                assert_eq!(part.of_cell(cell).iter().map(global).collect::<Vec<_>>(), whole.of_cell(original));
            }
            let owned: Vec<u32> =
                (0..part.len() as u32).filter(|&node| part.is_owned(node as usize)).map(|node| global(&node)).collect();
            let of_ranks = comm.all_gather(&owned);
            assert_eq!((of_ranks.concat().len(), part.global_len()), (whole.len(), whole.len() as u64));
            assert!((0..part.len()).all(|node| of_ranks[part.owner(node).unwrap()].contains(&global(&(node as u32)))));
            let on_side = whole.on(&serial.group(D - 1, 2)).unwrap();
            let expected: Vec<u32> = (0..part.len() as u32).filter(|node| on_side.contains(&global(node))).collect();
            assert_eq!(part.on(&grid.group(D - 1, 2)).unwrap(), expected);

            let assemble = |numbering: &NodeNumbering<D, D>| {
                let mut sums = vec![0; numbering.len()];
                for cell in numbering.grid().interior_cells() {
                    numbering.of_cell(cell).iter().for_each(|&node| sums[node as usize] += cell.tag());
                }
                sums
            };
            let (mut sums, expected) = (assemble(&part), assemble(&whole));
            part.accumulate(1, &mut sums).unwrap();
            assert!((0..).zip(sums).all(|(node, sum)| sum == expected[global(&node) as usize]));

            let (here, everywhere) =
                (Function::interpolate(&part, 2, smooth).unwrap(), Function::interpolate(&whole, 2, smooth).unwrap());
            same_values(&here, &everywhere);
            let layout = NodeLayout::continuous(2).join_periodic();
            for (onto, serial_onto) in [(&grid, &serial), (&other, &serial_other)] {
                let expected = serial_onto.node_numbering(layout).unwrap().transfer(&everywhere, Outside::NaN).unwrap();
                same_values(&onto.node_numbering(layout).unwrap().transfer(&here, Outside::NaN).unwrap(), &expected);
            }
            let own = &mut Random(comm.rank() as u64);
            let points = ndarray::Array2::from_shape_fn((5 * comm.rank(), D), |_| own.between(0.2, 0.8));
            let (found, located) = (
                grid.locator().locate_batch(points.view()).unwrap(),
                serial.locator().locate_batch(points.view()).unwrap(),
            );
            // Points outside the mesh give NaN, so the bits are compared.
            let values = [grid.values_at(&here, &found), everywhere.values_at(&located)];
            let gradients = [grid.gradients_at(&here, &found), everywhere.gradients_at(&located)];
            let [values, serial_values] = values.map(|values| values.unwrap().mapv(f64::to_bits));
            let [gradients, serial_gradients] = gradients.map(|gradients| gradients.unwrap().mapv(f64::to_bits));
            assert_eq!((values, gradients), (serial_values, serial_gradients));
        }
    }
    for (ranks, seed) in [(1, 0), (2, 1), (3, 2), (7, 3), (5, 4)] {
        Communicator::on_threads(ranks, |comm| [check::<1>, check::<2>, check::<3>].map(|check| check(comm, seed)));
    }
}

#[test]
fn values_do_not_depend_on_the_threads_and_are_exact_at_the_nodes() {
    let grid: Grid<2, 2> = mixed::<2, 2>(16, &[3], &mut Random(11)).grid();
    let numbering = grid.node_numbering(NodeLayout::continuous(3)).unwrap();
    // One wild value must not spoil those at the other nodes of its cells.
    let pole = |x: [f64; 2], out: &mut [f64]| out[0] = 1.0 / distance(&x, &warp([0.0; 3])[..2]);
    let function = Function::interpolate(&numbering, 1, pole).unwrap();
    let lattice = |cell: curvgrid::grid::Cell<2, 2>| Lattice::<2>::new(cell.shape(), 3).unwrap().points();
    let points: Vec<_> =
        grid.cells().flat_map(|cell| lattice(cell).map(move |local| Some(Location::new(cell, local)))).collect();
    let expected =
        grid.cells().flat_map(|cell| numbering.of_cell(cell)).map(|&node| function.values()[[node as usize, 0]]);
    assert!(with_threads(3, || function.values_at(&points).unwrap()).iter().copied().eq(expected));
    assert!(function.values().iter().any(|value| value.is_infinite()));
}

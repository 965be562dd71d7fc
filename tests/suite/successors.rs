//! The mesh that a grid gives back, and its successors with moved nodes or another order.

use crate::cells::{Random, shapes};
use crate::common::close;
use crate::distributed::{same_entities, spread};
use crate::functions::{inner_points, mixed, position, same_values, smooth};
use crate::meshes::{Element, Lists, warp};
use curvgrid::dist::{Communicator, Ghosts, Options};
use curvgrid::grid::{FieldStep, Function, NodeLayout};
use curvgrid::io::read_gmsh;
use curvgrid::lagrange::Lattice;
use curvgrid::{ErrorKind, Grid, Mesh};

/// All that a mesh says of its elements, sorted, with the tags and coordinates of their nodes.
fn elements(mesh: &Mesh) -> Vec<String> {
    let describe = |element: curvgrid::grid::Element| {
        let node = |&node: &u32| (mesh.node_tags()[node as usize], mesh.coordinates().row(node as usize).to_vec());
        let (dim, nodes): (_, Vec<_>) = (element.shape().dimension(), element.nodes().iter().map(node).collect());
        let names: Vec<_> = element.groups().iter().map(|&group| (group, mesh.group_name(dim, group))).collect();
        format!("{element:?} {:?} {names:?} {nodes:?}", element.elementary_entity())
    };
    let mut all: Vec<String> = (0..4).flat_map(|dim| mesh.elements(dim)).map(describe).collect();
    all.sort();
    all
}

/// The same solids and faces with only the nodes on their edges.
pub fn incomplete(mut lists: Lists) -> Lists {
    for element in &mut lists.elements {
        let kept = match element.dim {
            2 => Lattice::<2>::new(element.shape(), element.order).unwrap().incomplete_nodes(),
            _ => Lattice::<3>::new(element.shape(), element.order).unwrap().incomplete_nodes(),
        };
        element.nodes = kept.into_iter().map(|place| element.nodes[place]).collect();
    }
    lists
}

#[test]
fn a_grid_gives_back_the_mesh_that_it_was_made_of() {
    let random = &mut Random(1);
    let mut with_stray = mixed::<3, 3>(2, &[2], random);
    with_stray.nodes.push((9000, [5.0; 3]));
    with_stray.elements.push(Element { tag: 9000, dim: 1, order: 1, nodes: vec![1, 9000], groups: vec![4] });
    let made = [with_stray.scrambled(random), incomplete(mixed::<3, 3>(2, &[3], random))];
    let files =
        ["meshes/mixed.msh", "meshes/layers.msh", "meshes/periodic-box.msh", "tests/data/cylinder-save-all.msh"];
    for mesh in made
        .map(|lists| lists.share(0, 1).build().unwrap())
        .into_iter()
        .chain(files.map(|path| read_gmsh(path).unwrap()))
    {
        let grid: Grid<3, 3> = mesh.clone().into_grid().unwrap();
        let back = grid.to_mesh().unwrap();
        assert_eq!(elements(&back), elements(&mesh));
        assert_eq!(back.into_grid::<3, 3>().unwrap().summary(), grid.summary());
    }
}

#[test]
fn a_higher_order_keeps_the_geometry_the_indices_and_the_fields() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        let plain: Grid<D, W> = mixed::<D, W>(2, &[2], random).periodic(D).grid();
        let mut mesh = plain.to_mesh().unwrap();
        let layouts = [
            ("nodes", NodeLayout::continuous(2)),
            ("jumps", NodeLayout::by_cell(1)),
            ("cells", NodeLayout::by_cell(0)),
        ];
        for (name, layout) in layouts {
            let function = Function::interpolate(&plain.node_numbering(layout).unwrap(), 2, smooth).unwrap();
            mesh.add_field(name, FieldStep::new(0, 0.0), &function).unwrap();
        }
        let grid: Grid<D, W> = mesh.into_grid().unwrap();
        let raised = grid.with_order(5).unwrap();
        let [before, after] = [&grid, &raised].map(|grid| inner_points(grid, &mut Random(2)));
        before.iter().zip(&after).for_each(|(old, new)| close(&position(new), &position(old), 1e-14));
        for (name, _) in layouts {
            let [old, new] = [(&grid, &before), (&raised, &after)]
                .map(|(grid, at)| grid.field(name, None).unwrap().values_at(at).unwrap());
            close(new.as_slice().unwrap(), old.as_slice().unwrap(), 1e-13);
        }
        let labels = |grid: &Grid<D, W>| -> Vec<_> {
            let all = (0..=D).flat_map(|dim| grid.entities(dim));
            all.map(|entity| {
                (entity.tag(), entity.groups().to_vec(), entity.periodic_master().map(|master| master.global_index))
            })
            .collect()
        };
        assert_eq!((labels(&raised), raised.summary().orders), (labels(&grid), vec![5]));
        let straight = raised.with_order(1).unwrap();
        assert!(
            straight.cells().zip(grid.cells()).all(|(new, old)| new.geometry().corners().eq(old.geometry().corners()))
        );
    }
    for_all_dimensions!(check(&mut Random(3)));
}

#[test]
fn moved_nodes_give_the_grid_of_the_moved_mesh() {
    for lists in [|lists| lists, incomplete].map(|form| form(Lists::blocks(shapes(3), 2, &[3], |x| x, &mut Random(4))))
    {
        let mut moved_lists = lists.clone();
        moved_lists.nodes.iter_mut().for_each(|(_, point)| *point = warp(*point));
        let grid: Grid<3, 3> = lists.grid();
        assert_eq!(
            grid.with_coordinates(warped(&grid).view()).unwrap().summary(),
            moved_lists.grid::<3, 3>().summary()
        );
    }
}

fn warped(grid: &Grid<3, 3>) -> ndarray::Array2<f64> {
    let points: Vec<[f64; 3]> = grid.coordinates().rows().into_iter().map(|x| warp([x[0], x[1], x[2]])).collect();
    ndarray::arr2(&points)
}

#[test]
fn successors_do_not_depend_on_the_ranks() {
    for (ranks, orders, ghosts) in [(2, &[2][..], Ghosts::Facet), (3, &[1, 2], Ghosts::None), (7, &[3], Ghosts::Vertex)]
    {
        let lists = mixed::<3, 3>(2, orders, &mut Random(5));
        let lists = if ranks == 7 { incomplete(lists) } else { lists.periodic(2) };
        let with_field = |numbering| Function::interpolate(&numbering, 2, smooth).unwrap();
        let (layout, step) = (NodeLayout::continuous(2), FieldStep::new(0, 0.0));
        let mut mesh = lists.grid::<3, 3>().to_mesh().unwrap();
        mesh.add_field("u", step, &with_field(lists.grid::<3, 3>().node_numbering(layout).unwrap())).unwrap();
        let serial: Grid<3, 3> = mesh.into_grid().unwrap();
        let (serial_raised, serial_moved) =
            (serial.with_order(4).unwrap(), serial.with_coordinates(warped(&serial).view()).unwrap());
        Communicator::on_threads(ranks, |comm| {
            let options = Options::new().ghosts(ghosts, 1).assign(|cell| Random(cell.tag).below(ranks));
            let plain = spread::<3, 3>(comm, &lists, &options).unwrap();
            let mut mesh = plain.to_mesh().unwrap();
            mesh.add_field("u", step, &with_field(plain.node_numbering(layout).unwrap().local().clone())).unwrap();
            let grid = mesh.into_grid_with::<3, 3>(&options).unwrap();
            let (raised, moved) = (grid.with_order(4).unwrap(), grid.with_coordinates(warped(&grid).view()).unwrap());
            for (part, whole) in [(&grid, &serial), (&raised, &serial_raised), (&moved, &serial_moved)] {
                same_entities(part, whole);
                same_values(&part.field("u", None).unwrap(), &whole.field("u", None).unwrap());
                assert_eq!((part.summary(), part.ghosts()), (whole.summary(), (ghosts, 1)));
                assert!(part.cells().map(|cell| cell.global_index()).eq(plain.cells().map(|cell| cell.global_index())));
            }
            let error = grid.with_coordinates((&grid.coordinates() + comm.rank() as f64).view()).unwrap_err();
            assert!(error.to_string().contains("in different places"), "{error}");
        });
    }
}

#[test]
fn impossible_successors_are_errors_that_name_their_cause() {
    let grid: Grid<3, 3> = mixed::<3, 3>(1, &[1], &mut Random(6)).scrambled(&mut Random(7)).grid();
    let errors = [
        (grid.with_order(0), ErrorKind::InvalidArgument, "from 1 to 10"),
        (grid.with_order(11), ErrorKind::InvalidArgument, "from 1 to 10"),
        (grid.with_order(2), ErrorKind::Unsupported, "renumber the nodes"),
        (grid.with_coordinates(grid.coordinates().t()), ErrorKind::InvalidArgument, "`coordinates` has the shape"),
        (grid.with_coordinates((&grid.coordinates() * f64::NAN).view()), ErrorKind::NotFinite, "are not finite"),
    ];
    for (result, kind, words) in errors {
        let error = result.unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}

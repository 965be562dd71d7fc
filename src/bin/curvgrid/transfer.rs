//! `curvgrid transfer`

use crate::args::Transfer;
use crate::run::{Failure, Run};
use crate::{fields, input, locate, output, text};
use curvgrid::dist::{Grid, Mesh, NodeNumbering};
use curvgrid::grid::{FieldInfo, Function, NodeLayout};
use curvgrid::ndarray::{Array2, ArrayView2, s};
use serde_json::json;

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Transfer,
    onto: Grid<D, W>,
) -> Result<u8, Failure> {
    let from =
        run.timings.time("read fields", || input::mesh(run.world, &options.from, &options.fields.read_options()))?;
    let fields = fields::choose_some(&run, &options.from, &options.fields, from.fields())?;
    let order = run.world.fold(onto.cells().map(|cell| cell.order()).max().unwrap_or(1), usize::max);
    let nodes = onto.node_numbering(NodeLayout::continuous(order))?;
    let source = Source::new(&mut run, options, from, nodes.positions().view())?;
    let outside = count_outside(&run, &nodes, &source.is_outside);
    let warning = format!(
        "the fields are NaN at {} outside {}; give --nearest for the nearest values, or a larger --tolerance",
        text::counted(outside, "node"),
        input::name(&options.from)
    );
    run.warn_of(&options.onto, (outside > 0).then_some(warning));

    let mut mesh = run.timings.time("mesh", || onto.to_mesh())?;
    let is_replaced = |name: &str| fields.iter().any(|field| field.name == name);
    let replaced = onto.fields().filter(|field| is_replaced(&field.name));
    run.warn_of(&options.onto, replaced.map(|field| format!("its own field {:?} is replaced", field.name)));
    mesh.retain_fields(|name, _| !is_replaced(name));
    run.timings.time("evaluate", || -> curvgrid::Result<()> {
        for FieldInfo { name, steps, .. } in &fields {
            for &step in steps {
                let values = (source.values)(name, step.number)?;
                mesh.add_field(name, step, &Function::new(&nodes, values.view())?)?;
            }
        }
        Ok(())
    })?;
    drop((source, nodes, onto));

    if options.destination.is_msh() {
        output::msh(&mut run, &options.destination, &mesh)?;
    } else {
        let grid: Grid<D, W> = mesh.into_grid_with(&run.arguments.common.distribution())?;
        output::vtk(&mut run, &options.destination, &grid, &grid.fields().cloned().collect::<Vec<_>>())?;
    }
    let names: Vec<&str> = fields.iter().map(|field| &field.name[..]).collect();
    run.end(options.json.then(|| json!({"fields": names, "nodes_outside": outside})))
}

/// The values of a field at one of its steps, as `[point, component]`. Collective.
type Values = dyn Fn(&str, usize) -> curvgrid::Result<Array2<f64>>;

/// The mesh with the fields, in which the points have been located once for all fields and steps. It hides the grid's
/// dimensions, so that the code is not compiled for each pair of grids.
struct Source {
    is_outside: Vec<bool>,
    values: Box<Values>,
}

impl Source {
    /// The space is the larger one of the mesh's and the points'. Collective.
    fn new(run: &mut Run<'_>, options: &Transfer, mesh: Mesh, points: ArrayView2<'_, f64>) -> Result<Self, Failure> {
        let with_dimensions = match (mesh.dimension(), mesh.world_dimension().max(points.ncols())) {
            (1, 1) => Self::with_dimensions::<1, 1>,
            (1, 2) => Self::with_dimensions::<1, 2>,
            (1, _) => Self::with_dimensions::<1, 3>,
            (2, 2) => Self::with_dimensions::<2, 2>,
            (2, _) => Self::with_dimensions::<2, 3>,
            _ => Self::with_dimensions::<3, 3>,
        };
        with_dimensions(run, options, mesh, points)
    }

    fn with_dimensions<const D: usize, const W: usize>(
        run: &mut Run<'_>,
        options: &Transfer,
        mesh: Mesh,
        points: ArrayView2<'_, f64>,
    ) -> Result<Self, Failure> {
        let distribution = run.arguments.common.distribution();
        let grid: Grid<D, W> = run.timings.time("grid of the fields", || mesh.into_grid_with(&distribution))?;
        run.warn_of(&options.from, grid.warnings());
        let mut padded = Array2::zeros((points.nrows(), W));
        padded.slice_mut(s![.., ..points.ncols()]).assign(&points);
        let found = locate::search(run, &options.search, &grid, padded.view())?;
        Ok(Self {
            is_outside: found.iter().map(Option::is_none).collect(),
            values: Box::new(move |name, step| grid.values_at(&grid.field(name, Some(step))?, &found)),
        })
    }
}

/// Collective.
fn count_outside<const D: usize, const W: usize>(
    run: &Run<'_>,
    nodes: &NodeNumbering<D, W>,
    is_outside: &[bool],
) -> u64 {
    let grid = nodes.grid();
    let mut counts = is_outside.to_vec();
    // The nodes that were filled into incomplete cells are not written.
    for cell in grid.cells().filter(|cell| cell.order() == nodes.layout().order()) {
        for (&node, &of_grid) in nodes.of_cell(cell).iter().zip(cell.nodes()) {
            counts[node as usize] &= (of_grid as usize) < grid.given_node_count();
        }
    }
    let own = (0..nodes.len()).filter(|&node| counts[node] && nodes.is_owned(node)).count();
    run.world.fold(own as u64, |first, second| first + second)
}

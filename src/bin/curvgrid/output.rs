//! Writing a mesh in the format that its name tells.

use crate::args::{Destination, Entities, FieldChoice, MshVersion, PartitionTypes, Pieces, VtkOptions};
use crate::fields;
use crate::run::{Failure, Run};
use curvgrid::dist::{Grid, Mesh};
use curvgrid::geometry::Validity;
use curvgrid::grid::{CellQuality, Entity, FieldInfo, Function, PartitionType, Subset};
use curvgrid::io::vtk::{Encoding, Vtk};
use curvgrid::io::{GmshOptions, GmshVersion};

/// The command's grid, with the chosen fields. Collective.
pub fn grid<const D: usize, const W: usize>(
    run: &mut Run<'_>,
    choice: &FieldChoice,
    destination: &Destination,
    grid: Grid<D, W>,
) -> Result<(), Failure> {
    if destination.is_msh() {
        let mesh = run.timings.time("mesh", || grid.to_mesh())?;
        drop(grid);
        return chosen_as_msh(run, choice, destination, mesh);
    }
    let chosen = fields::choose(run, run.arguments.verb.mesh(), choice, grid.fields())?;
    vtk(run, destination, &grid, &chosen)
}

/// The command's mesh, with the chosen fields. Collective.
pub fn chosen_as_msh(
    run: &mut Run<'_>,
    choice: &FieldChoice,
    destination: &Destination,
    mut mesh: Mesh,
) -> Result<(), Failure> {
    let chosen = fields::choose(run, run.arguments.verb.mesh(), choice, mesh.fields())?;
    mesh.retain_fields(|name, step| {
        chosen.iter().any(|field| field.name == name && fields::has_step(field, step.number))
    });
    msh(run, destination, &mesh)
}

/// Collective.
pub fn msh(run: &mut Run<'_>, destination: &Destination, mesh: &Mesh) -> Result<(), Failure> {
    let options = match destination.msh_version {
        Some(MshVersion::V2_2) => GmshOptions::new().version(GmshVersion::V2_2),
        Some(MshVersion::V4_1) | None => GmshOptions::new(),
    };
    let options = if destination.ascii { options.ascii() } else { options };
    let warnings = run.timings.time("write", || mesh.write_gmsh(&destination.path, &options))?;
    run.warn_of(&destination.path, warnings);
    Ok(())
}

/// Each of the grid's `fields` is written at the last of the steps that it lists. Collective.
pub fn vtk<const D: usize, const W: usize>(
    run: &mut Run<'_>,
    destination: &Destination,
    grid: &Grid<D, W>,
    fields: &[FieldInfo],
) -> Result<(), Failure> {
    let (options, path) = (&destination.vtk, &destination.path);
    let qualities = options.quality.then(|| run.timings.time("quality", || grid.cell_qualities()));
    let verdicts = options.validity.then(|| run.timings.time("check", || grid.batch().validities()));
    let functions = fields::at_last_steps(run, grid, fields)?;
    let encoding = encoding(destination.ascii, options.compress);
    let chosen = choose(options, grid);
    if run.world.fold(chosen.iter().map(Subset::len).sum::<usize>(), usize::max) == 0 && run.prints() {
        log::warn!("the mesh has none of the chosen entities, so the file is empty");
    }
    let mut writer =
        Vtk::new(grid.local()).entities(chosen).encoding(encoding).explode(options.explode).magnify(options.magnify);
    if let Some(Pieces(pieces)) = options.subdivide {
        writer = writer.subdivide(pieces);
    }
    if let Some(qualities) = &qualities {
        let values =
            |CellQuality { volume, size, curvature, jacobian_ratio, .. }| [volume, size, curvature, jacobian_ratio];
        for (at, name) in ["volume", "size", "curvature", "jacobian_ratio"].into_iter().enumerate() {
            writer = writer.cell_data(name, move |cell| values(qualities[cell.index()])[at]);
        }
    }
    if let Some(verdicts) = &verdicts {
        writer = writer.cell_data("validity", |cell| f64::from(sign(&verdicts[cell.index()])));
    }
    let losses = grid.vtk_losses(&writer);
    let fields = fields.iter().zip(&functions).map(|(field, function)| (&field.name[..], field.steps.len(), function));
    let (writer, warning) = with_fields(writer, losses, fields);
    run.timings.time("write", || grid.write_vtk(&writer, path))?;
    run.warn_of(path, warning);
    Ok(())
}

/// Adds fields, each with its name, its number of steps and its last step. The warning names the `losses` so far, and
/// those of the fields.
pub fn with_fields<'a, 'n, const D: usize, const W: usize>(
    mut writer: Vtk<'a, curvgrid::Grid<D, W>>,
    mut losses: Vec<String>,
    fields: impl Iterator<Item = (&'n str, usize, &'a Function<D, W>)>,
) -> (Vtk<'a, curvgrid::Grid<D, W>>, Option<String>) {
    for (name, steps, function) in fields {
        if !writer.can_name(name) {
            losses.push(format!("the field {name:?}, whose name is taken or is not allowed"));
            continue;
        }
        if steps > 1 {
            losses.push(format!("any step of the field {name:?} but the last (see --step)"));
        }
        writer = writer.function(name, function);
    }
    (writer, (!losses.is_empty()).then(|| format!("the file does not hold {}", losses.join("; nor "))))
}

/// 1 for valid, 0 for undecided, and −1 for invalid.
pub fn sign<const D: usize>(verdict: &Validity<D>) -> i8 {
    match verdict {
        Validity::Valid { .. } => 1,
        Validity::Invalid { .. } => -1,
        _ => 0,
    }
}

pub fn encoding(ascii: bool, compress: bool) -> Encoding {
    match (ascii, compress) {
        (true, _) => Encoding::Ascii,
        (_, true) => Encoding::Compressed,
        _ => Encoding::Raw,
    }
}

/// The cells first. An entity on a process boundary is written by its owner alone.
fn choose<'g, const D: usize, const W: usize>(
    options: &VtkOptions,
    grid: &'g curvgrid::Grid<D, W>,
) -> Vec<Subset<'g, D, W>> {
    let mut kinds = options.entities.clone();
    if options.magnify > 0.0 && kinds == [Entities::Cells] {
        kinds.push(Entities::Boundary);
    }
    let boundary = grid.domain_boundary(D - 1);
    let dimension = |kind: &Entities| match kind {
        Entities::Cells => D,
        Entities::Edges => 1,
        Entities::Corners => 0,
        _ => D - 1,
    };
    let is_of_kind = |entity: Entity<'_, D, W>, kind: &Entities| match kind {
        Entities::Boundary => boundary.contains(entity),
        Entities::InteriorBoundary => !entity.groups().is_empty() && !boundary.contains(entity),
        Entities::ProcessBoundary => entity.partition_type() == PartitionType::ProcessBoundary,
        _ => true,
    };
    let is_of_type = |entity: Entity<'_, D, W>| match entity.partition_type() {
        PartitionType::Interior => options.partition_types.contains(&PartitionTypes::Interior),
        PartitionType::ProcessBoundary => {
            entity.is_owned() && options.partition_types.contains(&PartitionTypes::ProcessBoundary)
        }
        _ => options.partition_types.contains(&PartitionTypes::Ghost),
    };
    let of_dimension = |dim: usize| {
        let kinds: Vec<&Entities> = kinds.iter().filter(|kind| dimension(kind) == dim).collect();
        (!kinds.is_empty())
            .then(|| grid.subset(dim, |entity| is_of_type(entity) && kinds.iter().any(|kind| is_of_kind(entity, kind))))
    };
    (0..=D).rev().filter_map(of_dimension).collect()
}

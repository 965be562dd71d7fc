//! `curvgrid refine`

use crate::args::Refine;
use crate::run::{Failure, Run};
use crate::{input, output, tags, text};
use curvgrid::adapt::Refinement;
use curvgrid::dist::{Grid, Nesting};
use curvgrid::grid::{Cell, Entity, Subset};
use curvgrid::ndarray::ArrayView2;
use serde_json::json;
use std::path::Path;

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Refine,
    mut grid: Grid<D, W>,
) -> Result<u8, Failure> {
    let (cells_before, mut choice) = (grid.global_count(D), Choice::new(&run, options, &grid)?);
    let mut known_warnings = grid.warnings().to_vec();
    // Without a chosen cell, all rounds would give the same.
    let rounds = if choice.is_empty(&run) { 0 } else { options.times };
    for round in 0..rounds {
        grid.check_room(&choice.lasting(&grid), rounds - round)?;
        let (fine, nesting) = run.timings.time("refine", || grid.refine(&choice.refinement(&grid)?))?;
        choice.pass_on(&fine, &nesting);
        run.warn_of(&options.mesh, fine.warnings().iter().filter(|warning| !known_warnings.contains(warning)));
        known_warnings.extend_from_slice(fine.warnings());
        grid = fine;
    }
    let cells = grid.global_count(D);
    output::grid(&mut run, &options.fields, &options.destination, grid)?;
    run.end(options.json.then(|| json!({"cells_before": cells_before, "cells": cells})))
}

/// The cells that each round splits.
enum Choice {
    All,
    Near {
        ball: Ball,
        is_in_mesh: bool,
    },
    Group {
        dim: usize,
        tag: u32,
    },
    /// For each own cell, whether it is chosen.
    Cells(Vec<bool>),
}

struct Ball {
    centre: [f64; 3],
    radius: Option<f64>,
}

impl Choice {
    /// Collective.
    fn new<const D: usize, const W: usize>(
        run: &Run<'_>,
        options: &Refine,
        grid: &Grid<D, W>,
    ) -> Result<Self, Failure> {
        let choice = match (options.near, &options.group, &options.cells) {
            (Some(centre), ..) => Self::near(Ball { centre, radius: options.radius }, grid)?,
            (_, Some(name), _) => Self::group(name, grid),
            (.., Some(path)) => return Self::listed(run, path, grid),
            _ => Ok(Self::All),
        };
        Ok(choice.map_err(|complaint| format!("{}: {complaint}", input::name(&options.mesh)))?)
    }

    fn near<const D: usize, const W: usize>(ball: Ball, grid: &Grid<D, W>) -> curvgrid::Result<Result<Self, String>> {
        let found = grid.locator().locate_batch(ball.foot::<W>())?;
        let is_in_mesh = found[0].is_some() && ball.centre[W..].iter().all(|&x| x == 0.0);
        let has_corners =
            grid.communicator().fold(grid.entities(0).filter(|&corner| ball.holds(corner)).count(), usize::max) > 0;
        let complaint = format!(
            "the point {:?} is in no cell, and near no corner; move it, or give a --radius that reaches one",
            ball.centre
        );
        Ok(if is_in_mesh || has_corners { Ok(Self::Near { ball, is_in_mesh }) } else { Err(complaint) })
    }

    /// A name goes before a tag, and a higher dimension before a lower one.
    fn group<const D: usize, const W: usize>(name: &str, grid: &Grid<D, W>) -> Result<Self, String> {
        let named = (0..=D).rev().filter_map(|dim| Some((dim, grid.group_by_name(dim, name)?)));
        let numbered = (0..=D).rev().filter_map(|dim| Some((dim, name.parse().ok()?)));
        let has_members =
            |&(dim, tag): &(usize, u32)| grid.communicator().fold(grid.group(dim, tag).len(), usize::max) > 0;
        let (dim, tag) = named.chain(numbered).find(has_members).ok_or_else(|| {
            let groups = grid.summary().groups;
            let words = groups.iter().map(|group| match &group.name {
                Some(name) => format!("{} {name:?}", group.tag),
                None => group.tag.to_string(),
            });
            let present = if groups.is_empty() { "none".into() } else { text::first_few(words) };
            format!("there is no group {name:?} on its cells; it has {present}")
        })?;
        Ok(Self::Group { dim, tag })
    }

    fn listed<const D: usize, const W: usize>(run: &Run<'_>, path: &Path, grid: &Grid<D, W>) -> Result<Self, Failure> {
        let mut tags = tags::read(run.world, path)?;
        run.warn_of(path, tags.is_empty().then_some("it lists no cells, so none is refined"));
        let chosen: Vec<bool> = grid.interior_cells().map(|cell| tags.contains(&cell.tag())).collect();
        let found: Vec<u64> =
            grid.interior_cells().filter(|cell| chosen[cell.index()]).map(|cell| cell.tag()).collect();
        run.world.all_gather(&found).iter().flatten().for_each(|tag| _ = tags.remove(tag));
        if !tags.is_empty() {
            let unknown = text::first_few(tags.iter().map(u64::to_string));
            return Err(format!("{}: the mesh has no cell with these tags: {unknown}", input::name(path)).into());
        }
        Ok(Self::Cells(chosen))
    }

    /// Collective.
    fn is_empty(&self, run: &Run<'_>) -> bool {
        matches!(self, Self::Cells(chosen) if run.world.fold(u8::from(chosen.contains(&true)), u8::max) == 0)
    }

    /// That of the next round. Collective.
    fn refinement<'g, const D: usize, const W: usize>(
        &self,
        grid: &'g Grid<D, W>,
    ) -> curvgrid::Result<Refinement<'g, D, W>> {
        let Self::Near { ball, is_in_mesh } = self else { return Ok(self.lasting(grid)) };
        // As the cells shrink, so does the tolerance that let a point just outside count as inside.
        let holder = grid.locator().nearest_batch(ball.foot::<W>())?[0].global_index;
        let is_chosen = |cell: Cell<'_, D, W>| {
            (*is_in_mesh && cell.global_index() == holder) || cell.subentities(0).any(|corner| ball.holds(corner))
        };
        Ok(Refinement::bisect(own_cells(grid, is_chosen)))
    }

    /// A refinement that the later rounds repeat, at least, for all children.
    fn lasting<'g, const D: usize, const W: usize>(&self, grid: &'g Grid<D, W>) -> Refinement<'g, D, W> {
        Refinement::bisect(match self {
            Self::All => return Refinement::uniform(),
            Self::Near { ball, .. } => own_cells(grid, |cell| cell.subentities(0).all(|corner| ball.holds(corner))),
            &Self::Group { dim, tag } => grid.group(dim, tag),
            Self::Cells(chosen) => own_cells(grid, |cell| chosen[cell.index()]),
        })
    }

    fn pass_on<const D: usize, const W: usize>(&mut self, fine: &Grid<D, W>, nesting: &Nesting<D, W>) {
        if let Self::Cells(chosen) = self {
            let parent =
                |cell| nesting.parent(cell).and_then(|parent| parent.cell).expect("it is on its children's rank");
            *chosen = fine.interior_cells().map(|cell| chosen[parent(cell).index()]).collect();
        }
    }
}

fn own_cells<const D: usize, const W: usize>(
    grid: &Grid<D, W>,
    keep: impl Fn(Cell<'_, D, W>) -> bool,
) -> Subset<'_, D, W> {
    grid.subset(D, |entity| entity.is_owned() && entity.as_cell().is_some_and(&keep))
}

impl Ball {
    /// Its centre in the mesh's space, as a table of one point.
    fn foot<const W: usize>(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((1, W), &self.centre[..W]).expect("that is one row")
    }

    fn holds<const D: usize, const W: usize>(&self, corner: Entity<'_, D, W>) -> bool {
        self.radius.is_some_and(|radius| {
            let point = corner.geometry::<0>().expect("it is a corner").nodes()[0];
            let step = |axis: usize| self.centre[axis] - point.get(axis).unwrap_or(&0.0);
            step(0).hypot(step(1)).hypot(step(2)) <= radius
        })
    }
}

//! The command-line tool. Every rank runs the same code, and rank 0 prints.
//!
//! The Python package includes this file as a module, for its command and for the reports that it shares.

pub mod args;
pub mod check;
pub mod convert;
pub mod fields;
pub mod info;
pub mod input;
pub mod locate;
pub mod logger;
pub mod mend;
pub mod output;
#[cfg(target_os = "linux")]
mod pages;
pub mod probe;
pub mod refine;
pub mod run;
#[path = "../../io/staged.rs"]
pub mod staged;
pub mod table;
pub mod tags;
pub mod text;
pub mod transfer;

use args::{Arguments, Verb};
use clap::Parser;
use curvgrid::dist::{self, Communicator};
use run::{Failure, Run};
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

const UNUSABLE: u8 = 2;

fn main() -> ExitCode {
    command(std::env::args_os().collect()).into()
}

/// Runs a command line, whose first word is the program, and gives the exit status. A process can do so once.
pub fn command(words: Vec<OsString>) -> u8 {
    #[cfg(target_os = "linux")]
    pages::keep_small_blocks();
    // A file that passes `ulimit -f` then gives an error, where the signal would end the process within its write.
    // SAFETY: no handler is installed.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    let complain = |failure: &dyn std::fmt::Display| _ = writeln!(std::io::stderr(), "error: {failure}");
    let world = match Communicator::world() {
        Ok(world) => world,
        Err(error) => {
            complain(&error);
            return UNUSABLE;
        }
    };
    let prints = world.rank() == 0;
    let status = match Arguments::try_parse_from(words).map(|arguments| execute(&world, &arguments)) {
        Ok(Ok(status)) => status,
        Ok(Err(failure)) => {
            logger::clear_progress();
            prints.then(|| complain(&failure));
            UNUSABLE
        }
        Err(usage) => {
            prints.then(|| usage.print());
            if usage.use_stderr() { UNUSABLE } else { 0 }
        }
    };
    // The launcher may kill the job at the first rank that fails, so none leaves before rank 0 has printed.
    world.fold(status, u8::max)
}

fn execute(world: &Communicator, arguments: &Arguments) -> Result<u8, Failure> {
    let run = Run::start(world, arguments)?;
    let mesh = input::mesh(world, arguments.verb.mesh(), &arguments.verb.read_options())?;
    if let Verb::Convert(convert) = &arguments.verb
        && !convert::needs_grid(convert)
    {
        return convert::copy(run, convert, mesh);
    }
    match (mesh.dimension(), mesh.world_dimension()) {
        (1, 1) => with_grid::<1, 1>(run, mesh, Some(dist::Grid::exact_volume)),
        (2, 2) => with_grid::<2, 2>(run, mesh, Some(dist::Grid::exact_volume)),
        (3, _) => with_grid::<3, 3>(run, mesh, Some(dist::Grid::exact_volume)),
        (1, 2) => with_grid::<1, 2>(run, mesh, None),
        (1, _) => with_grid::<1, 3>(run, mesh, None),
        _ => with_grid::<2, 3>(run, mesh, None),
    }
}

fn with_grid<const D: usize, const W: usize>(
    mut run: Run<'_>,
    mesh: dist::Mesh,
    exact_volume: Option<info::ExactVolume<D, W>>,
) -> Result<u8, Failure> {
    let arguments = run.arguments;
    let grid: dist::Grid<D, W> = mesh.into_grid_with(&arguments.common.distribution())?;
    run.timings = grid.timings().clone();
    run.warn_of(arguments.verb.mesh(), grid.warnings());
    match &arguments.verb {
        Verb::Info(info) => info::run(run, info, &grid, exact_volume),
        Verb::Check(check) => check::run(run, check, &grid),
        Verb::Locate(locate) => locate::run(run, locate, &grid),
        Verb::Probe(probe) => probe::run(run, probe, &grid),
        Verb::Convert(convert) => convert::run(run, convert, grid),
        Verb::Transfer(transfer) => transfer::run(run, transfer, grid),
        Verb::Refine(refine) => refine::run(run, refine, grid),
        Verb::Mend(mend) => mend::run(run, mend, grid),
    }
}

//! What all commands share: threads, timings, the memory log, and printing.

use crate::args::{Arguments, Destination, Verb};
use crate::staged::Staged;
use crate::{input, logger, text};
use curvgrid::dist::{Communicator, StageTime};
use curvgrid::timing::{MemoryLog, Timings};
use serde_json::{Value, json};
use std::fmt::{Display, Write as _};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

pub type Failure = Box<dyn std::error::Error>;

pub struct Run<'a> {
    pub world: &'a Communicator,
    pub arguments: &'a Arguments,
    pub timings: Timings,
    memory: Option<MemoryLog>,
}

pub enum Output {
    Json(Value),
    Text(String),
}

/// What was measured while the command ran.
pub struct Measured {
    pub stages: Vec<StageTime>,
    /// For each rank, seconds and bytes.
    pub memory: Vec<Vec<[f64; 2]>>,
}

/// No output may overwrite another file of the command, but that a .msh may replace an input. Collective.
fn expect_distinct_files(world: &Communicator, verb: &Verb, reports: [Option<&PathBuf>; 2]) -> Result<(), Failure> {
    let identity = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    let inputs = [Some(verb.mesh()), verb.second_input()].into_iter().flatten();
    let (standard, mut files): (Vec<_>, Vec<_>) = inputs.partition(|path| input::is_standard(path));
    if standard.len() > 1 {
        let inputs = match verb {
            Verb::Transfer(_) => "the two meshes",
            Verb::Refine(_) => "the mesh and the tags",
            _ => "the mesh and the points",
        };
        return Err(format!("{inputs} cannot both come from standard input; give one as a file").into());
    }
    let mut outputs: Vec<_> = reports.into_iter().flatten().collect();
    match verb.destination() {
        Some(destination) if destination.is_msh() => files.push(&destination.path),
        Some(destination) => outputs.push(&destination.path),
        None => {}
    }
    let mut taken: Vec<_> = files.into_iter().map(|path| identity(path)).collect();
    for output in outputs {
        let clash = taken.contains(&identity(output)) && !output.starts_with("/dev");
        if world.fold(u8::from(clash), u8::max) > 0 {
            return Err(format!("{}: this output would overwrite another file of the command", output.display()).into());
        }
        taken.push(identity(output));
    }
    Ok(())
}

impl<'a> Run<'a> {
    pub fn start(world: &'a Communicator, arguments: &'a Arguments) -> Result<Self, Failure> {
        let Arguments { verb, common } = arguments;
        logger::install(world, common);
        let threads = common.threads.map_or(usize::from(world.size() > 1), usize::from);
        #[cfg(feature = "mpi")]
        let threads = if mpi::environment::threading_support() == mpi::Threading::Single { 1 } else { threads };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global();
        world.agree(pool.map_err(|error| curvgrid::Error::other(format!("cannot start the threads: {error}"))))?;

        let report = if let Verb::Info(info) = verb { info.report.as_ref() } else { None };
        verb.destination().map_or(Ok(()), Destination::check)?;
        expect_distinct_files(world, verb, [report, common.memory_log.as_ref()])?;
        let logs = report.is_some() || common.memory_log.is_some();
        let memory = world.agree(logs.then(|| MemoryLog::start(Duration::from_millis(2))).transpose())?;
        Ok(Self { world, arguments, timings: Timings::new(), memory })
    }

    pub fn prints(&self) -> bool {
        self.world.rank() == 0
    }

    /// Warns on rank 0 of things about a file.
    pub fn warn_of(&self, file: &Path, warnings: impl IntoIterator<Item = impl Display>) {
        for warning in warnings.into_iter().filter(|_| self.prints()) {
            log::warn!("{}: {warning}", input::name(file));
        }
    }

    /// Ends a command that prints nothing, unless JSON was asked for. Collective.
    pub fn end(mut self, json: Option<Value>) -> Result<u8, Failure> {
        let measured = self.finish()?;
        match json {
            Some(object) => self.print_result(&measured, Output::Json(object))?,
            None => self.timings_to_stderr(&measured),
        }
        Ok(0)
    }

    /// Ends the measuring, and writes the memory log. Collective.
    pub fn finish(&mut self) -> Result<Measured, Failure> {
        logger::clear_progress();
        let samples = self.memory.take().map(MemoryLog::finish).unwrap_or_default();
        let samples: Vec<[f64; 2]> =
            samples.into_iter().map(|(time, bytes)| [time.as_secs_f64(), bytes as f64]).collect();
        let memory: Vec<_> =
            self.world.exchange(&[(0, &samples[..])])?.into_iter().map(|(_, samples)| samples).collect();
        if let Some(path) = &self.arguments.common.memory_log {
            let mut csv = String::from("rank,seconds,bytes\n");
            for (rank, samples) in memory.iter().enumerate() {
                samples.iter().try_for_each(|[seconds, bytes]| writeln!(csv, "{rank},{seconds:.6},{bytes}"))?;
            }
            self.save(path, &csv)?;
        }
        Ok(Measured { stages: self.world.stage_times(&self.timings), memory })
    }

    /// Writes a file on rank 0, whole or not at all. Collective.
    pub fn save(&self, path: &Path, contents: &str) -> Result<(), Failure> {
        let write = || {
            Staged::create(path)
                .and_then(|mut staged| staged.file.write_all(contents.as_bytes()).and_then(|()| staged.commit()))
        };
        let result = if self.prints() { write() } else { Ok(()) };
        let explain = |error| curvgrid::Error::other(format!("{}: cannot write the file: {error}", path.display()));
        Ok(self.world.agree(result.map_err(explain))?)
    }

    /// Prints on rank 0. A reader that has gone away is no error.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let mut out = BufWriter::new(io::stdout().lock());
        match if self.prints() { write(&mut out).and_then(|()| out.flush()) } else { Ok(()) } {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot write the results: {error}").into())
            }
            _ => Ok(()),
        }
    }

    /// The value of the key `timings`, if it was asked for.
    pub fn timings_json(&self, measured: &Measured) -> Option<Value> {
        let stage = |time: &StageTime| json!({"stage": time.stage, "min_seconds": time.min_seconds, "max_seconds": time.max_seconds});
        self.arguments.common.timings.then(|| measured.stages.iter().map(stage).collect())
    }

    /// The table of timings, if it was asked for.
    pub fn timings_text(&self, measured: &Measured) -> String {
        if !self.arguments.common.timings {
            return String::new();
        }
        let row = |time: &StageTime| {
            vec![time.stage.clone(), format!("{:.3}", time.min_seconds), format!("{:.3}", time.max_seconds)]
        };
        format!("\n{}", text::table(&["stage", "least s", "most s"], measured.stages.iter().map(row)))
    }

    /// Prints a result as JSON or as text, with the timings if they were asked for.
    pub fn print_result(&self, measured: &Measured, result: Output) -> Result<(), Failure> {
        self.print(|out| match result {
            Output::Json(mut object) => {
                self.timings_json(measured).into_iter().for_each(|timings| object["timings"] = timings);
                writeln!(out, "{object:#}")
            }
            Output::Text(text) => write!(out, "{text}{}", self.timings_text(measured)),
        })
    }

    /// For commands whose output has no room for the timings.
    pub fn timings_to_stderr(&self, measured: &Measured) {
        if self.prints() {
            let _ = write!(io::stderr(), "{}", self.timings_text(measured));
        }
    }
}

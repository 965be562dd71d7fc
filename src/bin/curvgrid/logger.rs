//! Messages and progress on standard error.

use crate::args::Common;
use curvgrid::dist::Communicator;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use log::kv::Key;
use log::{Level, LevelFilter, Log, Metadata, Record};
use std::io::{IsTerminal, Write};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);

struct Logger {
    start: Instant,
    rank: usize,
    level: LevelFilter,
    bar: Option<ProgressBar>,
}

static LOGGER: OnceLock<Logger> = OnceLock::new();

pub fn install(world: &Communicator, options: &Common) {
    let level = match (options.quiet, options.verbose) {
        (true, _) => LevelFilter::Off,
        (_, true) => LevelFilter::Debug,
        _ => LevelFilter::Warn,
    };
    let style =
        ProgressStyle::with_template("{msg:14} [{bar:40}] {percent:>3}%").map(|style| style.progress_chars("=> "));
    let shown = world.rank() == 0 && !options.quiet && std::io::stderr().is_terminal();
    let bar = style.ok().filter(|_| shown).map(|style| ProgressBar::hidden().with_style(style).with_message("read"));
    log::set_max_level(if bar.is_some() { LevelFilter::Trace } else { level });
    let _ = log::set_logger(LOGGER.get_or_init(|| Logger { start: Instant::now(), rank: world.rank(), level, bar }));
}

pub fn clear_progress() {
    LOGGER.get().iter().flat_map(|logger| &logger.bar).for_each(ProgressBar::finish_and_clear);
}

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        // In the Python package, the tool's own modules are those of another crate.
        ["curvgrid", env!("CARGO_CRATE_NAME")].iter().any(|name| metadata.target().starts_with(name))
    }

    fn log(&self, record: &Record<'_>) {
        let value = |key: &str| record.key_values().get(Key::from_str(key));
        if let Some(bar) = &self.bar {
            if let Some(stage) = value("begins") {
                bar.set_position(0);
                bar.set_message(stage.to_string());
            } else if let [Some(done), Some(total)] = ["done", "total"].map(|key| value(key)?.to_u64()) {
                if bar.is_hidden() && self.start.elapsed() > PATIENCE {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                bar.set_length(total);
                bar.set_position(done);
            }
        }
        if record.level() > self.level || !self.enabled(record.metadata()) {
            return;
        }
        let kind = if record.level() <= Level::Warn { "warning: " } else { "" };
        let stamp = format!("[{:8.3} s, rank {}] ", self.start.elapsed().as_secs_f64(), self.rank);
        let line = format!("{}{kind}{}\n", if self.level > Level::Warn { &stamp } else { "" }, record.args());
        let write = || _ = std::io::stderr().write_all(line.as_bytes());
        self.bar.as_ref().map_or_else(write, |bar| bar.suspend(write));
    }

    fn flush(&self) {}
}

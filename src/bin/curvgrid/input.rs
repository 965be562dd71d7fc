//! The mesh and the points of a command, from a file or from standard input, which only rank 0 has.

use curvgrid::dist::{self, Communicator};
use curvgrid::io::{self, ReadOptions};
use curvgrid::{Error, Place, Result};
use std::io::Read;
use std::path::Path;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// What messages call an input.
pub fn name(path: &Path) -> std::path::Display<'_> {
    if is_standard(path) { Path::new("standard input") } else { path }.display()
}

/// Collective.
pub fn mesh(world: &Communicator, path: &Path, options: &ReadOptions) -> Result<dist::Mesh> {
    if !is_standard(path) {
        return dist::read_with(world, path, options);
    }
    let bytes = world.agree(if world.rank() == 0 { read_standard() } else { Ok(vec![]) });
    bytes.and_then(|bytes| dist::parse_with(world, &bytes, options)).map_err(blame_standard)
}

/// For rank 0.
pub fn points<const W: usize>(path: &Path) -> Result<Vec<[f64; W]>> {
    if !is_standard(path) {
        return io::read_points(path);
    }
    read_standard().and_then(|bytes| io::parse_points(&bytes)).map_err(blame_standard)
}

/// For rank 0: points that may have more coordinates than the space. Each comes as its foot there and its height.
pub fn points_above<const W: usize>(path: &Path) -> Result<Vec<([f64; W], f64)>> {
    fn parse<const W: usize, const COLUMNS: usize>(bytes: &[u8], path: &Path) -> Result<Vec<([f64; W], f64)>> {
        let table = io::PointTable::<COLUMNS>::parse(bytes)?;
        table.warnings().iter().for_each(|warning| log::warn!("{}: {warning}", name(path)));
        let height = |point: &[f64]| point.iter().skip(W).fold(0.0, |height: f64, &x| height.hypot(x));
        Ok(table.points().iter().map(|point| (std::array::from_fn(|axis| point[axis]), height(point))).collect())
    }
    let read = || {
        let bytes = bytes(path)?;
        // The reading that gets furthest names the real fault.
        let line = |error: &Error| if let Some(Place::Line(line)) = error.place() { line } else { 0 };
        let later = |first: Error, second: Error| if line(&second) > line(&first) { second } else { first };
        let mut points = parse::<W, W>(&bytes, path);
        for wider in [parse::<W, 2>, parse::<W, 3>].into_iter().skip(W - 1) {
            points = points.or_else(|first| wider(&bytes, path).map_err(|second| later(first, second)));
        }
        points
    };
    read().map_err(|error| Error::other(format!("{}: {error}", name(path))))
}

/// For rank 0.
pub fn bytes(path: &Path) -> Result<Vec<u8>> {
    if is_standard(path) { read_standard() } else { read_all(&mut std::fs::File::open(path)?) }
}

fn read_standard() -> Result<Vec<u8>> {
    read_all(&mut std::io::stdin().lock())
}

fn read_all(input: &mut dyn Read) -> Result<Vec<u8>> {
    const NO_TEXT: [u8; 8] = [0; 8];
    let mut bytes = Vec::new();
    Read::take(&mut *input, NO_TEXT.len() as u64).read_to_end(&mut bytes)?;
    // A device such as /dev/zero never ends.
    if bytes != NO_TEXT {
        input.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn blame_standard(error: Error) -> Error {
    Error::other(format!("standard input: {error}"))
}

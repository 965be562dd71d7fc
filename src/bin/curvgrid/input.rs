//! The mesh and the points of a command, from a file or from standard input, which only rank 0 has.

use curvgrid::dist::{self, Communicator};
use curvgrid::io::{self, ReadOptions};
use curvgrid::{Error, Result};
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
        return dist::read_gmsh_with(world, path, options);
    }
    let bytes = world.agree(if world.rank() == 0 { read_standard() } else { Ok(vec![]) });
    bytes.and_then(|bytes| dist::parse_gmsh_with(world, &bytes, options)).map_err(blame_standard)
}

/// For rank 0.
pub fn points<const W: usize>(path: &Path) -> Result<Vec<[f64; W]>> {
    if !is_standard(path) {
        return io::read_points(path);
    }
    read_standard().and_then(|bytes| io::parse_points(&bytes)).map_err(blame_standard)
}

fn read_standard() -> Result<Vec<u8>> {
    const NO_TEXT: [u8; 8] = [0; 8];
    let (mut input, mut bytes) = (std::io::stdin().lock(), Vec::new());
    input.by_ref().take(NO_TEXT.len() as u64).read_to_end(&mut bytes)?;
    // A device such as /dev/zero never ends.
    if bytes != NO_TEXT {
        input.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn blame_standard(error: Error) -> Error {
    Error::other(format!("standard input: {error}"))
}

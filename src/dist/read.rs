//! Reading one mesh file on all ranks.
//!
//! Each rank parses its share of a plain Gmsh file. A pipe or a gzipped file can only be read from its start, and a VTK
//! file has points to join across its pieces. So rank 0 parses all of those, and partitioning spreads the cells.

use super::{Communicator, Mesh};
use crate::grid::mesh::fields::{Rows, StoredField};
use crate::io::ReadOptions;
use crate::io::gmsh::{Alone, GmshFile, Readers};
use crate::io::read::{MeshFile, is_vtk_file};
use crate::io::source::{self, unreadable};
use crate::support::hash;
use crate::support::timing::Timings;
use crate::{Error, Place, Result};
use std::fs::{File, Metadata};
use std::hash::{Hash, Hasher};
use std::io::Read;
use std::path::Path;

/// The bytes that are hashed at a time.
const CHUNK: u64 = 1 << 18;

/// Reads a Gmsh or VTK file as [`io::read`](crate::io::read()) does. **Collective.**
///
/// A Gmsh file is read as by [`read_gmsh`]. Rank 0 alone parses a VTK file or set, and needs the memory for all of it.
///
/// # Errors
/// As for those two.
pub fn read(comm: &Communicator, path: impl AsRef<Path>) -> Result<Mesh> {
    read_with(comm, path, &ReadOptions::new())
}

/// [`read`] with other choices. **Collective.**
///
/// # Errors
/// As for that.
pub fn read_with(comm: &Communicator, path: impl AsRef<Path>, options: &ReadOptions) -> Result<Mesh> {
    let path = path.as_ref();
    if comm.size() == 1 {
        return crate::io::read_with(path, options).map(|mesh| Mesh::whole(comm, mesh));
    }
    build(comm, options, &|| Input::open(comm, path, &|| MeshFile::open(path)))
}

/// [`read`] for the contents of a file that rank 0 has, such as its standard input. The other ranks' `bytes` are
/// ignored, and may be empty. **Collective.**
///
/// # Errors
/// As for [`io::parse`](crate::io::parse).
pub fn parse(comm: &Communicator, bytes: &[u8]) -> Result<Mesh> {
    parse_with(comm, bytes, &ReadOptions::new())
}

/// [`parse`] with other choices. **Collective.**
///
/// # Errors
/// As for that.
pub fn parse_with(comm: &Communicator, bytes: &[u8], options: &ReadOptions) -> Result<Mesh> {
    if comm.size() == 1 {
        return crate::io::parse_with(bytes, options).map(|mesh| Mesh::whole(comm, mesh));
    }
    build(comm, options, &|| Input::on_first_rank(comm, &|| MeshFile::from_bytes(bytes)))
}

/// Reads a Gmsh file as [`io::read_gmsh`](crate::io::read_gmsh) does, with each rank parsing its share. **Collective.**
///
/// The ranks may have copies of the file, such as one on each node's disk. Then each reads its whole copy once, to
/// compare them. Rank 0 alone parses a gzipped file or a pipe, and needs the memory for all of that mesh.
///
/// # Errors
/// As for that, and if the ranks' files differ.
pub fn read_gmsh(comm: &Communicator, path: impl AsRef<Path>) -> Result<Mesh> {
    let path = path.as_ref();
    if comm.size() == 1 {
        return crate::io::read_gmsh(path).map(|mesh| Mesh::whole(comm, mesh));
    }
    build(comm, &ReadOptions::new(), &|| Input::open(comm, path, &|| GmshFile::open(path).map(MeshFile::Gmsh)))
}

/// [`read_gmsh`] for the contents of a file that rank 0 has, such as its standard input. The other ranks' `bytes` are
/// ignored, and may be empty. **Collective.**
///
/// # Errors
/// As for [`io::parse_gmsh`](crate::io::parse_gmsh).
pub fn parse_gmsh(comm: &Communicator, bytes: &[u8]) -> Result<Mesh> {
    if comm.size() == 1 {
        return crate::io::parse_gmsh(bytes).map(|mesh| Mesh::whole(comm, mesh));
    }
    build(comm, &ReadOptions::new(), &|| {
        Input::on_first_rank(comm, &|| GmshFile::from_bytes(bytes).map(MeshFile::Gmsh))
    })
}

/// A rank's file, if it reads one, and who reads it.
struct Input<'a> {
    file: Option<MeshFile<'a>>,
    readers: &'a dyn Readers,
}

impl<'a> Input<'a> {
    fn open(comm: &'a Communicator, path: &Path, open: &dyn Fn() -> Result<MeshFile<'a>>) -> Result<Self> {
        let is_file = comm.broadcast(path.is_file());
        if is_file {
            expect_same_file(comm, path)?;
        }
        if is_file && !comm.broadcast(comm.rank() == 0 && (source::is_gzipped(path) || is_vtk_file(path))) {
            Ok(Self { file: Some(comm.agree(open())?), readers: comm })
        } else {
            Self::on_first_rank(comm, open)
        }
    }

    fn on_first_rank(comm: &Communicator, open: &dyn Fn() -> Result<MeshFile<'a>>) -> Result<Self> {
        Ok(Self { file: comm.agree((comm.rank() == 0).then(open).transpose())?, readers: &Alone })
    }
}

fn build<'a>(comm: &Communicator, options: &ReadOptions, open: &dyn Fn() -> Result<Input<'a>>) -> Result<Mesh> {
    comm.agree_on("the fields to read", options.choice_of_fields(), Ok(()))?;
    let mut timings = Timings::new();
    let Input { mut file, readers } = timings.time("read", open)?;
    loop {
        let read = || comm.agree(file.as_mut().map(|file| file.read(readers, options)).transpose());
        let mut builder = timings.time("read", read)?.unwrap_or_default();
        let notes = &mut builder.notes;
        (notes.path, notes.may_repeat_nodes) = comm.broadcast((notes.path.take(), notes.may_repeat_nodes));
        if readers.position().1 == 1 {
            spread_fields(comm, &mut notes.fields);
        }
        notes.timings = timings.clone();
        notes.allows_repeated_corners = options.allows_repeated_corners;
        let error = match Mesh::new(comm, builder) {
            Ok(mesh) => return Ok(mesh),
            Err(error) => error,
        };
        if !comm.broadcast(file.as_mut().is_some_and(|file| file.tries_again(&error))) {
            let first_file = file.filter(|_| comm.rank() == 0);
            return Err(comm.broadcast(first_file.iter().fold(error, |error, file| file.place(error))));
        }
    }
}

/// Tells all ranks of the fields that rank 0 alone has read. Their rows stay there.
fn spread_fields(comm: &Communicator, fields: &mut Vec<StoredField>) {
    let outlines: Vec<_> = comm.broadcast(fields.iter().map(|field| (field.info.clone(), field.rows.len())).collect());
    if comm.rank() > 0 {
        let without_values = |(info, steps)| StoredField { info, rows: vec![Rows::default(); steps] };
        *fields = outlines.into_iter().map(without_values).collect();
    }
}

impl Readers for Communicator {
    fn position(&self) -> (usize, usize) {
        (self.rank(), self.size())
    }

    fn join(&self, words: Vec<u64>) -> Vec<u64> {
        self.all_gather_one(words).concat()
    }

    fn first_error(&self, own: Option<Error>) -> Option<Error> {
        let position = |error: &Error| error.place().map_or(u64::MAX, |(Place::Line(at) | Place::Byte(at))| at);
        self.all_reduce(own, |first, other| *first = first.take().into_iter().chain(other).min_by_key(position))
    }

    fn look_up(&self, known: Vec<(u64, [u64; 4])>, tags: &[u64]) -> Vec<Option<[u64; 4]>> {
        let at_home = self.route_by_tag(known);
        self.ask_all(tags.iter().map(|&tag| (self.tag_home(tag), tag)), |asked| {
            let tags: Vec<u64> = asked.values().collect();
            Alone.look_up(at_home.values().collect(), &tags)
        })
    }
}

/// Fails unless all ranks' files have the same contents. One file that all ranks see is not read for that.
fn expect_same_file(comm: &Communicator, path: &Path) -> Result<()> {
    let explain = |error: std::io::Error| {
        unreadable(std::io::Error::other(format!("{error}, on rank {}", comm.rank()))).in_file(path)
    };
    let metadata = comm.agree(std::fs::metadata(path).map_err(explain))?;
    comm.agree_on("the mesh file, whose length differs", metadata.len(), Ok(()))?;
    if comm.agree_on("the file's identity", identity(path, &metadata), Ok(())).is_ok() {
        return Ok(());
    }
    let contents = hash_contents(path, metadata.len()).map_err(explain);
    comm.agree_on("the mesh file, whose contents differ", contents.clone().ok(), contents.map(drop))
}

/// What tells a file from its copies. The device is left out, as each node numbers a shared one in its own way.
fn identity(path: &Path, metadata: &Metadata) -> impl Hash {
    #[cfg(unix)]
    let inode = {
        use std::os::unix::fs::MetadataExt;
        (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
    };
    #[cfg(not(unix))]
    let inode = metadata.created().ok();
    (path.canonicalize().ok(), metadata.modified().ok(), inode)
}

fn hash_contents(path: &Path, length: u64) -> std::io::Result<u64> {
    let (mut file, mut hasher, mut chunk) = (File::open(path)?.take(length), hash::Mixer::default(), Vec::new());
    while file.by_ref().take(CHUNK).read_to_end(&mut chunk)? > 0 {
        hasher.write(&chunk);
        chunk.clear();
    }
    Ok(hasher.finish())
}

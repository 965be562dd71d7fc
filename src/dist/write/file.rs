//! One file that all ranks write side by side, part after part.
//!
//! For each part, every rank encodes its records, learns from the others' lengths where they go, and writes them
//! there. A single rank need not wait for that, and streams.

use crate::Result;
use crate::dist::Communicator;
use crate::dist::wire::Bytes;
use crate::io::GmshOptions;
use crate::io::gmsh::write::Encoder;
use crate::io::staged::Staged;
use crate::io::vtk::unwritable;
use crate::support::threads;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

/// About so many numbers are encoded at a time. Their bytes stay in the second-level cache until they are written.
const TASK: usize = 1 << 14;

type Encode<'a> = &'a (dyn Fn(&mut Encoder, Range<usize>) + Sync);

/// Some records that are neighbours in the file. Stretches go by their order, and then by rank.
pub(super) struct Stretch {
    pub order: u64,
    pub records: Range<usize>,
}

enum Handle {
    /// That of rank 0, which names the file in the end.
    First(Staged),
    Other(File),
    /// A pipe or a device has no offsets, so the bytes go through rank 0.
    None,
}

/// Dropped before its [`commit`](Self::commit), it vanishes.
pub(super) struct JointFile<'a> {
    pub comm: &'a Communicator,
    pub options: &'a GmshOptions,
    path: &'a Path,
    handle: Handle,
    has_offsets: bool,
    /// Of the parts so far. It is kept only where ranks write side by side.
    length: u64,
    /// After an error, this rank goes on without writing, so that no other waits for it.
    outcome: io::Result<()>,
    /// One for each thread of a single rank. The first may hold bytes that are not written yet.
    buffers: Vec<Encoder>,
}

impl<'a> JointFile<'a> {
    /// **Collective.**
    pub(super) fn create(comm: &'a Communicator, path: &'a Path, options: &'a GmshOptions) -> Result<Self> {
        let staged = (comm.rank() == 0).then(|| Staged::create(path)).transpose();
        let staged = comm.agree(staged.map_err(|error| unwritable(path, error)))?;
        let is_regular = |staged: &&Staged| staged.file.metadata().is_ok_and(|metadata| metadata.is_file());
        let staging = comm.broadcast(staged.as_ref().filter(is_regular).map(|staged| staged.path.clone()));
        let handle = match (staged, &staging) {
            (Some(staged), _) => Ok(Handle::First(staged)),
            (None, Some(staging)) => File::options().write(true).open(staging).map(Handle::Other),
            (None, None) => Ok(Handle::None),
        };
        let explain = |error: io::Error| {
            let cause = format!("rank {} cannot open it, and all must see one file system: {error}", comm.rank());
            unwritable(path, io::Error::other(cause))
        };
        let handle = comm.agree(handle.map_err(explain))?;
        let buffers = vec![Encoder::new(options)];
        Ok(Self { comm, options, path, handle, has_offsets: staging.is_some(), length: 0, outcome: Ok(()), buffers })
    }

    /// A part that rank 0 writes. **Collective.**
    pub(super) fn once(&mut self, encode: &(dyn Fn(&mut Encoder) + Sync)) {
        self.in_turn(usize::from(self.comm.rank() == 0), 1, &|encoder, _| encode(encoder));
    }

    /// A part with the records of each rank in turn. This rank's hold about so many `numbers`. **Collective.**
    pub(super) fn in_turn(&mut self, records: usize, numbers: usize, encode: Encode<'_>) {
        self.interleaved(&[Stretch { order: 0, records: 0..records }], numbers / records.max(1), encode);
    }

    /// A part in which this rank has some stretches, ascending. A record has about `width` numbers. **Collective.**
    pub(super) fn interleaved(&mut self, stretches: &[Stretch], width: usize, encode: Encode<'_>) {
        let size = (TASK / width.max(1)).max(1);
        let tasks = |Stretch { records, .. }: &Stretch| -> Vec<Range<usize>> {
            records.clone().step_by(size).map(|start| start..records.end.min(start + size)).collect()
        };
        if self.comm.size() == 1 {
            return stretches.iter().for_each(|stretch| self.stream(&tasks(stretch), encode));
        }
        let options = self.options;
        let encoded = |task: Range<usize>| {
            let mut encoder = Encoder::new(options);
            encode(&mut encoder, task);
            encoder.bytes
        };
        let chunks = |stretch: &Stretch| (stretch.order, threads::map_quietly(tasks(stretch).into_iter(), encoded));
        self.place(stretches.iter().map(chunks).collect());
    }

    fn stream(&mut self, tasks: &[Range<usize>], encode: Encode<'_>) {
        // Binary is encoded faster than threads can be woken.
        let threads = if self.options.is_ascii && tasks.len() > 1 { threads::count() } else { 1 };
        let mut buffers = std::mem::take(&mut self.buffers);
        buffers.resize_with(buffers.len().max(threads), || Encoder::new(self.options));
        for batch in tasks.chunks(threads) {
            threads::map_quietly(batch.iter().zip(&mut buffers), |(task, buffer)| encode(buffer, task.clone()));
            if batch.len() > 1 || buffers[0].bytes.len() >= size_of::<u64>() * TASK / 2 {
                for buffer in &mut buffers {
                    self.put(None, &buffer.bytes);
                    buffer.bytes.clear();
                }
            }
        }
        self.buffers = buffers;
    }

    /// Writes each stretch's chunks in their place. **Collective.**
    fn place(&mut self, own: Vec<(u64, Vec<Vec<u8>>)>) {
        let (comm, length) = (self.comm, |chunks: &[Vec<u8>]| chunks.iter().map(|chunk| chunk.len() as u64).sum());
        let outlines = own.iter().map(|(order, chunks)| (*order, comm.rank(), length(chunks))).collect();
        let mut all: Vec<(u64, usize, u64)> = comm.all_reduce(outlines, |all: &mut Vec<_>, more| all.extend(more));
        all.sort_by_key(|&(order, rank, _)| (order, rank));
        let mut own = own.into_iter();
        for (_, rank, length) in all {
            let (mut at, end) = (self.length, self.length + length);
            if rank == comm.rank() {
                for chunk in own.next().expect("it is one of this rank's").1 {
                    let start = at;
                    at += chunk.len() as u64;
                    match self.handle {
                        Handle::None => comm.send(0, &Bytes(chunk)),
                        _ => self.put(self.has_offsets.then_some(start), &chunk),
                    }
                }
            }
            while comm.rank() == 0 && !self.has_offsets && at < end {
                let Bytes(chunk) = comm.receive(rank);
                self.put(None, &chunk);
                at += chunk.len() as u64;
            }
            self.length = end;
        }
    }

    /// Without an offset, the bytes follow the last ones.
    fn put(&mut self, offset: Option<u64>, bytes: &[u8]) {
        if let (Ok(()), Handle::First(Staged { file, .. }) | Handle::Other(file)) = (&self.outcome, &mut self.handle) {
            let moved = offset.map_or(Ok(0), |offset| file.seek(SeekFrom::Start(offset)));
            self.outcome = moved.and_then(|_| file.write_all(bytes));
        }
    }

    /// Gives the file its name, if all ranks have written their parts. **Collective.**
    pub(super) fn commit(mut self) -> Result<()> {
        let rest = std::mem::take(&mut self.buffers[0].bytes);
        self.put(None, &rest);
        let Self { comm, path, handle, outcome, .. } = self;
        let written = outcome.and_then(|()| match &handle {
            Handle::First(staged) => staged.force_to_disk_if_replacing(),
            // A network file system may report a failed write no earlier.
            Handle::Other(file) => file.sync_data(),
            Handle::None => Ok(()),
        });
        comm.agree(written.map_err(|error| unwritable(path, error)))?;
        let named = if let Handle::First(staged) = handle { staged.commit() } else { Ok(()) };
        comm.agree(named.map_err(|error| unwritable(path, error)))
    }
}

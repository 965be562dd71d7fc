//! Files that all ranks write together. No rank gathers the others' data.

use super::splitters::Splitters;
use super::wire::Bytes;
use super::{Communicator, Grid};
use crate::io::vtk::dataset::{Array, Counts, Dataset, Sink};
use crate::io::vtk::node_order::EdgeOrder;
use crate::io::vtk::{Format, Pending, Vtk, piece_path, unwritable, xml};
use crate::{Error, Result};
use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::io::{Seek, SeekFrom, Write};
use std::path::Path;

/// A value of [`write_sorted`]: a primitive integer or float. The trait is sealed.
pub trait Number: sealed::Primitive {}

mod sealed {
    /// For these types, `Debug` is the shortest text that reads back exactly.
    pub trait Primitive: bytemuck::Pod + std::fmt::Debug {}
}

macro_rules! numbers {
    ($($Type:ty)*) => {$(
        impl sealed::Primitive for $Type {}
        impl Number for $Type {}
    )*};
}

numbers!(f32 f64 i8 i16 i32 i64 isize u8 u16 u32 u64 usize);

/// Writes a text file with one line for each row: its global index, then its values. The lines ascend by index, so the
/// file is the same for any partition. Floats read back exactly. **Collective.**
///
/// Each rank brings any rows, with any number of values each. All ranks must see the same file system.
///
/// # Errors
/// If an index is given twice, the ranks' paths or types differ, or the file cannot be written. An older file of that
/// name then stays as it was.
pub fn write_sorted<T: Number, Values: AsRef<[T]>>(
    comm: &Communicator,
    path: impl AsRef<Path>,
    rows: impl IntoIterator<Item = (u64, Values)>,
) -> Result<()> {
    let (path, rows): (_, Vec<_>) = (path.as_ref(), rows.into_iter().collect());
    comm.agree_on("the file's path or the values' type", (path, std::any::type_name::<T>()), Ok(()))?;
    let splitters =
        Splitters::even(comm, rows.iter().map(|(index, values)| ((*index).into(), 1 + values.as_ref().len() as u64)));
    let received = comm.route(
        rows.into_iter().map(|(index, values)| (splitters.rank_of(index.into()), (index, Bytes::of(values.as_ref())))),
    );
    let mut rows: Vec<(u64, Bytes)> = received.values().collect();
    drop(received);
    rows.sort_by_key(|row| row.0);
    let repeated = rows.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].0);
    let error =
        |index| Error::argument(format!("the index {index} is given twice; write only the entities that a rank owns"));
    comm.agree(repeated.map(error).map_or(Ok(()), Err))?;
    let mut text = String::new();
    for (index, bytes) in rows {
        // Writing to a string cannot fail.
        let _ = write!(text, "{index}")
            .and_then(|()| bytes.values::<T>().iter().try_for_each(|value| write!(text, " {value:?}")));
        text.push('\n');
    }

    let start = comm.sum_before(text.len() as u64);
    let pending =
        comm.agree((comm.rank() == 0).then(|| Pending::new(path, |file| file.write_all(text.as_bytes()))).transpose())?;
    let staging =
        comm.broadcast(pending.as_ref().map_or_else(Default::default, |pending| pending.staging_path().to_owned()));
    let append = || {
        let mut file = std::fs::OpenOptions::new().write(true).open(&staging)?;
        file.seek(SeekFrom::Start(start))?;
        file.write_all(text.as_bytes())?;
        file.sync_data()
    };
    comm.agree(if pending.is_some() || text.is_empty() {
        Ok(())
    } else {
        append().map_err(|error| unwritable(path, error))
    })?;
    comm.agree(pending.map_or(Ok(()), Pending::commit))
}

/// On rank 0, the datasets of all ranks as one. It asks each in turn for its part of an array.
struct Chained<'a> {
    comm: &'a Communicator,
    own: &'a dyn Dataset,
    counts: Vec<Counts>,
}

impl Dataset for Chained<'_> {
    fn counts(&self) -> Counts {
        self.counts.iter().fold(Counts::default(), |sum, &counts| sum + counts)
    }

    fn attributes(&self) -> Vec<Array> {
        self.own.attributes()
    }

    fn edge_order(&self) -> EdgeOrder {
        self.own.edge_order()
    }

    fn emit(&self, array: &Array, mut before: Counts, sink: Sink<'_>) {
        self.own.emit(array, before, sink);
        for rank in 1..self.comm.size() {
            before = before + self.counts[rank - 1];
            self.comm.send(rank, &Some((array.clone(), before)));
            // Each chunk is answered, so that the sender neither runs ahead nor goes on after a failure.
            while let Some(Bytes(bytes)) = self.comm.receive(rank) {
                self.comm.send(rank, &sink(&bytes));
            }
        }
    }
}

fn serve(comm: &Communicator, dataset: &dyn Dataset) {
    while let Some((array, before)) = comm.receive(0) {
        dataset.emit(&array, before, &mut |bytes| {
            comm.send(0, &Some(Bytes(bytes.to_vec())));
            comm.receive(0)
        });
        comm.send(0, &None::<Bytes>);
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// The [`losses`](Vtk::losses) of all ranks' writers, in alphabetical order. **Collective.**
    pub fn vtk_losses(&self, writer: &Vtk<'_, crate::Grid<D, W>>) -> Vec<String> {
        let all: BTreeSet<String> = self.comm.all_gather_one(writer.losses()).into_iter().flatten().collect();
        self.comm.broadcast(all.into_iter().collect())
    }

    /// Writes what each rank's writer holds. **Collective.**
    ///
    /// For `name.pvtu`, each rank writes its own `name_RANK.vtu`, with ghosts marked. For `.vtu` and `.vtk`, the ranks
    /// stream through rank 0 into one file.
    ///
    /// # Errors
    /// As for [`Vtk::write`], and if the ranks' paths or their writers' fields differ.
    pub fn write_vtk(&self, writer: &Vtk<'_, crate::Grid<D, W>>, path: impl AsRef<Path>) -> Result<()> {
        let (comm, path) = (&self.comm, path.as_ref());
        let format = comm.agree_on("the file's path", path, Format::of(path))?;
        let ghost_layers = comm.greatest(writer.ghost_layers());
        let mut piece = comm.agree(writer.dataset(format, ghost_layers > 0))?;
        let alike = comm.broadcast(piece.attributes()) == piece.attributes();
        comm.agree(alike.then_some(()).ok_or_else(|| Error::argument("the ranks write different fields")))?;
        let first = comm.rank() == 0;
        if format == Format::Set {
            if comm.any(piece.edge_order == EdgeOrder::New) {
                piece.edge_order = EdgeOrder::New;
            }
            let set =
                first.then(|| Pending::new(path, |file| xml::write_set(file, path, &piece, comm.size(), ghost_layers)));
            let set = comm.agree(set.transpose())?;
            comm.agree(
                comm.agree(Pending::dataset(&piece_path(path, comm.rank()), &piece, writer.encoding))?.commit(),
            )?;
            return comm.agree(set.map_or(Ok(()), Pending::commit));
        }
        let counts = comm.all_gather_one(piece.counts());
        if !first {
            serve(comm, &piece);
            return comm.agree(Ok(()));
        }
        let written = Pending::dataset(path, &Chained { comm, own: &piece, counts }, writer.encoding);
        (1..comm.size()).for_each(|rank| comm.send(rank, &None::<(Array, Counts)>));
        comm.agree(written.and_then(Pending::commit))
    }
}

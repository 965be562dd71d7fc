//! Halos: exchanges between the copies of entities or nodes, checked once and then reused.

mod calls;
mod pattern;

use super::Communicator;
use super::comm::{Channel, Line};
use super::plan::{add_row, expect_rows};
use crate::{Error, Result};
use bytemuck::Pod;
use pattern::{Class, Follower, Pattern, Term};
use std::fmt;
use std::ops::AddAssign;

/// A plan for exchanging the values of shared entities or nodes, as a solver does in each iteration.
///
/// Making it is collective, and checks that the ranks agree. After that, an exchange sends one message to each of the
/// [neighbours](Self::neighbours), waits for them alone, and allocates nothing. All ranks make the same exchanges on a
/// halo, in the same order. Other calls, and exchanges on other halos, may come between a begin and its end.
///
/// ```
/// use curvgrid::{dist, grid::NodeLayout};
///
/// let world = dist::Communicator::world()?;
/// let grid: dist::Grid<3, 3> = dist::read(&world, "meshes/ball.msh")?.into_grid()?;
/// let nodes = grid.node_numbering(NodeLayout::continuous(1))?;
/// let mut halo = nodes.halo::<u32>(1)?;
///
/// // Count the cells at each node. Those that touch other ranks come first, and the rest overlap the exchange.
/// let (outer, inner): (Vec<_>, Vec<_>) =
///     grid.interior_cells().partition(|&cell| nodes.of_cell(cell).iter().any(|&node| halo.is_shared(node as usize)));
/// let mut counts = vec![0; nodes.len()];
/// outer.iter().flat_map(|&cell| nodes.of_cell(cell)).for_each(|&node| counts[node as usize] += 1);
/// let exchange = halo.begin_accumulate(&counts);
/// inner.iter().flat_map(|&cell| nodes.of_cell(cell)).for_each(|&node| counts[node as usize] += 1);
/// exchange.end(&mut counts)?;
///
/// let owned: u32 = (0..nodes.len()).filter(|&node| nodes.is_owned(node)).map(|node| counts[node]).sum();
/// assert_eq!(u64::from(world.fold(owned, |a, b| a + b)), 4 * grid.global_count(3));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[doc(alias = "Scatterer", alias = "VecScatter", alias = "PetscSF", alias = "GroupCommunicator")]
pub struct Halo<T> {
    channel: Channel,
    neighbours: Vec<usize>,
    /// The ranks of both patterns are this one and its neighbours, ascending. This is its place among them.
    own_place: usize,
    update: Pattern,
    accumulate: Pattern,
    is_shared: Vec<bool>,
    /// What the items are called.
    noun: &'static str,
    width: usize,
    /// The rows that this rank sends to itself.
    own_message: Vec<u8>,
    /// Room for one row, since those in a message are not aligned.
    row: Vec<T>,
}

/// The first byte of a message says what its sender was asked for.
#[derive(Clone, Copy, PartialEq)]
enum Operation {
    Update,
    Accumulate,
    /// The sender's values had the wrong length. It sends all the same, so that nobody waits for ever.
    Refused,
}

/// An exchange of a [`Halo`] that has begun. If it is dropped, what arrives is ignored.
#[must_use = "the values change only at `end`"]
pub struct Exchange<'h, T> {
    halo: &'h mut Halo<T>,
    operation: Operation,
    /// Takes in each giver after the first.
    combine: fn(&mut [T], &[T]),
    /// The number of values that it began with.
    given: usize,
}

/// The things that a halo has rows for.
struct Items<'a> {
    noun: &'static str,
    count: usize,
    followers: Vec<Follower>,
    /// The item with a global index, which this rank owns.
    find: &'a dyn Fn(u64) -> u32,
}

impl<T: Pod> Halo<T> {
    /// **Collective.**
    fn new(comm: &Communicator, items: &Items<'_>, width: usize) -> Self {
        let (rank, classes) = (comm.rank(), pattern::classes(comm, &items.followers, items.find));
        let ranks = pattern::ascending(classes.iter().flatten().map(|member| member.rank).chain([rank]));
        let update = Pattern::new(rank, &ranks, &classes, |class| vec![class[0]]);
        let counting = |class: &Class| class.iter().copied().filter(|member| member.counts).collect();
        let accumulate = Pattern::new(rank, &ranks, &classes, counting);

        let mut is_shared = vec![false; items.count];
        let here = classes.iter().flatten().filter(|member| member.rank == rank);
        here.for_each(|member| is_shared[member.item as usize] = true);

        let message = |rows: usize| vec![0; 1 + rows * width * size_of::<T>()];
        let line = |(place, &rank): (usize, &usize)| Line {
            rank,
            outgoing: message(update.sends[place].len().max(accumulate.sends[place].len())),
            incoming: message(update.arrivals[place].max(accumulate.arrivals[place])),
        };
        let mut lines: Vec<Line> = ranks.iter().enumerate().map(line).collect();
        let own_place = ranks.partition_point(|&other| other < rank);
        let own_message = lines.remove(own_place).outgoing;
        let neighbours = lines.iter().map(|line| line.rank).collect();
        let (channel, row) = (Channel::open(comm, lines), vec![T::zeroed(); width]);
        Self {
            channel,
            neighbours,
            own_place,
            update,
            accumulate,
            is_shared,
            noun: items.noun,
            width,
            own_message,
            row,
        }
    }

    /// The other ranks that an exchange talks to, ascending.
    pub fn neighbours(&self) -> &[usize] {
        &self.neighbours
    }

    /// Whether the entity or node with this local index has other copies. An exchange reads and writes no other rows.
    pub fn is_shared(&self, index: usize) -> bool {
        self.is_shared.get(index).is_some_and(|&is_shared| is_shared)
    }

    /// Gives every copy its owner's values. Of joined periodic copies, that is the master's owner.
    ///
    /// # Errors
    /// As for [`Exchange::end`].
    pub fn update(&mut self, values: &mut [T]) -> Result<()> {
        self.begin_update(values).end(values)
    }

    /// Gives every copy the sum over the copies. The owner's values come first, and then the others by rank. So all
    /// copies get the same bits in every run; with [`ExactSum`](crate::ExactSum) values, so does every partition.
    ///
    /// # Errors
    /// As for [`Exchange::end`].
    pub fn accumulate(&mut self, values: &mut [T]) -> Result<()>
    where
        T: AddAssign,
    {
        self.begin_accumulate(values).end(values)
    }

    /// Begins an [`update`](Self::update) with the values as they are now, and returns without waiting.
    pub fn begin_update(&mut self, values: &[T]) -> Exchange<'_, T> {
        self.begin(Operation::Update, <[T]>::copy_from_slice, values)
    }

    /// Begins an [`accumulate`](Self::accumulate) with the values as they are now, and returns without waiting.
    pub fn begin_accumulate(&mut self, values: &[T]) -> Exchange<'_, T>
    where
        T: AddAssign,
    {
        self.begin(Operation::Accumulate, add_row, values)
    }

    fn begin(&mut self, operation: Operation, combine: fn(&mut [T], &[T]), values: &[T]) -> Exchange<'_, T> {
        let pattern = if operation == Operation::Update { &self.update } else { &self.accumulate };
        let (width, own_place) = (self.width, self.own_place);
        let fits = values.len() == self.is_shared.len() * width;
        let write = |place: usize, message: &mut Vec<u8>| {
            message.push(if fits { operation } else { Operation::Refused } as u8);
            for &item in pattern.sends[place].iter().filter(|_| fits) {
                message.extend_from_slice(bytemuck::cast_slice(&values[item as usize * width..][..width]));
            }
        };
        self.channel.begin(|line, message| write(line + usize::from(line >= own_place), message));
        self.own_message.clear();
        write(own_place, &mut self.own_message);
        Exchange { halo: self, operation, combine, given: values.len() }
    }
}

impl<T: Pod> Exchange<'_, T> {
    /// Waits for the neighbours, and writes the rows that the exchange changes.
    ///
    /// # Errors
    /// If the length of the values does not fit, here or at a neighbour's begin, or a neighbour began the other kind of
    /// exchange. Then no value changes. Only that rank and its neighbours learn of it, so pass the result through
    /// [`Communicator::agree`] if the program is to go on.
    pub fn end(self, values: &mut [T]) -> Result<()> {
        let Halo { channel, own_place, update, accumulate, is_shared, noun, width, own_message, row, .. } = self.halo;
        let (lines, width) = (&*channel.lines(), *width);
        expect_rows(self.given, width, is_shared.len(), noun)?;
        expect_rows(values.len(), width, is_shared.len(), noun)?;
        if let Some(line) = lines.iter().find(|line| line.incoming[0] != self.operation as u8) {
            return Err(Error::argument(match line.incoming[0] == Operation::Refused as u8 {
                true => format!("rank {} gave the halo the wrong number of values", line.rank),
                false => format!("this rank and rank {} disagree on whether to update or to accumulate", line.rank),
            }));
        }

        let read = |term: &Term, into: &mut [T]| {
            let message = match (term.sender as usize).cmp(own_place) {
                std::cmp::Ordering::Less => &lines[term.sender as usize].incoming,
                std::cmp::Ordering::Equal => &*own_message,
                std::cmp::Ordering::Greater => &lines[term.sender as usize - 1].incoming,
            };
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(into);
            bytes.copy_from_slice(&message[1 + term.row as usize * bytes.len()..][..bytes.len()]);
        };
        let pattern = if self.operation == Operation::Update { update } else { accumulate };
        for (&item, terms) in pattern.targets.iter().zip(pattern.terms.iter()) {
            let target = &mut values[item as usize * width..][..width];
            read(&terms[0], target);
            for term in &terms[1..] {
                read(term, row);
                (self.combine)(target, row);
            }
        }
        Ok(())
    }
}

impl<T> fmt::Debug for Halo<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Halo").field("width", &self.width).field("neighbours", &self.neighbours).finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Exchange<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Exchange").field(&self.halo).finish()
    }
}

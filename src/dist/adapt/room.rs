//! Refusing a refinement whose result would not fit, before any of it is made.

use crate::dist::Communicator;
use crate::grid::Storage;
use crate::grid::mesh::Kind;
use crate::grid::topology::most_cells;
use crate::support::memory;
use crate::{Error, ErrorKind, Result, Shape};

/// Below so many bytes on each rank, the system is not asked.
const SMALL: f64 = 16e6;

/// The cells that a rank would have.
#[derive(Default)]
pub(super) struct Size {
    /// It stays at its greatest value once it gets there.
    cells: u128,
    bytes: f64,
    is_lower_bound: bool,
}

impl Size {
    /// After so many rounds of uniform refinement.
    pub(super) fn uniform(old: &Storage, rounds: usize) -> Self {
        let (mut size, power) = (Self::default(), |base| power(base, rounds));
        for (kind, run) in old.cells.runs(0..old.ownership.own_cells) {
            let all = power(1 << old.dim);
            // The tetrahedra in a pyramid have half the volume of its pyramids.
            let each = if kind.shape == Shape::Pyramid { all.saturating_add(all - power(6).min(all - 1)) } else { all };
            size.add(kind, (run.len() as u128).saturating_mul(each));
        }
        size
    }

    /// With at least so many children for each own cell.
    pub(super) fn at_least(old: &Storage, children: impl Fn(usize) -> u128) -> Self {
        let mut size = Self { is_lower_bound: true, ..Self::default() };
        for (kind, run) in old.cells.runs(0..old.ownership.own_cells) {
            size.add(kind, run.map(&children).fold(0, u128::saturating_add));
        }
        size
    }

    fn add(&mut self, kind: Kind, count: u128) {
        self.cells = self.cells.saturating_add(count);
        self.bytes += count as f64 * peak_bytes(kind);
    }

    /// **Collective.**
    pub(super) fn expect_room(&self, comm: &Communicator, old: &Storage) -> Result<()> {
        let add = |sum: &mut (u128, f64), more: (u128, f64)| *sum = (sum.0.saturating_add(more.0), sum.1 + more.1);
        let (cells, bytes) = comm.all_reduce((self.cells, self.bytes), add);
        let most = most_cells(old.topology.corners().shapes.distinct());
        let mut obstacle = (self.cells > most as u128).then(|| format!("one process can hold {most} such cells"));
        if comm.any(self.bytes > SMALL) {
            let machine = memory::machine();
            let here = comm.all_gather_one((machine, self.bytes)).into_iter().filter(|other| other.0 == machine);
            let needs =
                [(here.map(|other| other.1).sum(), memory::left_on_machine()), (self.bytes, memory::left_to_process())];
            let lacking = needs.into_iter().find_map(|(needed, left)| left.filter(|&left| needed > left as f64));
            obstacle = obstacle.or(lacking.map(|left| format!("only {} are free", in_words(left as f64))));
        }
        comm.agree(obstacle.map_or(Ok(()), |obstacle| {
            let at_least = if self.is_lower_bound || cells == u128::MAX { "at least " } else { "" };
            let message = format!(
                "the refined mesh would have {at_least}{cells} cells and take {at_least}about {}, but {obstacle}; refine less, or \
                 use more ranks and machines",
                in_words(bytes)
            );
            Err(Error::new(ErrorKind::Unsupported, message))
        }))
    }
}

/// It stays at its greatest value once it gets there.
pub(super) fn power(base: u128, exponent: usize) -> u128 {
    base.saturating_pow(exponent.min(u128::BITS as usize) as u32)
}

/// What a cell takes while its grid is built.
fn peak_bytes(Kind { shape, order, .. }: Kind) -> f64 {
    /// Its tag, groups and parent; each slot of its topology, with the sorting; and each node that is its own.
    const CELL: f64 = 40.0;
    const SLOT: f64 = 11.0;
    const NODE: f64 = 40.0;
    let slots: usize = (0..shape.dimension()).map(|dim| shape.subentity_count(dim)).sum();
    let nodes = Kind::complete(shape, order.into()).node_count();
    let own_nodes = f64::from(order).powi(shape.dimension() as i32) * shape.volume();
    CELL + SLOT * slots as f64 + (size_of::<u32>() * nodes) as f64 + NODE * own_nodes
}

fn in_words(bytes: f64) -> String {
    match bytes / 1e9 {
        gigabytes @ ..1e6 => format!("{gigabytes:.1} GB"),
        gigabytes => format!("{gigabytes:.1e} GB"),
    }
}

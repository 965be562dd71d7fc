//! Mirroring the node order of the cells that lie the wrong way round.

use super::sides::{Facing, Sheets};
use crate::dist::Communicator;
use crate::dist::build::{self, Copies, Successor};
use crate::dist::options::GhostLayers;
use crate::dist::wire::wire_fields;
use crate::geometry::Map;
use crate::grid::Storage;
use crate::grid::mesh::Kind;
use crate::grid::mesh::fields::StoredField;
use crate::lagrange::{CellType, incomplete};
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use crate::{ExactSum, Result};
use std::collections::BTreeMap;

pub(super) struct Turning {
    /// For each own cell.
    is_turned: Vec<bool>,
    /// Of all ranks, like the next.
    pub count: u64,
    pub is_one_sided: bool,
}

/// What the cells of a sheet add up to, as its leading cell faces.
#[derive(Default)]
struct Tally {
    /// The cells that face that way, less the others.
    majority: i64,
    /// In proportion to the volume behind it, if it is closed.
    enclosed: ExactSum,
    has_rim: bool,
    is_one_sided: bool,
}

wire_fields! {
    Tally { majority, enclosed, has_rim, is_one_sided }
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.majority += other.majority;
        self.enclosed += other.enclosed;
        self.has_rim |= other.has_rim;
        self.is_one_sided |= other.is_one_sided;
    }

    /// Whether the leading cell is to be turned: to face outwards, or else as most cells do. `None` for a sheet with
    /// one side.
    fn turns_leader(&self, can_enclose: bool) -> Option<bool> {
        let has_inside = can_enclose && !self.has_rim;
        (!self.is_one_sided).then_some(if has_inside { self.enclosed.value() < 0.0 } else { self.majority < 0 })
    }
}

impl Turning {
    /// `verdicts` tell for each own cell that is valid whether it is reversed. **Collective.**
    pub(super) fn new(comm: &Communicator, storage: &Storage, verdicts: &[Option<bool>]) -> Self {
        let (is_turned, is_one_sided) = match storage.dim == storage.world {
            true => (verdicts.iter().map(|&reversed| reversed == Some(true)).collect(), false),
            false => in_larger_space(comm, storage),
        };
        let count = comm.total(is_turned.iter().filter(|&&is_turned| is_turned).count() as u64);
        Self { is_turned, count, is_one_sided: comm.any(is_one_sided) }
    }

    /// **Collective.**
    pub(super) fn apply(&self, comm: &Communicator, old: &Storage, ghosts: GhostLayers) -> Result<(Storage, Copies)> {
        let (mut own, mut mirrors) = (Successor::unchanged(old), Mirrors::default());
        let turned = (0..self.is_turned.len()).filter(|&cell| self.is_turned[cell]);
        for cell in turned.clone() {
            let (kind, start) = (own.cells.kind(cell), own.cells.start(cell));
            mirrors.apply(kind, &mut own.cells.nodes[start..][..kind.node_count()], 1);
        }
        let mut share = own.into_share(comm, old)?;
        share.notes.fields.clone_from(&old.notes.fields);
        mirror_fields(comm, &mut share.notes.fields, turned.map(|cell| old.cells.tags[cell]), &mut mirrors);
        build::in_place(comm, share, old.world, ghosts)
    }
}

/// Mirrors the rows of values at the own nodes of the cells with the `turned` tags. **Collective.**
fn mirror_fields(
    comm: &Communicator,
    fields: &mut [StoredField],
    turned: impl Iterator<Item = u64>,
    mirrors: &mut Mirrors,
) {
    let at_home: hash::Set<u64> = comm.route_tags(turned).values().collect();
    for StoredField { info, rows } in fields {
        for rows in rows {
            // Only the rows at each cell's own nodes have kinds.
            let tags = rows.tags[..rows.kinds.len()].iter().copied();
            let are_turned = comm.ask_by_tag(tags, |tag| at_home.contains(&tag));
            let mut values = &mut rows.values[..];
            for (&kind, is_turned) in rows.kinds.iter().zip(are_turned) {
                let row = values.split_off_mut(..kind.node_count() * info.components).expect("a row has its values");
                if is_turned {
                    mirrors.apply(kind, row, info.components);
                }
            }
        }
    }
}

/// Which own cells to turn, and whether some lie on a sheet with one side. **Collective.**
fn in_larger_space(comm: &Communicator, storage: &Storage) -> (Vec<bool>, bool) {
    let Sheets { of_cells, one_sided, at_rim } = Sheets::new(comm, storage);
    let mut tallies = BTreeMap::<u64, Tally>::new();
    // Any point serves as the apex of the cones, if all ranks take the same.
    let apex = comm.least_present(storage.nodes.coordinates.iter().map(|point| point.map(f64::to_bits)).min());
    let apex = apex.expect("a grid has nodes").map(f64::from_bits);
    for (cell, &Facing { sheet, is_opposite }) in of_cells.iter().enumerate() {
        let (tally, sign) = (tallies.entry(sheet).or_default(), if is_opposite { -1 } else { 1 });
        tally.majority += sign;
        tally.enclosed += sign as f64 * cone(storage, cell, apex);
    }
    at_rim.into_iter().for_each(|cell| tallies.entry(of_cells[cell].sheet).or_default().has_rim = true);
    one_sided.into_iter().for_each(|cell| tallies.entry(of_cells[cell].sheet).or_default().is_one_sided = true);
    let sheets: Vec<u64> = tallies.keys().copied().collect();
    let can_enclose = storage.dim + 1 == storage.world;
    let decisions =
        comm.combine_by_key(tallies, |sum: &mut Tally, _, part| sum.add(part), |sum, _| sum.turns_leader(can_enclose));
    let is_turned = |&Facing { sheet, is_opposite }: &Facing| {
        decisions[sheets.partition_point(|&other| other < sheet)].is_some_and(|turns_leader| turns_leader ^ is_opposite)
    };
    (of_cells.iter().map(is_turned).collect(), decisions.contains(&None))
}

/// In proportion to the signed volume of the cone from a point to a cell: the flux of `x − apex`, by the mean over the
/// centres of the cell's straight pieces.
fn cone(storage: &Storage, cell: usize, apex: Vec3) -> f64 {
    let cell_type @ CellType { shape, order } = storage.cell_type(storage.dim, cell);
    let map = Map::new(cell_type, storage.world, storage.points(storage.dim, cell).copied());
    let pieces = crate::lagrange::subdivision::pieces(cell_type);
    let flux = |corners: &[[usize; 3]]| {
        let local = std::array::from_fn(|i| {
            corners.iter().map(|at| at[i]).sum::<usize>() as f64 / (order * corners.len()) as f64
        });
        let (point, [u, v, _]) = map.jet(local);
        let normal = vec3::cross(u, if storage.dim == 1 { [0.0, 0.0, 1.0] } else { v });
        vec3::dot(vec3::sub(map.to_global(point), apex), normal) * map.scale.powi(storage.dim as i32)
    };
    pieces.iter().map(|piece| flux(&piece.corners)).sum::<f64>() * shape.volume() / pieces.len() as f64
}

/// For each kind so far, the old node that comes to each place.
#[derive(Default)]
struct Mirrors(BTreeMap<Kind, Vec<usize>>);

impl Mirrors {
    /// `values` has `width` of them for each node.
    fn apply<T: Copy>(&mut self, kind: Kind, values: &mut [T], width: usize) {
        let sources = self.0.entry(kind).or_insert_with(|| {
            let cell_type = kind.cell_type();
            let all: Vec<usize> = cell_type.nodes_between(kind.shape, kind.shape.mirror()).collect();
            if !kind.is_incomplete {
                return all;
            }
            let given = incomplete::given_nodes(cell_type);
            given.iter().map(|&place| given.binary_search(&all[place]).expect("an edge stays an edge")).collect()
        });
        let old = values.to_vec();
        values
            .chunks_mut(width)
            .zip(sources)
            .for_each(|(row, source)| row.copy_from_slice(&old[*source * width..][..width]));
    }
}

//! Choosing each cell's rank.

mod dual;
#[cfg(feature = "parmetis")]
mod parmetis;
#[cfg(feature = "parmetis")]
mod rows;
#[cfg(feature = "parmetis")]
mod scotch;

use super::share::Share;
use crate::dist::splitters::Splitters;
use crate::dist::{CellInfo, Communicator, Options, Partitioner};
use crate::grid::indices::Indices;
use crate::grid::topology::CellCorners;
use crate::support::hilbert::Curve;
use crate::support::threads;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use dual::DualGraph;

/// Weights are rounded to so many steps up to the greatest.
const WEIGHT_STEPS: f64 = 65_536.0;

pub(in crate::dist) fn expect_available(options: &Options<'_>) -> Result<()> {
    if options.partitioner == Partitioner::ParMetis && options.custom.is_none() && !cfg!(feature = "parmetis") {
        return Err(Error::new(
            ErrorKind::Unsupported,
            "this build has no ParMETIS; build with the feature `parmetis`",
        ));
    }
    Ok(())
}

/// The rank of each cell of the share. **Collective.**
pub(super) fn ranks(comm: &Communicator, share: &mut Share, options: &Options<'_>) -> Result<Vec<u32>> {
    let (cells, size, global) = (&share.cells.elements, comm.size(), &share.cells.global);
    let asks = options.custom.is_some() || options.weights.is_some();
    let centres = (asks || options.partitioner == Partitioner::Hilbert).then(|| Centres::new(comm, share));
    let graph = (asks || options.partitioner == Partitioner::ParMetis)
        .then(|| DualGraph::new(comm, cells, &share.cells.node_tags));
    let infos = (0..cells.len()).map(|cell| CellInfo {
        index: cell,
        global_index: global.get(cell),
        tag: cells.tags[cell],
        shape: cells.shape(cell),
        order: cells.order(cell),
        groups: share.sets.get(cells.sets[cell]),
        centre: centres.as_ref().map_or([0.0; 3], |centres| centres.corners.centre(cell, &centres.points)),
        boundary_facets: graph.as_ref().map_or(0, |graph| graph.boundary_facets[cell].into()),
    });
    if let Some(assign) = &options.custom {
        let check = |cell: CellInfo<'_>| match assign(&cell) {
            rank if rank < size => Ok(rank as u32),
            rank => {
                Err(Error::argument(format!("cell {} is assigned to rank {rank}, but there are only {size}", cell.tag)))
            }
        };
        return comm.agree(infos.map(check).collect());
    }
    let weighed = options.weights.as_ref().map(|weigh| infos.map(|cell| (cell.tag, weigh(&cell))).collect());
    let weights = weighed.map(|cells| rounded(comm, cells)).transpose()?;
    let cut = |places: Vec<u64>| along_curve(comm, &places, global, weights.as_deref());
    let (blocks, centres) = (|| cut(vec![0; cells.len()]), || centres.unwrap_or_else(|| Centres::new(comm, share)));
    match options.partitioner {
        Partitioner::Hilbert => Ok(cut(centres().on_curve(comm))),
        Partitioner::Block => Ok(blocks()),
        Partitioner::File => {
            let tags: Vec<u64> = (0..cells.len()).map(|cell| cells.header(cell).partition.into()).collect();
            let parts = comm.greatest(tags.iter().copied().max().unwrap_or(0)).max(size as u64);
            let ranks = tags
                .iter()
                .zip(blocks())
                .map(|(tag, block)| tag.checked_sub(1).map_or(block, |part| (part * size as u64 / parts) as u32));
            let ranks = ranks.collect();
            if comm.any(tags.contains(&0)) {
                share.notes.warnings.push("cells that the file puts in no partition are spread in blocks".into());
            }
            Ok(ranks)
        }
        #[cfg(feature = "parmetis")]
        Partitioner::ParMetis => {
            let weights = weights.clone().unwrap_or_else(|| vec![[1, 0]; cells.len()]);
            let Some(entry) = parmetis::Entry::choose(comm)? else {
                let warning = "this PT-Scotch needs MPI_THREAD_MULTIPLE or SCOTCH_PTHREAD_NUMBER=1, so the cells are \
                               spread along a Hilbert curve";
                let ranks = cut(centres().on_curve(comm));
                share.notes.warnings.push(warning.into());
                return Ok(ranks);
            };
            let Some(ranks) = parmetis::ranks(comm, entry, graph.expect("it was built for this"), &weights)? else {
                return Ok(blocks());
            };
            if parmetis::is_balanced(comm, &ranks, &weights) {
                return Ok(ranks);
            }
            // PT-Scotch knows only one weight. A curve that runs through each part in turn is cut near their borders.
            let places = centres().on_curve(comm).into_iter().zip(ranks);
            Ok(cut(places.map(|(place, rank)| u64::from(rank) << 32 | place >> 32).collect()))
        }
        #[cfg(not(feature = "parmetis"))]
        Partitioner::ParMetis => expect_available(options).map(|()| vec![]),
    }
}

/// The centres of a share's cells.
struct Centres {
    corners: CellCorners,
    /// Of the corners.
    points: Vec<Vec3>,
}

impl Centres {
    /// **Collective.**
    fn new(comm: &Communicator, share: &Share) -> Self {
        let corners = share.cells.corners();
        Self { points: share.directory.fetch(comm, &corners.tags), corners }
    }

    /// Their places on the curve through the box of all ranks' cells. **Collective.**
    fn on_curve(self, comm: &Communicator) -> Vec<u64> {
        let curve = Curve::new(comm.all_reduce(vec3::bounds(self.points.iter().copied()), |a, b| {
            *a = [[0, 1, 2].map(|i| a[0][i].min(b[0][i])), [0, 1, 2].map(|i| a[1][i].max(b[1][i]))]
        }));
        // Rounded points are smaller, and so more often in the cache.
        let rounded: Vec<[u32; 3]> = self.points.iter().map(|point| curve.round(point)).collect();
        let add = |sum: [u64; 3], &corner: &u32| [0, 1, 2].map(|i| sum[i] + u64::from(rounded[corner as usize][i]));
        let centre = |cell: usize| {
            let corners = self.corners.of_cell(cell);
            let weight = 1.0 / corners.len() as f64;
            corners.iter().fold([0; 3], add).map(|sum| (sum as i64 as f64 * weight) as u32)
        };
        let (mut places, mut centres) = (Vec::with_capacity(self.corners.cell_count()), Vec::new());
        // In a loop of their own, the cells' waits for memory overlap.
        for cells in threads::ranges(self.corners.cell_count(), 256) {
            centres.extend(cells.map(centre));
            places.extend(centres.drain(..).map(|centre| curve.place(centre)));
        }
        places
    }
}

/// Whole weights. A positive one stays positive, and if all first ones are zero they count as equal.
fn rounded(comm: &Communicator, cells: Vec<(u64, [f64; 2])>) -> Result<Vec<[u32; 2]>> {
    let wrong = cells.iter().find(|(_, weights)| !weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)));
    let error = |(tag, weights)| {
        Error::argument(format!("cell {tag} has the weights {weights:?}, which must be finite and not negative"))
    };
    comm.agree(wrong.copied().map(error).map_or(Ok(()), Err))?;
    let most = [0, 1].map(|at| comm.fold(cells.iter().map(|cell| cell.1[at]).fold(0.0, f64::max), f64::max));
    let round = |weight: f64, at: usize| {
        if most[at] > 0.0 { (weight / most[at] * WEIGHT_STEPS).ceil() as u32 } else { 1 - at as u32 }
    };
    Ok(cells.iter().map(|(_, weights)| [0, 1].map(|at| round(weights[at], at))).collect())
}

/// Orders the cells by their places and then by their global indices, and cuts them into stretches of equal weight.
///
/// With two weights, the cells that have a second one are cut by it. The others then fill each rank up to an equal
/// share of the first.
fn along_curve(comm: &Communicator, places: &[u64], global: &Indices, weights: Option<&[[u32; 2]]>) -> Vec<u32> {
    let weight = |cell: usize, at: usize| weights.map_or(1 - at as u64, |weights| weights[cell][at].into());
    let class = |wanted: usize| (0..places.len()).filter(move |&cell| usize::from(weight(cell, 1) > 0) == wanted);
    let key = |cell: usize| u128::from(places[cell]) << 64 | u128::from(global.get(cell));
    let cut = |wanted: usize, shares: &[u64], ranks: &mut [u32]| {
        let splitters = Splitters::new(comm, class(wanted).map(|cell| (key(cell), weight(cell, wanted))), shares);
        class(wanted).for_each(|cell| ranks[cell] = splitters.rank_of(key(cell)) as u32);
    };
    let (mut ranks, mut room) = (vec![0; places.len()], vec![1; comm.size()]);
    if comm.any(class(1).next().is_some()) {
        cut(1, &room, &mut ranks);
        let mut loads = vec![0; comm.size()];
        class(1).for_each(|cell| loads[ranks[cell] as usize] += weight(cell, 0));
        let each = comm.total((0..places.len()).map(|cell| weight(cell, 0)).sum()).div_ceil(comm.size() as u64);
        room = comm.totals(loads).iter().map(|&load| each.saturating_sub(load)).collect();
    }
    cut(0, &room, &mut ranks);
    ranks
}

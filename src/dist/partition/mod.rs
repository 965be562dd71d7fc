//! Choosing each cell's rank.

mod dual;
mod hilbert;
#[cfg(feature = "parmetis")]
mod parmetis;

use super::build::{Share, distinct_corners};
use super::splitters::Splitters;
use super::{CellInfo, Communicator, Options, Partitioner};
use crate::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use dual::DualGraph;

/// Weights are rounded to so many steps up to the greatest.
const WEIGHT_STEPS: f64 = 65_536.0;

pub(super) fn expect_available(options: &Options<'_>) -> Result<()> {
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
    let (cells, size, first) = (&share.elements[share.dim], comm.size(), share.first_cell);
    let asks = options.custom.is_some() || options.weights.is_some();
    let centres = if asks || options.partitioner == Partitioner::Hilbert { centres(comm, share) } else { vec![] };
    let graph = (asks || options.partitioner == Partitioner::ParMetis).then(|| DualGraph::new(comm, cells, first));
    let infos = (0..cells.len()).map(|cell| CellInfo {
        global_index: first + cell as u64,
        tag: cells.tags[cell],
        order: cells.order(cell),
        groups: share.sets.get(cells.sets[cell]),
        centre: centres[cell],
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
    let weights = match &options.weights {
        Some(weigh) => rounded(comm, infos.map(|cell| (cell.tag, weigh(&cell))).collect())?,
        None => vec![[1, 0]; cells.len()],
    };
    let blocks = || along_curve(comm, (first..).take(cells.len()).map(u128::from).collect(), &weights);
    match options.partitioner {
        Partitioner::Hilbert => Ok(along_curve(comm, hilbert::keys(comm, centres, first), &weights)),
        Partitioner::Block => Ok(blocks()),
        Partitioner::File => {
            let tags: Vec<u64> = (0..cells.len()).map(|cell| cells.header(cell).partition.into()).collect();
            let parts = comm.greatest(tags.iter().copied().max().unwrap_or(0)).max(size as u64);
            let ranks = tags
                .iter()
                .zip(blocks())
                .map(|(tag, block)| tag.checked_sub(1).map_or(block, |part| (part * size as u64 / parts) as u32));
            let ranks = ranks.collect();
            if comm.greatest(tags.contains(&0)) {
                share.notes.warnings.push("cells that the file puts in no partition are spread in blocks".into());
            }
            Ok(ranks)
        }
        #[cfg(feature = "parmetis")]
        Partitioner::ParMetis => {
            let ranks = parmetis::ranks(comm, graph.expect("it was built for this"), &weights, blocks())?;
            if parmetis::is_balanced(comm, &ranks, &weights) {
                return Ok(ranks);
            }
            // PT-Scotch knows only one weight. A curve that runs through each part in turn is cut near their borders.
            let (high, keys) = (u128::MAX << 64, hilbert::keys(comm, self::centres(comm, share), first));
            let by_part = |(key, rank): (u128, u32)| (u128::from(rank) << 96) | ((key >> 32) & high) | (key & !high);
            Ok(along_curve(comm, keys.into_iter().zip(ranks).map(by_part).collect(), &weights))
        }
        #[cfg(not(feature = "parmetis"))]
        Partitioner::ParMetis => expect_available(options).map(|()| vec![]),
    }
}

fn centres(comm: &Communicator, share: &Share) -> Vec<Vec3> {
    let (tags, places) = distinct_corners(&share.elements[share.dim]);
    let (points, weight) = (share.directory.fetch(comm, &tags), 1.0 / (share.dim + 1) as f64);
    let centre = |corners: &[u32]| {
        corners.iter().fold([0.0; 3], |sum, &corner| vec3::add_scaled(sum, weight, points[corner as usize]))
    };
    places.chunks_exact(share.dim + 1).map(centre).collect()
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

/// Cuts the order of the keys into stretches of equal weight.
///
/// With two weights, the cells that have a second one are cut by it. The others then fill each rank up to an equal
/// share of the first.
fn along_curve(comm: &Communicator, keys: Vec<u128>, weights: &[[u32; 2]]) -> Vec<u32> {
    // Sorting by the high bits and the place is sorting by the key, since the low bits ascend with the place.
    let mut order: Vec<(u64, u32)> = keys.iter().map(|key| (key >> 64) as u64).zip(0..).collect();
    order.sort_unstable();
    let class = |second: bool| {
        order.iter().map(|&(_, cell)| cell as usize).filter(move |&cell| (weights[cell][1] > 0) == second)
    };
    let (mut ranks, mut loads) = (vec![0; keys.len()], vec![0_u64; comm.size() + 1]);
    let by_second = Splitters::even(comm, class(true).map(|cell| (keys[cell], weights[cell][1].into())));
    for cell in class(true) {
        ranks[cell] = by_second.rank_of(keys[cell]) as u32;
        loads[ranks[cell] as usize] += u64::from(weights[cell][0]);
    }
    loads[comm.size()] = weights.iter().map(|weights| u64::from(weights[0])).sum();
    let mut loads = comm.totals(loads);
    let each = loads.pop().unwrap_or(0).div_ceil(comm.size() as u64);
    let room: Vec<u64> = loads.iter().map(|&load| each.saturating_sub(load)).collect();
    let by_first = Splitters::new(comm, class(false).map(|cell| (keys[cell], weights[cell][0].into())), &room);
    class(false).for_each(|cell| ranks[cell] = by_first.rank_of(keys[cell]) as u32);
    ranks
}

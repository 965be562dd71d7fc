//! The cells' weights, and cutting a line of cells into stretches of equal weight.

use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::grid::indices::Indices;
use crate::{Error, Result};

/// A cell's first and second weight.
pub(super) type Weights = [u32; 2];

const FIRST: usize = 0;
const SECOND: usize = 1;
/// Those of each cell if the caller gives none.
pub(super) const EQUAL: Weights = [1, 0];
/// Weights are rounded to so many steps up to the greatest.
const STEPS: f64 = 65_536.0;

/// Whole weights, from each cell's tag and the caller's. A positive one stays positive, and if all first ones are zero
/// they count as equal. **Collective.**
pub(super) fn rounded(comm: &Communicator, cells: Vec<(u64, [f64; 2])>) -> Result<Vec<Weights>> {
    let wrong = cells.iter().find(|(_, weights)| !weights.iter().all(|weight| (0.0..f64::INFINITY).contains(weight)));
    let error = |(tag, weights)| {
        Error::argument(format!("cell {tag} has the weights {weights:?}, which must be finite and not negative"))
    };
    comm.agree(wrong.copied().map(error).map_or(Ok(()), Err))?;
    let own_greatest = |which: usize| cells.iter().map(|(_, weights)| weights[which]).fold(0.0, f64::max);
    let greatest = [FIRST, SECOND].map(|which| comm.fold(own_greatest(which), f64::max));
    let round = |weight: f64, which: usize| {
        if greatest[which] > 0.0 { (weight / greatest[which] * STEPS).ceil() as u32 } else { EQUAL[which] }
    };
    Ok(cells.iter().map(|(_, weights)| [FIRST, SECOND].map(|which| round(weights[which], which))).collect())
}

/// Orders the cells by their places and then by their global indices, cuts them into stretches of equal weight, and
/// returns the rank of each. **Collective.**
///
/// With two weights, the cells that have a second one are cut by it. The others then fill each rank up to an equal
/// share of the first.
pub(super) fn cut_evenly(
    comm: &Communicator,
    places: &[u64],
    global: &Indices,
    weights: Option<&[Weights]>,
) -> Vec<u32> {
    let weight = |cell: usize, which: usize| u64::from(weights.map_or(EQUAL, |weights| weights[cell])[which]);
    let deciding_weight = |cell: usize| if weight(cell, SECOND) > 0 { SECOND } else { FIRST };
    let cut_by = |which: usize| (0..places.len()).filter(move |&cell| deciding_weight(cell) == which);
    let key = |cell: usize| u128::from(places[cell]) << 64 | u128::from(global.get(cell));
    let cut = |which: usize, shares: &[u64], ranks: &mut [u32]| {
        let splitters = Splitters::new(comm, cut_by(which).map(|cell| (key(cell), weight(cell, which))), shares);
        cut_by(which).for_each(|cell| ranks[cell] = splitters.rank_of(key(cell)) as u32);
    };
    let (mut ranks, mut shares) = (vec![0; places.len()], vec![1; comm.size()]);
    if comm.any(cut_by(SECOND).next().is_some()) {
        cut(SECOND, &shares, &mut ranks);
        let mut loads = vec![0; comm.size()];
        cut_by(SECOND).for_each(|cell| loads[ranks[cell] as usize] += weight(cell, FIRST));
        let total = comm.total((0..places.len()).map(|cell| weight(cell, FIRST)).sum());
        let mean = total.div_ceil(comm.size() as u64);
        shares = comm.totals(loads).iter().map(|&load| mean.saturating_sub(load)).collect();
    }
    cut(FIRST, &shares, &mut ranks);
    ranks
}

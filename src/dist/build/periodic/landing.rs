//! Pairing corners by their positions.
//!
//! The masters are sorted over the ranks by where they land along one direction. Each copy then asks for those in a
//! narrow window about itself.

use super::patch::Patch;
use super::spot::Spot;
use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::grid::Transform;
use crate::support::vec3::{self, Vec3};

/// No side is likely to be normal to it, so few corners lie within one window.
const DIRECTION: Vec3 = [0.7247, 0.5471, 0.4189];

/// The place of a point along [`DIRECTION`], plus an offset, as an integer with the order of that float.
fn place(point: Vec3, offset: f64) -> u128 {
    // Adding zero turns −0 into 0.
    let bits = (vec3::dot(point, DIRECTION) + offset + 0.0).to_bits();
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }.into()
}

/// For each copy, the nearest master that lands on it. Each corner must be at home here. **Collective.**
pub(super) fn masters_of(
    comm: &Communicator,
    patch: &Patch,
    [map, back]: &[Transform; 2],
    copies: &[u64],
    masters: &[u64],
) -> Vec<Option<u64>> {
    let spot = |tag: u64| patch.spot(tag).expect("it is a corner of a boundary facet");
    let landing = |tag: u64, point: Vec3| (place(map.apply(point), 0.0), tag, point);
    let landings: Vec<(u128, u64, Vec3)> = masters.iter().map(|&tag| landing(tag, spot(tag).point)).collect();
    let splitters = Splitters::even(comm, landings.iter().map(|&(place, ..)| (place, 1)));
    let received = comm.route(landings.into_iter().map(|landing| (splitters.rank_of(landing.0), landing)));
    let mut landings: Vec<(u128, u64, Vec3)> = received.values().collect();
    landings.sort_unstable_by_key(|&(place, tag, _)| (place, tag));

    let window = |copy: &Spot| {
        let radius = 2.0 * copy.tolerance(back.apply(copy.point));
        [-radius, radius].map(|offset| place(copy.point, offset))
    };
    let mut questions = Vec::new();
    for (at, copy) in copies.iter().map(|&tag| spot(tag)).enumerate() {
        let [first, last] = window(&copy).map(|place| splitters.rank_of(place));
        questions.extend((first..=last).map(|rank| (at, rank, copy)));
    }
    // The bits of a float that is not negative have its order.
    let answers: Vec<Option<(u64, u64)>> = comm.ask(questions.iter().map(|&(_, rank, copy)| (rank, copy)), |copy| {
        let [first, last] = window(&copy);
        let near = landings[landings.partition_point(|&(place, ..)| place < first)..].iter();
        let misses =
            near.take_while(|&&(place, ..)| place <= last).map(|&(_, tag, point)| (copy.miss(map, point), tag));
        misses.filter(|&(miss, _)| miss <= 1.0).map(|(miss, tag)| (miss.to_bits(), tag)).min()
    });
    let mut nearest = vec![None; copies.len()];
    for ((at, ..), answer) in questions.into_iter().zip(answers) {
        nearest[at] = nearest[at].into_iter().chain(answer).min();
    }
    nearest.into_iter().map(|nearest| nearest.map(|(_, tag)| tag)).collect()
}

//! Pairing corners by their positions.
//!
//! The masters are sorted over the ranks by where they land along one direction. Each copy then asks for those in a
//! narrow window about itself.

use super::patch::Patch;
use super::position::Position;
use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::dist::wire::wire_fields;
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

/// A master, with the [`place`] of its image.
#[derive(Clone, Copy)]
struct Landing {
    place: u128,
    tag: u64,
    point: Vec3,
}

/// A master that lands on a copy. The nearest is the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hit {
    /// The bits of a float that is not negative, which have its order.
    miss: u64,
    master: u64,
}

wire_fields! {
    Landing { place, tag, point }
    Hit { miss, master }
}

/// For each copy, the nearest master that lands on it. Each corner must be at home here. **Collective.**
pub(super) fn masters_of(
    comm: &Communicator,
    patch: &Patch,
    [map, back]: &[Transform; 2],
    copies: &[u64],
    masters: &[u64],
) -> Vec<Option<u64>> {
    let position = |tag: u64| patch.position(tag).expect("it is a corner of a boundary facet");
    let landing = |&tag: &u64| {
        let point = position(tag).point;
        Landing { place: place(map.apply(point), 0.0), tag, point }
    };
    let (splitters, landings) = sort_over_ranks(comm, masters.iter().map(landing).collect());

    let window = |copy: &Position| {
        let radius = 2.0 * copy.tolerance(back.apply(copy.point));
        [-radius, radius].map(|offset| place(copy.point, offset))
    };
    let (mut askers, mut questions) = (Vec::new(), Vec::new());
    for (asker, copy) in copies.iter().map(|&tag| position(tag)).enumerate() {
        let [first, last] = window(&copy).map(|place| splitters.rank_of(place));
        for rank in first..=last {
            askers.push(asker);
            questions.push((rank, copy));
        }
    }
    let hits = comm.ask(questions, |copy| nearest_hit(&landings, window(&copy), &copy, map));
    let mut nearest = vec![None; copies.len()];
    for (asker, hit) in askers.into_iter().zip(hits) {
        nearest[asker] = nearest[asker].into_iter().chain(hit).min();
    }
    nearest.into_iter().map(|hit| hit.map(|hit| hit.master)).collect()
}

/// Returns the range of places of each rank, and the landings in this one's, ascending. **Collective.**
fn sort_over_ranks(comm: &Communicator, own: Vec<Landing>) -> (Splitters, Vec<Landing>) {
    let splitters = Splitters::even(comm, own.iter().map(|landing| (landing.place, 1)));
    let mut landings: Vec<Landing> =
        comm.route(own.into_iter().map(|landing| (splitters.rank_of(landing.place), landing))).values().collect();
    landings.sort_unstable_by_key(|landing| (landing.place, landing.tag));
    (splitters, landings)
}

/// Among the landings whose places are from `first` to `last`.
fn nearest_hit(landings: &[Landing], [first, last]: [u128; 2], copy: &Position, map: &Transform) -> Option<Hit> {
    let from_first = &landings[landings.partition_point(|landing| landing.place < first)..];
    let hit = |landing: &Landing| {
        let miss = copy.miss(map, landing.point);
        (miss <= 1.0).then_some(Hit { miss: miss.to_bits(), master: landing.tag })
    };
    from_first.iter().take_while(|landing| landing.place <= last).filter_map(hit).min()
}

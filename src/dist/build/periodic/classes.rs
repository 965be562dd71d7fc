//! The classes of corners and edges that joined facets make one, each with its master.
//!
//! The master is the lowest member that is no link's copy, or else the lowest of all. The eight corners of a triply
//! periodic box thus have one master, and their transforms are compositions.
//!
//! At first each member offers itself as the master to its neighbours across the links. A member takes any offer that
//! is better than what it has, and passes it on, until nothing changes.

use super::home;
use super::image::Image;
use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::Transform;
use crate::grid::key::Key;
use crate::support::hash;
use std::collections::{BTreeMap, BTreeSet};

/// A way from a member to a possible master.
#[derive(Clone, Copy)]
struct Offer {
    master_is_copy: bool,
    image: Image,
}

wire_fields! {
    Offer { master_is_copy, image }
}

impl Offer {
    /// The least is the best. Transforms are numbered as they come up, so short ways go before long ones.
    fn order(&self) -> (bool, Key, u32, Key) {
        (self.master_is_copy, self.image.to.canonical(), self.image.transform, self.image.to)
    }
}

struct Member<'a> {
    /// From each neighbour to this member.
    steps: &'a [Image],
    is_copy: bool,
    /// `None` while it is its own master.
    best: Option<Offer>,
}

/// The image on its master of each corner and edge that is at home here and has one. `facets` are the images of the
/// joined facets. The compositions are added to `transforms`, alike on all ranks. **Collective.**
pub(super) fn masters(comm: &Communicator, facets: &[Image], transforms: &mut Vec<Transform>) -> Vec<Image> {
    let steps = steps(comm, facets);
    let (mut members, mut offers) = (hash::Map::<Key, Member<'_>>::default(), Vec::new());
    for steps in steps.chunk_by(|a, b| a.to == b.to) {
        let is_copy = steps.iter().any(|step| !step.is_from_copy);
        members.insert(steps[0].to, Member { steps, is_copy, best: None });
        offers.extend(steps.iter().map(|step| Offer { master_is_copy: is_copy, image: step.canonical() }));
    }
    while comm.any(!offers.is_empty()) {
        let changed = take_offers(comm, &mut members, offers);
        offers = pass_on(comm, changed.iter().map(|key| &members[key]), transforms);
    }
    members.into_values().filter_map(|member| Some(Image { is_from_copy: true, ..member.best?.image })).collect()
}

/// The images of the facets' corners and edges, at the homes of their ends and ascending by those. **Collective.**
fn steps(comm: &Communicator, facets: &[Image]) -> Vec<Image> {
    let of_subentities = facets.iter().flat_map(|facet| {
        let subentities = (0..facet.dim()).flat_map(|dim| facet.from.shape().subentities(dim));
        subentities.map(|corners| {
            let (to, from) = Key::pick(&facet.to, corners).canonical_with(Key::pick(&facet.from, corners));
            Image { from, to, ..*facet }
        })
    });
    // What lies on the axis of a rotation is its own image.
    let moving = of_subentities.filter(|step| step.from.canonical() != step.to);
    let received = comm.route(moving.map(|step| (home(comm, &step.to), step)));
    let mut steps: Vec<Image> = received.values().collect();
    let identity = |step: &Image| (step.to, step.transform, step.from);
    steps.sort_unstable_by_key(identity);
    steps.dedup_by_key(|step| identity(step));
    steps
}

/// Delivers the offers, and returns the members that took one. **Collective.**
fn take_offers(comm: &Communicator, members: &mut hash::Map<Key, Member<'_>>, offers: Vec<Offer>) -> Vec<Key> {
    let mut changed = Vec::new();
    let received = comm.route(offers.into_iter().map(|offer| (home(comm, &offer.image.from), offer)));
    for offer in received.values() {
        let key = offer.image.from;
        let member = members.get_mut(&key).expect("each step has one back");
        if offer.order() < member.best.map_or((member.is_copy, key, 0, key), |best| best.order()) {
            member.best = Some(offer);
            changed.push(key);
        }
    }
    changed.sort_unstable();
    changed.dedup();
    changed
}

/// Offers each member's new master to its neighbours. **Collective.**
fn pass_on<'a>(
    comm: &Communicator,
    changed: impl Iterator<Item = &'a Member<'a>>,
    transforms: &mut Vec<Transform>,
) -> Vec<Offer> {
    let mut ways: Vec<(&Image, Offer)> = Vec::new();
    for member in changed {
        let best = member.best.expect("it has taken an offer");
        let not_from_master = |step: &&Image| step.from.canonical() != best.image.to.canonical();
        ways.extend(member.steps.iter().filter(not_from_master).map(|step| (step, best)));
    }
    let factors = |(step, best): &(&Image, Offer)| [step.transform, best.image.transform];
    let mut numbers = BTreeMap::new();
    for [first, second] in comm.union(ways.iter().map(factors).collect::<BTreeSet<_>>()) {
        numbers.insert([first, second], transforms.len() as u32);
        transforms.push(transforms[first as usize].then(&transforms[second as usize]));
    }
    let offer = |way @ &(step, best): &(&Image, Offer)| {
        let image = Image { from: step.from, transform: numbers[&factors(way)], ..best.image };
        Offer { image: image.canonical(), ..best }
    };
    ways.iter().map(offer).collect()
}

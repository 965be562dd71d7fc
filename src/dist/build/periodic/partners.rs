//! Joining each facet of a copy to the one that the masters of its corners span.

use super::home;
use super::image::Image;
use super::patch::Patch;
use super::sides::{Member, Side, State, find};
use crate::dist::Communicator;
use crate::grid::key::Key;

/// Marks the members that are joined, and returns their images. **Collective.**
pub(super) fn join(comm: &Communicator, patch: &Patch, members: &mut [Member]) -> Vec<Image> {
    let copies: Vec<(usize, Key)> =
        members.iter().enumerate().filter_map(|(at, member)| Some((at, member.masters?))).collect();
    let offers: Vec<Image> = (copies.iter().map(|&(at, masters)| (&members[at], masters)))
        .map(|(copy, masters)| Image::across(copy.side.link, false, masters, copy.facet, patch.rank_of(copy.facet)))
        .collect();
    let mut images = Vec::new();
    let ranks_of_masters: Vec<Option<usize>> =
        comm.ask(offers.into_iter().map(|offer| (home(comm, &offer.from), offer)), |offer: Image| {
            let master = find(members, Side { link: offer.link(), is_master: true }, offer.from)?;
            members[master].state = State::Joined;
            images.push(offer);
            Some(patch.rank_of(offer.from))
        });
    for ((at, masters), rank) in copies.into_iter().zip(ranks_of_masters) {
        let (copy, Some(rank)) = (&mut members[at], rank) else { continue };
        copy.state = State::Joined;
        images.push(Image::across(copy.side.link, true, copy.facet, masters, rank));
    }
    images
}

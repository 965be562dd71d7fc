//! Merging the elements that are given more than once, perhaps on different ranks.
//!
//! Few are, so at first only a hash of each element's corners goes to a rendezvous. The elements whose hashes meet
//! there then follow, and are merged as in a serial mesh.

use crate::dist::Communicator;
use crate::dist::comm::{Message, SendBuffers};
use crate::dist::wire::wire_fields;
use crate::grid::mesh::{Elements, GroupSets, Header, Notes, fields, repeats};
use crate::support::hash;

/// The tag of an exact copy of an element, and that of the element.
pub(super) type Alias = (u64, u64);

/// An element on its way. Each rank numbers the sets of groups in its own way, so it takes the groups along.
pub(in crate::dist) struct LooseElement {
    pub header: Header,
    pub groups: Vec<u32>,
    pub node_tags: Vec<u64>,
}

wire_fields! {
    LooseElement { header, groups, node_tags }
}

impl LooseElement {
    pub(in crate::dist) fn new(header: Header, sets: &GroupSets, node_tags: Vec<u64>) -> Self {
        Self { header, groups: sets.get(header.set).to_vec(), node_tags }
    }

    pub(in crate::dist) fn add_to(self, elements: &mut Elements<u64>, sets: &mut GroupSets) {
        elements.push(Header { set: sets.intern(&self.groups), ..self.header }, self.node_tags);
    }
}

/// Keeps the first of all elements with the same nodes, with the groups of all. **Collective.**
pub(super) fn merge(comm: &Communicator, elements: &mut Elements<u64>, sets: &mut GroupSets, aliases: &mut Vec<Alias>) {
    let hashes = repeats::corner_hashes(elements);
    let suspects = suspects(comm, &hashes);
    let question = |&element: &usize| {
        (
            comm.home(hashes[element]),
            LooseElement::new(elements.header(element), sets, elements.nodes(element).to_vec()),
        )
    };
    // The questions arrive in the file's order. The answer is the groups of an element that stays.
    let answers: Vec<Option<Vec<u32>>> = comm.ask_all(suspects.iter().map(question), |asked| {
        let (mut at_home, mut sets) = (Elements::new(elements.dim), GroupSets::default());
        asked.values().for_each(|element| element.add_to(&mut at_home, &mut sets));
        let is_repeat = repeats::merge(&mut at_home, &mut sets, aliases);
        is_repeat
            .iter()
            .zip(&at_home.sets)
            .map(|(is_repeat, &set)| (!is_repeat).then(|| sets.get(set).to_vec()))
            .collect()
    });
    let mut is_repeat = vec![false; elements.len()];
    for (element, answer) in suspects.into_iter().zip(answers) {
        match answer {
            Some(groups) => elements.sets[element] = sets.intern(&groups),
            None => is_repeat[element] = true,
        }
    }
    elements.remove_marked(&is_repeat);
}

/// The places of the hashes that occur more than once on all ranks together, ascending. **Collective.**
fn suspects(comm: &Communicator, hashes: &[u64]) -> Vec<usize> {
    let (mut buffers, mean) = (SendBuffers::new(comm), hashes.len() / comm.size());
    // Hashes spread evenly, so with a little to spare hardly a buffer has to grow.
    (0..comm.size()).for_each(|rank| buffers.words(rank).reserve(mean + mean / 8));
    hashes.iter().for_each(|hash| buffers.push(comm.home(*hash), hash));
    let received = buffers.exchange(comm);

    let mut at_home = Vec::with_capacity(received.iter().map(|message| message.words.len()).sum());
    let (mut sources, mut ends) = (Vec::new(), Vec::new());
    for Message { source, words } in received {
        at_home.extend(words);
        sources.push(source);
        ends.push(at_home.len());
    }
    let back_to_source = |place: usize| (sources[ends.partition_point(|&end| end <= place)], at_home[place]);
    let repeated: hash::Set<u64> =
        comm.route(repeats::suspects(&at_home).into_iter().map(back_to_source)).values().collect();
    if repeated.is_empty() {
        return vec![];
    }
    (0..hashes.len()).filter(|&place| repeated.contains(&hashes[place])).collect()
}

/// Gives the rows of fields that name a merged copy the tag of its element. **Collective.**
pub(super) fn follow_aliases(
    comm: &Communicator,
    aliases: Vec<Alias>,
    elements: &[Elements<u64>; 4],
    notes: &mut Notes,
) {
    if !comm.any(!notes.fields.is_empty() && !aliases.is_empty()) {
        return;
    }
    let at_home = comm.route_by_tag(aliases);
    let mut aliases = repeats::alias_table(at_home.values().collect());
    // A tag that an element still has means that element.
    for tag in comm.route_tags(elements.iter().flat_map(|elements| &elements.tags).copied()).values() {
        aliases.remove(&tag);
    }
    let named = fields::element_tags(&mut notes.fields).map(|tag| *tag);
    let meant = comm.ask_by_tag(named, |tag| *aliases.get(&tag).unwrap_or(&tag));
    fields::element_tags(&mut notes.fields).zip(meant).for_each(|(tag, meant)| *tag = meant);
}

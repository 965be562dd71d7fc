//! Adding the new corners to the periodic links that list their nodes.

use super::entities::subentity;
use super::nodes::NewNodes;
use crate::Shape;
use crate::dist::wire::wire_fields;
use crate::dist::{Communicator, links};
use crate::grid::Storage;
use crate::grid::periodic::{Link, Sides};
use crate::grid::placement::Placement;
use std::collections::{BTreeMap, BTreeSet};

/// A node of a copy, and its master.
type Pair = [u64; 2];

/// A facet on the copy of a link, with a pair for each of its corners, then for the centre of each edge, and then for
/// its own. Where there is no new corner, there is none.
struct JoinedFacet {
    link: usize,
    shape: Shape,
    pairs: Vec<Option<Pair>>,
}

wire_fields! {
    JoinedFacet { link, shape, pairs }
}

/// The links of the refined grid, which rank 0 keeps. **Collective.**
pub(super) fn extended(comm: &Communicator, old: &Storage, nodes: &NewNodes<'_>) -> Vec<Link> {
    let mut links = links::gather(comm, &old.notes.links);
    if !comm.broadcast(links.iter().any(|link| matches!(link.sides, Sides::Nodes { .. }))) {
        return links;
    }
    let facets: Vec<JoinedFacet> = joined_facets(comm, old, nodes);
    // For the two ends of each split edge, its centre.
    let mut centres = BTreeMap::<Pair, BTreeSet<[Pair; 2]>>::new();
    let mut of_links = BTreeMap::<usize, BTreeSet<Pair>>::new();
    for JoinedFacet { link, shape, pairs } in facets {
        for (ends, &centre) in shape.subentities(1).iter().zip(&pairs[shape.corner_count()..]) {
            if let (Some(from), Some(to), Some(centre)) = (pairs[ends[0]], pairs[ends[1]], centre) {
                centres.entry(from).or_default().insert([to, centre]);
            }
        }
        of_links.entry(link).or_default().extend(pairs.into_iter().flatten());
    }
    for (number, link) in links.iter_mut().enumerate() {
        let Sides::Nodes { dim, pairs, .. } = &mut link.sides else { continue };
        let (known, mut found) =
            (BTreeSet::from_iter(pairs.iter().copied()), of_links.remove(&number).unwrap_or_default());
        // A link between curves that bound the sides joins no facets itself.
        if (*dim, old.dim) == (1, 3) {
            let edges = known.iter().filter_map(|from| centres.get(from)).flatten();
            found.extend(edges.filter(|[to, _]| known.contains(to)).map(|&[_, centre]| centre));
        }
        pairs.extend(found.difference(&known));
    }
    links
}

/// Those of all ranks, on rank 0. **Collective.**
fn joined_facets(comm: &Communicator, old: &Storage, nodes: &NewNodes<'_>) -> Vec<JoinedFacet> {
    let (topology, dim) = (&old.topology, old.dim - 1);
    let corner_tags = |(cell, placement): (usize, &Placement)| -> Vec<Option<u64>> {
        let numbers = (0..=dim).flat_map(|sub| placement.subentities[sub].iter().map(move |&number| (sub, number)));
        numbers.map(|(sub, number)| nodes.corner_tag(sub, subentity(topology, cell, sub, number))).collect()
    };
    let copies = old.periodic.partners.iter().filter(|tie| tie.is_copy && old.ownership.owns(dim, tie.entity as usize));
    let masters = comm.ask(copies.clone().map(|tie| (tie.other_owner as usize, tie.other_global)), |global| {
        let facet = old.ownership.levels[dim].global.find(global, 0..topology.count(dim)).expect("its owner has it");
        corner_tags(topology.parent(dim, facet))
    });
    let facets = copies.zip(masters).map(|(tie, masters)| {
        let (cell, placement) = topology.parent(dim, tie.entity as usize);
        let own = corner_tags((cell, placement.turned_back(&tie.turn)));
        let pairs = own.into_iter().zip(masters).map(|(copy, master)| Some([copy?, master?])).collect();
        (0, JoinedFacet { link: old.periodic.link_of(tie), shape: placement.shape, pairs })
    });
    comm.route(facets).values().collect()
}

//! The links of all ranks that are between facets, and how the sides of each are known.

use crate::dist::build::own_cells::OwnCells;
use crate::dist::build::share::Share;
use crate::dist::wire::wire_fields;
use crate::dist::{Communicator, links};
use crate::grid::Transform;
use crate::grid::key::Key;
use crate::grid::periodic::{Link, Sides};
use crate::support::hash;
use std::collections::BTreeSet;

pub(super) struct Request {
    /// Its place among the links of all ranks.
    pub link: usize,
    pub known_by: KnownBy,
    /// The groups or the entities of the sides.
    pub copy: i64,
    pub master: i64,
    pub stated: Option<Transform>,
    /// Each copy of a node with its master. Only rank 0 has them.
    pub pairs: Vec<[u64; 2]>,
}

#[derive(PartialEq)]
pub(super) enum KnownBy {
    /// The caller has named two groups of facets.
    Groups,
    /// The file lists the nodes of the sides.
    Nodes,
    /// It does not list them all, but has the elements of both sides.
    Entities,
    /// It has no such elements, and lists only the nodes within the sides. The others are among those of the links of
    /// lower dimensions, which only rank 0 has.
    InnerNodes { rims: Vec<u64> },
    /// It has no elements and no nodes. Any facet may be on the sides, but for those of the entities that no link names.
    Map { unlinked: BTreeSet<i64> },
}

impl Request {
    /// This rank's elements on one side, if the side is known by them.
    pub(super) fn elements(&self, share: &Share, is_copy: bool) -> Vec<Key> {
        let (elements, name) = (&share.lower[share.dim - 1], if is_copy { self.copy } else { self.master });
        match self.known_by {
            KnownBy::Groups => facet_elements(share, |at| share.sets.get(elements.sets[at]).contains(&(name as u32))),
            KnownBy::Entities => facet_elements(share, |at| entity_of(share, at) == name),
            KnownBy::Nodes | KnownBy::InnerNodes { .. } | KnownBy::Map { .. } => vec![],
        }
    }

    pub(super) fn is_by_elements(&self) -> bool {
        matches!(self.known_by, KnownBy::Groups | KnownBy::Entities)
    }
}

pub(super) fn facet_elements(share: &Share, is_chosen: impl Fn(usize) -> bool) -> Vec<Key> {
    let elements = &share.lower[share.dim - 1];
    (0..elements.len())
        .filter(|&at| is_chosen(at))
        .map(|at| elements.corners(at).collect::<Key>().canonical())
        .collect()
}

pub(super) fn entity_of(share: &Share, facet_element: usize) -> i64 {
    share.lower[share.dim - 1].header(facet_element).entity.into()
}

/// This rank's part of the nodes that may be corners of a side.
pub(super) fn named_corners(requests: &[Request], share: &Share, own: &OwnCells) -> Vec<u64> {
    if requests.iter().any(|request| matches!(request.known_by, KnownBy::Map { .. })) {
        return own.cells.tags.clone();
    }
    let mut named = Vec::new();
    for request in requests {
        named.extend(request.pairs.as_flattened());
        if let KnownBy::InnerNodes { rims } = &request.known_by {
            named.extend(rims);
        }
        named.extend([true, false].into_iter().flat_map(|is_copy| request.elements(share, is_copy)).flatten());
    }
    named
}

/// `None` if no rank has a link of any dimension. **Collective.**
pub(super) fn collect(comm: &Communicator, share: &Share) -> Option<Vec<Request>> {
    let links = all_links(comm, &share.notes.links);
    if links.is_empty() {
        return None;
    }
    let (mut requests, mut rims) = (Vec::new(), Vec::new());
    for (link, Link { transform: stated, sides }) in links.into_iter().enumerate() {
        match sides {
            Sides::Groups { master, copy } => {
                let (copy, master) = (copy.into(), master.into());
                requests.push(Request { link, known_by: KnownBy::Groups, copy, master, stated, pairs: vec![] });
            }
            Sides::Nodes { dim, entities: [copy, master], pairs } if dim + 1 == share.dim => {
                requests.push(Request { link, known_by: KnownBy::Nodes, copy, master, stated, pairs });
            }
            Sides::Nodes { dim, pairs, .. } if dim < share.dim => rims.push(Rim { stated, pairs }),
            Sides::Nodes { .. } => {}
        }
    }
    let listings = comm.broadcast(listings(&requests, &rims));
    let lack_nodes = listings.iter().any(|listing| !listing.has_rim);
    Some(if lack_nodes { do_without_nodes(comm, share, requests, &listings, &rims) } else { requests })
}

/// A link of a file between curves or points that bound the sides.
struct Rim {
    stated: Option<Transform>,
    pairs: Vec<[u64; 2]>,
}

/// Only rank 0 gets the pairs of nodes. **Collective.**
fn all_links(comm: &Communicator, own: &[Link]) -> Vec<Link> {
    let links = links::gather(comm, own);
    let bare = |link: &Link| match link.sides {
        Sides::Nodes { dim, entities, .. } => Link { sides: Sides::Nodes { dim, entities, pairs: vec![] }, ..*link },
        Sides::Groups { .. } => link.clone(),
    };
    let bare = comm.broadcast(links.iter().map(bare).collect());
    if comm.rank() == 0 { links } else { bare }
}

/// Which nodes of its sides a link lists. Gmsh lists none for a transfinite or extruded surface, and old files list none
/// on the rim of any side.
struct Listing {
    has_any: bool,
    has_rim: bool,
}

wire_fields! {
    Listing { has_any, has_rim }
}

fn listings(requests: &[Request], rims: &[Rim]) -> Vec<Listing> {
    let on_rims: hash::Set<u64> = rims.iter().flat_map(|rim| &rim.pairs).map(|&[copy, _]| copy).collect();
    let is_on_rim = |[copy, _]: &[u64; 2]| on_rims.is_empty() || on_rims.contains(copy);
    let listing = |Request { known_by, pairs, .. }: &Request| Listing {
        has_any: !pairs.is_empty(),
        has_rim: *known_by == KnownBy::Groups || pairs.iter().any(is_on_rim),
    };
    requests.iter().map(listing).collect()
}

/// Finds another way to know the sides of the links that lack nodes. **Collective.**
fn do_without_nodes(
    comm: &Communicator,
    share: &Share,
    requests: Vec<Request>,
    listings: &[Listing],
    rims: &[Rim],
) -> Vec<Request> {
    let own: BTreeSet<i64> = (0..share.lower[share.dim - 1].len()).map(|at| entity_of(share, at)).collect();
    let mut with_elements = comm.union(own);
    with_elements.remove(&0);
    let of_file = requests.iter().filter(|request| request.known_by == KnownBy::Nodes);
    let unlinked = &with_elements - &of_file.flat_map(|request| [request.copy, request.master]).collect();

    let mut kept: Vec<Request> = Vec::new();
    for (mut request, listing) in requests.into_iter().zip(listings) {
        if listing.has_rim {
            kept.push(request);
            continue;
        }
        let has_same_map = |stated: Option<Transform>| stated.is_some() && stated == request.stated;
        request.known_by = if with_elements.contains(&request.copy) && with_elements.contains(&request.master) {
            KnownBy::Entities
        } else if listing.has_any {
            KnownBy::InnerNodes { rims: rims.iter().flat_map(|rim| rim.pairs.as_flattened()).copied().collect() }
        } else if kept.iter().any(|other| matches!(other.known_by, KnownBy::Map { .. }) && has_same_map(other.stated)) {
            // One search of the boundary finds the sides of all links with that map.
            continue;
        } else {
            KnownBy::Map { unlinked: unlinked.clone() }
        };
        // The nodes on the rims tell whether the map is stale, and what it should be.
        request.pairs.extend(rims.iter().filter(|rim| has_same_map(rim.stated)).flat_map(|rim| &rim.pairs));
        kept.push(request);
    }
    kept
}

//! Bringing the boundary facets around each corner that a link names to that corner's home.

use super::position::Position;
use crate::dist::Communicator;
use crate::dist::build::own_cells::OwnCells;
use crate::dist::build::share::Share;
use crate::dist::build::tags::distinct;
use crate::grid::NONE;
use crate::grid::key::Key;
use crate::grid::mesh::NodeIndex;
use crate::support::hash;
use crate::support::lists::Lists;
use crate::support::vec3::{self, Vec3};

/// By tag. `None` for a node that is no corner of the boundary.
pub(super) type Positions = hash::Map<u64, Option<Position>>;

/// The boundary facets at the named corners that are at home here.
pub(super) struct Patch {
    /// Ascending, each with the rank of its cell.
    facets: Vec<(Key, usize)>,
    /// Numbers the corners of those facets.
    corners: NodeIndex,
    points: Vec<Vec3>,
    /// The facets at each corner.
    stars: Lists<u32>,
    own_corners: Vec<u64>,
}

impl Patch {
    /// Any rank may name any nodes. **Collective.**
    pub(super) fn gather(comm: &Communicator, share: &Share, own: &OwnCells, named: Vec<u64>) -> Self {
        let is_named = mark(comm, own, distinct(&named).0);
        let facets = boundary(comm, own, &is_named);
        let (tags, places) = distinct(&facets.iter().flat_map(|&(key, _)| key).collect::<Vec<_>>());
        let facet_of_place = facets.iter().zip(0..).flat_map(|((key, _), facet)| std::iter::repeat_n(facet, key.len()));
        Self {
            corners: NodeIndex::new(&tags).expect("the tags differ"),
            points: share.directory.fetch(comm, &tags),
            stars: Lists::new(tags.len(), places.iter().map(|&place| place as usize).zip(facet_of_place)),
            own_corners: own.cells.tags.iter().zip(is_named).filter_map(|(&tag, named)| named.then_some(tag)).collect(),
            facets,
        }
    }

    /// The named corners of this rank's own cells, wherever they are at home.
    pub(super) fn own_corners(&self) -> &[u64] {
        &self.own_corners
    }

    pub(super) fn facets(&self) -> impl Iterator<Item = Key> {
        self.facets.iter().map(|&(key, _)| key)
    }

    fn star_with_ranks(&self, tag: u64) -> impl Iterator<Item = &(Key, usize)> {
        let corner = self.corners.get(tag);
        let facets = if corner == NONE { &[] } else { self.stars.get(corner as usize) };
        facets.iter().map(|&facet| &self.facets[facet as usize])
    }

    /// The boundary facets at a named node that is at home here.
    pub(super) fn star(&self, tag: u64) -> impl Iterator<Item = Key> {
        self.star_with_ranks(tag).map(|&(key, _)| key)
    }

    /// The rank of the cell at one of these facets.
    pub(super) fn rank_of(&self, facet: Key) -> usize {
        self.star_with_ranks(facet[0]).find(|(key, _)| *key == facet).expect("the facet is at home here").1
    }

    fn point(&self, tag: u64) -> Vec3 {
        self.points[self.corners.get(tag) as usize]
    }

    /// `None` for a node that is no corner of the boundary.
    pub(super) fn position(&self, tag: u64) -> Option<Position> {
        let point = self.star(tag).next().map(|_| self.point(tag))?;
        let lengths = self.star(tag).flatten().map(|other| vec3::norm(vec3::sub(self.point(other), point)));
        Some(Position { point, shortest: lengths.filter(|&length| length > 0.0).reduce(f64::min).unwrap_or(0.0) })
    }

    /// Those of named nodes, wherever they are at home. **Collective.**
    pub(super) fn positions(&self, comm: &Communicator, tags: impl Iterator<Item = u64>) -> Positions {
        comm.look_up_by_tag(tags, |tag| self.position(tag))
    }

    /// A unit normal of a face, of either sign. `None` for an edge or a corner.
    pub(super) fn normal(&self, facet: Key) -> Option<Vec3> {
        let [a, b, c] = facet.first_chunk()?.map(|tag| self.point(tag));
        let normal = vec3::cross(vec3::sub(b, a), vec3::sub(c, a));
        Some(vec3::scale(1.0 / vec3::norm(normal), normal))
    }

    pub(super) fn describe(&self, facet: Key) -> String {
        format!("the facet with the corner nodes {:?} (at {:?})", &facet[..], self.point(facet[0]))
    }
}

/// Whether any rank names each corner of the own cells. **Collective.**
fn mark(comm: &Communicator, own: &OwnCells, named: Vec<u64>) -> Vec<bool> {
    let at_home = comm.route(named.into_iter().map(|tag| (own.corners.home(tag), tag)));
    let passed = at_home.values().flat_map(|tag| own.corners.holders(tag).map(move |rank| (rank, tag)));
    let mut is_named = vec![false; own.cells.tags.len()];
    comm.route(passed).values().filter_map(|tag| own.corners.find(tag)).for_each(|at| is_named[at as usize] = true);
    is_named
}

/// The boundary facets at the named corners that are at home here, ascending, each with its rank. **Collective.**
fn boundary(comm: &Communicator, own: &OwnCells, is_named: &[bool]) -> Vec<(Key, usize)> {
    let is_named_corner = |corner: &u32| is_named[*corner as usize];
    let sides = own.touching(is_named, 0).into_iter().flat_map(|cell| own.subentities(cell, own.dim - 1));
    let sides: Vec<Key<u32>> = sides.filter(|side| side.iter().any(is_named_corner)).map(Key::canonical).collect();
    let mut by_lowest = Lists::new(is_named.len(), sides.iter().map(|&side| (side[0] as usize, side)));
    by_lowest.iter_mut().for_each(|sides| sides.sort_unstable());

    // Each cell that another rank could share the facet with sends it, so one that arrives once is on the boundary.
    let of_facets = by_lowest.iter().flat_map(|sides| sides.chunk_by(|a, b| a == b));
    let lone = of_facets.filter(|sides| sides.len() == 1 || sides[0].iter().all(|&at| own.corners.is_shared(at)));
    let received = comm.route(lone.flatten().flat_map(|&side| {
        let tags = side.into_iter().filter(is_named_corner).map(|corner| own.cells.tags[corner as usize]);
        let homes: Key<usize> = tags.map(|tag| comm.tag_home(tag)).collect();
        let first_of_each = (0..homes.len()).filter(move |&at| !homes[..at].contains(&homes[at]));
        first_of_each.map(move |at| (homes[at], own.key(side)))
    }));
    let mut at_home: Vec<(Key, usize)> = received.records().map(|(rank, side)| (side, rank)).collect();
    at_home.sort();
    at_home.chunk_by(|a, b| a.0 == b.0).filter(|sides| sides.len() == 1).map(|sides| sides[0]).collect()
}

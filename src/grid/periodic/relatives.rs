//! What the links below the facets' dimension say.

use super::{Link, Sides, Transform};
use std::collections::{BTreeMap, BTreeSet};

pub(crate) struct Relatives<'a> {
    /// Each one's map, if it states one, and its pairs.
    links: Vec<(Option<Transform>, &'a [[u64; 2]])>,
    /// The copies that they list.
    on_rims: BTreeSet<u64>,
    /// The nodes that they connect, directly or not.
    pub(super) classes: Vec<Vec<u64>>,
}

impl<'a> Relatives<'a> {
    pub(crate) fn new(links: &'a [Link], dim: usize) -> Self {
        let below_facets = |link: &'a Link| match &link.sides {
            Sides::Nodes { dim: linked, pairs, .. } if linked + 1 < dim => Some((link.transform, &pairs[..])),
            _ => None,
        };
        let links: Vec<_> = links.iter().filter_map(below_facets).collect();
        let (mut on_rims, mut neighbours) = (BTreeSet::new(), BTreeMap::<u64, Vec<u64>>::new());
        for &[copy, master] in links.iter().flat_map(|&(_, pairs)| pairs) {
            on_rims.insert(copy);
            neighbours.entry(copy).or_default().push(master);
            neighbours.entry(master).or_default().push(copy);
        }
        let mut classes = Vec::new();
        while let Some((first, mut waiting)) = neighbours.pop_first() {
            let mut class = vec![first];
            while let Some(next) = waiting.pop() {
                if let Some(more) = neighbours.remove(&next) {
                    class.push(next);
                    waiting.extend(more);
                }
            }
            // No lattice or rosette joins more nodes than this; a damaged file could, and cost their square.
            classes.extend((class.len() <= 64).then_some(class));
        }
        Self { links, on_rims, classes }
    }

    /// The pairs of the links that state this map.
    pub(super) fn stating(&self, map: Transform) -> impl Iterator<Item = &[u64; 2]> {
        self.links.iter().filter(move |(stated, _)| *stated == Some(map)).flat_map(|&(_, pairs)| pairs)
    }

    /// Old files list the nodes on a side's rim only under the links of that rim.
    pub(crate) fn lacks_rim(&self, listed: &[[u64; 2]]) -> bool {
        !self.classes.is_empty() && !listed.iter().any(|[copy, _]| self.on_rims.contains(copy))
    }
}

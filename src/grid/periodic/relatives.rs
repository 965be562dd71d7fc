//! What the links below the facets' dimension say.

use super::{Link, Sides};
use std::collections::{BTreeMap, BTreeSet};

pub(crate) struct Relatives {
    /// The copies that they list.
    on_rims: BTreeSet<u64>,
    /// The nodes that they connect, directly or not.
    pub(super) classes: Vec<Vec<u64>>,
}

impl Relatives {
    pub(crate) fn new(links: &[Link], dim: usize) -> Self {
        let (mut on_rims, mut neighbours) = (BTreeSet::new(), BTreeMap::<u64, Vec<u64>>::new());
        for link in links {
            let Sides::Nodes { dim: linked, pairs, .. } = &link.sides else { continue };
            for &[copy, master] in pairs.iter().filter(|_| linked + 1 < dim) {
                on_rims.insert(copy);
                neighbours.entry(copy).or_default().push(master);
                neighbours.entry(master).or_default().push(copy);
            }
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
        Self { on_rims, classes }
    }

    /// Old files list the nodes on a side's rim only under the links of that rim.
    pub(crate) fn lacks_rim(&self, listed: &[[u64; 2]]) -> bool {
        !self.classes.is_empty() && !listed.iter().any(|[copy, _]| self.on_rims.contains(copy))
    }
}

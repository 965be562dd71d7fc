//! The classes of entities that joined facets make one, each with its master.
//!
//! The master is the lowest member that is no link's copy, or else the lowest of all. The eight corners of a triply
//! periodic box thus have one master, and their transforms are compositions.

use super::matching::Pair;
use super::{Image, Matching, Role};
use crate::grid::key::Key;
use crate::support::hash;
use std::collections::{BTreeMap, VecDeque};

#[derive(Default)]
struct Member {
    is_copy: bool,
    /// Each neighbour's corners in the order of this one's, and the transform from that neighbour to this.
    neighbours: Vec<(Key, u32)>,
}

/// Adds the images of all entities on the joined facets.
pub(crate) fn tie(cell_dim: usize, pairs: &[Pair], matching: &mut Matching) {
    let facet_dim = cell_dim - 1;
    for &Pair { copy, master, transform } in pairs {
        let (from, to) = master.canonical_with(copy);
        matching.images.push(Image {
            dim: facet_dim,
            role: Role::Copy,
            from: copy,
            to: master,
            transform: transform + 1,
        });
        matching.images.push(Image { dim: facet_dim, role: Role::Original, from, to, transform });
    }
    let mut compositions = hash::Map::<[u32; 2], u32>::default();
    for dim in 0..cell_dim {
        let mut members = BTreeMap::<Key, Member>::new();
        for (pair, corners) in
            pairs.iter().flat_map(|pair| pair.copy.shape().subentities(dim).iter().map(move |corners| (pair, corners)))
        {
            let (copy, master) = Key::pick(&pair.copy, corners).canonical_with(Key::pick(&pair.master, corners));
            // What lies on the axis of a rotation is its own image.
            if copy != master.canonical() {
                let (from, to) = master.canonical_with(copy);
                members.entry(from).or_default().neighbours.push((to, pair.transform + 1));
                let member = members.entry(copy).or_default();
                member.is_copy = true;
                member.neighbours.push((master, pair.transform));
            }
        }
        let mut roots: Vec<(bool, Key)> = members.iter().map(|(&key, member)| (member.is_copy, key)).collect();
        roots.sort_unstable();
        for (_, root) in roots {
            let mut waiting: VecDeque<_> =
                members.remove(&root).map(|member| (member, root, None)).into_iter().collect();
            // Each member that is reached has the master's corners in its own order, and the transform to the master.
            while let Some((member, on_master, onwards)) = waiting.pop_front() {
                for (neighbour, step) in member.neighbours {
                    let (from, to) = neighbour.canonical_with(on_master);
                    let Some(next) = members.remove(&from) else { continue };
                    let transform = onwards.map_or(step, |onwards: u32| {
                        *compositions.entry([step, onwards]).or_insert_with(|| {
                            let transforms = &mut matching.transforms;
                            transforms.push(transforms[step as usize].then(&transforms[onwards as usize]));
                            transforms.len() as u32 - 1
                        })
                    });
                    matching.images.push(Image { dim, role: Role::Follower, from, to, transform });
                    waiting.push_back((next, to, Some(transform)));
                }
            }
        }
    }
}

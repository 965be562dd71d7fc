//! Lower elements that lie on no cell, such as the centre of a circle. They count only in their groups' totals.

use super::mesh::complete::complete;
use super::mesh::{Elements, GroupSets};
use super::sources::{self, Listed};
use super::summary::Tally;
use crate::Shape;
use crate::support::vec3::Vec3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Detached {
    pub count: u64,
    /// The dimension and tag of the first.
    pub example: Option<(usize, u64)>,
    /// Those with groups, and their nodes. They are measured only on demand, since a folded one takes long.
    grouped: Vec<(Elements<u32>, Vec<Vec3>)>,
}

impl Detached {
    pub(crate) fn new(elements: &[Elements<u32>; 4], coordinates: &[Vec3]) -> Self {
        let grouped = |all: &Elements<u32>| {
            let kept = all.select((0..all.len()).filter(|&element| all.sets[element] != 0));
            let mut points: Vec<Vec3> = kept.nodes.iter().map(|&node| coordinates[node as usize]).collect();
            (complete(kept.with_nodes((0..points.len() as u32).collect()), &mut points, &[]), points)
        };
        let grouped = elements.iter().map(grouped).collect();
        // A point in no group says nothing: it is the centre of an arc, or the like.
        let telling = elements.iter().flat_map(|elements| {
            let all = elements.tags.iter().zip(&elements.sets);
            all.filter(|&(_, &set)| elements.dim > 0 || set != 0).map(|(&tag, _)| (elements.dim, tag))
        });
        Self { count: telling.clone().count() as u64, example: telling.min(), grouped }
    }

    pub(crate) fn add_to(&self, tally: &mut Tally, sets: &GroupSets) {
        for (elements, coordinates) in &self.grouped {
            let measures = sources::measures(elements.dim, 3, Listed { elements, coordinates });
            tally.groups.add(elements.dim, sets, elements.sets.iter().copied().zip(measures.values));
            tally.inaccurate_measures += measures.inaccurate;
        }
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let ((dim, tag), count) = (self.example?, self.count);
        let shape = Shape::simplex(dim);
        Some(match count {
            1 => format!(
                "the {shape} {tag} lies on no cell; it is not in the grid, and counts only in any groups that it has"
            ),
            _ => format!(
                "{count} elements, such as the {shape} {tag}, lie on no cell; they are not in the grid, and count only in any groups that they have"
            ),
        })
    }
}

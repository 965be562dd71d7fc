//! Lower elements that lie on no cell, such as the centre of a circle. Only their groups' totals keep them.

use super::mesh::{Elements, GroupSets};
use super::sources::{self, Listed};
use super::summary::GroupTotals;
use crate::Shape;
use crate::vec3::Vec3;

pub(crate) struct Detached {
    pub count: u64,
    /// The dimension and tag of the first.
    pub example: Option<(usize, u64)>,
    pub totals: GroupTotals,
}

impl Detached {
    pub(crate) fn new(elements: &[Elements<u32>; 4], coordinates: &[Vec3], sets: &GroupSets) -> Self {
        let mut totals = GroupTotals::default();
        for elements in elements {
            let measures = sources::measures(elements.dim, 3, Listed { elements, coordinates });
            totals.add(elements.dim, sets, elements.sets.iter().copied().zip(measures));
        }
        // A point in no group says nothing: it is the centre of an arc, or the like.
        let telling = elements.iter().flat_map(|elements| {
            let all = elements.tags.iter().zip(&elements.sets);
            all.filter(|&(_, &set)| elements.dim > 0 || set != 0).map(|(&tag, _)| (elements.dim, tag))
        });
        Self { count: telling.clone().count() as u64, example: telling.min(), totals }
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let ((dim, tag), count) = (self.example?, self.count);
        let shape = Shape::simplex(dim);
        Some(format!(
            "{count} elements, such as the {shape} {tag}, lie on no cell; they are not in the grid, and count only in any groups that they have"
        ))
    }
}

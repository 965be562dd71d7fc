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
        let example = elements.iter().filter_map(|elements| Some((elements.dim, *elements.tags.iter().min()?))).next();
        Self { count: elements.iter().map(|elements| elements.len() as u64).sum(), example, totals }
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let ((dim, tag), count) = (self.example?, self.count);
        let shape = Shape::simplex(dim);
        Some(format!(
            "{count} elements, such as the {shape} {tag}, lie on no cell; they count in their groups, but are not in the grid"
        ))
    }
}

//! Lower elements that lie on no cell, such as the centre of a circle. They count only in their groups' totals.

use super::mesh::Elements;
use super::mesh::complete::complete;
use crate::Shape;
use crate::support::vec3::Vec3;

/// How many such elements deserve a warning. A point in no group does not: it is the centre of an arc, or the like.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strays {
    pub count: u64,
    /// The dimension, tag and shape of the first.
    pub example: Option<(usize, u64, Shape)>,
}

impl Strays {
    pub(crate) fn among(elements: &[Elements<u32>; 4]) -> Self {
        let telling = elements.iter().flat_map(|elements| {
            let places = (0..elements.len()).filter(|&at| elements.dim > 0 || elements.sets[at] != 0);
            places.map(|at| (elements.dim, elements.tags[at], elements.shape(at)))
        });
        Self { count: telling.clone().count() as u64, example: telling.min() }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.count += other.count;
        self.example = self.example.into_iter().chain(other.example).min();
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Detached {
    /// Of all ranks.
    pub strays: Strays,
    /// By dimension; each on one rank.
    pub elements: [Elements<u32>; 4],
    /// Of their nodes.
    pub tags: Vec<u64>,
    pub coordinates: Vec<Vec3>,
}

impl Detached {
    /// Those of one dimension that have groups, made complete, and the coordinates of their nodes.
    pub(crate) fn grouped(&self, dim: usize) -> (Elements<u32>, Vec<Vec3>) {
        let (all, mut points) = (&self.elements[dim], self.coordinates.clone());
        let grouped = all.select((0..all.len()).filter(|&element| all.sets[element] != 0));
        (complete(grouped, &mut points, &[]), points)
    }

    pub(crate) fn warning(&self) -> Option<String> {
        let ((_, tag, shape), count) = (self.strays.example?, self.strays.count);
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

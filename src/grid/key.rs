//! Naming a corner, an edge or a face by its corners.
//!
//! Each cell lists the corners of a face in its own way. Their *canonical order* is the same from every side. For a
//! simplex it ascends. For a quadrilateral it is the lowest corner, that corner's lower neighbour, the other neighbour,
//! and the opposite corner. An entity's own reference cell has its corners in this order.

use crate::Shape;
use std::array::from_fn;
use std::hint::select_unpredictable;

/// The corners of an entity below the cells: their tags, or any other names. They are in the order of a reference
/// cell. In the canonical order, they identify the entity within its dimension, and sort as the entities do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key<T = u64> {
    /// Padded with zeros. Only the first corner of a canonical key can be zero itself.
    corners: [T; 4],
    count: usize,
}

impl<T: Copy + Default> FromIterator<T> for Key<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(corners: I) -> Self {
        let mut key = Self::default();
        for corner in corners {
            key.corners[key.count] = corner;
            key.count += 1;
        }
        key
    }
}

impl<T: Copy + Default + Ord> Key<T> {
    pub(crate) fn of_corner(corner: T) -> Self {
        Self::from_iter([corner])
    }

    /// The corners at some places of a list.
    #[inline]
    pub(crate) fn pick(corners: &[T], places: &[usize]) -> Self {
        Self {
            corners: from_fn(|at| places.get(at).map_or(T::default(), |&place| corners[place])),
            count: places.len(),
        }
    }

    pub(crate) fn shape(&self) -> Shape {
        if self.count == 4 { Shape::Quadrilateral } else { Shape::simplex(self.count - 1) }
    }

    pub(crate) fn padded(&self) -> [T; 4] {
        self.corners
    }

    #[inline]
    pub(crate) fn canonical(self) -> Self {
        let ([a, b, c, _], zero) = (self.corners, T::default());
        let corners = match self.count {
            2 => [a.min(b), a.max(b), zero, zero],
            3 => {
                let [low, middle, high] = ascending([a, b, c]);
                [low, middle, high, zero]
            }
            4 => canonical_quadrilateral(self.corners),
            _ => self.corners,
        };
        Self { corners, ..self }
    }

    /// For each corner, its place in the canonical order.
    pub(crate) fn turn(self) -> Key<usize> {
        self.map(|corner| self.canonical().into_iter().take_while(|&other| other != corner).count())
    }

    /// Brings this key into the canonical order, and moves the corners of another along.
    pub(crate) fn canonical_with<U: Copy + Default + Ord>(self, other: Key<U>) -> (Self, Key<U>) {
        let pairs = self.into_iter().zip(other).collect::<Key<(T, U)>>().canonical();
        (pairs.map(|pair| pair.0), pairs.map(|pair| pair.1))
    }

    #[inline]
    pub(crate) fn map<U: Copy + Default>(self, rename: impl FnMut(T) -> U) -> Key<U> {
        self.into_iter().map(rename).collect()
    }
}

#[inline(always)]
fn ascending<T: Copy + Ord>([a, b, c]: [T; 3]) -> [T; 3] {
    let (low, high) = (a.min(b), a.max(b));
    [low.min(c), low.max(high.min(c)), high.max(c)]
}

/// Corners 0 and 3 are one diagonal, and corners 1 and 2 the other.
#[inline(always)]
fn canonical_quadrilateral<T: Copy + Ord>([a, b, c, d]: [T; 4]) -> [T; 4] {
    let (first, second) = ([a.min(d), a.max(d)], [b.min(c), b.max(c)]);
    let [[lowest, opposite], [lower, higher]] =
        select_unpredictable(first[0] < second[0], [first, second], [second, first]);
    [lowest, lower, higher, opposite]
}

impl<T> std::ops::Deref for Key<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.corners[..self.count]
    }
}

impl<T> IntoIterator for Key<T> {
    type Item = T;
    type IntoIter = std::iter::Take<std::array::IntoIter<T, 4>>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.corners.into_iter().take(self.count)
    }
}

//! A space of polynomials: a product of up to three simplices, each with its own degree.
//!
//! A member has at most that total degree in the variables of each factor. One list of multi-indices numbers its
//! monomials, its Bernstein coefficients and its lattice nodes, in Sorted Cartesian order: the first axis runs fastest.

use crate::reference::multi_index::{self as mi, MultiIndex};
use crate::{Error, Field, Result, Shape};
use num_bigint::BigInt;
use std::array::from_fn;
use std::ops::Range;

/// The most coefficients that a caller's polynomial may be spread over: a little more than degree 255 on a tetrahedron.
const MAX_COUNT: usize = 3_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Space {
    /// Never a pyramid.
    domain: Shape,
    /// For each axis, the degree of its factor; zero beyond the dimension.
    degrees: [usize; 3],
}

/// One simplex of a [`Space`].
#[derive(Clone)]
pub(crate) struct Factor {
    pub axes: Range<usize>,
    pub degree: usize,
}

impl Factor {
    pub(crate) fn dim(&self) -> usize {
        self.axes.len()
    }

    /// The number of multi-indices of this simplex alone.
    pub(crate) fn count(&self) -> usize {
        mi::count(self.dim(), self.degree)
    }

    /// Its own indices, which start at axis 0.
    pub(crate) fn indices(&self) -> impl Iterator<Item = MultiIndex> + use<> {
        mi::all(self.dim(), self.degree)
    }

    /// The entries of an index of the whole space that lie on this factor's axes, moved to start at axis 0.
    pub(crate) fn part(&self, index: MultiIndex) -> MultiIndex {
        from_fn(|axis| if axis < self.dim() { index[self.axes.start + axis] } else { 0 })
    }
}

impl Space {
    /// On the shape's domain, with one degree in every factor.
    pub(crate) fn new(shape: Shape, degree: usize) -> Self {
        Self { domain: shape.domain(), degrees: from_fn(|axis| if axis < shape.dimension() { degree } else { 0 }) }
    }

    /// The smallest space on the shape's domain that has the monomials with these powers.
    pub(crate) fn containing(shape: Shape, monomials: impl IntoIterator<Item = MultiIndex>) -> Self {
        let mut space = Self::new(shape, 0);
        for powers in monomials {
            for axes in shape.factors() {
                let degree = space.degrees[axes.start].max(powers[axes.clone()].iter().sum());
                space.degrees[axes.clone()].fill(degree);
            }
        }
        space
    }

    /// The space with one degree less in the factor of this axis. It holds the derivatives along that axis.
    pub(crate) fn lowered(mut self, axis: usize) -> Self {
        let axes = self.domain.factors().iter().find(|axes| axes.contains(&axis)).expect("the space has the axis");
        self.degrees[axes.clone()].iter_mut().for_each(|degree| *degree -= 1);
        self
    }

    /// The space of the products of a member of each.
    pub(crate) fn times(self, other: Self) -> Self {
        Self { degrees: from_fn(|axis| self.degrees[axis] + other.degrees[axis]), ..self }
    }

    /// The space of the sums of a member of each.
    pub(crate) fn plus(self, other: Self) -> Self {
        Self { degrees: from_fn(|axis| self.degrees[axis].max(other.degrees[axis])), ..self }
    }

    /// The space itself, unless a list of all its coefficients would take too much memory.
    pub(crate) fn affordable(self) -> Result<Self> {
        match self.count() {
            ..=MAX_COUNT => Ok(self),
            count => Err(Error::argument(format!(
                "on this shape, the polynomial needs {count} coefficients; the limit is {MAX_COUNT}"
            ))),
        }
    }

    pub(crate) fn domain(self) -> Shape {
        self.domain
    }

    /// The degree of the factor that has this axis.
    pub(crate) fn degree(self, axis: usize) -> usize {
        self.degrees[axis]
    }

    pub(crate) fn highest_degree(self) -> usize {
        self.degrees.into_iter().fold(0, usize::max)
    }

    pub(crate) fn factors(self) -> impl DoubleEndedIterator<Item = Factor> {
        self.domain.factors().iter().map(move |axes| Factor { axes: axes.clone(), degree: self.degrees[axes.start] })
    }

    /// The number of indices, which is the dimension of the space.
    pub(crate) fn count(self) -> usize {
        self.factors().map(|factor| factor.count()).product()
    }

    pub(crate) fn indices(self) -> impl Iterator<Item = MultiIndex> + Clone {
        self.domain.whole_points(self.degrees)
    }

    /// How many indices come before this one.
    pub(crate) fn position(self, index: MultiIndex) -> usize {
        let within = |factor: &Factor| mi::position(factor.degree, factor.part(index));
        self.factors().rev().fold(0, |outer, factor| outer * factor.count() + within(&factor))
    }

    /// The position of the index at a corner of the domain.
    pub(crate) fn corner(self, corner: usize) -> usize {
        self.position(from_fn(|axis| self.domain.corners()[corner][axis] as usize * self.degrees[axis]))
    }

    /// The index one step away, if the space has it.
    fn neighbour(self, index: MultiIndex, step: [i64; 3]) -> Option<MultiIndex> {
        let moved = |axis: usize| index[axis].checked_add_signed(step[axis] as isize);
        let next = [moved(0)?, moved(1)?, moved(2)?];
        self.factors().all(|factor| mi::total(factor.part(next)) <= factor.degree).then_some(next)
    }

    /// The positions along each line of at least two indices that runs parallel to an edge of the domain, in the
    /// direction from its first corner to its second.
    pub(crate) fn lines(self, [from, to]: [usize; 2]) -> impl Iterator<Item = Vec<usize>> {
        let (forward, backward) = (self.domain.step(from, to), self.domain.step(to, from));
        let starts = self.indices().filter(move |&index| self.neighbour(index, backward).is_none());
        let line = move |start: MultiIndex| {
            let indices = std::iter::successors(Some(start), |&index| self.neighbour(index, forward));
            indices.map(|index| self.position(index)).collect::<Vec<_>>()
        };
        starts.map(line).filter(|line| line.len() > 1)
    }

    /// For each index, its offset in the array that has a place for every `[i, j, k]` up to the degrees of `whole`.
    /// Unlike positions, these offsets add when the indices do, as the product of two polynomials needs.
    pub(crate) fn offsets_in(self, whole: Self) -> Vec<usize> {
        let [rows, columns, _] = whole.degrees.map(|degree| degree + 1);
        self.indices().map(|[i, j, k]| i + rows * (j + columns * k)).collect()
    }

    /// The length of that array.
    pub(crate) fn offset_count(self) -> usize {
        self.degrees.iter().map(|degree| degree + 1).product()
    }

    /// For each index, the product over the factors of the entry that `table` has for that factor's part of it.
    pub(crate) fn outer_product(self, mut table: impl FnMut(&Factor) -> Vec<BigInt>) -> Vec<BigInt> {
        let mut tables = self.factors().map(|factor| table(&factor));
        let first = tables.next().unwrap_or_else(|| vec![BigInt::from(1)]);
        tables.fold(first, |inner, outer| outer.iter().flat_map(|b| inner.iter().map(move |a| a * b)).collect())
    }

    /// The product of the factorials of the factors' degrees.
    pub(crate) fn factorial(self) -> BigInt {
        self.factors().map(|factor| mi::factorial(factor.degree)).product()
    }

    /// For each index, the product of the factorials of its barycentric parts in all factors.
    pub(crate) fn index_factorials(self) -> Vec<BigInt> {
        let table: Vec<BigInt> = (0..=self.highest_degree()).map(mi::factorial).collect();
        self.outer_product(|factor| {
            let product = |index| mi::barycentric(factor.degree, index).iter().map(|&part| &table[part]).product();
            factor.indices().map(product).collect()
        })
    }

    /// For each index, the multinomial coefficient in front of its Bernstein polynomial.
    pub(crate) fn multinomials<T: Field>(self) -> impl Iterator<Item = T> {
        let whole = self.factorial();
        self.index_factorials().into_iter().map(move |parts| T::from_fraction(&whole / parts, 1.into()))
    }
}

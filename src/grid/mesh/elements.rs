//! The elements of one dimension, as flat arrays.

use super::{GroupSets, MAX_ORDER};
use crate::Shape;
use crate::reference::multi_index as mi;
use std::array::from_fn;
use std::fmt;

/// `Node` is a node's tag (`u64`) or its index (`u32`).
#[derive(Clone, Debug)]
pub(crate) struct Elements<Node> {
    pub dim: usize,
    pub tags: Vec<u64>,
    pub orders: Vec<u8>,
    /// Numbers in a [`GroupSets`].
    pub sets: Vec<u32>,
    /// Counted from 1, with 0 for none. It ends after the last element that has one.
    pub partitions: Vec<u32>,
    /// Element after element, each in lattice order.
    pub nodes: Vec<Node>,
    /// Where each element starts in `nodes`. Empty while all have one order.
    starts: Vec<usize>,
    /// The number of nodes of the first element.
    stride: usize,
}

/// All of an element but its nodes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub tag: u64,
    pub order: u8,
    pub set: u32,
    pub partition: u32,
}

impl<Node: Copy> Elements<Node> {
    pub(crate) fn new(dim: usize) -> Self {
        Self {
            dim,
            tags: vec![],
            orders: vec![],
            sets: vec![],
            partitions: vec![],
            nodes: vec![],
            starts: vec![],
            stride: 0,
        }
    }

    pub(crate) fn of_each_dimension() -> [Self; 4] {
        [0, 1, 2, 3].map(Self::new)
    }

    pub(crate) fn len(&self) -> usize {
        self.tags.len()
    }

    #[inline]
    pub(crate) fn order(&self, element: usize) -> usize {
        self.orders[if self.has_one_order() { 0 } else { element }].into()
    }

    #[inline]
    pub(crate) fn has_one_order(&self) -> bool {
        self.starts.is_empty()
    }

    /// Whether all nodes are corners.
    pub(crate) fn is_linear(&self) -> bool {
        self.has_one_order() && self.orders.first().is_none_or(|&order| order == 1)
    }

    /// The orders that occur, ascending.
    pub(crate) fn distinct_orders(&self) -> Vec<usize> {
        let orders = &self.orders[..if self.has_one_order() { self.len().min(1) } else { self.len() }];
        let seen = orders.iter().fold(0_u32, |seen, order| seen | 1 << order);
        (0..32).filter(|order| seen >> order & 1 == 1).collect()
    }

    #[inline]
    pub(crate) fn header(&self, element: usize) -> Header {
        let partition = self.partitions.get(element).copied().unwrap_or(0);
        Header { tag: self.tags[element], order: self.orders[element], set: self.sets[element], partition }
    }

    /// The place of an element's first node in `nodes`.
    #[inline]
    pub(crate) fn start(&self, element: usize) -> usize {
        self.starts.get(element).copied().unwrap_or(element * self.stride)
    }

    #[inline]
    pub(crate) fn nodes(&self, element: usize) -> &[Node] {
        let count = if self.has_one_order() { self.stride } else { mi::count(self.dim, self.order(element)) };
        &self.nodes[self.start(element)..][..count]
    }

    #[inline]
    pub(crate) fn corners(&self, element: usize) -> impl Iterator<Item = Node> + Clone {
        let (nodes, order) = (self.nodes(element), self.order(element));
        let places = [0, mi::corner(order, 1), mi::corner(order, 2), mi::corner(order, 3)];
        places.into_iter().take(self.dim + 1).map(move |place| nodes[place])
    }

    /// Each element's corners, followed by zeros.
    #[inline]
    pub(crate) fn padded_corners(&self) -> impl Iterator<Item = [u64; 4]>
    where
        Node: Into<u64>,
    {
        let places: [[usize; 4]; MAX_ORDER + 1] =
            from_fn(|order| from_fn(|corner| if corner <= self.dim { mi::corner(order, corner) } else { 0 }));
        let masks: [u64; 4] = from_fn(|corner| if corner <= self.dim { u64::MAX } else { 0 });
        self.orders.iter().enumerate().map(
            #[inline(always)]
            move |(element, &order)| {
                let (nodes, places) = (&self.nodes[self.start(element)..], &places[usize::from(order)]);
                let corner = |at: usize| nodes[places[at]].into() & masks[at];
                [corner(0), corner(1), corner(2), corner(3)]
            },
        )
    }

    /// The corners of all elements in one array.
    pub(crate) fn all_corners(&self) -> Vec<Node> {
        if self.is_linear() {
            return self.nodes.clone();
        }
        let mut corners = Vec::with_capacity(self.len() * (self.dim + 1));
        (0..self.len()).for_each(|element| self.corners(element).for_each(|corner| corners.push(corner)));
        corners
    }

    pub(crate) fn reserve(&mut self, elements: usize, nodes: usize) {
        self.tags.reserve_exact(elements);
        self.orders.reserve_exact(elements);
        self.sets.reserve_exact(elements);
        self.nodes.reserve_exact(nodes);
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, header: Header, nodes: impl IntoIterator<Item = Node>) {
        if self.tags.is_empty() {
            self.stride = mi::count(self.dim, header.order.into());
        } else if !self.starts.is_empty() || self.orders[0] != header.order {
            self.starts.extend((self.starts.len()..self.len()).map(|element| element * self.stride));
            self.starts.push(self.nodes.len());
        }
        if header.partition != 0 {
            self.partitions.resize(self.len(), 0);
            self.partitions.push(header.partition);
        }
        self.tags.push(header.tag);
        self.orders.push(header.order);
        self.sets.push(header.set);
        self.nodes.extend(nodes);
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let uniform = self.starts.is_empty() && other.starts.is_empty() && other.partitions.is_empty();
        if uniform && self.orders.first().is_none_or(|first| other.orders.first() == Some(first)) {
            self.stride = other.stride;
            self.tags.extend(&other.tags);
            self.orders.extend(&other.orders);
            self.sets.extend(&other.sets);
            self.nodes.extend(&other.nodes);
        } else {
            (0..other.len()).for_each(|element| self.push(other.header(element), other.nodes(element).iter().copied()));
        }
    }

    /// These elements, in this order.
    pub(crate) fn select(&self, elements: impl Iterator<Item = usize>) -> Self {
        let mut selected = Self::new(self.dim);
        elements.for_each(|element| selected.push(self.header(element), self.nodes(element).iter().copied()));
        selected
    }

    /// The same elements with their nodes named in another way.
    pub(crate) fn with_nodes<Other>(self, nodes: Vec<Other>) -> Elements<Other> {
        let Self { dim, tags, orders, sets, partitions, starts, stride, .. } = self;
        Elements { dim, tags, orders, sets, partitions, nodes, starts, stride }
    }
}

/// One element of a [`Mesh`](super::Mesh).
#[derive(Clone, Copy)]
pub struct Element<'a> {
    elements: &'a Elements<u32>,
    sets: &'a GroupSets,
    index: usize,
}

impl<'a> Element<'a> {
    pub(super) fn new(elements: &'a Elements<u32>, sets: &'a GroupSets, index: usize) -> Self {
        Self { elements, sets, index }
    }

    /// Its tag in the file.
    pub fn tag(&self) -> u64 {
        self.elements.tags[self.index]
    }

    /// Its shape.
    pub fn shape(&self) -> Shape {
        Shape::simplex(self.elements.dim)
    }

    /// The order of its geometry.
    pub fn order(&self) -> usize {
        self.elements.order(self.index)
    }

    /// Its nodes in the order of the [`Lattice`](crate::lagrange::Lattice), as rows of the mesh's coordinates.
    pub fn nodes(&self) -> &'a [u32] {
        self.elements.nodes(self.index)
    }

    /// Its physical groups, ascending.
    pub fn groups(&self) -> &'a [u32] {
        self.sets.get(self.elements.sets[self.index])
    }

    /// Its partition in a partitioned file, counted from 1.
    pub fn partition(&self) -> Option<u32> {
        Some(self.elements.header(self.index).partition).filter(|&partition| partition > 0)
    }
}

impl fmt::Debug for Element<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Element({} {} of order {})", self.shape(), self.tag(), self.order())
    }
}

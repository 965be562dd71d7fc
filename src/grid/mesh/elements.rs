//! The elements of one dimension, as flat arrays.

use super::groups::GroupSets;
use super::kind::Kind;
use crate::Shape;
use std::collections::BTreeSet;
use std::fmt;
use std::ops::Range;

/// `Node` is a node's tag (`u64`) or its index (`u32`).
#[derive(Clone, Debug)]
pub(crate) struct Elements<Node> {
    pub dim: usize,
    pub tags: Vec<u64>,
    /// Numbers in a [`GroupSets`].
    pub sets: Vec<u32>,
    /// The tag of each one's elementary entity, with 0 for none.
    pub entities: Vec<i32>,
    /// Counted from 1, with 0 for none. It ends after the last element that has one.
    pub partitions: Vec<u32>,
    /// Element after element, each in lattice order.
    pub nodes: Vec<Node>,
    kinds: Kinds,
}

/// Elements of one kind pay nothing for the mixed case.
#[derive(Clone, Debug)]
enum Kinds {
    One {
        kind: Kind,
        node_count: usize,
    },
    Mixed {
        kinds: Vec<Kind>,
        /// Where each element's nodes start.
        starts: Vec<usize>,
    },
}

/// All of an element but its nodes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub tag: u64,
    pub kind: Kind,
    pub set: u32,
    pub entity: i32,
    pub partition: u32,
}

impl Header {
    /// In no group, entity or partition.
    pub(crate) const fn new(tag: u64, kind: Kind) -> Self {
        Self { tag, kind, set: 0, entity: 0, partition: 0 }
    }
}

impl<Node: Copy> Elements<Node> {
    pub(crate) fn new(dim: usize) -> Self {
        let kinds = Kinds::One { kind: Kind::complete(Shape::simplex(dim), 1), node_count: dim + 1 };
        Self { dim, tags: vec![], sets: vec![], entities: vec![], partitions: vec![], nodes: vec![], kinds }
    }

    pub(crate) fn of_each_dimension() -> [Self; 4] {
        [0, 1, 2, 3].map(Self::new)
    }

    pub(crate) fn len(&self) -> usize {
        self.tags.len()
    }

    #[inline]
    pub(crate) fn kind(&self, element: usize) -> Kind {
        match &self.kinds {
            Kinds::One { kind, .. } => *kind,
            Kinds::Mixed { kinds, .. } => kinds[element],
        }
    }

    #[inline]
    pub(crate) fn shape(&self, element: usize) -> Shape {
        self.kind(element).shape
    }

    #[inline]
    pub(crate) fn order(&self, element: usize) -> usize {
        self.kind(element).order.into()
    }

    #[inline]
    pub(crate) fn has_one_kind(&self) -> bool {
        matches!(self.kinds, Kinds::One { .. })
    }

    /// Cuts a range of elements into runs of one kind.
    pub(crate) fn runs(&self, mut rest: Range<usize>) -> impl Iterator<Item = (Kind, Range<usize>)> + Clone {
        std::iter::from_fn(move || {
            let kind = self.kind(rest.clone().next()?);
            let next_kind = if self.has_one_kind() { None } else { rest.clone().find(|&at| self.kind(at) != kind) };
            let end = next_kind.unwrap_or(rest.end);
            Some((kind, std::mem::replace(&mut rest.start, end)..end))
        })
    }

    pub(crate) fn distinct_kinds(&self) -> BTreeSet<Kind> {
        let mut kinds = BTreeSet::new();
        kinds.extend(self.runs(0..self.len()).map(|(kind, _)| kind));
        kinds
    }

    /// The orders that occur, ascending.
    pub(crate) fn distinct_orders(&self) -> Vec<usize> {
        let orders: BTreeSet<usize> = self.distinct_kinds().iter().map(|kind| kind.order.into()).collect();
        orders.into_iter().collect()
    }

    /// Whether all nodes are corners.
    pub(crate) fn is_linear(&self) -> bool {
        self.runs(0..self.len()).all(|(kind, _)| kind.order == 1)
    }

    #[inline]
    pub(crate) fn header(&self, element: usize) -> Header {
        Header {
            tag: self.tags[element],
            kind: self.kind(element),
            set: self.sets[element],
            entity: self.entities[element],
            partition: self.partitions.get(element).copied().unwrap_or(0),
        }
    }

    /// The place of an element's first node in `nodes`. After the last element, that is their length.
    #[inline]
    pub(crate) fn start(&self, element: usize) -> usize {
        match &self.kinds {
            Kinds::One { node_count, .. } => element * node_count,
            Kinds::Mixed { starts, .. } => starts.get(element).copied().unwrap_or(self.nodes.len()),
        }
    }

    #[inline]
    pub(crate) fn nodes(&self, element: usize) -> &[Node] {
        self.nodes_of_all(element..element + 1)
    }

    #[inline]
    pub(crate) fn nodes_of_all(&self, elements: Range<usize>) -> &[Node] {
        &self.nodes[self.start(elements.start)..self.start(elements.end)]
    }

    #[inline]
    pub(crate) fn corners(&self, element: usize) -> impl ExactSizeIterator<Item = Node> + Clone {
        let nodes = self.nodes(element);
        self.kind(element).corner_nodes().iter().map(move |&place| nodes[place])
    }

    /// Calls `visit` with each element and its corners.
    #[inline]
    pub(crate) fn for_each_with_corners(&self, mut visit: impl FnMut(usize, &[Node])) {
        let mut corners = Vec::new();
        for (kind, run) in self.runs(0..self.len()) {
            let places = kind.corner_nodes();
            for (element, nodes) in run.clone().zip(self.nodes_of_all(run).chunks_exact(kind.node_count())) {
                if kind.order > 1 {
                    corners.clear();
                    corners.extend(places.iter().map(|&place| nodes[place]));
                }
                visit(element, if kind.order > 1 { &corners } else { nodes });
            }
        }
    }

    pub(crate) fn reserve(&mut self, elements: usize, nodes: usize) {
        self.tags.reserve_exact(elements);
        self.sets.reserve_exact(elements);
        self.entities.reserve_exact(elements);
        self.nodes.reserve_exact(nodes);
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, header: Header, nodes: impl IntoIterator<Item = Node>) {
        if !matches!(self.kinds, Kinds::One { kind, .. } if kind == header.kind) {
            self.push_kind(header.kind);
        }
        if header.partition != 0 {
            self.partitions.resize(self.len(), 0);
            self.partitions.push(header.partition);
        }
        self.tags.push(header.tag);
        self.sets.push(header.set);
        self.entities.push(header.entity);
        self.nodes.extend(nodes);
    }

    /// Notes the kind of the next element, where that is not the one kind so far.
    fn push_kind(&mut self, next: Kind) {
        let count = self.len();
        match &mut self.kinds {
            _ if count == 0 => self.kinds = Kinds::One { kind: next, node_count: next.node_count() },
            Kinds::One { kind, node_count } => {
                let kinds = std::iter::repeat_n(*kind, count).chain([next]).collect();
                self.kinds = Kinds::Mixed { kinds, starts: (0..=count).map(|at| at * *node_count).collect() };
            }
            Kinds::Mixed { kinds, starts } => {
                kinds.push(next);
                starts.push(self.nodes.len());
            }
        }
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let stays_one_kind =
            self.has_one_kind() && other.has_one_kind() && (self.len() == 0 || self.kind(0) == other.kind(0));
        if stays_one_kind && other.partitions.is_empty() {
            self.kinds = other.kinds.clone();
            self.tags.extend(&other.tags);
            self.sets.extend(&other.sets);
            self.entities.extend(&other.entities);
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

    pub(crate) fn remove_marked(&mut self, is_marked: &[bool]) {
        if is_marked.contains(&true) {
            *self = self.select((0..self.len()).filter(|&element| !is_marked[element]));
        }
    }

    /// The same elements with their nodes named in another way.
    pub(crate) fn with_nodes<Other>(self, nodes: Vec<Other>) -> Elements<Other> {
        let Self { dim, tags, sets, entities, partitions, kinds, .. } = self;
        Elements { dim, tags, sets, entities, partitions, nodes, kinds }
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
        self.elements.shape(self.index)
    }

    /// The order of its geometry.
    pub fn order(&self) -> usize {
        self.elements.order(self.index)
    }

    /// Whether it has nodes only at its corners and on its edges, and a complete one would have more. A hexahedron with
    /// 20 nodes is such. A grid fills in the others, as [`Geometry::incomplete`](crate::Geometry::incomplete) does.
    #[doc(alias = "serendipity")]
    pub fn is_incomplete(&self) -> bool {
        self.elements.kind(self.index).is_incomplete
    }

    /// Its nodes in the order of the [`Lattice`](crate::lagrange::Lattice), as rows of the mesh's coordinates. An
    /// incomplete element has only the lattice's [`incomplete_nodes`](crate::lagrange::Lattice::incomplete_nodes).
    pub fn nodes(&self) -> &'a [u32] {
        self.elements.nodes(self.index)
    }

    /// Its physical groups, ascending.
    pub fn groups(&self) -> &'a [u32] {
        self.sets.get(self.elements.sets[self.index])
    }

    /// The tag of its elementary entity, if the file gives one: the point, curve, surface or volume of the model that it
    /// meshes. Each dimension has its own tags.
    pub fn elementary_entity(&self) -> Option<i32> {
        Some(self.elements.entities[self.index]).filter(|&entity| entity != 0)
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

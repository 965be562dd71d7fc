//! From the rows of `$ElementNodeData` to values at the nodes of a lattice.
//!
//! A row gives only its element's tag and a count. The element's shape, and the view's interpolation scheme if it has
//! one for that count, say what its numbers mean. Without a scheme, they are at the nodes of the type with that count.

use super::catalogue::Schemes;
use super::header::Block;
use super::rows::Piece;
use crate::grid::mesh::fields::Rows;
use crate::grid::mesh::{Elements, Kind, MAX_ORDER, Part, collapsed, degenerate};
use crate::io::gmsh::fields::damaged;
use crate::io::gmsh::scanner::Scanner;
use crate::io::gmsh::scheme::{self, Basis};
use crate::io::gmsh::{Readers, node_order};
use crate::io::source::Source;
use crate::{Result, Shape};
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

/// A basis may need a lattice with at most so many nodes for each of its functions. Else a small file could fill the
/// memory. A constant on a hexahedron needs 8.
const MAX_GROWTH: usize = 16;

/// What a row needs to know of its element.
struct Target {
    /// As the file has it.
    kind: Kind,
    /// If the element is degenerate: the shape that it is read as, and where that has its corners in `kind`.
    reduced: Option<(Shape, [u8; 8])>,
}

impl Target {
    /// Of several elements with one tag, the greatest words count, and so the highest dimension.
    fn to_words(&self) -> [u64; 4] {
        let (shape, corners) = self.reduced.unwrap_or((self.kind.shape, [0; 8]));
        [self.kind.shape.dimension() as u64, self.kind.to_bits().into(), shape as u64, u64::from_le_bytes(corners)]
    }

    fn from_words([_, kind, shape, corners]: [u64; 4]) -> Self {
        let (kind, shape) = (Kind::from_bits(kind as u32), Shape::ALL[shape as usize]);
        Self { kind, reduced: (shape != kind.shape).then_some((shape, corners.to_le_bytes())) }
    }
}

fn targets(elements: &Elements<u64>) -> impl Iterator<Item = (u64, Target)> {
    let collapsed: Vec<usize> = collapsed::find(elements).into_iter().map(|(element, _)| element).collect();
    let mut reduced = Elements::of_each_dimension();
    reduced[elements.dim] = elements.select(collapsed.iter().copied());
    degenerate::reduce(&mut reduced);
    (0..elements.len()).map(move |element| {
        let (kind, reduced) = (elements.kind(element), &reduced[elements.dim]);
        let changed = collapsed.binary_search(&element).ok().filter(|&at| reduced.kind(at) != kind);
        let place = |node| elements.nodes(element).iter().position(|own| Some(own) == node).unwrap_or(0) as u8;
        let corners = |at| std::array::from_fn(|corner| place(reduced.nodes(at).get(corner)));
        (elements.tags[element], Target { kind, reduced: changed.map(|at| (reduced.shape(at), corners(at))) })
    })
}

/// How to get the values at the nodes of `kind`.
struct Conversion {
    kind: Kind,
    weights: Weights,
}

enum Weights {
    /// For each node, the one of the row that it is.
    Nodes(Vec<usize>),
    /// For each node, the value of each function of a basis.
    Functions(Vec<Vec<f64>>),
}

impl Conversion {
    /// `None` if no type of the element's shape has `count` nodes, and no basis so many functions.
    fn new(element: Kind, count: usize, basis: Option<&Basis>) -> Option<Self> {
        let shape = element.shape;
        let orders = || 1..=if shape == Shape::Point { 1 } else { MAX_ORDER };
        let complete = || orders().map(|order| Kind::complete(shape, order));
        let kinds = [element].into_iter().chain(complete()).chain(orders().map(|order| Kind::incomplete(shape, order)));
        let mut kinds = kinds.filter(|kind| kind.node_count() == count);
        let Some(basis) = basis.filter(|basis| basis.functions() == count) else {
            let linear = Kind::complete(shape, 1);
            let constant = || Self { kind: linear, weights: Weights::Nodes(vec![0; linear.node_count()]) };
            return kinds.next().map(Self::nodal).or_else(|| (count == 1).then(constant));
        };
        if let Some(kind) = kinds.find(|&kind| basis.is_nodal(kind)) {
            return Some(Self::nodal(kind));
        }
        let kind =
            complete().find(|&kind| basis.lies_in(kind)).filter(|kind| kind.node_count() <= MAX_GROWTH * count)?;
        Some(Self { kind, weights: Weights::Functions(basis.at_nodes(kind)) })
    }

    fn nodal(kind: Kind) -> Self {
        let mut sources = vec![0; kind.node_count()];
        node_order::places(kind).into_iter().enumerate().for_each(|(source, place)| sources[place] = source);
        Self { kind, weights: Weights::Nodes(sources) }
    }

    fn append(&self, node: usize, row: &[f64], components: usize, values: &mut Vec<f64>) {
        match &self.weights {
            Weights::Nodes(sources) => values.extend_from_slice(&row[sources[node] * components..][..components]),
            Weights::Functions(weights) => values.extend((0..components).map(|component| {
                weights[node].iter().zip(row[component..].iter().step_by(components)).map(|(w, x)| w * x).sum::<f64>()
            })),
        }
    }
}

pub(super) struct Interpreter<'a> {
    source: &'a Source<'a>,
    schemes: Schemes<'a>,
    parts: &'a [Part],
    /// These two are kept by the offset of their scheme.
    bases: BTreeMap<u64, Vec<Basis>>,
    conversions: BTreeMap<(Option<u64>, Kind, usize), Option<Conversion>>,
}

impl<'a> Interpreter<'a> {
    pub(super) fn new(source: &'a Source<'a>, schemes: Schemes<'a>, parts: &'a [Part]) -> Self {
        Self { source, schemes, parts, bases: BTreeMap::new(), conversions: BTreeMap::new() }
    }

    /// Rows for elements that the file lacks are left out. All readers must call it.
    pub(super) fn rows(&mut self, blocks: &[Block], pieces: &[Piece], readers: &dyn Readers) -> Result<Rows> {
        let own = self.parts.iter().flat_map(|part| &part.elements).flat_map(targets);
        let tags: Vec<u64> = pieces.iter().flat_map(|piece| &piece.tags).copied().collect();
        let mut found = readers.look_up(own.map(|(tag, target)| (tag, target.to_words())).collect(), &tags).into_iter();
        let schemes = blocks.iter().map(|block| self.load_scheme(block)).collect::<Result<Vec<_>>>()?;
        let mut rows = Rows::default();
        for piece in pieces {
            let (components, mut values) = (blocks[piece.block].components, &piece.values[..]);
            for ((&tag, &count), words) in piece.tags.iter().zip(&piece.nodes).zip(&mut found) {
                let row = values.split_off(..count * components).expect("a row has its values");
                let Some(Target { kind, reduced }) = words.map(Target::from_words) else { continue };
                let conversion = self.conversion(schemes[piece.block], kind, count);
                let conversion = conversion.filter(|it| reduced.is_none() || it.kind == kind).ok_or_else(|| {
                    damaged(format!("it has {count} values in element {tag}, {kind}, which fit no known basis there"))
                })?;
                let kind = reduced.map_or(conversion.kind, |(shape, _)| Kind::complete(shape, 1));
                for node in 0..kind.node_count() {
                    let node = reduced.map_or(node, |(_, corners)| corners[node].into());
                    conversion.append(node, row, components, &mut rows.values);
                }
                rows.push(tag, Some(kind), &[]);
            }
        }
        Ok(rows)
    }

    /// The offset of a block's scheme, if the file has that: the last of its name before the block, or else the first.
    fn load_scheme(&mut self, block: &Block) -> Result<Option<u64>> {
        let Some(name) = &block.scheme else { return Ok(None) };
        let between = |from, to| self.schemes.range((name.clone(), from)..(name.clone(), to));
        let found = between(0, block.bytes.start).next_back().or_else(|| between(block.bytes.start, u64::MAX).next());
        let Some((&(_, offset), extent)) = found else { return Ok(None) };
        if let Entry::Vacant(entry) = self.bases.entry(offset) {
            let mut scanner = Scanner::new(self.source, extent.format);
            scanner.at = offset;
            entry.insert(scheme::read(&mut scanner)?);
        }
        Ok(Some(offset))
    }

    fn conversion(&mut self, scheme: Option<u64>, element: Kind, count: usize) -> Option<&Conversion> {
        let basis = || self.bases[&scheme?].iter().find(|basis| basis.shape == element.shape);
        self.conversions
            .entry((scheme, element, count))
            .or_insert_with(|| Conversion::new(element, count, basis()))
            .as_ref()
    }
}

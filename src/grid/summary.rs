//! Counts, measures and a checksum of a grid. Each rank tallies what it owns, in sums whose order does not matter.

use super::mesh::GroupSets;
use super::sources::{Chosen, Listed};
use super::{Grid, Storage, checksum};
use crate::geometry::{Cells, Work};
use crate::{BigRational, ExactSum, Shape};
use std::collections::BTreeMap;

/// What [`Grid::summary`] finds. No value depends on the number of threads or ranks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The cells' orders, ascending.
    pub orders: Vec<usize>,
    /// The number of cells of each shape that occurs.
    pub shapes: BTreeMap<Shape, u64>,
    /// The number of entities of each dimension, from the corners to the cells.
    pub entities: Vec<u64>,
    /// The number of nodes that cells use. Those that were filled into incomplete cells do not count.
    pub nodes: u64,
    /// The sum over the cells of `|∫ det J|`; in a larger space, their area or length.
    pub volume: f64,
    /// The number of facets that have one cell, periodic ones included.
    pub boundary_facets: u64,
    /// Their curved measure. A point measures 1.
    pub boundary_measure: f64,
    /// The number of pairs of facets that periodicity joins.
    pub periodic_facet_pairs: u64,
    /// The physical groups that have elements, by dimension and then by tag.
    pub groups: Vec<GroupSummary>,
    /// How many curved facets, or cells in a larger space, are so nearly folded that their measure missed its
    /// tolerance. They count with the best value that was reached.
    pub inaccurate_measures: u64,
    /// Of the global indices of every cell's subentities, and of the coordinates.
    pub checksum: u64,
}

/// One physical group in a [`Summary`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupSummary {
    /// The dimension of its elements.
    pub dimension: usize,
    /// Its number.
    pub tag: u32,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// The number of its elements.
    pub count: u64,
    /// Their curved measure.
    pub measure: f64,
}

/// A count and a measure.
#[derive(Clone, Debug, Default)]
pub(crate) struct Total {
    pub count: u64,
    pub measure: ExactSum,
}

impl Total {
    fn add(&mut self, measure: f64) {
        self.count += 1;
        self.measure += measure;
    }

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.measure += &other.measure;
    }
}

/// By dimension and group.
#[derive(Clone, Debug, Default)]
pub(crate) struct GroupTotals(pub BTreeMap<(usize, u32), Total>);

impl GroupTotals {
    /// Adds entities, given by the number of their set and their measure. Returns the measure of all.
    pub(crate) fn add(&mut self, dim: usize, sets: &GroupSets, entities: impl Iterator<Item = (u32, f64)>) -> ExactSum {
        let mut by_set: Vec<Option<Box<Total>>> = vec![None; sets.all().len()];
        let mut all = ExactSum::new();
        entities.for_each(|(set, measure)| by_set[set as usize].get_or_insert_default().add(measure));
        for (groups, total) in sets.all().iter().zip(by_set).filter_map(|(groups, total)| Some((groups, total?))) {
            groups.iter().for_each(|&group| self.0.entry((dim, group)).or_default().merge(&total));
            all += &total.measure;
        }
        all
    }
}

/// One rank's share of a [`Summary`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    /// A bit for each order.
    pub orders: u64,
    pub shapes: BTreeMap<Shape, u64>,
    pub entities: [u64; 4],
    pub nodes: u64,
    pub volume: ExactSum,
    pub boundary: Total,
    pub periodic_facet_pairs: u64,
    pub groups: GroupTotals,
    pub inaccurate_measures: u64,
    pub checksum: u64,
}

impl Tally {
    pub(crate) fn new(storage: &Storage) -> Self {
        let Storage { dim, cells, groups, ownership, .. } = storage;
        let mut tally = Self { nodes: storage.nodes.counted, ..Self::default() };
        for (elements, coordinates) in (0..*dim).map(|sub| groups.detached().grouped(sub)) {
            tally.add_elements(
                groups.sets(),
                &Listed { elements: &elements, coordinates: &coordinates, count: elements.len() },
                3,
            );
        }
        tally.volume =
            tally.add_elements(groups.sets(), &Listed::first_cells(storage, ownership.own_cells), storage.world);
        for (kind, run) in cells.runs(0..ownership.own_cells) {
            tally.orders |= 1 << kind.order;
            *tally.shapes.entry(kind.shape).or_default() += run.len() as u64;
        }
        tally.entities = [0, 1, 2, 3].map(|sub| storage.count_owned(sub));
        (0..*dim).for_each(|sub| tally.add_entities(storage, sub));
        let copies = storage.periodic.partners.iter().filter(|tie| tie.is_copy);
        tally.periodic_facet_pairs = copies.filter(|tie| ownership.owns(dim - 1, tie.entity as usize)).count() as u64;
        tally.checksum = checksum::of_own_cells(storage);
        tally
    }

    fn measure(&mut self, cells: &dyn Cells, world: usize) -> Vec<f64> {
        let measures = Work { cells, world }.measures();
        self.inaccurate_measures += measures.inaccurate;
        measures.values
    }

    /// Adds elements to their groups, and returns the measure of all.
    fn add_elements(&mut self, sets: &GroupSets, listed: &Listed<'_>, world: usize) -> ExactSum {
        let measures = self.measure(listed, world);
        self.groups.add(listed.elements.dim, sets, listed.elements.sets.iter().copied().zip(measures))
    }

    /// Adds the owned entities of a dimension below the cells to their groups, and to the boundary.
    fn add_entities(&mut self, storage: &Storage, dim: usize) {
        let boundary = if dim + 1 == storage.dim { &storage.boundary.facets[..] } else { &[] };
        let grouped = || storage.groups.labels(dim).iter().filter(|(_, label)| label.set != 0);
        let mut entities: Vec<u32> = grouped().map(|&(entity, _)| entity).chain(boundary.iter().copied()).collect();
        entities.sort();
        entities.dedup();
        entities.retain(|&entity| storage.ownership.owns(dim, entity as usize));
        let measures = self.measure(&Chosen { storage, dim, entities: &entities }, storage.world);
        let measure = |entity: &u32| entities.binary_search(entity).ok().map(|at| measures[at]);
        boundary.iter().filter_map(measure).for_each(|measure| self.boundary.add(measure));
        let members = grouped().filter_map(|(entity, label)| Some((label.set, measure(entity)?)));
        self.groups.add(dim, storage.groups.sets(), members);
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.orders |= other.orders;
        other.shapes.into_iter().for_each(|(shape, count)| *self.shapes.entry(shape).or_default() += count);
        self.entities.iter_mut().zip(other.entities).for_each(|(count, more)| *count += more);
        self.nodes += other.nodes;
        self.volume += &other.volume;
        self.boundary.merge(&other.boundary);
        self.periodic_facet_pairs += other.periodic_facet_pairs;
        other.groups.0.into_iter().for_each(|(group, total)| self.groups.0.entry(group).or_default().merge(&total));
        self.inaccurate_measures += other.inaccurate_measures;
        self.checksum = self.checksum.wrapping_add(other.checksum);
    }

    pub(crate) fn finish(self, storage: &Storage) -> Summary {
        let group = |((dimension, tag), total): ((usize, u32), Total)| {
            let name = storage.notes.names.get(&(dimension, tag)).cloned();
            GroupSummary { dimension, tag, name, count: total.count, measure: total.measure.value() }
        };
        Summary {
            orders: (0..64).filter(|order| self.orders >> order & 1 == 1).collect(),
            shapes: self.shapes,
            entities: self.entities[..=storage.dim].to_vec(),
            nodes: self.nodes,
            volume: self.volume.value(),
            boundary_facets: self.boundary.count,
            boundary_measure: self.boundary.measure.value(),
            periodic_facet_pairs: self.periodic_facet_pairs,
            groups: self.groups.0.into_iter().map(group).collect(),
            inaccurate_measures: self.inaccurate_measures,
            checksum: self.checksum,
        }
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Counts and measures what this process owns, on the current rayon pool.
    pub fn summary(&self) -> Summary {
        Tally::new(&self.storage).finish(&self.storage)
    }
}

impl<const D: usize> Grid<D, D> {
    /// The volume of the cells that are no ghosts, exactly, with each coordinate taken as exact.
    pub fn exact_volume(&self) -> BigRational {
        self.interior_batch::<D>().exact_volume()
    }
}

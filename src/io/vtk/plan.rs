//! Where each item goes in a file: its template, its chunk, and the numbers of its points.
//!
//! Where it can, a file has the source's own nodes as *shared* points. They come first. All other points belong to one
//! item each, and follow item after item.

use super::Format;
use super::dataset::Counts;
use super::items::{Item, Items};
use super::node_order::EdgeOrder;
use super::options::{Run, Vtk};
use super::template::Template;
use crate::grid::NONE;
use crate::lagrange::CellType;
use crate::support::vec3::Vec3;
use std::ops::Range;

/// The indices in one chunk.
const CHUNK: usize = 1 << 16;

/// Consecutive items of one run that share a template.
pub(super) struct Chunk<'a> {
    pub run: &'a Run,
    pub places: Range<usize>,
    pub template: usize,
    pub before: Counts,
}

impl Chunk<'_> {
    #[inline]
    pub(super) fn items(&self) -> impl Iterator<Item = Item> {
        self.places.clone().map(|at| self.run.get(at))
    }
}

/// The source's nodes, as the points of a file.
pub(super) struct Shared<'a> {
    pub coordinates: &'a [Vec3],
    /// The number of each node, or [`NONE`] if it is left out. Empty if all are written.
    numbers: Vec<u32>,
    pub count: usize,
}

impl Shared<'_> {
    pub(super) fn has_all(&self) -> bool {
        self.numbers.is_empty()
    }

    #[inline]
    pub(super) fn number(&self, node: u32) -> u32 {
        self.numbers.get(node as usize).copied().unwrap_or(node)
    }
}

pub(super) struct Plan<'a> {
    pub templates: Vec<Template>,
    pub chunks: Vec<Chunk<'a>>,
    pub shared: Option<Shared<'a>>,
    pub counts: Counts,
}

impl<'a> Plan<'a> {
    pub(super) fn new<Source: Items>(options: &'a Vtk<'a, Source>, format: Format) -> Self {
        let mut plan = Self { templates: vec![], chunks: vec![], shared: None, counts: Counts::default() };
        let is_resampled = plan.cut_into_chunks(options, format);
        let is_moved = options.explode > 0.0 || options.magnify > 0.0;
        if !is_resampled && !is_moved && options.fields.iter().all(|field| !field.on_points || field.is_continuous) {
            plan.shared = options.source.shared_points().map(|coordinates| plan.share(options, coordinates));
        }
        plan.count();
        plan
    }

    /// Returns whether any item is written on another lattice than its own.
    fn cut_into_chunks<Source: Items>(&mut self, options: &'a Vtk<'a, Source>, format: Format) -> bool {
        let cell_type = |item: Item| CellType { shape: options.source.shape(item), order: options.source.order(item) };
        let mut is_resampled = false;
        for run in &options.runs {
            let mut start = 0;
            while start < run.len() {
                let own = cell_type(run.get(start));
                let lattice = options.lattice_for(own);
                is_resampled |= lattice != own;
                let template = self.template(lattice, options.straight, format);
                let end = run.len().min(start + CHUNK.div_ceil(self.templates[template].connectivity.len()));
                let end = (start..end).find(|&at| cell_type(run.get(at)) != own).unwrap_or(end);
                self.chunks.push(Chunk { run, places: start..end, template, before: Counts::default() });
                start = end;
            }
        }
        is_resampled
    }

    /// The number of a lattice's template, which is made on first use.
    fn template(&mut self, lattice: CellType, is_straight: bool, format: Format) -> usize {
        self.templates.iter().position(|template| template.lattice == lattice).unwrap_or_else(|| {
            self.templates.push(match format {
                _ if is_straight => Template::straight(lattice),
                // meshio reads no Lagrange cells from a legacy file, so there they are used only where needed.
                Format::Legacy if lattice.order == 1 => Template::straight(lattice),
                // meshio reads no version that has the new order, and ParaView has mishandled the old one in sets.
                Format::Legacy | Format::Single => Template::curved(lattice, EdgeOrder::Old),
                Format::Set => Template::curved(lattice, EdgeOrder::New),
            });
            self.templates.len() - 1
        })
    }

    /// Numbers the nodes that are in use.
    fn share<Source: Items>(&self, options: &Vtk<'_, Source>, coordinates: &'a [Vec3]) -> Shared<'a> {
        let covers_all = |run: &Run| options.source.covers_all_points(run.dim(), run.len());
        let uses_all_nodes = |template: &Template| template.nodes.len() == template.lattice.node_count();
        if options.runs.iter().any(covers_all) && self.templates.iter().all(uses_all_nodes) {
            return Shared { coordinates, numbers: vec![], count: coordinates.len() };
        }
        let (mut numbers, mut buffer) = (vec![NONE; coordinates.len()], Vec::new());
        for chunk in &self.chunks {
            for item in chunk.items() {
                let nodes = options.source.nodes(item, &mut buffer);
                self.templates[chunk.template].nodes.iter().for_each(|&at| numbers[nodes[at as usize] as usize] = 0);
            }
        }
        let mut count = 0;
        for number in numbers.iter_mut().filter(|number| **number != NONE) {
            *number = count as u32;
            count += 1;
        }
        Shared { coordinates, numbers, count }
    }

    fn count(&mut self) {
        self.counts.points = self.shared.as_ref().map_or(0, |shared| shared.count as u64);
        for at in 0..self.chunks.len() {
            let (template, items) = (&self.templates[self.chunks[at].template], self.chunks[at].places.len());
            let each = [self.own_points(template).len(), template.cells.len(), template.connectivity.len()];
            let [points, cells, connectivity] = each.map(|each| (each * items) as u64);
            self.chunks[at].before = self.counts;
            self.counts = self.counts + Counts { points, cells, connectivity };
        }
    }

    /// The points of a template that an item does not share.
    pub(super) fn own_points(&self, template: &Template) -> Range<usize> {
        let first = if self.shared.is_some() { template.nodes.len() } else { 0 };
        first..template.locals.len()
    }
}

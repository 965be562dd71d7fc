//! One process's items as a [`Dataset`]. Each array is made chunk by chunk, a few chunks at a time on threads.

use super::Format;
use super::dataset::{Array, Content, Counts, Dataset, Scalar, Sink};
use super::items::{Item, Items};
use super::options::{Field, Run, Vtk};
use super::template::Template;
use super::xml::is_representable;
use crate::geometry::Map;
use crate::grid::{NONE, PartitionType};
use crate::lagrange::CellType;
use crate::support::threads;
use crate::support::timing::Progress;
use crate::support::vec3::{self, Vec3};
use crate::{Error, Result};
use std::ops::Range;

const MAX_LATTICE: usize = 100;
/// The indices in one chunk.
const CHUNK: u64 = 1 << 16;
const BUILT_IN: [(&str, Scalar); 5] = [
    ("cell_tag", Scalar::U64),
    ("physical_tag", Scalar::U32),
    ("partition_type", Scalar::U8),
    ("rank", Scalar::I32),
    ("vtkGhostType", Scalar::U8),
];

/// Consecutive items of one run that share a template.
struct Chunk<'a> {
    run: &'a Run,
    places: Range<usize>,
    template: usize,
    before: Counts,
}

pub(super) struct Piece<'a, Source> {
    options: &'a Vtk<'a, Source>,
    format: Format,
    templates: Vec<Template>,
    chunks: Vec<Chunk<'a>>,
    counts: Counts,
    /// Where points are shared: the number of each node, or [`NONE`] if no item has it. Empty if all are written.
    numbers: Option<Vec<u32>>,
    attributes: Vec<Array>,
}

fn check<Source>(options: &Vtk<'_, Source>) -> Result<()> {
    if let Some(lattice) = options.lattice.filter(|lattice| !(1..=MAX_LATTICE).contains(lattice)) {
        return Err(Error::argument(format!(
            "the subdivision or order is {lattice}, but must be from 1 to {MAX_LATTICE}"
        )));
    } else if !(0.0..=0.99).contains(&options.explode) {
        return Err(Error::argument(format!(
            "the share to explode by is {}, but must be from 0 to 0.99",
            options.explode
        )));
    } else if !(0.0..f64::INFINITY).contains(&options.magnify) {
        return Err(Error::argument(format!(
            "the share to magnify by is {}, but must be finite and not negative",
            options.magnify
        )));
    }
    for (at, field) in options.fields.iter().enumerate() {
        let fits = |other: &Field<'_>| {
            (other.components, other.on_points) == (field.components, field.on_points) && other.dim != field.dim
        };
        let taken = options.fields[..at].iter().any(|other| other.name == field.name && !fits(other));
        if taken || BUILT_IN.iter().any(|(name, _)| *name == field.name) {
            return Err(Error::argument(format!("the name {:?} is taken by another array", field.name)));
        } else if !is_representable(&field.name) || field.components == 0 {
            return Err(Error::argument(format!(
                "the field {:?} needs components, and a name without control characters",
                field.name
            )));
        }
    }
    Ok(())
}

impl<'a, Source: Items> Piece<'a, Source> {
    pub(super) fn new(options: &'a Vtk<'a, Source>, format: Format, has_ghosts: bool) -> Result<Self> {
        check(options)?;
        let mut piece = Self {
            options,
            format,
            templates: vec![],
            chunks: vec![],
            counts: Counts::default(),
            numbers: None,
            attributes: vec![],
        };
        let mark_ghosts = has_ghosts || format == Format::Set;
        let built_in = BUILT_IN.iter().take(4 + usize::from(mark_ghosts)).enumerate();
        piece
            .attributes
            .extend(built_in.map(|(at, &(name, scalar))| Array::structural(name, Content::Attribute(at), scalar)));
        for (at, Field { name, components, on_points, .. }) in options.fields.iter().enumerate() {
            if piece.attributes.iter().all(|array| array.name != *name) {
                let content = Content::Attribute(BUILT_IN.len() + at);
                piece.attributes.push(Array {
                    name: name.clone(),
                    content,
                    scalar: Scalar::F64,
                    components: *components,
                    on_points: *on_points,
                });
            }
        }
        let resampled = piece.plan();
        let moved = options.explode > 0.0 || options.magnify > 0.0;
        if let Some(points) = options
            .source
            .shared_points()
            .filter(|_| !resampled && !moved && options.fields.iter().all(|field| !field.on_points))
        {
            let all = options.runs.iter().any(|run| options.source.covers_all_points(run.dim(), run.len()));
            let (mut numbers, mut buffer) = (vec![NONE; if all { 0 } else { points.len() }], Vec::new());
            for item in piece.chunks.iter().filter(|_| !all).flat_map(Chunk::items) {
                options.source.nodes(item, &mut buffer).iter().for_each(|&node| numbers[node as usize] = 0);
            }
            let used =
                numbers.iter_mut().filter(|number| **number != NONE).zip(0..).map(|(slot, number)| *slot = number);
            piece.counts.points = if all { points.len() } else { used.count() } as u64;
            piece.numbers = Some(numbers);
        }
        Ok(piece)
    }

    /// Cuts the runs into chunks. Returns whether any item is written on another lattice than its own.
    fn plan(&mut self) -> bool {
        let (Vtk { source, runs, straight, lattice, .. }, mut kinds, mut resampled) = (self.options, Vec::new(), false);
        for run in runs {
            let mut start = 0;
            while start < run.len() {
                let (dim, own) = (run.dim(), source.order(run.get(start)));
                let order = lattice
                    .filter(|_| dim > 0)
                    .map_or(own, |lattice| if *straight { lattice } else { lattice.max(own) });
                resampled |= order != own;
                let template = kinds.iter().position(|&kind| kind == (dim, order)).unwrap_or_else(|| {
                    kinds.push((dim, order));
                    // meshio reads no Lagrange cells from a legacy file, so there they are used only where needed.
                    let is_linear = *straight || order == 1 && self.format == Format::Legacy;
                    self.templates.push(Template::new(dim, order, is_linear));
                    kinds.len() - 1
                });
                let Template { locals, connectivity, cells, .. } = &self.templates[template];
                let most = CHUNK.div_ceil(connectivity.len() as u64) as usize;
                let count =
                    (start..run.len().min(start + most)).take_while(|&at| source.order(run.get(at)) == own).count();
                self.chunks.push(Chunk { run, places: start..start + count, template, before: self.counts });
                let [points, cells, connectivity] =
                    [locals.len(), *cells, connectivity.len()].map(|each| (each * count) as u64);
                (self.counts, start) = (self.counts + Counts { points, cells, connectivity }, start + count);
            }
        }
        resampled
    }

    fn positions(&self, item: Item, template: &Template, out: &mut Vec<Vec3>) {
        let (Vtk { source, explode, magnify, .. }, order) = (self.options, self.options.source.order(item));
        out.clear();
        source.points(item, out);
        if template.order != order || *explode > 0.0 {
            let map = Map::new(CellType::simplex(item.0, order), 3, out.iter().copied());
            if template.order != order {
                out.clear();
                out.extend(template.locals.iter().map(|&local| map.to_global(map.value(local))));
            }
            let centre = map.to_global(map.value(vec3::pad(&[1.0 / (item.0 + 1) as f64; 3][..item.0])));
            out.iter_mut().for_each(|point| *point = vec3::add_scaled(*point, *explode, vec3::sub(centre, *point)));
        }
        if *magnify > 0.0 && source.is_surface(item) {
            out.iter_mut().for_each(|point| *point = vec3::scale(1.0 + magnify, *point));
        }
    }

    fn connectivity<const SIZE: usize>(&self, chunk: &Chunk<'_>, counted: bool, before: u64, out: &mut Vec<u8>) {
        let (Template { locals, connectivity, cell_size, cells, .. }, source) =
            (&self.templates[chunk.template], self.options.source);
        let (mut buffer, per_item) = (Vec::new(), connectivity.len() + usize::from(counted) * cells);
        out.resize(SIZE * per_item * chunk.places.len(), 0);
        // Whole cells over all points, the usual case, are only a permutation of their nodes.
        if *cells == 1 && !counted && !self.options.straight && self.numbers.as_ref().is_some_and(Vec::is_empty) {
            for (item, out) in chunk.items().zip(out.as_chunks_mut::<SIZE>().0.chunks_exact_mut(per_item)) {
                let nodes = source.nodes(item, &mut buffer);
                out.iter_mut()
                    .zip(connectivity)
                    .for_each(|(slot, &place)| *slot = low_bytes(before + u64::from(nodes[place as usize])));
            }
            return;
        }
        for ((at, item), out) in chunk.items().enumerate().zip(out.as_chunks_mut::<SIZE>().0.chunks_exact_mut(per_item))
        {
            let first = before + chunk.before.points + (at * locals.len()) as u64;
            let shared = self.numbers.as_ref().map(|numbers| (numbers, source.nodes(item, &mut buffer)));
            let turned = self.options.straight && source.is_reversed(item);
            for (cell, out) in connectivity.chunks_exact(*cell_size).zip(out.chunks_exact_mut(per_item / cells)) {
                out[0] = low_bytes(*cell_size as u64);
                let out = &mut out[usize::from(counted)..];
                for (slot, &place) in out.iter_mut().zip(cell) {
                    *slot = low_bytes(match shared {
                        Some((numbers, nodes)) => {
                            let node = nodes[place as usize];
                            before + u64::from(numbers.get(node as usize).copied().unwrap_or(node))
                        }
                        None => first + u64::from(place),
                    });
                }
                if turned {
                    out.swap(0, 1);
                }
            }
        }
    }

    /// One integer for each cell, from its item and its number in the chunk.
    #[inline(always)]
    fn integers<const SIZE: usize>(&self, chunk: &Chunk<'_>, out: &mut Vec<u8>, value: impl Fn(Item, usize) -> u64) {
        let cells = self.templates[chunk.template].cells;
        out.resize(SIZE * cells * chunk.places.len(), 0);
        let out = out.as_chunks_mut::<SIZE>().0.iter_mut().enumerate();
        if cells == 1 {
            out.zip(chunk.items()).for_each(|((at, slot), item)| *slot = low_bytes(value(item, at)));
        } else {
            out.for_each(|(at, slot)| *slot = low_bytes(value(chunk.run.get(chunk.places.start + at / cells), at)));
        }
    }

    fn floats(&self, array: &Array, chunk: &Chunk<'_>, out: &mut Vec<u8>) {
        let (template, mut points, mut values) = (&self.templates[chunk.template], Vec::new(), Vec::new());
        let applies =
            |field: &&Field<'_>| field.name == array.name && field.dim.is_none_or(|dim| dim == chunk.run.dim());
        let field = self.options.fields.iter().find(applies);
        let (samples, repeats) = if array.on_points { (template.locals.len(), 1) } else { (1, template.cells) };
        out.clear();
        for item in chunk.items() {
            values.clear();
            match field {
                _ if array.content == Content::Points => {
                    self.positions(item, template, &mut points);
                    values.extend(points.as_flattened());
                }
                Some(field) => (field.sample)(item.1, &template.locals, &mut values),
                None => values.resize(samples * array.components, f64::NAN),
            }
            (0..repeats).for_each(|_| out.extend(values.iter().flat_map(|value| value.to_le_bytes())));
        }
    }

    fn fill<const SIZE: usize>(&self, array: &Array, chunk: &Chunk<'_>, before: Counts, out: &mut Vec<u8>) {
        let (source, template) = (self.options.source, &self.templates[chunk.template]);
        let first = before.connectivity + chunk.before.connectivity;
        match array.content {
            Content::Connectivity => self.connectivity::<SIZE>(chunk, false, before.points, out),
            Content::CountedConnectivity => self.connectivity::<SIZE>(chunk, true, before.points, out),
            Content::Offsets => {
                self.integers::<SIZE>(chunk, out, |_, at| first + ((at + 1) * template.cell_size) as u64)
            }
            Content::Types => self.integers::<SIZE>(chunk, out, |_, _| template.cell_type.into()),
            Content::Attribute(0) => self.integers::<SIZE>(chunk, out, |item, _| source.label(item).0),
            Content::Attribute(1) => self.integers::<SIZE>(chunk, out, |item, _| source.label(item).1.into()),
            Content::Attribute(2) => self.integers::<SIZE>(chunk, out, |item, _| source.partition_type(item) as u64),
            Content::Attribute(3) => self.integers::<SIZE>(chunk, out, |_, _| source.rank() as u64),
            Content::Attribute(4) => self
                .integers::<SIZE>(chunk, out, |item, _| (source.partition_type(item) == PartitionType::Ghost).into()),
            Content::Points | Content::Attribute(_) => self.floats(array, chunk, out),
        }
    }
}

#[inline(always)]
fn low_bytes<const SIZE: usize>(value: u64) -> [u8; SIZE] {
    *value.to_le_bytes().first_chunk().expect("a scalar has at most eight bytes")
}

impl Chunk<'_> {
    #[inline]
    fn items(&self) -> impl Iterator<Item = Item> {
        self.places.clone().map(|at| self.run.get(at))
    }
}

impl<Source: Items> Dataset for Piece<'_, Source> {
    fn counts(&self) -> Counts {
        self.counts
    }

    fn attributes(&self) -> Vec<Array> {
        self.attributes.clone()
    }

    fn emit(&self, array: &Array, before: Counts, sink: Sink<'_>) {
        if let (Content::Points, Some(numbers), Some(points)) =
            (array.content, &self.numbers, self.options.source.shared_points())
        {
            let mut bytes: Vec<[[u8; 8]; 3]> = Vec::new();
            points.chunks(1 << 14).zip((0..).step_by(1 << 14)).all(|(points, first)| {
                let used = points.iter().zip(first..).filter(|&(_, node)| numbers.get(node) != Some(&NONE));
                bytes.clear();
                bytes.extend(used.map(|(&point, _)| vec3::map(point, f64::to_le_bytes)));
                sink(bytes.as_flattened().as_flattened())
            });
            return;
        }
        let fill = |(chunk, out): (&Chunk<'_>, &mut Vec<u8>)| match array.scalar.size() {
            1 => self.fill::<1>(array, chunk, before, out),
            4 => self.fill::<4>(array, chunk, before, out),
            _ => self.fill::<8>(array, chunk, before, out),
        };
        // Floats take evaluations, and are worth sharing out. Integers are only copied.
        let wave = if array.scalar == Scalar::F64 { 2 * threads::count() - 1 } else { 1 };
        let (mut buffers, progress) = (vec![Vec::new(); wave], Progress::new(self.chunks.len().div_ceil(wave)));
        self.chunks.chunks(wave).all(|chunks| {
            threads::map_quietly(chunks.iter().zip(&mut buffers), fill);
            progress.advance();
            buffers[..chunks.len()].iter().all(|bytes| sink(bytes))
        });
    }
}

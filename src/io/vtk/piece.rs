//! One process's items as a [`Dataset`]. Each array is made chunk by chunk, a few chunks at a time on threads.

use super::Format;
use super::dataset::{Array, Content, Counts, Dataset, Scalar, Sink};
use super::items::{Item, Items};
use super::node_order::EdgeOrder;
use super::options::{Field, Vtk};
use super::plan::{Chunk, Plan, Shared};
use super::template::Template;
use super::xml::is_representable;
use crate::geometry::Map;
use crate::grid::{NONE, PartitionType};
use crate::lagrange::CellType;
use crate::support::progress::Progress;
use crate::support::threads;
use crate::support::vec3::{self, Vec3};
use crate::{Error, Result};

const MAX_LATTICE: usize = 100;
/// The shared points that are looked at for one write.
const POINTS_AT_A_TIME: usize = 1 << 14;
const BUILT_IN: [(&str, Scalar); 5] = [
    ("cell_tag", Scalar::U64),
    ("physical_tag", Scalar::U32),
    ("partition_type", Scalar::U8),
    ("rank", Scalar::I32),
    ("vtkGhostType", Scalar::U8),
];

pub(crate) struct Piece<'a, Source> {
    options: &'a Vtk<'a, Source>,
    plan: Plan<'a>,
    attributes: Vec<Array>,
    /// New only where it matters: in a set, if this piece or another has curved hexahedra.
    pub edge_order: EdgeOrder,
}

impl<Source> Vtk<'_, Source> {
    /// Whether one more field can have this name: no array has it yet, and XML can hold it.
    pub fn can_name(&self, name: &str) -> bool {
        let mut taken = BUILT_IN.iter().map(|&(name, _)| name).chain(self.fields.iter().map(|field| &field.name[..]));
        is_representable(name) && taken.all(|taken| taken != name)
    }
}

fn check<Source>(options: &Vtk<'_, Source>) -> Result<()> {
    let mut lattices = options.lattice.into_iter().chain((!options.straight).then_some(options.function_order.max(1)));
    if let Some(lattice) = lattices.find(|lattice| !(1..=MAX_LATTICE).contains(lattice)) {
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

/// The built-in arrays, and one for each name of a field.
fn attributes(fields: &[Field<'_>], marks_ghosts: bool) -> Vec<Array> {
    let built_in = BUILT_IN.iter().take(BUILT_IN.len() - usize::from(!marks_ghosts)).enumerate();
    let mut arrays: Vec<Array> =
        built_in.map(|(at, &(name, scalar))| Array::structural(name, Content::Attribute(at), scalar)).collect();
    for (at, &Field { ref name, components, on_points, .. }) in fields.iter().enumerate() {
        if arrays.iter().all(|array| array.name != *name) {
            let content = Content::Attribute(BUILT_IN.len() + at);
            arrays.push(Array { name: name.clone(), content, scalar: Scalar::F64, components, on_points });
        }
    }
    arrays
}

impl<'a, Source: Items> Piece<'a, Source> {
    pub(super) fn new(options: &'a Vtk<'a, Source>, format: Format, has_ghosts: bool) -> Result<Self> {
        check(options)?;
        let (plan, is_set) = (Plan::new(options, format), format == Format::Set);
        let is_new = is_set && plan.templates.iter().any(Template::is_curved_hexahedron);
        let edge_order = if is_new { EdgeOrder::New } else { EdgeOrder::Old };
        Ok(Self { options, plan, attributes: attributes(&options.fields, has_ghosts || is_set), edge_order })
    }

    fn template(&self, chunk: &Chunk<'_>) -> &Template {
        &self.plan.templates[chunk.template]
    }

    /// Where the template's points lie for an item.
    fn positions(&self, item: Item, template: &Template, out: &mut Vec<Vec3>) {
        let Vtk { source, explode, magnify, .. } = self.options;
        let own = CellType { shape: template.lattice.shape, order: source.order(item) };
        out.clear();
        source.points(item, out);
        if template.lattice != own || template.extra_points() > 0 || *explode > 0.0 {
            let map = Map::new(own, 3, out.iter().copied());
            let image = |local: Vec3| map.to_global(map.value(local));
            // Nodes are copied, so they stay exact. Their places ascend, so none is overwritten before its turn.
            let nodes = if template.lattice == own { &template.nodes[..] } else { &[] };
            nodes.iter().enumerate().for_each(|(point, &place)| out[point] = out[place as usize]);
            out.truncate(nodes.len());
            out.extend(template.locals[nodes.len()..].iter().copied().map(image));
            let centre = image(own.shape.centre());
            out.iter_mut().for_each(|point| *point = vec3::add_scaled(*point, *explode, vec3::sub(centre, *point)));
        }
        if *magnify > 0.0 && source.is_surface(item) {
            out.iter_mut().for_each(|point| *point = vec3::scale(1.0 + magnify, *point));
        }
    }

    /// With `counted`, each cell starts with its number of points. The piece's points are numbered from `before` on.
    fn connectivity<const SIZE: usize>(&self, chunk: &Chunk<'_>, counted: bool, before: u64, out: &mut Vec<u8>) {
        let (template, Vtk { source, straight, .. }) = (self.template(chunk), self.options);
        let per_item = template.connectivity.len() + usize::from(counted) * template.cells.len();
        out.resize(SIZE * per_item * chunk.places.len(), 0);
        let items = chunk.items().zip(out.as_chunks_mut::<SIZE>().0.chunks_exact_mut(per_item));
        let (shared, own_points) = (self.plan.shared.as_ref(), self.plan.own_points(template));
        let mut buffer = Vec::new();
        // Whole cells over all points, the usual case, are only a permutation of their nodes.
        if !counted && !straight && own_points.is_empty() && shared.is_some_and(Shared::has_all) {
            for (item, out) in items {
                let nodes = source.nodes(item, &mut buffer);
                for (slot, &point) in out.iter_mut().zip(&template.connectivity) {
                    *slot = low_bytes(before + u64::from(nodes[point as usize]));
                }
            }
            return;
        }
        for (at, (item, out)) in items.enumerate() {
            let first_own = chunk.before.points + (at * own_points.len()) as u64;
            let nodes = if shared.is_some() { source.nodes(item, &mut buffer) } else { &[] };
            let number = |point: usize| match shared {
                Some(shared) if point < own_points.start => shared.number(nodes[template.nodes[point] as usize]).into(),
                _ => first_own + (point - own_points.start) as u64,
            };
            let points =
                if *straight && source.is_reversed(item) { &template.mirrored } else { &template.connectivity };
            let mut slots = out.iter_mut();
            let mut put = |value: u64| *slots.next().expect("the slots are counted") = low_bytes(value);
            for cell in &template.cells {
                if counted {
                    put(cell.points.len() as u64);
                }
                points[cell.points.clone()].iter().for_each(|&point| put(before + number(point as usize)));
            }
        }
    }

    /// One integer for each cell, from its item, that item's number in the chunk, and the cell's in the template.
    #[inline(always)]
    fn integers<const SIZE: usize>(
        &self,
        chunk: &Chunk<'_>,
        out: &mut Vec<u8>,
        value: impl Fn(Item, usize, usize) -> u64,
    ) {
        let cells = self.template(chunk).cells.len();
        out.resize(SIZE * cells * chunk.places.len(), 0);
        let (slots, items) = (out.as_chunks_mut::<SIZE>().0, chunk.items().enumerate());
        if cells == 1 {
            return slots.iter_mut().zip(items).for_each(|(slot, (at, item))| *slot = low_bytes(value(item, at, 0)));
        }
        for (slots, (at, item)) in slots.chunks_exact_mut(cells).zip(items) {
            slots.iter_mut().enumerate().for_each(|(cell, slot)| *slot = low_bytes(value(item, at, cell)));
        }
    }

    fn own_points(&self, chunk: &Chunk<'_>, out: &mut Vec<u8>) {
        let (template, mut points) = (self.template(chunk), Vec::new());
        out.clear();
        for item in chunk.items() {
            self.positions(item, template, &mut points);
            out.extend(points[self.plan.own_points(template)].as_flattened().iter().flat_map(|x| x.to_le_bytes()));
        }
    }

    /// An array's values at each point of an item's template, or once for the item.
    fn sample(&self, array: &Array, (dim, index): Item, template: &Template, values: &mut Vec<f64>) {
        let applies = |field: &&Field<'_>| field.name == array.name && field.dim.is_none_or(|own| own == dim);
        values.clear();
        match self.options.fields.iter().find(applies) {
            Some(field) => (field.sample)(index, &template.locals, values),
            None => values.resize(array.components * if array.on_points { template.locals.len() } else { 1 }, f64::NAN),
        }
    }

    fn field(&self, array: &Array, chunk: &Chunk<'_>, out: &mut Vec<u8>) {
        let (template, mut values) = (self.template(chunk), Vec::new());
        let (shared, repeats) =
            if array.on_points { (self.plan.own_points(template).start, 1) } else { (0, template.cells.len()) };
        out.clear();
        for item in chunk.items() {
            self.sample(array, item, template, &mut values);
            (0..repeats).for_each(|_| {
                out.extend(values[shared * array.components..].iter().flat_map(|value| value.to_le_bytes()))
            });
        }
    }

    /// The values of a continuous field at the shared points.
    fn shared_field(&self, array: &Array, shared: &Shared<'_>) -> Vec<[u8; 8]> {
        let (width, mut values, mut buffer) = (array.components, Vec::new(), Vec::new());
        let mut rows = vec![[0; 8]; shared.count * width];
        for (template, item) in
            self.plan.chunks.iter().flat_map(|chunk| chunk.items().map(|item| (self.template(chunk), item)))
        {
            self.sample(array, item, template, &mut values);
            let nodes = self.options.source.nodes(item, &mut buffer);
            for (&place, values) in template.nodes.iter().zip(values.chunks(width)) {
                let row = &mut rows[shared.number(nodes[place as usize]) as usize * width..];
                row.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_le_bytes());
            }
        }
        rows
    }

    fn fill<const SIZE: usize>(&self, array: &Array, chunk: &Chunk<'_>, before: Counts, out: &mut Vec<u8>) {
        let (source, Template { cells, connectivity, .. }) = (self.options.source, self.template(chunk));
        let first = before.connectivity + chunk.before.connectivity;
        let end = |at: usize, cell: usize| first + (at * connectivity.len() + cells[cell].points.end) as u64;
        let is_ghost = |item: Item| source.partition_type(item) == PartitionType::Ghost;
        match array.content {
            Content::Points => self.own_points(chunk, out),
            Content::Connectivity => self.connectivity::<SIZE>(chunk, false, before.points, out),
            Content::CountedConnectivity => self.connectivity::<SIZE>(chunk, true, before.points, out),
            Content::Offsets => self.integers::<SIZE>(chunk, out, |_, at, cell| end(at, cell)),
            Content::Types => self.integers::<SIZE>(chunk, out, |_, _, cell| cells[cell].vtk_type.into()),
            Content::Attribute(0) => self.integers::<SIZE>(chunk, out, |item, _, _| source.label(item).0),
            Content::Attribute(1) => self.integers::<SIZE>(chunk, out, |item, _, _| source.label(item).1.into()),
            Content::Attribute(2) => self.integers::<SIZE>(chunk, out, |item, _, _| source.partition_type(item) as u64),
            Content::Attribute(3) => self.integers::<SIZE>(chunk, out, |_, _, _| source.rank() as u64),
            Content::Attribute(4) => self.integers::<SIZE>(chunk, out, |item, _, _| is_ghost(item).into()),
            Content::Attribute(_) => self.field(array, chunk, out),
        }
    }
}

#[inline(always)]
fn low_bytes<const SIZE: usize>(value: u64) -> [u8; SIZE] {
    *value.to_le_bytes().first_chunk().expect("a scalar has at most eight bytes")
}

/// Returns whether the sink wants more.
fn emit_shared(shared: &Shared<'_>, sink: Sink<'_>) -> bool {
    let mut bytes: Vec<[[u8; 8]; 3]> = Vec::new();
    threads::ranges(shared.coordinates.len(), POINTS_AT_A_TIME).all(|nodes| {
        let used =
            shared.coordinates[nodes.clone()].iter().zip(nodes).filter(|&(_, node)| shared.number(node as u32) != NONE);
        bytes.clear();
        bytes.extend(used.map(|(&point, _)| vec3::map(point, f64::to_le_bytes)));
        sink(bytes.as_flattened().as_flattened())
    })
}

impl<Source: Items> Dataset for Piece<'_, Source> {
    fn counts(&self) -> Counts {
        self.plan.counts
    }

    fn attributes(&self) -> Vec<Array> {
        self.attributes.clone()
    }

    fn edge_order(&self) -> EdgeOrder {
        self.edge_order
    }

    fn emit(&self, array: &Array, before: Counts, sink: Sink<'_>) {
        let mut chunks: Vec<&Chunk<'_>> = self.plan.chunks.iter().collect();
        let is_points = array.content == Content::Points;
        if let Some(shared) = self.plan.shared.as_ref().filter(|_| is_points || array.on_points) {
            let wants_more = if is_points {
                emit_shared(shared, sink)
            } else {
                sink(self.shared_field(array, shared).as_flattened())
            };
            if !wants_more {
                return;
            }
            chunks.retain(|chunk| self.template(chunk).extra_points() > 0);
        }
        let fill = |(&chunk, out): (&&Chunk<'_>, &mut Vec<u8>)| match array.scalar.size() {
            1 => self.fill::<1>(array, chunk, before, out),
            4 => self.fill::<4>(array, chunk, before, out),
            _ => self.fill::<8>(array, chunk, before, out),
        };
        // Floats take evaluations, and are worth sharing out. Integers are only copied.
        let wave = if array.scalar == Scalar::F64 { 2 * threads::count() - 1 } else { 1 };
        let (mut buffers, progress) = (vec![Vec::new(); wave], Progress::new(chunks.len().div_ceil(wave)));
        chunks.chunks(wave).all(|chunks| {
            threads::map_quietly(chunks.iter().zip(&mut buffers), fill);
            progress.advance();
            buffers[..chunks.len()].iter().all(|bytes| sink(bytes))
        });
    }
}

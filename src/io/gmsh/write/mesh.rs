//! The sections that describe the mesh.

use super::{Encoder, GmshVersion};
use crate::grid::Transform;
use crate::grid::mesh::names::Names;
use crate::grid::mesh::{Elements, Kind};
use crate::io::gmsh::element_types::ElementType;
use crate::support::vec3::Vec3;
use std::ops::Range;

/// A point, curve, surface or volume of the model. All its elements are in its groups.
pub(crate) struct Entity {
    pub dim: usize,
    pub tag: i32,
    pub groups: Vec<u32>,
    /// The lowest and the highest corner of a box around its nodes, if it has any.
    pub bounds: Option<[Vec3; 2]>,
}

impl Entity {
    /// Version 2.2 gives an element one group, so it is listed once for each.
    pub(crate) fn copies(&self) -> u64 {
        self.groups.len().max(1) as u64
    }
}

/// One rank's part of a block: neighbouring elements of one kind and entity, or nodes of one entity.
pub(crate) struct Block {
    /// A place in the list of entities.
    pub entity: usize,
    /// That of a point for nodes.
    pub kind: Kind,
    pub items: Range<usize>,
    /// The length of the whole block, if it starts here.
    pub announces: Option<u64>,
}

/// A periodic link. Entities and pairs both name the copy first.
pub(crate) struct NodeLink {
    pub dim: usize,
    pub entities: [i32; 2],
    pub transform: Option<Transform>,
    pub pairs: Vec<[u64; 2]>,
}

#[derive(Clone, Copy)]
pub(crate) enum Section {
    Nodes,
    Elements,
}

impl Section {
    fn name(self) -> &'static str {
        match self {
            Self::Nodes => "Nodes",
            Self::Elements => "Elements",
        }
    }
}

/// What the header of a [`Section`] says.
pub(crate) struct Totals {
    pub blocks: u64,
    pub records: u64,
    pub least_tag: u64,
    pub greatest_tag: u64,
}

fn common(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.max(b.start)..a.end.min(b.end)
}

impl Encoder {
    /// All that comes before the nodes. The entities ascend by dimension.
    pub(crate) fn preamble(&mut self, names: &Names, entities: &[Entity]) {
        let version = if self.version == GmshVersion::V2_2 { "2.2" } else { "4.1" };
        self.line(&format!("$MeshFormat\n{version} {} 8", u8::from(self.is_binary)));
        if self.is_binary {
            // It shows the byte order.
            self.int(1);
        }
        self.end_section("MeshFormat");
        if !names.is_empty() {
            self.line(&format!("$PhysicalNames\n{}", names.len()));
            names.iter().for_each(|((dim, group), name)| self.line(&format!("{dim} {group} \"{name}\"")));
            self.line("$EndPhysicalNames");
        }
        if self.version == GmshVersion::V4_1 {
            self.entities(entities);
        }
    }

    fn entities(&mut self, entities: &[Entity]) {
        self.line("$Entities");
        (0..4).for_each(|dim| self.size(entities.iter().filter(|entity| entity.dim == dim).count() as u64));
        self.end_record();
        for Entity { dim, tag, groups, bounds } in entities {
            let [lowest, highest] = bounds.unwrap_or_default();
            self.int(*tag);
            self.floats(&lowest);
            if *dim > 0 {
                self.floats(&highest);
            }
            self.size(groups.len() as u64);
            groups.iter().for_each(|&group| self.int(group as i32));
            if *dim > 0 {
                // A mesh does not know which entities bound which.
                self.size(0);
            }
            self.end_record();
        }
        self.end_section("Entities");
    }

    pub(crate) fn begin(&mut self, section: Section, totals: &Totals) {
        self.line(&format!("${}", section.name()));
        if self.version == GmshVersion::V2_2 {
            return self.line(&totals.records.to_string());
        }
        [totals.blocks, totals.records, totals.least_tag, totals.greatest_tag].into_iter().for_each(|n| self.size(n));
        self.end_record();
    }

    pub(crate) fn end(&mut self, section: Section) {
        self.end_section(section.name());
    }

    /// Version 2.2.
    pub(crate) fn listed_nodes(&mut self, tags: &[u64], points: &[Vec3]) {
        for (&tag, point) in tags.iter().zip(points) {
            self.short_tag(tag);
            self.floats(point);
            self.end_record();
        }
    }

    /// Version 4.1. A block lists its tags and then its points, so there are two `records` for each node.
    pub(crate) fn nodes_in_blocks(
        &mut self,
        records: Range<usize>,
        blocks: &[Block],
        entities: &[Entity],
        tags: &[u64],
        points: &[Vec3],
    ) {
        let first = blocks.partition_point(|block| 2 * block.items.end <= records.start);
        for block in blocks[first..].iter().take_while(|block| 2 * block.items.start < records.end) {
            let Range { start, end } = block.items;
            if let Some(count) = block.announces.filter(|_| records.contains(&(2 * start))) {
                // The nodes have no parametric coordinates.
                self.block_header(&entities[block.entity], 0, count);
            }
            let nodes_from = |shift: usize| {
                let shifted = records.start.saturating_sub(shift)..records.end.saturating_sub(shift);
                common(&shifted, &block.items)
            };
            self.node_tags(tags.get(nodes_from(start)).unwrap_or_default());
            self.points(points.get(nodes_from(end)).unwrap_or_default());
        }
    }

    fn block_header(&mut self, entity: &Entity, type_number: i32, count: u64) {
        [entity.dim as i32, entity.tag, type_number].into_iter().for_each(|number| self.int(number));
        self.size(count);
        self.end_record();
    }

    fn node_tags(&mut self, tags: &[u64]) {
        if self.is_binary {
            return self.bytes.extend(tags.iter().flat_map(|tag| tag.to_le_bytes()));
        }
        for &tag in tags {
            self.size(tag);
            self.end_record();
        }
    }

    fn points(&mut self, points: &[Vec3]) {
        if self.is_binary {
            return self.floats(points.as_flattened());
        }
        for point in points {
            self.floats(point);
            self.end_record();
        }
    }

    /// The nodes of the elements are places in `node_tags`.
    pub(crate) fn elements(
        &mut self,
        range: Range<usize>,
        blocks: &[Block],
        entities: &[Entity],
        elements: &Elements<u32>,
        node_tags: &[u64],
    ) {
        let first = blocks.partition_point(|block| block.items.end <= range.start);
        for block in blocks[first..].iter().take_while(|block| block.items.start < range.end) {
            let (entity, items) = (&entities[block.entity], common(&range, &block.items));
            let element_type = ElementType::of(block.kind).expect("the kinds are checked");
            let announces = block.announces.filter(|_| items.start == block.items.start);
            let run = Run { element_type, tags: &elements.tags[items.clone()], nodes: elements.nodes_of_all(items) };
            if self.version == GmshVersion::V2_2 {
                self.listed_elements(&run, entity, announces, node_tags);
            } else {
                announces.into_iter().for_each(|count| self.block_header(entity, element_type.number.into(), count));
                self.elements_of_block(&run, node_tags);
            }
        }
    }

    fn elements_of_block(&mut self, run: &Run<'_>, node_tags: &[u64]) {
        let places = &run.element_type.places;
        if !self.is_binary {
            for (tag, nodes) in run.iter() {
                self.size(tag);
                places.iter().for_each(|&place| self.size(node_tags[nodes[place] as usize]));
                self.end_record();
            }
            return;
        }
        let records = self.room(run.tags.len() + run.nodes.len()).chunks_exact_mut(1 + places.len());
        for ((tag, nodes), record) in run.iter().zip(records) {
            record[0] = tag.to_le_bytes();
            for (number, &place) in record[1..].iter_mut().zip(places) {
                *number = node_tags[nodes[place] as usize].to_le_bytes();
            }
        }
    }

    /// The copies of an element have its tag, so that Gmsh takes them for one.
    fn listed_elements(&mut self, run: &Run<'_>, entity: &Entity, announces: Option<u64>, node_tags: &[u64]) {
        /// The group and the entity.
        const LABELS: i32 = 2;
        let (type_number, places) = (run.element_type.number.into(), &run.element_type.places);
        if let Some(count) = announces.filter(|_| self.is_binary) {
            [type_number, (count * entity.copies()) as i32, LABELS].into_iter().for_each(|number| self.int(number));
        }
        let groups = if entity.groups.is_empty() { &[0] } else { &entity.groups[..] };
        for (tag, nodes) in run.iter() {
            for &group in groups {
                self.short_tag(tag);
                if !self.is_binary {
                    self.int(type_number);
                    self.int(LABELS);
                }
                self.int(group as i32);
                self.int(entity.tag);
                places.iter().for_each(|&place| self.short_tag(node_tags[nodes[place] as usize]));
                self.end_record();
            }
        }
    }

    pub(crate) fn periodic(&mut self, links: &[NodeLink]) {
        let section = |encoder: &mut Self| {
            encoder.line("$Periodic");
            encoder.size(links.len() as u64);
            encoder.end_record();
            links.iter().for_each(|link| encoder.link(link));
            encoder.end_section("Periodic");
        };
        match self.version {
            _ if links.is_empty() => {}
            GmshVersion::V2_2 => self.as_text(section),
            GmshVersion::V4_1 => section(self),
        }
    }

    fn link(&mut self, link: &NodeLink) {
        [link.dim as i32, link.entities[0], link.entities[1]].into_iter().for_each(|number| self.int(number));
        self.end_record();
        let affine = link.transform.map_or(vec![], |map| {
            let rows = map.matrix().into_iter().zip(map.offset());
            rows.flat_map(|([x, y, z], offset)| [x, y, z, offset]).chain([0.0, 0.0, 0.0, 1.0]).collect()
        });
        if self.version == GmshVersion::V4_1 || !affine.is_empty() {
            if self.version == GmshVersion::V4_1 {
                self.size(affine.len() as u64)
            } else {
                self.word("Affine")
            }
            self.floats(&affine);
            self.end_record();
        }
        self.size(link.pairs.len() as u64);
        self.end_record();
        for pair in &link.pairs {
            pair.iter().for_each(|&tag| self.size(tag));
            self.end_record();
        }
    }
}

/// Elements of one type.
struct Run<'a> {
    element_type: &'a ElementType,
    tags: &'a [u64],
    nodes: &'a [u32],
}

impl Run<'_> {
    fn iter(&self) -> impl Iterator<Item = (u64, &[u32])> {
        self.tags.iter().copied().zip(self.nodes.chunks_exact(self.element_type.places.len()))
    }
}

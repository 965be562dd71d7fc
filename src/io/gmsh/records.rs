//! Parsing the records of nodes and elements.

use super::digits::MAX_INTEGERS;
use super::element_types::{self, ElementType};
use super::entities::{self, Entity};
use super::fields::{Binary, Fields, Records, Text, Words, damaged};
use super::layout::Layout;
use super::pieces::Piece;
use super::runs::{Framing, Kind, Parameters};
use crate::error::Subject;
use crate::error::counted;
use crate::grid::mesh::{self, Header, Part};
use crate::io::source::Source;
use crate::support::{threads, vec3};
use crate::{Error, ErrorKind, Result};

/// Parses the pieces of each task, on the current rayon pool.
pub(super) fn parse(source: &Source<'_>, layout: &Layout, tasks: &[Vec<Piece>]) -> Result<Vec<Part>> {
    let parsers = threads::try_fold(
        tasks,
        || (Parser::new(layout), Vec::new()),
        |(parser, buffer), pieces| pieces.iter().try_for_each(|piece| parser.piece(source, piece, buffer, |_, _| ())),
    )?;
    Ok(parsers.into_iter().map(|(parser, _)| parser.part).collect())
}

/// The offset of the record that an error is about.
pub(super) fn find(source: &Source<'_>, layout: &Layout, pieces: &[Piece], subject: Subject) -> Option<u64> {
    let (mut buffer, mut offsets) = (Vec::new(), Vec::new());
    for piece in pieces {
        let mut seen = 0;
        let watch = |part: &Part, offset| {
            let (tags, tag) = match subject {
                Subject::RepeatedNode(tag) => (&part.node_tags, tag),
                Subject::Element { dim, tag } => (&part.elements[dim].tags, tag),
            };
            offsets.extend(tags[seen..].contains(&tag).then_some(offset));
            seen = tags.len();
        };
        Parser::new(layout).piece(source, piece, &mut buffer, watch).ok()?;
    }
    offsets.get(usize::from(matches!(subject, Subject::RepeatedNode(_)))).copied()
}

struct Parser<'a> {
    layout: &'a Layout,
    part: Part,
    /// The last physical tag and the number of its set. Neighbouring elements mostly share it.
    last_group: (i64, u32),
    /// Room for those of one element.
    nodes: Vec<u64>,
}

impl<'a> Parser<'a> {
    fn new(layout: &'a Layout) -> Self {
        Self { layout, part: Part::default(), last_group: (0, 0), nodes: vec![0; element_types::MAX_NODES] }
    }

    /// `watch` sees the part after each record, with that record's offset.
    fn piece(
        &mut self,
        source: &Source<'_>,
        piece: &Piece,
        buffer: &mut Vec<u8>,
        mut watch: impl FnMut(&Part, u64),
    ) -> Result<()> {
        let (format, bytes) = (piece.format, source.read(piece.bytes.clone(), buffer)?);
        let mut offset = piece.bytes.start;
        let result = match piece.framing {
            Framing::Bytes(stride) => {
                let fields = Binary::new(bytes, stride as usize, format.wide_tags(), format.big_endian);
                self.records(fields, piece, &mut offset, &mut watch)
            }
            Framing::Lines => self.records(Text::new(bytes), piece, &mut offset, &mut watch),
            Framing::Fields => self.records(Words(Text::new(bytes)), piece, &mut offset, &mut watch),
        };
        result.map_err(|error| error.at(format.place(source, offset)))
    }

    fn records(
        &mut self,
        mut fields: impl Records,
        piece: &Piece,
        offset: &mut u64,
        watch: &mut impl FnMut(&Part, u64),
    ) -> Result<()> {
        let mut header = Header::new(0, mesh::Kind::POINT);
        if let Kind::Elements { entity, .. } = piece.kind {
            header.entity = self.layout.entities.elementary(entity);
            if let Some(Entity { groups, partition, .. }) = self.layout.entities.all.get(&entity) {
                (header.set, header.partition) = (self.part.sets.intern(groups), *partition);
            }
        }
        let (mut integers, is_element) = ([0; MAX_INTEGERS], piece.kind.is_element());
        while let Some(at) = fields.next_record() {
            *offset = piece.bytes.start + at as u64;
            // A record that fails here is read again, field by field, for the message.
            if is_element
                && let Some((mut line, length)) = fields.integers(&mut integers)
                && self.record(&mut line, piece, header).is_ok()
            {
                fields.skip(length);
            } else {
                self.record(&mut fields, piece, header)?;
            }
            watch(&self.part, *offset);
        }
        Ok(())
    }

    /// `header` is what the piece's entity says of its elements.
    #[inline(always)]
    fn record(&mut self, fields: &mut impl Fields, piece: &Piece, mut header: Header) -> Result<()> {
        match piece.kind {
            Kind::NodeTags => {
                self.part.node_tags.push(fields.tag("the tag of a node")?);
                fields.end_record(true)?;
            }
            Kind::Nodes(parameters) => {
                self.part.node_tags.push(fields.tag("the tag of a node")?);
                self.coordinates(fields, parameters)?;
            }
            Kind::Coordinates(parameters) => self.coordinates(fields, parameters)?,
            Kind::CountedElements => {
                let (tag, number) = (fields.tag("the tag of an element")?, fields.int("an element type")?);
                let header = self.tags(fields, piece, tag, 2)?;
                let (count, wanted) = (fields.tag("the number of nodes")?, ElementType::get(number)?.places.len());
                if count != wanted as u64 {
                    return Err(damaged(format!(
                        "element {tag} announces {}, but its type has {wanted}",
                        counted(count, "nodes")
                    )));
                }
                self.element(fields, header, number)?;
            }
            Kind::TypedElements => {
                let tag = fields.tag("the tag of an element")?;
                let (number, tags) = (fields.int("an element type")?, fields.int("the number of tags")?);
                let header = self.tags(fields, piece, tag, tags)?;
                self.element(fields, header, number)?;
            }
            Kind::TaggedElements { number, tags, headed } => {
                for expected in [number, 1, tags].into_iter().filter(|_| headed) {
                    if fields.int("the header of a block")? != expected {
                        return Err(damaged("the header of a block has changed while the file was read"));
                    }
                }
                let tag = fields.tag("the tag of an element")?;
                let header = self.tags(fields, piece, tag, tags)?;
                self.element(fields, header, number)?;
            }
            Kind::Elements { number, .. } => {
                header.tag = fields.tag("the tag of an element")?;
                self.element(fields, header, number)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn coordinates(&mut self, fields: &mut impl Fields, parameters: Parameters) -> Result<()> {
        let (x, y) = (fields.float("an x coordinate")?, fields.float("a y coordinate")?);
        let z = fields.float("a z coordinate")?;
        if !vec3::is_finite([x, y, z]) {
            let message = format!("a node's coordinates are not finite: {:?}", [x, y, z]);
            return Err(Error::new(ErrorKind::NotFinite, message));
        }
        self.part.coordinates.push([x, y, z]);
        fields.end_node(parameters)
    }

    /// The tags of versions 1 and 2: the group, the entity and the partition. Version 2.2 has the number of partitions
    /// before that one, and those where the element is a ghost after it, with negative signs.
    #[inline(always)]
    fn tags(&mut self, fields: &mut impl Fields, piece: &Piece, tag: u64, count: i64) -> Result<Header> {
        let mut header = Header::new(tag, mesh::Kind::POINT);
        if count < 0 {
            return Err(damaged(format!("element {tag} has a negative number of tags")));
        }
        let place_of_partition = if piece.format.counts_partitions { 3 } else { 2 };
        for place in 0..count {
            let value = fields.int("a tag of the element")?;
            if place == 0 {
                if value != self.last_group.0 {
                    self.last_group = (value, self.part.sets.intern(&[entities::group(value)?]));
                }
                header.set = self.last_group.1;
            } else if place == 1 {
                header.entity = entities::elementary(value);
            } else if place == place_of_partition {
                header.partition = value.try_into().unwrap_or(0);
            } else if place > place_of_partition && value < 0 {
                self.part.has_ghost_tags = true;
            }
        }
        Ok(header)
    }

    #[inline(always)]
    fn element(&mut self, fields: &mut impl Fields, header: Header, number: i64) -> Result<()> {
        let ElementType { kind, places, .. } = ElementType::get(number)?;
        let nodes = &mut self.nodes[..places.len()];
        fields.node_tags(places, nodes).and_then(|()| fields.end_record(true)).map_err(|error| {
            damaged(format!("element {}, {kind}, needs {} nodes: {error}", header.tag, places.len()))
        })?;
        self.part.elements[kind.shape.dimension()].push(Header { kind: *kind, ..header }, nodes.iter().copied());
        Ok(())
    }
}

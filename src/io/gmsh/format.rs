//! The ways in which a file's sections can be written.

use crate::Place;
use crate::grid::FieldLocation;
use crate::io::source::Source;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Version {
    One,
    #[default]
    Two,
    Four,
    FourOne,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Format {
    pub version: Version,
    pub binary: bool,
    pub big_endian: bool,
    /// Whether counts have eight bytes, not four.
    pub wide_sizes: bool,
    /// Whether an element's third tag is the number of its partitions, as from version 2.2 on, and not its partition.
    pub counts_partitions: bool,
}

impl Format {
    /// Whether the tags of nodes and elements have eight bytes.
    pub(super) fn wide_tags(&self) -> bool {
        self.version == Version::FourOne && self.wide_sizes
    }

    pub(super) fn tag_bytes(&self) -> u64 {
        if self.wide_tags() { 8 } else { 4 }
    }

    /// An offset as an error names it.
    pub(super) fn place(&self, source: &Source<'_>, offset: u64) -> Place {
        if self.binary { Place::Byte(offset) } else { Place::Line(source.line_at(offset)) }
    }
}

/// The name of the sections that hold such fields.
pub(super) fn view_section(location: FieldLocation) -> &'static str {
    match location {
        FieldLocation::Nodes => "NodeData",
        FieldLocation::Cells => "ElementData",
        FieldLocation::CellNodes => "ElementNodeData",
    }
}

/// The line that ends a section.
pub(super) fn end_mark(section: &str) -> String {
    if matches!(section, "NOD" | "NOE" | "ELM") { format!("$END{section}") } else { format!("$End{section}") }
}

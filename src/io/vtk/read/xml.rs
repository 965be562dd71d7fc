//! `.vtu` and `.pvtu` files. `quick-xml` parses them up to the appended data, which is no XML.

use super::array::{Array, Scalar, Stored};
use super::binary::{Budget, Framing, Rest};
use super::faults::{damaged, not_unstructured, truncated, unsupported};
use super::piece::{Cells, Piece};
use crate::io::source::{Source, excerpt};
use crate::io::vtk::node_order::EdgeOrder;
use crate::{Error, Place, Result};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use std::borrow::Cow;

/// What an element of XML is to us. All within one that we do not know is unknown too.
#[derive(Clone, Copy, PartialEq)]
enum Within {
    File,
    Grid,
    Set,
    Piece,
    Section(Section),
    Array(Section),
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Points,
    Cells,
    PointData,
    CellData,
    /// Of the whole data set.
    FieldData,
}

struct Entry<'a> {
    section: Section,
    array: Array<'a>,
    /// Its offset in the appended data, if it lies there.
    appended_at: Option<usize>,
}

/// A piece whose arrays are not yet read.
pub(super) struct Outline<'a> {
    point_count: usize,
    cell_count: usize,
    entries: Vec<Entry<'a>>,
    edge_order: EdgeOrder,
    offset: usize,
}

pub(super) struct Document<'a> {
    pub pieces: Vec<Outline<'a>>,
    /// The files of a set's pieces.
    pub sources: Vec<String>,
    /// Where the XML ends, if data is appended.
    pub xml_length: Option<usize>,
    field_data: Vec<Entry<'a>>,
    framing: Framing,
    edge_order: EdgeOrder,
    /// One that we do not have. It is an error only for a binary array.
    unknown_compressor: Option<String>,
}

/// The start of an element.
struct Tag<'t, 'a>(&'t BytesStart<'a>);

impl Tag<'_, '_> {
    fn get(&self, key: &str) -> Result<Option<String>> {
        let Some(attribute) = self.0.try_get_attribute(key).map_err(ill_formed)? else { return Ok(None) };
        Ok(Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(ill_formed)?.into_owned()))
    }

    fn require(&self, key: &str) -> Result<String> {
        self.get(key)?.ok_or_else(|| damaged(format!("the attribute {key} is missing")))
    }

    fn count(&self, key: &str) -> Result<usize> {
        let text = self.require(key)?;
        text.trim().parse().map_err(|_| unknown_value(key, &text))
    }

    /// Whether an attribute has the second of its two values. The first is the default.
    fn choice(&self, key: &str, [default, other]: [&str; 2]) -> Result<bool> {
        match self.get(key)? {
            Some(value) if value != default && value != other => Err(unknown_value(key, &value)),
            value => Ok(value.is_some_and(|value| value == other)),
        }
    }
}

fn ill_formed(error: impl std::fmt::Display) -> Error {
    let cause: String = error.to_string().chars().filter(|c| !c.is_control()).take(120).collect();
    damaged(format!("the XML is not well formed ({cause})"))
}

fn unknown_value(key: &str, value: &str) -> Error {
    damaged(format!("{} is no value for the attribute {key}", excerpt(value.as_bytes())))
}

impl<'a> Document<'a> {
    /// `None` if the XML is no UTF-8.
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Option<Self>> {
        let mut document = Self {
            pieces: vec![],
            sources: vec![],
            xml_length: None,
            field_data: vec![],
            framing: Framing::default(),
            edge_order: EdgeOrder::Old,
            unknown_compressor: None,
        };
        let (mut reader, mut open) = (Reader::from_reader(bytes), Vec::new());
        reader.config_mut().expand_empty_elements = true;
        loop {
            let offset = reader.buffer_position();
            let placed = |error: Error| error.at(Place::Byte(offset));
            match reader.read_event() {
                Ok(Event::Start(start)) if open == [Within::File] && start.name().as_ref() == "AppendedData" => {
                    document.framing.is_base64 = !Tag(&start).choice("encoding", ["base64", "raw"]).map_err(placed)?;
                    document.xml_length = Some(reader.buffer_position() as usize);
                    return Ok(Some(document));
                }
                Ok(Event::Start(start)) => {
                    open.push(document.open(open.last().copied(), &Tag(&start), offset as usize).map_err(placed)?);
                }
                Ok(Event::End(_)) if open.pop() == Some(Within::File) => return Ok(Some(document)),
                Ok(Event::Text(text)) => document.add_text(open.last(), text.into_inner()),
                Ok(Event::CData(text)) => document.add_text(open.last(), text.into_inner()),
                Ok(Event::Eof) => return Err(placed(truncated("its XML"))),
                Ok(_) => {}
                Err(quick_xml::Error::Encoding(_)) => return Ok(None),
                Err(error) => return Err(placed(ill_formed(error))),
            }
        }
    }

    fn open(&mut self, parent: Option<Within>, tag: &Tag<'_, '_>, offset: usize) -> Result<Within> {
        Ok(match (parent, tag.0.name().as_ref()) {
            (None, "VTKFile") => self.open_file(tag).map(|()| Within::File)?,
            (Some(Within::File), "UnstructuredGrid") => Within::Grid,
            (Some(Within::File), "PUnstructuredGrid") => Within::Set,
            (Some(Within::Set), "Piece") => {
                // VTK writes a piece without a source for a rank that has no cells.
                self.sources.extend(tag.get("Source")?.filter(|source| !source.is_empty()));
                Within::Unknown
            }
            (Some(Within::Grid), "Piece") => {
                let (point_count, cell_count) = (tag.count("NumberOfPoints")?, tag.count("NumberOfCells")?);
                let edge_order = self.edge_order;
                self.pieces.push(Outline { point_count, cell_count, entries: vec![], edge_order, offset });
                Within::Piece
            }
            (Some(Within::Piece), "Points") => Within::Section(Section::Points),
            (Some(Within::Piece), "Cells") => Within::Section(Section::Cells),
            (Some(Within::Piece), "PointData") => Within::Section(Section::PointData),
            (Some(Within::Piece), "CellData") => Within::Section(Section::CellData),
            (Some(Within::Grid | Within::Set), "FieldData") => Within::Section(Section::FieldData),
            (Some(Within::Section(section)), "DataArray" | "Array") => match self.entry(section, tag, offset) {
                Ok(entry) => {
                    self.entries(section).push(entry);
                    Within::Array(section)
                }
                // The mesh does not depend on these.
                Err(_) if section == Section::FieldData => Within::Unknown,
                Err(error) => return Err(error),
            },
            _ => Within::Unknown,
        })
    }

    fn open_file(&mut self, tag: &Tag<'_, '_>) -> Result<()> {
        let kind = tag.require("type")?;
        if kind != "UnstructuredGrid" && kind != "PUnstructuredGrid" {
            return Err(not_unstructured(&kind));
        }
        if let Some(version) = tag.get("version")? {
            self.edge_order =
                EdgeOrder::of_version(&version, [2, 1]).ok_or_else(|| unknown_value("version", &version))?;
        }
        let compressor = tag.get("compressor")?.filter(|name| !name.is_empty());
        self.framing.is_big_endian = tag.choice("byte_order", ["LittleEndian", "BigEndian"])?;
        self.framing.has_wide_header = tag.choice("header_type", ["UInt32", "UInt64"])?;
        self.framing.is_compressed = compressor.is_some();
        self.unknown_compressor = compressor.filter(|name| name != "vtkZLibDataCompressor");
        Ok(())
    }

    fn entries(&mut self, section: Section) -> &mut Vec<Entry<'a>> {
        if section == Section::FieldData {
            return &mut self.field_data;
        }
        &mut self.pieces.last_mut().expect("a section lies in a piece").entries
    }

    fn entry(&self, section: Section, tag: &Tag<'_, '_>, offset: usize) -> Result<Entry<'a>> {
        // VTK does without the attribute, and so some writers leave it out or spell it `Format`.
        let implied = if tag.get("offset")?.is_some() { "appended" } else { "ascii" };
        let format = tag.get("format")?.map_or(implied.into(), |format| format.trim().to_ascii_lowercase());
        let nothing = Cow::Borrowed(&[][..]);
        let stored = match (format.as_str(), &self.unknown_compressor) {
            ("ascii", _) => Stored::Text(nothing),
            ("binary" | "appended", None) => Stored::Inline(nothing, Framing { is_base64: true, ..self.framing }),
            ("binary" | "appended", Some(name)) => {
                let name = excerpt(name.as_bytes());
                let message = format!("the data is compressed with {name}; save it with zlib, or without compression");
                return Err(unsupported(message));
            }
            _ => return Err(unknown_value("format", &format)),
        };
        let has_components = tag.get("NumberOfComponents")?.is_some_and(|text| !text.is_empty());
        let type_name = tag.require("type")?;
        let array = Array {
            name: tag.get("Name")?.unwrap_or_else(|| if section == Section::Points { "Points" } else { "" }.into()),
            scalar: scalar(&type_name),
            has_unknown_type: scalar(&type_name).is_none() && !matches!(&*type_name, "String" | "Bit"),
            components: if has_components { tag.count("NumberOfComponents")? } else { 1 },
            stored,
            offset,
        };
        Ok(Entry { section, array, appended_at: (format == "appended").then(|| tag.count("offset")).transpose()? })
    }

    /// Comments and inner elements may cut an array's text into several.
    fn add_text(&mut self, within: Option<&Within>, text: Cow<'a, str>) {
        let Some(&Within::Array(section)) = within else { return };
        let text = match text {
            Cow::Borrowed(text) => Cow::Borrowed(text.as_bytes().trim_ascii()),
            Cow::Owned(text) => Cow::Owned(text.into_bytes()),
        };
        let stored = &mut self.entries(section).last_mut().expect("an array is open").array.stored;
        let (Stored::Text(held) | Stored::Inline(held, _)) = stored else { unreachable!("no data is attached yet") };
        if held.is_empty() {
            *held = text;
        } else if !text.is_empty() {
            held.to_mut().push(b' ');
            held.to_mut().extend_from_slice(&text);
        }
    }

    /// Gives the arrays their appended data, from all that follows the XML.
    pub(super) fn attach(&mut self, tail: &'a [u8]) {
        let data = appended_data(tail).unwrap_or(&[]);
        self.attach_with(|offset| Rest::Held(data.get(offset..).unwrap_or(&[])));
    }

    /// The document of a file whose XML lies in its `head`, and whose appended data is raw. That data stays in the file,
    /// so only the arrays that are wanted are read.
    pub(super) fn over_file(head: &'a [u8], source: &'a Source<'a>) -> Option<Self> {
        let mut document = Self::parse(head).ok()?.filter(|document| !document.framing.is_base64)?;
        let start = (head.len() - appended_data(&head[document.xml_length?..])?.len()) as u64;
        document.attach_with(|offset| Rest::InFile(source, start.saturating_add(offset as u64)));
        Some(document)
    }

    fn attach_with(&mut self, data_at: impl Fn(usize) -> Rest<'a>) {
        for entry in self.pieces.iter_mut().flat_map(|piece| &mut piece.entries).chain(&mut self.field_data) {
            match (entry.appended_at, &mut entry.array.stored) {
                (Some(offset), stored) => *stored = Stored::Appended(data_at(offset), self.framing),
                // Base64 may be broken into lines.
                (None, Stored::Inline(text, _)) if has_space(text) => {
                    text.to_mut().retain(|byte| !byte.is_ascii_whitespace());
                }
                _ => {}
            }
        }
    }

    /// The arrays that belong to neither points nor cells.
    pub(super) fn take_field_data(&mut self) -> Vec<Array<'a>> {
        self.field_data.drain(..).map(|entry| entry.array).collect()
    }
}

/// From all that follows the XML.
fn appended_data(tail: &[u8]) -> Option<&[u8]> {
    tail.trim_ascii_start().strip_prefix(b"_")
}

fn has_space(text: &[u8]) -> bool {
    memchr::memchr2(b'\n', b'\r', text).or_else(|| memchr::memchr2(b' ', b'\t', text)).is_some()
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "Int8" | "Char" => Scalar::I8,
        "UInt8" => Scalar::U8,
        "Int16" => Scalar::I16,
        "UInt16" => Scalar::U16,
        "Int32" => Scalar::I32,
        "UInt32" => Scalar::U32,
        "Int64" => Scalar::I64,
        "UInt64" => Scalar::U64,
        "Float32" => Scalar::F32,
        "Float64" => Scalar::F64,
        _ => return None,
    })
}

impl<'a> Outline<'a> {
    /// Reads the points and cells.
    pub(super) fn read(self, budget: &mut Budget) -> Result<Piece<'a>> {
        let (mut points, mut rounding, mut cells) = (Vec::new(), 0.0, Cells::default());
        if self.point_count > 0 {
            let array = self.find(Section::Points, None)?;
            (points, rounding) = (array.read_points(self.point_count, budget)?, array.rounding());
        }
        if self.cell_count > 0 {
            let find = |name| self.find(Section::Cells, Some(name));
            let (types, offsets) = (find("types")?.read_scalars(self.cell_count, budget)?, find("offsets")?);
            let ends = offsets.read_scalars(self.cell_count, budget)?;
            cells = Cells::from_ends(types, ends, offsets, find("connectivity")?, budget)?;
        }
        let (mut point_arrays, mut cell_arrays) = (Vec::new(), Vec::new());
        for Entry { section, array, .. } in self.entries {
            match section {
                Section::PointData => point_arrays.push(array),
                Section::CellData => cell_arrays.push(array),
                Section::Points | Section::Cells | Section::FieldData => {}
            }
        }
        Ok(Piece { points, rounding, cells, edge_order: self.edge_order, point_arrays, cell_arrays })
    }

    fn find(&self, section: Section, name: Option<&str>) -> Result<&Array<'a>> {
        let fits = |entry: &&Entry<'_>| entry.section == section && name.is_none_or(|name| entry.array.name == name);
        let missing = || damaged(format!("the piece has no array `{}`", name.unwrap_or("Points")));
        let found = self.entries.iter().find(fits).map(|entry| &entry.array);
        found.ok_or_else(|| missing().at(Place::Byte(self.offset as u64)))
    }
}

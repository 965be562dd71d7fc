//! The walk over a file's sections.
//!
//! Gmsh writes the whole mesh again before each view that it appends. A section that repeats an earlier one byte for
//! byte is passed over. Other sections add to the mesh, in which repeated nodes and elements are then merged. Where
//! that fails, because a view's mesh is renumbered or has moved, the walk is made again and ends with the first mesh.

use super::fields::damaged;
use super::format::{Format, Version};
use super::index::{Index, skip_section};
use super::layout::Layout;
use super::scanner::Scanner;
use super::views::extent::{Content, Extent};
use super::{entities, header, periodic, sections};
use crate::Result;
use crate::io::source::{excerpt, to_text};
use std::collections::BTreeMap;
use std::ops::Range;

impl Layout {
    /// With `whole`, it also reads the periodic links and keeps the warnings.
    pub(super) fn read(&mut self, mut scanner: Scanner<'_>, index: &Index<'_>, whole: bool) -> Result<()> {
        let mut stray = None;
        // The last section of each name that was read, with its end mark.
        let mut earlier = BTreeMap::<String, (Format, Range<u64>)>::new();
        while let Some(line) = scanner.line()? {
            let Some(name) = line.strip_prefix(b"$") else {
                stray = stray.or(Some(line));
                continue;
            };
            let (name, start) = (to_text(name), scanner.at);
            let starts_mesh = matches!(&*name, "MeshFormat" | "Nodes" | "ParametricNodes" | "NOD" | "NOE");
            if self.first_mesh_only && starts_mesh && self.node_sections > 0 && self.element_sections > 0 {
                let warning = "the views have other meshes, or number their nodes otherwise; only the first mesh is read, with its own views";
                self.notes.warnings.push(warning.into());
                break;
            }
            if let Some(content) = Content::of_section(&name) {
                self.views.push(Extent::pass(&mut scanner, index, content)?);
                self.sound_until = scanner.at;
                continue;
            }
            if let Some((format, bytes)) = earlier.get(&*name)
                && *format == scanner.format
                && scanner.accept_copy_of(bytes.clone())?
            {
                continue;
            }
            let is_of_mesh = self.section(&mut scanner, index, &name, whole)?;
            scanner.expect_end(&name)?;
            self.sound_until = scanner.at;
            if is_of_mesh {
                earlier.insert(name.into_owned(), (scanner.format, start..scanner.at));
            }
        }
        self.expect_mesh(scanner.format.version)?;
        self.notes.may_repeat_nodes = self.node_sections > 1;
        let ignored = |line: Vec<u8>| format!("text outside all sections is ignored, starting with {}", excerpt(&line));
        self.notes.warnings.extend(stray.map(ignored));
        self.notes.warnings.extend(self.ragged.filter(|_| whole).map(|offset| {
            let line = scanner.source.line_at(offset);
            format!("records start and end within lines, first at line {line}; check that no number is missing there")
        }));
        self.notes.warnings.retain(|_| whole);
        Ok(())
    }

    /// Moves to a section's end mark. Returns whether the section describes the mesh.
    fn section(&mut self, scanner: &mut Scanner<'_>, index: &Index<'_>, name: &str, whole: bool) -> Result<bool> {
        let Format { version, binary, .. } = scanner.format;
        scanner.binary = binary && version != Version::Two;
        // A file that starts as binary has no index for text that follows.
        let index = (!binary && !index.is_empty()).then_some(index);
        match (name, version) {
            ("MeshFormat", _) => {
                scanner.format = header::format(scanner)?;
                return Ok(false);
            }
            ("PhysicalNames", _) => entities::names(scanner, &mut self.notes)?,
            ("Entities" | "PartitionedEntities", Version::Four | Version::FourOne) => {
                self.entities.read(scanner, name == "PartitionedEntities")?;
            }
            ("Nodes" | "ParametricNodes", _) | ("NOD" | "NOE", Version::One) => {
                sections::nodes(scanner, index, self, name)?;
                self.node_sections += 1;
            }
            ("Elements", _) | ("ELM", Version::One) => {
                sections::elements(scanner, index, self, name)?;
                self.element_sections += 1;
            }
            ("Periodic", _) if whole => periodic::read(scanner, index, &mut self.notes)?,
            _ if name.starts_with("End") || matches!(name, "ENDNOD" | "ENDNOE" | "ENDELM") => {
                return Err(scanner.fault(format!("{} ends no section", excerpt(format!("${name}").as_bytes()))));
            }
            _ => return skip_section(scanner, name, index).map(|()| false),
        }
        Ok(true)
    }

    fn expect_mesh(&self, version: Version) -> Result<()> {
        let [nodes, elements] = if version == Version::One { ["$NOD", "$ELM"] } else { ["$Nodes", "$Elements"] };
        let missing = match (self.node_sections, self.element_sections) {
            (0, _) => nodes,
            (_, 0) => elements,
            _ => return Ok(()),
        };
        let cause = "it is truncated, or was saved before the mesh was generated";
        Err(damaged(format!("the file has no {missing} section, and so no cells; {cause}")))
    }
}

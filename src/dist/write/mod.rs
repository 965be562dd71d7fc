//! Writing one MSH file from all ranks. The serial call is the case of one rank.
//!
//! The file has one order, whichever rank holds what: nodes ascend by tag, and elements go by dimension and then as
//! they were given. Each rank has one stretch of each of those lists, and writes it in its place.

mod blocks;
mod contents;
mod entities;
mod file;
mod limits;
mod links;
mod nodes;
mod views;

use super::{Communicator, Mesh};
use crate::Result;
use crate::io::gmsh::write::{Block, Entity, Section, Totals, names};
use crate::io::{GmshOptions, GmshVersion};
use contents::Contents;
use entities::Entities;
use file::JointFile;
use nodes::SortedNodes;
use std::path::Path;

impl crate::Mesh {
    /// Writes a Gmsh file with its tags, entities, groups, names, periodicity and fields. Returns warnings that name
    /// what the format cannot hold.
    ///
    /// The file appears whole or not at all. If it replaces another, which may be the one that was read, it is forced
    /// to disk first.
    ///
    /// ```
    /// use curvgrid::io::{self, GmshOptions, GmshVersion};
    ///
    /// let mesh = io::read("meshes/ball.msh")?;
    /// # let path = std::env::temp_dir().join(format!("curvgrid-write-{}.msh", std::process::id()));
    /// let warnings = mesh.write_gmsh(&path, &GmshOptions::new().version(GmshVersion::V2_2).ascii())?;
    /// assert!(warnings.is_empty());
    /// assert_eq!(io::read(&path)?.coordinates(), mesh.coordinates());
    /// # std::fs::remove_file(path)?;
    /// # Ok::<(), curvgrid::Error>(())
    /// ```
    ///
    /// # Errors
    /// If Gmsh has no type for an element, a tag is too large for the format, or the file cannot be written. An older
    /// file of that name then stays as it was.
    #[doc(alias = "save", alias = "write_msh")]
    pub fn write_gmsh(&self, path: impl AsRef<Path>, options: &GmshOptions) -> Result<Vec<String>> {
        write(&Communicator::serial(), &Contents::of_mesh(self), path.as_ref(), options)
    }
}

impl Mesh {
    /// As [`curvgrid::Mesh::write_gmsh`](crate::Mesh::write_gmsh), with the same bytes and, on all ranks, the same
    /// warnings. **Collective.**
    ///
    /// The ranks write their parts side by side, so all must see the same file system.
    ///
    /// # Errors
    /// As for that, and if the ranks' paths, options or fields differ.
    pub fn write_gmsh(&self, path: impl AsRef<Path>, options: &GmshOptions) -> Result<Vec<String>> {
        write(&self.comm, &Contents::of_share(&self.share), path.as_ref(), options)
    }
}

fn write(comm: &Communicator, contents: &Contents<'_>, path: &Path, options: &GmshOptions) -> Result<Vec<String>> {
    let fields: Vec<_> = contents.notes.fields.iter().map(|field| (&field.info.name, field.rows.len())).collect();
    comm.agree_on("the file's path, its options or the fields", (path, options, fields), Ok(()))?;
    let mut warnings = Vec::new();
    let links = super::links::gather(comm, &contents.notes.links);
    let mut entities = Entities::new(comm, contents, &links, &mut warnings);
    let element_blocks = contents.lists.each_ref().map(|list| entities.blocks(comm, &list.elements, contents.sets));
    let nodes = SortedNodes::new(comm, contents);
    let node_blocks = nodes.classify(comm, contents, &element_blocks, &mut entities.list);

    let node_totals = blocks::totals(comm, [(&node_blocks[..], &nodes.tags[..])], |_| 1);
    let lists = element_blocks.iter().zip(&contents.lists).map(|(blocks, list)| (&blocks[..], &list.elements.tags[..]));
    let copies = |entity: usize| if options.version == GmshVersion::V2_2 { entities.list[entity].copies() } else { 1 };
    let element_totals = blocks::totals(comm, lists, copies);
    let totals = [&node_totals, &element_totals];
    limits::check(comm, contents, &entities.list, totals, options).map_err(|error| error.in_file(path))?;
    warnings.extend(limits::warnings(comm, contents, totals));
    let names = names::of_groups(&contents.notes.names, &mut warnings);
    let links = links::by_nodes(links, &entities, &mut warnings);

    let mut file = JointFile::create(comm, path, options)?;
    file.once(&|encoder| encoder.preamble(&names, &entities.list));
    nodes.write(&mut file, &node_blocks, &entities.list, &node_totals);
    write_elements(&mut file, contents, &element_blocks, &entities.list, &element_totals);
    file.once(&|encoder| encoder.periodic(&links));
    views::write(&mut file, contents, &nodes, &mut warnings).map_err(|error| error.in_file(path))?;
    file.commit()?;
    Ok(comm.broadcast(warnings))
}

fn write_elements(
    file: &mut JointFile<'_>,
    contents: &Contents<'_>,
    blocks: &[Vec<Block>; 4],
    entities: &[Entity],
    totals: &Totals,
) {
    file.once(&|encoder| encoder.begin(Section::Elements, totals));
    for (list, blocks) in contents.lists.iter().zip(blocks) {
        file.in_turn(list.elements.len(), list.elements.nodes.len(), &|encoder, range| {
            encoder.elements(range, blocks, entities, &list.elements, list.node_tags);
        });
    }
    file.once(&|encoder| encoder.end(Section::Elements));
}

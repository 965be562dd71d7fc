//! Which sections make up each view.
//!
//! As in Gmsh, a section adds to the last view of its name, unless that has its step and partition already. It must also
//! have the same location and components. Else it starts a view, whose name gets a number, as in `u (2)`.

use super::extent::{Content, Extent};
use super::header::{self, Block};
use crate::grid::mesh::fields::DistinctNames;
use crate::grid::{FieldLocation, FieldStep};
use crate::io::gmsh::fields::damaged;
use crate::io::gmsh::format::Format;
use crate::io::gmsh::scanner::Scanner;
use crate::io::source::Source;
use crate::support::hash;
use crate::{Error, ErrorKind, Result};
use std::collections::{BTreeMap, BTreeSet};

/// Finding the line of a fault reads all before it, so a file of nothing but faults would cost the square of its size.
const MAX_FAULTS: usize = 100;

pub(super) struct Step {
    pub step: FieldStep,
    /// At least one, in the file's order.
    pub blocks: Vec<Block>,
}

pub(super) struct View {
    pub name: String,
    pub components: usize,
    pub location: FieldLocation,
    /// By number.
    pub steps: BTreeMap<usize, Step>,
    /// The first that shows without reading values.
    pub fault: Option<Error>,
}

/// The interpolation schemes by their name and the offset of what follows that.
pub(super) type Schemes<'a> = BTreeMap<(String, u64), &'a Extent>;

#[derive(Default)]
pub(super) struct Catalogue<'a> {
    pub views: Vec<View>,
    pub schemes: Schemes<'a>,
    /// Of what has no name.
    pub warnings: Vec<String>,
}

impl<'a> Catalogue<'a> {
    pub(super) fn new(extents: &'a [Extent], source: &Source<'_>) -> Result<Self> {
        let (mut catalogue, mut views, mut faults) = (Self::default(), Views::default(), 0);
        let mut scanner = Scanner::new(source, Format::default());
        for extent in extents {
            if faults == MAX_FAULTS {
                views.list.iter_mut().for_each(|view| _ = view.fault.get_or_insert_with(too_many_faults));
                break;
            }
            (scanner.at, scanner.format, scanner.binary) = (extent.bytes.start, extent.format, false);
            let Content::Values(location) = extent.content else {
                match header::string(&mut scanner, "the name of a scheme") {
                    Ok(name) => _ = catalogue.schemes.insert((name, scanner.at), extent),
                    Err(error) => {
                        catalogue.warnings.push(format!("an interpolation scheme is left out: {error}"));
                        faults += 1;
                    }
                }
                continue;
            };
            let mut name = None;
            let block = header::block(&mut scanner, location, extent.bytes.clone(), &mut name);
            let block = extent.missing_end(source).map_or(block, Err);
            faults += usize::from(block.is_err());
            match (name, block) {
                (_, Err(error)) if error.kind() == ErrorKind::Io => return Err(error),
                (name, Ok(block)) => views.add(name.unwrap_or_default(), block),
                (Some(name), Err(error)) => views.blame(name, location, error),
                (None, Err(error)) => catalogue.warnings.push(format!("a view is left out: {error}")),
            }
        }
        for view in &mut views.list {
            if view.steps.values().flat_map(|step| &step.blocks).all(|block| block.rows == 0) {
                view.fault.get_or_insert_with(|| damaged("it has no values"));
            }
        }
        Ok(Self { views: views.list, ..catalogue })
    }
}

fn too_many_faults() -> Error {
    damaged(format!("{MAX_FAULTS} sections of the views are damaged, and the rest are not looked at"))
}

/// The views so far.
#[derive(Default)]
struct Views {
    list: Vec<View>,
    /// The place of the last one with each name in the file and location.
    latest: hash::Map<(String, FieldLocation), usize>,
    /// The place of a view, a step and a partition.
    known_blocks: BTreeSet<(usize, usize, i64)>,
    names: DistinctNames,
}

impl Views {
    fn start(&mut self, name: String, location: FieldLocation, components: usize) -> usize {
        let (distinct, place) = (self.names.take(&name), self.list.len());
        self.list.push(View { name: distinct, components, location, steps: BTreeMap::new(), fault: None });
        self.latest.insert((name, location), place);
        place
    }

    fn add(&mut self, name: String, block: Block) {
        let (step, partition) = (block.step, block.partition);
        let takes_it = |&place: &usize| {
            let view = &self.list[place];
            (view.components == block.components || view.steps.is_empty())
                && !self.known_blocks.contains(&(place, step.number, partition))
        };
        let latest = self.latest.get(&(name.clone(), block.location)).copied().filter(takes_it);
        let place = latest.unwrap_or_else(|| self.start(name, block.location, block.components));
        self.known_blocks.insert((place, step.number, partition));
        self.list[place].steps.entry(step.number).or_insert(Step { step, blocks: vec![] }).blocks.push(block);
    }

    fn blame(&mut self, name: String, location: FieldLocation, error: Error) {
        let latest = self.latest.get(&(name.clone(), location)).copied();
        let place = latest.unwrap_or_else(|| self.start(name, location, 0));
        self.list[place].fault.get_or_insert(error);
    }
}

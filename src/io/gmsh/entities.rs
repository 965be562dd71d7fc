//! Physical groups: their names, and in version 4 the model entities that carry them.

use super::fields::{Fields, Records, Text};
use super::scanner::{Scanner, Version};
use crate::grid::mesh::Notes;
use crate::io::source::to_text;
use crate::support::hash;
use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub(super) struct Entity {
    pub groups: Vec<u32>,
    pub partition: u32,
}

#[derive(Default)]
pub(super) struct Entities {
    /// By dimension and tag.
    pub all: hash::Map<(usize, i64), Entity>,
    /// The tags of those that hold copies of other partitions' cells.
    pub ghosts: Vec<i64>,
}

/// A negative tag only asks for the reversed orientation.
#[inline]
pub(super) fn group(tag: i64) -> Result<u32> {
    let too_large = |_| Error::new(ErrorKind::Unsupported, format!("the tag {tag} of a group is beyond 32 bits"));
    u32::try_from(tag.unsigned_abs()).map_err(too_large)
}

impl Entities {
    pub(super) fn read(&mut self, scanner: &mut Scanner<'_>, partitioned: bool) -> Result<()> {
        if partitioned {
            scanner.size("the number of partitions")?;
            for _ in 0..scanner.size("the number of ghost entities")? {
                self.ghosts.push(scanner.int("a ghost entity")?);
                scanner.int("a partition")?;
            }
        }
        let counts = (0..4).map(|_| scanner.size("a number of entities")).collect::<Result<Vec<_>>>()?;
        for (dim, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = scanner.int("the tag of an entity")?;
                let (mut entity, mut parent_dim) = (Entity::default(), dim as i64);
                if partitioned {
                    parent_dim = scanner.int("the dimension of a parent")?;
                    scanner.int("the tag of a parent")?;
                    entity.partition =
                        scanner.ints("a partition")?.first().map_or(0, |&first| first.try_into().unwrap_or(0));
                }
                for _ in 0..if dim == 0 && scanner.format.version == Version::FourOne { 3 } else { 6 } {
                    scanner.float("a coordinate of an entity")?;
                }
                let groups = scanner.ints("a physical tag")?.into_iter().map(group).collect::<Result<_>>();
                // An interface between partitions lists the groups of the volume that it cuts, but is not in them.
                if parent_dim == dim as i64 {
                    entity.groups = groups.map_err(|error| scanner.placed(error))?;
                }
                if dim > 0 {
                    scanner.ints("a bounding entity")?;
                }
                self.all.insert((dim, tag), entity);
            }
        }
        Ok(())
    }
}

pub(super) fn names(scanner: &mut Scanner<'_>, notes: &mut Notes) -> Result<()> {
    scanner.binary = false;
    let (announced, mut count) = (scanner.size("the number of names")?, 0);
    while scanner.skip_space()? && scanner.peek(1)?[0] != b'$' {
        let line = scanner.expect_line("a name")?;
        let mut fields = Text::new(&line);
        let mut read = || {
            let first = fields.int("the dimension of a group")?;
            // Version 2.0 has no dimension: there a name holds for all of them.
            let (dims, tag) = if fields.next_record().is_some_and(|at| line[at] == b'"') {
                (0..=3, first)
            } else {
                (first..=first, fields.int("the tag of a group")?)
            };
            Ok((dims, group(tag)?, &line[fields.next_record().unwrap_or(line.len())..]))
        };
        let (dims, tag, name) = read().map_err(|error| scanner.placed(error))?;
        let name = name.strip_prefix(b"\"").map_or(name, |name| name.strip_suffix(b"\"").unwrap_or(name));
        for dim in dims.filter(|dim| (0..=3).contains(dim) && !name.is_empty()) {
            notes.names.insert((dim as usize, tag), to_text(name).into_owned());
        }
        count += 1;
    }
    notes.warnings.extend(super::sections::miscount("PhysicalNames", "names", announced, count));
    Ok(())
}

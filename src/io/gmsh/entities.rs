//! Physical groups: their names, and in version 4 the model entities that carry them.

use super::digits::is_space;
use super::fields::{Fields, Records, Text, Words, miscount};
use super::format::Version;
use super::scanner::{MAX_TOKEN, Scanner};
use crate::grid::mesh::Notes;
use crate::io::source::cut_to_text;
use crate::support::hash;
use crate::{Error, ErrorKind, Result};

#[derive(Default)]
pub(super) struct Entity {
    pub groups: Vec<u32>,
    pub partition: u32,
    /// The tag of the model's entity that this is, or is a partition's piece of. An interface of partitions has 0.
    elementary: i32,
}

#[derive(Default)]
pub(super) struct Entities {
    /// By dimension and tag.
    pub all: hash::Map<(usize, i64), Entity>,
    /// The tags of those that hold copies of other partitions' cells.
    pub ghosts: Vec<i64>,
    /// The number of partitions of the whole mesh, if the file gives it.
    pub partitions: Option<u64>,
}

/// A negative tag only asks for the reversed orientation.
#[inline]
pub(super) fn group(tag: i64) -> Result<u32> {
    let too_large = |_| Error::new(ErrorKind::Unsupported, format!("the tag {tag} of a group is beyond 32 bits"));
    u32::try_from(tag.unsigned_abs()).map_err(too_large)
}

/// An entity's tag as elements keep it. Nothing depends on it, so one beyond Gmsh's 32 bits only counts as none.
#[inline]
pub(super) fn elementary(tag: i64) -> i32 {
    tag.try_into().unwrap_or(0)
}

impl Entities {
    /// The model's entity for the elements of a block. The ghosts of other partitions have none.
    pub(super) fn elementary(&self, (dim, tag): (usize, i64)) -> i32 {
        match self.all.get(&(dim, tag)) {
            Some(entity) => entity.elementary,
            None if self.ghosts.contains(&tag) => 0,
            None => elementary(tag),
        }
    }

    pub(super) fn read(&mut self, scanner: &mut Scanner<'_>, partitioned: bool) -> Result<()> {
        if partitioned {
            self.partitions = Some(scanner.size("the number of partitions")?);
            for _ in 0..scanner.size("the number of ghost entities")? {
                self.ghosts.push(scanner.int("a ghost entity")?);
                scanner.int("a partition")?;
            }
        }
        let counts = (0..4).map(|_| scanner.size("a number of entities")).collect::<Result<Vec<_>>>()?;
        for (dim, count) in counts.into_iter().enumerate() {
            for _ in 0..count {
                let tag = scanner.int("the tag of an entity")?;
                let (mut entity, mut parent) = (Entity::default(), (dim as i64, tag));
                if partitioned {
                    parent = (scanner.int("the dimension of a parent")?, scanner.int("the tag of a parent")?);
                    entity.partition =
                        scanner.ints("a partition")?.first().map_or(0, |&first| first.try_into().unwrap_or(0));
                }
                for _ in 0..if dim == 0 && scanner.format.version == Version::FourOne { 3 } else { 6 } {
                    scanner.float("a coordinate of an entity")?;
                }
                let groups = scanner.ints("a physical tag")?.into_iter().map(group).collect::<Result<_>>();
                // An interface between partitions lists the groups of the volume that it cuts, but is not in them.
                let (parent_dim, parent_tag) = parent;
                if parent_dim == dim as i64 {
                    entity.elementary = elementary(parent_tag);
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
        let first = scanner.int_before_quote("the dimension of a group")?;
        // Version 2.0 has no dimension: there a name holds for all of them.
        let (dims, tag) = if is_at_quote(scanner)? {
            (0..=3, first)
        } else {
            (first..=first, scanner.int_before_quote("the tag of a group")?)
        };
        let tag = group(tag).map_err(|error| scanner.placed(error))?;
        let name = name(scanner)?;
        for dim in dims.filter(|dim| (0..=3).contains(dim) && !name.is_empty()) {
            notes.names.insert((dim as usize, tag), name.clone());
        }
        count += 1;
    }
    notes.warnings.extend(miscount("PhysicalNames", "names", announced, count));
    Ok(())
}

/// Whether the next field starts with a quote. The cursor stays.
fn is_at_quote(scanner: &mut Scanner<'_>) -> Result<bool> {
    let start = scanner.at;
    let found = scanner.accept(b"\"")?;
    scanner.at = start;
    Ok(found)
}

/// A name in quotes, or else the rest of the line. Words after the quotes are dropped, unless they are the next group.
fn name(scanner: &mut Scanner<'_>) -> Result<String> {
    if !is_at_quote(scanner)? && Text::new(scanner.peek(MAX_TOKEN)?).token().is_empty() {
        return Ok(String::new());
    }
    scanner.skip_space()?;
    let start = scanner.at;
    let line = scanner.expect_line("a name")?;
    let Some(quoted) = line.strip_prefix(b"\"") else { return Ok(cut_to_text(&line).into_owned()) };
    let Some(length) = closing_quote(quoted) else { return Ok(cut_to_text(quoted).into_owned()) };
    let (name, rest) = (&quoted[..length], &quoted[length + 1..]);
    if !rest.is_empty() {
        // Quotes are counted, as a wide encoding has other offsets than the decoded line.
        let next_line = std::mem::replace(&mut scanner.at, start);
        for _ in 0..2 + memchr::memchr_iter(b'"', name).count() {
            scanner.seek(|bytes| memchr::memchr(b'"', bytes))?;
            scanner.at += 1;
        }
        if !starts_next_record(scanner.peek(MAX_TOKEN)?) {
            scanner.at = next_line;
        }
    }
    Ok(cut_to_text(name).into_owned())
}

/// A name may hold quotes itself. It ends at the first one before a space that leaves the others in pairs, or else at
/// the last one.
fn closing_quote(text: &[u8]) -> Option<usize> {
    let quotes: Vec<usize> = memchr::memchr_iter(b'"', text).collect();
    let in_pairs = quotes.iter().step_by(2).filter(|_| quotes.len() % 2 == 1);
    in_pairs.copied().find(|&at| text.get(at + 1).is_none_or(|&next| is_space(next))).or(quotes.last().copied())
}

/// Whether the text after a name is the section's end, or one or two integers and a quote.
fn starts_next_record(text: &[u8]) -> bool {
    let mut fields = Words(Text::new(text));
    let is_at =
        |fields: &mut Words<'_>, word: &[u8]| fields.next_record().is_some_and(|at| text[at..].starts_with(word));
    if is_at(&mut fields, b"$End") {
        return true;
    }
    fields.int("a number").is_ok()
        && (is_at(&mut fields, b"\"") || fields.int("a number").is_ok() && is_at(&mut fields, b"\""))
}

//! Blocks of like records, which may run on from one rank to the next.

use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::mesh::Kind;
use crate::io::gmsh::write::{Block, Totals};
use std::ops::Range;

/// Cuts a range where the key changes.
pub(super) fn runs<Key: PartialEq>(
    mut rest: Range<usize>,
    key: impl Fn(usize) -> Key,
) -> impl Iterator<Item = (Key, Range<usize>)> {
    std::iter::from_fn(move || {
        let first = key(rest.clone().next()?);
        let end = rest.clone().find(|&item| key(item) != first).unwrap_or(rest.end);
        Some((first, std::mem::replace(&mut rest.start, end)..end))
    })
}

/// What the other ranks need to know of one rank's blocks. A block's key is its entity and kind.
struct Outline {
    first_key: (usize, Kind),
    first_length: u64,
    count: usize,
    last_key: (usize, Kind),
}

wire_fields! {
    Outline { first_key, first_length, count, last_key }
    Totals { blocks, records, least_tag, greatest_tag }
}

/// From this rank's runs, each with its entity and kind. Neighbouring ones must differ in those. **Collective.**
pub(super) fn join(comm: &Communicator, runs: impl Iterator<Item = (usize, Kind, Range<usize>)>) -> Vec<Block> {
    let whole = |(entity, kind, items): (_, _, Range<usize>)| Block {
        entity,
        kind,
        announces: Some(items.len() as u64),
        items,
    };
    let mut blocks: Vec<Block> = runs.map(whole).collect();
    let key = |block: &Block| (block.entity, block.kind);
    let outline = |(first, last): (&Block, &Block)| Outline {
        first_key: key(first),
        first_length: first.items.len() as u64,
        count: blocks.len(),
        last_key: key(last),
    };
    let outlines = comm.all_gather_one(blocks.first().zip(blocks.last()).map(outline));
    // The rank on which a block starts announces its whole length.
    if let Some(last) = blocks.last_mut() {
        for &Outline { first_key, first_length, count, .. } in outlines[comm.rank() + 1..].iter().flatten() {
            if first_key == key(last) {
                last.announces = last.announces.map(|length| length + first_length);
            }
            if first_key != key(last) || count > 1 {
                break;
            }
        }
    }
    let key_before = outlines[..comm.rank()].iter().flatten().next_back().map(|outline| outline.last_key);
    if let Some(first) = blocks.first_mut().filter(|first| Some(key(first)) == key_before) {
        first.announces = None;
    }
    blocks
}

/// The number of blocks that start on this rank.
pub(super) fn started(blocks: &[Block]) -> u64 {
    blocks.iter().filter(|block| block.announces.is_some()).count() as u64
}

/// The totals of some lists, each with its blocks and tags. An item has `copies(entity)` records. **Collective.**
pub(super) fn totals<'a>(
    comm: &Communicator,
    lists: impl IntoIterator<Item = (&'a [Block], &'a [u64])>,
    copies: impl Fn(usize) -> u64,
) -> Totals {
    let (mut count, mut records, mut least, mut greatest) = (0, 0, u64::MAX, 0);
    for (blocks, tags) in lists {
        count += started(blocks);
        records += blocks.iter().map(|block| block.items.len() as u64 * copies(block.entity)).sum::<u64>();
        tags.iter().for_each(|&tag| (least, greatest) = (least.min(tag), greatest.max(tag)));
    }
    let own = Totals { blocks: count, records, least_tag: least, greatest_tag: greatest };
    comm.all_reduce(own, |all, more| {
        all.blocks += more.blocks;
        all.records += more.records;
        all.least_tag = all.least_tag.min(more.least_tag);
        all.greatest_tag = all.greatest_tag.max(more.greatest_tag);
    })
}

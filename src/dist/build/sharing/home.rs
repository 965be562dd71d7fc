//! At the home of some corners: numbering the entities at them, and answering each query.
//!
//! The homes' ranges of tags ascend with the ranks. So an entity's global index is the number of entities at lower
//! homes, plus that at lower corners here, plus its place among those of its own corner.

use super::format::{Answer, Counts, QUERY_WORDS, Query, Sharer};
use crate::dist::Communicator;
use crate::dist::comm::{Message, SendBuffers};

/// One rank's message about one corner.
struct CornerMessage<'a> {
    tag: u64,
    rank: u32,
    /// As in [`Counts`].
    entities: u32,
    queries: &'a [Query],
}

/// Writes the [message](super::format) back to each rank. **Collective.**
pub(super) fn answer(comm: &Communicator, received: Vec<Message>) -> SendBuffers {
    let mut buffers = SendBuffers::new(comm);
    // This keeps a place for the first global index, which is known only at the end.
    received.iter().for_each(|message| buffers.push(message.source, &0_u64));
    let (mut offset, mut queries) = (0, Vec::new());
    for of_corner in by_corner(&received).chunk_by(|a, b| a.tag == b.tag) {
        of_corner.iter().for_each(|message| buffers.push(message.rank as usize, &offset));
        offset += u64::from(answer_corner(of_corner, &mut queries, &mut buffers));
    }
    let first = comm.sum_before(offset);
    received.iter().for_each(|message| buffers.words(message.source)[0] = first);
    buffers
}

/// Ascending by tag, and then by rank.
fn by_corner(received: &[Message]) -> Vec<CornerMessage<'_>> {
    let mut messages = Vec::new();
    for Message { source, words } in received {
        let mut words = &words[..];
        while let &[tag, counts, ref rest @ ..] = words {
            let Counts { entities, queries } = bytemuck::cast(counts);
            let (queries, rest) = rest.split_at(queries as usize * QUERY_WORDS);
            messages.push(CornerMessage {
                tag,
                rank: *source as u32,
                entities,
                queries: bytemuck::cast_slice(queries),
            });
            words = rest;
        }
    }
    messages.sort_by_key(|message| message.tag);
    messages
}

/// Answers all ranks' queries at one corner, and returns the number of its entities. `queries` is scratch space.
#[inline]
fn answer_corner<'a>(
    messages: &[CornerMessage<'a>],
    queries: &mut Vec<(&'a Query, u32)>,
    buffers: &mut SendBuffers,
) -> u32 {
    queries.clear();
    for message in messages {
        queries.extend(message.queries.iter().map(|query| (query, message.rank)));
    }
    queries.sort_by_key(|(query, _)| query.other_corners);
    let surrounding = messages.iter().find(|message| message.entities != Counts::UNKNOWN);
    let mut count = 0;
    for of_entity in queries.chunk_by(|(a, _), (b, _)| a.other_corners == b.other_corners) {
        answer_entity(of_entity, surrounding.map(|message| message.rank), count, buffers);
        count += 1;
    }
    surrounding.map_or(count, |message| message.entities)
}

/// Each query comes with its rank. The rank that surrounds the corner gives the entity's place and geometry. Without
/// one, all entities were asked about, so the place is the number of the `earlier` ones.
#[inline]
fn answer_entity(queries: &[(&Query, u32)], surrounding: Option<u32>, earlier: u32, buffers: &mut SendBuffers) {
    let precedence =
        |(query, rank): &&(&Query, u32)| (surrounding.is_some_and(|other| other != *rank), query.place_or_precedence);
    let &(best, best_rank) = queries.iter().min_by_key(precedence).expect("a rank has asked");
    let answer = Answer {
        place: if surrounding.is_some() { best.place_or_precedence as u32 } else { earlier },
        sharers: queries.len() as u32 - 1,
        geometry_from: best_rank,
        cells: queries.iter().fold(0, |sum: u8, (query, _)| sum.saturating_add(query.own_cells)),
        on_boundary: queries.iter().fold(0, |any, (query, _)| any | query.on_boundary),
        padding: [0; 2],
    };
    let all = queries.iter().map(|&(query, rank)| Sharer { rank, in_own_cell: query.own_cells > 0 });
    for &(query, rank) in queries {
        let geometry_from = if query.geometry == best.geometry { rank } else { best_rank };
        let sharers = all.clone().filter(|sharer| sharer.rank != rank);
        Answer { geometry_from, ..answer }.put(sharers, buffers.words(rank as usize));
    }
}

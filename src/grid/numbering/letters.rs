//! What cells write to their corners, and how they read the answers.
//!
//! A cell writes to each of its corners but the highest, and names its corners above that one. They span the cell's
//! edges and faces that belong to the addressee. The answer overwrites the letter: the number of each edge and then
//! of each face, counted from the first of the block. After a facet's number comes the next slot on that facet.

use crate::support::simd::prefetch;
use crate::support::threads;
use std::array::from_fn;
use std::ops::Range;

/// The words of a letter and its answer, by the number of higher corners.
#[inline(always)]
pub(super) const fn length(higher: usize) -> usize {
    0x9430 >> (4 * higher) & 15
}

/// The faces of a letter, as pairs of its higher corners, and how many of those it has.
pub(super) const FACES: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];
pub(super) const FACE_COUNTS: [usize; 4] = [0, 0, 1, 3];

/// The letters to so many corners fit in the second-level cache.
const MIN_BLOCK: usize = 256;
const MAX_BLOCKS: usize = 2048;

pub(super) const fn edge_count(corners: usize) -> usize {
    corners * (corners - 1) / 2
}

/// The place in an answer of the edge to a higher corner, for cells with so many corners.
pub(super) const fn edge_word(corners: usize, to: usize) -> usize {
    if corners == 3 { 2 * to } else { to }
}

/// The place in an answer of one of the [`FACES`].
pub(super) const fn face_word(higher: usize, face: usize) -> usize {
    higher + 2 * face
}

/// The corners in blocks of a power of two.
#[derive(Clone, Copy)]
pub(super) struct Blocks {
    corners: usize,
    shift: u32,
}

impl Blocks {
    pub(super) fn new(corners: usize) -> Self {
        Self { corners, shift: corners.div_ceil(MAX_BLOCKS).max(MIN_BLOCK).next_power_of_two().ilog2() }
    }

    pub(super) fn all(self) -> impl Iterator<Item = Range<usize>> {
        threads::ranges(self.corners, 1 << self.shift)
    }

    #[inline(always)]
    fn of(self, corner: u32) -> usize {
        (corner >> self.shift) as usize
    }

    /// Where in `words` a cell's letters are. Each block's cursor moves on, and what follows it is asked for.
    #[inline(always)]
    fn advance<const N: usize>(self, cursors: &mut [usize], ascending: [u32; N], words: &[u32]) -> [usize; 3] {
        let mut places = [0; 3];
        for at in 0..N - 1 {
            let cursor = &mut cursors[self.of(ascending[at])];
            places[at] = std::mem::replace(cursor, *cursor + length(N - 1 - at));
            prefetch(words.as_ptr().wrapping_add(places[at] + 24));
        }
        places
    }
}

/// The second word of a letter, after the cell and before the higher corners. From the lowest bit: the local numbers of
/// the addressee and of the higher corners in two bits each, how many those are, and the addressee's place in its block.
#[derive(Clone, Copy)]
pub(super) struct Head(pub u32);

impl Head {
    #[inline(always)]
    pub(super) fn addressee(self) -> usize {
        (self.0 >> 10) as usize
    }

    #[inline(always)]
    pub(super) fn higher(self) -> usize {
        (self.0 >> 8 & 3) as usize
    }

    /// The cell's own number of the edge to a higher corner.
    #[inline(always)]
    pub(super) fn edge(self, to: usize) -> usize {
        const BETWEEN: [[u8; 4]; 4] = [[0, 0, 1, 3], [0, 0, 2, 4], [1, 2, 0, 5], [3, 4, 5, 0]];
        BETWEEN[self.local(0)][self.local(to + 1)].into()
    }

    /// The cell's own number of the face with two higher corners.
    #[inline(always)]
    pub(super) fn face(self, [a, b]: [usize; 2]) -> usize {
        (self.local(0) + self.local(a + 1) + self.local(b + 1) + 1) % 4
    }

    #[inline(always)]
    fn local(self, at: usize) -> usize {
        (self.0 >> (2 * at) & 3) as usize
    }
}

/// A cell's corners, ascending, and their local numbers as in a [`Head`].
#[inline(always)]
fn ascending<const N: usize>(cell: &[u32; N]) -> ([u32; N], u32) {
    // The limit on the number of nodes leaves two bits free.
    let mut marked: [u32; N] = std::array::from_fn(|local| cell[local] << 2 | local as u32);
    for [a, b] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
        if b < N {
            (marked[a], marked[b]) = (marked[a].min(marked[b]), marked[a].max(marked[b]));
        }
    }
    (std::array::from_fn(|at| marked[at] >> 2), (0..N).fold(0, |locals, at| locals | (marked[at] & 3) << (2 * at)))
}

/// The slots of a chunk of cells.
pub(super) struct Slots<'a> {
    pub edges: &'a mut [u32],
    pub faces: &'a mut [u32],
    pub next_side: &'a mut [u32],
}

/// The letters of a chunk of cells, as one stack for each block, ascending by cell.
pub(super) struct Bag {
    words: Vec<u32>,
    /// Of each stack, and then the end.
    starts: Vec<usize>,
}

impl Bag {
    pub(super) fn write<const N: usize>(cells: &[[u32; N]], first: usize, blocks: Blocks) -> Self {
        let mut starts = vec![0; blocks.all().count() + 1];
        for cell in cells {
            let corners = ascending(cell).0;
            (0..N - 1).for_each(|at| starts[blocks.of(corners[at]) + 1] += length(N - 1 - at));
        }
        (1..starts.len()).for_each(|block| starts[block] += starts[block - 1]);
        let (mut words, mut cursors) = (vec![0; starts[starts.len() - 1]], starts.clone());
        for (number, cell) in (first as u32..).zip(cells) {
            let (corners, locals) = ascending(cell);
            let places = blocks.advance(&mut cursors, corners, &words);
            for at in 0..N - 1 {
                let higher = N - 1 - at;
                let (letter, place) = (&mut words[places[at]..][..2 + higher], corners[at] & ((1 << blocks.shift) - 1));
                (letter[0], letter[1]) = (number, place << 10 | (higher as u32) << 8 | locals >> (2 * at));
                (0..higher).for_each(|above| letter[2 + above] = corners[at + 1 + above]);
            }
        }
        Self { words, starts }
    }

    pub(super) fn stacks(&mut self) -> impl Iterator<Item = &mut [u32]> {
        let mut rest = &mut self.words[..];
        self.starts.windows(2).map(move |ends| rest.split_off_mut(..ends[1] - ends[0]).unwrap_or_default())
    }

    /// `bases` are the first edge and the first face of each block.
    pub(super) fn read<const N: usize>(self, cells: &[[u32; N]], blocks: Blocks, bases: &[[u32; 2]], slots: Slots<'_>) {
        let (Self { words, starts: mut cursors }, Slots { edges, faces, next_side }) = (self, slots);
        let sources: Vec<[u8; 10]> = (0..1 << (2 * N)).map(sources::<N>).collect();
        for (number, cell) in cells.iter().enumerate() {
            let (corners, locals) = ascending(cell);
            let (places, mut all, mut filled) = (blocks.advance(&mut cursors, corners, &words), [0; 32], 0);
            for at in 0..N - 1 {
                let (higher, [first_edge, first_face]) = (N - 1 - at, bases[blocks.of(corners[at])]);
                let (edges, facet_base) = if N == 4 { (higher, first_face) } else { (0, first_edge) };
                for (word, answer) in words[places[at]..][..length(higher)].iter().enumerate() {
                    let base = if word < edges { first_edge } else { facet_base * u32::from((word - edges) % 2 == 0) };
                    all[filled + word] = answer.wrapping_add(base);
                }
                filled += length(higher);
            }
            let sources = &sources[locals as usize];
            let word = |entity: usize, after: usize| all[usize::from(sources[entity]) % 16 + after];
            let facets = if N == 4 { 6 } else { 0 };
            let (own_edges, own_faces): ([u32; 6], [u32; 4]) =
                (from_fn(|at| word(at, 0)), from_fn(|at| word(6 + at, 0)));
            let next: [u32; N] = from_fn(|at| word(facets + at, 1));
            edges[number * edge_count(N)..][..edge_count(N)].copy_from_slice(&own_edges[..edge_count(N)]);
            next_side[number * N..][..N].copy_from_slice(&next);
            if N == 4 {
                faces[4 * number..][..4].copy_from_slice(&own_faces);
            }
        }
    }
}

/// Where in its answers, joined, a cell with this order of corners finds each of six edges and then of four faces.
fn sources<const N: usize>(locals: u32) -> [u8; 10] {
    let (mut sources, mut start) = ([0; 10], 0);
    for (higher, head) in (0..N - 1).map(|at| (N - 1 - at, Head(locals >> (2 * at)))) {
        (0..higher).for_each(|to| sources[head.edge(to)] = (start + edge_word(N, to)) as u8);
        (0..FACE_COUNTS[higher])
            .for_each(|face| sources[6 + head.face(FACES[face])] = (start + face_word(higher, face)) as u8);
        start += length(higher);
    }
    sources
}

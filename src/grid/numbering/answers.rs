//! A block of corners numbers its edges and faces, and answers the cells' letters.

use super::distinct::{Distinct, Mention};
use super::letters::{FACE_COUNTS, FACES, Head, edge_count, edge_word, face_word, length};

/// The entities of one dimension in a block, counted from its first.
#[derive(Default)]
pub(super) struct Found {
    /// The first entity of each corner.
    pub firsts: Vec<u32>,
    /// The first slot of each entity.
    pub parents: Vec<u32>,
}

/// The scratch space of one thread.
#[derive(Default)]
pub(super) struct Desk {
    words: Vec<u32>,
    /// Corner after corner, and for each in descending order: four times a letter's start, plus its number of corners.
    letters: Vec<usize>,
    mentions: [Vec<Mention>; 2],
    distinct: Distinct,
}

fn starts(words: &[u32]) -> impl Iterator<Item = (usize, Head)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let (start, head) = (next, Head(*words.get(next + 1)?));
        next += length(head.higher());
        Some((start, head))
    })
}

impl Desk {
    /// Returns the edges and the faces of cells with `N` corners.
    pub(super) fn answer<const N: usize>(&mut self, corners: usize, stacks: Vec<&mut [u32]>) -> [Found; 2] {
        let Self { words, letters, mentions: [edges, faces], distinct } = self;
        words.clear();
        stacks.iter().for_each(|stack| words.extend_from_slice(stack));
        let mut bounds = vec![0; corners + 1];
        starts(words).for_each(|(_, head)| bounds[head.addressee()] += 1);
        (1..=corners).for_each(|corner| bounds[corner] += bounds[corner - 1]);
        letters.resize(bounds[corners], 0);
        for (start, head) in starts(words) {
            bounds[head.addressee()] -= 1;
            letters[bounds[head.addressee()]] = 4 * start + head.higher();
        }
        // Every letter is read as if it were of the longest kind, which spares a branch that could not be predicted.
        words.extend([0; 2]);

        let mut found = <[Found; 2]>::default();
        for letters in bounds.windows(2).map(|ends| &letters[ends[0]..ends[1]]) {
            for mentions in [&mut *edges, &mut *faces] {
                mentions.resize(mentions.len().max(3 * letters.len()), Mention::default());
            }
            let (mut edge_total, mut face_total) = (0, 0);
            for (start, higher) in letters.iter().map(|letter| (letter / 4, letter % 4)) {
                let [cell, head, above @ ..]: [u32; 5] = *words[start..].first_chunk().expect("the words are padded");
                let head = Head(head);
                for (to, mention) in edges[edge_total..][..N - 1].iter_mut().enumerate() {
                    let slot = cell * edge_count(N) as u32 + head.edge(to) as u32;
                    *mention = Mention { key: above[to].into(), slot, word: start + edge_word(N, to) };
                }
                edge_total += higher;
                if N == 4 {
                    for (face, mention) in faces[face_total..][..3].iter_mut().enumerate() {
                        let key = u64::from(above[FACES[face][0]]) << 32 | u64::from(above[FACES[face][1]]);
                        let slot = 4 * cell + head.face(FACES[face]) as u32;
                        *mention = Mention { key, slot, word: start + face_word(higher, face) };
                    }
                    face_total += FACE_COUNTS[higher];
                }
            }
            found[..N - 2].iter_mut().for_each(|found| found.firsts.push(found.parents.len() as u32));
            if N == 4 {
                distinct.number::<false>(&mut edges[..edge_total], &mut found[0].parents, words);
                distinct.number::<true>(&mut faces[..face_total], &mut found[1].parents, words);
            } else {
                distinct.number::<true>(&mut edges[..edge_total], &mut found[0].parents, words);
            }
        }
        let mut answers = &words[..];
        for stack in stacks {
            stack.copy_from_slice(answers.split_off(..stack.len()).unwrap_or_default());
        }
        found
    }
}

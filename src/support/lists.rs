//! Numbered lists in one array, filled by a counting sort.

use super::simd::prefetch;

/// The processor cannot follow hundreds of lists at once, so each asks for the memory this many bytes on.
const AHEAD: usize = 128;

#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    items: Vec<T>,
    /// Of each list, and then the end of the last.
    starts: Vec<usize>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { items: vec![], starts: vec![0] }
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Adds a list of this length, to be filled.
    pub(crate) fn push(&mut self, length: usize) -> &mut [T] {
        let start = self.items.len();
        self.items.resize(start + length, T::default());
        self.starts.push(start + length);
        &mut self.items[start..]
    }
}

impl<T: Copy> Lists<T> {
    /// Puts each item into the list with its number, which is below `count`. Each list keeps its items' order.
    #[inline]
    pub(crate) fn new(count: usize, numbered: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        numbered.clone().for_each(|(list, _)| starts[list + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        let Some((_, filler)) = numbered.clone().next() else { return Self { items: vec![], starts } };
        let (mut items, mut next) = (vec![filler; starts[count]], starts.clone());
        numbered.for_each(|(list, item)| {
            prefetch(items.as_ptr().wrapping_add(next[list]).wrapping_byte_add(AHEAD));
            items[next[list]] = item;
            next[list] += 1;
        });
        Self { items, starts }
    }

    /// The number of lists.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &[T]> {
        self.starts.windows(2).map(|ends| &self.items[ends[0]..ends[1]])
    }

    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        let mut rest = &mut self.items[..];
        self.starts
            .windows(2)
            .map(move |ends| rest.split_off_mut(..ends[1] - ends[0]).expect("the lists fill the array"))
    }
}

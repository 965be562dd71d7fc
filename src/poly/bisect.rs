//! Halving a Bernstein net across an edge of its simplex, by de Casteljau's algorithm on each line along that edge.

use crate::reference::multi_index as mi;
use crate::reference::shape::subentities;
use crate::support::cache::Cache;

pub(crate) struct Bisector {
    dim: usize,
    degree: usize,
    /// For each edge, the positions on each of its lines, from the edge's first corner to its second.
    lines: Vec<Vec<Vec<u32>>>,
}

impl Bisector {
    pub(crate) fn get(dim: usize, degree: usize) -> &'static Self {
        static CACHE: Cache<(usize, usize), Bisector> = Cache::new();
        CACHE.get((dim, degree), || {
            let along = |edge: &&[usize]| {
                let starts = mi::all(dim, degree).map(|index| mi::barycentric(degree, index));
                let line = |start: [usize; 4]| {
                    let step = |steps| {
                        let mut weights = start;
                        (weights[edge[0]], weights[edge[1]]) = (start[edge[0]] - steps, steps);
                        mi::position(degree, [weights[1], weights[2], weights[3]]) as u32
                    };
                    (0..=start[edge[0]]).map(step).collect()
                };
                starts.filter(|start| start[edge[1]] == 0 && start[edge[0]] > 0).map(line).collect()
            };
            Self { dim, degree, lines: subentities(dim, 1).iter().map(along).collect() }
        })
    }

    /// The coefficient at a corner, which is the polynomial's value there.
    #[inline]
    pub(crate) fn corner<'a, C>(&self, net: &'a [C], corner: usize) -> &'a C {
        debug_assert!(corner <= self.dim);
        &net[mi::corner(self.degree, corner)]
    }

    /// Returns the half at the edge's first corner, and turns `net` into the half at its second. In each half the
    /// midpoint takes the place of the other corner.
    #[inline]
    pub(crate) fn halve<C: Clone>(&self, net: &mut [C], edge: usize, midpoint: impl Fn(&C, &C) -> C) -> Vec<C> {
        let mut first = net.to_vec();
        let mut work = Vec::with_capacity(self.degree + 1);
        for line in &self.lines[edge] {
            work.clear();
            work.extend(line.iter().map(|&at| net[at as usize].clone()));
            for level in 1..line.len() {
                for at in 0..line.len() - level {
                    work[at] = midpoint(&work[at], &work[at + 1]);
                }
                first[line[level] as usize] = work[0].clone();
            }
            line.iter().zip(work.drain(..)).for_each(|(&at, value)| net[at as usize] = value);
        }
        first
    }
}

//! Halving a polynomial in Bernstein form, given as its *net*: the list of its coefficients.
//!
//! A *cut* halves one edge of one factor of the domain, and so a whole family of the domain's parallel edges. Each half
//! has the domain's shape again. Its net comes from de Casteljau's algorithm on each line of coefficients along the
//! cut.

use super::Space;
use crate::support::cache::Cache;

/// The cuts of one space: one for each family of parallel edges of its domain.
pub(crate) struct Bisector {
    space: Space,
    /// The position in the net of each corner of the domain.
    corners: Vec<usize>,
    cuts: Vec<Cut>,
}

pub(crate) struct Cut {
    /// The number of the factor whose edge it halves.
    factor: usize,
    /// The edges that it halves, as their first and second corner.
    pub edges: Vec<[usize; 2]>,
    /// The positions on each line of the net, from the first corner's side to the second's.
    lines: Vec<Vec<usize>>,
}

impl Bisector {
    pub(crate) fn get(space: Space) -> &'static Self {
        static CACHE: Cache<Space, Bisector> = Cache::new();
        CACHE.get(space, || {
            let domain = space.domain();
            let cut = |edges: Vec<[usize; 2]>| {
                let step = domain.step(edges[0][0], edges[0][1]);
                let factor = domain.factors().iter().position(|axes| axes.clone().any(|axis| step[axis] != 0));
                Cut { factor: factor.expect("an edge has a direction"), lines: space.lines(edges[0]).collect(), edges }
            };
            Self {
                space,
                corners: (0..domain.corner_count()).map(|corner| space.corner(corner)).collect(),
                cuts: domain.parallel_edges().into_iter().map(cut).collect(),
            }
        })
    }

    /// The coefficient at each corner, which is the polynomial's value there.
    #[inline]
    pub(crate) fn corner_values<'a, C>(&'a self, net: &'a [C]) -> impl Iterator<Item = &'a C> {
        self.corners.iter().map(|&position| &net[position])
    }

    /// The most rounds of midpoints that a cut takes.
    pub(crate) fn degree(&self) -> usize {
        self.space.highest_degree()
    }

    /// The factor in which two neighbouring coefficients are furthest apart. `None` if there is no choice.
    pub(crate) fn steepest_factor<C>(&self, net: &[C], distance: impl Fn(&C, &C) -> f64) -> Option<usize> {
        if self.space.domain().is_simplex() {
            return None;
        }
        let steepness = |cut: &Cut| {
            let neighbours = cut.lines.iter().flat_map(|line| line.windows(2));
            neighbours.map(|pair| distance(&net[pair[0]], &net[pair[1]])).fold(0.0, f64::max)
        };
        greatest(self.cuts.iter(), steepness).map(|cut| cut.factor)
    }

    /// The cut through the longest edge of one factor, or of any, by some measure of the edge between two corners. A
    /// point has none.
    pub(crate) fn across_longest_edge(
        &self,
        factor: Option<usize>,
        length: impl Fn(usize, usize) -> f64,
    ) -> Option<&Cut> {
        let cuts = self.cuts.iter().filter(|cut| factor.is_none_or(|factor| cut.factor == factor));
        greatest(cuts, |cut| length(cut.edges[0][0], cut.edges[0][1]))
    }
}

/// The last cut with the greatest measure.
fn greatest<'a>(cuts: impl Iterator<Item = &'a Cut>, measure: impl Fn(&Cut) -> f64) -> Option<&'a Cut> {
    cuts.map(|cut| (measure(cut), cut)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, cut)| cut)
}

impl Cut {
    /// Returns the net of the half that has the first corner of each cut edge, and turns `net` into that of the other.
    #[inline]
    pub(crate) fn halve<C: Clone>(&self, net: &mut [C], midpoint: impl Fn(&C, &C) -> C) -> Vec<C> {
        let mut first = net.to_vec();
        let mut work = Vec::new();
        for line in &self.lines {
            work.extend(line.iter().map(|&at| net[at].clone()));
            for level in 1..line.len() {
                for at in 0..line.len() - level {
                    work[at] = midpoint(&work[at], &work[at + 1]);
                }
                first[line[level]] = work[0].clone();
            }
            line.iter().zip(work.drain(..)).for_each(|(&at, value)| net[at] = value);
        }
        first
    }

    /// Turns two copies of a piece's corners into the corners of its halves, in the same order.
    pub(crate) fn halve_corners<P: Clone>(&self, first: &mut [P], second: &mut [P], midpoint: impl Fn(&P, &P) -> P) {
        for &[from, to] in &self.edges {
            let middle = midpoint(&first[from], &first[to]);
            (first[to], second[from]) = (middle.clone(), middle);
        }
    }
}

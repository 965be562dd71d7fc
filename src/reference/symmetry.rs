//! The symmetries of a reference cell: the affine maps that take it onto itself.
//!
//! Such a map is fixed by where it takes corner 0 and the corner on each axis. So we try all choices of those images,
//! and keep those that permute the corners.

use super::shape::Shape;
use crate::support::cache::Cache;

impl Shape {
    /// One reflection among the [symmetries](Self::symmetries): it exchanges the first two axes, or the ends of a line.
    pub(crate) fn mirror(self) -> &'static [usize] {
        let all: &[usize] = match self {
            Self::Point => &[0],
            Self::Line => &[1, 0],
            Self::Triangle | Self::Prism => &[0, 2, 1, 3, 5, 4],
            Self::Tetrahedron | Self::Quadrilateral | Self::Pyramid | Self::Hexahedron => &[0, 2, 1, 3, 4, 6, 5, 7],
        };
        &all[..self.corner_count()]
    }

    /// The rotations and reflections of the shape, as permutations: entry `c` is the image of corner `c`. They are in
    /// lexicographic order, so the identity is first. A quadrilateral has 8, a prism 12 and a hexahedron 48.
    ///
    /// ```
    /// let turned_round = curvgrid::Shape::Quadrilateral.symmetries().last();
    /// assert_eq!(turned_round, Some(&[3, 2, 1, 0][..]));
    /// ```
    pub fn symmetries(self) -> impl ExactSizeIterator<Item = &'static [usize]> + Clone {
        static CACHE: Cache<Shape, Vec<Vec<usize>>> = Cache::new();
        let symmetries = CACHE.get(self, || {
            let mut choices = vec![Vec::new()];
            for _ in 0..=self.dimension() {
                let longer =
                    |choice: Vec<usize>| (0..self.corner_count()).map(move |next| [&choice[..], &[next]].concat());
                choices = choices.into_iter().flat_map(longer).collect();
            }
            choices.iter().filter_map(|choice| self.permutation(choice[0], &choice[1..])).collect()
        });
        symmetries.iter().map(Vec::as_slice)
    }

    /// The images of the corners under the affine map that takes corner 0 to `origin` and the corners on the axes to
    /// `axis_ends`, if they are all the corners again.
    fn permutation(self, origin: usize, axis_ends: &[usize]) -> Option<Vec<usize>> {
        let mut images = Vec::new();
        for corner in self.corners() {
            let mut image = self.corners()[origin];
            for (&share, &end) in corner.iter().zip(axis_ends) {
                image.iter_mut().zip(self.step(origin, end)).for_each(|(x, step)| *x += share * step);
            }
            let found = self.corners().iter().position(|&other| other == image)?;
            if images.contains(&found) {
                return None;
            }
            images.push(found);
        }
        Some(images)
    }
}

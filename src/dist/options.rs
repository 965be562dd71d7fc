//! How a mesh is spread over the ranks.

use std::fmt;
use std::hash::Hash;

/// Which cells go to which rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Partitioner {
    /// Equal stretches of a Hilbert curve through the cells' centres.
    #[default]
    Hilbert,
    /// ParMETIS's k-way partition of the dual graph. It needs the `parmetis` feature and a communicator on MPI.
    ParMetis,
    /// Equal stretches of the file's order.
    Block,
    /// The file's own partitions, several to a rank if there are more of them. Cells without one go by blocks, with a
    /// warning.
    File,
}

/// Which of the other ranks' cells a rank gets copies of. Periodic neighbours count as neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Ghosts {
    /// None.
    None,
    /// Those that share a facet with its own.
    #[default]
    Facet,
    /// Those that share a corner with its own.
    Vertex,
}

/// The ghosts that were asked for.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct GhostLayers {
    pub kind: Ghosts,
    pub layers: usize,
}

impl Default for GhostLayers {
    fn default() -> Self {
        Self { kind: Ghosts::default(), layers: 1 }
    }
}

/// What is known of a cell when it is given a rank.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellInfo<'a> {
    /// Its place among the cells that this rank has so far. In a [rebalance](super::Grid::rebalance), its local index.
    pub index: usize,
    /// Its global index.
    pub global_index: u64,
    /// Its tag in the file.
    pub tag: u64,
    /// Its shape.
    pub shape: crate::Shape,
    /// The order of its geometry.
    pub order: usize,
    /// Its physical groups.
    pub groups: &'a [u32],
    /// The mean of its corners, padded with zeros.
    pub centre: [f64; 3],
    /// How many of its facets are on the domain boundary.
    pub boundary_facets: usize,
}

type OfCell<'a, T> = Box<dyn Fn(&CellInfo<'_>) -> T + 'a>;

/// The choices for [`Mesh::into_grid_with`](super::Mesh::into_grid_with) and [`Grid::rebalance`](super::Grid::rebalance).
/// All ranks must make the same. On one rank they change nothing, and their functions are not called.
///
/// ```
/// use curvgrid::dist::{Ghosts, Options};
///
/// // Balance the cells and the boundary facets together, with two layers of ghosts.
/// let options = Options::new().weights(|cell| [1.0, cell.boundary_facets as f64]).ghosts(Ghosts::Vertex, 2);
/// ```
#[must_use]
pub struct Options<'a> {
    pub(super) partitioner: Partitioner,
    pub(super) custom: Option<OfCell<'a, usize>>,
    pub(super) weights: Option<OfCell<'a, [f64; 2]>>,
    pub(super) ghosts: Option<GhostLayers>,
}

impl<'a> Options<'a> {
    /// A Hilbert curve, equal weights, and one layer of ghosts across facets.
    pub fn new() -> Self {
        Self { partitioner: Partitioner::default(), custom: None, weights: None, ghosts: None }
    }

    /// Uses one of the built-in partitioners.
    pub fn partitioner(self, partitioner: Partitioner) -> Self {
        Self { partitioner, custom: None, ..self }
    }

    /// Gives each cell to the rank that this function returns.
    pub fn assign(self, rank: impl Fn(&CellInfo<'_>) -> usize + 'a) -> Self {
        Self { custom: Some(Box::new(rank)), ..self }
    }

    /// Balances one weight of the cells, or two at once. They must be finite and not negative. The file's partition
    /// and [`assign`](Self::assign) ignore them.
    pub fn weights<const N: usize>(self, weights: impl Fn(&CellInfo<'_>) -> [f64; N] + 'a) -> Self {
        const { assert!(N == 1 || N == 2, "cells have one or two weights") };
        Self {
            weights: Some(Box::new(move |cell| crate::support::vec3::cut(crate::support::vec3::pad(&weights(cell))))),
            ..self
        }
    }

    /// The kind of ghosts, and the number of their layers.
    pub fn ghosts(self, ghosts: Ghosts, layers: usize) -> Self {
        Self { ghosts: Some(GhostLayers { kind: ghosts, layers }), ..self }
    }

    /// All that ranks can compare.
    pub(super) fn outline(&self) -> impl Hash {
        (self.partitioner, self.custom.is_some(), self.weights.is_some(), self.ghosts.unwrap_or_default())
    }
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Options");
        fields
            .field("partitioner", &self.partitioner)
            .field("ghosts", &self.ghosts.unwrap_or_default().kind)
            .field("layers", &self.ghosts.unwrap_or_default().layers)
            .finish_non_exhaustive()
    }
}

//! A mesh of which each rank holds some share, before it is partitioned.

use super::build::{self, Share};
use super::{Communicator, Grid, Options, partition};
use crate::Result;
use crate::grid::mesh::{Notes, expect_dimensions};
use crate::grid::periodic::{Link, Sides};
use crate::grid::{MeshBuilder, Transform};
use std::fmt;

/// A checked mesh that is spread over the ranks. No rank holds all of it.
pub struct Mesh {
    comm: Communicator,
    held: Held,
}

#[allow(clippy::large_enum_variant, reason = "there is one for each mesh, and both variants are large")]
enum Held {
    Whole(crate::Mesh),
    Share(Share),
}

impl Mesh {
    /// From each rank's share of the nodes and elements. **Collective.**
    ///
    /// Each node is added on exactly one rank, which need not be one that uses it. The cells' global order is that of
    /// the ranks, and within each that of their adding. Names and periodicity may be given on any ranks.
    ///
    /// # Errors
    /// As for [`MeshBuilder::build`].
    pub fn new(comm: &Communicator, builder: MeshBuilder) -> Result<Self> {
        let held =
            if comm.size() == 1 { Held::Whole(builder.build()?) } else { Held::Share(Share::new(comm, builder)?) };
        Ok(Self { comm: comm.clone(), held })
    }

    /// For a communicator of one rank.
    pub(super) fn whole(comm: &Communicator, mesh: crate::Mesh) -> Self {
        Self { comm: comm.clone(), held: Held::Whole(mesh) }
    }

    fn dimensions(&self) -> [usize; 2] {
        match &self.held {
            Held::Whole(mesh) => [mesh.dim, mesh.world],
            Held::Share(share) => [share.dim, share.world],
        }
    }

    fn notes(&mut self) -> &mut Notes {
        match &mut self.held {
            Held::Whole(mesh) => &mut mesh.notes,
            Held::Share(share) => &mut share.notes,
        }
    }

    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.dimensions()[0]
    }

    /// The dimension of the space, as in [`curvgrid::Mesh::world_dimension`](crate::Mesh::world_dimension).
    pub fn world_dimension(&self) -> usize {
        self.dimensions()[1]
    }

    /// The lowest physical group of that dimension with this name.
    pub fn group_by_name(&self, dimension: usize, name: &str) -> Option<u32> {
        match &self.held {
            Held::Whole(mesh) => mesh.group_by_name(dimension, name),
            Held::Share(share) => share.notes.group_by_name(dimension, name),
        }
    }

    /// As [`curvgrid::Mesh::add_periodicity`](crate::Mesh::add_periodicity), on any or all ranks.
    pub fn add_periodicity(&mut self, master: u32, copy: u32, transform: Transform) {
        self.notes().links.push(Link { transform: Some(transform), sides: Sides::Groups { master, copy } });
    }

    /// [`into_grid_with`](Self::into_grid_with) the default options. **Collective.**
    ///
    /// # Errors
    /// As for that.
    pub fn into_grid<const D: usize, const W: usize>(self) -> Result<Grid<D, W>> {
        self.into_grid_with(&Options::new())
    }

    /// Partitions the cells, and builds each rank's grid with its ghosts. **Collective.**
    ///
    /// # Errors
    /// As for [`curvgrid::Mesh::into_grid`](crate::Mesh::into_grid), and if the ranks' options differ, the
    /// partitioner is not built in, or a function of the options gives a weight or a rank out of range.
    pub fn into_grid_with<const D: usize, const W: usize>(mut self, options: &Options<'_>) -> Result<Grid<D, W>> {
        let what = "the grid's dimensions or options";
        self.comm.agree_on(what, (D, W, options.outline()), partition::expect_available(options))?;
        let dimensions = self.dimensions();
        expect_dimensions(dimensions, [D, W]).map_err(|error| self.notes().blame(error))?;
        let (local, copies) = match self.held {
            Held::Whole(mesh) => (mesh.into_grid()?, Default::default()),
            Held::Share(share) => {
                let (storage, copies) = build::grid(&self.comm, share, W, options)?;
                (crate::Grid::new(storage), copies)
            }
        };
        Ok(Grid::new(self.comm, local, copies))
    }
}

impl fmt::Debug for Mesh {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mesh")
            .field("communicator", &self.comm)
            .field("dimensions", &self.dimensions())
            .finish_non_exhaustive()
    }
}

//! A mesh of which each rank holds some share, before it is partitioned.

use super::build::{self, Share};
use super::{Communicator, Grid, Options};
use crate::Result;
use crate::grid::mesh::expect_dimensions;
use crate::grid::periodic::{Link, Sides};
use crate::grid::{FieldInfo, MeshBuilder, Transform};
use std::fmt;

/// A checked mesh that is spread over the ranks. No rank holds all of it.
pub struct Mesh {
    pub(super) comm: Communicator,
    pub(super) share: Share,
}

impl crate::Mesh {
    /// Builds the topology. `W` may be above the mesh's own world dimension.
    ///
    /// # Errors
    /// If the dimensions do not fit, three cells of full dimension share a facet, or the sides of an
    /// [`add_periodicity`](Self::add_periodicity) do not match. A file's link that does not gives a
    /// [warning](crate::Grid::warnings).
    pub fn into_grid<const D: usize, const W: usize>(self) -> Result<crate::Grid<D, W>> {
        Ok(Mesh::whole(&Communicator::serial(), self).into_grid()?.local)
    }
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
        let mut share: Share = if comm.size() == 1 { builder.build()?.into() } else { Share::new(comm, builder)? };
        share.notes.warnings = comm.broadcast(share.notes.warnings);
        Ok(Self { comm: comm.clone(), share })
    }

    /// For a communicator of one rank.
    pub(super) fn whole(comm: &Communicator, mesh: crate::Mesh) -> Self {
        Self { comm: comm.clone(), share: mesh.into() }
    }

    fn dimensions(&self) -> [usize; 2] {
        [self.share.dim, self.share.world]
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
        self.share.notes.group_by_name(dimension, name)
    }

    /// The time that each stage of reading took.
    pub fn timings(&self) -> &crate::timing::Timings {
        &self.share.notes.timings
    }

    /// The fields that are stored with it.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &FieldInfo> {
        self.share.notes.fields.iter().map(|field| &field.info)
    }

    /// What was odd about the input, though usable. All ranks have the same.
    pub fn warnings(&self) -> &[String] {
        &self.share.notes.warnings
    }

    /// As [`curvgrid::Mesh::add_periodicity`](crate::Mesh::add_periodicity), on any or all ranks.
    pub fn add_periodicity(&mut self, master: u32, copy: u32, transform: Transform) {
        self.share.notes.links.push(Link { transform: Some(transform), sides: Sides::Groups { master, copy } });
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
    pub fn into_grid_with<const D: usize, const W: usize>(self, options: &Options<'_>) -> Result<Grid<D, W>> {
        let what = "the grid's dimensions or options";
        self.comm.agree_on(what, (D, W, options.outline()), build::expect_available(options))?;
        let dimensions = self.dimensions();
        expect_dimensions(dimensions, [D, W]).map_err(|error| self.share.notes.blame(error))?;
        let (storage, copies) = build::grid(&self.comm, self.share, W, options)?;
        Ok(Grid::new(self.comm, crate::Grid::new(storage), copies, options.ghosts.unwrap_or_default()))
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

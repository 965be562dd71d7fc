//! A grid never changes, but it gives a mesh back, and new grids. The serial calls are the case of one rank.

pub(super) mod mesh;
pub(super) mod moved;
mod order;
pub(super) mod tags;

use super::build::{self, Copies};
use super::options::GhostLayers;
use super::{Communicator, Grid, Mesh, Options, alone};
use crate::Result;
use crate::grid::Storage;
use crate::support::views;
use ndarray::ArrayView2;
use std::sync::Arc;

impl<const D: usize, const W: usize> crate::Grid<D, W> {
    /// Its mesh, with the tags, groups, names, periodicity and fields, to be written or changed.
    ///
    /// The cells keep their order. Nodes and lower elements ascend by tag, and nodes that no element uses are left out.
    /// Of several elements on one corner, edge or face there is the first, with the groups of all.
    ///
    /// # Errors
    /// If this is one part of a distributed grid.
    pub fn to_mesh(&self) -> Result<crate::Mesh> {
        mesh::builder(&alone::communicator(&self.storage)?, &self.storage, &self.storage.cells, &self.storage.nodes)
            .build()
    }

    /// The grid with its nodes in other places, given as for [`coordinates`](Self::coordinates). All indices, tags
    /// and fields stay. Nodes that were filled into incomplete cells are filled again, whatever their rows say.
    ///
    /// Nothing is checked but that the coordinates are finite: see [`check`](Self::check).
    ///
    /// ```
    /// let grid: curvgrid::Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
    /// let doubled = grid.with_coordinates((&grid.coordinates() * 2.0).view())?;
    /// assert_eq!(doubled.summary().volume, 8.0 * grid.summary().volume);
    /// # Ok::<(), curvgrid::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the shape of the array does not fit, a coordinate is not finite, or this is one part of a distributed grid.
    #[doc(alias = "move", alias = "deform")]
    pub fn with_coordinates(&self, coordinates: ArrayView2<'_, f64>) -> Result<Self> {
        let comm = alone::communicator(&self.storage)?;
        moved::storage(&comm, &self.storage, self.rows(coordinates)).map(Self::new)
    }

    fn rows(&self, coordinates: ArrayView2<'_, f64>) -> Result<Vec<[f64; 3]>> {
        views::expect_shape("coordinates", coordinates.shape(), self.coordinates().shape())?;
        Ok(views::contiguous(coordinates).chunks_exact(W).map(crate::support::vec3::pad).collect())
    }

    /// The grid with complete cells of this order, whose nodes lie on the present cells.
    ///
    /// A higher order keeps the geometry and the fields, to rounding. Corners keep their tags, and all entities their
    /// indices. The other nodes get tags above all present ones.
    ///
    /// # Errors
    /// If the order is not from 1 to 10, no such tags are left, or this is one part of a distributed grid.
    pub fn with_order(&self, order: usize) -> Result<Self> {
        Ok(Self::new(in_order(&alone::communicator(&self.storage)?, &self.storage, order, GhostLayers::default())?.0))
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`to_mesh`](crate::Grid::to_mesh) of the whole grid. **Collective.**
    ///
    /// # Errors
    /// If a rank cannot hold its share.
    pub fn to_mesh(&self) -> Result<Mesh> {
        Mesh::new(&self.comm, mesh::builder(&self.comm, &self.storage, &self.storage.cells, &self.storage.nodes))
    }

    /// [`with_coordinates`](crate::Grid::with_coordinates) of the whole grid. Each rank gives those of all its nodes,
    /// ghosts included. **Collective.**
    ///
    /// # Errors
    /// As for that, and if ranks put a node in different places.
    pub fn with_coordinates(&self, coordinates: ArrayView2<'_, f64>) -> Result<Self> {
        let local = crate::Grid::new(moved::storage(&self.comm, &self.storage, self.rows(coordinates))?);
        Ok(self.successor(local, self.copies.clone()))
    }

    /// [`with_order`](crate::Grid::with_order) of the whole grid, with the same partition and ghosts. **Collective.**
    ///
    /// # Errors
    /// As for that, and if the ranks' orders differ.
    pub fn with_order(&self, order: usize) -> Result<Self> {
        let (storage, copies) = in_order(&self.comm, &self.storage, order, self.ghosts)?;
        Ok(self.successor(crate::Grid::new(storage), copies))
    }
}

/// The grid in another order, with each cell on the same rank. **Collective.**
pub(super) fn in_order(
    comm: &Communicator,
    old: &Arc<Storage>,
    order: usize,
    ghosts: GhostLayers,
) -> Result<(Storage, Copies)> {
    let mut share = Mesh::new(comm, order::builder(comm, old, order)?)?.share;
    let (first, owners) = mesh::owners(comm, old);
    build::partition(comm, &mut share, &Options::new().assign(|cell| owners[(cell.global_index - first) as usize]))?;
    let (storage, copies) = build::in_place(comm, share, old.world, ghosts)?;
    Ok((Storage { history: old.history.clone(), ..storage }, copies))
}

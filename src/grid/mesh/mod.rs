//! A mesh as flat arrays, with its dimensions known at run time.

mod builder;
pub(crate) mod collapsed;
pub(crate) mod complete;
pub(crate) mod degenerate;
mod elements;
mod extent;
pub(crate) mod fields;
mod groups;
mod kind;
pub(crate) mod names;
mod node_index;
mod part;
pub(crate) mod repeats;
pub(crate) mod resolve;

pub use builder::MeshBuilder;
pub use elements::Element;
pub(crate) use elements::{Elements, Header};
pub(crate) use extent::Extent;
pub use fields::{FieldInfo, FieldLocation, FieldStep};
pub(crate) use groups::GroupSets;
pub(crate) use kind::{Kind, MAX_ORDER};
pub(crate) use node_index::NodeIndex;
pub(crate) use part::Part;

use super::periodic::{Link, Sides, Transform};
use crate::support::timing::Timings;
use crate::support::vec3::Vec3;
use crate::{Error, Result};
use ndarray::ArrayView2;
use std::path::PathBuf;

/// All that is known of a mesh besides its nodes and elements.
#[derive(Clone, Debug, Default)]
pub(crate) struct Notes {
    pub names: names::Names,
    /// Whether a node may be given several times, as in a file that repeats its mesh for each view.
    pub may_repeat_nodes: bool,
    pub links: Vec<Link>,
    pub fields: Vec<fields::StoredField>,
    pub warnings: Vec<String>,
    /// Whether a cell with a repeated corner is set aside instead of refused.
    pub allows_repeated_corners: bool,
    /// The cells that were set aside, each on one rank.
    pub collapsed: Vec<collapsed::Collapsed<Vec3>>,
    pub path: Option<PathBuf>,
    pub timings: Timings,
}

impl Notes {
    pub(crate) fn group_by_name(&self, dim: usize, name: &str) -> Option<u32> {
        self.names.range((dim, 0)..=(dim, u32::MAX)).find(|(_, other)| *other == name).map(|(&(_, group), _)| group)
    }

    /// Names the mesh's file in an error.
    pub(crate) fn blame(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }
}

/// Nodes and elements as a file or a [`MeshBuilder`] gave them, checked but without topology.
///
/// Its cells are the elements of the highest dimension. An element that was given several times is there once, with
/// its first tag and all its groups. Choose a [`Grid`](crate::Grid) from [`dimension`](Self::dimension) and
/// [`world_dimension`](Self::world_dimension), or use the arrays with a grid of your own.
///
/// ```
/// let mesh = curvgrid::io::read_gmsh("meshes/ball.msh")?;
/// assert_eq!((mesh.dimension(), mesh.world_dimension()), (3, 3));
/// let cell = mesh.elements(3).next().unwrap();
/// let corner = mesh.coordinates().row(cell.nodes()[0] as usize).to_owned();
/// assert_eq!((cell.order(), cell.nodes().len(), corner.len()), (5, 56, 3));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) dim: usize,
    pub(crate) world: usize,
    pub(crate) coordinates: Vec<Vec3>,
    pub(crate) node_tags: Vec<u64>,
    /// By dimension.
    pub(crate) elements: [Elements<u32>; 4],
    pub(crate) sets: GroupSets,
    pub(crate) notes: Notes,
}

impl Mesh {
    /// The dimension of the cells.
    pub fn dimension(&self) -> usize {
        self.dim
    }

    /// The dimension of the space. Trailing coordinates that are zero in all cells do not count. Nor do those that stay
    /// within a few roundings of the cells' largest coordinate; they are made zero.
    pub fn world_dimension(&self) -> usize {
        self.world
    }

    /// Three coordinates for each node, in the order given. Nodes that no element uses are there too.
    pub fn coordinates(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from(&self.coordinates[..])
    }

    /// The tag of each node.
    pub fn node_tags(&self) -> &[u64] {
        &self.node_tags
    }

    /// The elements of one dimension, in the order given.
    pub fn elements(&self, dimension: usize) -> impl ExactSizeIterator<Item = Element<'_>> {
        let count = self.elements.get(dimension).map_or(0, Elements::len);
        (0..count).map(move |index| Element::new(&self.elements[dimension], &self.sets, index))
    }

    /// The nodes of all elements of one dimension in one array, element after element, as rows of
    /// [`coordinates`](Self::coordinates).
    pub fn connectivity(&self, dimension: usize) -> &[u32] {
        self.elements.get(dimension).map_or(&[], |elements| &elements.nodes)
    }

    /// Where each element of a dimension starts in [`connectivity`](Self::connectivity), and then where the last ends.
    pub fn offsets(&self, dimension: usize) -> impl Iterator<Item = usize> {
        let starts = self
            .elements
            .get(dimension)
            .into_iter()
            .flat_map(|elements| (0..elements.len()).map(|at| elements.start(at)));
        starts.chain([self.connectivity(dimension).len()])
    }

    /// The name of a physical group, if it has one.
    pub fn group_name(&self, dimension: usize, group: u32) -> Option<&str> {
        self.notes.names.get(&(dimension, group)).map(String::as_str)
    }

    /// The lowest physical group of that dimension with this name.
    pub fn group_by_name(&self, dimension: usize, name: &str) -> Option<u32> {
        self.notes.group_by_name(dimension, name)
    }

    /// The fields that are stored with it.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &FieldInfo> {
        self.notes.fields.iter().map(|field| &field.info)
    }

    /// What was odd about the input, though usable.
    pub fn warnings(&self) -> &[String] {
        &self.notes.warnings
    }

    /// Makes two groups of boundary facets periodic. `transform` takes the master side onto the copy.
    /// [`into_grid`](Self::into_grid) matches them.
    pub fn add_periodicity(&mut self, master: u32, copy: u32, transform: Transform) {
        self.notes.links.push(Link { transform: Some(transform), sides: Sides::Groups { master, copy } });
    }
}

pub(crate) fn expect_dimensions([dim, world]: [usize; 2], [grid_dim, grid_world]: [usize; 2]) -> Result<()> {
    if dim == grid_dim && world <= grid_world {
        return Ok(());
    }
    Err(Error::argument(format!("the mesh needs a Grid<{dim}, {world}>, not a Grid<{grid_dim}, {grid_world}>")))
}

//! Collecting nodes and elements, which name each other by tags.

use super::elements::Header;
use super::kind::{Kind, MAX_ORDER};
use super::part::Part;
use super::{Mesh, Notes, resolve};
use crate::grid::periodic::{Link, Sides, Transform};
use crate::support::vec3;
use crate::{Error, ErrorKind, Result, Shape};

/// Builds a [`Mesh`] from nodes and elements, given in any order.
///
/// Elements of the highest dimension become cells. Lower ones only put tags and groups on the cells' facets, edges and
/// corners, so boundary facets need not be given.
///
/// ```
/// use curvgrid::{Grid, Shape, grid::MeshBuilder};
///
/// let mut builder = MeshBuilder::new();
/// for (tag, position) in [(1, [0.0, 0.0]), (2, [1.0, 0.0]), (3, [0.0, 1.0]), (4, [1.0, 1.0])] {
///     builder.add_node(tag, position)?;
/// }
/// builder.add_element(1, Shape::Triangle, 1, &[1, 2, 3], &[])?;
/// builder.add_element(2, Shape::Triangle, 1, &[2, 4, 3], &[])?;
/// builder.add_element(3, Shape::Line, 1, &[1, 2], &[7])?;
/// builder.name_group(1, 7, "floor");
/// let grid: Grid<2, 2> = builder.build()?.into_grid()?;
/// assert_eq!((grid.boundary().count(), grid.group(1, 7).len()), (4, 1));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct MeshBuilder {
    pub(crate) parts: Vec<Part>,
    pub(crate) notes: Notes,
}

impl MeshBuilder {
    /// An empty builder.
    pub fn new() -> Self {
        Self::default()
    }

    fn part(&mut self) -> &mut Part {
        if self.parts.is_empty() {
            self.parts.push(Part::default());
        }
        let last = self.parts.len() - 1;
        &mut self.parts[last]
    }

    /// Adds a node with one to three coordinates.
    ///
    /// # Errors
    /// If a coordinate is not finite.
    pub fn add_node<const W: usize>(&mut self, tag: u64, position: [f64; W]) -> Result<()> {
        const { assert!(1 <= W && W <= 3, "a node has one to three coordinates") };
        if !position.iter().all(|x| x.is_finite()) {
            return Err(Error::new(ErrorKind::NotFinite, format!("node {tag} is not finite: {position:?}")));
        }
        let part = self.part();
        part.node_tags.push(tag);
        part.coordinates.push(vec3::pad(&position));
        Ok(())
    }

    /// Adds an element, with the tags of its nodes in the order of the [`Lattice`](crate::lagrange::Lattice), and its
    /// physical groups. An [incomplete](super::Element::is_incomplete) element is known by its number of nodes.
    ///
    /// # Errors
    /// If the order is not from 1 to 10, the number of nodes does not fit it, or a group is 0.
    pub fn add_element(&mut self, tag: u64, shape: Shape, order: usize, nodes: &[u64], groups: &[u32]) -> Result<()> {
        if !(1..=MAX_ORDER).contains(&order) {
            return Err(Error::argument(format!("element {tag} has order {order}; orders go from 1 to {MAX_ORDER}")));
        }
        let (complete, incomplete) = (Kind::complete(shape, order), Kind::incomplete(shape, order));
        let Some(kind) = [complete, incomplete].into_iter().find(|kind| kind.node_count() == nodes.len()) else {
            let mut message =
                format!("element {tag} has {} nodes, but {complete} has {}", nodes.len(), complete.node_count());
            if incomplete != complete {
                message += &format!(", or {} if it is incomplete", incomplete.node_count());
            }
            return Err(Error::argument(message));
        };
        if groups.contains(&0) {
            return Err(Error::argument(format!("element {tag} is in group 0, but groups count from 1, as in Gmsh")));
        }
        let part = self.part();
        let header = Header { set: part.sets.intern(groups), ..Header::new(tag, kind) };
        part.elements[shape.dimension()].push(header, nodes.iter().copied());
        Ok(())
    }

    /// Names a physical group.
    pub fn name_group(&mut self, dimension: usize, group: u32, name: impl Into<String>) {
        self.notes.names.insert((dimension, group), name.into());
    }

    /// As [`Mesh::add_periodicity`].
    pub fn add_periodicity(&mut self, master: u32, copy: u32, transform: Transform) {
        self.notes.links.push(Link { transform: Some(transform), sides: Sides::Groups { master, copy } });
    }

    /// Makes a repeated corner no error. A cell that has one is left out of the mesh, and
    /// [`Grid::check`](crate::Grid::check) lists it as invalid. It serves to find all faults of a mesh at once.
    /// If only lower elements have one, it stays an error, so a mesh whose check is clean also opens without this.
    pub fn allow_repeated_corners(&mut self) {
        self.notes.allows_repeated_corners = true;
    }

    /// Checks that all fits together.
    ///
    /// A linear hexahedron or quadrilateral whose repeated corners make it exactly a prism, pyramid, tetrahedron or
    /// triangle becomes that, with a [warning](Mesh::warnings).
    ///
    /// # Errors
    /// If there are no cells, a node is given twice or is missing, or any other element repeats a corner.
    pub fn build(self) -> Result<Mesh> {
        let Self { parts, mut notes } = self;
        let mut timings = std::mem::take(&mut notes.timings);
        let mut mesh = timings.time("connect nodes", || resolve::mesh(parts, notes))?;
        mesh.notes.timings = timings;
        Ok(mesh)
    }
}

//! The entities on the domain boundary.

use super::topology::Topology;

#[derive(Clone, Debug, Default)]
pub(crate) struct Boundary {
    /// The facets with one cell in the whole mesh, ascending.
    pub facets: Vec<u32>,
    /// By dimension, the entities that lie on a boundary facet of another rank.
    pub on_remote_facets: [Vec<u32>; 3],
}

impl Boundary {
    /// A facet's place in [`Self::facets`].
    pub(crate) fn index_of(&self, facet: usize) -> Option<usize> {
        self.facets.binary_search(&(facet as u32)).ok()
    }

    /// The subentities of each of [`Self::facets`].
    pub(crate) fn of_facets(&self, topology: &Topology, dim: usize) -> impl Iterator<Item = usize> {
        self.facets.iter().flat_map(move |&facet| topology.subentities(topology.dim() - 1, facet as usize, dim))
    }

    /// All entities of a dimension that lie on it, ascending.
    pub(crate) fn entities(&self, topology: &Topology, dim: usize) -> Vec<u32> {
        let mut entities: Vec<u32> = self.of_facets(topology, dim).map(|entity| entity as u32).collect();
        entities.extend(self.on_remote_facets.get(dim).into_iter().flatten());
        entities.sort_unstable();
        entities.dedup();
        entities
    }
}

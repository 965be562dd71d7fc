//! Filling in the nodes that [incomplete](crate::lagrange::incomplete) elements lack.
//!
//! The nodes inside a face are computed from that face's edges alone, with its corners in an order that only their tags
//! decide. So every rank gets the same bits for them, and the cells on both sides share them.

use super::elements::{Elements, Header};
use super::kind::Kind;
use crate::grid::NONE;
use crate::grid::placement::Placement;
use crate::lagrange::{ByCellType, CellType, incomplete};
use crate::support::hash;
use crate::support::vec3::Vec3;

/// Makes all elements complete, and appends the new nodes to `coordinates`. `tags` are those of the nodes so far; only
/// solids need them.
pub(crate) fn complete(elements: Elements<u32>, coordinates: &mut Vec<Vec3>, tags: &[u64]) -> Elements<u32> {
    if !elements.distinct_kinds().iter().any(|kind| kind.is_incomplete) {
        return elements;
    }
    let mut filler = Filler { coordinates, tags, open_faces: hash::Map::default() };
    let mut completed = Elements::new(elements.dim);
    for element in 0..elements.len() {
        let (header, given) = (elements.header(element), elements.nodes(element));
        if header.kind.is_incomplete {
            let kind = Kind { is_incomplete: false, ..header.kind };
            completed.push(Header { kind, ..header }, filler.all_nodes(header.kind, given));
        } else {
            completed.push(header, given.iter().copied());
        }
    }
    completed
}

/// Two kinds of nodes of a face or an element, as places in its lattice.
struct Places {
    on_edges: Vec<usize>,
    inside: Vec<usize>,
}

impl Places {
    fn of(cell_type: CellType) -> &'static Self {
        static KNOWN: ByCellType<Places> = ByCellType::new();
        KNOWN.get(cell_type, || {
            let facets = cell_type.shape.subentities(cell_type.dim() - 1).iter();
            let border: Vec<usize> = facets.flat_map(|facet| cell_type.nodes_between(facet.shape, facet)).collect();
            let inside = (0..cell_type.node_count()).filter(|node| !border.contains(node)).collect();
            Self { on_edges: incomplete::given_nodes(cell_type), inside }
        })
    }
}

struct Filler<'a> {
    coordinates: &'a mut Vec<Vec3>,
    tags: &'a [u64],
    /// The first new node of each face whose other side has not come yet, by the face's type and given nodes.
    open_faces: hash::Map<(CellType, Vec<u32>), u32>,
}

impl Filler<'_> {
    fn all_nodes(&mut self, kind: Kind, given: &[u32]) -> Vec<u32> {
        let cell_type = kind.cell_type();
        let (Places { on_edges, inside }, mut nodes) = (Places::of(cell_type), vec![NONE; cell_type.node_count()]);
        on_edges.iter().zip(given).for_each(|(&place, &node)| nodes[place] = node);
        if cell_type.dim() == 3 {
            let tags: Vec<u64> = kind.corner_nodes().iter().map(|&place| self.tags[given[place] as usize]).collect();
            let ranks: Vec<u32> =
                tags.iter().map(|tag| tags.iter().filter(|&other| other < tag).count() as u32).collect();
            for face in 0..kind.shape.subentity_count(2) {
                self.fill_face(Placement::canonical(kind.shape, 2, face, &ranks), cell_type.order, &mut nodes);
            }
        }
        let first = self.add_nodes_inside(cell_type, given);
        inside.iter().zip(first..).for_each(|(&place, node)| nodes[place] = node);
        nodes
    }

    /// `nodes` are those of the solid.
    fn fill_face(&mut self, face: &Placement, order: usize, nodes: &mut [u32]) {
        let (cell_type, in_solid) = (face.cell_type(order), |&place: &usize| usize::from(face.nodes(order)[place]));
        let Places { on_edges, inside } = Places::of(cell_type);
        if inside.is_empty() {
            return;
        }
        let given: Vec<u32> = on_edges.iter().map(|place| nodes[in_solid(place)]).collect();
        let key = (cell_type, given);
        let first = self.open_faces.remove(&key).unwrap_or_else(|| {
            let first = self.add_nodes_inside(cell_type, &key.1);
            self.open_faces.insert(key, first);
            first
        });
        inside.iter().zip(first..).for_each(|(place, node)| nodes[in_solid(place)] = node);
    }

    /// Returns the first of the new nodes.
    fn add_nodes_inside(&mut self, cell_type: CellType, given: &[u32]) -> u32 {
        let (first, inside) = (self.coordinates.len() as u32, &Places::of(cell_type).inside);
        if !inside.is_empty() {
            let points = incomplete::fill(cell_type, given.iter().map(|&node| self.coordinates[node as usize]));
            self.coordinates.extend(inside.iter().map(|&place| points[place]));
        }
        first
    }
}

/// The most nodes that [`complete`] can add.
pub(crate) fn most_new_nodes<Node: Copy>(elements: &Elements<Node>) -> usize {
    let missing = |kind: Kind| kind.cell_type().node_count() - kind.node_count();
    elements.runs(0..elements.len()).map(|(kind, run)| missing(kind) * run.len()).sum()
}

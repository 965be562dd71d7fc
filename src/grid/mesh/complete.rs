//! Filling in the nodes that [incomplete](crate::lagrange::incomplete) elements lack.
//!
//! The nodes inside a face are computed from that face's edges alone, with its corners in an order that only their tags
//! decide. So every rank gets the same bits for them, and the cells on both sides share them.

use super::elements::{Elements, Header};
use super::kind::Kind;
use crate::grid::NONE;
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
            completed.push(Header { kind, ..header }, filler.all_nodes(kind.cell_type(), given));
        } else {
            completed.push(header, given.iter().copied());
        }
    }
    completed
}

/// A face or a whole element that has nodes inside it. All lists are places in the element's lattice.
struct Patch {
    cell_type: CellType,
    corners: Vec<usize>,
    /// The nodes on its edges, in the order of its own lattice.
    given: Vec<usize>,
    /// Each node inside it, as its place in the patch's own lattice and that in the element's.
    inner: Vec<(usize, usize)>,
}

impl Patch {
    /// The part of an element that has this shape and these corners.
    fn new(element: CellType, cell_type: CellType, corners: &[usize]) -> Self {
        let nodes: Vec<usize> = element.nodes_between(cell_type.shape, corners).collect();
        let facets = cell_type.shape.subentities(cell_type.dim() - 1).iter();
        let border: Vec<usize> = facets.flat_map(|facet| cell_type.nodes_between(facet.shape, facet)).collect();
        Self {
            cell_type,
            corners: corners.iter().map(|&corner| element.corner(corner)).collect(),
            given: incomplete::given_nodes(cell_type).into_iter().map(|node| nodes[node]).collect(),
            inner: nodes.iter().copied().enumerate().filter(|(node, _)| !border.contains(node)).collect(),
        }
    }
}

/// What there is to fill in the elements of one type.
struct Plan {
    whole: Patch,
    /// Each face of a solid that has inner nodes, in each of its symmetric orders.
    faces: Vec<Vec<Patch>>,
}

impl Plan {
    fn of(element: CellType) -> &'static Self {
        static PLANS: ByCellType<Plan> = ByCellType::new();
        PLANS.get(element, || {
            let facets = if element.dim() == 3 { element.shape.subentities(2) } else { &[] };
            let faces = facets.iter().map(|face| {
                let turned = |symmetry: &[usize]| {
                    let corners: Vec<usize> = symmetry.iter().map(|&corner| face[corner]).collect();
                    Patch::new(element, CellType { shape: face.shape, ..element }, &corners)
                };
                face.shape.symmetries().map(turned).collect::<Vec<_>>()
            });
            let whole = Patch::new(element, element, &element.shape.subentities(element.dim())[0]);
            Self { whole, faces: faces.filter(|orders| !orders[0].inner.is_empty()).collect() }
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
    fn all_nodes(&mut self, cell_type: CellType, given: &[u32]) -> Vec<u32> {
        let (Plan { whole, faces }, mut nodes) = (Plan::of(cell_type), vec![NONE; cell_type.node_count()]);
        whole.given.iter().zip(given).for_each(|(&place, &node)| nodes[place] = node);
        for orders in faces {
            let tags = |face: &Patch| [0, 1, 2].map(|corner| self.tags[nodes[face.corners[corner]] as usize]);
            let face = orders.iter().min_by_key(|face| tags(face)).expect("the identity is a symmetry");
            let key = (face.cell_type, face.given.iter().map(|&place| nodes[place]).collect::<Vec<u32>>());
            let first = self.open_faces.remove(&key).unwrap_or_else(|| {
                let first = self.add_inner_nodes(face, &key.1);
                self.open_faces.insert(key, first);
                first
            });
            face.inner.iter().zip(first..).for_each(|(&(_, place), node)| nodes[place] = node);
        }
        if !whole.inner.is_empty() {
            let first = self.add_inner_nodes(whole, given);
            whole.inner.iter().zip(first..).for_each(|(&(_, place), node)| nodes[place] = node);
        }
        nodes
    }

    /// Returns the first of the new nodes.
    fn add_inner_nodes(&mut self, patch: &Patch, given: &[u32]) -> u32 {
        let first = self.coordinates.len() as u32;
        let points = incomplete::fill(patch.cell_type, given.iter().map(|&node| self.coordinates[node as usize]));
        self.coordinates.extend(patch.inner.iter().map(|&(node, _)| points[node]));
        first
    }
}

/// The most nodes that [`complete`] can add.
pub(crate) fn most_new_nodes<Node: Copy>(elements: &Elements<Node>) -> usize {
    let missing = |kind: Kind| kind.cell_type().node_count() - kind.node_count();
    elements.runs(0..elements.len()).map(|(kind, run)| missing(kind) * run.len()).sum()
}

//! Linear hexahedra and quadrilaterals whose repeated corners make them another shape. Programs that know only those
//! two write prisms, pyramids, tetrahedra and triangles in that way.
//!
//! Leave out the edges and faces that have shrunk away. If the faces that remain are those of another shape, both cells
//! have the same surface, and so are the same body. The faces also keep their sense, so det J keeps its sign.

use super::collapsed::first_repeat;
use super::elements::{Elements, Header};
use super::kind::Kind;
use crate::Shape;
use crate::support::{hash, vec3};
use std::collections::BTreeMap;

/// For each shape that elements were given instead of their own, the lowest tag of such an element.
#[derive(Default)]
pub(crate) struct Reduced(pub BTreeMap<Shape, u64>);

impl Reduced {
    fn note(&mut self, shape: Shape, tag: u64) {
        let lowest = self.0.entry(shape).or_insert(tag);
        *lowest = tag.min(*lowest);
    }

    pub(crate) fn union(mut self, other: Self) -> Self {
        other.0.into_iter().for_each(|(shape, tag)| self.note(shape, tag));
        self
    }

    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(shape, tag)| {
            let given = box_shape(shape.dimension());
            format!("element {tag} is a {given} whose repeated corners make it a {shape}; all such are read as that")
        })
    }
}

/// The shape that stands in for the others of its dimension.
fn box_shape(dim: usize) -> Shape {
    if dim == 2 { Shape::Quadrilateral } else { Shape::Hexahedron }
}

/// The true shape of a degenerate element.
struct Reduction {
    shape: Shape,
    /// The given corner at each of the shape's.
    corners: Vec<usize>,
}

/// Gives each degenerate element its true shape.
pub(crate) fn reduce(elements: &mut [Elements<u64>; 4]) -> Reduced {
    let mut reduced = Reduced::default();
    for elements in &mut elements[2..] {
        let given = Kind::complete(box_shape(elements.dim), 1);
        let is_degenerate =
            |element: usize| elements.kind(element) == given && first_repeat(elements.nodes(element)).is_some();
        if !elements.distinct_kinds().contains(&given) || !(0..elements.len()).any(is_degenerate) {
            continue;
        }
        let (mut result, mut known) = (Elements::new(elements.dim), hash::Map::default());
        for element in 0..elements.len() {
            let (header, nodes) = (elements.header(element), elements.nodes(element));
            let reduction = if is_degenerate(element) {
                &*known.entry(first_occurrences(nodes)).or_insert_with_key(|firsts| reduction(given.shape, firsts))
            } else {
                &None
            };
            match reduction {
                Some(Reduction { shape, corners }) => {
                    reduced.note(*shape, header.tag);
                    let header = Header { kind: Kind::complete(*shape, 1), ..header };
                    result.push(header, corners.iter().map(|&corner| nodes[corner]));
                }
                None => result.push(header, nodes.iter().copied()),
            }
        }
        *elements = result;
    }
    reduced
}

/// For each corner, the first one that has the same node.
fn first_occurrences(nodes: &[u64]) -> Vec<usize> {
    nodes.iter().map(|node| nodes.iter().take_while(|&other| other != node).count()).collect()
}

/// Of all ways to lay the other shape on the distinct corners, it takes the first in lexicographic order. So corner 0
/// stays corner 0 if it can.
fn reduction(given: Shape, firsts: &[usize]) -> Option<Reduction> {
    let distinct: Vec<usize> = (0..firsts.len()).filter(|&corner| firsts[corner] == corner).collect();
    let fits = |shape: &Shape| shape.dimension() == given.dimension() && shape.corner_count() == distinct.len();
    let shape = Shape::ALL.into_iter().find(fits)?;
    let wanted = surface(given, firsts);
    let corners = permutations(&distinct).into_iter().find(|corners| surface(shape, corners) == wanted)?;
    Some(Reduction { shape, corners })
}

/// The faces that keep an area when the corners get these names. Each is its directed edges, and all lists are sorted.
fn surface(shape: Shape, names: &[usize]) -> Vec<Vec<[usize; 2]>> {
    let mut faces = Vec::new();
    for face in 0..shape.subentity_count(2) {
        let round = corners_round(shape, face);
        let edges = (0..round.len()).map(|at| [names[round[at]], names[round[(at + 1) % round.len()]]]);
        let mut edges: Vec<[usize; 2]> = edges.filter(|[from, to]| from != to).collect();
        edges.sort_unstable();
        faces.extend((edges.len() > 2).then_some(edges));
    }
    faces.sort_unstable();
    faces
}

/// A face's corners counterclockwise, for a solid as seen from outside.
fn corners_round(shape: Shape, face: usize) -> Vec<usize> {
    let mut corners = shape.subentities(2)[face].to_vec();
    let [first_axis, second_axis] = [1, 2].map(|end| shape.step(corners[0], corners[end]).map(|x| x as f64));
    if corners.len() == 4 {
        corners.swap(2, 3);
    }
    if shape.dimension() == 3 {
        let outward = shape.half_spaces()[face].normal.map(|x| x as f64);
        if vec3::dot(vec3::cross(first_axis, second_axis), outward) < 0.0 {
            corners.reverse();
        }
    }
    corners
}

/// In lexicographic order.
fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let longer = |start: Vec<usize>| {
        let unused = items.iter().filter(|item| !start.contains(item));
        unused.map(|&next| [&start[..], &[next]].concat()).collect::<Vec<_>>()
    };
    items.iter().fold(vec![vec![]], |starts, _| starts.into_iter().flat_map(longer).collect())
}

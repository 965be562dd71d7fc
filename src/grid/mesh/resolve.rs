//! From tags to indices: finding each element's nodes, and checking that they form a mesh.

use super::degenerate::{self, Reduced};
use super::elements::Elements;
use super::extent::Extent;
use super::groups::GroupSets;
use super::part::Part;
use super::{Mesh, Notes, collapsed, fields, names, repeats};
use crate::error::Subject;
use crate::grid::NONE;
use crate::support::vec3::{self, Vec3};
use crate::support::{hash, threads};
use crate::{Error, ErrorKind, Result};
use std::mem::{replace, take};

/// Six edges of each cell must be countable in 32 bits.
pub(crate) const MAX_LOCAL_COUNT: usize = 700_000_000;

/// Finds a node's index from its tag.
pub(crate) enum NodeIndex {
    /// Tags that count up from the first, as Gmsh writes them.
    Counting {
        first: u64,
        count: u64,
    },
    Dense {
        first: u64,
        indices: Vec<u32>,
    },
    Sparse(hash::Map<u64, u32>),
}

impl NodeIndex {
    pub(crate) fn new(tags: &[u64]) -> Result<Self> {
        let steps = tags.iter().zip(tags.iter().skip(1)).map(|(tag, next)| next.wrapping_sub(*tag));
        if steps.fold(0, |odd, step| odd | (step ^ 1)) == 0 && tags.first() <= tags.last() {
            return Ok(Self::Counting { first: tags.first().copied().unwrap_or(0), count: tags.len() as u64 });
        }
        let (first, last) = tags.iter().fold((u64::MAX, 0), |(first, last), &tag| (first.min(tag), last.max(tag)));
        let span = last.saturating_sub(first);
        let mut nodes = (0..).zip(tags);
        let (repeated, index) = if span <= 8 * tags.len() as u64 {
            let mut indices = vec![NONE; span as usize + 1];
            let repeated = nodes.find(|&(node, tag)| replace(&mut indices[(tag - first) as usize], node) != NONE);
            (repeated, Self::Dense { first, indices })
        } else {
            let mut indices = hash::Map::with_capacity_and_hasher(tags.len(), Default::default());
            (nodes.find(|&(node, &tag)| indices.insert(tag, node).is_some()), Self::Sparse(indices))
        };
        let Some((_, &tag)) = repeated else { return Ok(index) };
        let message = format!("node {tag} is repeated; each node needs a tag of its own");
        Err(Error::mesh(message).about(Subject::RepeatedNode(tag)))
    }

    /// For tags that may be repeated. The last of each counts.
    pub(crate) fn of_last(tags: &[u64]) -> Self {
        Self::new(tags).unwrap_or_else(|_| Self::Sparse(tags.iter().copied().zip(0..).collect()))
    }

    /// The `count` distinct tags that it was made from.
    pub(crate) fn tags(&self, count: usize) -> Vec<u64> {
        let mut tags = vec![0; count];
        match self {
            Self::Counting { first, .. } => tags.iter_mut().zip(0..).for_each(|(tag, step)| *tag = first + step),
            Self::Dense { first, indices } => {
                let used = indices.iter().zip(0..).filter(|&(&node, _)| node != NONE);
                used.for_each(|(&node, step)| tags[node as usize] = first + step);
            }
            Self::Sparse(indices) => indices.iter().for_each(|(&tag, &node)| tags[node as usize] = tag),
        }
        tags
    }

    /// [`NONE`] for a tag that no node has.
    #[inline]
    pub(crate) fn get(&self, tag: u64) -> u32 {
        let found = match self {
            Self::Counting { first, count } => {
                return if tag.wrapping_sub(*first) < *count { (tag - first) as u32 } else { NONE };
            }
            Self::Dense { first, indices } => {
                usize::try_from(tag.wrapping_sub(*first)).ok().and_then(|at| indices.get(at))
            }
            Self::Sparse(indices) => indices.get(&tag),
        };
        found.copied().unwrap_or(NONE)
    }

    /// The elements with indices for their nodes' tags.
    pub(crate) fn resolve(&self, elements: Elements<u64>) -> Result<Elements<u32>> {
        let mut are_present = true;
        let nodes: Vec<u32> = match *self {
            // Without a branch for each node, the usual case runs in vector instructions.
            Self::Counting { first, count } if count > 0 => {
                let mut signs = 0;
                let index = |&tag: &u64| {
                    let index = tag.wrapping_sub(first);
                    signs |= index | (count - 1).wrapping_sub(index);
                    index as u32
                };
                let nodes = elements.nodes.iter().map(index).collect();
                are_present = signs as i64 >= 0;
                nodes
            }
            _ => elements.nodes.iter().map(|&tag| self.get(tag)).inspect(|&node| are_present &= node != NONE).collect(),
        };
        if !are_present {
            return Err(missing_node(&elements, |tag| self.get(tag) == NONE));
        }
        Ok(elements.with_nodes(nodes))
    }
}

/// Keeps the first node of each tag. Returns the lowest tag whose nodes lie in different places.
pub(crate) fn merge_repeated_nodes(tags: &mut Vec<u64>, coordinates: &mut Vec<Vec3>) -> Option<u64> {
    /// A copy in text has 16 digits, and so differs from a binary one.
    const TOLERANCE: f64 = 1e-15;
    let (mut kept, mut moved) = (hash::Map::default(), None);
    for (tag, point) in take(tags).into_iter().zip(take(coordinates)) {
        let first = *kept.entry(tag).or_insert(tags.len());
        if first == tags.len() {
            tags.push(tag);
            coordinates.push(point);
        } else if vec3::max_norm(vec3::add_scaled(point, -1.0, coordinates[first])) > TOLERANCE * vec3::max_norm(point)
        {
            moved = Some(tag.min(moved.unwrap_or(tag)));
        }
    }
    moved
}

pub(crate) fn moved_node(tag: u64) -> Error {
    let message = format!(
        "node {tag} is repeated in another place, so the file holds different meshes; save each in a file of its own"
    );
    Error::mesh(message).about(Subject::RepeatedNode(tag))
}

pub(crate) fn expect_countable(count: usize, what: &str) -> Result<()> {
    if count <= MAX_LOCAL_COUNT {
        return Ok(());
    }
    let message = format!("one process can hold {MAX_LOCAL_COUNT} {what}, not {count}; use more ranks");
    Err(Error::new(ErrorKind::Unsupported, message))
}

fn element_fault(elements: &Elements<u64>, element: usize, fault: &str) -> Error {
    let (dim, tag) = (elements.dim, elements.tags[element]);
    Error::mesh(format!("element {tag}, a {}, {fault}", elements.shape(element))).about(Subject::Element { dim, tag })
}

/// The error for the first element that has a missing node.
pub(crate) fn missing_node(elements: &Elements<u64>, missing: impl Fn(u64) -> bool) -> Error {
    let lacking = |element| Some((element, *elements.nodes(element).iter().find(|&&tag| missing(tag))?));
    let (element, node) = (0..elements.len()).find_map(lacking).expect("the caller saw a missing node");
    element_fault(elements, element, &format!("uses node {node}, which is missing from the nodes"))
}

pub(crate) fn check_corners(elements: &Elements<u64>) -> Result<()> {
    let Some(&(element, corner)) = collapsed::find(elements).first() else { return Ok(()) };
    let node = elements.corners(element).nth(corner).expect("the element has that corner");
    Err(element_fault(elements, element, &format!("has node {node} as a repeated corner")))
}

pub(crate) fn no_cells() -> Error {
    let remedy =
        "in Gmsh, generate the mesh before saving it, and put the cells in a physical group or set Mesh.SaveAll";
    Error::mesh(format!("the mesh has no cells: there are no lines, surface elements or volume elements; {remedy}"))
}

/// Moves the nodes out of the parts, and gives all their elements one table of group sets.
pub(crate) fn pool(parts: &mut [Part]) -> (Vec<u64>, Vec<Vec3>, GroupSets) {
    let tags = join(parts.iter_mut().map(|part| take(&mut part.node_tags)).collect());
    let coordinates = join(parts.iter_mut().map(|part| take(&mut part.coordinates)).collect());
    let mut sets = parts.first_mut().map(|part| take(&mut part.sets)).unwrap_or_default();
    for part in parts.iter_mut().skip(1) {
        let numbers = sets.absorb(&take(&mut part.sets));
        part.elements.iter_mut().flat_map(|elements| &mut elements.sets).for_each(|set| *set = numbers[*set as usize]);
    }
    (tags, coordinates, sets)
}

/// The first part is not copied.
fn join<T>(parts: Vec<Vec<T>>) -> Vec<T> {
    let (count, mut parts) = (parts.iter().map(Vec::len).sum::<usize>(), parts.into_iter());
    let mut all = parts.next().unwrap_or_default();
    all.reserve_exact(count - all.len());
    parts.for_each(|part| all.extend(part));
    all
}

pub(crate) fn concatenate<Node: Copy>(parts: Vec<[Elements<Node>; 4]>) -> [Elements<Node>; 4] {
    let mut parts = parts.into_iter();
    let mut all = parts.next().unwrap_or_else(Elements::of_each_dimension);
    for (dim, all) in all.iter_mut().enumerate() {
        let more = parts.as_slice().iter().map(|part| &part[dim]);
        all.reserve(more.clone().map(Elements::len).sum(), more.map(|more| more.nodes.len()).sum());
    }
    for part in parts {
        all.iter_mut().zip(&part).for_each(|(all, part)| all.append(part));
    }
    all
}

pub(super) fn mesh(mut parts: Vec<Part>, mut notes: Notes) -> Result<Mesh> {
    let (mut node_tags, mut coordinates, mut sets) = pool(&mut parts);
    if notes.may_repeat_nodes
        && let Some(tag) = merge_repeated_nodes(&mut node_tags, &mut coordinates)
    {
        return Err(moved_node(tag));
    }
    expect_countable(node_tags.len(), "nodes")?;
    let index = NodeIndex::new(&node_tags)?;
    let reduced = threads::map(&mut parts, |part| degenerate::reduce(&mut part.elements));
    notes.warnings.extend(reduced.into_iter().fold(Reduced::default(), Reduced::union).warnings());
    // However the parts are cut, the error is that of the first element of the lowest dimension.
    let by_dimension = (0..4).flat_map(|dim| parts.iter().map(move |part| &part.elements[dim]));
    let distinct_corners = threads::map(by_dimension, check_corners).into_iter().collect::<Result<()>>();
    if !notes.allows_repeated_corners {
        distinct_corners.clone()?;
    }
    let resolved = threads::map(parts, |part| part.elements.map(|elements| index.resolve(elements)));
    if let Some(error) = (0..4).find_map(|dim| resolved.iter().find_map(|part| part[dim].as_ref().err())) {
        return Err(error.clone());
    }
    let whole = |[points, lines, faces, volumes]: [Result<_>; 4]| Ok([points?, lines?, faces?, volumes?]);
    let mut elements = concatenate(resolved.into_iter().map(whole).collect::<Result<_>>()?);
    let dim = (1..4).rfind(|&dim| elements[dim].len() > 0).ok_or_else(no_cells)?;
    let mut aliases = Vec::new();
    for elements in &mut elements {
        expect_countable(elements.len(), "elements")?;
        let repeats = repeats::merge(elements, &mut sets, &mut aliases);
        if repeats.contains(&true) {
            *elements = elements.select((0..elements.len()).filter(|&element| !repeats[element]));
        }
    }
    if !notes.fields.is_empty() && !aliases.is_empty() {
        let mut aliases = repeats::alias_table(aliases);
        // A tag that an element still has means that element.
        elements.iter().flat_map(|elements| &elements.tags).for_each(|tag| _ = aliases.remove(tag));
        fields::element_tags(&mut notes.fields).for_each(|tag| *tag = *aliases.get(tag).unwrap_or(tag));
    }
    notes.warnings.extend(repeats::shared_tag(&elements[dim].tags).map(repeats::shared_tag_warning));
    notes.warnings.extend(names::warnings(&notes.names, &names::in_use(&notes.names, &elements, &sets)));
    let nodes = if dim < 3 { &elements[dim].nodes[..] } else { &[] };
    let extent = Extent::of(nodes.iter().map(|&node| &coordinates[node as usize]));
    extent.remove_noise(dim, &mut coordinates);
    let world = extent.world_dimension(dim);
    if let Err(error) = distinct_corners {
        let cells = collapsed::set_aside(&mut elements[dim]);
        // No check would tell of a lower element.
        if cells.is_empty() {
            return Err(error);
        }
        notes.collapsed = cells.iter().map(|cell| cell.with_node(coordinates[cell.node as usize])).collect();
    }
    Ok(Mesh { dim, world, coordinates, node_tags, elements, sets, notes })
}

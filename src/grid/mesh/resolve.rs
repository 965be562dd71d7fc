//! From tags to indices: finding each element's nodes, and checking that they form a mesh.

use super::degenerate::{self, Reduced};
use super::elements::Elements;
use super::extent::Extent;
use super::groups::GroupSets;
use super::node_index::NodeIndex;
use super::part::Part;
use super::{Mesh, Notes, collapsed, fields, names, repeats};
use crate::error::Subject;
use crate::grid::NONE;
use crate::support::vec3::{self, Vec3};
use crate::support::{hash, threads};
use crate::{Error, ErrorKind, Result};
use std::mem::take;

/// Six edges of each cell must be countable in 32 bits.
pub(crate) const MAX_LOCAL_COUNT: usize = 700_000_000;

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
    let distinct_corners = check_all_corners(&parts);
    if !notes.allows_repeated_corners {
        distinct_corners.clone()?;
    }
    let mut elements = concatenate(with_indices(parts, &index)?);
    let dim = (1..4).rfind(|&dim| elements[dim].len() > 0).ok_or_else(no_cells)?;
    merge_repeated_elements(&mut elements, &mut sets, &mut notes.fields)?;
    notes.warnings.extend(repeats::shared_tag(&elements[dim].tags).map(repeats::shared_tag_warning));
    notes.warnings.extend(names::warnings(&notes.names, &names::in_use(&notes.names, &elements, &sets)));
    let world = remove_noise(&elements[dim], &mut coordinates);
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

/// However the parts are cut, the error is that of the first element of the lowest dimension.
fn check_all_corners(parts: &[Part]) -> Result<()> {
    let by_dimension = (0..4).flat_map(|dim| parts.iter().map(move |part| &part.elements[dim]));
    threads::map(by_dimension, check_corners).into_iter().collect()
}

/// Each part's elements, with indices for their nodes' tags. The error is chosen as in [`check_all_corners`].
fn with_indices(parts: Vec<Part>, index: &NodeIndex) -> Result<Vec<[Elements<u32>; 4]>> {
    let resolve = |elements: Elements<u64>| match index.get_all(&elements.nodes) {
        Some(nodes) => Ok(elements.with_nodes(nodes)),
        None => Err(missing_node(&elements, |tag| index.get(tag) == NONE)),
    };
    let resolved = threads::map(parts, |part| part.elements.map(resolve));
    if let Some(error) = (0..4).find_map(|dim| resolved.iter().find_map(|part| part[dim].as_ref().err())) {
        return Err(error.clone());
    }
    resolved.into_iter().map(|[points, lines, faces, volumes]| Ok([points?, lines?, faces?, volumes?])).collect()
}

/// The rows of fields that name a merged copy get the tag of its element.
fn merge_repeated_elements(
    elements: &mut [Elements<u32>; 4],
    sets: &mut GroupSets,
    stored: &mut [fields::StoredField],
) -> Result<()> {
    let mut aliases = Vec::new();
    for elements in elements.iter_mut() {
        expect_countable(elements.len(), "elements")?;
        let is_repeat = repeats::merge(elements, sets, &mut aliases);
        elements.remove_marked(&is_repeat);
    }
    if !stored.is_empty() && !aliases.is_empty() {
        let mut aliases = repeats::alias_table(aliases);
        // A tag that an element still has means that element.
        for tag in elements.iter().flat_map(|elements| &elements.tags) {
            aliases.remove(tag);
        }
        fields::element_tags(stored).for_each(|tag| *tag = *aliases.get(tag).unwrap_or(tag));
    }
    Ok(())
}

/// Returns the dimension of the space. Solids fill it, so their nodes need no look.
fn remove_noise(cells: &Elements<u32>, coordinates: &mut [Vec3]) -> usize {
    let nodes = if cells.dim < 3 { &cells.nodes[..] } else { &[] };
    let extent = Extent::of(nodes.iter().map(|&node| &coordinates[node as usize]));
    extent.remove_noise(cells.dim, coordinates);
    extent.world_dimension(cells.dim)
}

//! From tags to indices: finding each element's nodes, and merging the elements that are repeated.

use super::{Elements, GroupSets, Mesh, Notes, Part};
use crate::error::Subject;
use crate::grid::NONE;
use crate::vec3::Vec3;
use crate::{Error, ErrorKind, Result, Shape, hash, threads};

/// Six edges of each cell must be countable in 32 bits.
const MAX_LOCAL_COUNT: usize = 700_000_000;

/// Finds a node's index from its tag.
pub(crate) enum NodeIndex {
    Dense { first: u64, indices: Vec<u32> },
    Sparse(hash::Map<u64, u32>),
}

impl NodeIndex {
    pub(crate) fn new(tags: &[u64]) -> Result<Self> {
        expect_countable(tags.len(), "nodes")?;
        let (first, last) = tags.iter().fold((u64::MAX, 0), |(first, last), &tag| (first.min(tag), last.max(tag)));
        let span = last.saturating_sub(first);
        let mut index = if span <= 8 * tags.len() as u64 {
            Self::Dense { first, indices: vec![NONE; span as usize + 1] }
        } else {
            Self::Sparse(hash::Map::with_capacity_and_hasher(tags.len(), Default::default()))
        };
        for (node, &tag) in (0..).zip(tags) {
            let repeated = match &mut index {
                Self::Dense { first, indices } => {
                    std::mem::replace(&mut indices[(tag - *first) as usize], node) != NONE
                }
                Self::Sparse(indices) => indices.insert(tag, node).is_some(),
            };
            if repeated {
                let message = format!("node {tag} is repeated; each node needs a tag of its own");
                return Err(Error::mesh(message).about(Subject::RepeatedNode(tag)));
            }
        }
        Ok(index)
    }

    /// [`NONE`] for a tag that no node has.
    #[inline]
    pub(crate) fn get(&self, tag: u64) -> u32 {
        let found = match self {
            Self::Dense { first, indices } => {
                usize::try_from(tag.wrapping_sub(*first)).ok().and_then(|at| indices.get(at))
            }
            Self::Sparse(indices) => indices.get(&tag),
        };
        found.copied().unwrap_or(NONE)
    }

    /// The elements with indices for their nodes' tags.
    pub(crate) fn resolve(&self, elements: Elements<u64>) -> Result<Elements<u32>> {
        let nodes: Vec<u32> = elements.nodes.iter().map(|&tag| self.get(tag)).collect();
        if nodes.contains(&NONE) {
            return Err(missing_node(&elements, |tag| self.get(tag) == NONE));
        }
        Ok(elements.with_nodes(nodes))
    }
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
    Error::mesh(format!("element {tag}, a {}, {fault}", Shape::simplex(dim))).about(Subject::Element { dim, tag })
}

/// The error for the first element that has a missing node.
pub(crate) fn missing_node(elements: &Elements<u64>, missing: impl Fn(u64) -> bool) -> Error {
    let lacking = |element| Some((element, *elements.nodes(element).iter().find(|&&tag| missing(tag))?));
    let (element, node) = (0..elements.len()).find_map(lacking).expect("the caller saw a missing node");
    element_fault(elements, element, &format!("uses node {node}, which is missing from the nodes"))
}

pub(crate) fn check_corners(elements: &Elements<u64>) -> Result<()> {
    for element in 0..elements.len() {
        let mut corners = [0; 4];
        for (count, corner) in elements.corners(element).enumerate() {
            if corners[..count].contains(&corner) {
                return Err(element_fault(elements, element, &format!("has node {corner} as a repeated corner")));
            }
            corners[count] = corner;
        }
    }
    Ok(())
}

pub(crate) fn no_cells() -> Error {
    let remedy =
        "in Gmsh, generate the mesh before saving it, and put the cells in a physical group or set Mesh.SaveAll";
    Error::mesh(format!("the mesh has no cells: there are no lines, triangles or tetrahedra; {remedy}"))
}

/// The number of coordinates up to the last one that is not zero at some point.
pub(crate) fn world_dimension<'a>(dim: usize, points: impl Iterator<Item = &'a Vec3>) -> usize {
    let mut world = dim;
    for point in points {
        if world == 3 {
            break;
        }
        world = point.iter().rposition(|&x| x != 0.0).map_or(world, |axis| world.max(axis + 1));
    }
    world
}

/// Moves the nodes out of the parts, and gives all their elements one table of group sets.
pub(crate) fn pool(parts: &mut [Part]) -> (Vec<u64>, Vec<Vec3>, GroupSets) {
    let count = parts.iter().map(|part| part.node_tags.len()).sum();
    let (mut tags, mut coordinates, mut sets) =
        (Vec::with_capacity(count), Vec::with_capacity(count), GroupSets::default());
    for part in parts {
        tags.extend(std::mem::take(&mut part.node_tags));
        coordinates.extend(std::mem::take(&mut part.coordinates));
        let numbers = sets.absorb(&part.sets);
        part.elements.iter_mut().flat_map(|elements| &mut elements.sets).for_each(|set| *set = numbers[*set as usize]);
    }
    (tags, coordinates, sets)
}

pub(crate) fn concatenate<Node: Copy>(parts: Vec<[Elements<Node>; 4]>) -> [Elements<Node>; 4] {
    let mut all = Elements::of_each_dimension();
    for (dim, all) in all.iter_mut().enumerate() {
        all.reserve(
            parts.iter().map(|part| part[dim].len()).sum(),
            parts.iter().map(|part| part[dim].nodes.len()).sum(),
        );
    }
    for part in parts {
        all.iter_mut().zip(&part).for_each(|(all, part)| all.append(part));
    }
    all
}

pub(super) fn mesh(mut parts: Vec<Part>, mut notes: Notes) -> Result<Mesh> {
    let (node_tags, coordinates, mut sets) = pool(&mut parts);
    let index = NodeIndex::new(&node_tags)?;
    let resolved = threads::map(parts, |part| {
        part.elements.iter().try_for_each(check_corners)?;
        let [points, lines, faces, volumes] = part.elements.map(|elements| index.resolve(elements));
        Ok([points?, lines?, faces?, volumes?])
    });
    let mut elements = concatenate(resolved.into_iter().collect::<Result<_>>()?);
    let dim = (1..4).rfind(|&dim| elements[dim].len() > 0).ok_or_else(no_cells)?;
    for elements in &mut elements {
        expect_countable(elements.len(), "elements")?;
        let repeats = merge_repeats(elements, &mut sets);
        if repeats.contains(&true) {
            *elements = elements.select((0..elements.len()).filter(|&element| !repeats[element]));
        }
    }
    notes.warnings.extend(shared_tag(&elements[dim].tags).map(shared_tag_warning));
    let world = world_dimension(dim, elements[dim].nodes.iter().map(|&node| &coordinates[node as usize]));
    Ok(Mesh { dim, world, coordinates, node_tags, elements, sets, notes })
}

/// Gives the first of all elements with the same nodes the groups of the others. Returns which are those others.
pub(crate) fn merge_repeats<Node: Copy + Ord + std::hash::Hash + Into<u64>>(
    elements: &mut Elements<Node>,
    sets: &mut GroupSets,
) -> Vec<bool> {
    let hashes: Vec<u64> =
        (0..elements.len()).map(|element| hash::set(elements.corners(element).map(Into::into))).collect();
    let mut repeats = vec![false; elements.len()];
    let mut firsts = hash::Map::<Vec<Node>, usize>::default();
    for element in suspects(&hashes) {
        let mut nodes = elements.nodes(element).to_vec();
        nodes.sort_unstable();
        let first = *firsts.entry(nodes).or_insert(element);
        elements.sets[first] = sets.union(elements.sets[first], elements.sets[element]);
        repeats[element] = first != element;
    }
    repeats
}

/// The places, ascending, of all hashes that occur twice, and of a few more. Two bit sets stay in the cache where a
/// table of the elements would not.
pub(crate) fn suspects(hashes: &[u64]) -> Vec<usize> {
    let mut places: Option<Vec<usize>> = None;
    for shift in [0, 21, 42] {
        let count = places.as_ref().map_or(hashes.len(), Vec::len);
        let mask = (8 * count).next_power_of_two().max(64) - 1;
        let all = || (0..count).map(|at| places.as_ref().map_or(at, |places| places[at]));
        let bit = |place: usize| hashes[place].rotate_right(shift) as usize & mask;
        let mut seen = vec![[0_u64; 2]; mask / 64 + 1];
        for bit in all().map(bit) {
            let [once, twice] = &mut seen[bit / 64];
            *twice |= *once & 1 << (bit % 64);
            *once |= 1 << (bit % 64);
        }
        places = Some(all().filter(|&place| seen[bit(place) / 64][1] >> (bit(place) % 64) & 1 == 1).collect());
    }
    places.unwrap_or_default()
}

/// The lowest tag that occurs twice.
pub(crate) fn shared_tag(tags: &[u64]) -> Option<u64> {
    if tags.is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut sorted = tags.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

pub(crate) fn shared_tag_warning(tag: u64) -> String {
    format!("different cells have the same tag, such as {tag}; all are kept, but reports cannot tell them apart")
}

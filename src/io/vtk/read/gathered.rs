//! The pieces of a file or a set, put one after another.

use super::binary::Budget;
use super::cell_types::{CLASSIC_WEDGES, EMPTY_CELL, Layout};
use super::columns::Columns;
use super::faults::damaged;
use super::labels::{self, Labels};
use super::piece::Piece;
use crate::grid::mesh::{Elements, GroupSets, Header, Part, repeats};
use crate::support::simd::{Isa, Kernel, dispatch};
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::collections::btree_map::{BTreeMap, Entry};

/// Where an element comes from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    /// Its number among all cells of the pieces, ghosts included.
    pub row: usize,
    /// The piece, or in our own output the rank. Subdomains share no points, even where they touch.
    pub subdomain: usize,
}

pub(super) struct Gathered {
    /// The node of a point has its index plus 1 as its tag.
    pub points: Vec<Vec3>,
    /// How far rounding may have moved a coordinate, relative to the greatest one.
    pub rounding: f64,
    pub elements: [Elements<u64>; 4],
    pub origins: [Vec<Origin>; 4],
    pub subdomains: usize,
    pub columns: Columns,
    /// Whether points have lost their elements, and so are no nodes of the mesh.
    pub has_idle_points: bool,
    pub warnings: Vec<String>,
    sets: GroupSets,
    rows: usize,
}

/// The index of a node's point.
#[inline]
pub(super) fn point_of(node: u64) -> usize {
    node as usize - 1
}

impl Gathered {
    pub(super) fn new(columns: Columns) -> Self {
        Self {
            points: vec![],
            rounding: 0.0,
            elements: Elements::of_each_dimension(),
            origins: Default::default(),
            subdomains: 0,
            columns,
            has_idle_points: false,
            warnings: vec![],
            sets: GroupSets::default(),
            rows: 0,
        }
    }

    /// The dimension of the cells, if there are any.
    pub(super) fn dim(&self) -> Option<usize> {
        (1..4).rfind(|&dim| self.elements[dim].len() > 0)
    }

    pub(super) fn add(&mut self, piece: Piece<'_>, budget: &mut Budget) -> Result<()> {
        if piece.cells.len() == 0 {
            return Ok(());
        }
        check_points(&piece)?;
        self.add_cells(&piece, &Labels::read(&piece, budget)?)?;
        self.columns.add(&piece, budget, &mut self.warnings);
        self.rounding = self.rounding.max(piece.rounding);
        self.rows += piece.cells.len();
        if self.points.is_empty() {
            self.points = piece.points;
        } else {
            self.points.extend(piece.points);
        }
        Ok(())
    }

    fn add_cells(&mut self, piece: &Piece<'_>, labels: &Labels) -> Result<()> {
        let (cells, first_node) = (&piece.cells, self.points.len() as u64 + 1);
        let turns_wedges = !labels::is_own_output(piece) && wedges_are_mirrored(piece);
        let (mut layouts, mut subdomains) = (BTreeMap::new(), BTreeMap::new());
        // Cells come in long runs that have all this in common.
        let traits = |cell: usize| {
            let (group, rank) = (labels.groups.get(cell).copied(), labels.ranks.get(cell).copied());
            (cells.types[cell], cells.points(cell).len(), group, rank, labels.are_ghosts.get(cell) == Some(&true))
        };
        let mut end = 0;
        while end < cells.len() {
            let (start, common) = (end, traits(end));
            end = (start..cells.len()).find(|&cell| traits(cell) != common).unwrap_or(cells.len());
            let (vtk_type, point_count, group, rank, is_ghost) = common;
            self.has_idle_points |= is_ghost;
            if is_ghost || vtk_type == EMPTY_CELL {
                continue;
            }
            let Layout { kind, places } = match layouts.entry((vtk_type, point_count)) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(slot) => {
                    let layout = Layout::new(vtk_type, point_count, piece.edge_order, turns_wedges);
                    slot.insert(layout.map_err(|error| about_cell(start, &error))?)
                }
            };
            let next_subdomain = self.subdomains + subdomains.len();
            let subdomain = *subdomains.entry(rank).or_insert(next_subdomain);
            let (dim, set) = (kind.shape.dimension(), self.sets.intern(group.as_slice()));
            if self.elements[dim].len() == 0 {
                self.elements[dim].reserve(end - start, (end - start) * point_count);
            }
            for cell in start..end {
                let tag = match labels.tags.get(cell) {
                    // We write a corner with the tag of its node.
                    Some(_) if dim == 0 => 0,
                    Some(&tag) => tag,
                    None => (self.rows + cell + 1) as u64,
                };
                let points = cells.points(cell);
                let nodes = places.iter().map(|&place| first_node + points[place]);
                self.elements[dim].push(Header { set, ..Header::new(tag, *kind) }, nodes);
            }
            self.origins[dim].extend((start..end).map(|cell| Origin { row: self.rows + cell, subdomain }));
        }
        self.subdomains += subdomains.len();
        Ok(())
    }

    /// We write the tag 0 for an entity that has none. Those get tags above all others.
    pub(super) fn tag_the_untagged(&mut self) {
        let mut greatest = self.elements.iter().flat_map(|elements| &elements.tags).copied().max().unwrap_or(0);
        let cell_dim = self.dim();
        for (dim, elements) in self.elements.iter_mut().enumerate().rev() {
            let untagged: Vec<&mut u64> = elements.tags.iter_mut().filter(|tag| **tag == 0).collect();
            let is_a_true_tag = Some(dim) == cell_dim && untagged.len() == 1;
            for tag in untagged.into_iter().filter(|_| !is_a_true_tag) {
                greatest = greatest.wrapping_add(1);
                *tag = greatest;
            }
        }
    }

    /// Fields name their cells by tags, so no two may have the same.
    pub(super) fn make_tags_distinct(&mut self, dim: usize) {
        let Some(tag) = repeats::shared_tag(&self.elements[dim].tags) else { return };
        self.warnings.push(format!(
            "several cells have the cell_tag {tag}, as the pieces of a subdivided cell do; each gets its id plus 1 instead"
        ));
        for (elements, origins) in self.elements.iter_mut().zip(&self.origins) {
            elements.tags = origins.iter().map(|origin| origin.row as u64 + 1).collect();
        }
    }

    /// The nodes of the mesh, ascending, once each node has given way to its entry in `joined`.
    pub(super) fn used_nodes(&self, joined: Option<&[u64]>) -> Vec<u64> {
        let mut nodes: Vec<u64> = (1..=self.points.len() as u64).collect();
        if self.has_idle_points {
            let mut is_used = vec![false; nodes.len()];
            for &node in self.elements.iter().flat_map(|elements| &elements.nodes) {
                is_used[point_of(joined.map_or(node, |joined| joined[point_of(node)]))] = true;
            }
            nodes.retain(|&node| is_used[point_of(node)]);
        }
        nodes
    }

    pub(super) fn into_part(self) -> Part {
        let node_tags = self.used_nodes(None);
        let Self { points: mut coordinates, elements, sets, .. } = self;
        if node_tags.len() < coordinates.len() {
            coordinates = node_tags.iter().map(|&node| coordinates[point_of(node)]).collect();
        }
        Part { node_tags, coordinates, elements, sets, ..Part::default() }
    }
}

fn about_cell(cell: usize, error: &Error) -> Error {
    Error::new(error.kind(), format!("the cell with the id {cell} {}", error.message()))
}

/// All points are finite, and all that the cells name are there.
fn check_points(piece: &Piece<'_>) -> Result<()> {
    let (points, cells) = (&piece.points, &piece.cells);
    if let Some(point) = position(points.as_flattened(), |x| !x.is_finite()).map(|at| at / 3) {
        let message = format!("the point with the id {point} is not finite: {:?}", points[point]);
        return Err(Error::new(ErrorKind::NotFinite, message));
    }
    let Some(place) = position(&cells.connectivity, |point| point >= points.len() as u64) else { return Ok(()) };
    let cell = cells.ends.partition_point(|&end| end <= place as u64);
    let cause = format!("uses the point {}, but there are only {}", cells.connectivity[place] as i64, points.len());
    // The list of a polyhedron has counts among its points, so a fault of the type comes first.
    let layout = Layout::new(cells.types[cell], cells.points(cell).len(), piece.edge_order, false);
    Err(about_cell(cell, &layout.err().unwrap_or_else(|| damaged(cause))))
}

/// The first value that fails. Mostly none does, and a pass in vector instructions shows that.
fn position<T: Copy>(values: &[T], fails: impl Fn(T) -> bool) -> Option<usize> {
    struct Any<'a, T, F>(&'a [T], F);
    impl<T: Copy, F: Fn(T) -> bool> Kernel for Any<'_, T, F> {
        type Output = bool;

        #[inline(always)]
        fn run<I: Isa>(self, _: I) -> bool {
            self.0.iter().fold(0_u64, |any, &value| any | u64::from(self.1(value))) != 0
        }
    }
    dispatch(Any(values, &fails)).then(|| values.iter().position(|&value| fails(value)))?
}

/// Whether most of the classic wedges are negatively oriented, and so were written the other way round.
fn wedges_are_mirrored(piece: &Piece<'_>) -> bool {
    let wedges = (0..piece.cells.len()).filter(|&cell| CLASSIC_WEDGES.contains(&piece.cells.types[cell]));
    let sign = |corners: &[u64; 4]| {
        let [origin, u, v, w] = corners.map(|point| piece.points[point as usize]);
        vec3::dot(vec3::cross(vec3::sub(u, origin), vec3::sub(v, origin)), vec3::sub(w, origin)).signum()
    };
    wedges.filter_map(|cell| piece.cells.points(cell).first_chunk()).map(sign).sum::<f64>() < 0.0
}

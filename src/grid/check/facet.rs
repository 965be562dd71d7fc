//! A boundary facet with its cell behind it, and its straight pieces. Local coordinates are the facet's own, unless
//! they are called the cell's.

use super::affine::{self, Affine, mean, reference_corner};
use super::newton;
use super::outline::{BULGE_SAFETY, Outline};
use super::separation::{Corners, padded};
use crate::Shape;
use crate::geometry::Map;
use crate::lagrange::CellType;
use crate::reference::{HalfSpace, Subentity};
use crate::support::vec3::{self, Vec3};

/// The tolerance stays below this share of the cell's depth, so that the two faces of a thin plate are not in contact.
const SHARE_OF_DEPTH: f64 = 0.1;
/// By the facet's dimension, a point near its middle that no regular mesh has a node or an edge at.
const OFF_CENTRE: [Vec3; 3] = [[0.0; 3], [0.4729, 0.0, 0.0], [0.3119, 0.3571, 0.0]];

/// What a [`Facet`] is made from, here or on another rank.
pub(crate) struct Record {
    pub outline: Outline,
    pub cell_tag: u64,
    pub is_periodic: bool,
    pub cell_type: CellType,
    /// The facet's number in its cell.
    pub side: usize,
    /// The positions of the cell's nodes.
    pub points: Vec<Vec3>,
}

/// A part of a facet, as the point, segment or triangle between its corners.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    count: usize,
    locals: Corners,
    pub corners: Corners,
    /// How far the facet strays from it.
    pub bulge: f64,
}

impl Piece {
    /// The corners in local coordinates.
    pub(super) fn locals(&self) -> &[Vec3] {
        &self.locals[..self.count]
    }

    /// The corners in space.
    pub(super) fn points(&self) -> &[Vec3] {
        &self.corners[..self.count]
    }

    fn centre(&self) -> Vec3 {
        mean(self.locals())
    }
}

pub(super) struct Facet {
    pub outline: Outline,
    pub cell_tag: u64,
    pub is_periodic: bool,
    /// How near another facet must be to touch it.
    pub tolerance: f64,
    /// The uncertainty of its positions.
    pub rounding: f64,
    /// The facet as simplices between its corners: two for a quadrilateral, and else one.
    pub pieces: Vec<Piece>,
    cell: Map,
    /// The facet in the reference cell, by its corners and by its plane.
    subentity: &'static Subentity,
    side: &'static HalfSpace,
}

impl Facet {
    /// `world` is the dimension of the space.
    pub(super) fn new(record: &Record, world: usize) -> Self {
        let Record { outline, cell_tag, is_periodic, cell_type, side, ref points } = *record;
        let (shape, cell) = (cell_type.shape, Map::new(cell_type, world, points.iter().copied()));
        let (subentity, side) = (&shape.subentities(shape.dimension() - 1)[side], &shape.half_spaces()[side]);
        let piece = |corners: &Vec<usize>| Piece {
            count: corners.len(),
            locals: padded(corners.len(), |at| reference_corner(subentity.shape, corners[at])),
            corners: padded(corners.len(), |at| points[cell_type.corner(subentity[corners[at]])]),
            bulge: outline.bulge + outline.warp(),
        };
        let centre = shape.embed(subentity.shape, subentity, &subentity.shape.centre::<3, f64>());
        let depth = newton::linearised(&cell, centre).height(side);
        Self {
            outline,
            cell_tag,
            is_periodic,
            tolerance: outline.contact.min(SHARE_OF_DEPTH * depth),
            rounding: newton::rounding(&cell),
            pieces: subentity.shape.triangulation().iter().map(piece).collect(),
            cell,
            subentity,
            side,
        }
    }

    /// Whether its cell is a simplex of order 1.
    pub(super) fn is_of_straight_simplex(&self) -> bool {
        self.cell.shape().is_simplex() && self.cell.cell_type.order == 1
    }

    /// The cell's local coordinates of a point.
    fn in_cell(&self, local: Vec3) -> Vec3 {
        self.cell.shape().embed(self.subentity.shape, self.subentity, &local)
    }

    /// The cell's map near a point.
    fn cell_near(&self, local: Vec3) -> Affine {
        newton::linearised(&self.cell, self.in_cell(local))
    }

    /// The position of a point.
    pub(super) fn point(&self, local: Vec3) -> Vec3 {
        self.cell.to_global(self.cell.value(self.in_cell(local)))
    }

    /// The facet's map near a point, whose image is the origin.
    pub(super) fn tangent(&self, local: Vec3) -> Affine {
        let (near, start) = (self.cell_near(local), self.in_cell([0.0; 3]));
        let edges = vec3::map(vec3::AXES, |axis| near.along(vec3::sub(self.in_cell(axis), start)));
        Affine::new(self.subentity.shape, near.origin, edges)
    }

    /// The unit normal that leaves the cell at a point.
    pub(super) fn normal(&self, local: Vec3) -> Vec3 {
        vec3::unit(self.cell_near(local).outward(self.side))
    }

    /// A point that stands for all of the facet.
    pub(super) fn typical(&self) -> Vec3 {
        OFF_CENTRE[self.subentity.shape.dimension()]
    }

    /// The halves of a segment, or the quarters of a triangle.
    pub(super) fn split(&self, piece: &Piece) -> impl Iterator<Item = Piece> {
        // Each corner of a child is the midpoint of two corners of its parent.
        const HALVES: &[&[[usize; 2]]] = &[&[[0, 0], [0, 1]], &[[0, 1], [1, 1]]];
        const QUARTERS: &[&[[usize; 2]]] = &[
            &[[0, 0], [0, 1], [0, 2]],
            &[[0, 1], [1, 1], [1, 2]],
            &[[0, 2], [1, 2], [2, 2]],
            &[[0, 1], [1, 2], [0, 2]],
        ];
        let midpoint = |points: &Corners, ends: &[usize]| mean(&[points[ends[0]], points[ends[1]]]);
        let count = piece.count;
        [&[], HALVES, QUARTERS][count - 1].iter().map(move |child| {
            let locals = padded(count, |at| midpoint(&piece.locals, &child[at]));
            let mut corners = [[0.0; 3]; 4];
            (0..count).for_each(|at| corners[at] = self.point(locals[at]));
            let corners = padded(count, |at| corners[at]);
            let sag = |edge: &Subentity| vec3::sub(self.point(midpoint(&locals, edge)), midpoint(&corners, edge));
            let sags = Shape::simplex(count - 1).subentities(1).iter().map(|edge| BULGE_SAFETY * vec3::norm(sag(edge)));
            Piece { count, locals, corners, bulge: sags.fold(piece.bulge / 4.0, f64::max) }
        })
    }

    /// The straight cones from a piece to each corner of the cell that is off the facet, as seen from the piece. The
    /// one cone of a straight simplex is that simplex.
    pub(super) fn cones_behind(&self, piece: &Piece) -> impl Iterator<Item = Affine> {
        let centre = self.in_cell(piece.centre());
        let near = newton::linearised(&self.cell, centre);
        corners_off(self.cell.shape(), self.side).map(move |tip| {
            let mut corners = piece.corners;
            corners[piece.count] = vec3::add_scaled(near.origin, 1.0, near.along(vec3::sub(tip, centre)));
            Affine::through(&corners[..=piece.count])
        })
    }

    /// The position of the cell's point that is next to one of the facet, and so far from all the cell's sides that
    /// mere contact does not reach it. `None` if the cell is so thin that rounding could.
    pub(super) fn just_inside(&self, local: Vec3) -> Option<Vec3> {
        let (shape, start, near) = (self.cell.shape(), self.in_cell(local), self.cell_near(local));
        let mut inside = start;
        for side in shape.half_spaces() {
            // The corners off a side span a box, whose nearest point has the clearance 1.
            let [low, high] = vec3::bounds(corners_off(shape, side));
            let opposite = vec3::map([0, 1, 2], |axis| start[axis].max(low[axis]).min(high[axis]));
            inside = vec3::add_scaled(inside, near.margin(side, self.outline.contact), vec3::sub(opposite, start));
        }
        (self.rounding <= SHARE_OF_DEPTH * near.least_height()).then(|| self.cell.to_global(self.cell.value(inside)))
    }

    /// Whether Newton's method finds a position more than `depth` inside the cell, from the centre of a piece.
    pub(super) fn cell_holds(&self, point: Vec3, start: &Piece, depth: f64) -> bool {
        let found = newton::preimage(&self.cell, point, self.in_cell(start.centre()));
        found.is_some_and(|found| found.is_deeper_than(depth))
    }

    /// The foot of the perpendicular from a position, if it is at least `margin` inside the facet.
    pub(super) fn foot(&self, point: Vec3, start: &Piece, margin: f64) -> Option<Vec3> {
        let found = newton::nearest(&|local| self.tangent(local), point, start.centre(), self.rounding);
        found.filter(|found| found.is_inside(margin)).map(|found| found.local)
    }
}

/// The local coordinates of a cell's corners that are not on one of its sides.
fn corners_off(shape: Shape, side: &HalfSpace) -> impl Iterator<Item = Vec3> {
    let corners = (0..shape.corner_count()).map(move |corner| reference_corner(shape, corner));
    corners.filter(|&corner| affine::clearance(side, corner) > 0.0)
}

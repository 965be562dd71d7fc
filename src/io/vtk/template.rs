//! How one entity becomes VTK cells: one Lagrange cell, or the straight pieces of a lattice.
//!
//! VTK has no working Lagrange pyramid. A hexahedron whose top is collapsed into the tip has the same map, exactly, but
//! some of its points are no nodes of the pyramid. We call those *extra*.

use super::node_order::{self, EdgeOrder};
use crate::Shape;
use crate::lagrange::CellType;
use crate::lagrange::subdivision::{self, StraightPiece};
use crate::reference::multi_index::MultiIndex;
use crate::support::vec3::Vec3;

pub(super) struct Template {
    pub lattice: CellType,
    /// The local coordinates of its points. The extra ones come last.
    pub locals: Vec<Vec3>,
    /// For each point that is not extra, its place in the lattice.
    pub nodes: Vec<u32>,
    pub cells: Vec<TemplateCell>,
    /// The points of each cell in turn.
    pub connectivity: Vec<u32>,
    /// The same with each straight piece turned over.
    pub mirrored: Vec<u32>,
}

pub(super) struct TemplateCell {
    pub vtk_type: u8,
    /// Its part of the connectivity.
    pub points: std::ops::Range<usize>,
}

impl Template {
    /// One Lagrange cell, where VTK has one or the order needs one.
    pub(super) fn curved(lattice: CellType, edge_order: EdgeOrder) -> Self {
        match node_order::lagrange_type(lattice.shape) {
            Some(vtk_type) => {
                let mut template = Self::on_lattice(lattice);
                template.add_cell(vtk_type, node_order::places(lattice, edge_order));
                template
            }
            None if lattice.shape == Shape::Pyramid && lattice.order > 1 => Self::collapsed(lattice, edge_order),
            None => Self::straight(lattice),
        }
    }

    pub(super) fn straight(lattice: CellType) -> Self {
        let mut template = Self::on_lattice(lattice);
        for StraightPiece { shape, corners } in subdivision::pieces(lattice) {
            let points: Vec<usize> = node_order::corners(shape).iter().map(|&at| lattice.node(corners[at])).collect();
            template.mirrored.extend(mirror(shape).iter().map(|&corner| points[corner] as u32));
            template.add_cell(node_order::linear_type(shape), points);
        }
        template
    }

    fn on_lattice(lattice: CellType) -> Self {
        let locals = lattice.indices().map(|index| local(index, lattice.order)).collect();
        let nodes = (0..lattice.node_count() as u32).collect();
        Self { lattice, locals, nodes, cells: vec![], connectivity: vec![], mirrored: vec![] }
    }

    fn collapsed(pyramid: CellType, edge_order: EdgeOrder) -> Self {
        let (hexahedron, order) = (pyramid.on_domain(), pyramid.order);
        let indices: Vec<MultiIndex> = hexahedron.indices().collect();
        let mut nodes: Vec<MultiIndex> = indices.iter().filter_map(|&index| pyramid_node(index, order)).collect();
        nodes.dedup();
        let mut template = Self {
            locals: nodes.iter().map(|&node| local(node, order)).collect(),
            nodes: nodes.iter().map(|&node| pyramid.node(node) as u32).collect(),
            ..Self::on_lattice(pyramid)
        };
        let point = |place: usize| match pyramid_node(indices[place], order) {
            Some(node) => template.nodes.partition_point(|&other| (other as usize) < pyramid.node(node)),
            None => {
                template.locals.push(Shape::Pyramid.to_local(local(indices[place], order)));
                template.locals.len() - 1
            }
        };
        let points = node_order::places(hexahedron, edge_order).into_iter().map(point).collect();
        template.add_cell(node_order::lagrange_type(Shape::Hexahedron).expect("VTK has Lagrange hexahedra"), points);
        template
    }

    fn add_cell(&mut self, vtk_type: u8, points: Vec<usize>) {
        let start = self.connectivity.len();
        self.connectivity.extend(points.into_iter().map(|point| point as u32));
        self.cells.push(TemplateCell { vtk_type, points: start..self.connectivity.len() });
    }

    pub(super) fn extra_points(&self) -> usize {
        self.locals.len() - self.nodes.len()
    }

    /// Whether its connectivity depends on the [`EdgeOrder`].
    pub(super) fn is_curved_hexahedron(&self) -> bool {
        self.lattice.order > 1 && Some(self.cells[0].vtk_type) == node_order::lagrange_type(Shape::Hexahedron)
    }
}

fn local(index: MultiIndex, order: usize) -> Vec3 {
    index.map(|steps| steps as f64 / order as f64)
}

/// The node of the pyramid that lies at this node of the collapsed hexahedron, if there is one.
pub(super) fn pyramid_node([i, j, k]: MultiIndex, order: usize) -> Option<MultiIndex> {
    let narrowed = |steps: usize| (steps * (order - k)).is_multiple_of(order).then_some(steps * (order - k) / order);
    Some([narrowed(i)?, narrowed(j)?, k])
}

/// The reflection that swaps the first two of VTK's corners.
fn mirror(shape: Shape) -> &'static [usize] {
    let all: &[usize] = match shape {
        Shape::Point => &[0],
        Shape::Line | Shape::Triangle | Shape::Tetrahedron => &[1, 0, 2, 3],
        Shape::Quadrilateral | Shape::Pyramid => &[1, 0, 3, 2, 4],
        Shape::Prism => &[1, 0, 2, 4, 3, 5],
        Shape::Hexahedron => &[1, 0, 3, 2, 5, 4, 7, 6],
    };
    &all[..shape.corner_count()]
}

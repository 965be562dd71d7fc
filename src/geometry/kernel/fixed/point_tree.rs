//! Points sorted by the coordinates that they share, with the basis of each factor at those coordinates.
//!
//! In a hexahedron, the points with one `w` form a *plane*, and those of a plane with one `v` a *line*. A quadrilateral
//! or a prism has a single plane, and its lines are the points with the same last coordinate. A tensor rule has few
//! planes and lines, in whatever order its points come. Scattered points have one each, and are still right.
//!
//! Each basis lacks its last function. Sum factorisation takes the constant 1 in its place.

use crate::Shape;
use crate::lagrange::{CellType, Evaluator};
use crate::reference::domain::HEIGHT;
use crate::support::vec3::{self, Vec3};
use std::ops::Range;

/// A function of a line's basis at one point.
#[derive(Clone, Copy)]
pub(super) struct Function {
    pub value: f64,
    pub slope: f64,
}

#[derive(Default)]
pub(super) struct PointTree {
    /// For each plane, its lines; and for each line, its points.
    pub planes: Vec<Range<usize>>,
    pub lines: Vec<Range<usize>>,
    /// For each point, its number in the caller's order.
    pub numbers: Vec<usize>,
    /// For each point, its coordinates in the domain.
    pub coordinates: Vec<Vec3>,
    /// The basis of a line at each plane, and at each line.
    pub plane_bases: Vec<Function>,
    pub line_bases: Vec<Function>,
    /// The basis of the first factor at each point: for each function, its value and then its derivatives.
    pub point_bases: Vec<f64>,
}

impl PointTree {
    /// With `for_slopes`, a pyramid's planes get their functions divided by `1 − w`. That turns the derivatives by its
    /// collapsed coordinates `a` and `b` into those by `u` and `v`.
    pub(super) fn new(cell_type: CellType, local: &[f64], for_slopes: bool) -> Self {
        let CellType { shape, order } = cell_type;
        let first_dim = shape.factors()[0].len();
        let (line_axis, has_planes) = (first_dim, shape.factors().len() == 3);
        let plane_key = |point: &Vec3| if has_planes { point[HEIGHT].to_bits() } else { 0 };
        let line_key = |point: &Vec3| point[line_axis].to_bits();

        let points = local.chunks_exact(shape.dimension()).map(|local| shape.to_domain(vec3::pad(local)));
        let mut points: Vec<(usize, Vec3)> = points.enumerate().collect();
        points.sort_by_key(|(_, point)| (plane_key(point), line_key(point)));

        let mut of_line = FactorBasis::new(1, order);
        let mut of_first = FactorBasis::new(first_dim, order);
        let mut tree = Self::default();
        for plane in points.chunk_by(|a, b| plane_key(&a.1) == plane_key(&b.1)) {
            let (first_line, w) = (tree.lines.len(), plane[0].1[HEIGHT]);
            for line in plane.chunk_by(|a, b| line_key(&a.1) == line_key(&b.1)) {
                tree.lines.push(tree.numbers.len()..tree.numbers.len() + line.len());
                tree.line_bases.extend(of_line.on_line(line[0].1[line_axis]));
                for &(number, point) in line {
                    tree.numbers.push(number);
                    tree.coordinates.push(point);
                    tree.point_bases.extend(of_first.at(&point[..first_dim]));
                }
            }
            tree.planes.push(first_line..tree.lines.len());
            for (node, mut function) in of_line.on_line(w).into_iter().enumerate() {
                if shape == Shape::Pyramid && for_slopes {
                    function.value = over_one_minus_w(order, node, w);
                }
                tree.plane_bases.push(function);
            }
        }
        tree
    }
}

/// The function of a line's node, other than the last, without its factor `1 − w`.
fn over_one_minus_w(order: usize, node: usize, w: f64) -> f64 {
    let (p, here) = (order as f64, node as f64);
    let others = (0..order).filter(|&other| other != node).map(|other| other as f64);
    others.map(|other| (p * w - other) / (here - other)).product::<f64>() * p / (p - here)
}

/// The basis of a line or a triangle, with its first derivatives.
struct FactorBasis {
    evaluator: Evaluator<f64>,
    table: Vec<f64>,
}

impl FactorBasis {
    fn new(dim: usize, order: usize) -> Self {
        let evaluator = Evaluator::new(CellType::simplex(dim, order), 1);
        Self { table: vec![0.0; evaluator.table_shape().iter().product()], evaluator }
    }

    /// For each function but the last, its value and then its derivatives.
    fn at(&mut self, point: &[f64]) -> impl Iterator<Item = f64> {
        self.evaluator.evaluate(point, &mut self.table);
        let ([rows, functions], table) = (self.evaluator.table_shape(), &self.table);
        (0..functions - 1).flat_map(move |function| (0..rows).map(move |row| table[row * functions + function]))
    }

    fn on_line(&mut self, t: f64) -> Vec<Function> {
        let numbers: Vec<f64> = self.at(&[t]).collect();
        numbers.chunks_exact(2).map(|pair| Function { value: pair[0], slope: pair[1] }).collect()
    }
}

//! Meshes made in code, as plain lists that a test can change.
#![allow(dead_code, reason = "each program that includes this file uses a part of it")]

use crate::cells::{Random, SHAPES, shapes};
use curvgrid::grid::{MeshBuilder, Transform};
use curvgrid::{Grid, Shape, lagrange::Lattice};
use std::array::from_fn;
use std::collections::BTreeMap;

#[derive(Clone, Debug)]
pub struct Element {
    pub tag: u64,
    pub dim: usize,
    pub order: usize,
    pub nodes: Vec<u64>,
    pub groups: Vec<u32>,
}

impl Element {
    /// The one of its dimension that has so many nodes, complete or else incomplete. If none has, the simplex.
    pub fn shape(&self) -> Shape {
        let (count, mut all) = (self.nodes.len(), shapes(self.dim).iter().copied());
        let is_complete = |shape: &Shape| count > self.dim + 1 && lattice(*shape, self.order).len() == count;
        let on_edges = |shape: &Shape| shape.corner_count() + shape.subentity_count(1) * (self.order.max(1) - 1);
        all.clone().find(is_complete).or_else(|| all.find(|shape| on_edges(shape) == count)).unwrap_or(SHAPES[self.dim])
    }
}

/// A corner of a mesh, in whole steps.
pub type Corner = [usize; 3];

/// The indices of a shape's nodes.
fn lattice(shape: Shape, order: usize) -> Vec<[usize; 3]> {
    fn indices<const D: usize>(shape: Shape, order: usize) -> Vec<[usize; 3]> {
        let padded = |index: [usize; D]| from_fn(|axis| index.get(axis).copied().unwrap_or(0));
        Lattice::<D>::new(shape, order).unwrap().indices().map(padded).collect()
    }
    [indices::<0>, indices::<1>, indices::<2>, indices::<3>][shape.dimension()](shape, order)
}

/// Makes elements that are affine before a map. The nodes in one place are one.
pub struct Mason<'a> {
    /// The steps between nodes in a step between corners, and in the unit length.
    fine: usize,
    side: usize,
    map: &'a dyn Fn([f64; 3]) -> [f64; 3],
    nodes: BTreeMap<u64, [f64; 3]>,
    elements: Vec<Element>,
}

impl<'a> Mason<'a> {
    /// For corners in a cube of so many steps, and elements of these orders.
    pub fn new(steps: usize, orders: &[usize], map: &'a dyn Fn([f64; 3]) -> [f64; 3]) -> Self {
        let fine = orders.iter().product::<usize>();
        Self { fine, side: steps * fine, map, nodes: BTreeMap::new(), elements: vec![] }
    }

    pub fn add(&mut self, shape: Shape, corners: &[Corner], order: usize, group: u32) {
        let (reference, side) = (lattice(shape, 1), self.side);
        let on_axis = |axis: usize| reference.iter().position(|at| *at == from_fn(|i| usize::from(i == axis)));
        let ends: [Corner; 3] = from_fn(|axis| corners[on_axis(axis).unwrap_or(0)]);
        let node = |index: [usize; 3]| {
            let at: [usize; 3] = from_fn(|i| {
                let forth: usize = (0..3).map(|axis| index[axis] * ends[axis][i]).sum();
                (order * corners[0][i] + forth - index.iter().sum::<usize>() * corners[0][i]) * self.fine / order
            });
            let tag = (1 + at[0] + (side + 1) * (at[1] + (side + 1) * at[2])) as u64;
            self.nodes.entry(tag).or_insert_with(|| (self.map)(at.map(|n| n as f64 / side as f64)));
            tag
        };
        let (tag, nodes) = (self.elements.len() as u64 + 1, lattice(shape, order).into_iter().map(node).collect());
        self.elements.push(Element { tag, dim: shape.dimension(), order, nodes, groups: vec![group] });
    }

    /// Adds a cell of the cube at `start`, and those of its facets that have a group.
    fn add_with_facets(&mut self, shape: Shape, corners: &[Corner], order: usize, start: Corner) {
        let (dim, steps) = (shape.dimension(), self.side / self.fine);
        self.add(shape, corners, order, 1 + u32::from(2 * start[0] >= steps));
        for number in (0..shape.subentity_count(dim - 1)).rev() {
            let facet: Vec<Corner> =
                shape.subentity_corners(dim - 1, number).unwrap().iter().map(|&at| corners[at]).collect();
            let planes = (0..dim).flat_map(|axis| [(axis, 0, 2 * axis as u32 + 1), (axis, steps, 2 * axis as u32 + 2)]);
            let middle = (2 * start[0] == steps).then_some((0, start[0], MIDDLE));
            for (_, _, group) in
                planes.chain(middle).filter(|&(axis, at, _)| facet.iter().all(|corner| corner[axis] == at))
            {
                self.add(
                    shape.subentity_shape(dim - 1, number).unwrap(),
                    &facet,
                    if dim == 1 { 1 } else { order },
                    group,
                );
            }
        }
    }

    pub fn finish(self) -> Lists {
        Lists { nodes: self.nodes.into_iter().collect(), elements: self.elements, periodic: vec![] }
    }
}

/// The cells that fill a square or cube of two steps. Tetrahedra fill its top and bottom, with pyramids on its sides.
fn filling(shape: Shape) -> Vec<(Shape, Vec<Corner>)> {
    let pick = |shape, places: &[usize]| (shape, places.iter().map(|at| from_fn(|i| 2 * (at >> i & 1))).collect());
    let to_centre = |(shape, base): (Shape, Vec<Corner>)| (shape, [base, vec![[1; 3]]].concat());
    let pyramid = |face| to_centre(pick(Shape::Pyramid, Shape::Hexahedron.subentity_corners(2, face).unwrap()));
    match shape {
        Shape::Triangle => vec![pick(shape, &[0, 1, 3]), pick(shape, &[0, 2, 3])],
        Shape::Prism => vec![pick(shape, &[0, 1, 3, 4, 5, 7]), pick(shape, &[0, 2, 3, 4, 6, 7])],
        Shape::Pyramid => (0..6).map(pyramid).collect(),
        Shape::Tetrahedron => {
            let bases = [[0, 1, 3], [0, 2, 3], [4, 5, 7], [4, 6, 7]];
            (0..4).map(pyramid).chain(bases.map(|base| to_centre(pick(shape, &base)))).collect()
        }
        _ => vec![pick(shape, &Vec::from_iter(0..shape.corner_count()))],
    }
}

#[derive(Clone, Debug, Default)]
pub struct Lists {
    pub nodes: Vec<(u64, [f64; 3])>,
    pub elements: Vec<Element>,
    pub periodic: Vec<(u32, u32, Transform)>,
}

/// The group of the facets on the plane x = 1/2. The sides `xᵢ = 0` and `xᵢ = 1` have the groups `2i + 1` and `2i + 2`.
pub const MIDDLE: u32 = 9;

/// A smooth map that is one-to-one and commutes with shifts by 1. It is strong: det J falls to about 0.3.
pub fn warp(x: [f64; 3]) -> [f64; 3] {
    let wave = |at: f64| (std::f64::consts::TAU * at).sin();
    [
        x[0] + 0.11 * wave(x[1] + 0.1) + 0.03 * wave(x[0]),
        x[1] + 0.09 * wave(x[2] + 0.3) + 0.03 * wave(x[0]),
        x[2] + 0.08 * wave(x[0] + 0.6),
    ]
}

/// [`warp`] without the coordinates beyond a space.
pub fn warp_in(world: usize) -> impl Fn([f64; 3]) -> [f64; 3] {
    move |x| from_fn(|i| if i < world { warp(x)[i] } else { 0.0 })
}

impl Lists {
    /// The image of the unit cube of a dimension, cut into `steps` cubes along each axis and those into simplices.
    /// Cells get their corners in a random order and one of `orders`. They are in group 1 for x < 1/2, else in group 2.
    pub fn cube(
        dim: usize,
        steps: usize,
        orders: &[usize],
        map: impl Fn([f64; 3]) -> [f64; 3],
        random: &mut Random,
    ) -> Self {
        Self::mapped_cube(dim, steps, orders, &map, random)
    }

    /// It is not generic, so it is compiled once.
    fn mapped_cube(
        dim: usize,
        steps: usize,
        orders: &[usize],
        map: &dyn Fn([f64; 3]) -> [f64; 3],
        random: &mut Random,
    ) -> Self {
        let mut mason = Mason::new(steps, orders, map);
        let paths = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        for (cube, path) in
            (0..steps.pow(dim as u32)).flat_map(|cube| paths[..[0, 1, 2, 6][dim]].iter().map(move |path| (cube, path)))
        {
            let start = [cube % steps, cube / steps % steps, cube / steps / steps];
            let mut corners: Vec<[usize; 3]> =
                (0..=dim).map(|done| from_fn(|i| start[i] + usize::from(path[..done].contains(&i)))).collect();
            random.shuffle(&mut corners);
            mason.add_with_facets(SHAPES[dim], &corners, orders[random.below(orders.len())], start);
        }
        mason.finish()
    }

    /// Like [`Self::cube`], but each small square or cube is cut into cells of one of the shapes, which have one
    /// dimension. Tetrahedra come with pyramids. Every cell is in a random rotation or reflection.
    pub fn blocks(
        shapes: &[Shape],
        steps: usize,
        orders: &[usize],
        map: impl Fn([f64; 3]) -> [f64; 3],
        random: &mut Random,
    ) -> Self {
        Self::mapped_blocks(shapes, steps, orders, &map, random)
    }

    fn mapped_blocks(
        shapes: &[Shape],
        steps: usize,
        orders: &[usize],
        map: &dyn Fn([f64; 3]) -> [f64; 3],
        random: &mut Random,
    ) -> Self {
        let (mut mason, dim) = (Mason::new(2 * steps, orders, map), shapes[0].dimension());
        // The cubes of a column along z must agree on whether their tops are cut.
        let cuts_top = |shape: Shape| matches!(shape, Shape::Triangle | Shape::Prism | Shape::Tetrahedron);
        for column in 0..steps * steps {
            let first = shapes[column % shapes.len()];
            let fitting: Vec<Shape> =
                shapes.iter().copied().filter(|&shape| cuts_top(shape) == cuts_top(first)).collect();
            for layer in 0..if dim == 3 { steps } else { 1 } {
                let start = [column % steps, column / steps, layer].map(|at| 2 * at);
                for (shape, corners) in filling(if layer == 0 { first } else { fitting[random.below(fitting.len())] }) {
                    let symmetry = shape.symmetries().nth(random.below(shape.symmetries().len())).unwrap();
                    let corners: Vec<Corner> =
                        symmetry.iter().map(|&at| from_fn(|i| start[i] + corners[at][i])).collect();
                    mason.add_with_facets(shape, &corners, orders[random.below(orders.len())], start);
                }
            }
        }
        mason.finish()
    }

    /// Makes the cube periodic along its first axes.
    pub fn periodic(mut self, axes: usize) -> Self {
        let link = |axis: usize| {
            (2 * axis as u32 + 1, 2 * axis as u32 + 2, Transform::translation(from_fn(|i| f64::from(i == axis))))
        };
        self.periodic.extend((0..axes).map(link));
        self
    }

    /// With sparse random node tags above 2³², one of them the greatest of all, and nodes and elements in a random order.
    pub fn scrambled(mut self, random: &mut Random) -> Self {
        let (seed, greatest) = (random.bits(), self.nodes[random.below(self.nodes.len())].0);
        let tags = self
            .nodes
            .iter_mut()
            .map(|node| &mut node.0)
            .chain(self.elements.iter_mut().flat_map(|element| &mut element.nodes));
        tags.for_each(|tag| *tag = if *tag == greatest { u64::MAX } else { Random(seed ^ *tag).bits() >> 2 });
        random.shuffle(&mut self.nodes);
        random.shuffle(&mut self.elements);
        self
    }

    /// One of `parts` shares. The nodes go to other parts than the elements that use them.
    pub fn share(&self, part: usize, parts: usize) -> MeshBuilder {
        let mut builder = MeshBuilder::new();
        self.nodes.iter().skip(part).step_by(parts).for_each(|&(tag, point)| builder.add_node(tag, point).unwrap());
        for element in &self.elements[self.elements.len() * part / parts..self.elements.len() * (part + 1) / parts] {
            builder.add_element(element.tag, element.shape(), element.order, &element.nodes, &element.groups).unwrap();
        }
        self.periodic.iter().for_each(|&(master, copy, transform)| builder.add_periodicity(master, copy, transform));
        builder
    }

    pub fn try_grid<const D: usize, const W: usize>(&self) -> curvgrid::Result<Grid<D, W>> {
        self.share(0, 1).build()?.into_grid()
    }

    pub fn grid<const D: usize, const W: usize>(&self) -> Grid<D, W> {
        self.try_grid().unwrap()
    }

    /// Linear cells over points whose tags count from 1.
    pub fn straight(points: &[[f64; 3]], cells: &[&[u64]]) -> Self {
        let element = |(tag, nodes): (u64, &&[u64])| Element {
            tag,
            dim: nodes.len() - 1,
            order: 1,
            nodes: nodes.to_vec(),
            groups: vec![],
        };
        Self {
            nodes: (1..).zip(points.iter().copied()).collect(),
            elements: (1..).zip(cells).map(element).collect(),
            periodic: vec![],
        }
    }
}

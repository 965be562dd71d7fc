//! Meshes made in code, as plain lists that a test can change.
#![allow(dead_code, reason = "each program that includes this file uses a part of it")]

use crate::cells::{Random, SHAPES};
use curvgrid::grid::{MeshBuilder, Transform};
use curvgrid::{Grid, lagrange::Lattice};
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
        let (fine, mut lists) = (orders.iter().product::<usize>(), Self::default());
        let (side, mut nodes) = (steps * fine, BTreeMap::new());
        let mut add = |corners: &[[usize; 3]], order: usize, group: u32| {
            let lattice = Lattice::<3>::new(SHAPES[3], order).unwrap();
            let indices = lattice.indices().filter(|index| index[corners.len() - 1..].iter().all(|&n| n == 0));
            let node = |index: [usize; 3]| {
                let weights = [order - index.iter().sum::<usize>(), index[0], index[1], index[2]];
                let at: [usize; 3] = from_fn(|i| {
                    corners.iter().zip(weights).map(|(corner, weight)| corner[i] * weight).sum::<usize>() * fine / order
                });
                let tag = (1 + at[0] + (side + 1) * (at[1] + (side + 1) * at[2])) as u64;
                nodes.entry(tag).or_insert_with(|| map(at.map(|n| n as f64 / side as f64)));
                tag
            };
            let (tag, nodes) = (lists.elements.len() as u64 + 1, indices.map(node).collect());
            lists.elements.push(Element { tag, dim: corners.len() - 1, order, nodes, groups: vec![group] });
        };
        let paths = [[0, 1, 2], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
        for (cube, path) in
            (0..steps.pow(dim as u32)).flat_map(|cube| paths[..[0, 1, 2, 6][dim]].iter().map(move |path| (cube, path)))
        {
            let start = [cube % steps, cube / steps % steps, cube / steps / steps];
            let mut corners: Vec<[usize; 3]> =
                (0..=dim).map(|done| from_fn(|i| start[i] + usize::from(path[..done].contains(&i)))).collect();
            random.shuffle(&mut corners);
            let order = orders[random.below(orders.len())];
            add(&corners, order, 1 + u32::from(2 * start[0] >= steps));
            for facet in (0..=dim).map(|skipped| [&corners[..skipped], &corners[skipped + 1..]].concat()) {
                let planes =
                    (0..dim).flat_map(|axis| [(axis, 0, 2 * axis as u32 + 1), (axis, steps, 2 * axis as u32 + 2)]);
                let middle = (2 * start[0] == steps).then_some((0, start[0], MIDDLE));
                for (_, _, group) in
                    planes.chain(middle).filter(|&(axis, at, _)| facet.iter().all(|corner| corner[axis] == at))
                {
                    add(&facet, if dim == 1 { 1 } else { order }, group);
                }
            }
        }
        lists.nodes = nodes.into_iter().collect();
        lists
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
        for Element { tag, dim, order, nodes, groups } in
            &self.elements[self.elements.len() * part / parts..self.elements.len() * (part + 1) / parts]
        {
            builder.add_element(*tag, SHAPES[*dim], *order, nodes, groups).unwrap();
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

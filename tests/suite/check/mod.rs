//! The findings of `check` that span cells, against what is known of the bodies that the meshes fill.

mod bodies;
mod shapes;
mod simplices;

use crate::cells::{Random, dot};
use crate::distributed::spread;
use crate::meshes::{Element, Lists};
use curvgrid::Shape;
use curvgrid::dist::{Communicator, Ghosts, Options};
use curvgrid::grid::Check;
use std::array::from_fn;

type Point = [f64; 3];

/// The cells of body `n` have the tags from `n · BODY` on.
const BODY: u64 = 1_000_000;

/// One mesh of bodies that share no node.
fn together(bodies: impl IntoIterator<Item = Lists>) -> Lists {
    let mut all = Lists::default();
    for (first, body) in (0..).step_by(BODY as usize).zip(bodies) {
        all.nodes.extend(body.nodes.iter().map(|&(tag, point)| (first + tag, point)));
        all.elements.extend(body.elements.into_iter().map(|element| Element {
            tag: first + element.tag,
            nodes: element.nodes.iter().map(|node| first + node).collect(),
            ..element
        }));
    }
    all
}

fn moved(mut lists: Lists, map: impl Fn(Point) -> Point) -> Lists {
    lists.nodes.iter_mut().for_each(|node| node.1 = map(node.1));
    lists
}

/// Turns a mesh within `W` dimensions, and may make it tiny, huge or distant.
fn placed<const W: usize>(lists: Lists, random: &mut Random) -> Lists {
    let (turn, (scale, shift)) =
        (random.rotation::<W>(), [(1.0, 0.0), (1e-30, 0.0), (1e30, 3.0), (1.0, 1e7)][random.below(4)]);
    moved(lists, |x| from_fn(|i| if i < W { scale * (dot(&turn[i], &x[..W]) + shift) } else { 0.0 }))
}

/// One-to-one and quadratic, so cells of order 2 follow it exactly.
fn bend([x, y, z]: Point) -> Point {
    [x + 0.2 * y * y - 0.1 * z * z, y + 0.15 * z * z, z]
}

fn bodies(pairs: &[[u64; 2]]) -> Vec<[u64; 2]> {
    let mut bodies: Vec<[u64; 2]> = pairs.iter().map(|pair| pair.map(|cell| cell / BODY)).collect();
    bodies.sort_unstable();
    bodies.dedup();
    bodies
}

fn check<const D: usize, const W: usize>(lists: &Lists) -> Check<D, W> {
    lists.grid::<D, W>().check()
}

/// The serial result, which must also be that on 2, 3 and 7 ranks: with ghosts, and scattered without them.
fn check_on_ranks<const D: usize, const W: usize>(lists: &Lists) -> Check<D, W> {
    let serial = check::<D, W>(lists);
    for size in [2, 3, 7] {
        Communicator::on_threads(size, |comm| {
            let scattered = Options::new().assign(move |cell| Random(cell.tag).below(size)).ghosts(Ghosts::None, 0);
            for options in [Options::new(), scattered] {
                assert_eq!(spread::<D, W>(comm, lists, &options).unwrap().check(), serial, "on {size} ranks");
            }
        });
    }
    serial
}

/// Two convex cells have no common interior if and only if a plane that is parallel to two of their edges lies between
/// them. Whole coordinates make this exact.
fn are_separated(cells: [(Shape, &[Point]); 2]) -> bool {
    type Whole = [i128; 3];
    let corners: [Vec<Whole>; 2] = cells.map(|(_, at)| at.iter().map(|point| point.map(|x| x as i128)).collect());
    let cross = |a: Whole, b: Whole| -> Whole {
        from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
    };
    let mut edges: Vec<Whole> = vec![];
    for ((shape, _), at) in cells.iter().zip(&corners) {
        let ends = (0..shape.subentity_count(1)).map(|edge| shape.subentity_corners(1, edge).unwrap());
        edges.extend(ends.map(|ends| from_fn(|i| at[ends[1]][i] - at[ends[0]][i])));
    }
    let mut normals = edges.iter().flat_map(|&u| edges.iter().map(move |&v| cross(u, v)));
    normals.any(|normal| {
        let height = |point: &Whole| normal[0] * point[0] + normal[1] * point[1] + normal[2] * point[2];
        normal != [0; 3] && corners[0].iter().map(height).max() <= corners[1].iter().map(height).min()
    })
}

//! The findings of `check` that span cells, against what is known of the bodies that the meshes fill.

use crate::cells::{Random, dot};
use crate::common::{effort, with_threads};
use crate::distributed::spread;
use crate::meshes::{Element, Lists, warp};
use curvgrid::dist::{self, Communicator, Ghosts, Options};
use curvgrid::grid::{Check, Transform};
use std::array::from_fn;
use std::f64::consts::TAU;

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

/// A box between two corners, in their first `dim` coordinates.
fn block(dim: usize, [low, high]: [Point; 2], steps: usize, order: usize, random: &mut Random) -> Lists {
    let map = |x: Point| from_fn(|i| if i < dim { low[i] + x[i] * (high[i] - low[i]) } else { 0.0 });
    Lists::cube(dim, steps, &[order], map, random)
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

/// The serial result, which must also be that of scattered cells on several ranks, with and without ghosts.
fn check_on_ranks<const D: usize, const W: usize>(lists: &Lists) -> Check<D, W> {
    let serial = check::<D, W>(lists);
    Communicator::on_threads(3, |comm| {
        let scattered = Options::new().assign(|cell| Random(cell.tag).below(3)).ghosts(Ghosts::None, 0);
        for options in [Options::new(), scattered] {
            assert_eq!(spread::<D, W>(comm, lists, &options).unwrap().check(), serial);
        }
    });
    serial
}

/// Boxes with whole coordinates often share planes, edges and corners, and what they have in common is plain.
fn random_boxes<const D: usize, const W: usize>(cases: usize, seed: u64) {
    let (random, mut seen) = (&mut Random(seed), [0; 2]);
    for case in 0..cases {
        let boxes: [[Point; 2]; 3] = from_fn(|_| {
            let low: Point = from_fn(|_| random.below(4) as f64);
            [low, low.map(|x| x + 1.0 + random.below(3) as f64)]
        });
        let (mut overlapping, mut touching) = (vec![], vec![]);
        for (a, b) in [(0, 1), (0, 2), (1, 2)] {
            let common = (0..D).map(|i| boxes[a][1][i].min(boxes[b][1][i]) - boxes[a][0][i].max(boxes[b][0][i]));
            if common.clone().all(|length| length >= 0.0) {
                match common.filter(|&length| length == 0.0).count() {
                    0 => overlapping.push([a as u64, b as u64]),
                    1 => touching.push([a as u64, b as u64]),
                    _ => {}
                }
            }
        }
        let order = 1 + case % 2;
        let mut lists = together(boxes.map(|corners| block(D, corners, 1 + random.below(3), order, random)));
        if order == 2 {
            lists = moved(lists, bend);
        }
        if case % 3 > 0 {
            lists = placed::<W>(lists, random);
        }
        let found = if case % 8 < 2 { check_on_ranks::<D, W>(&lists) } else { check::<D, W>(&lists) };
        assert!(found.is_clean(), "{found:?}");
        assert_eq!(bodies(&found.overlaps), overlapping, "overlaps in case {case}: {boxes:?}");
        assert_eq!(bodies(&found.unglued_facets), touching, "contact in case {case}: {boxes:?}");
        seen = [seen[0] + overlapping.len(), seen[1] + touching.len()];
    }
    assert!(seen[0] > cases / 4 && seen[1] > cases / 4, "{seen:?}");
}

#[test]
fn boxes_overlap_or_are_unglued_exactly_where_their_intervals_say() {
    random_boxes::<1, 1>(60 * effort(), 1);
    random_boxes::<2, 2>(120 * effort(), 2);
    random_boxes::<3, 3>(40 * effort(), 3);
}

#[test]
fn a_mesh_on_one_line_or_plane_is_searched_as_if_it_filled_its_space() {
    random_boxes::<1, 3>(30 * effort(), 4);
    random_boxes::<2, 3>(60 * effort(), 5);
}

/// Two tetrahedra have no common interior if and only if a plane that is parallel to two of their edges lies between
/// them. Whole coordinates make this exact.
fn are_separated(corners: [[Point; 4]; 2]) -> bool {
    type Whole = [i128; 3];
    let corners = corners.map(|cell| cell.map(|point| point.map(|x| x as i128)));
    let sub = |a: Whole, b: Whole| -> Whole { from_fn(|i| a[i] - b[i]) };
    let cross = |a: Whole, b: Whole| -> Whole {
        from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
    };
    let edges: Vec<Whole> =
        corners.iter().flat_map(|at| (0..4).flat_map(move |a| (0..a).map(move |b| sub(at[a], at[b])))).collect();
    let mut normals = edges.iter().flat_map(|&u| edges.iter().map(move |&v| cross(u, v)));
    normals.any(|normal| {
        let [first, second] = corners.map(|cell| cell.map(|point| (0..3).map(|i| normal[i] * point[i]).sum::<i128>()));
        normal != [0; 3] && first.iter().max() <= second.iter().min()
    })
}

#[test]
fn two_tetrahedra_overlap_exactly_where_no_plane_separates_them() {
    let (random, mut seen) = (&mut Random(6), [0; 2]);
    for case in 0..1500 * effort() {
        let points: [Point; 8] = from_fn(|_| from_fn(|_| random.below(5) as f64));
        // They share no node, a corner or an edge.
        let cells: [[u64; 4]; 2] = [[1, 2, 3, 4], [[5, 6, 7, 8], [1, 6, 7, 8], [1, 2, 7, 8]][case % 3]];
        let found = check::<3, 3>(&Lists::straight(&points, &[&cells[0], &cells[1]]));
        let corners = cells.map(|cell| cell.map(|node| points[node as usize - 1]));
        let separated = are_separated(corners);
        if found.is_clean() {
            assert_eq!(found.overlaps.is_empty(), separated, "case {case}: {corners:?}");
            seen[usize::from(separated)] += 1;
        }
    }
    assert!(seen[0] > 200 && seen[1] > 200, "{seen:?}");
}

#[test]
fn slivers_and_needles_that_cross_are_found_however_thin() {
    let (random, mut seen) = (&mut Random(15), [0; 2]);
    for case in 0..2000 * effort() {
        let corners: [[Point; 4]; 2] = from_fn(|_| {
            let (turn, thin) = (random.rotation::<3>(), 10_f64.powi(-(random.below(9) as i32)));
            let sizes = [1.0, if random.below(4) == 0 { thin.sqrt() } else { 1.0 }, thin];
            let centre: Point = from_fn(|_| 0.2 * random.signed());
            from_fn(|_| {
                let point = sizes.map(|size| size * random.signed());
                from_fn(|i| (1e11 * (centre[i] + dot(&turn[i], &point))).round())
            })
        });
        let found = check::<3, 3>(&Lists::straight(corners.as_flattened(), &[&[1, 2, 3, 4], &[5, 6, 7, 8]]));
        if found.is_clean() {
            assert_eq!(found.overlaps.is_empty(), are_separated(corners), "case {case}: {corners:?}");
            seen[found.overlaps.len()] += 1;
        }
    }
    assert!(seen[0] > 400 && seen[1] > 400, "{seen:?}");
}

#[test]
fn a_body_deep_inside_another_and_a_copied_cell_are_found() {
    let random = &mut Random(7);
    let outer = Lists::cube(3, 6, &[3], warp, random);
    let speck = moved(block(3, [[0.46; 3], [0.4601; 3]], 1, 3, random), warp);
    let cells: Vec<&Element> = outer.elements.iter().filter(|element| element.dim == 3).collect();
    let original = cells[6 * (3 + 6 * 3 + 36 * 3)];
    let copy = Lists { elements: vec![original.clone()], ..outer.clone() };
    let found = check_on_ranks::<3, 3>(&together([outer.clone(), speck, copy]));
    assert_eq!((bodies(&found.overlaps), &found.unglued_facets[..]), (vec![[0, 1], [0, 2]], &[][..]));
    assert!(found.overlaps.contains(&[original.tag, 2 * BODY + original.tag]));
    assert!(found.is_clean() && !found.is_strictly_clean());
}

#[test]
fn a_body_inside_another_is_found_though_they_share_a_corner() {
    let random = &mut Random(8);
    let mut lists = block(2, [[0.0; 3], [1.0; 3]], 4, 1, random);
    lists.nodes.extend([(101, [0.02, 0.01, 0.0]), (102, [0.02, 0.015, 0.0])]);
    lists.elements.push(Element { tag: BODY, dim: 2, order: 1, nodes: vec![1, 101, 102], groups: vec![] });
    for _ in 0..20 {
        assert_eq!(bodies(&check::<2, 2>(&placed::<2>(lists.clone(), random)).overlaps), [[0, 1]]);
    }
}

/// Part of a ring around the origin, of any order, whose ends are not joined.
fn ring(dim: usize, [inner, outer]: [f64; 2], turns: f64, steps: usize, order: usize) -> Lists {
    let map = |[around, out, z]: Point| {
        let (radius, angle) = (inner + out * (outer - inner), TAU * turns * around);
        [radius * angle.cos(), radius * angle.sin(), z]
    };
    Lists::cube(dim, steps, &[order], map, &mut Random(9))
}

#[test]
fn one_body_can_overlap_itself_or_be_unglued_from_itself_unless_it_is_periodic() {
    assert!(check::<2, 2>(&ring(2, [1.0, 2.0], 0.9999, 9, 4)).is_strictly_clean());
    let wound = check_on_ranks::<2, 2>(&ring(2, [1.0, 2.0], 1.0001, 9, 4));
    assert!(wound.is_clean() && !wound.overlaps.is_empty() && wound.unglued_facets.is_empty(), "{wound:?}");
    let mut closed = ring(2, [1.0, 2.0], 1.0, 9, 4);
    let found = check::<2, 2>(&closed);
    assert_eq!((found.overlaps.len(), found.unglued_facets.len()), (0, 9));
    closed.periodic.push((1, 2, Transform::translation([0.0; 3])));
    assert!(check_on_ranks::<2, 2>(&closed).is_strictly_clean());
}

#[test]
fn curved_sides_that_do_not_match_are_unglued_or_overlap() {
    for (order, [first, second]) in (1..=5).flat_map(|order| [(order, [3, 4]), (order, [2, 4]), (order, [7, 5])]) {
        let rings = |dim, gap: f64| {
            together([ring(dim, [1.0, 2.0], 0.2, first, order), ring(dim, [2.0 + gap, 3.0], 0.2, second, order)])
        };
        // The straight version of the finer side lies outside that of the coarser, which leaves only gaps.
        if order > 1 || second % first != 0 {
            let found = check::<2, 2>(&rings(2, 0.0));
            assert_eq!(bodies(&[found.overlaps, found.unglued_facets].concat()), [[0, 1]], "order {order}");
        }
        if order == 2 {
            assert!(
                !check::<3, 3>(&rings(3, 0.0)).is_strictly_clean()
                    && check::<3, 3>(&rings(3, 0.01)).is_strictly_clean()
            );
        }
        assert!(check::<2, 2>(&rings(2, if order == 1 { 0.2 } else { 0.01 })).is_strictly_clean());
    }
}

#[test]
fn a_cavity_a_body_within_it_and_a_tangent_body_are_no_fault() {
    let random = &mut Random(10);
    let mut hollow = block(3, [[0.0; 3], [3.0; 3]], 3, 2, random);
    hollow.elements.retain(|element| element.dim == 3);
    hollow.elements.drain(6 * 13..6 * 14);
    let inside = block(3, [[1.001; 3], [1.999; 3]], 2, 2, random);
    assert!(check_on_ranks::<3, 3>(&moved(together([hollow, inside]), bend)).is_strictly_clean());
    // The parabola rests on the plane at a node, or between nodes.
    for shift in [0.0, 0.1, 0.25] {
        let bowl =
            moved(block(3, [[-1.0, -1.0, 0.0], [1.0; 3]], 4, 2, random), |[x, y, z]| [x + shift, y, z + x * x + y * y]);
        let table = block(3, [[-1.0; 3], [1.0, 1.0, 0.0]], 4, 2, random);
        assert!(check::<3, 3>(&together([bowl, table])).is_strictly_clean());
    }
}

#[test]
fn thin_and_graded_meshes_raise_no_alarm() {
    let random = &mut Random(11);
    for (order, steps) in [(1, 1), (1, 4), (2, 1), (2, 3)] {
        for thickness in [1e-3, 1e-7, 1e-11] {
            let plate = block(3, [[0.0; 3], [1.0, 1.0, thickness]], steps, order, random);
            let needle = block(3, [[0.0; 3], [1.0, thickness, thickness]], steps, order, random);
            let shell = moved(plate.clone(), |[x, y, z]| [x, y, z + (order - 1) as f64 * (x * x - 0.5 * y * y)]);
            for lists in [plate, needle, shell] {
                let turn = random.rotation::<3>();
                let found = check::<3, 3>(&moved(lists, |x| turn.map(|row| dot(&row, &x))));
                assert!(found.is_strictly_clean(), "order {order}, thickness {thickness}: {found:?}");
            }
        }
    }
    let graded = Lists::cube(3, 6, &[1], |x| x.map(|x| 1e-9_f64.powf(1.0 - x)), random);
    assert!(check::<3, 3>(&graded).is_strictly_clean());
}

#[test]
fn contact_reaches_a_millionth_of_a_facet_either_way() {
    let random = &mut Random(12);
    for (gap, overlaps, unglued) in
        [(1e-5, false, false), (2e-7, false, true), (-2e-7, false, true), (-1e-5, true, false)]
    {
        let right = block(3, [[1.0 + gap, 0.3, 0.1], [2.0, 1.3, 1.1]], 3, 1, random);
        let found = check::<3, 3>(&together([block(3, [[0.0; 3], [1.0; 3]], 2, 1, random), right]));
        assert_eq!((!found.overlaps.is_empty(), !found.unglued_facets.is_empty()), (overlaps, unglued), "gap {gap}");
    }
}

const SQUARE: [Point; 5] = [[0.0; 3], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0], [0.5, 0.5, 0.0]];

#[test]
fn a_hanging_node_is_unglued_in_a_plane_and_on_a_creased_surface() {
    let hanging = Lists::straight(&SQUARE, &[&[1, 2, 3], &[1, 5, 4], &[5, 3, 4]]);
    assert_eq!(check::<2, 2>(&hanging).unglued_facets, [[1, 2], [1, 3]]);
    let creased = check_on_ranks::<2, 3>(&moved(hanging, |[x, y, _]| [x, y, 3.0 * (x - y).abs()]));
    assert_eq!((creased.unglued_facets, creased.overlaps), (vec![[1, 2], [1, 3]], vec![]));
    let corner = [[0.0; 3], [1.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 1.0]];
    assert_eq!(check::<1, 3>(&Lists::straight(&corner, &[&[1, 2], &[3, 4]])).unglued_facets, [[1, 2]]);
}

#[test]
fn a_fold_is_found_in_any_plane_and_on_any_line() {
    let random = &mut Random(13);
    let mut fan = Lists::straight(&SQUARE, &[&[1, 2, 5], &[2, 3, 5], &[3, 4, 5], &[4, 1, 5]]);
    fan.nodes[4].1[0] = 1.5;
    let zigzag =
        Lists::straight(&[0.0, 2.0, 1.0, 3.0, 4.0].map(|x| [x, 0.0, 0.0]), &[&[1, 2], &[2, 3], &[3, 4], &[4, 5]]);
    for _ in 0..12 {
        assert_eq!(check_on_ranks::<2, 3>(&placed::<3>(fan.clone(), random)).folded_facets, [[1, 2], [2, 3]]);
        assert_eq!(check_on_ranks::<1, 3>(&placed::<3>(zigzag.clone(), random)).folded_facets, [[1, 2], [2, 3]]);
    }
    // Lifted out of its plane, it is a pleat.
    fan.nodes[4].1[2] = 1e-6;
    assert!(check::<2, 3>(&fan).is_strictly_clean());
}

#[test]
fn a_turned_plane_is_flat_with_few_digits_but_a_thin_or_bent_surface_is_not_folded() {
    let random = &mut Random(16);
    let mut fan = Lists::straight(&SQUARE, &[&[1, 2, 5], &[2, 3, 5], &[3, 4, 5], &[4, 1, 5]]);
    fan.nodes[4].1[0] = 1.5;
    let zigzag = Lists::straight(&[0.0, 2.0, 1.0, 3.0].map(|x| [x, 0.0, 0.0]), &[&[1, 2], &[2, 3], &[3, 4]]);
    let nodes: Vec<Point> = (0..25).map(|at| [f64::from(at % 5) / 4.0, f64::from(at / 5) / 4.0, 0.0]).collect();
    let cells: Vec<[u64; 3]> =
        (1..20).filter(|at| at % 5 != 0).flat_map(|at| [[at, at + 1, at + 6], [at, at + 6, at + 5]]).collect();
    let sheet = Lists::straight(&nodes, &cells.iter().map(|cell| &cell[..]).collect::<Vec<_>>());
    let two_sheets = |gap: f64| together([sheet.clone(), moved(sheet.clone(), |[x, y, _]| [x, y, gap])]);
    // The skin of a thin wedge has a wall, which is as narrow as the wedge is thick.
    let wedge = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 1.0, 1e-5]];
    let wedge = Lists::straight(&wedge, &[&[1, 3, 2], &[1, 2, 4], &[1, 4, 3], &[2, 3, 4]]);
    let roundings: [fn(f64) -> f64; 4] = [
        |x| f64::from(x as f32),
        |x| (x as f32).to_string().parse().unwrap(),
        |x| format!("{x:.5e}").parse().unwrap(),
        |x| format!("{x:.7e}").parse().unwrap(),
    ];
    for round in roundings.repeat(6) {
        let turn = random.rotation::<3>();
        let turned = |lists: Lists| moved(lists, |x| turn.map(|row| dot(&row, &x)));
        let saved = |lists: Lists| moved(turned(lists), |x| x.map(round));
        assert_eq!(check_on_ranks::<2, 3>(&saved(fan.clone())).folded_facets, [[1, 2], [2, 3]]);
        assert_eq!(check::<1, 3>(&saved(zigzag.clone())).folded_facets, [[1, 2], [2, 3]]);
        let bent = |height: f64| moved(sheet.clone(), |[x, y, _]| [x, y, height * x * y]);
        for good in [bent(0.0), bent(1e-6), bent(1e-4), wedge.clone(), two_sheets(1e-4)] {
            assert!(check::<2, 3>(&saved(good)).is_strictly_clean());
        }
        assert!(check::<2, 3>(&turned(two_sheets(1e-5))).is_strictly_clean());
    }
    assert!(check::<2, 3>(&two_sheets(1e-5)).is_strictly_clean());
}

#[test]
fn neighbours_with_opposite_normals_are_flipped_but_not_at_a_junction() {
    let corners = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, -1.0, -1.0]];
    let surface = |cells: &[&[u64]]| check_on_ranks::<2, 3>(&Lists::straight(&corners, cells));
    assert!(surface(&[&[1, 3, 2], &[1, 2, 4], &[1, 4, 3], &[2, 3, 4]]).is_strictly_clean());
    let flipped = surface(&[&[1, 3, 2], &[1, 2, 4], &[1, 4, 3], &[2, 4, 3]]);
    assert!(flipped.is_clean() && !flipped.is_strictly_clean());
    assert_eq!(flipped.flipped_facets, [[1, 4], [2, 4], [3, 4]]);
    assert!(surface(&[&[1, 2, 3], &[1, 2, 4], &[1, 2, 5]]).is_strictly_clean());
    let curve = check_on_ranks::<1, 3>(&Lists::straight(&corners, &[&[1, 2], &[2, 3], &[4, 3]]));
    assert_eq!(curve.flipped_facets, [[2, 3]]);
}

#[test]
fn the_findings_are_the_same_on_any_threads() {
    let random = &mut Random(14);
    let corners = [[[0.0; 3], [1.0; 3]], [[1.0, 0.2, 0.0], [2.0; 3]], [[0.5; 3], [1.5; 3]]];
    let grid = together(corners.map(|corners| block(3, corners, 7, 1, random))).grid::<3, 3>();
    let found = with_threads(1, || grid.check());
    assert_eq!((bodies(&found.overlaps), bodies(&found.unglued_facets)), (vec![[0, 2], [1, 2]], vec![[0, 1]]));
    assert_eq!(with_threads(3, || grid.check()), found);
}

#[test]
fn a_cell_with_a_repeated_corner_is_invalid_where_it_is_allowed() {
    let cases: [&[&[u64]]; 2] = [&[&[1, 2, 2], &[1, 2, 3], &[1, 3, 4], &[2, 2]], &[&[1, 2, 2]]];
    for (cells, count) in cases.into_iter().zip([3, 1]) {
        let lists = Lists::straight(&SQUARE, cells);
        assert!(lists.try_grid::<2, 2>().unwrap_err().to_string().contains("node 2 as a repeated corner"));
        for size in [1, 3] {
            Communicator::on_threads(size, |comm| {
                let mut builder = lists.share(comm.rank(), size);
                builder.allow_repeated_corners();
                let found = dist::Mesh::new(comm, builder).unwrap().into_grid::<2, 2>().unwrap().check();
                let witnesses: Vec<_> = found.invalid_cells.iter().map(|at| (at.cell, at.local, at.global)).collect();
                assert_eq!((found.cells, witnesses), (count, vec![(1, [0.0, 1.0], [1.0, 0.0])]));
                assert!(found.invalid_cells[0].is_repeated_corner);
            });
        }
    }
}

#[test]
fn a_repeated_corner_that_no_check_would_list_stays_an_error() {
    let lists = Lists::straight(&SQUARE, &[&[1, 2, 3], &[2, 2]]);
    for size in [1, 3] {
        Communicator::on_threads(size, |comm| {
            let mut builder = lists.share(comm.rank(), size);
            builder.allow_repeated_corners();
            let error = dist::Mesh::new(comm, builder).unwrap_err();
            assert_eq!(error.kind(), curvgrid::ErrorKind::Mesh);
            assert!(error.to_string().contains("element 2, a line, has node 2 as a repeated corner"), "{error}");
        });
    }
}

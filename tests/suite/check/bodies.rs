//! Overlaps and contact between bodies that fill their space.

use super::{BODY, Point, are_separated, bend, bodies, check, check_on_ranks, moved, placed, together};
use crate::cells::{Random, dot, shapes};
use crate::common::{effort, with_threads};
use crate::meshes::{Element, Lists, warp};
use curvgrid::Shape::{self, Hexahedron, Prism, Tetrahedron};
use curvgrid::grid::Transform;
use std::array::from_fn;
use std::f64::consts::TAU;

/// A box of simplices between two corners, in their first `dim` coordinates.
fn block(dim: usize, corners: [Point; 2], steps: usize, order: usize, random: &mut Random) -> Lists {
    block_of(shapes(dim)[0], corners, steps, order, random)
}

fn block_of(shape: Shape, [low, high]: [Point; 2], steps: usize, order: usize, random: &mut Random) -> Lists {
    let dim = shape.dimension();
    let map = |x: Point| from_fn(|i| if i < dim { low[i] + x[i] * (high[i] - low[i]) } else { 0.0 });
    match shape == shapes(dim)[0] {
        true => Lists::cube(dim, steps, &[order], map, random),
        false => Lists::blocks(&[shape], steps, &[order], map, random),
    }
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
        let body =
            |corners| block_of(shapes(D)[random.below(shapes(D).len())], corners, 1 + random.below(3), order, random);
        let mut lists = together(boxes.map(body));
        if order == 2 {
            lists = moved(lists, bend);
        }
        if case % 3 > 0 {
            lists = placed::<W>(lists, random);
        }
        let found = if case % 16 < 2 { check_on_ranks::<D, W>(&lists) } else { check::<D, W>(&lists) };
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

#[test]
fn two_tetrahedra_overlap_exactly_where_no_plane_separates_them() {
    let (random, mut seen) = (&mut Random(6), [0; 2]);
    for case in 0..1500 * effort() {
        let points: [Point; 8] = from_fn(|_| from_fn(|_| random.below(5) as f64));
        // They share no node, a corner or an edge.
        let cells: [[u64; 4]; 2] = [[1, 2, 3, 4], [[5, 6, 7, 8], [1, 6, 7, 8], [1, 2, 7, 8]][case % 3]];
        let found = check::<3, 3>(&Lists::straight(&points, &[&cells[0], &cells[1]]));
        let corners = cells.map(|cell| cell.map(|node| points[node as usize - 1]));
        let separated = are_separated(corners.each_ref().map(|at| (Tetrahedron, &at[..])));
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
            let separated = are_separated(corners.each_ref().map(|at| (Tetrahedron, &at[..])));
            assert_eq!(found.overlaps.is_empty(), separated, "case {case}: {corners:?}");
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
    let simplices = [(1, 1), (1, 4), (2, 1), (2, 3)].map(|(order, steps)| (Tetrahedron, order, steps));
    let others =
        [(Hexahedron, 1, 3), (Hexahedron, 2, 2), (Prism, 2, 1), (Shape::Pyramid, 1, 2), (Shape::Pyramid, 2, 1)];
    for (shape, order, steps) in simplices.into_iter().chain(others) {
        for thickness in [1e-3, 1e-7, 1e-11] {
            let plate = block_of(shape, [[0.0; 3], [1.0, 1.0, thickness]], steps, order, random);
            let needle = block_of(shape, [[0.0; 3], [1.0, thickness, thickness]], steps, order, random);
            let shell = moved(plate.clone(), |[x, y, z]| [x, y, z + (order - 1) as f64 * (x * x - 0.5 * y * y)]);
            for lists in [plate, needle, shell] {
                let turn = random.rotation::<3>();
                let found = check::<3, 3>(&moved(lists, |x| turn.map(|row| dot(&row, &x))));
                assert!(found.is_strictly_clean(), "{shape} of order {order}, thickness {thickness}: {found:?}");
            }
        }
    }
    let grading = |x: Point| x.map(|x| 1e-9_f64.powf(1.0 - x));
    for graded in
        [Lists::cube(3, 6, &[1], grading, random), Lists::blocks(&[Hexahedron, Prism], 6, &[1], grading, random)]
    {
        assert!(check::<3, 3>(&graded).is_strictly_clean());
    }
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

#[test]
fn the_findings_are_the_same_on_any_threads() {
    let random = &mut Random(14);
    let corners = [[[0.0; 3], [1.0; 3]], [[1.0, 0.2, 0.0], [2.0; 3]], [[0.5; 3], [1.5; 3]]];
    let grid = together(corners.map(|corners| block(3, corners, 7, 1, random))).grid::<3, 3>();
    let found = with_threads(1, || grid.check());
    assert_eq!((bodies(&found.overlaps), bodies(&found.unglued_facets)), (vec![[0, 2], [1, 2]], vec![[0, 1]]));
    assert_eq!(with_threads(3, || grid.check()), found);
}

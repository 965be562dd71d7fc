//! The findings between cells of any shapes.

use super::{BODY, Point, are_separated, bend, bodies, check, check_on_ranks, moved, placed, together};
use crate::cells::{Random, dot, shapes};
use crate::common::effort;
use crate::meshes::{Element, Lists, warp};
use curvgrid::Shape::{self, Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
use curvgrid::grid::Transform;
use curvgrid::{Geometry, lagrange::Lattice};
use std::array::from_fn;
use std::collections::BTreeMap;

/// A shape with the positions of its corners.
type Cell = (Shape, Vec<Point>);

/// The image of a reference cell's corners.
fn cell(shape: Shape, map: impl Fn(Point) -> Point) -> Cell {
    let corner = |at: usize| match shape.dimension() {
        2 => shape.corner(at).map(|[u, v]| [u, v, 0.0]),
        _ => shape.corner(at),
    };
    (shape, (0..shape.corner_count()).map(|at| map(corner(at).unwrap())).collect())
}

/// The same cell with its corners in any order that a symmetry gives.
fn turned((shape, corners): Cell, random: &mut Random) -> Cell {
    let symmetry = shape.symmetries().nth(random.below(shape.symmetries().len())).unwrap();
    (shape, symmetry.iter().map(|&at| corners[at]).collect())
}

fn lattice_of<const D: usize>((shape, corners): &Cell, order: usize) -> Vec<Point> {
    let geometry = Geometry::<D, 3>::new(*shape, 1, corners.clone()).unwrap();
    Lattice::<D>::new(*shape, order).unwrap().points().map(|local| geometry.global(local)).collect()
}

/// Cells with tags from 1, which share the nodes that coincide. The nodes' tags are random.
fn glued(cells: &[Cell], order: usize, random: &mut Random) -> Lists {
    let (mut lists, mut tags) = (Lists::default(), BTreeMap::new());
    for (tag, cell) in (1..).zip(cells) {
        let points = if cell.0.dimension() == 2 { lattice_of::<2>(cell, order) } else { lattice_of::<3>(cell, order) };
        let mut node = |point: Point| {
            *tags.entry(point.map(|x| (x * 1e6).round() as i64)).or_insert_with(|| {
                lists.nodes.push((1000 * random.below(1000) as u64 + lists.nodes.len() as u64, point));
                lists.nodes[lists.nodes.len() - 1].0
            })
        };
        let nodes = points.into_iter().map(&mut node).collect();
        lists.elements.push(Element { tag, dim: cell.0.dimension(), order, nodes, groups: vec![] });
    }
    lists
}

fn turned_and_glued(cells: impl IntoIterator<Item = Cell>, order: usize, random: &mut Random) -> Lists {
    glued(&cells.into_iter().map(|cell| turned(cell, random)).collect::<Vec<_>>(), order, random)
}

/// Lifts the plane `z = 0` into a saddle, which a quadrilateral of order 1 follows exactly.
fn twist(by: f64) -> impl Fn(Point) -> Point {
    move |[x, y, z]| [x, y, z + by * x * y]
}

fn below([x, y, z]: Point) -> Point {
    [x, y, -z]
}

/// Cells with the unit square in the plane `z = 0` as a face, and above it.
fn on_square() -> [Cell; 3] {
    [
        cell(Hexahedron, |x| x),
        cell(Prism, |[u, v, w]| [u, w, v]),
        cell(Pyramid, |[u, v, w]| [u + w / 2.0, v + w / 2.0, w]),
    ]
}

/// The same for the unit triangle.
fn on_triangle() -> [Cell; 3] {
    [cell(Tetrahedron, |x| x), cell(Prism, |x| x), cell(Pyramid, |[u, v, w]| [u, w, v])]
}

fn mapped((shape, corners): &Cell, map: impl Fn(Point) -> Point) -> Cell {
    (*shape, corners.iter().copied().map(map).collect())
}

/// Each two cells that have the same face.
fn pairs_on_one_face() -> impl Iterator<Item = [Cell; 2]> {
    let pairs = |cells: [Cell; 3]| (0..9).map(move |at| [cells[at / 3].clone(), cells[at % 3].clone()]);
    pairs(on_square()).chain(pairs(on_triangle()))
}

#[test]
fn neighbours_of_any_shapes_fold_exactly_if_they_are_on_the_same_side() {
    let random = &mut Random(20);
    for (case, [first, second]) in pairs_on_one_face().flat_map(|pair| vec![pair; 8]).enumerate() {
        for (height, folds) in [(-1.0, &[][..]), (0.7, &[[1, 2]][..])] {
            let cells = [first.clone(), mapped(&second, |[x, y, z]| [x, y, height * z])];
            let lists = moved(turned_and_glued(cells, 1 + case % 3, random), twist(0.2));
            let found = if case % 8 == 0 { check_on_ranks::<3, 3>(&lists) } else { check::<3, 3>(&lists) };
            assert_eq!((&found.folded_facets[..], found.is_strictly_clean()), (folds, height < 0.0), "case {case}");
        }
    }
}

#[test]
fn neighbours_of_any_shapes_and_orders_leave_a_gap_exactly_if_their_sides_differ() {
    let random = &mut Random(21);
    for [first, second] in pairs_on_one_face() {
        for (order, offset, gaps) in [(2, 0.0, &[][..]), (3, 0.0, &[]), (3, 1e-10, &[]), (3, 1e-6, &[[1, 2]])] {
            let mut lists = turned_and_glued([first.clone(), mapped(&second, below)], 2, random);
            // The second cell gets nodes of its own, but for its corners.
            let element = &mut lists.elements[1];
            let shape = element.shape();
            let lattice = |order| Lattice::<3>::new(shape, order).unwrap();
            let tags: Vec<u64> = lattice(2).corner_nodes().map(|node| element.nodes[node]).collect();
            let corners = tags.iter().map(|&tag| lists.nodes.iter().find(|node| node.0 == tag).unwrap().1).collect();
            let (own, corner_nodes) = (lattice_of::<3>(&(shape, corners), order), lattice(order).corner_nodes());
            (element.order, element.nodes) = (order, (BODY..).take(own.len()).collect());
            corner_nodes.zip(tags).for_each(|(node, tag)| element.nodes[node] = tag);
            // Only a node inside the face moves.
            let is_moved = |point: Point| {
                dot(&[1.0; 3], &from_fn::<_, 3, _>(|i| (point[i] - [1.0, 1.0, 0.0][i] / 3.0).abs())) < 1e-9
            };
            let lifted = |point: Point| [point[0], point[1], point[2] - if is_moved(point) { offset } else { 0.0 }];
            lists.nodes.extend((BODY..).zip(own.into_iter().map(lifted)));
            let found = check_on_ranks::<3, 3>(&moved(lists, bend));
            assert_eq!((&found.gaps[..], found.is_strictly_clean()), (gaps, gaps.is_empty()), "{first:?} {second:?}");
        }
    }
}

#[test]
fn two_triangles_against_a_quadrilateral_are_unglued_however_it_is_twisted() {
    let random = &mut Random(22);
    let tip = [0.5, 0.5, -1.0];
    let half = |corners: [[f64; 2]; 3]| (Tetrahedron, [&corners.map(|[x, y]| [x, y, 0.0])[..], &[tip]].concat());
    let halves = [half([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]]), half([[0.0, 0.0], [0.0, 1.0], [1.0, 1.0]])];
    for (above, order) in on_square().iter().flat_map(|above| [(above, 1), (above, 2)]) {
        for by in [0.0, 0.3, -0.3, 1e-4, -1e-4] {
            let lists = turned_and_glued([above.clone(), halves[0].clone(), halves[1].clone()], order, random);
            let found = check_on_ranks::<3, 3>(&moved(lists, twist(by)));
            assert!(found.is_clean(), "{found:?}");
            assert_eq!(found.unglued_facets, [[1, 2], [1, 3]], "{above:?} twisted by {by}");
            // The straight diagonal rises to by / 2, and the saddle below it to by / 4.
            assert_eq!(found.overlaps.is_empty(), order == 2 || by <= 0.0, "{above:?} twisted by {by}");
        }
    }
}

#[test]
fn quadrilaterals_with_three_common_corners_or_four_in_another_order_are_unglued() {
    let random = &mut Random(23);
    for (by, reach) in [(0.0, 0.8), (0.3, 0.8), (-0.3, 1.3)] {
        let mut lower = cell(Hexahedron, below);
        lower.1[3] = [reach, reach, 0.0];
        let lists = moved(turned_and_glued([cell(Hexahedron, |x| x), lower], 1, random), twist(by));
        let found = check_on_ranks::<3, 3>(&lists);
        assert_eq!((found.is_clean(), found.unglued_facets), (true, vec![[1, 2]]));
    }
    // The corners of a regular tetrahedron span three saddles, one across each axis.
    let [a, b, c, d] = [[1.0, 1.0, 1.0], [1.0, -1.0, -1.0], [-1.0, 1.0, -1.0], [-1.0, -1.0, 1.0]];
    let cells = [(Pyramid, vec![a, b, c, d, [0.0, 0.0, 5.0]]), (Pyramid, vec![a, b, d, c, [0.0, 5.0, 0.0]])];
    for _ in 0..8 {
        let found = check_on_ranks::<3, 3>(&turned_and_glued(cells.clone(), 1, random));
        assert_eq!((found.is_clean(), found.unglued_facets), (true, vec![[1, 2]]));
    }
}

#[test]
fn hanging_nodes_on_a_quadrilateral_are_unglued_however_it_is_twisted_or_tapered() {
    let random = &mut Random(24);
    let tapered = |[x, y, z]: Point| [x + 0.6 * x * y, y, z];
    for (above, cuts) in on_square().iter().flat_map(|above| [(above, [2, 2]), (above, [1, 3])]) {
        for (by, order) in [(0.0, 1), (0.4, 1), (0.4, 2)] {
            let small = |at: usize| {
                let start = [at % cuts[0], at / cuts[0]];
                cell(Hexahedron, |x| from_fn(|i| if i < 2 { (start[i] as f64 + x[i]) / cuts[i] as f64 } else { -x[i] }))
            };
            let count = cuts[0] * cuts[1];
            let lists = turned_and_glued([above.clone()].into_iter().chain((0..count).map(small)), order, random);
            let found = check_on_ranks::<3, 3>(&moved(moved(lists, twist(by)), tapered));
            let expected: Vec<[u64; 2]> = (2..).take(count).map(|small| [1, small]).collect();
            assert_eq!((found.is_clean(), found.unglued_facets, found.overlaps), (true, expected, vec![]));
        }
    }
    let right = |y: f64| cell(Quadrilateral, |[u, v, _]| [1.0 + u, y + v / 2.0, 0.0]);
    let plane = turned_and_glued([cell(Quadrilateral, |x| x), right(0.0), right(0.5)], 1, random);
    assert_eq!(check_on_ranks::<2, 2>(&plane).unglued_facets, [[1, 2], [1, 3]]);
    assert_eq!(check_on_ranks::<2, 3>(&moved(plane, twist(0.5))).unglued_facets, [[1, 2], [1, 3]]);
}

/// A projective image of a reference cell with whole coordinates. It is convex with flat faces, but not affine.
fn convex_cell(shape: Shape, origin: Point, axes: [Point; 3], taper: Point) -> Cell {
    cell(shape, |local| {
        let share = 12.0 / (1.0 + dot(&taper, &local));
        from_fn(|i| origin[i] + share * dot(&axes.map(|axis| axis[i]), &local))
    })
}

#[test]
fn two_convex_cells_overlap_exactly_where_no_plane_separates_them() {
    let (random, mut seen) = (&mut Random(25), [0; 2]);
    for case in 0..1500 * effort() {
        let mut axes: [[Point; 3]; 2] = from_fn(|_| from_fn(|_| from_fn(|_| random.below(7) as f64 - 3.0)));
        let mut tapers: [Point; 2] = from_fn(|_| from_fn(|_| random.below(2) as f64));
        // They share no node, a corner or an edge.
        let shared = case % 3;
        if shared == 2 {
            (axes[1][0], tapers[1][0]) = (axes[0][0], tapers[0][0]);
        }
        let origins = [[0.0; 3], from_fn(|_| if shared == 0 { 3.0 * random.below(7) as f64 - 9.0 } else { 0.0 })];
        let cells = [0, 1].map(|at| convex_cell(shapes(3)[random.below(4)], origins[at], axes[at], tapers[at]));
        let mut lists = Lists::default();
        for (tag, (shape, corners)) in (1..).zip(&cells) {
            let nodes: Vec<u64> =
                (0..corners.len()).map(|at| at as u64 + if at < shared { 0 } else { 10 * tag }).collect();
            let skipped = if tag == 1 { 0 } else { shared };
            lists.nodes.extend(nodes.iter().copied().zip(corners.iter().copied()).skip(skipped));
            lists.elements.push(Element { tag, dim: shape.dimension(), order: 1, nodes, groups: vec![] });
        }
        let found = check::<3, 3>(&lists);
        if found.is_clean() {
            let separated = are_separated(cells.each_ref().map(|(shape, corners)| (*shape, &corners[..])));
            assert_eq!(found.overlaps.is_empty(), separated, "case {case}: {cells:?}");
            seen[usize::from(separated)] += 1;
        }
    }
    assert!(seen[0] > 200 && seen[1] > 200, "{seen:?}");
}

#[test]
fn twisted_mixed_meshes_raise_no_alarm_and_a_body_in_any_of_their_cells_is_found() {
    let random = &mut Random(26);
    for order in 1..=3 {
        let mild = |x: Point| from_fn(|i| 0.5 * (x[i] + warp(x)[i]));
        let outer = Lists::blocks(shapes(3), 3, &[order], mild, random);
        assert!(check_on_ranks::<3, 3>(&outer).is_strictly_clean(), "order {order}");
        let grid = outer.grid::<3, 3>();
        let hosts: Vec<_> = grid.cells().step_by(3).collect();
        let specks = hosts.iter().map(|host| {
            let centre = host.geometry().global(random.on_subentity_of(host.shape(), 3));
            let speck = cell(shapes(3)[random.below(4)], |x| x);
            moved(glued(&[speck], 1, random), |x| from_fn(|i| centre[i] + 1e-8 * x[i]))
        });
        let found = check_on_ranks::<3, 3>(&together([outer.clone()].into_iter().chain(specks)));
        let mut expected: Vec<[u64; 2]> =
            hosts.iter().zip(1..).map(|(host, body)| [host.tag(), body * BODY + 1]).collect();
        expected.sort_unstable();
        assert_eq!(found.overlaps, expected, "order {order}");
    }
}

#[test]
fn twisted_sides_that_do_not_match_are_in_contact_to_a_millionth() {
    let random = &mut Random(27);
    for (gap, overlaps, unglued) in
        [(1e-5, false, false), (2e-7, false, true), (-2e-7, false, true), (-1e-5, true, false)]
    {
        let lower = Lists::blocks(&[Hexahedron], 2, &[1], below, random);
        let upper = Lists::blocks(&[Hexahedron], 3, &[1], |[x, y, z]| [x + 0.3, y + 0.1, z + gap], random);
        let found = check::<3, 3>(&moved(together([lower, upper]), twist(0.5)));
        let between = |is_found: bool| if is_found { vec![[0, 1]] } else { vec![] };
        assert_eq!(
            [bodies(&found.overlaps), bodies(&found.unglued_facets)],
            [overlaps, unglued].map(between),
            "gap {gap}"
        );
    }
}

#[test]
fn periodic_quadrilaterals_are_compared_in_each_of_their_eight_ways() {
    let random = &mut Random(28);
    // No symmetry of the square keeps this bump.
    let bump = |x: f64, y: f64| x * (1.0 - x) * y * (1.0 - y) * (x + 0.4 * y);
    let way = |at: usize, [x, y]: [f64; 2]| {
        let [x, y] = if at & 4 == 0 { [x, y] } else { [y, x] };
        [if at & 1 == 0 { x } else { 1.0 - x }, if at & 2 == 0 { y } else { 1.0 - y }]
    };
    for (joined, shaped) in (0..8).flat_map(|joined| (0..8).map(move |shaped| (joined, shaped))) {
        let cells = [0.0, 1.0, 2.0].map(|z| cell(Hexahedron, |[u, v, w]| [u, v, z + w]));
        let ends = [0.0, 3.0].map(|z| cell(Quadrilateral, |[u, v, _]| [u, v, z]));
        let mut lists = turned_and_glued(cells.into_iter().chain(ends), 3, random);
        (lists.elements[3].groups, lists.elements[4].groups) = (vec![1], vec![2]);
        // The map takes the top onto the bottom.
        let [origin, u, v] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]].map(|point| way(joined, point));
        let row = |i: usize| [u[i] - origin[i], v[i] - origin[i], 0.0];
        lists.periodic.push((2, 1, Transform::new([row(0), row(1), [0.0, 0.0, 1.0]], [origin[0], origin[1], -3.0])));
        let lists = moved(lists, |[x, y, z]| {
            let [across, along] = if z > 1.5 { way(shaped, [x, y]) } else { [x, y] };
            [x, y, z + bump(across, along) * (z - 1.5).abs() / 1.5]
        });
        let on_ranks = shaped == joined || shaped == 7 - joined;
        let found = if on_ranks { check_on_ranks::<3, 3>(&lists) } else { check::<3, 3>(&lists) };
        let gaps = if shaped == joined { vec![] } else { vec![[1, 3]] };
        assert_eq!((found.is_strictly_clean(), found.gaps), (shaped == joined, gaps), "{joined} {shaped}");
    }
}

#[test]
fn quadrilaterals_fold_in_any_plane() {
    let random = &mut Random(29);
    for (case, &shape) in shapes(2).repeat(8).iter().enumerate() {
        // The third goes back over the second.
        let strip = |from: f64, to: f64, shape| cell(shape, |[u, v, _]| [from + v * (to - from), u, 0.0]);
        let cells = [strip(0.0, 1.0, Quadrilateral), strip(1.0, 2.0, Quadrilateral), strip(2.0, 1.3, shape)];
        let lists = turned_and_glued(cells, 1 + case / 2 % 2, random);
        assert_eq!(check::<2, 2>(&lists).folded_facets, [[2, 3]]);
        assert_eq!(check_on_ranks::<2, 3>(&placed::<3>(lists.clone(), random)).folded_facets, [[2, 3]]);
        let turn = random.rotation::<3>();
        let single = moved(lists, |x| turn.map(|row| f64::from(dot(&row, &x) as f32)));
        assert_eq!(check::<2, 3>(&single).folded_facets, [[2, 3]]);
    }
}

#[test]
fn the_faces_of_a_cell_are_flipped_exactly_where_one_looks_in_and_its_neighbour_out() {
    let random = &mut Random(30);
    for (case, &shape) in [Pyramid, Prism, Hexahedron].repeat(6).iter().enumerate() {
        let (_, corners) = cell(shape, |x| x);
        let face = |at: usize| {
            let points = shape.subentity_corners(2, at).unwrap().iter().map(|&corner| corners[corner]).collect();
            turned((shape.subentity_shape(2, at).unwrap(), points), random)
        };
        let faces: Vec<Cell> = (0..shape.subentity_count(2)).map(face).collect();
        let looks_out = |at: usize| {
            let own = Geometry::<2, 3>::new(faces[at].0, 1, faces[at].1.clone()).unwrap().scaled_normal([0.2; 2]);
            dot(&own.unwrap(), &shape.scaled_outer_normal::<3, f64>(at).unwrap()) > 0.0
        };
        let share_an_edge = |a: usize, b: usize| faces[a].1.iter().filter(|at| faces[b].1.contains(at)).count() == 2;
        let pairs = (0..faces.len()).flat_map(|a| (a + 1..faces.len()).map(move |b| (a, b)));
        let flipped = pairs.filter(|&(a, b)| share_an_edge(a, b) && looks_out(a) != looks_out(b));
        let expected: Vec<[u64; 2]> = flipped.map(|(a, b)| [a as u64 + 1, b as u64 + 1]).collect();
        let found = check_on_ranks::<2, 3>(&moved(glued(&faces, 1 + case % 2, random), twist(0.3)));
        assert_eq!((found.is_clean(), found.flipped_facets, found.unglued_facets), (true, expected, vec![]));
    }
}

#[test]
fn a_quadrilateral_that_is_not_convex_is_invalid_at_its_inner_corner() {
    let dart = (Quadrilateral, vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.3, 0.3, 0.0]]);
    let lists = glued(&[cell(Triangle, |[u, v, _]| [u, -v, 0.0]), dart], 1, &mut Random(31));
    let witnesses: Vec<_> = check_on_ranks::<2, 2>(&lists).invalid_cells.iter().map(|at| (at.cell, at.local)).collect();
    assert_eq!(witnesses, [(2, [1.0, 1.0])]);
    let in_space = check::<2, 3>(&moved(lists, |[x, y, _]| [x, y, x + y]));
    assert_eq!(in_space.invalid_cells.iter().map(|at| at.cell).collect::<Vec<_>>(), [2]);
}

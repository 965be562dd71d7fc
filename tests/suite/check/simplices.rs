//! Folds, flips, hanging nodes and repeated corners, among a few lines and triangles.

use super::{Point, check, check_on_ranks, moved, placed, together};
use crate::cells::{Random, dot};
use crate::meshes::Lists;
use curvgrid::dist::{self, Communicator};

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

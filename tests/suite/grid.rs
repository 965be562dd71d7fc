use crate::cells::{Random, SHAPES, distance, dot};
use crate::common::{close, read, with_threads};
use crate::errors::bad_argument;
use crate::meshes::{Lists, MIDDLE, warp, warp_in};
use curvgrid::grid::{Dimension, FacetDimension, Intersection, MeshBuilder, PartitionType};
use curvgrid::quadrature::{Rule, Tolerance};
use curvgrid::{ErrorKind, Grid, Shape};
use std::array::from_fn;
use std::f64::consts::PI;

macro_rules! for_all_grids {
    ($test:ident($($argument:expr),*)) => {
        $test::<0, 1, 1>($($argument),*);
        $test::<0, 1, 2>($($argument),*);
        $test::<0, 1, 3>($($argument),*);
        $test::<1, 2, 2>($($argument),*);
        $test::<1, 2, 3>($($argument),*);
        $test::<2, 3, 3>($($argument),*);
    };
}

fn curved<const D: usize, const W: usize>(orders: &[usize], random: &mut Random) -> Grid<D, W> {
    Lists::cube(D, 4, orders, warp_in(W), random).scrambled(random).grid()
}

#[test]
fn eulers_formula_holds() {
    fn euler<const D: usize, const W: usize>(grid: &Grid<D, W>) -> [i64; 2] {
        grid.verify().unwrap();
        let alternating =
            |count: &dyn Fn(usize) -> usize| (0..=D).map(|dim| count(dim) as i64 * (1 - 2 * (dim as i64 % 2))).sum();
        [alternating(&|dim| grid.count(dim)), alternating(&|dim| grid.domain_boundary(dim).len())]
    }
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        assert_eq!(euler(&curved::<D, W>(&[1, 2, 3], random)), [1, if D == 2 { 0 } else { 2 }]);
    }
    for_all_dimensions!(check(&mut Random(1)));
    assert_eq!(euler(&read::<3, 3>("meshes/layers.msh")), [1, 2]);
    assert_eq!(euler(&read::<2, 2>("meshes/disc.msh")), [1, 0]);
}

#[test]
fn both_sides_of_a_facet_agree_on_position_and_have_opposite_normals() {
    fn check<const F: usize, const D: usize, const W: usize>(random: &mut Random)
    where
        Dimension<D>: FacetDimension<F>,
    {
        let grid = curved::<D, W>(&[3], random);
        assert!(
            grid.check().is_clean()
                && (D < W
                    || grid.check().reversed_cells == grid.cells().filter(|cell| cell.is_reversed()).count() as u64)
        );
        for side in grid.cells().flat_map(|cell| cell.intersections()) {
            let (r, inside) = (random.inside::<F>(), side.inside().geometry());
            let (x, normal) = (side.geometry().global(r), side.unit_outer_normal(r));
            close(&inside.global(side.local_in_inside(r)), &x, 1e-14);
            close(&side.geometry_in_inside().global(r), &side.local_in_inside(r), 1e-15);
            close(&normal, &inside.unit_outer_normal(side.index_in_inside(), side.local_in_inside(r)).unwrap(), 1e-12);
            close(&side.scaled_outer_normal(r), &normal.map(|n| n * side.geometry().integration_element(r)), 1e-14);
            assert_eq!(side.is_boundary(), side.outside().is_none());
            let Some(outside) = side.outside() else { continue };
            close(&outside.geometry().global(side.geometry_in_outside().unwrap().global(r)), &x, 1e-14);
            let back = outside.intersections().nth(side.index_in_outside().unwrap()).unwrap();
            assert_eq!(
                (back.facet(), back.geometry(), back.local_in_inside(r)),
                (side.facet(), side.geometry(), side.local_in_outside(r).unwrap())
            );
            // A curved surface has a slight kink between its cells.
            close(&back.unit_outer_normal(r), &normal.map(|n| -n), if D == W { 0.0 } else { 0.03 });
        }
    }
    for_all_grids!(check(&mut Random(2)));
}

#[test]
fn the_divergence_theorem_holds_cell_by_cell() {
    fn check<const F: usize, const D: usize>(grid: Grid<D, D>)
    where
        Dimension<D>: FacetDimension<F>,
    {
        let field = |x: [f64; D]| from_fn::<_, D, _>(|i| x[i] * x[i] + x[(i + 1) % D]);
        let divergence = |x: [f64; D]| 2.0 * x.iter().sum::<f64>() + f64::from(D == 1);
        for cell in grid.cells() {
            let (geometry, rule) =
                (cell.geometry(), Rule::<F>::new(crate::cells::SHAPES[F], 4 * cell.order()).unwrap());
            let flux = |side: Intersection<D, D>| {
                rule.integrate(|r| dot(&field(side.geometry().global(r)), &side.scaled_outer_normal(r)))
            };
            let inner = Rule::<D>::new(cell.shape(), 4 * cell.order())
                .unwrap()
                .integrate(|r| divergence(geometry.global(r)) * geometry.integration_element(r));
            close(&[cell.intersections().map(flux).sum()], &[inner], 1e-13);
        }
    }
    let random = &mut Random(3);
    check(curved::<1, 1>(&[4], random));
    check(curved::<2, 2>(&[10], random));
    check(curved::<3, 3>(&[2], random));
    check(read::<3, 3>("meshes/ball.msh"));
}

#[test]
fn gausss_law_holds_on_the_domain_boundary_and_on_an_interior_one() {
    let grid = read::<3, 3>("meshes/layers.msh");
    let flux = |sides: &[Intersection<3, 3>], charge: [f64; 3]| {
        let through = |side: &Intersection<3, 3>| {
            let surface = side.geometry();
            let field = |r| {
                let x = surface.global(r);
                dot(&from_fn::<_, 3, _>(|i| x[i] - charge[i]), &side.unit_outer_normal(r))
                    / distance(&x, &charge).powi(3)
            };
            surface.integrate(field, Tolerance::absolute(1e-11)).unwrap().value
        };
        sides.iter().map(through).sum::<f64>() / (4.0 * PI)
    };
    let [interface, core, shell] =
        [(2, "interface"), (3, "core"), (3, "shell")].map(|(dim, name)| grid.group_by_name(dim, name).unwrap());
    let surfaces: [Vec<_>; 3] = [
        grid.boundary().collect(),
        grid.interior_boundary(interface, core).collect(),
        grid.interior_boundary(interface, shell).collect(),
    ];
    for (charge, expected) in
        [([0.1, -0.2, 0.3], [1.0, 1.0, -1.0]), ([0.0, 0.9, 0.1], [1.0, 0.0, 0.0]), ([1.1, 0.2, 0.0], [0.0; 3])]
    {
        close(&surfaces.each_ref().map(|sides| flux(sides, charge)), &expected, 1e-10);
    }
}

#[test]
fn the_balls_volume_converges_with_the_order() {
    let to_ball = |x: [f64; 3]| {
        let x = x.map(|x| 2.0 * x - 1.0);
        let squared = |i: usize| x[i % 3] * x[i % 3];
        from_fn(|i| {
            x[i] * (1.0 - squared(i + 1) / 2.0 - squared(i + 2) / 2.0 + squared(i + 1) * squared(i + 2) / 3.0).sqrt()
        })
    };
    let error = |order| {
        (Lists::cube(3, 2, &[order], to_ball, &mut Random(4)).grid::<3, 3>().summary().volume - 4.0 * PI / 3.0).abs()
    };
    let errors = [1, 2, 4, 6, 8, 10].map(error);
    assert!(errors.is_sorted_by(|a, b| *a > 4.0 * b) && errors[5] < 1e-6, "{errors:?}");
}

#[test]
fn a_shared_entity_has_one_geometry_from_its_lowest_order_cell_and_gaps_are_reported() {
    let grid = curved::<3, 3>(&[1, 2, 3], &mut Random(5));
    let (mut lowest, mut gaps) = (vec![usize::MAX; grid.count(1)], vec![]);
    for cell in grid.cells() {
        for (number, edge) in cell.subentities(1).enumerate() {
            lowest[edge.index()] = lowest[edge.index()].min(cell.order());
            let (mut own, orientation) = (
                cell.geometry().subentity::<1>(number).unwrap().nodes().to_vec(),
                cell.orientation(1, number).unwrap(),
            );
            if orientation.is_reversed() {
                own.reverse();
            }
            assert!(edge.order() < cell.order() || edge.geometry::<1>().unwrap().nodes() == own);
            assert!(
                edge.subentities(0).eq(orientation.corners().iter().map(|&corner| cell.subentity(0, corner).unwrap()))
            );
        }
        let neighbours = cell.intersections().filter_map(|side| side.outside());
        gaps.extend(
            neighbours
                .filter(|other| other.order() != cell.order() && cell.tag() < other.tag())
                .map(|other| [cell.tag(), other.tag()]),
        );
    }
    assert!(grid.entities(1).map(|edge| edge.order()).eq(lowest));
    gaps.sort_unstable();
    assert_eq!(grid.check().gaps, gaps);
    let facets = grid.subset(2, |_| true);
    let areas = facets.iter().map(|face| face.geometry::<2>().unwrap().measure(Tolerance::relative(1e-12)).unwrap());
    close(&facets.batch::<2>().unwrap().measures(), &areas.collect::<Vec<_>>(), 1e-12);
    assert!(Lists::cube(3, 2, &[1, 2, 3], |x| x, &mut Random(6)).grid::<3, 3>().check().is_clean());
}

#[test]
fn entities_know_their_indices_tags_groups_and_subsets() {
    let grid: Grid<3, 3> = Lists::cube(3, 2, &[2], warp, &mut Random(7)).grid();
    let ids: std::collections::BTreeSet<u64> =
        (0..=3).flat_map(|dim| grid.entities(dim)).map(|entity| entity.id()).collect();
    assert_eq!((ids.len(), grid.count(0), grid.coordinates().dim()), (27 + 98 + 120 + 48, 27, (125, 3)));
    assert!(grid.entities(0).map(|corner| corner.tag()).is_sorted() && grid.cells().map(|cell| cell.tag()).is_sorted());
    assert_eq!(
        (grid.group(3, 1).len(), grid.group(2, MIDDLE).len(), grid.group(2, 77).len(), grid.group(9, 1).len()),
        (24, 8, 0, 0)
    );
    assert_eq!(
        (grid.partition(2, PartitionType::Interior).len(), grid.partition(2, PartitionType::Ghost).len()),
        (120, 0)
    );
    assert!(
        grid.interior_boundary(MIDDLE, 1)
            .all(|side| side.outside().unwrap().groups() == [2] && side.facet().tag().is_some())
    );
    let surface = grid.domain_boundary(2);
    assert!(surface.clone().owned().into_iter().eq(surface.iter()));
    for (at, side) in grid.boundary().enumerate() {
        assert_eq!(
            (side.boundary_index(), surface.index_of(side.facet()), surface.get(at)),
            (Some(at), Some(at), Some(side.facet()))
        );
    }
    let cell = grid.cell(0).unwrap();
    assert!(grid.cell(48).is_none() && grid.entity(4, 0).is_none() && grid.entity_by_global_index(1, 98).is_none());
    assert!(cell.subentity(2, 4).is_none() && cell.orientation(5, 0).is_none() && surface.index_of(*cell).is_none());
    bad_argument((*cell).geometry::<2>(), "has dimension 3, not 2");
    bad_argument(surface.batch::<1>(), "the subset has dimension 2, not 1");
}

#[test]
fn reports_do_not_depend_on_the_threads() {
    let lists = Lists::cube(3, 9, &[1, 2], warp, &mut Random(8));
    let reports = || {
        let grid = lists.grid::<3, 3>();
        (grid.summary(), grid.check(), grid.quality())
    };
    let (summary, check, quality) = with_threads(1, reports);
    assert_eq!(with_threads(3, reports), (summary.clone(), check, quality.clone()));
    close(&[quality.volume.mean * 4374.0], &[summary.volume], 1e-14);
    assert_eq!((quality.size.counts.iter().sum::<u64>(), quality.jacobian_ratio.max), (4374, 1.0));
    assert!(quality.curvature.min < 1e-15 && quality.curvature.worst[0].1 == quality.curvature.max);

    let mut nudged = lists.clone();
    nudged.nodes[5].1[0] = nudged.nodes[5].1[0].next_up();
    assert_ne!(nudged.grid::<3, 3>().summary().checksum, summary.checksum);
}

const KITE: [[f64; 3]; 5] = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, -1.0, 0.0], [0.5, 0.5, 0.0]];

#[test]
fn three_cells_on_a_facet_are_a_junction_in_a_surface_and_an_error_in_a_volume() {
    let mut lists = Lists::straight(&KITE, &[&[1, 2, 3], &[1, 2, 4], &[1, 2, 5]]);
    let error = lists.try_grid::<2, 2>().unwrap_err();
    assert!(error.kind() == ErrorKind::Mesh && error.to_string().contains("[1, 2] is shared by 3 cells"));
    lists.nodes[4].1[2] = 1.0;
    let grid = lists.grid::<2, 3>();
    grid.verify().unwrap();
    let neighbours: Vec<_> =
        grid.cell(1).unwrap().intersections().map(|side| side.outside().map(|cell| cell.tag())).collect();
    assert_eq!(neighbours, [Some(3), Some(1), None, None]);
    assert_eq!((grid.entity(1, 0).unwrap().facet_cells().count(), grid.summary().boundary_facets), (3, 6));
    assert!(grid.check().is_clean());
}

#[test]
fn neighbours_on_one_side_of_their_facet_are_folded() {
    for (third, folded) in [(4, vec![]), (5, vec![[1, 2]])] {
        for cell in [[1, 2, third], [2, 1, third]] {
            assert_eq!(Lists::straight(&KITE, &[&[1, 2, 3], &cell]).grid::<2, 2>().check().folded_facets, folded);
        }
    }
}

#[test]
fn the_builder_checks_its_input() {
    let mut builder = MeshBuilder::new();
    assert_eq!(builder.add_node(1, [f64::NAN]).unwrap_err().kind(), ErrorKind::NotFinite);
    bad_argument(builder.add_element(1, Shape::Line, 2, &[1, 2], &[]), "has 2 nodes, but a line of order 2 has 3");
    bad_argument(builder.add_element(1, Shape::Line, 11, &[1; 12], &[]), "orders go from 1 to 10");
    bad_argument(builder.add_element(1, Shape::Line, 1, &[1, 2], &[0]), "groups count from 1");
    assert!(builder.build().unwrap_err().to_string().contains("no cells"));
    let flat = Lists::straight(&KITE, &[&[1, 2, 3]]);
    assert!(flat.try_grid::<3, 3>().unwrap_err().to_string().contains("needs a Grid<2, 2>"));
    assert_eq!(flat.grid::<2, 3>().summary().volume, 0.5);
}

/// Checks the numbering against sorted lists of corner tags.
fn numbered_as_by_sorting<const D: usize>(lists: &Lists) {
    let grid = with_threads(3, || lists.grid::<D, D>());
    grid.verify().unwrap();
    let cells: Vec<_> = lists.elements.iter().filter(|element| element.dim == D).collect();
    for dim in 0..D {
        let key = |cell: usize, local: usize| {
            let corners = SHAPES[D].subentity_corners(dim, local).unwrap();
            let mut tags: Vec<u64> = corners.iter().map(|&corner| cells[cell].nodes[corner]).collect();
            tags.sort_unstable();
            tags
        };
        let slots = (0..cells.len()).flat_map(|cell| (0..SHAPES[D].subentity_count(dim)).map(move |at| (cell, at)));
        let mut keys: Vec<_> = slots.clone().map(|(cell, local)| key(cell, local)).collect();
        keys.sort_unstable();
        keys.dedup();
        assert_eq!(grid.count(dim), keys.len());
        for (cell, local) in slots {
            assert_eq!(keys[grid.cell(cell).unwrap().subentity(dim, local).unwrap().index()], key(cell, local));
        }
    }
}

#[test]
fn large_shuffled_meshes_and_crowded_corners_are_numbered_by_their_tags() {
    let random = &mut Random(8);
    numbered_as_by_sorting::<2>(&Lists::cube(2, 135, &[1], |x| x, random).scrambled(random));
    numbered_as_by_sorting::<3>(&Lists::cube(3, 18, &[1], |x| x, random).scrambled(random));
    // A cone over a square, with the lowest tag at its tip.
    let mut cone = Lists::cube(2, 30, &[1], |x| x, random).scrambled(random);
    cone.elements.retain(|element| element.dim == 2);
    cone.elements
        .iter_mut()
        .for_each(|element| (element.dim, element.nodes) = (3, [&element.nodes[..], &[0]].concat()));
    cone.nodes.push((0, [0.5, 0.5, 1.0]));
    numbered_as_by_sorting::<3>(&cone);
}

#[test]
fn every_bundled_mesh_is_valid_unless_its_name_says_bad() {
    let files = std::fs::read_dir("meshes").unwrap().map(|entry| entry.unwrap().path());
    let meshes: Vec<_> = files.filter(|path| path.extension().is_some_and(|extension| extension == "msh")).collect();
    assert!(meshes.len() >= 5);
    for path in meshes {
        let mesh = curvgrid::io::read_gmsh(&path).unwrap();
        let is_clean = match [mesh.dimension(), mesh.world_dimension()] {
            [2, 2] => mesh.into_grid::<2, 2>().map(|grid| grid.check().is_clean() && grid.warnings().is_empty()),
            _ => mesh.into_grid::<3, 3>().map(|grid| grid.check().is_clean() && grid.warnings().is_empty()),
        };
        let is_bad = path.file_name().unwrap().to_string_lossy().starts_with("bad-");
        assert_eq!(is_clean, Ok(!is_bad), "{}", path.display());
    }
}

use crate::cells::{Random, shapes};
use crate::common::{close, read, scratch};
use crate::distributed::same_entities;
use crate::meshes::{Lists, warp_in};
use curvgrid::dist::{self, Communicator, Ghosts, Options};
use curvgrid::grid::{Dimension, FacetDimension, Intersection, Transform};
use curvgrid::io::{parse_gmsh, read_gmsh};
use curvgrid::{ErrorKind, Grid, Shape};
use std::array::from_fn;

/// Reads a file's text, and checks that ranks get the same grid or the same error from it.
fn alike_on_ranks<const D: usize>(name: &str, bytes: &[u8]) -> curvgrid::Result<Grid<D, D>> {
    let path = scratch(name).join("mesh.msh");
    std::fs::write(&path, bytes).unwrap();
    let serial = read_gmsh(&path)?.into_grid();
    for (ranks, ghosts) in [(2, Ghosts::Facet), (5, Ghosts::Vertex), (11, Ghosts::Facet)] {
        Communicator::on_threads(ranks, |comm| {
            let options = Options::new().ghosts(ghosts, 1);
            match (dist::read_gmsh(comm, &path).unwrap().into_grid_with::<D, D>(&options), &serial) {
                (Ok(grid), Ok(serial)) => {
                    same_entities(&grid, serial);
                    assert_eq!((grid.summary(), grid.warnings()), (serial.summary(), serial.warnings()));
                    let joined = |side: Intersection<D, D>| {
                        (side.periodic_transform(), side.outside().map(|cell| cell.global_index()))
                    };
                    for cell in grid.interior_cells() {
                        let original = serial.cell(cell.global_index() as usize).unwrap();
                        assert!(cell.intersections().map(joined).eq(original.intersections().map(joined)));
                    }
                }
                (grid, serial) => assert_eq!(grid.err().as_ref(), serial.as_ref().err()),
            }
        });
    }
    serial
}

/// Checks every tie by position, and returns the number of entities of each dimension that are no copies.
fn distinct<const F: usize, const D: usize>(grid: &Grid<D, D>) -> Vec<usize>
where
    Dimension<D>: FacetDimension<F>,
{
    grid.verify().unwrap();
    let check = grid.check();
    assert!(check.is_clean() && grid.warnings().is_empty(), "{check:?} {:?}", grid.warnings());
    let (r, mut joined) = (Random(1).inside::<F>(), 0);
    for side in grid.boundary() {
        let Some(transform) = side.periodic_transform() else { continue };
        let there = side.outside().unwrap().geometry().global(side.local_in_outside(r).unwrap());
        close(&transform.apply(side.geometry().global(r)), &there, 1e-9);
        joined += 1;
    }
    assert_eq!(joined, 2 * grid.summary().periodic_facet_pairs);
    let position = |corner: curvgrid::grid::Entity<D, D>| corner.geometry::<0>().unwrap().centre();
    for entity in (0..D).flat_map(|dim| grid.entities(dim)) {
        let Some(master) = entity.periodic_master() else { continue };
        assert_eq!(master.global_index, master.entity.unwrap().global_index());
        for (corner, &lands) in entity.subentities(0).zip(master.corners) {
            close(
                &master.transform.apply(position(corner)),
                &position(master.entity.unwrap().subentity(0, lands).unwrap()),
                1e-9,
            );
        }
    }
    (0..=D).map(|dim| grid.entities(dim).filter(|entity| entity.periodic_master().is_none()).count()).collect()
}

#[test]
fn cubes_joined_by_their_tags_are_tori_however_coarse() {
    let random = &mut Random(2);
    for (steps, order) in [(1, 1), (2, 1), (4, 3)] {
        let mut cube = |dim| Lists::cube(dim, steps, &[order], warp_in(dim), random).scrambled(random).periodic(dim);
        assert_eq!(distinct(&cube(1).grid::<1, 1>()), [1, 1].map(|n| n * steps));
        assert_eq!(distinct(&cube(2).grid::<2, 2>()), [1, 3, 2].map(|n| n * steps.pow(2)));
        assert_eq!(distinct(&cube(3).grid::<3, 3>()), [1, 7, 12, 6].map(|n| n * steps.pow(3)));
    }
}

#[test]
fn mixed_cubes_are_tori_whichever_way_their_quadrilaterals_meet() {
    let (random, mut turns) = (&mut Random(3), std::collections::BTreeSet::new());
    for (steps, order) in [(1, 2), (2, 1), (4, 2)] {
        // A parabola cannot follow a whole wave of the warp: at full strength, det J of one cube's cells falls to −0.1.
        let strength = if steps == 1 { 0.25 } else { 1.0 };
        let map = |dim| move |x: [f64; 3]| from_fn(|i| x[i] + strength * (warp_in(dim)(x)[i] - x[i]));
        let mut torus =
            |dim| Lists::blocks(shapes(dim), steps, &[order], map(dim), random).scrambled(random).periodic(dim);
        let (square, cube) = (torus(2).grid::<2, 2>(), torus(3).grid::<3, 3>());
        let (flat, solid) = (distinct(&square), distinct(&cube));
        assert_eq!((flat[0] + flat[2], solid[0] + solid[2]), (flat[1], solid[1] + solid[3]));
        assert!(cube.boundary().all(|side| side.outside().is_some()));
        let copies = cube.entities(2).filter_map(|face| face.periodic_master());
        turns.extend(copies.map(|master| master.corners.to_vec()).filter(|corners| corners.len() == 4));
    }
    assert!(turns.iter().eq(Shape::Quadrilateral.symmetries()));
}

fn without_maps(text: &str) -> String {
    let line = |line: &str| {
        if line.starts_with("16 ") && line.split(' ').count() >= 17 {
            "0"
        } else if line.starts_with("Affine") {
            ""
        } else {
            line
        }
        .to_owned()
            + "\n"
    };
    let (mesh, links) = text.split_at(text.find("$Periodic").unwrap());
    mesh.to_owned() + &links.lines().map(line).collect::<String>()
}

#[test]
fn gmshs_links_join_the_sides_with_or_without_their_maps() {
    for path in [
        "meshes/periodic-box.msh",
        "tests/data/coarse-periodic-2.2.msh",
        "tests/data/coarse-periodic-4.0.msh",
        "tests/data/coarse-periodic-4.1.msh",
    ] {
        let grid = alike_on_ranks::<3>("links", &std::fs::read(path).unwrap()).unwrap();
        let counts = distinct(&grid);
        assert_eq!(
            (counts[0] + counts[2], 2 * grid.summary().periodic_facet_pairs),
            (counts[1] + counts[3], grid.summary().boundary_facets),
            "{path}"
        );
        if let Ok(text) = std::fs::read_to_string(path) {
            assert_eq!(distinct(&alike_on_ranks::<3>("links", without_maps(&text).as_bytes()).unwrap()), counts);
        }
    }
    let sector = std::fs::read_to_string("meshes/periodic-sector.msh").unwrap();
    for text in [without_maps(&sector), sector] {
        let grid = alike_on_ranks::<2>("links", text.as_bytes()).unwrap();
        // The corner on the axis is its own image.
        assert_eq!(distinct(&grid), [grid.count(0) - 4, grid.count(1) - 4, grid.count(2)]);
    }
}

const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 0 1 0\n3 0 2 0\n4 1 0 0\n5 1 1 0\n6 1 2 0\n$EndNodes\n\
                      $Elements\n4\n1 2 0 1 4 5\n2 2 0 1 5 2\n3 2 0 2 5 6\n4 2 0 2 6 3\n$EndElements\n$Periodic\n";

fn square(links: &str) -> curvgrid::Result<Grid<2, 2>> {
    let name: String = links.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    alike_on_ranks(&name, format!("{SQUARE}{links}\n$EndPeriodic\n").as_bytes())
}

#[test]
fn links_as_other_programs_write_them_join_the_same_facets() {
    for links in [
        "1\n1 2 1\n3\n4 1\n5 2\n6 3",
        "1\n1 2 1\nAffine 1 0 0 -1 0 1 0 0 0 0 1 0 0 0 0 1\n3\n4 1\n5 2\n6 3",
        "1\n1 2 1\nAffine 1 0 0 1000 0 1 0 0 0 0 1 0 0 0 0 1\n3\n4 1\n5 2\n6 3",
        "1\n1 2 1\nAffine 1 0 0 1.01 0 1 0 0 0 0 1 0 0 0 0 1\n3\n4 1\n5 2\n6 3",
        "1\n1 2 1\nAffine 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0\n3\n4 1\n5 2\n6 3",
        "1\n1 2 1\nAffine 0 0 0 1 0 1 0 0 0 0 0 0 0 0 0 1\n3\n4 1\n5 2\n6 3",
        "1\n1 2 1\nAffine nan 0 0 inf 0 1 0 0 0 0 1 0 0 0 0 1\n3\n4 1\n5 2\n6 3",
        "2\n1 2 1\nAffine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n3\n4 1\n5 2\n6 3\n\
         1 1 2\nAffine 1 0 0 -1 0 1 0 0 0 0 1 0 0 0 0 1\n3\n1 4\n2 5\n3 6",
        "3\n0 4 1\n1\n4 1\n0 6 3\n1\n6 3\n1 2 1\n1\n5 2",
        "2\n1 2 1\n3\n4 1\n5 2\n6 3\n1 1 2\n3\n1 4\n2 5\n3 6",
    ] {
        assert_eq!(distinct(&square(links).unwrap()), [3, 7, 4], "{links}");
    }
    assert!(square("1\n1 2 1\n2\n40 10\n50 20").unwrap().warnings()[0].contains("joins no facets"));
}

/// The text of an ASCII file with its nodes moved, and its links as they were.
fn moved(path: &str, map: impl Fn([f64; 3]) -> [f64; 3]) -> String {
    let text = std::fs::read_to_string(path).unwrap();
    let (start, end) = (text.find("$Nodes").unwrap(), text.find("$EndNodes").unwrap());
    let tags = usize::from(text.contains("2.2 0 8"));
    let line = |line: &str| {
        let words: Vec<&str> = line.split_whitespace().collect();
        if words.len() != tags + 3 {
            return format!("{line}\n");
        }
        let [x, y, z] = map([0, 1, 2].map(|axis| words[tags + axis].parse().unwrap()));
        format!("{} {x:?} {y:?} {z:?}\n", words[..tags].concat())
    };
    text[..start].to_owned() + &text[start..end].lines().map(line).collect::<String>() + &text[end..]
}

#[test]
fn maps_that_went_stale_when_the_mesh_was_moved_are_fitted() {
    let turn = Transform::rotation([0.3, -1.0, 2.0], [1.0, 2.0, 3.0], 0.7);
    let stretch = Transform::new([[1.5, 0.0, 0.0], [0.0, 0.999, 0.0], [0.0, 0.0, -1e-3]], [7.0, 0.0, 0.0]);
    for path in ["meshes/periodic-box.msh", "tests/data/coarse-periodic-2.2.msh"] {
        let counts = distinct(&read::<3, 3>(path));
        for motion in [turn, stretch, stretch.then(&turn)] {
            let grid = alike_on_ranks::<3>("stale", moved(path, |x| motion.apply(x)).as_bytes()).unwrap();
            assert_eq!(distinct(&grid), counts, "{path}");
        }
    }

    // The sector's sides are straight, so many maps fit them. The right one is the old turn in the new frame.
    let sector = "meshes/periodic-sector.msh";
    let in_plane = Transform::rotation([2.0, 1.0, 0.0], [0.0, 0.0, 1.0], 2.0);
    let mirrored = Transform::new([[0.0, 1.2, 0.0], [1.2, 0.0, 0.0], [0.0, 0.0, 1.2]], [0.0, 5.0, 0.0]);
    for motion in [in_plane, mirrored, turn] {
        let mesh = parse_gmsh(moved(sector, |x| motion.apply(x)).as_bytes()).unwrap();
        let grid: Grid<2, 3> = mesh.into_grid().unwrap();
        let side = grid.boundary().find(|side| side.facet().groups() == [1]).unwrap();
        let sixth = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], std::f64::consts::FRAC_PI_3);
        let (found, expected) =
            (side.periodic_transform().unwrap(), motion.inverse().unwrap().then(&sixth).then(&motion));
        close(found.matrix().as_flattened(), expected.matrix().as_flattened(), 1e-9);
        close(&found.offset(), &expected.offset(), 1e-9);
    }
}

#[test]
fn a_stale_map_is_fitted_where_only_the_rim_has_nodes() {
    let map = "Affine 1 0 0 0 0 1 0 3 0 0 1 0 0 0 0 1";
    let rim = format!("0 4 1\n{map}\n1\n4 1\n0 5 2\n{map}\n1\n5 2\n0 6 3\n{map}\n1\n6 3");
    let text = format!("{SQUARE}5\n{rim}\n1 2 1\n{map}\n0\n1 4 3\n{map}\n0\n$EndPeriodic\n");
    assert_eq!(distinct(&alike_on_ranks::<2>("rim", text.as_bytes()).unwrap()), [3, 7, 4]);
}

#[test]
fn links_without_a_rigid_pairing_warn_and_leave_their_sides_as_boundary() {
    for (links, pairs, cause) in [
        ("1\n1 2 1\n3\n4 2\n5 1\n6 3", 0, "no rigid map"),
        ("2\n1 2 1\n3\n4 2\n5 1\n6 3\n1 2 1\n3\n4 2\n5 1\n6 3", 0, "no rigid map"),
        // The second link's first pair is free, and must not stay joined.
        ("2\n1 3 1\n2\n3 2\n6 3\n1 2 1\n3\n4 1\n5 2\n6 3", 1, "two partners"),
    ] {
        let grid = square(links).unwrap();
        grid.verify().unwrap();
        assert_eq!((grid.summary().periodic_facet_pairs, grid.summary().boundary_facets), (pairs, 6), "{links}");
        let [warning] = grid.warnings() else { panic!("{links}: {:?}", grid.warnings()) };
        assert!(warning.starts_with("the periodic link from entity 2 to entity 1 is ignored"), "{warning}");
        assert!(warning.contains(cause) && warning.contains("the facet with the corner nodes ["), "{warning}");
    }

    // A box that widens along x is still periodic along z.
    let widened = moved("meshes/periodic-box.msh", |[x, y, z]| [x, y * (1.0 + x), z]);
    let grid = alike_on_ranks::<3>("widened", widened.as_bytes()).unwrap();
    assert_eq!(grid.warnings().len(), 2, "{:?}", grid.warnings());
    assert!(grid.boundary().all(|side| side.periodic_transform().is_some() == (side.facet().groups()[0] >= 5)));
}

#[test]
fn a_link_that_joins_only_part_of_its_sides_counts_the_facets_that_it_leaves() {
    let expect = |summary: curvgrid::grid::Summary, warnings: &[String], pairs, left: &str| {
        let [warning] = warnings else { panic!("{warnings:?}") };
        assert!(warning.contains(&format!("joins only part of its sides: it leaves {left} between")), "{warning}");
        assert_eq!(summary.periodic_facet_pairs, pairs);
    };
    let shift = "Affine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1\n";
    for map in [shift, ""] {
        for last in ["99 3", "6 99"] {
            let grid = square(&format!("1\n1 2 1\n{map}3\n4 1\n5 2\n{last}")).unwrap();
            expect(grid.summary(), grid.warnings(), 1, "1 facet");
        }
    }
    // What a second link joins does not stay boundary.
    let mended = square(&format!("2\n1 2 1\n{shift}3\n4 1\n5 2\n99 3\n1 4 3\n{shift}2\n5 2\n6 3")).unwrap();
    assert_eq!(distinct(&mended), [3, 7, 4]);

    // One side has a node more, in a facet at its end or in its middle.
    for (split, side) in [(0, 0), (1, 0), (1, 1), (2, 1)] {
        let nodes: String = (0..8).map(|at| format!("{} {} {} 0\n", at + 1, at % 2, at / 2)).collect();
        let mut cells = Vec::new();
        for (row, low) in [1, 3, 5].into_iter().enumerate() {
            let [a, b, c, d] = [low + side, low + 1 - side, low + 2 + side, low + 3 - side];
            cells.extend(if row == split { vec![[a, b, 9], [9, b, c], [b, d, c]] } else { vec![[a, b, c], [b, d, c]] });
        }
        let cells: String = cells.iter().zip(1..).map(|([a, b, c], tag)| format!("{tag} 2 0 {a} {b} {c}\n")).collect();
        let text = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n{nodes}9 {side} {split}.5 0\n$EndNodes\n$Elements\n7\n{cells}\
             $EndElements\n$Periodic\n1\n1 2 1\n{shift}4\n2 1\n4 3\n6 5\n8 7\n$EndPeriodic\n"
        );
        let grid = alike_on_ranks::<2>("partial", text.as_bytes()).unwrap();
        // A copy with a corner that nothing else joins undoes the whole link.
        if (split, side) == (0, 0) {
            assert!(grid.warnings()[0].contains("is ignored"), "{:?}", grid.warnings());
        } else {
            expect(grid.summary(), grid.warnings(), 2, "1 facet");
        }
    }
}

/// A row of unit cubes along y whose sides x = 0 and x = 1 are the entities 1 and 2, as far as `faces` has them. The
/// node at (x, y, z) has the tag `1 + x + 2 z + 4 y`. A cube is a hexahedron, or six pyramids about its centre. Where it
/// is `split`, its pyramid at x = 1 is two tetrahedra.
fn row_of_cubes(count: usize, split: Option<usize>, faces: &[(usize, usize)], links: &str) -> Grid<3, 3> {
    let mut nodes: Vec<String> = (0..4 * count + 4).map(|at| format!("{} {} {}", at % 2, at / 4, at / 2 % 2)).collect();
    let tags = |cube: usize, corners: &[usize]| -> String {
        corners.iter().map(|corner| format!(" {}", 1 + 4 * cube + corner)).collect()
    };
    let sides = [[0, 2, 6, 4], [1, 5, 7, 3], [0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6]];
    let mut elements: Vec<String> =
        faces.iter().map(|&(cube, x)| format!("3 2 0 {}{}", 1 + x, tags(cube, &sides[x]))).collect();
    for cube in 0..count {
        if split != Some(cube) {
            elements.push(format!("5 0{}", tags(cube, &[0, 1, 5, 4, 2, 3, 7, 6])));
            continue;
        }
        nodes.push(format!("0.5 {cube}.5 0.5"));
        let pyramids = [0, 2, 3, 4, 5].map(|side| (7, &sides[side][..]));
        let cells = pyramids.into_iter().chain([(4, &[1, 5, 7][..]), (4, &[1, 7, 3][..])]);
        elements.extend(cells.map(|(kind, base)| format!("{kind} 0{} {}", tags(cube, base), nodes.len())));
    }
    let [nodes, elements] = [nodes, elements].map(|lines| {
        format!(
            "{}\n{}",
            lines.len(),
            lines.iter().zip(1..).map(|(line, tag)| format!("{tag} {line}\n")).collect::<String>()
        )
    });
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}$EndNodes\n$Elements\n{elements}$EndElements\n\
         $Periodic\n{links}\n$EndPeriodic\n"
    );
    alike_on_ranks(&format!("row-{count}"), text.as_bytes()).unwrap()
}

const ALONG_X: &str = "Affine 1 0 0 1 0 1 0 0 0 0 1 0 0 0 0 1";

#[test]
fn a_link_without_nodes_joins_the_elements_of_its_entities_or_else_what_its_map_pairs() {
    let joined = |faces: &[(usize, usize)], map: &str| {
        let grid = row_of_cubes(2, None, faces, &format!("1\n2 2 1\n{map}\n0"));
        (grid.summary().periodic_facet_pairs, grid.warnings().concat())
    };
    assert_eq!(joined(&[(1, 0), (1, 1)], ALONG_X), (1, String::new()));
    assert_eq!(joined(&[], ALONG_X), (2, String::new()));
    // This map takes the first cube to the second, and so the walls onto themselves.
    let (pairs, warning) = joined(&[], "Affine 1 0 0 0 0 1 0 1 0 0 1 0 0 0 0 1");
    assert!(pairs == 0 && warning.contains("joins no facets"), "{warning}");
}

#[test]
fn two_triangles_opposite_a_quadrilateral_undo_a_link() {
    let pairs: String = (0..8).map(|at| format!("\n{} {}", 2 * at + 2, 2 * at + 1)).collect();
    let links = format!("1\n2 2 1\n{ALONG_X}\n8{pairs}");
    assert_eq!(row_of_cubes(3, None, &[], &links).summary().periodic_facet_pairs, 3);
    let grid = row_of_cubes(3, Some(1), &[], &links);
    let [warning] = grid.warnings() else { panic!("{:?}", grid.warnings()) };
    assert!(warning.contains("is ignored") && warning.contains("[6, 8, 12]"), "{warning}");
    assert_eq!(grid.summary().periodic_facet_pairs, 0);
}

#[test]
fn an_old_link_without_its_rim_joins_no_side_beyond_that_rim() {
    // The sides reach from y = 0 to y = 2. Old files list the nodes of their rim under its own links.
    let rim = format!("0 2 1\n{ALONG_X}\n1\n2 1\n0 6 5\n{ALONG_X}\n1\n6 5");
    let nodes: String = (0..10).map(|at| format!("{} {} {} 0\n", at + 1, at % 2, at / 2)).collect();
    let cells: String =
        (0..4).map(|row| 2 * row + 1).map(|a| format!("{a} 3 0 {a} {} {} {}\n", a + 1, a + 3, a + 2)).collect();
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n10\n{nodes}$EndNodes\n$Elements\n4\n{cells}$EndElements\n\
         $Periodic\n3\n{rim}\n1 2 1\n{ALONG_X}\n1\n4 3\n$EndPeriodic\n"
    );
    assert_eq!(distinct(&alike_on_ranks::<2>("inner", text.as_bytes()).unwrap()), [7, 11, 4]);
}

#[test]
fn a_damaged_section_of_links_is_a_warning_with_its_line() {
    for (links, line) in [("2\n1 2 1\n3\n4 1\n5 2\n6 3", 27), ("1\n1 2 1\n2\n4 1\n5 2\n6 3", 26), ("1\n7 2 1\n0", 22)] {
        let grid = square(links).unwrap();
        let start = format!("the periodic links are damaged, and are ignored: line {line}: ");
        assert!(grid.warnings()[0].starts_with(&start), "{:?}", grid.warnings());
        assert_eq!((grid.count(2), grid.summary().periodic_facet_pairs), (4, 0));
    }
    let error = parse_gmsh(format!("{SQUARE}1\n1 2 1\n3\n4 1\n").as_bytes()).unwrap_err();
    assert!(error.kind() == ErrorKind::Format && error.to_string().contains("truncated"), "{error}");
}

#[test]
fn declared_periodicity_goes_before_a_link_of_the_file() {
    let (path, sine) = ("meshes/periodic-sector.msh", 0.75_f64.sqrt());
    // The file turns the first side onto the third. Here it lands there end for end.
    let reversed = Transform::new([[-0.5, sine, 0.0], [-sine, -0.5, 0.0], [0.0, 0.0, 1.0]], [0.5, sine, 0.0]);
    let mut mesh = read_gmsh(path).unwrap();
    mesh.add_periodicity(1, 3, reversed);
    let serial: Grid<2, 2> = mesh.into_grid().unwrap();
    assert!(serial.warnings()[0].contains("two partners"), "{:?}", serial.warnings());
    let first = serial.boundary().find(|side| side.facet().groups() == [1]).unwrap();
    assert_eq!(first.periodic_transform(), Some(reversed));
    Communicator::on_threads(3, |comm| {
        let mut mesh = dist::read_gmsh(comm, path).unwrap();
        mesh.add_periodicity(1, 3, reversed);
        let grid: dist::Grid<2, 2> = mesh.into_grid().unwrap();
        same_entities(&grid, &serial);
        assert_eq!(grid.warnings(), serial.warnings());
    });
}

#[test]
fn declared_sides_that_do_not_match_are_an_error_that_names_a_facet() {
    let names_a_facet = |error: curvgrid::Error| {
        assert!(
            error.kind() == ErrorKind::Mesh && error.to_string().contains("the facet with the corner nodes ["),
            "{error}"
        );
    };
    let cube = Lists::cube(3, 2, &[1], |x| x, &mut Random(3));
    let mut shifted = cube.clone().periodic(1);
    shifted.nodes[14].1[1] += 1e-3;
    names_a_facet(shifted.try_grid::<3, 3>().unwrap_err());
    // Turned by a quarter, the corners match but the diagonals cross.
    let mut turned = cube;
    let quarter = Transform::rotation([0.5; 3], [1.0, 0.0, 0.0], std::f64::consts::FRAC_PI_2);
    turned.periodic.push((1, 2, quarter.then(&Transform::translation([1.0, 0.0, 0.0]))));
    names_a_facet(turned.try_grid::<3, 3>().unwrap_err());

    let mut bulging = Lists::cube(2, 1, &[2], |x| x, &mut Random(4)).periodic(1);
    bulging.nodes[5].1[0] += 1e-7;
    assert!(bulging.grid::<2, 2>().check().is_clean());
    bulging.nodes[5].1[0] += 0.01;
    assert_eq!(bulging.grid::<2, 2>().check().gaps.len(), 1);
}

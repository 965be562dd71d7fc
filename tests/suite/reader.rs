use crate::cells::Random;
use crate::common::{close, read, scratch, with_threads};
use crate::meshes::{Lists, warp};
use crate::msh;
use curvgrid::dist::{self, Communicator};
use curvgrid::grid::Summary;
use curvgrid::io::{parse_gmsh, read_gmsh};
use curvgrid::{ErrorKind, Place};
use serde_json::Value;

fn summary(bytes: &[u8]) -> Summary {
    parse_gmsh(bytes).unwrap().into_grid::<3, 3>().unwrap().summary()
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(format!("tests/data/{name}.msh")).unwrap()
}

#[test]
fn files_measure_what_gmsh_measures() {
    let references: Value = serde_json::from_str(include_str!("../data/gmsh.json")).unwrap();
    for (path, expected) in references.as_object().unwrap() {
        let flat = expected["entities"].as_array().unwrap().len() == 2;
        let summary = if flat { read::<2, 2>(path).summary() } else { read::<3, 3>(path).summary() };
        assert_eq!(Value::from(&summary.entities[1..]), expected["entities"], "{path}");
        // Gmsh's own rules are good to about 1e-10.
        close(&[summary.volume], &[expected["volume"].as_f64().unwrap()], 1e-9);
        assert_eq!(summary.groups.len(), expected["groups"].as_array().unwrap().len(), "{path}");
        for (group, expected) in summary.groups.iter().zip(expected["groups"].as_array().unwrap()) {
            let found =
                serde_json::json!([group.dimension, group.tag, group.name.as_deref().unwrap_or(""), group.count]);
            assert_eq!(found.as_array().unwrap(), &expected.as_array().unwrap()[..4], "{path}");
            close(&[group.measure], &[expected[4].as_f64().unwrap()], 1e-8);
        }
    }
}

#[test]
fn partitioned_files_keep_their_partitions() {
    let partitions = |path: &str| {
        let mesh = read_gmsh(path).unwrap();
        let mut partitions: Vec<_> = mesh.elements(3).map(|cell| cell.partition().unwrap()).collect();
        partitions.sort_unstable();
        partitions
    };
    let old = partitions("tests/data/cylinder-2.2-partitioned.msh");
    assert_eq!((old[0], old[old.len() - 1]), (1, 3));
    assert_eq!(old, partitions("tests/data/cylinder-4.1-partitioned.msh"));
}

/// The mesh is large enough for several pieces and for jumps with the index.
#[test]
fn every_version_byte_order_and_size_gives_the_same_grid_on_any_threads() {
    let mut lists = Lists::cube(3, 14, &[1], warp, &mut Random(1));
    lists.elements.sort_by_key(|element| (element.dim, element.groups[0]));
    let (expected, path) = (lists.grid::<3, 3>().summary(), scratch("forms").join("mesh.msh"));
    for (at, form) in msh::forms().into_iter().enumerate() {
        std::fs::write(&path, msh::write(&lists, form)).unwrap();
        assert_eq!(with_threads(1 + at % 3, || read::<3, 3>(path.to_str().unwrap()).summary()), expected, "{form:?}");
        let on_ranks =
            |comm: &_| curvgrid::dist::read_gmsh(comm, &path).unwrap().into_grid::<3, 3>().unwrap().summary();
        assert_eq!(curvgrid::dist::Communicator::on_threads(2 + at % 4, on_ranks)[1], expected, "{form:?}");
    }
}

#[test]
fn sparse_huge_and_unordered_tags_and_unused_nodes_change_nothing() {
    let mut lists = Lists::cube(3, 2, &[1], warp, &mut Random(2));
    let plain = lists.grid::<3, 3>().summary();
    lists.nodes.push((999, [7.0; 3]));
    let lists = lists.scrambled(&mut Random(3));
    for form in [msh::text("2.2"), msh::text("4.1"), msh::Form { binary: true, ..msh::text("4.1") }] {
        let read = summary(&msh::write(&lists, form));
        assert_eq!((&read.entities, read.nodes, read.volume), (&plain.entities, plain.nodes, plain.volume));
    }
}

#[test]
fn text_as_editors_and_other_programs_save_it_reads_the_same() {
    let folder = scratch("saved");
    for name in ["cylinder-2.2", "cylinder-4.0", "cylinder-4.1"] {
        let text = fixture(name);
        let (head, body) = text.split_at(text.find("$EndPhysicalNames").unwrap());
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let variants: Vec<Vec<u8>> = vec![
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "\r\r\n").into(),
            format!("\u{feff}{text}").into(),
            utf16(&format!("\u{feff}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
            utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
            utf16(&text, u16::to_le_bytes),
            utf16(&format!("{text}$Größe\n1\n$EndGröße\n"), u16::to_le_bytes),
            utf16(&text.replace('\n', "\r"), u16::to_be_bytes),
            format!("\u{feff}{text}").chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().map(|c| c as u8).collect(),
            format!("{head}{}", body.replace(' ', " \t")).into(),
            text.replace('\n', " \n\n \t\n  ").into(),
            text.trim_end().into(),
            format!("{text}\u{1a}").into(),
            format!("{head}{}", body.replace("e-", "D-")).into(),
            format!("$Comments\nsee $Nodes\n$Nodes\n$EndComments\n{text}$NodeData\n1\n\"t\"\n$EndNodeData\n").into(),
        ];
        for (at, variant) in variants.iter().enumerate() {
            let path = folder.join(format!("{name}-{at}.msh"));
            std::fs::write(&path, variant).unwrap();
            let grid = read::<3, 3>(path.to_str().unwrap());
            assert_eq!((grid.summary(), grid.warnings()), (summary(text.as_bytes()), &[][..]), "{path:?}");
            assert_eq!(summary(variant), grid.summary());
            Communicator::on_threads(3, |comm| {
                let shared: dist::Grid<3, 3> = dist::read_gmsh(comm, &path).unwrap().into_grid().unwrap();
                assert_eq!(shared.summary(), grid.summary(), "{path:?}");
            });
        }
    }
}

const TWO: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n5 1 1 1\n$EndNodes\n\
                   $Elements\n2\n1 4 2 1 1 1 2 3 4\n2 4 0 2 3 4 5\n$EndElements\n";
const FOUR: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 4 1 4\n3 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n\
                    $EndNodes\n$Elements\n1 1 1 1\n3 1 4 1\n1 1 2 3 4\n$EndElements\n";

#[test]
fn odd_but_usable_files_are_read_whole() {
    assert_eq!(summary(FOUR.replace("1\n2\n3\n4\n0", "1 2 3\n4\n0").as_bytes()), summary(FOUR.as_bytes()));
    assert!(summary(FOUR.as_bytes()).groups.is_empty());
    assert_eq!(summary(TWO.replace("5 1 1 1", "5 +10.0D-01 1000.-003 1d0").as_bytes()), summary(TWO.as_bytes()));

    let repeated = parse_gmsh(TWO.replace("2\n1 4", "3\n9 4 1 -6 4 3 2 1\n1 4").as_bytes()).unwrap();
    assert_eq!(
        repeated.elements(3).map(|cell| (cell.tag(), cell.groups())).collect::<Vec<_>>(),
        [(9, &[1, 6][..]), (2, &[][..])]
    );

    let named = TWO.replace("$Nodes", "$PhysicalNames\n1\n1 \"old \"style\"\"\n$EndPhysicalNames\n$Nodes");
    assert_eq!(summary(named.as_bytes()).groups[0].name.as_deref(), Some("old \"style\""));

    for record in ["1\"a b\"", "2 1\"a b\""] {
        let named = TWO.replace("$Nodes", &format!("$PhysicalNames\n1\n{record}\n$EndPhysicalNames\n$Nodes"));
        assert_eq!(parse_gmsh(named.as_bytes()).unwrap().group_name(2, 1), Some("a b"));
    }

    for (from, to, warning) in [
        ("$Nodes\n5", "$Nodes\n999999999999999", "announces 999999999999999 nodes"),
        ("$Elements\n2", "$Elements\n1", "announces 1 element,"),
        ("$Nodes", "made by me\n$Nodes", "text outside"),
        ("2 4 0", "1 4 0", "same tag"),
        ("2\n1 4", "3\n7 1 1 5 1 5\n1 4", "the line 7 lies on no cell"),
    ] {
        let grid = parse_gmsh(TWO.replace(from, to).as_bytes()).unwrap().into_grid::<3, 3>().unwrap();
        assert!(grid.warnings().len() == 1 && grid.warnings()[0].contains(warning), "{:?}", grid.warnings());
        assert_eq!(grid.summary().volume, summary(TWO.as_bytes()).volume);
        assert_eq!(grid.summary().groups.len(), 1 + usize::from(warning.ends_with("on no cell")));
    }
}

#[test]
fn unusable_files_name_the_line_and_the_cause() {
    use ErrorKind::{Format, Mesh, NotFinite, Unsupported};
    for (text, from, to, kind, line, cause) in [
        (TWO, "3 4 5\n", "3 4 6\n", Mesh, Some(15), "node 6, which is missing"),
        (TWO, "4 0 0 1", "2 0 0 1", Mesh, Some(9), "node 2 is repeated"),
        (TWO, "3 4 5\n", "3 4 3\n", Mesh, Some(15), "repeated corner"),
        (TWO, "4 0 0 1", "4 0 NaN 1", NotFinite, Some(9), "not finite"),
        (TWO, "4 0 0 1", "4 0 1e999 1", NotFinite, Some(9), "not finite"),
        (TWO, "4 0 0 1", "4 0 0,5 1", Format, Some(9), "decimal points"),
        (TWO, "4 0 0 1", "4 0 0", Format, Some(9), "z coordinate"),
        (TWO, "3 4 5\n", "3 4\n", Format, Some(15), "needs 4 nodes"),
        (TWO, "3 4 5\n", "3 4 5 1\n", Format, Some(15), "should end"),
        (TWO, "2 4 0", "2 5 0", Format, Some(15), "a hexahedron of order 1, needs 8 nodes"),
        (TWO, "2 4 0", "2 137 0", Format, Some(15), "an incomplete tetrahedron of order 3, needs 16 nodes"),
        (TWO, "2 4 0", "2 35 0", Unsupported, Some(15), "is a polyhedron"),
        (TWO, "2 4 0", "2 260 0", Unsupported, Some(15), "type 260 is unknown"),
        (TWO, "1 4 2 1 1 1 2 3 4\n2 4 0 2 3 4 5", "1 15 0 1\n2 15 0 2", Mesh, None, "no cells"),
        (TWO, "$EndElements\n", "", Format, Some(15), "truncated"),
        (TWO, "2.2 0", "3 0", Unsupported, Some(2), "version 3"),
        (TWO, "2.2 0", "2.2 1", Format, Some(2), "byte order"),
        (TWO, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", "", Format, Some(1), "$MeshFormat section is missing"),
        (TWO, TWO, "", Format, None, "empty"),
        (TWO, TWO, "Point(1) = {0, 0, 0};", Format, None, ".geo"),
        (TWO, TWO, "BZh91AY", Unsupported, None, "compressed"),
        (FOUR, "3 1 4 1", "3 1 34 1", Unsupported, Some(18), "is a polygon"),
        (FOUR, "3 1 4 1", "3 1 4 18446744073709551615", Format, Some(18), "count is wrong"),
        (FOUR, "3 1 0 4", "3 1 0 3", Format, Some(13), "disagrees"),
        (FOUR, "1 4 1 4", "9999999999 4 1 4", Format, Some(15), "announces 9999999999 blocks"),
        (FOUR, "\n3\n4\n", "\n3\n3\n", Mesh, Some(10), "node 3 is repeated"),
    ] {
        let error = parse_gmsh(text.replace(from, to).as_bytes()).unwrap_err();
        assert!(
            error.kind() == kind && error.place() == line.map(Place::Line) && error.to_string().contains(cause),
            "{to:?}: {error:?}"
        );
    }
    let error = read_gmsh("no/such.msh").unwrap_err();
    assert!(error.kind() == ErrorKind::Io && error.to_string().starts_with("no/such.msh: "));
    assert_eq!(read_gmsh("tests").unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn no_truncation_is_read_as_a_mesh_and_no_damage_panics() {
    let (lists, random) = (Lists::cube(3, 1, &[1], warp, &mut Random(4)), &mut Random(5));
    let periodic = ["2.2", "4.0", "4.1"]
        .map(|version| std::fs::read(format!("tests/data/coarse-periodic-{version}.msh")).unwrap());
    for bytes in msh::forms().into_iter().map(|form| msh::write(&lists, form)) {
        for length in 0..bytes.len() - 1 {
            let error = parse_gmsh(&bytes[..length]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Format, "{length} of {} bytes: {error}", bytes.len());
        }
    }
    for bytes in msh::forms().into_iter().map(|form| msh::write(&lists, form)).chain(periodic) {
        let mut refused = 0;
        for _ in 0..300 {
            let (mut damaged, at) = (bytes.clone(), random.below(bytes.len()));
            damaged[at] = [b'0' + random.below(10) as u8, random.bits() as u8, b'\n', 0xff][random.below(4)];
            match parse_gmsh(&damaged).and_then(|mesh| mesh.into_grid::<3, 3>()) {
                Ok(grid) => grid.verify().unwrap(),
                Err(_) => refused += 1,
            }
        }
        assert!(refused > 10);
    }
}

/// Bisection over blocks of one element would jump over a stretch of another type that has a fitting length.
#[test]
fn binary_blocks_of_one_element_are_read_in_any_order_of_types() {
    let mut lists = Lists::cube(3, 12, &[1], |x| x, &mut Random(5));
    let (mut facets, cells): (Vec<_>, Vec<_>) = lists.elements.into_iter().partition(|element| element.dim == 2);
    // Ten triangles take the bytes of nine tetrahedra.
    facets.truncate(10);
    for split in [cells.len(), 3001] {
        lists.elements = [&cells[..split], &facets, &cells[split..]].concat();
        (0..).zip(&mut lists.elements).for_each(|(at, element)| element.groups = vec![1 + at % 2]);
        let path = scratch("blocks").join("mesh.msh");
        std::fs::write(&path, msh::write(&lists, msh::Form { binary: true, ..msh::text("2.2") })).unwrap();
        let expected = lists.grid::<3, 3>().summary();
        assert_eq!(read::<3, 3>(path.to_str().unwrap()).summary(), expected);
        Communicator::on_threads(3, |comm| {
            assert_eq!(dist::read_gmsh(comm, &path).unwrap().into_grid::<3, 3>().unwrap().summary(), expected);
        });
    }
}

#[test]
fn of_two_faults_any_threads_and_ranks_name_the_same() {
    let mut lists = Lists::cube(3, 17, &[1], |x| x, &mut Random(6));
    let cells = lists.elements.iter_mut().filter(|element| element.dim == 3);
    let [first, .., last] = &mut cells.collect::<Vec<_>>()[..] else { unreachable!() };
    (first.nodes[0], last.nodes[0]) = (999_999, last.nodes[1]);
    lists.elements.iter_mut().for_each(|element| element.groups = vec![1]);
    let path = scratch("two faults").join("mesh.msh");
    std::fs::write(&path, msh::write(&lists, msh::text("2.2"))).unwrap();
    let [one, three] = [1, 3].map(|threads| with_threads(threads, || read_gmsh(&path).unwrap_err()));
    assert!(one == three && one.to_string().contains("repeated corner"), "{one} and {three}");
    Communicator::on_threads(3, |comm| assert_eq!(dist::read_gmsh(comm, &path).unwrap_err(), one));
}

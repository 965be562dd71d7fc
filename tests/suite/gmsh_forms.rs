//! Gmsh files as other programs, older versions and pipelines leave them. Each is read serially and on ranks.

use crate::cells::Random;
use crate::common::{close, scratch, with_threads};
use crate::meshes::{Lists, warp};
use crate::msh::{self, Form};
use curvgrid::dist::{self, Communicator};
use curvgrid::grid::Summary;
use curvgrid::io::{parse_gmsh, parse_points, read_gmsh};
use curvgrid::{Error, ErrorKind, Grid, Place};
use flate2::{Compression, write::GzEncoder};
use std::io::Write;

/// The summary and the warnings, or the error. They must be the same on any threads and ranks.
fn open<const D: usize, const W: usize>(name: &str, bytes: impl AsRef<[u8]>) -> Result<(Summary, Vec<String>), Error> {
    let test = std::thread::current().name().unwrap_or("forms").replace("::", "-");
    let path = scratch(&test).join(name);
    std::fs::write(&path, bytes).unwrap();
    let [serial, threaded] = [1, 3].map(|threads| {
        with_threads(threads, || {
            let grid: Grid<D, W> = read_gmsh(&path)?.into_grid()?;
            Ok((grid.summary(), grid.warnings().to_vec()))
        })
    });
    let on_ranks = Communicator::on_threads(3, |comm| {
        let grid: dist::Grid<D, W> = dist::read_gmsh(comm, &path)?.into_grid()?;
        Ok((grid.summary(), grid.warnings().to_vec()))
    });
    on_ranks.iter().chain([&threaded]).for_each(|other| assert_eq!(*other, serial));
    serial
}

fn solid(bytes: impl AsRef<[u8]>) -> Result<(Summary, Vec<String>), Error> {
    open::<3, 3>("mesh.msh", bytes)
}

fn flat(bytes: impl AsRef<[u8]>) -> Result<(Summary, Vec<String>), Error> {
    open::<2, 2>("mesh.msh", bytes)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, words: &str) -> Option<Place> {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?} lacks {words:?}");
    error.place()
}

#[track_caller]
fn assert_warns(warnings: &[String], words: &[&str]) {
    let fits =
        warnings.len() == words.len() && warnings.iter().zip(words).all(|(warning, words)| warning.contains(words));
    assert!(fits, "{warnings:?} are not {words:?}");
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("tests/data/{name}.msh")).unwrap()
}

fn cube(steps: usize) -> Lists {
    let mut lists = Lists::cube(3, steps, &[1], warp, &mut Random(1));
    lists.elements.sort_by_key(|element| (element.dim, element.groups[0]));
    lists
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(vec![], Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

const SQUARE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n\
                      $Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 2 1 1 3 4\n$EndElements\n";

fn square_with_names(count: usize, records: &[u8]) -> Vec<u8> {
    let (head, tail) = SQUARE.split_at(SQUARE.find("$Nodes").unwrap());
    [format!("{head}$PhysicalNames\n{count}\n").as_bytes(), records, b"\n$EndPhysicalNames\n", tail.as_bytes()].concat()
}

const VIEW: &[u8] = b"$NodeData\n1\n\"u\"\n1\n0\n3\n0\n1\n1\n1 0.5\n$EndNodeData\n";

#[test]
fn a_mesh_that_is_repeated_for_each_view_is_read_once() {
    for name in
        ["cylinder-2.2", "cylinder-2.2-binary", "cylinder-4.0", "cylinder-4.1-partitioned", "coarse-periodic-4.1"]
    {
        let mesh = fixture(name);
        assert_eq!(solid([&mesh[..], VIEW].concat().repeat(3)), Ok(solid(&mesh).unwrap()), "{name}");
    }
    // Gmsh writes each copy with the options of the moment.
    let forms = ["cylinder-2.2", "cylinder-4.1-binary", "cylinder-4.1-parametric", "cylinder-2.2-binary"].map(fixture);
    for (first, second) in forms.iter().zip(forms.iter().cycle().skip(1)) {
        assert_eq!(solid([first, VIEW, second, VIEW].concat()), Ok(solid(first).unwrap()));
    }
    let view_alone = [&forms[1][..], b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", VIEW].concat();
    assert_eq!(solid(view_alone), Ok(solid(&forms[1]).unwrap()));
}

#[test]
fn a_box_that_gmsh_wrote_in_other_forms_has_its_volume() {
    for name in ["box-1", "box-views"] {
        let (summary, warnings) = solid(fixture(name)).unwrap();
        close(&[summary.volume, summary.boundary_measure, summary.groups[0].measure], &[6.0, 22.0, 6.0], 1e-13);
        assert_warns(&warnings, &[]);
    }
    assert_warns(&solid(fixture("box-part_1")).unwrap().1, &["one part of a split mesh"]);
}

#[test]
fn a_second_mesh_adds_to_the_first_unless_they_contradict() {
    let more = "$Nodes\n2\n3 1 1 0\n5 2 0 0\n$EndNodes\n$Elements\n1\n3 2 0 2 5 3\n$EndElements\n";
    assert_eq!(flat(format!("{SQUARE}{more}")).unwrap().0.volume, 1.5);
    let moved = SQUARE.replace("3 1 1 0\n4 0 1 0", "3 1 2 0\n4 0 2 0");
    let place =
        assert_refused(flat(format!("{SQUARE}{moved}")), ErrorKind::Mesh, "node 3 is repeated in another place");
    assert_eq!(place, Some(Place::Line(23)));
    // A view's mesh may have moved, and MSH 2 may number it anew.
    let with_view = [SQUARE.as_bytes(), moved.as_bytes(), VIEW].concat();
    for bytes in [gzip(&with_view), with_view] {
        let (summary, warnings) = flat(bytes).unwrap();
        assert_eq!(summary, flat(SQUARE).unwrap().0);
        assert_warns(&warnings, &["only the first mesh is read"]);
    }
}

/// The text with other spaces between its fields. Marks of sections keep their own lines.
fn respaced(text: &[u8], mut ends_line: impl FnMut() -> bool) -> Vec<u8> {
    let mut out = String::new();
    for line in std::str::from_utf8(text).unwrap().lines() {
        let (numbers, name) = line.split_at(line.find(['$', '"']).unwrap_or(line.len()));
        let fields = numbers.split_whitespace().chain(name.starts_with('"').then_some(name));
        fields.for_each(|field| out.extend([field, if ends_line() { "\n" } else { " " }]));
        if name.starts_with('$') {
            out.extend(["\n", name, "\n"]);
        }
    }
    out.into()
}

#[test]
fn line_ends_between_fields_do_not_matter() {
    let fixtures = ["2.2", "2.2-parametric", "4.0-parametric", "4.1-parametric", "2.2-partitioned"]
        .map(|name| fixture(&format!("cylinder-{name}")));
    // These are long enough for several runs.
    let long = ["1", "4.1"].map(|version| msh::write(&cube(12), msh::text(version)));
    for text in fixtures.into_iter().chain([fixture("coarse-periodic-2.2")]).chain(long) {
        let (expected, random) = (solid(&text).unwrap(), &mut Random(2));
        assert_eq!(solid(respaced(&text, || true)).unwrap(), expected);
        assert_eq!(solid(respaced(&text, || false)).unwrap(), expected);
        let (summary, warnings) = solid(respaced(&text, || random.below(5) == 0)).unwrap();
        assert_eq!(summary, expected.0);
        assert_warns(&warnings, &["records start and end within lines"]);
    }
    // The fast path drops what follows a parametric node on its line.
    let text = String::from_utf8(fixture("cylinder-2.2-parametric")).unwrap();
    let [section, end] = ["$ParametricNodes", "\n$EndParametricNodes"].map(|mark| text.find(mark).unwrap());
    let start = section + text[section..].find("\n1 ").unwrap() + 1;
    let joined = format!("{}{}{}", &text[..start], text[start..end].replace('\n', " "), &text[end..]);
    assert_eq!(solid(joined), Ok(solid(text).unwrap()));
}

#[test]
fn a_fault_among_wrapped_records_is_named_instead_of_the_wrapping() {
    let wrapped = SQUARE.replace("2 1 0 0", "2 1\n0 0").replace("1 2 2 1 1 1 2 3", "1 2 2 1 1\n1 2 3");
    for (from, to, kind, line, words) in [
        ("4 0 1 0", "4 0 inf 0", ErrorKind::NotFinite, 10, "not finite"),
        ("2 2 2 2 1 1 3 4", "2 34 2 2 1 1 2 3 4", ErrorKind::Unsupported, 16, "polygon"),
        ("1 3 4", "1 3 9", ErrorKind::Mesh, 16, "node 9, which is missing"),
        ("1 3 4", "1 3", ErrorKind::Format, 17, "expected the tag of a node"),
    ] {
        assert_eq!(assert_refused(flat(wrapped.replace(from, to)), kind, words), Some(Place::Line(line)));
    }
    // Rank 0 gets the element, and another rank the node.
    let two_faults = SQUARE.replace("4 0 1 0", "4 0 x 0").replace("2\n1 2 2 1", "3\n7 2 y\n1 2 2 1");
    assert_eq!(assert_refused(flat(two_faults), ErrorKind::Format, "`x`"), Some(Place::Line(9)));
}

#[test]
fn version_1_has_groups_and_counts_its_nodes() {
    let text =
        "$NOD\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$ENDNOD\n$ELM\n2\n1 2 1 7 3 1 2 3\n2 2 2 7 3 1 3 4\n$ENDELM\n";
    for text in [text.to_owned(), text.replace("NOD", "NOE"), text.repeat(2)] {
        assert_eq!(flat(text), Ok(flat(SQUARE).unwrap()));
    }
    assert_refused(flat(text.replace("7 3 1 3 4", "7 4 1 3 4")), ErrorKind::Format, "announces 4 nodes");
    assert_refused(flat(text.replace("$ENDELM\n", "")), ErrorKind::Format, "$ENDELM should follow");
}

#[test]
fn the_third_tag_is_the_partition_before_version_2_2() {
    let tagged = SQUARE.replace("2 2 1 1 1 2 3", "2 3 1 1 5 1 2 3").replace("2 2 2 1 1 3 4", "2 4 2 1 1 6 1 3 4");
    for (version, expected) in [("2", [Some(5), Some(1)]), ("2.1", [Some(5), Some(1)]), ("2.2", [None, Some(6)])] {
        let mesh = parse_gmsh(tagged.replace("2.2", version).as_bytes()).unwrap();
        assert!(mesh.elements(2).map(|cell| cell.partition()).eq(expected), "{version}");
    }
}

#[test]
fn a_name_ends_at_its_quote_and_with_a_whole_character() {
    let long = "x ".repeat(63);
    let cut_long = [b"\"", long.as_bytes(), b"X\xe6\""].concat();
    for (written, name) in [
        (&b"\"seam\" lower_dimensional_block"[..], "seam"),
        (b"\"a b\"\t\"remark\" 7", "a b"),
        (b"\"seam\"// remark", "seam"),
        (b"\"the \"old\" wall\" remark", "the \"old\" wall"),
        (b"\"5\" pipe\"", "5\" pipe"),
        (b"bare words", "bare words"),
        (b"\"\xe6\xb0\xb4\xe6\"", "水"),
        (b"\"inlet \xe6\xb0\"", "inlet "),
        (b"\"\xd0\xb0\xd0", "а"),
        (b"\"caf\xc3\"", "caf"),
        (&cut_long, &format!("{long}X")),
        (b"\"caf\xe9\"", "café"),
        (b"\"Fu\xdf\"", "Fuß"),
        (b"\"CAF\xc9\"", "CAFÉ"),
    ] {
        let mesh = parse_gmsh(&square_with_names(2, &[b"2 1 ", written, b"\n2 2 \"next\""].concat())).unwrap();
        assert_eq!([1, 2].map(|tag| mesh.group_name(2, tag)), [Some(name), Some("next")]);
        assert_warns(mesh.warnings(), &[]);
    }
}

#[test]
fn named_groups_without_elements_are_warned_of() {
    let warnings = |count, records: &str| flat(square_with_names(count, records.as_bytes())).unwrap().1;
    assert_warns(&warnings(2, "2 1 \"left\"\n2 2 \"right\""), &[]);
    assert_warns(&warnings(2, "1 1 \"inlet\"\n2 1 \"left\""), &["the group \"inlet\" has no elements"]);
    assert_warns(&warnings(2, "2 0 \"matrix\"\n2 3 \"hole\""), &["\"matrix\" has the tag 0", "\"hole\" has no"]);
    assert_warns(&warnings(2, "1 \"left\"\n3 \"hole\""), &["the group \"hole\" has no elements"]);
    let many: String = (3..15).map(|tag| format!("2 {tag} \"g{tag}\"\n")).collect();
    assert_warns(&warnings(12, &many), &["\"g12\" and 2 more have no elements"]);
}

#[test]
fn one_part_of_a_split_mesh_is_warned_of() {
    let warnings = |name, [first, second]: [&str; 2]| {
        let text =
            SQUARE.replace("2 1 1 1 2 3", &format!("{first} 1 2 3")).replace("2 2 1 1 3 4", &format!("{second} 1 3 4"));
        open::<2, 2>(name, text).unwrap().1
    };
    let [one, two, ghost] = ["4 1 1 1 1", "4 1 1 1 2", "5 1 1 2 1 -2"];
    assert_warns(&warnings("a.msh", [two, two]), &["split mesh: all its cells are in partition 2"]);
    assert_warns(&warnings("a.msh", [one, ghost]), &["partition 1"]);
    assert_warns(&warnings("a_1.msh", [one, one]), &["partition 1"]);
    assert_warns(&warnings("a.msh", [one, one]), &[]);
    assert_warns(&warnings("a_1.msh", [ghost, two]), &[]);

    let of_version_4 = |partitions: usize| {
        let text = String::from_utf8(msh::write(&cube(1), msh::text("4.1"))).unwrap();
        let entities = format!("$PartitionedEntities\n{partitions}\n0\n0 0 0 1\n1 3 1 1 1 0 0 0 1 1 1 1 1 0\n");
        solid(text.replace("$Nodes", &format!("{entities}$EndPartitionedEntities\n$Nodes"))).unwrap().1
    };
    assert_warns(&of_version_4(3), &["partition 1"]);
    assert_warns(&of_version_4(1), &[]);
    assert_warns(&solid(fixture("cylinder-4.1-partitioned")).unwrap().1, &[]);
}

#[test]
fn other_programs_formats_are_named() {
    for (text, program) in [
        ("(0 \"Physical model\")\n(2 3)\n", "Fluent"),
        ("\n(10 (0 1 3 0 2))\n", "Fluent"),
        ("# made by GiD\nMESH \"a\" dimension 3 ElemType Tetrahedra Nnode 4\nCoordinates\n", "GiD"),
        ("3 1 3\n0 0 1\n1. 0 1\n0 1e0 2\n1 2 3 0\n1 2 1\n2 3 1\n3 1 1\n", "FreeFem"),
        ("4 1 0\r\n0 0 0 1\r\n1 0 0 1\r\n0 1 0 1\r\n0 0 1 1\r\n1 2 3 4 0\r\n", "FreeFem"),
        ("3 3 4\n0 0 0\n1 1 1\n2 2 2\n3*5.0 10\n", "UBC-GIF"),
        ("        CONTROL INFO 2.4.6\n** GAMBIT NEUTRAL FILE\n", "Gambit"),
        ("# a.msh\nMSHID=3;EUCLIDEAN-MESH\n", "JIGSAW"),
        ("!HEADER\n beam\n!NODE\n", "FrontISTR"),
        ("MeshVersionFormatted 2\n", "Medit"),
        ("<!DOCTYPE html>\n", "web page"),
        ("1 2 3\n0.5 0.5 0.5\n1 1 1\n2 2 2\n", "no $MeshFormat"),
        ("$MeshFormat 2.2 0 8 $EndMeshFormat $Nodes 0 $EndNodes", "$MeshFormat must have a line of its own"),
    ] {
        assert_refused(parse_gmsh(text.as_bytes()), ErrorKind::Format, program);
    }
}

#[test]
fn gzip_is_known_by_its_content() {
    let lists = cube(4);
    for form in [msh::text("2.2"), Form { binary: true, ..msh::text("4.1") }] {
        let plain = msh::write(&lists, form);
        let (head, tail) = plain.split_at(1000);
        for packed in [gzip(&plain), [gzip(head), gzip(tail), vec![0; 5000]].concat()] {
            assert_eq!(solid(packed), Ok(solid(&plain).unwrap()));
        }
    }
    assert_eq!(parse_points::<2>(&gzip(b"\xef\xbb\xbfx,y\r1,2\r")), Ok(vec![[1.0, 2.0]]));
    let missing = flat(gzip(SQUARE.replace("1 3 4", "1 3 9").as_bytes()));
    assert_eq!(assert_refused(missing, ErrorKind::Mesh, "mesh.msh: line 14"), Some(Place::Line(14)));
}

#[test]
fn damaged_gzip_and_bombs_are_refused() {
    let packed = gzip(SQUARE.as_bytes());
    for length in 2..packed.len() {
        assert_refused(parse_gmsh(&packed[..length]), ErrorKind::Format, "truncated");
    }
    let mut wrong_sum = packed.clone();
    wrong_sum[packed.len() - 5] ^= 1;
    assert_refused(flat(wrong_sum), ErrorKind::Format, "damaged");
    assert_refused(flat([&packed, VIEW].concat()), ErrorKind::Format, "other data follows");
    assert_refused(flat(gzip(&packed)), ErrorKind::Unsupported, "twice");
    let mut bomb = GzEncoder::new(vec![], Compression::default());
    bomb.write_all(&vec![b' '; 1 << 20]).unwrap();
    assert_refused(parse_gmsh(&bomb.finish().unwrap().repeat(10_000)), ErrorKind::Unsupported, "bomb");
}

#[test]
fn ranks_parse_what_only_the_first_has() {
    let bytes = fixture("coarse-periodic-4.1");
    let (expected, _) = solid(&bytes).unwrap();
    Communicator::on_threads(3, |comm| {
        let parse = |bytes: &[u8]| dist::parse_gmsh(comm, if comm.rank() == 0 { bytes } else { &[] });
        assert_eq!(parse(&bytes).unwrap().into_grid::<3, 3>().unwrap().summary(), expected);
        for damaged in [SQUARE.replace("1 3 4", "1 3 9"), SQUARE.replace("1 3 4", "1 3 x")] {
            assert_eq!(parse(damaged.as_bytes()).unwrap_err(), parse_gmsh(damaged.as_bytes()).unwrap_err());
        }
    });
}

#[test]
fn ranks_may_have_copies_of_a_file_but_not_different_ones() {
    let folder = scratch("copies");
    for (name, text) in [("a", SQUARE), ("copy", SQUARE), ("other", &SQUARE.replace("3 1 1 0", "3 1 2 0"))] {
        std::fs::write(folder.join(name), text).unwrap();
    }
    Communicator::on_threads(3, |comm| {
        let read = |last| dist::read_gmsh(comm, folder.join(if comm.rank() == 2 { last } else { "a" }));
        assert_eq!(read("copy").unwrap().into_grid::<2, 2>().unwrap().summary().volume, 1.0);
        assert_refused(read("other"), ErrorKind::InvalidArgument, "contents differ");
        assert_refused(read("missing"), ErrorKind::Io, "missing: cannot read");
    });
}

#[test]
fn a_last_coordinate_within_a_few_roundings_is_noise() {
    for size in [1e-20, 1.0, 1e12] {
        let square = |z: f64| {
            let nodes =
                format!("1 0 0 {:e}\n2 {size:e} 0 0\n3 {size:e} {size:e} 0\n4 0 {size:e} 0\n9 0 0 1e30\n", z * size);
            SQUARE.replace("4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n", &format!("5\n{nodes}"))
        };
        assert_eq!(flat(square(-9e-16)), Ok(flat(square(0.0)).unwrap()));
        let (summary, _) = open::<2, 3>("mesh.msh", square(9e-16)).unwrap();
        assert!((summary.volume / (size * size) - 1.0).abs() < 1e-14);
        assert_refused(flat(square(1e-14)), ErrorKind::InvalidArgument, "needs a Grid<2, 3>");
    }
    let world = |end| Lists::straight(&[[0.0; 3], end], &[&[1, 2]]).share(0, 1).build().unwrap().world_dimension();
    let ends = [[1.0, 1e-16, -1e-16], [1e-16, 1.0, 1e-16], [1.0, 1e-16, 1.0], [0.0, 0.0, 1e-300]];
    assert_eq!(ends.map(world), [1, 2, 3, 3]);
}

#[test]
fn degenerate_cells_join_their_neighbours_with_one_warning_for_each_shape() {
    let nodes = "1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0 0 1\n6 1 0 1\n7 1 1 1\n8 0 1 1\n9 0.5 0.5 -3\n";
    // A cube of two prisms, a tetrahedron under one of them, and a triangle on top.
    let elements = "8 5 1 1 1 2 3 3 5 6 7 7\n5 5 1 1 1 3 4 1 5 7 8 5\n6 5 1 1 1 3 2 2 9 9 9 9\n2 3 1 4 5 6 7 7\n";
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n9\n{nodes}$EndNodes\n$Elements\n4\n{elements}$EndElements\n"
    );
    let (summary, warnings) = solid(text).unwrap();
    assert_eq!(summary.entities, [9, 17, 12, 3]);
    close(&[summary.volume, summary.groups[0].measure], &[1.5, 0.5], 1e-14);
    let words = ["2 is a quadrilateral whose", "6 is a hexahedron whose", "5 is a hexahedron whose"];
    assert_warns(&warnings, &words);
}

#[test]
fn an_incomplete_element_on_no_cell_counts_with_its_curved_area() {
    let nodes = "11 0 0 5\n12 1 0 5\n13 1 1 5\n14 0 1 5\n15 0.5 0 5\n16 1 0.5 5\n17 0.5 1.3 5\n18 0 0.5 5\n";
    let corners = "1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n";
    let elements = "1 4 0 1 2 3 4\n2 16 1 7 11 12 13 14 15 16 17 18\n";
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12\n{corners}{nodes}$EndNodes\n$Elements\n2\n{elements}$EndElements\n"
    );
    let (summary, warnings) = solid(text).unwrap();
    // A parabola's segment is two thirds of its rectangle.
    close(&[summary.groups[0].measure], &[1.2], 1e-12);
    assert_warns(&warnings, &["the quadrilateral 2 lies on no cell"]);
}

//! Fields in MSH files. Each file is read serially, on threads and on ranks.

use crate::cells::Random;
use crate::common::{close, scratch, with_threads};
use crate::functions::{mixed, smooth};
use crate::gmsh_writer::{forms, is, says, written, written_on};
use crate::meshes::Lists;
use curvgrid::dist::{self, Communicator};
use curvgrid::grid::{FieldLocation, FieldStep, Function, Location, NodeLayout};
use curvgrid::io::{self, GmshOptions, ReadOptions};
use curvgrid::{Error, ErrorKind, Grid, Mesh, Place};
use std::fs;
use std::path::PathBuf;

fn folder() -> PathBuf {
    scratch(&std::thread::current().name().unwrap_or("views").replace("::", "-"))
}

/// Ranks must find the same warnings or error, and the same values, as shown by the file that they write.
fn open_with(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Mesh, Error> {
    let (folder, form) = (folder(), GmshOptions::new().ascii());
    let (path, copy) = (folder.join("in.msh"), folder.join("out.msh"));
    fs::write(&path, bytes).unwrap();
    let mesh = with_threads(3, || io::read_with(&path, options));
    let serial = mesh.clone().map(|mesh| (mesh.warnings().to_vec(), written(&mesh, &copy, &form)));
    Communicator::on_threads(3, |comm| {
        let on_ranks = dist::read_with(comm, &path, options).map(|mesh| {
            let warnings = mesh.write_gmsh(folder.join("ranks.msh"), &form).unwrap();
            (mesh.warnings().to_vec(), (fs::read(folder.join("ranks.msh")).unwrap(), warnings))
        });
        assert_eq!(on_ranks, serial);
    });
    mesh
}

fn open(bytes: impl AsRef<[u8]>) -> Mesh {
    open_with(bytes, &ReadOptions::new().fields()).unwrap()
}

fn names(mesh: &Mesh) -> Vec<&str> {
    mesh.fields().map(|field| &field.name[..]).collect()
}

fn value<const D: usize>(mesh: &Mesh, name: &str, step: Option<usize>, cell: usize, local: [f64; D]) -> Vec<f64> {
    let grid: Grid<D, 3> = mesh.clone().into_grid().unwrap();
    let at = [Some(Location::new(grid.cells().nth(cell).unwrap(), local))];
    grid.field(name, step).unwrap().values_at(&at).unwrap().into_iter().collect()
}

/// The triangle 1 and the unit square 2.
const MESH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 2 0 0\n\
                    $EndNodes\n$Elements\n2\n1 2 2 1 1 2 5 3\n2 3 2 1 1 1 2 3 4\n$EndElements\n";

/// `integers` are the step, the components, the rows and perhaps the partition.
fn header(section: &str, strings: &[&str], integers: &[i64]) -> String {
    let quoted: String = strings.iter().map(|text| format!("\"{text}\"\n")).collect();
    let numbers: String = integers.iter().map(|number| format!("{number}\n")).collect();
    format!("${section}\n{}\n{quoted}1\n{}.5\n{}\n{numbers}", strings.len(), integers[0], integers.len())
}

fn view(section: &str, strings: &[&str], integers: &[i64], rows: &str) -> String {
    format!("{}{rows}\n$End{section}\n", header(section, strings, integers))
}

/// A binary view of one component. A row has its integers and its values.
fn binary_view(section: &str, name: &str, big_endian: bool, rows: &[(&[i32], &[f64])]) -> Vec<u8> {
    let mut bytes = b"$MeshFormat\n4.1 1 8\n".to_vec();
    let int = |x: &i32| if big_endian { x.to_be_bytes() } else { x.to_le_bytes() };
    bytes.extend(int(&1));
    bytes.extend(format!("\n$EndMeshFormat\n{}", header(section, &[name], &[0, 1, rows.len() as i64])).bytes());
    for (integers, values) in rows {
        bytes.extend(integers.iter().flat_map(int));
        bytes.extend(values.iter().flat_map(|x| if big_endian { x.to_be_bytes() } else { x.to_le_bytes() }));
    }
    bytes.extend(format!("\n$End{section}\n").bytes());
    bytes
}

/// Fields of all three kinds, each with two steps, and with values that text finds hard.
fn with_fields<const D: usize>(lists: &Lists) -> Mesh {
    let (mut mesh, grid): (_, Grid<D, 3>) = (lists.share(0, 1).build().unwrap(), lists.grid());
    let layouts = [NodeLayout::continuous(2), NodeLayout::by_cell(0), NodeLayout::by_cell(2)];
    for (layout, (name, components)) in layouts.into_iter().zip([("nodes", 3), ("cells", 1), ("jumps", 2)]) {
        let numbering = grid.node_numbering(layout).unwrap();
        let odd = |x: [f64; 3], out: &mut [f64]| {
            out.fill([f64::NAN, f64::INFINITY, -0.0, 5e-324, f64::MIN][(x[0] * 1e3).abs() as usize % 5]);
        };
        let first = Function::interpolate(&numbering, components, smooth).unwrap();
        let second = Function::interpolate(&numbering, components, odd).unwrap();
        mesh.add_field(name, FieldStep::new(7, 0.1 + 0.2), &second).unwrap();
        mesh.add_field(name, FieldStep::new(2, -1e-300), &first).unwrap();
    }
    mesh
}

#[test]
fn fields_come_back_bit_for_bit_in_every_form_and_on_any_ranks() {
    fn check<const D: usize>(lists: &Lists) {
        let (path, options) = (folder().join("out.msh"), ReadOptions::new().fields());
        let bits = |mesh: &Mesh| -> Vec<Vec<u64>> {
            let grid: Grid<D, 3> = mesh.clone().into_grid().unwrap();
            let steps = mesh.fields().flat_map(|field| field.steps.iter().map(|step| (&field.name, step.number)));
            let bits = |x: &f64| if x.is_nan() { 1 } else { x.to_bits() };
            steps
                .map(|(name, step)| grid.field(name, Some(step)).unwrap().values().iter().map(bits).collect())
                .collect()
        };
        let mesh = with_fields::<D>(lists);
        let expected = bits(&mesh);
        for (form, ranks) in forms().iter().zip([2, 3, 4, 7]) {
            let first = written(&mesh, &path, form);
            let back = io::read_with(&path, &options).unwrap();
            says(back.warnings(), &[]);
            assert!(back.fields().eq(mesh.fields()) && bits(&back) == expected, "{form:?}");
            let again = path.with_file_name("again.msh");
            assert!(written_on(ranks, &again, form, |comm| dist::read_with(comm, &path, &options).unwrap()) == first);
        }
    }
    let random = &mut Random(1);
    check::<3>(&mixed::<3, 3>(2, &[2], random));
    // Its steps have several pieces, and tags in no order.
    let mut large = mixed::<2, 3>(30, &[2], random);
    large.elements.reverse();
    large.nodes.reverse();
    check::<2>(&large);
}

#[test]
fn fields_are_read_only_when_asked_for() {
    let file = [MESH, &view("NodeData", &["u"], &[0, 1, 1], "1 x"), &view("ElementData", &["v"], &[0, 1, 1], "2 4")];
    let read = |options: ReadOptions| open_with(file.concat(), &options).unwrap();
    assert_eq!(names(&read(ReadOptions::new())), [""; 0]);
    // The values of `u` are no numbers, which shows that they are not parsed.
    for mesh in [read(ReadOptions::new().list_fields()), read(ReadOptions::new().field("v"))] {
        assert_eq!((names(&mesh), mesh.warnings().len()), (vec!["u", "v"], 0));
        is(&mesh.into_grid::<2, 2>().unwrap().field("u", None).unwrap_err(), ErrorKind::InvalidArgument, "not read");
    }
    assert_eq!(value(&read(ReadOptions::new().field("v")), "v", None, 1, [0.5; 2]), [4.0]);
    let appended = open(fs::read("tests/data/box-views.msh").unwrap());
    assert_eq!(["view 0", "view 1"].map(|name| value(&appended, name, None, 3, [0.25; 3])[0]), [1.0; 2]);
}

#[test]
fn sections_join_into_views_by_name_step_and_partition() {
    let mesh = open(
        [
            MESH,
            &view("NodeData", &["u"], &[3, 1, 3, 1], "1 10\n2 20\n3 -1"),
            &view("NodeData", &["u"], &[1, 1, 4], "1 1 2\n2 3 3 4\n\n4.0D0"),
            &view("NodeData", &["u"], &[3, 1, 3, 2], "3 30\n4 40\n77 0"),
            &view("NodeData", &["u"], &[3, 1, 1, 2], "1 0"),
            &view("ElementData", &["u"], &[0, 2, 1], "1 5 6"),
            &view("ElementData", &[], &[0, 1, 1], "2 7"),
        ]
        .concat(),
    );
    assert_eq!(names(&mesh), ["u", "u (2)", "u (3)", "unnamed"]);
    let first = mesh.fields().next().unwrap();
    assert_eq!(
        (first.location, &first.steps),
        (FieldLocation::Nodes, &[1, 3].map(|n| FieldStep::new(n, n as f64 + 0.5)).into())
    );
    assert_eq!([Some(1), None].map(|step| value(&mesh, "u", step, 1, [0.5; 2])[0]), [2.5, 25.0]);
    assert_eq!(value(&mesh, "u (3)", None, 0, [0.2; 2]), [5.0, 6.0]);
    assert!(value(&mesh, "u (3)", None, 1, [0.2; 2])[0].is_nan());
}

#[test]
fn values_at_the_nodes_of_elements_may_have_any_order_or_basis() {
    // In the square, Gmsh's u and v are 2x − 1 and 2y − 1. The functions are 1, u² and 2uv + 1.
    let scheme = "$InterpolationScheme\n\"modal\"\n1\n4\n2\n3 3\n1 0 0\n0 1 0\n1 0 2\n3 2\n0 0\n2 0\n1 1\n\
                  $EndInterpolationScheme\n";
    let file = [
        MESH,
        scheme,
        &view("ElementNodeData", &["linear"], &[0, 1, 3], "1 1 9\n2 4 0 1 3 2\n8 2 0 0"),
        &view("ElementNodeData", &["x2y", "unknown"], &[0, 1, 1], "2 9 0 0 1 0 0 0.5 0.25 0 0.125"),
        &view("ElementNodeData", &["x2"], &[0, 1, 1], "2 8 0 1 1 0 0.25 1 0.25 0"),
        &view("ElementNodeData", &["modes", "modal"], &[0, 2, 2], "2 3 1 0 10 0 100 1\n1 3 1 1 1 1 1 1"),
    ];
    let (mesh, [x, y]) = (open(file.concat()), [0.3, 0.6]);
    let third = 2.0 * (2.0 * x - 1.0) * (2.0 * y - 1.0) + 1.0;
    let modes = vec![1.0 + 10.0 * 0.16 + 100.0 * third, third];
    let expected = [("linear", vec![x + 2.0 * y]), ("x2y", vec![x * x * y]), ("x2", vec![x * x]), ("modes", modes)];
    let path = folder().join("out.msh");
    for form in forms() {
        let (bytes, warnings) = written(&mesh, &path, &form);
        says(&warnings, &["\"x2\" is neither at its elements' own nodes"]);
        let back = io::parse_with(&bytes, &ReadOptions::new().fields()).unwrap();
        for (name, values) in &expected {
            close(&value(&mesh, name, None, 1, [x, y]), values, 1e-13);
            assert_eq!(value(&back, name, None, 1, [x, y]), value(&mesh, name, None, 1, [x, y]));
        }
    }
    close(&value(&mesh, "linear", None, 0, [0.2; 2]), &[9.0], 1e-14);
}

#[test]
fn binary_rows_may_differ_in_length_and_in_byte_order() {
    // Together, the rows are as long as three of the first.
    let rows: [(&[i32], &[f64]); 3] =
        [(&[1, 3], &[1.0, 2.0, 3.0]), (&[2, 4], &[0.0, 1.0, 3.0, 2.0]), (&[9, 2], &[0.0; 2])];
    for big_endian in [false, true] {
        let views = [
            binary_view("ElementNodeData", "u", big_endian, &rows),
            binary_view("ElementData", "v", big_endian, &[(&[2], &[f64::from_le_bytes(*b"\n$Nodes\n")])]),
        ];
        let mesh = open([MESH.as_bytes(), &views.concat()].concat());
        assert_eq!([0, 1].map(|cell| value(&mesh, "u", None, cell, [0.25, 0.5])[0]), [2.25, 1.25]);
        assert_eq!(names(&mesh), ["u", "v"]);
    }
}

#[test]
fn values_follow_elements_that_are_merged_or_reduced() {
    // Gmsh lists an element once for each group, and its views name the last.
    let copies = MESH.replace("2\n1 2 2 1 1 2 5 3\n", "3\n1 3 2 1 1 2 5 5 3\n7 3 2 2 1 2 5 5 3\n");
    let views = [
        view("ElementData", &["cells"], &[0, 1, 2], "7 4\n2 5"),
        view("ElementNodeData", &["x"], &[0, 1, 1], "7 4 1 2 2 1"),
    ];
    let mesh = open(copies + &views.concat());
    assert_eq!([0, 1].map(|cell| value(&mesh, "cells", None, cell, [0.2; 2])[0]), [4.0, 5.0]);
    let grid: Grid<2, 2> = mesh.clone().into_grid().unwrap();
    let [x, _] = grid.cells().next().unwrap().geometry().global([0.2, 0.5]);
    close(&value(&mesh, "x", None, 0, [0.2, 0.5]), &[x], 1e-15);
}

#[test]
fn a_damaged_view_is_left_out_unless_it_is_asked_for_by_name() {
    let nodes = |integers: &[i64], rows| view("NodeData", &["bad"], integers, rows).into_bytes();
    let in_elements = |rows| view("ElementNodeData", &["bad", "s"], &[0, 1, 1], rows);
    let binary = binary_view("NodeData", "bad", false, &[(&[1], &[1.0]), (&[2], &[2.0])]);
    let broken_scheme = "$InterpolationScheme\n\"s\"\n1\n3\n2\n1 1\n1\n1 2\n0 -1\n$EndInterpolationScheme\n";
    let cases = [
        (nodes(&[0, 1, 2], "1 1\n2 1,5"), "line 27: expected a value, but found `1,5`"),
        (nodes(&[0, 1, 2], "1 1.00\n2"), "line 27: the line ends where a value should follow"),
        (nodes(&[0, 1, 2], "1 1.000000"), "announces 2 rows, but the values are too few"),
        (nodes(&[0, 1, 1], "1 1\n2 2"), "announces 1 row, but the values are too many"),
        (nodes(&[0, 1, i64::MAX], "1 1"), "the section ends too early"),
        (nodes(&[0, 4_000_000_000, 0], ""), "it has no values"),
        (nodes(&[-1, 1, 1], "1 1"), "there can be no step -1"),
        (nodes(&[0, 1], "1 1"), "must give the step"),
        ([nodes(&[0, 1, 1], "1 1"), nodes(&[1, 0, 1], "1 1")].concat(), "of 0 components"),
        ((header("NodeData", &["bad"], &[0, 1, 2]) + "1 1\n").into_bytes(), "$EndNodeData is missing"),
        (in_elements("1 5 1 2 3 4 5").into_bytes(), "5 values in element 1, a triangle of order 1"),
        (in_elements("1 99999999999 1").into_bytes(), "the line ends"),
        ((in_elements("1 1 1") + broken_scheme).into_bytes(), "do not describe a basis"),
        (binary[..binary.len() - 20].to_vec(), "$EndNodeData is missing"),
        (binary_view("NodeData", "bad", false, &[(&[1], &[1.0, 2.0])]), "too many"),
    ];
    let good = ["$MeshFormat\n2.2 0 8\n$EndMeshFormat\n", &view("NodeData", &["good"], &[0, 1, 1], "1 1")].concat();
    for (bad, words) in cases {
        for (after, left) in [(&good[..], &["good"][..]), ("", &[])] {
            let file = [MESH.as_bytes(), &bad, after.as_bytes()].concat();
            let mesh = open(&file);
            says(mesh.warnings(), &[words]);
            assert!(mesh.warnings()[0].starts_with("the field \"bad\" is left out") && names(&mesh) == left);
            let error = open_with(&file, &ReadOptions::new().field("bad")).unwrap_err();
            is(&error, ErrorKind::Format, "the field \"bad\" is damaged");
            is(&error, ErrorKind::Format, words.trim_start_matches("line 27: "));
            assert!(!words.starts_with("line") || error.place() == Some(Place::Line(27)));
            let unasked = open_with(&file, &ReadOptions::new()).unwrap();
            assert_eq!(unasked.warnings().len(), usize::from(words.contains("is missing")));
        }
    }
    says(open(format!("{MESH}$NodeData\nx\n$EndNodeData\n")).warnings(), &["a view is left out: line 18"]);
}

#[test]
fn no_damage_to_views_stops_the_mesh() {
    let (path, random) = (folder().join("out.msh"), &mut Random(3));
    let mesh = with_fields::<2>(&mixed::<2, 3>(1, &[2], random));
    for form in &forms()[..2] {
        let bytes = written(&mesh, &path, form).0;
        let first = 10 + bytes.windows(10).position(|window| window == b"$NodeData\n").unwrap();
        for case in 0..400 {
            let (mut changed, at) = (bytes.clone(), first + random.below(bytes.len() - first));
            // The line that starts a section belongs to no view yet.
            if bytes[at.saturating_sub(20)..bytes.len().min(at + 2)].contains(&b'$') {
                continue;
            }
            match case % 3 {
                0 => changed.truncate(at),
                1 => _ = changed.remove(at),
                _ => changed[at] = b"9-\n $\"\xff\0"[random.below(8)],
            }
            let back = io::parse_with(&changed, &ReadOptions::new().fields()).unwrap();
            assert_eq!(back.coordinates(), mesh.coordinates());
            assert!(case % 3 > 0 || !back.warnings().is_empty());
        }
    }
}

#[test]
fn names_and_tags_that_a_view_cannot_hold_are_reported() {
    let (path, mut lists) = (folder().join("out.msh"), mixed::<1, 3>(2, &[1], &mut Random(1)));
    let constant = |lists: &Lists, names: &[&str], step: usize| {
        let (mut mesh, grid): (_, Grid<1, 3>) = (lists.share(0, 1).build().unwrap(), lists.grid());
        let function = Function::interpolate(&grid.node_numbering(NodeLayout::by_cell(0)).unwrap(), 1, smooth).unwrap();
        names.iter().for_each(|name| mesh.add_field(name, FieldStep::new(step, 0.0), &function).unwrap());
        mesh
    };
    let (bytes, warnings) = written(&constant(&lists, &["a\"", "a'", "$EndElementData\n", ""], 0), &path, &forms()[0]);
    says(&warnings, &["is written as \"a'(2)\"", "line ends", "is written as \"(2)\""]);
    let back = io::parse_with(&bytes, &ReadOptions::new().fields()).unwrap();
    assert_eq!(names(&back), ["a'(2)", "a'", "$EndElementData ", "(2)"]);

    let error = constant(&lists, &["u"], 1 << 31).write_gmsh(&path, &forms()[1]).unwrap_err();
    is(&error, ErrorKind::Unsupported, "has a step 2147483648");
    lists.elements.iter_mut().for_each(|element| element.tag += 1 << 40);
    let mesh = constant(&lists, &["u"], 0);
    is(&mesh.write_gmsh(&path, &forms()[0]).unwrap_err(), ErrorKind::Unsupported, "write text or VTK");
    assert!(fs::read(&path).unwrap() == bytes && fs::read_dir(path.parent().unwrap()).unwrap().count() == 1);
    let (bytes, warnings) = written(&mesh, &path, &forms()[1]);
    says(&warnings, &["Gmsh will not read them"]);
    assert_eq!(value(&open(bytes), "u", None, 1, [0.5]), value(&mesh, "u", None, 1, [0.5]));
}

//! VTK files as other programs write them, and damaged ones. `scripts/check_vtk_reader.py` has VTK itself write more.

use crate::cells::{Random, shapes};
use crate::common::{effort, scratch, with_threads};
use crate::meshes::{Lists, warp};
use base64::prelude::{BASE64_STANDARD, Engine};
use curvgrid::dist::{self, Communicator};
use curvgrid::grid::{FieldLocation, Function, NodeLayout};
use curvgrid::io::ReadOptions;
use curvgrid::io::vtk::{Encoding, Vtk};
use curvgrid::{ErrorKind, Grid, Mesh, Place, Shape, io};
use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use std::io::Write;

/// The unit square as two triangles.
const SQUARE: &str = r#"<VTKFile type="UnstructuredGrid" version="1.0">
<UnstructuredGrid>
<Piece NumberOfPoints="4" NumberOfCells="2">
<Points><DataArray type="Float64" NumberOfComponents="3" format="ascii">0 0 0 1 0 0 0 1 0 1 1 0</DataArray></Points>
<Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 1 3 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3 6</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">5 5</DataArray>
</Cells>
</Piece>
</UnstructuredGrid>
</VTKFile>"#;
const OFFSETS: &str = r#"format="ascii">3 6<"#;

/// A legacy file of cells of one type.
pub fn legacy(points: &str, vtk_type: u8, cells: &[&str]) -> String {
    let words = |text: &str| text.split_whitespace().count();
    let lists: String = cells.iter().map(|cell| format!("{} {cell}\n", words(cell))).collect();
    let (count, types) = (cells.len(), format!("{vtk_type}\n").repeat(cells.len()));
    format!(
        "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} double\n{points}\n\
         CELLS {count} {}\n{lists}CELL_TYPES {count}\n{types}",
        words(points) / 3,
        words(&lists)
    )
}

fn legacy_square() -> String {
    legacy("0 0 0 1 0 0 0 1 0 1 1 0", 5, &["0 1 2", "1 3 2"])
}

#[track_caller]
fn grid<const D: usize>(file: impl AsRef<[u8]>) -> Grid<D, D> {
    io::parse(file.as_ref()).unwrap().into_grid().unwrap()
}

#[track_caller]
fn expect_square(file: impl AsRef<[u8]>) {
    let summary = grid::<2>(file).summary();
    assert_eq!((summary.entities, summary.volume), (vec![4, 5, 2], 1.0));
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>, kind: ErrorKind, words: &str) -> Option<Place> {
    let error = io::parse(file.as_ref()).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
    error.place()
}

fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(vec![], Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(vec![], Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The file with its one array in `format="appended"`, compressed in these blocks under this header.
fn with_blocks(xml: &str, header: [u32; 3], blocks: &[Vec<u8>]) -> Vec<u8> {
    let xml = xml.replace("version=", r#"compressor="vtkZLibDataCompressor" version="#).replace("</VTKFile>", "");
    let sizes = header.into_iter().chain(blocks.iter().map(|block| block.len() as u32));
    let header: Vec<u8> = sizes.flat_map(u32::to_le_bytes).collect();
    [xml.as_bytes(), b"<AppendedData encoding=\"raw\">\n_", &header, &blocks.concat()].concat()
}

#[test]
fn an_array_reads_the_same_however_it_is_stored() {
    expect_square(SQUARE);
    let inline = |text: &str| SQUARE.replace(OFFSETS, &format!("format=\"binary\">{text}<"));
    // The header and the values together, apart, and in lines.
    for text in ["CAAAAAMAAAAGAAAA", "CAAAAA==AwAAAAYAAAA=", "CAAAAA==\tAwAAAAYAAAA=", "\n CAAAAA==\n AwAA\n AAYAAAA\n"]
    {
        expect_square(inline(text));
    }
    expect_square(inline("AAAACAAAAAMAAAAG").replace("version=", r#"byte_order="BigEndian" version="#));
    expect_square(inline("CAAAAAAAAAADAAAABgAAAA==").replace("version=", r#"header_type="UInt64" version="#));
    expect_square(SQUARE.replace(">3 6<", "><InformationKey><Value>9</Value></InformationKey>3<!-- -->6<"));
    let appended = SQUARE.replace(OFFSETS, r#"format="appended" offset="0"><"#);
    expect_square(with_blocks(&appended, [2, 5, 3], &[zlib(&[3, 0, 0, 0, 6]), zlib(&[0; 3])]));

    let mut latin1 = with_blocks(&format!("<!--?-->{appended}"), [1, 8, 0], &[zlib(&[3, 0, 0, 0, 6, 0, 0, 0])]);
    latin1[4] = 0xe9;
    expect_square(&latin1);
    expect_square(gzip(&latin1));
    for text in [SQUARE.to_owned(), legacy_square(), legacy_square().to_lowercase()] {
        expect_square(text.replace('\n', "\r"));
        expect_square(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    }
}

/// A chain of lines whose arrays are longer than the reader's chunks, with a carriage return as its first line end.
#[test]
fn long_binary_arrays_on_one_line_keep_their_bytes() {
    const POINTS: u32 = 30_000;
    let x = |point: u32| f64::from_bits(f64::from(point + 1).to_bits() | 0x0d);
    let arrays: [Vec<u8>; 4] = [
        (0..POINTS).flat_map(|point| [x(point), 0.0, 0.0]).flat_map(f64::to_le_bytes).collect(),
        (1..POINTS).flat_map(|point| [point - 1, point]).flat_map(u32::to_le_bytes).collect(),
        (1..POINTS).flat_map(|cell| (2 * cell).to_le_bytes()).collect(),
        vec![3; POINTS as usize - 1],
    ];
    let framed = |bytes: &[u8], block_size: Option<usize>| {
        let (header, data) = block_size.map_or((vec![bytes.len()], bytes.to_vec()), |size| {
            let blocks: Vec<Vec<u8>> = bytes.chunks(size).map(zlib).collect();
            let sizes = [blocks.len(), size, bytes.len() % size].into_iter().chain(blocks.iter().map(Vec::len));
            (sizes.collect(), blocks.concat())
        });
        header.into_iter().flat_map(|size| (size as u32).to_le_bytes()).chain(data).collect::<Vec<u8>>()
    };
    let path = scratch("vtk-long").join("chain.vtu");
    for (block_size, is_base64) in [(None, false), (None, true), (Some(50_001), false), (Some(50_001), true)] {
        let mut xml = SQUARE.replace('\n', "").replace("</VTKFile>", "");
        xml = xml.replace(r#""4" NumberOfCells="2""#, &format!(r#""{POINTS}" NumberOfCells="{}""#, POINTS - 1));
        let mut data = Vec::new();
        for bytes in arrays.iter().map(|array| framed(array, block_size)) {
            xml = xml.replacen(r#""ascii""#, &format!(r#""appended" offset="{}""#, data.len()), 1);
            data.extend(if is_base64 { BASE64_STANDARD.encode(bytes).into_bytes() } else { bytes });
        }
        if block_size.is_some() {
            xml = xml.replace("version=", r#"compressor="vtkZLibDataCompressor" version="#);
        }
        xml += &format!(r#"<AppendedData encoding="{}">_"#, if is_base64 { "base64" } else { "raw" });
        let file = [xml.as_bytes(), &data].concat();
        std::fs::write(&path, &file).unwrap();
        for mesh in [with_threads(1, || io::read(&path)), with_threads(2, || io::parse(&file))].map(Result::unwrap) {
            assert!(mesh.coordinates().column(0).iter().copied().eq((0..POINTS).map(x)));
            assert!(mesh.connectivity(1).iter().copied().eq((1..POINTS).flat_map(|point| [point - 1, point])));
        }
        std::fs::write(&path, &file[..file.len() - 9]).unwrap();
        assert!(io::read(&path).unwrap_err().to_string().contains("`types`: the file ends within its data"));
    }
}

#[test]
fn the_liberties_that_vtk_allows_are_allowed() {
    for (old, new) in [("format=", "Format="), (r#" format="ascii""#, ""), ("ascii", "ASCII"), ("DataArray", "Array")] {
        expect_square(SQUARE.replace(old, new));
    }
    let appended = SQUARE.replace(OFFSETS, r#"offset="0"><"#);
    expect_square(with_blocks(&appended, [1, 8, 0], &[zlib(&[3, 0, 0, 0, 6, 0, 0, 0])]));
    expect_square(legacy_square().replace("3.0", "3.0, from a solver"));
    expect_square(legacy_square() + "CELL_DATA 2 SCALARS u float LOOKUP_TABLE default 1 2");
}

#[test]
fn sizes_that_lie_are_errors_with_their_place() {
    let huge = "1000000000000000000";
    for (old, new, words, line) in [
        ("Points=\"4\"", format!("Points=\"{huge}\""), "12 values where the file's sizes call for 3000", 4),
        ("Cells=\"2\"", "Cells=\"1\"".into(), "`types`: it has 2 values", 8),
        ("Cells=\"2\"", "Cells=\"-2\"".into(), "`-2` is no value for the attribute NumberOfCells", 3),
        (">3 6<", format!(">3 {huge}<"), "`connectivity`: it has 6 values", 6),
        (">3 6<", ">7 6<".into(), "do not ascend", 7),
        (">3 6<", ">3 6.5<".into(), "`6.5` is no whole number", 7),
        (OFFSETS, "format=\"binary\">/////wMAAAAGAAAA<".into(), "4294967295 bytes", 7),
        (OFFSETS, "format=\"binary\">CAAAAAMAAAAG<".into(), "truncated", 7),
        (OFFSETS, format!("format=\"appended\" offset=\"{huge}\"><"), "truncated", 7),
        ("</Cells>", "</Cell>".into(), "not well formed", 9),
    ] {
        assert_eq!(refused(SQUARE.replace(old, &new), ErrorKind::Format, words), Some(Place::Line(line)), "{new}");
    }
    for (old, new, words) in [
        ("POINTS 4", format!("POINTS {huge}"), "truncated"),
        ("POINTS 4", "POINTS 3".into(), "`1` stands where a keyword should"),
        ("CELLS 2", format!("CELLS {huge}"), "it has 2 cells"),
        ("3 1 3 2", "9 1 3 2".into(), "cut short"),
        ("3 1 3 2", "3 1 4 2".into(), "the cell with the id 1 uses the point 4, but there are only 4"),
        ("3 1 3 2", "3 1 -1 2".into(), "uses the point -1"),
        ("5\n5", "5\n9".into(), "has 3 points, but its type 9, a quadrilateral, has 4"),
    ] {
        refused(legacy_square().replace(old, &new), ErrorKind::Format, words);
    }
    refused(SQUARE.replace("1 1 0<", "1 nan 0<"), ErrorKind::NotFinite, "the point with the id 3");
}

#[test]
fn every_cut_of_a_file_is_an_error() {
    for file in [SQUARE.to_owned(), legacy_square()] {
        for length in 0..file.trim_end().len() {
            let kind = io::parse(&file.as_bytes()[..length]).unwrap_err().kind();
            assert!(matches!(kind, ErrorKind::Format | ErrorKind::Mesh | ErrorKind::Unsupported), "{length}");
        }
    }
}

/// 400 MB of points in 400 kB.
fn bomb() -> Vec<u8> {
    let xml = SQUARE.replace("Points=\"4\"", "Points=\"16777216\"");
    let xml = xml.replace(r#""ascii">0 0 0 1 0 0 0 1 0 1 1 0"#, r#""appended" offset="0">"#);
    with_blocks(&xml, [384, 1 << 20, 0], &vec![zlib(&vec![0; 1 << 20]); 384])
}

#[test]
fn data_that_unpacks_without_end_is_refused() {
    refused(bomb(), ErrorKind::Unsupported, "decompression bomb");
    let (appended, zeros) = (SQUARE.replace(OFFSETS, r#"format="appended" offset="0"><"#), [zlib(&vec![0; 1 << 20])]);
    refused(with_blocks(&appended, [1, 8, 0], &zeros), ErrorKind::Format, "does not unpack to its stated size");
    refused(with_blocks(&appended, [u32::MAX, 0, 8], &zeros), ErrorKind::Format, "longer than the others");
    refused(with_blocks(&appended, [u32::MAX, u32::MAX, 0], &zeros), ErrorKind::Format, "sizes call for 8");
}

#[test]
fn arrays_that_share_damaged_data_soon_stop_reading_it() {
    let array = r#"<DataArray type="UInt8" NumberOfComponents="150000" format="appended" offset="0"/>"#;
    let xml = SQUARE.replace("</Cells>", &format!("</Cells><CellData>{}</CellData>", array.repeat(400)));
    // The header says 300,000 bytes, and the last of them are no base64.
    let data = format!("<AppendedData encoding=\"base64\">_4JMEAA=={}????", "A".repeat(399_996));
    let mesh = io::parse_with(xml.replace("</VTKFile>", &data).as_bytes(), &ReadOptions::new().fields()).unwrap();
    assert!(mesh.warnings()[0].contains("no base64") && mesh.warnings()[399].contains("bomb"));
}

#[test]
#[cfg(all(feature = "cli", target_os = "linux"))]
fn bombs_are_refused_within_a_cap_on_memory() {
    let path = scratch("vtk-bombs").join("bomb.vtu");
    for bytes in [bomb(), gzip(&vec![b' '; 1 << 20]).repeat(1000)] {
        std::fs::write(&path, bytes).unwrap();
        let script = "ulimit -v 300000; exec \"$0\" info --threads 1 \"$1\"";
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(["-c", script, env!("CARGO_BIN_EXE_curvgrid")]).arg(&path).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains("decompression bomb"), "{message}");
    }
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for (vtk_type, name) in [(7, "a polygon"), (42, "a polyhedron"), (76, "Bézier"), (70, "quadrilateral of 3 points")]
    {
        refused(SQUARE.replace(">5 5<", &format!(">5 {vtk_type}<")), ErrorKind::Unsupported, name);
    }
    let by_faces = legacy("0 0 0 1 0 0 0 1 0 0 0 1", 42, &["4  3 0 2 1  3 0 1 3  3 0 3 2  3 1 2 3"]);
    refused(by_faces, ErrorKind::Unsupported, "a polyhedron");
    refused(SQUARE.replace("UnstructuredGrid", "ImageData"), ErrorKind::Unsupported, "ImageData");
    refused(legacy_square().replace("UNSTRUCTURED_GRID", "POLYDATA"), ErrorKind::Unsupported, "POLYDATA");
    let lz4 = SQUARE.replace("version=", r#"compressor="vtkLZ4DataCompressor" version="#);
    expect_square(&lz4);
    refused(lz4.replace("ascii", "binary"), ErrorKind::Unsupported, "LZ4");
    let degrees = "CELL_DATA 1\nFIELD f 1\nHigherOrderDegrees 3 1 int\n1 7 0";
    let long_quadrilateral = legacy(&"0 ".repeat(48), 70, &["0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15"]) + degrees;
    refused(long_quadrilateral, ErrorKind::Unsupported, "along its axes");
}

#[test]
fn equal_points_are_joined_only_where_no_cells_share_any() {
    // The second triangle's copy of (1, 0) is off by the last of six digits.
    let points = "0 0 0  1 0 0  0 1 0  0.999999 0 0  1 1 0  0 1 0";
    assert_eq!(grid::<2>(legacy(points, 5, &["0 1 2", "3 4 5"])).boundary().count(), 4);
    assert_eq!(grid::<2>(legacy(points, 5, &["0 1 2", "3 4 2"])).boundary().count(), 6);
    let precise = points.replace("0.999999", "0.999999000000001");
    assert_eq!(grid::<2>(legacy(&precise, 5, &["0 1 2", "3 4 5"])).boundary().count(), 6);
    // Far from the origin, cells are smaller than the last digit might be.
    let remote = "1e6 0 0  1e6 1 0  1e6 1 0  1e6 2 0";
    let chain: Grid<1, 2> = io::parse(legacy(remote, 3, &["0 1", "2 3"]).as_bytes()).unwrap().into_grid().unwrap();
    assert_eq!(chain.summary().entities, [3, 2]);
}

#[test]
fn wedges_are_positive_whichever_way_they_turn() {
    for cell in ["0 1 2 3 4 5", "0 2 1 3 5 4"] {
        let grid = grid::<3>(legacy("0 0 0 1 0 0 0 1 0 0 0 1 1 0 1 0 1 1", 13, &[cell]));
        let prism = grid.cells().next().unwrap();
        assert_eq!((prism.shape(), prism.nodes()), (Shape::Prism, &[0, 1, 2, 3, 4, 5][..]));
    }
}

#[test]
fn labels_of_other_programs_are_taken_for_what_they_are() {
    let with = |arrays: &[(&str, &str)]| {
        let arrays =
            arrays.iter().map(|(name, values)| format!("SCALARS {name} int\nLOOKUP_TABLE default\n{values}\n"));
        let grid = grid::<2>(legacy_square() + "CELL_DATA 2\n" + &arrays.collect::<String>());
        grid.cells().map(|cell| (cell.tag(), cell.groups().to_vec())).collect::<Vec<_>>()
    };
    assert_eq!(with(&[("CellEntityIds", "-1 7")]), [(1, vec![]), (2, vec![7])]);
    assert_eq!(with(&[("gmsh%3Aphysical", "3 0"), ("cell_tag", "9 9")]), [(1, vec![3]), (2, vec![])]);
    // Duplicate, refined and hidden cells go. The other bits only describe a cell.
    for marks in ["1 2", "8 4", "32 16"] {
        assert_eq!(with(&[("vtkGhostType", marks)]), [(2, vec![])]);
    }
}

#[test]
fn fields_have_the_time_of_their_file() {
    let time = |file: String| {
        let mesh = io::parse_with(file.as_bytes(), &ReadOptions::new().fields()).unwrap();
        mesh.fields().map(|field| field.steps[0].time).collect::<Vec<_>>()
    };
    let array = |name: &str, text: &str| format!(r#"<DataArray type="Float64" Name="{name}" {text}</DataArray>"#);
    let xml = SQUARE.replace("</Cells>", &format!("</Cells><CellData>{}</CellData>", array("u", ">1 2")));
    for (name, text, expected) in [
        ("TimeValue", ">1.25", 1.25),
        ("TIME", r#"format="binary">CAAAAAAAAAAAAARA"#, 2.5),
        ("TIME", ">noon", 0.0),
        ("TIME", r#"format="clock">1"#, 0.0),
    ] {
        let stated = format!("<FieldData>{}</FieldData><Piece", array(name, text));
        assert_eq!(time(xml.replace("<Piece", &stated)), [expected]);
    }
    let stated = legacy_square().replace("POINTS", "FIELD FieldData 1\nTIME 1 1 double\n0.5\nPOINTS");
    assert_eq!(time(stated + "CELL_DATA 2\nSCALARS u float\n1 2"), [0.5]);
}

#[test]
fn arrays_are_fields_only_when_asked_and_a_damaged_one_is_left_out() {
    let arrays = "POINT_DATA 4\nSCALARS u float 2\n1 2 3 4 5 6 7 8\nSCALARS bad float\n1 2 x 4\n\
                  CELL_DATA 2\nFIELD f 3\nu 1 2 int\n1 2\nphysical_tag 1 2 int\n1 1\nwords 1 2 string\na\nb\n";
    let file = legacy_square() + arrays;
    let (u, bad) = (("u", 2, FieldLocation::Nodes), ("bad", 1, FieldLocation::Nodes));
    let on_cells = ("u (2)", 1, FieldLocation::Cells);
    for (options, expected) in [
        (ReadOptions::new(), &[][..]),
        (ReadOptions::new().list_fields(), &[u, bad, on_cells]),
        (ReadOptions::new().field("u"), &[u, bad, on_cells]),
        (ReadOptions::new().fields(), &[u, on_cells]),
    ] {
        Communicator::on_threads(2, |comm| {
            let mesh = dist::parse_with(comm, file.as_bytes(), &options).unwrap();
            let found: Vec<_> =
                mesh.fields().map(|field| (field.name.as_str(), field.components, field.location)).collect();
            assert_eq!(found, expected);
        });
    }
    let mesh = io::parse_with(file.as_bytes(), &ReadOptions::new().fields()).unwrap();
    assert!(mesh.warnings()[0].starts_with("the field \"bad\" is left out: the array `bad`: `x` is no number"));
}

#[test]
fn a_set_names_the_piece_that_is_at_fault_on_all_ranks() {
    let folder = scratch("vtk-sets");
    std::fs::write(folder.join("good.vtu"), SQUARE).unwrap();
    std::fs::write(folder.join("bad.vtu"), &SQUARE[..200]).unwrap();
    for (piece, kind, words) in [
        ("bad.vtu", ErrorKind::Format, "bad.vtu: line 4"),
        ("lost.vtu", ErrorKind::Io, "`lost.vtu` is missing"),
        ("./good.vtu", ErrorKind::Format, "twice"),
        ("set.pvtu", ErrorKind::Format, "no .vtu file"),
    ] {
        let pieces = format!(r#"<Piece Source="good.vtu"/><Piece Source="{piece}"/>"#);
        let set =
            format!(r#"<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{pieces}</PUnstructuredGrid></VTKFile>"#);
        std::fs::write(folder.join("set.pvtu"), &set).unwrap();
        for error in Communicator::on_threads(2, |comm| dist::read(comm, folder.join("set.pvtu")).unwrap_err()) {
            assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
        }
        refused(set, ErrorKind::Unsupported, "by its path");
    }
}

#[test]
fn a_set_opens_after_all_its_files_were_gzipped() {
    let (folder, square) = (scratch("vtk-gzipped-set"), grid::<2>(SQUARE));
    Vtk::new(&square).write(folder.join("set.pvtu")).unwrap();
    for name in ["set.pvtu", "set_0.vtu"] {
        std::fs::write(folder.join(format!("{name}.gz")), gzip(&std::fs::read(folder.join(name)).unwrap())).unwrap();
        std::fs::remove_file(folder.join(name)).unwrap();
    }
    assert_eq!(io::read(folder.join("set.pvtu.gz")).unwrap().connectivity(2), [0, 1, 2, 1, 3, 2]);
}

#[test]
fn pieces_that_meet_at_a_crack_give_a_warning() {
    let piece = &SQUARE[SQUARE.find("<Piece").unwrap()..SQUARE.find("</Unstr").unwrap()];
    let beside = piece.replace("0 0 0 1 0 0 0 1 0 1 1 0", "1 0 0 2 0 0 1 1 0 2 1 0");
    let joined = grid::<2>(SQUARE.replace(piece, &format!("{piece}{beside}")));
    assert_eq!((joined.boundary().count(), joined.warnings().len()), (6, 0));
    let cracked = piece.replace("\"4\"", "\"5\"").replace("1 1 0<", "1 1 0 1 0 0<").replace("2 1 3 2", "2 4 3 2");
    assert!(grid::<2>(SQUARE.replace(piece, &format!("{cracked}{beside}"))).warnings()[0].contains("crack"));
}

#[test]
fn a_collapsed_hexahedron_that_is_no_pyramid_gives_a_warning() {
    let base = "0 0 0  4 0 0  4 4 0  0 4 0  0 0 4  2 0 0  4 2 0  2 4 0  0 2 0  0 0 2  2 0 2  0 2 2  2 2 2";
    let cell = "0 1 2 3 4 4 4 4 5 6 7 8 4 4 4 4 9 10 11 12 13 14 15 16 17 4 18";
    for (centre, warnings) in [("1 1 2", 0), ("1 1 2.2", 1)] {
        let grid = grid::<3>(legacy(&format!("{base}  0 1 2  2 1 2  1 0 2  1 2 2  2 2 0  {centre}"), 72, &[cell]));
        assert_eq!((grid.summary().shapes[&Shape::Pyramid], grid.warnings().len()), (1, warnings));
        assert!(grid.warnings().iter().all(|warning| warning.contains("changes the shape of 1 cell,")));
    }
}

/// Small files of every form, with shared points and with loose cells, and with fields.
fn seeds() -> Vec<Vec<u8>> {
    fn written<const D: usize>(shapes: &[Shape], order: usize, files: &mut Vec<Vec<u8>>) {
        let grid: Grid<D, 3> = Lists::blocks(shapes, 1, &[order], warp, &mut Random(1)).grid();
        let folder = scratch("vtk-mutations");
        for layout in [NodeLayout::continuous(order), NodeLayout::by_cell(order)] {
            let function = Function::interpolate(&grid.node_numbering(layout).unwrap(), 2, |x, out| out[0] = x[0]);
            let function = function.unwrap();
            for (name, encoding) in &crate::vtk::FORMS[..5] {
                let writer = Vtk::new(&grid).entities([grid.subset(D, |_| true), grid.domain_boundary(D - 1)]);
                writer.function("u", &function).encoding(*encoding).write(folder.join(name)).unwrap();
                // Most changes of binary data only change a value, so text gets more turns.
                let turns = if *encoding == Encoding::Ascii { 3 } else { 1 };
                files.extend(vec![std::fs::read(folder.join(name)).unwrap(); turns]);
            }
        }
    }
    let piece = &SQUARE[SQUARE.find("<Piece").unwrap()..SQUARE.find("</Unstr").unwrap()];
    let arrays = "POINT_DATA 4\nSCALARS u float 1\nLOOKUP_TABLE t\n1 2 3 4\nMETADATA\nCOMPONENT_NAMES\nx\n\n\
                  CELL_DATA 2\nFIELD f 2\nvtkGhostType 1 2 char\n0 1\nwords 1 2 string\na\nb\n";
    let texts = [
        SQUARE.replace(piece, &(piece.to_owned() + &piece.replace(">0 0 0 1 0 0", ">0 2 0 1 2 0"))),
        SQUARE.replace(OFFSETS, "format=\"binary\">CAAAAA==AwAAAAYAAAA=<"),
        legacy_square() + arrays,
        legacy_square().replace("2 8\n3 0 1 2\n3 1", "3 6\nOFFSETS int\n0 3 6\nCONNECTIVITY int\n0 1 2 1"),
    ];
    let mut files: Vec<Vec<u8>> = texts.iter().cycle().take(40).map(|text| text.clone().into_bytes()).collect();
    shapes(2).iter().for_each(|&shape| written::<2>(&[shape], 2, &mut files));
    for (shape, order) in [(Shape::Hexahedron, 1), (Shape::Prism, 2), (Shape::Tetrahedron, 1), (Shape::Pyramid, 2)] {
        written::<3>(&[shape], order, &mut files);
    }
    written::<3>(&[Shape::Tetrahedron], 3, &mut files);
    files
}

/// Changes a byte, a number or a stretch.
fn mutate(file: &mut Vec<u8>, random: &mut Random) {
    const NUMBERS: [&str; 10] =
        ["0", "-1", "0.5", "1e308", "-1e308", "1e-320", "nan", "4294967296", "18446744073709551615", "1 1"];
    let (at, from) = (random.below(file.len()), random.below(file.len()));
    let length = random.below(80).min(file.len() - at.max(from) - 1);
    match random.below(8) {
        0 => file[at] = random.bits() as u8,
        1 => file[at] = [0, 1, 0x7f, 0xff][random.below(4)],
        2 => drop(file.drain(at..at + length)),
        3 => drop(file.splice(at..at, file[from..from + length].to_vec())),
        way => {
            let Some(start) = (at..file.len()).find(|&at| file[at].is_ascii_digit()) else { return };
            let end = (start..file.len()).find(|&at| !file[at].is_ascii_digit()).unwrap_or(file.len());
            let number = match way {
                4 => NUMBERS[random.below(NUMBERS.len())].to_owned(),
                5 => random.below(80).to_string(),
                _ => random.below(8).to_string(),
            };
            file.splice(start..end, number.bytes());
        }
    }
}

/// `CURVGRID_EFFORT=1000` makes it a fuzzer. A file that fails is left in the test's folder.
#[test]
fn a_mutated_file_gives_an_error_or_a_sound_grid() {
    fn verify<const D: usize>(mesh: Mesh) -> bool {
        let Ok(grid) = mesh.into_grid::<D, 3>() else { return false };
        grid.verify().unwrap();
        grid.fields().for_each(|field| drop(grid.field(&field.name, None).unwrap()));
        true
    }
    let gives_grid = |file: &[u8]| {
        let mesh = io::parse_with(file, &ReadOptions::new().fields());
        mesh.is_ok_and(|mesh| [verify::<1>, verify::<2>, verify::<3>][mesh.dimension() - 1](mesh))
    };
    let (seeds, random, cases, mut grids) = (seeds(), &mut Random(effort() as u64), 500 * effort(), 0);
    for _ in 0..cases {
        let mut file = seeds[random.below(seeds.len())].clone();
        (0..=random.below(3)).for_each(|_| mutate(&mut file, random));
        grids += usize::from(std::panic::catch_unwind(|| gives_grid(&file)).unwrap_or_else(|panic| {
            std::fs::write(scratch("vtk-mutations").join("failed"), &file).unwrap();
            std::panic::resume_unwind(panic)
        }));
    }
    println!("{grids} of {cases} files gave a grid");
    assert!(cases / 10 < grids && grids < cases * 9 / 10);
}

#[test]
fn a_last_number_that_may_be_cut_and_an_array_of_an_unknown_type_give_warnings() {
    let warnings =
        |text: &str| io::parse_with(text.as_bytes(), &ReadOptions::new().fields()).unwrap().warnings().concat();
    let with_field = legacy_square() + "CELL_DATA 2\nSCALARS u double\nLOOKUP_TABLE default\n0.25 0.125\n";
    assert_eq!(warnings(&with_field), "");
    assert!(warnings(&with_field[..with_field.len() - 2]).contains("check that it is not truncated"));

    let array = r#"<CellData><DataArray type="Float46" Name="u" format="ascii">1 2</DataArray></CellData></Piece>"#;
    assert!(warnings(&SQUARE.replace("</Piece>", array)).contains("the field \"u\" is left out"));
}

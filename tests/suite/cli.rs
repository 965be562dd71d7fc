//! The command-line tool, run as a user runs it. `scripts/check_vtk.py` has VTK read what it converts.

use crate::common::{close, read, scratch};
use serde_json::{Value, json};
use std::process::{Command, Stdio};

pub const TOOL: &str = env!("CARGO_BIN_EXE_curvgrid");

/// The exit status, standard output and standard error.
pub fn run(arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(TOOL).args(arguments).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

pub fn json_of(arguments: &[&str], status: i32) -> Value {
    let (actual, out, messages) = run(&[arguments, &["--json"]].concat());
    assert_eq!((actual, &*messages), (status, ""));
    serde_json::from_str(&out).unwrap()
}

pub fn file(folder: &std::path::Path, name: &str, contents: &str) -> String {
    std::fs::write(folder.join(name), contents).unwrap();
    folder.join(name).to_str().unwrap().to_owned()
}

/// A quadratic triangle whose first edge has its middle node at `middle`.
fn triangle(middle: &str) -> String {
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 3 \"<b>&é\"\n$EndPhysicalNames\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 0 1 0\n\
         4 {middle}\n5 0.5 0.5 0\n6 0 0.5 0\n$EndNodes\n$Elements\n1\n7 9 1 3 1 2 3 4 5 6\n$EndElements\n"
    )
}

#[test]
fn info_gives_every_key_with_the_librarys_bits_on_any_threads() {
    let (info, summary) = (
        json_of(&["info", "meshes/layers.msh", "--threads", "3", "--timings"], 0),
        read::<3, 3>("meshes/layers.msh").summary(),
    );
    let expected = json!({
        "dimension": 3, "world_dimension": 3, "orders": [2], "entities": summary.entities, "nodes": summary.nodes,
        "volume": summary.volume, "boundary_facets": 118, "boundary_measure": summary.boundary_measure,
        "periodic_facet_pairs": 0, "checksum": format!("{:016x}", summary.checksum),
    });
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&info[key], value, "{key}"));
    assert_eq!(
        info["groups"][2],
        json!({"dimension": 3, "tag": 1, "name": "core", "count": 25, "measure": summary.groups[2].measure})
    );
    assert_eq!((&info["ranks"][0]["cells"], &info["timings"][0]["stage"]), (&json!(236), &json!("read")));
    assert_eq!(json_of(&["--threads", "1", "info", "meshes/layers.msh"], 0)["groups"], info["groups"]);
    assert!(run(&["info", "meshes/layers.msh", "--quality"]).1.contains("outer wall"));
    // Users store checksums.
    assert_eq!(json_of(&["info", "meshes/ball.msh"], 0)["checksum"], "0088e8cd1467541c");
}

#[test]
fn the_exact_volume_is_a_fraction_where_there_is_one() {
    let folder = scratch("exact");
    // The parabola adds two thirds of its height.
    assert_eq!(
        json_of(&["info", &file(&folder, "bulge.msh", &triangle("0.5 -0.125 0")), "--exact"], 0)["volume_exact"],
        "7/12"
    );
    let (status, out, error) = run(&["info", &file(&folder, "bent.msh", &triangle("0.5 0 0.25")), "--exact"]);
    assert!(status == 2 && out.is_empty() && error.contains("no rational measure"));
}

#[test]
fn check_exits_with_one_on_faults_and_shows_them() {
    let check = json_of(&["check", &file(&scratch("check"), "folded.msh", &triangle("0.9 0 0"))], 1);
    assert_eq!(
        (&check["invalid_cells"], &check["witnesses"][0]),
        (&json!([7]), &json!({"cell": 7, "local": [1.0, 0.0], "global": [1.0, 0.0]}))
    );
    let clean = json!({"cells": 30, "invalid_cells": [], "witnesses": [], "undecided_cells": [], "reversed_cells": 0, "folded_facets": [], "gaps": [],
        "overlaps": [], "unglued_facets": [], "flipped_facets": []});
    assert_eq!(json_of(&["check", "meshes/ball.msh", "--strict"], 0), clean);
}

/// Straight triangles over a unit square's corners, its centre, a point above it and one within.
fn triangles(cells: &[&str]) -> String {
    let elements: String = (1..).zip(cells).map(|(tag, nodes)| format!("{tag} 2 0 {nodes}\n")).collect();
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n7\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0.5 0.5 0\n6 0 0 1\n\
         7 0.2 0.2 0\n\
         $EndNodes\n$Elements\n{}\n{elements}$EndElements\n",
        cells.len()
    )
}

#[test]
fn check_explains_findings_that_may_be_meant_and_fails_on_them_only_if_strict() {
    let folder = scratch("strict");
    for (cells, key, remedy) in [
        (["1 2 4", "2 3 7"], "overlaps", "BooleanDifference"),
        (["1 2 3", "1 5 4"], "unglued_facets", "hanging node"),
        (["1 2 3", "1 2 6"], "flipped_facets", "mend --orient"),
    ] {
        let mesh = file(&folder, "mesh.msh", &triangles(&cells));
        assert_eq!(json_of(&["check", &mesh], 0)[key], json!([[1, 2]]));
        for (status, strict) in [(0, &[][..]), (1, &["--strict"])] {
            let (actual, text, _) = run(&[&["check", &mesh], strict].concat());
            assert!(actual == status && text.contains(remedy) && !text.contains("is valid"), "{text}");
        }
    }
}

#[test]
fn check_lists_a_repeated_corner_that_info_refuses() {
    let mesh = file(&scratch("repeated"), "mesh.msh", &triangles(&["1 2 3", "1 1 3", "1 3 4"]));
    assert_eq!(json_of(&["check", &mesh], 1)["invalid_cells"], json!([2]));
    let (status, _, error) = run(&["info", &mesh]);
    assert!(status == 2 && error.contains("repeated corner"));
    assert!(run(&["check", &mesh]).1.contains("Invalid for a repeated corner: 2."));
}

#[test]
fn locate_nearest_gives_every_point_a_cell_and_a_distance() {
    let folder = scratch("nearest");
    let (mesh, points) =
        (file(&folder, "flat.msh", &triangles(&["1 2 4"])), file(&folder, "points.csv", "0.25,0.5\n0.5,-2\n4,-4\n"));
    let csv = "cell,u,v,distance\n1,0.25,0.5,0.0\n1,0.5,0.0,2.0\n1,1.0,0.0,5.0\n";
    assert_eq!(run(&["locate", &mesh, &points, "--nearest"]).1, csv);
    let found = json_of(&["locate", &mesh, &points, "--nearest"], 0);
    assert_eq!(found["points"][2], json!({"cell": 1, "local": [1.0, 0.0], "distance": 5.0}));

    let above = file(&folder, "above.csv", "0.25,0.5,5\n0.5,-3,-4\n0.25,0.5,0\n");
    let csv = "cell,u,v,distance\n1,0.25,0.5,5.0\n1,0.5,0.0,5.0\n1,0.25,0.5,0.0\n";
    assert_eq!(run(&["locate", &mesh, &above, "--nearest"]).1, csv);
    let (status, _, error) = run(&["locate", &mesh, &file(&folder, "bad.csv", "0,0,5\n0,0,z\n"), "--nearest"]);
    assert!(status == 2 && error.contains("bad.csv: line 2: `z` is not a number"), "{error}");
    assert!(run(&["info", &mesh]).1.contains("3 corners, 3 edges, 1 cell\n"));
}

#[test]
fn locate_answers_in_the_inputs_order_as_csv_or_json() {
    let folder = scratch("locate");
    let (mesh, points) =
        (file(&folder, "flat.msh", &triangle("0.5 0 0")), file(&folder, "points.csv", "x;y\n0,25;0,5\n0,5;-0,001\n"));
    assert_eq!(run(&["locate", &mesh, &points]).1, "cell,u,v\n7,0.25,0.5\n,,\n");
    assert_eq!(
        json_of(&["locate", &mesh, &points], 0),
        json!({"points": [{"cell": 7, "local": [0.25, 0.5]}, {"cell": null}]})
    );
    close(
        &[json_of(&["locate", &mesh, &points, "--tolerance", "1e-3"], 0)["points"][1]["local"][0].as_f64().unwrap()],
        &[0.5],
        1e-12,
    );
    let (status, _, error) = run(&["locate", &mesh, &file(&folder, "bad.csv", "1,2\n3,x\n")]);
    assert!(status == 2 && error.contains("bad.csv: line 2: "));
}

#[test]
fn the_report_and_the_memory_log_are_written_and_names_stay_text() {
    let folder = scratch("report");
    let (mesh, page, log) =
        (file(&folder, "a<i>.msh", &triangle("0.5 0.1 0")), file(&folder, "r.html", ""), file(&folder, "m.csv", ""));
    let (status, _, messages) = run(&["info", &mesh, "--report", &page, "--memory-log", &log, "--verbose"]);
    assert!(status == 0 && messages.contains("rank 0] topology took"));
    let page = std::fs::read_to_string(page).unwrap();
    assert!(
        page.contains("&#60;b&#62;&#38;é") && !page.contains("<b>") && !page.contains("<i>") && !page.contains("NaN")
    );
    // The picture, four charts of quality and two of the run.
    assert_eq!(page.matches("<svg").count(), 7);
    assert!(std::fs::read_to_string(log).unwrap().starts_with("rank,seconds,bytes\n"));
    assert!(run(&["info", &mesh, "--report", &mesh]).0 == 2 && run(&["info", &mesh]).0 == 0);
}

#[test]
fn wrong_usage_and_unusable_files_exit_with_two() {
    let out = scratch("usage").join("out.vtu");
    for (arguments, cause) in [
        (&["info", "missing.msh"][..], "missing.msh: cannot read"),
        (&["info", "Cargo.toml"], "no Gmsh mesh"),
        (&["info"], "<MESH>"),
        (&["info", "meshes/ball.msh", "--threads", "0"], "--threads"),
        (&["convert", "meshes/ball.msh", "out.stl"], ".vtu"),
        (&["convert", "meshes/ball.msh", "no/folder/out.vtu"], "cannot write"),
        (&["convert", "meshes/ball.msh", out.to_str().unwrap(), "--explode", "1"], "0.99"),
        (&["convert", "meshes/ball.msh", out.to_str().unwrap(), "--subdivide", "0"], "from 1 to 100"),
    ] {
        let (status, printed, error) = run(arguments);
        assert!(status == 2 && printed.is_empty() && error.contains(cause), "{arguments:?}: {error}");
    }
    assert!(!out.exists() && run(&["--version"]).0 == 0 && run(&["--help"]).1.contains("locate"));
}

#[test]
fn a_dash_is_standard_input_for_the_mesh_or_the_points() {
    let folder = scratch("standard input");
    let (mesh, points) = (file(&folder, "a.msh", &triangle("0.5 0 0")), file(&folder, "p.csv", "0.25,0.5\n"));
    let piped = |arguments: &[&str], input: &str| {
        let output = Command::new(TOOL).args(arguments).stdin(std::fs::File::open(input).unwrap()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
    };
    let expected = run(&["locate", &mesh, &points]);
    assert_eq!(expected.1, "cell,u,v\n7,0.25,0.5\n");
    assert_eq!(piped(&["locate", "-", &points], &mesh), expected);
    assert_eq!(piped(&["locate", &mesh, "-"], &points), expected);
    for (arguments, words) in
        [(&["locate", "-", "-"][..], "cannot both"), (&["info", "-"], "standard input: this is no")]
    {
        let (status, _, message) = piped(arguments, &points);
        assert!(status == 2 && message.contains(words), "{message}");
    }
}

#[test]
fn a_closed_pipe_ends_the_tool_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output =
        Command::new(TOOL).args(["info", "meshes/ball.msh"]).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

/// A limit on the size of files stands in for a full disk. MPI's own start needs larger ones.
#[cfg(all(unix, not(feature = "mpi")))]
#[test]
fn a_write_that_fails_leaves_the_older_file_and_no_other() {
    for name in ["old.vtu", "old.vtk", "old.pvtu"] {
        let folder = scratch("full");
        let old = file(&folder, name, "older");
        let script = "ulimit -f 8; exec \"$0\" convert meshes/ball.msh \"$1\"";
        let output = Command::new("sh").args(["-c", script, TOOL, &old]).output().unwrap();
        assert!(output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains("cannot write"));
        assert_eq!(
            (std::fs::read_to_string(old).unwrap(), folder.read_dir().unwrap().count()),
            ("older".to_owned(), 1)
        );
    }
}

#[test]
fn doubtful_rows_and_ignored_periodic_links_are_warnings() {
    let folder = scratch("cli-warnings");
    let table = file(&folder, "probes.csv", "name,x,y\n#1,0.5,0.1\nB,0.6,0.1\n");
    let sector = std::fs::read_to_string("meshes/periodic-sector.msh").unwrap();
    let (start, end) = (sector.find("$Periodic").unwrap(), sector.find("$EndPeriodic").unwrap());
    let links = sector[start..end].replace("\n3 2\n", "\n3 1\n");
    let mesh = file(&folder, "sector.msh", &[&sector[..start], &links, &sector[end..]].concat());
    let (status, out, messages) = run(&["locate", &mesh, &table]);
    assert_eq!((status, out.lines().count()), (0, 3), "{messages}");
    assert!(messages.contains("sector.msh: the periodic link from entity 3 to entity 1 is ignored"), "{messages}");
    assert!(messages.contains("probes.csv: line 2: `#1,0.5,0.1` starts like a comment"), "{messages}");
}

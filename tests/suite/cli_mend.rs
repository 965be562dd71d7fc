//! `curvgrid mend`, and how the other commands lead to it.

use crate::cli::{file, json_of, run};
use crate::common::{close, scratch};
use serde_json::{Value, json};

const FOLDED: &str = "meshes/bad-plate.msh";

#[test]
fn mend_writes_its_best_and_says_what_remains() {
    let out = scratch("mend").join("out.msh");
    let (out, before) =
        (out.to_str().unwrap(), json_of(&["check", FOLDED], 1)["invalid_cells"].as_array().unwrap().len());
    assert!(run(&["check", FOLDED]).1.contains("curvgrid mend"));

    let report = json_of(&["mend", FOLDED, out], 1);
    assert_eq!((&report["invalid_before"], &report["greatest_boundary_move"]), (&json!(before), &json!(0.0)));
    assert_eq!(report["invalid_cells"], json_of(&["check", out], 1)["invalid_cells"]);
    assert!(run(&["mend", FOLDED, out]).1.contains("Try --move-boundary"));

    assert_eq!(json_of(&["mend", FOLDED, out, "--move-boundary"], 0)["invalid_cells"], json!([]));
    json_of(&["check", out, "--strict"], 0);
    let [given, mended] =
        [FOLDED, out].map(|path| serde_json::from_str::<Value>(&run(&["info", path, "--json"]).1).unwrap());
    assert!(["entities", "nodes", "orders"].iter().all(|key| given[key] == mended[key]));
    assert_eq!(json_of(&["mend", out, out], 0)["moved_nodes"], 0);
    assert_eq!(json_of(&["info", out], 0)["checksum"], mended["checksum"]);
}

#[test]
fn gluing_says_why_it_cannot_join_two_sides() {
    let folder = scratch("glue");
    let hanging = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n7\n1 0 0 0\n2 2 0 0\n3 1 1 0\n4 0 0 0\n5 1 0 0\n6 2 0 0\n\
                   7 1 -1 0\n$EndNodes\n$Elements\n3\n1 2 0 1 2 3\n2 2 0 4 7 5\n3 2 0 5 7 6\n$EndElements\n";
    let (mesh, out) = (file(&folder, "hanging.msh", hanging), folder.join("out.msh"));
    let (status, text, _) = run(&["mend", &mesh, out.to_str().unwrap(), "--glue"]);
    assert!(status == 1 && text.contains("do not match"), "{text}");
    let (status, text, _) = run(&["mend", &mesh, out.to_str().unwrap()]);
    assert!(status == 0 && text.contains("further findings"), "{text}");
}

/// Two triangles of order 2 on either side of a diagonal, each with its own nodes there.
fn apart(middle: &str, second: &str, views: &str) -> String {
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n12\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0.5 0 0\n5 0.5 0.5 0\n6 0 0.5 0\n\
         7 {second} {second} 0\n8 1 0 0\n9 0 1 0\n10 {second} 0.5 0\n11 0.5 {second} 0\n12 {middle} {middle} 0\n$EndNodes\n\
         $Elements\n2\n1 9 0 1 2 3 4 5 6\n2 9 0 8 7 9 {} 12\n$EndElements\n{views}",
        if second == "0" { "11 10" } else { "10 11" }
    )
}

#[test]
fn gluing_makes_no_gap_and_loses_no_cell_or_value() {
    let folder = scratch("glue-keeps");
    let out = file(&folder, "out.msh", "");
    let lens = json_of(&["mend", &file(&folder, "lens.msh", &apart("0.55", "1", "")), &out, "--glue"], 0);
    assert_eq!((&lens["glued_nodes"], &lens["gaps"]), (&json!(0), &json!([])));

    let (status, _, error) = run(&["mend", &file(&folder, "twice.msh", &apart("0.5", "0", "")), &out, "--glue"]);
    assert!(status == 2 && error.contains("1 cell would be lost"), "{error}");

    // `u` is the tag at all nodes, and `v` only in the second cell.
    let view = |name: &str, first: usize| {
        let rows: String = (first..=12).map(|tag| format!("{tag} {tag}\n")).collect();
        format!("$NodeData\n1\n\"{name}\"\n1\n0\n3\n0\n1\n{}\n{rows}$EndNodeData\n", 13 - first)
    };
    let mesh = file(&folder, "views.msh", &apart("0.5", "1", &(view("u", 1) + &view("v", 7))));
    let (status, _, warnings) = run(&["mend", &mesh, &out, "--glue", "--ascii"]);
    assert!(
        status == 0 && warnings.contains("\"u\" differs by up to 7e0") && !warnings.contains("\"v\""),
        "{warnings}"
    );
    // There the nodes 8, 9 and 12 have the weights -1/8, -1/8 and 1/4, and 10 and 11 have 1/2.
    let probed = run(&["probe", &out, &file(&folder, "point.csv", "0.75,0.75\n")]).1;
    let values: Vec<f64> = probed.trim().rsplit(',').take(2).map(|value| value.parse().unwrap()).collect();
    close(&values, &[10.5 - 17.0 / 8.0 + 3.0, 10.5 - 5.0 / 8.0 + 1.25], 1e-12);
}

#[test]
fn the_report_opens_with_the_verdict_and_marks_each_fault() {
    let path = scratch("verdict").join("report.html");
    let page = |mesh: &str| {
        assert_eq!(run(&["info", mesh, "--report", path.to_str().unwrap()]).0, 0);
        std::fs::read_to_string(&path).unwrap()
    };
    let (folded, invalid) = (page(FOLDED), json_of(&["check", FOLDED], 1)["invalid_cells"].as_array().unwrap().len());
    let places = [&format!("The mesh has {invalid} invalid cells"), "data:image/png", "checksum"]
        .map(|words| folded.find(words).unwrap());
    assert!(places.is_sorted() && folded.len() < 200_000 && !folded.contains("by rank"));
    assert_eq!(folded.matches("<circle").count(), 2 * invalid);
    let disc = page("meshes/disc.msh");
    assert!(disc.contains("The mesh is valid") && disc.contains("</i>rim<") && !disc.contains("<circle"));
}

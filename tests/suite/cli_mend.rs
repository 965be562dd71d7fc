//! `curvgrid mend`, and how the other commands lead to it.

use crate::cli::{file, json_of, run};
use crate::common::scratch;
use serde_json::json;

const FOLDED: &str = "meshes/folded.msh";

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
    let [given, mended] = [FOLDED, out].map(|path| json_of(&["info", path], 0));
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

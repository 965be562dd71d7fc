//! What the last release printed for some frozen meshes, as `scripts/pin_release.py` recorded it. Keys may be added,
//! and floats may differ by rounding. All else stays for good, the checksums above all.

use crate::vtk_round_trip::expect_same;
use serde_json::Value;
use std::process::Command;

#[track_caller]
fn expect_kept(today: &Value, released: &Value, place: &str) {
    match (today, released) {
        (Value::Object(today), Value::Object(released)) => {
            for (key, value) in released {
                let kept = today.get(key).unwrap_or_else(|| panic!("{place}: the key {key} is gone"));
                expect_kept(kept, value, &format!("{place}.{key}"));
            }
        }
        (Value::Array(today), Value::Array(released)) if today.len() == released.len() => {
            today.iter().zip(released).for_each(|(today, released)| expect_kept(today, released, place));
        }
        (Value::Number(today), Value::Number(released)) if released.is_f64() => {
            let (today, released) = (today.as_f64().unwrap(), released.as_f64().unwrap());
            // The ratio is a bound, and includes a margin for the rounding of all that went into it.
            let tolerance = if place.contains("jacobian_ratio") { 1e-9 } else { 1e-12 };
            assert!(
                (today - released).abs() <= tolerance * released.abs().max(1.0),
                "{place}: {today}, not {released}"
            );
        }
        _ => assert_eq!(today, released, "{place}"),
    }
}

/// The files in `released/vtk`, each with the mesh and the options that the released tool wrote it from.
const VTK_FILES: [(&str, &str, &[&str]); 4] = [
    ("disc.vtu", "disc.msh", &[]),
    ("disc.vtk", "disc.msh", &[]),
    ("coarse.vtk", "coarse-periodic-2.2.msh", &["--ascii"]),
    ("cylinder.pvtu", "cylinder-4.1-binary.msh", &["--compress"]),
];

#[test]
fn the_tool_still_writes_the_released_xml_files() {
    let folder = crate::common::scratch("released-vtk");
    // Legacy files now name the type of their tags in a way that meshio knows.
    for (name, mesh, options) in VTK_FILES.into_iter().filter(|file| file.0.ends_with("vtu")) {
        let mut tool = Command::new(env!("CARGO_BIN_EXE_curvgrid"));
        tool.arg("convert").arg(format!("tests/released/meshes/{mesh}")).arg(folder.join(name));
        assert!(tool.args(["--entities", "cells,boundary"]).args(options).status().unwrap().success());
        let released = std::fs::read(format!("tests/released/vtk/{name}")).unwrap();
        assert!(std::fs::read(folder.join(name)).unwrap() == released, "{name}");
    }
}

#[test]
fn the_released_vtk_files_give_their_meshes_back() {
    for (name, mesh, _) in VTK_FILES {
        let [read, original] = [format!("vtk/{name}"), format!("meshes/{mesh}")]
            .map(|path| curvgrid::io::read(format!("tests/released/{path}")).unwrap());
        match original.dimension() {
            2 => expect_same::<2>(&read.into_grid().unwrap(), &original.into_grid().unwrap()),
            _ => expect_same::<3>(&read.into_grid().unwrap(), &original.into_grid().unwrap()),
        }
    }
}

#[test]
fn the_tool_still_gives_the_released_answers() {
    let answers: Vec<Value> = serde_json::from_str(include_str!("../released/answers.json")).unwrap();
    assert!(answers.len() >= 20);
    for answer in answers {
        let arguments: Vec<&str> =
            answer["arguments"].as_array().unwrap().iter().map(|word| word.as_str().unwrap()).collect();
        let mut tool = Command::new(env!("CARGO_BIN_EXE_curvgrid"));
        let output = tool.current_dir("tests/released").args(&arguments).arg("--json").output().unwrap();
        assert_eq!(answer["status"], output.status.code().unwrap(), "{arguments:?}");
        let printed =
            if output.stdout.is_empty() { Value::Null } else { serde_json::from_slice(&output.stdout).unwrap() };
        expect_kept(&printed, &answer["json"], &arguments.join(" "));
    }
}

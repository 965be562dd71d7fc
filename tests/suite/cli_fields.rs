//! The commands that carry fields: `probe`, `transfer` and `convert`. The fields are linear, and so are known everywhere.

use crate::cells::{Random, shapes};
use crate::cli::{file, json_of, run};
use crate::common::{close, scratch};
use crate::meshes::Lists;
use curvgrid::Grid;
use curvgrid::grid::{FieldStep, Function, NodeLayout};
use curvgrid::io::{GmshOptions, ReadOptions, read_with};
use serde_json::{Value, json};
use std::path::Path;

fn heat([x, y, z]: [f64; 3], step: usize) -> f64 {
    x + 2.0 * y - z + step as f64
}

fn path(folder: &Path, name: &str) -> String {
    folder.join(name).to_str().unwrap().to_owned()
}

/// The unit cube in curved cells of all shapes, with `heat` at the steps 3 and 7, and the position under another name.
fn cube(folder: &Path, name_of_position: &str) -> String {
    let stretch = |x: [f64; 3]| x.map(|x| x * (0.8 + 0.2 * x));
    let grid: Grid<3, 3> = Lists::blocks(shapes(3), 2, &[2], stretch, &mut Random(1)).grid();
    let (mut mesh, nodes) = (grid.to_mesh().unwrap(), grid.node_numbering(NodeLayout::continuous(2)).unwrap());
    for step in [3, 7] {
        let function = Function::interpolate(&nodes, 1, |x, out| out[0] = heat(x, step)).unwrap();
        mesh.add_field("heat", FieldStep::new(step, step as f64 / 4.0), &function).unwrap();
    }
    let position = Function::interpolate(&nodes, 3, |x, out| out.copy_from_slice(&x)).unwrap();
    mesh.add_field(name_of_position, FieldStep::new(0, 0.0), &position).unwrap();
    mesh.write_gmsh(folder.join("cube.msh"), &GmshOptions::new()).unwrap();
    path(folder, "cube.msh")
}

/// The standard error of a command that succeeds and prints nothing else.
fn warnings(arguments: &[&str]) -> String {
    let (status, out, messages) = run(arguments);
    assert_eq!((status, &*out), (0, ""), "{messages}");
    messages
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

#[test]
fn probe_prints_what_locate_prints_and_the_values() {
    let folder = scratch("probe");
    let (mesh, points) = (cube(&folder, "=x,y"), file(&folder, "points.csv", "0.1,0.7,0.3\n1.5,0.5,0.5\n"));
    let mut probed = json_of(&["probe", &mesh, &points], 0);
    let values = probed["points"][0].as_object_mut().unwrap().remove("values").unwrap();
    assert_eq!(probed, json_of(&["locate", &mesh, &points], 0));
    close(&numbers(&values["heat"]), &[heat([0.1, 0.7, 0.3], 7)], 1e-10);
    close(&numbers(&values["=x,y"]), &[0.1, 0.7, 0.3], 1e-10);

    let nearest = &json_of(&["probe", &mesh, &points, "--nearest", "--field", "heat", "--step", "3"], 0)["points"][1];
    assert_eq!(nearest["values"].as_object().unwrap().len(), 1);
    close(&numbers(&nearest["values"]["heat"]), &[heat([1.0, 0.5, 0.5], 3)], 1e-7);
    close(&[nearest["distance"].as_f64().unwrap()], &[0.5], 1e-9);

    let csv = run(&["probe", &mesh, &points]).1;
    let lines: Vec<&str> = csv.lines().collect();
    assert_eq!((lines[0], lines[2]), (r#"cell,u,v,w,heat,"'=x,y_0","'=x,y_1","'=x,y_2""#, ",,,,,,,"));
    assert_eq!(lines[1].split(',').nth(4).unwrap().parse::<f64>().unwrap(), numbers(&values["heat"])[0]);
    assert!(run(&["probe", &mesh, &points, "--step", "3"]).2.contains("has no step 3, only 0; it is left out"));
}

#[test]
fn transfer_gives_each_node_its_value_or_nan_with_a_warning() {
    let folder = scratch("transfer");
    let (from, onto, out) = (cube(&folder, "position"), path(&folder, "sheet.msh"), path(&folder, "out.msh"));
    // A flat sheet on the cube's bottom, of which two rows of five nodes stick out.
    let sheet: Grid<2, 2> = Lists::blocks(shapes(2), 2, &[2], |[u, v, _]| [1.5 * u, v, 0.0], &mut Random(2)).grid();
    sheet.to_mesh().unwrap().write_gmsh(&onto, &GmshOptions::new()).unwrap();
    for is_nearest in [false, true] {
        let messages = warnings(&["transfer", &from, &onto, &out, "--nearest"][..4 + usize::from(is_nearest)]);
        assert!(if is_nearest { messages.is_empty() } else { messages.contains("NaN at 10 nodes") }, "{messages}");
        let grid: Grid<2, 2> = read_with(&out, &ReadOptions::new().fields()).unwrap().into_grid().unwrap();
        assert_eq!(grid.summary(), sheet.summary());
        assert_eq!(grid.fields().next().unwrap().steps, [FieldStep::new(3, 0.75), FieldStep::new(7, 1.75)]);
        let function = grid.field("heat", Some(3)).unwrap();
        for (x, &value) in function.numbering().positions().rows().into_iter().zip(&function.values()) {
            assert_eq!(value.is_nan(), x[0] > 1.0 && !is_nearest);
            assert!(value.is_nan() || (value - heat([x[0].min(1.0), x[1], 0.0], 3)).abs() < 1e-7);
        }
    }
    let report = json_of(&["transfer", &from, &onto, &out, "--quiet"], 0);
    assert_eq!(report, json!({"fields": ["heat", "position"], "nodes_outside": 10}));
    let messages = warnings(&["transfer", &from, &out, &out, "--nearest", "--field", "heat", "--step", "7"]);
    assert!(messages.contains("its own field \"heat\" is replaced"), "{messages}");
    let fields = &json_of(&["info", &out], 0)["fields"];
    assert_eq!((&fields[0]["name"], &fields[1]["steps"]), (&json!("position"), &json!(1)));
}

#[test]
fn convert_carries_the_mesh_and_its_fields_or_says_what_is_lost() {
    let folder = scratch("convert");
    let (mesh, points) = (cube(&folder, "rank"), file(&folder, "points.csv", "0.1,0.7,0.3\n"));
    let before = json_of(&["info", &mesh], 0);
    let cases: [(&str, &[&str], usize); 6] = [
        ("a.msh", &["--msh-version", "2.2", "--ascii"], 7),
        ("b.msh", &["--order", "4", "--step", "3", "--field", "heat"], 3),
        ("cube.msh", &[], 7),
        ("c.vtu", &[], 7),
        ("d.pvtu", &["--order", "3", "--step", "3"], 3),
        ("e.vtk", &[], 7),
    ];
    for (name, options, step) in cases {
        let out = path(&folder, name);
        let messages = warnings(&[&["convert", &mesh, &out], options].concat());
        let after = json_of(&["info", &out], 0);
        close(&[after["volume"].as_f64().unwrap()], &[1.0], 1e-13);
        let probed = json_of(&["probe", &out, &points], 0);
        close(&numbers(&probed["points"][0]["values"]["heat"]), &[heat([0.1, 0.7, 0.3], step)], 1e-10);
        match (name.ends_with(".msh"), step) {
            (true, 7) => ["checksum", "groups", "fields"].iter().for_each(|key| assert_eq!(after[key], before[key])),
            (true, _) => assert_eq!((&after["orders"], after["fields"].as_array().unwrap().len()), (&json!([4]), 1)),
            (false, 7) => {
                assert!(messages.contains("\"rank\", whose name is taken") && messages.contains("but the last"))
            }
            (false, _) => assert_eq!(after["orders"], json!([3])),
        }
    }
}

#[test]
fn wrong_choices_of_fields_and_formats_name_their_cause() {
    let folder = scratch("choices");
    let (mesh, points) = (cube(&folder, "position"), file(&folder, "points.csv", "0,0,0\n"));
    let (msh, vtu) = (path(&folder, "out.msh"), path(&folder, "out.vtu"));
    for (arguments, cause) in [
        (&["probe", "meshes/ball.msh", &points][..], "the mesh has no fields"),
        (&["probe", &mesh, &points, "--field", "cold"], "no field \"cold\"; it has \"heat\", \"position\""),
        (&["probe", &mesh, &points, "--step", "4"], "\"heat\" has no step 4, only 3, 7"),
        (&["transfer", "meshes/ball.msh", &mesh, &msh], "ball.msh: the mesh has no fields"),
        (&["transfer", "-", "-", &msh], "cannot both come from standard input"),
        (&["convert", &mesh, &msh, "--subdivide", "2"], "--subdivide is only for .vtu"),
        (&["convert", &mesh, &vtu, "--msh-version", "2.2"], "--msh-version is only for .msh"),
        (&["convert", &mesh, &msh, "--order", "11"], "--order"),
        (&["convert", &mesh, &msh, "--memory-log", &msh], "would overwrite"),
    ] {
        let (status, printed, error) = run(arguments);
        assert!(status == 2 && printed.is_empty() && error.contains(cause), "{arguments:?}: {error}");
    }
    assert!(!Path::new(&msh).exists() && !Path::new(&vtu).exists());
}

//! `curvgrid refine`

use crate::cells::distance;
use crate::cli::{file, json_of, run};
use crate::common::{close, read, scratch};
use curvgrid::Grid;
use curvgrid::adapt::Refinement;
use serde_json::json;

const LAYERS: &str = "meshes/layers.msh";

fn refined(name: &str, options: &[&str]) -> Grid<3, 3> {
    let out = scratch(name).join("fine.msh");
    let report = json_of(&[&["refine", LAYERS, out.to_str().unwrap()], options].concat(), 0);
    let grid = read::<3, 3>(out.to_str().unwrap());
    assert_eq!(report, json!({"cells_before": 236, "cells": grid.count(3)}));
    close(&[grid.summary().volume], &[read::<3, 3>(LAYERS).summary().volume], 1e-13);
    grid
}

#[test]
fn each_choice_refines_what_it_names() {
    let first: Grid<3, 3> = read(LAYERS);
    let summary = |refinement: Refinement<3, 3>| first.refine(&refinement).unwrap().0.summary();
    assert_eq!(refined("refine", &[]).summary(), summary(Refinement::uniform()));
    assert_eq!(refined("refine", &["--times", "0"]).summary(), first.summary());
    assert_eq!(refined("refine", &["--group", "core"]).summary(), summary(Refinement::bisect(first.group(3, 1))));
    assert_eq!(refined("refine", &["--group", "2"]).summary(), summary(Refinement::bisect(first.group(3, 2))));
    assert_eq!(refined("refine", &["--group", "interface"]).summary(), summary(Refinement::bisect(first.group(2, 1))));

    let point = [-0.3, 0.1, 0.2];
    let volume_at = |grid: &Grid<3, 3>, point| grid.locator().locate(point).unwrap().unwrap().cell.geometry().volume();
    assert!(
        volume_at(&refined("refine", &["--near", "-0.3,0.1,0.2", "--times", "6"]), point)
            < volume_at(&first, point) / 40.0
    );
    let is_near = |corner: curvgrid::grid::Entity<3, 3>| {
        distance(&corner.geometry::<0>().unwrap().nodes()[0], &[1.5, 0.0, 0.0]) <= 0.8
    };
    let outside = refined("refine", &["--near", "1.5", "--radius", "0.8"]);
    assert_eq!(outside.summary(), summary(Refinement::bisect(first.subset(0, is_near))));

    let (cell, folder) = (first.cell(7).unwrap(), scratch("refine-tags"));
    let (tag, other) = (cell.tag(), first.cell(100).unwrap().tag());
    let listed = summary(Refinement::bisect(first.subset(3, |cell| [7, 100].contains(&cell.index()))));
    for text in [
        format!("{tag} {other}"),
        format!("\u{feff}tag\r\n{tag} # one\r\n\"{other}\"\r\n"),
        format!("[{tag}.0e0,{other}]"),
    ] {
        assert_eq!(refined("refine", &["--cells", &file(&folder, "tags", &text)]).summary(), listed);
    }
    let thrice = refined("refine", &["--times", "3", "--cells", &file(&folder, "tags", &tag.to_string())]);
    for local in [[0.85, 0.05, 0.05], [0.05, 0.85, 0.05], [0.05, 0.05, 0.85], [0.05; 3]] {
        assert!(volume_at(&thrice, cell.geometry().global(local)) < cell.geometry().volume() / 6.0);
    }
}

#[test]
fn a_wrong_request_names_its_cause_and_writes_nothing() {
    let folder = scratch("refine-errors");
    let (out, unknown, words) =
        (folder.join("out.msh"), file(&folder, "unknown", "99999"), file(&folder, "words", "80\n1.5"));
    let packed = folder.join("tags.gz");
    std::fs::write(&packed, [0x1f, 0x8b, 8, 0]).unwrap();
    for (mesh, options, cause) in [
        (LAYERS, &["--times", "20"][..], "272089475087215886336 cells"),
        (LAYERS, &["--times", "50", "--near", "0,0,0", "--radius", "5"], "at least"),
        (LAYERS, &["--near", "5,0,0"], "is in no cell"),
        (LAYERS, &["--near", "0,0,nan"], "up to three numbers"),
        (LAYERS, &["--radius", "1"], "--near"),
        (LAYERS, &["--near", "0,0,0", "--group", "1"], "cannot be used with"),
        (LAYERS, &["--group", "wall"], "\"outer wall\""),
        (LAYERS, &["--cells", &unknown], "no cell with these tags: 99999"),
        (LAYERS, &["--cells", packed.to_str().unwrap()], "the tags are gzipped"),
        (LAYERS, &["--cells", &words], "line 2: \"1.5\" is no tag"),
        (LAYERS, &["--cells", &file(&folder, "table", "tag,group\n80,81\n")], "line 2: the table has several columns"),
        (LAYERS, &["--cells", &file(&folder, "formula", "80\n#DIV/0!\n")], "line 2: \"#DIV/0!\" is no tag"),
        (LAYERS, &["--cells", &file(&folder, "mistyped", "E80\n81\n")], "line 1: \"E80\" is no tag"),
        ("meshes/disc.msh", &["--near", "0,0,1"], "is in no cell"),
        ("meshes/mixed.msh", &["--group", "core"], "hanging nodes"),
    ] {
        let (status, _, messages) = run(&[&["refine", mesh, out.to_str().unwrap()], options].concat());
        assert!(status == 2 && messages.contains(cause) && !out.exists(), "{options:?}: {messages}");
    }
}

//! Writes every form of VTK output, with a list of what each file must hold. After this test,
//! `scripts/check_vtk.py` has VTK itself read the files.

use crate::cells::{Random, variables};
use crate::meshes::{Lists, MIDDLE, warp};
use curvgrid::dist::{self, Communicator, Ghosts, Options};
use curvgrid::grid::{Cell, PartitionType};
use curvgrid::io::vtk::{Encoding, Geometries, Vtk};
use curvgrid::{ErrorKind, Geometry, Grid, Shape};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const NAME: &str = "a <b> & \"c\" 'é' 100%";
pub const FORMS: [(&str, Encoding); 7] = [
    ("raw.vtu", Encoding::Raw),
    ("zlib.vtu", Encoding::Compressed),
    ("text.vtu", Encoding::Ascii),
    ("raw.vtk", Encoding::Raw),
    ("text.vtk", Encoding::Ascii),
    ("raw <&é>.pvtu", Encoding::Raw),
    ("zlib.pvtu", Encoding::Compressed),
];

/// The files of one test, each with what it must hold.
pub struct Cases(PathBuf, Vec<Value>);

impl Cases {
    pub fn new(name: &str) -> Self {
        Self(crate::common::scratch(&format!("vtk/{name}")), vec![])
    }

    /// Leaves the list for the script.
    pub fn finish(self) {
        std::fs::write(self.0.join("cases.json"), Value::from(self.1).to_string()).unwrap();
        assert!(self.0.read_dir().unwrap().all(|entry| entry.unwrap().path().extension().unwrap() != "part"));
    }

    pub fn in_all_forms(&mut self, name: &str, expected: &Value, write: impl Fn(Encoding, &Path)) {
        for (ending, encoding) in FORMS {
            let path = self.0.join(format!("{name}-{ending}"));
            write(encoding, &path);
            assert!(path.metadata().unwrap().len() > 100);
            self.1.push(json!({"file": path, "expected": expected}));
        }
    }
}

/// For each cell in turn: its size, and some points in VTK's coordinates with their images.
pub fn samples<const D: usize, const W: usize>(cells: impl Iterator<Item = Geometry<D, W>>) -> Vec<Value> {
    let random = &mut Random(1);
    let of_cell = |cell: Geometry<D, W>| {
        let locals = [(); 3].map(|()| random.on_subentity_of::<D>(cell.shape(), D));
        let points = locals.map(|r| [variables(cell.shape(), r).to_vec(), cell.global(r).to_vec()]);
        json!({"size": cell.size(), "points": points})
    };
    cells.map(of_cell).collect()
}

fn curved_cells<const D: usize>(cases: &mut Cases, orders: &[usize]) {
    let grid: Grid<D, 3> = Lists::cube(D, [0, 3, 2, 1][D], orders, warp, &mut Random(2)).grid();
    let legacy_type = |cell: Cell<D, 3>| if cell.order() == 1 { [3, 5, 10] } else { [68, 69, 71] }[D - 1];
    let expected = json!({
        "legacy_types": grid.cells().map(legacy_type).collect::<BTreeSet<_>>(),
        "cells": grid.count(D), "points": grid.coordinates().nrows(), "types": [([68, 69, 71][D - 1])],
        "samples": samples(grid.cells().map(|cell| cell.geometry())),
        "arrays": {
            "cell_tag": grid.cells().map(|cell| cell.tag()).collect::<Value>(),
            "physical_tag": grid.cells().map(|cell| cell.groups()[0]).collect::<Value>(),
            "partition_type": vec![0; grid.count(D)], "rank": vec![0; grid.count(D)],
        },
    });
    cases.in_all_forms(&format!("curved-{D}-{orders:?}"), &expected, |encoding, path| {
        Vtk::new(&grid).encoding(encoding).write(path).unwrap()
    });
}

fn straight_pieces<const D: usize>(cases: &mut Cases) {
    let grid: Grid<D, D> = Lists::cube(D, 2, &[3], |x| x, &mut Random(3)).grid();
    for (pieces, explode) in [(None, 0.0), (Some(4), 0.0), (Some(1), 0.5)] {
        let cells = grid.count(D) * pieces.unwrap_or(3_usize).pow(D as u32);
        let outer_cell_facets = if explode > 0.0 { grid.count(D) * (D + 1) } else { grid.boundary().count() };
        let expected = json!({
            "cells": cells, "types": [([3, 5, 10][D - 1])], "tiled_volume": (1.0_f64 - explode).powi(D as i32),
            "outer_facets": outer_cell_facets * pieces.unwrap_or(3).pow(D as u32 - 1),
        });
        cases.in_all_forms(&format!("pieces-{D}-{pieces:?}"), &expected, |encoding, path| {
            Vtk::new(&grid).encoding(encoding).subdivide(pieces).explode(explode).write(path).unwrap();
        });
    }
}

fn fields_and_choices(cases: &mut Cases) {
    let grid: Grid<3, 3> = Lists::cube(3, 2, &[2], warp, &mut Random(4)).grid();
    let mut expected = samples(grid.cells().map(|cell| cell.geometry()));
    expected.extend(samples(grid.group(2, MIDDLE).iter().map(|face| face.geometry::<2>().unwrap())));
    let tags: Value = grid.cells().map(|cell| json!(cell.tag())).chain(vec![Value::Null; 8]).collect();
    let expected = json!({"cells": 56, "points": 48 * 35 + 8 * 15, "types": [69, 71], "samples": expected, "position": "position", "square": NAME, "arrays": {"tag": tags}});
    cases.in_all_forms("fields", &expected, |encoding, path| {
        let writer = Vtk::new(&grid)
            .encoding(encoding)
            .entities([grid.subset(3, |_| true), grid.group(2, MIDDLE)])
            .sample_order(4);
        let writer = writer
            .cell_data("tag", |cell| cell.tag() as f64)
            .facet_data("normal", |side| side.unit_outer_normal([0.3; 2]));
        let writer = writer
            .cell_field("position", |cell| move |r| cell.geometry().global(r))
            .facet_field("position", |side| move |r| side.geometry().global(r));
        // Of order 4, so it is exact only because it is sampled above the geometry's order. It jumps between cells.
        let writer = writer.cell_field(NAME, |cell| move |r| cell.geometry().global(r)[0].powi(2) + cell.tag() as f64);
        writer.write(path).unwrap();
    });

    let edges = samples(grid.entities(1).map(|edge| edge.geometry::<1>().unwrap()));
    cases.in_all_forms(
        "wireframe",
        &json!({"cells": 98 + 27, "points": 125, "types": [1, 68], "samples": edges}),
        |encoding, path| {
            Vtk::new(&grid)
                .encoding(encoding)
                .entities([1, 0].map(|dim| grid.subset(dim, |_| true)))
                .write(path)
                .unwrap();
        },
    );
    let magnified = samples(grid.boundary().map(|side| crate::cells::moved(&side.geometry(), |x| x.map(|x| 1.25 * x))));
    cases.in_all_forms("magnified", &json!({"cells": 48, "types": [69], "samples": magnified}), |encoding, path| {
        Vtk::new(&grid).encoding(encoding).entities([grid.domain_boundary(2)]).magnify(0.25).write(path).unwrap();
    });
    cases.in_all_forms("empty", &json!({"cells": 0, "points": 0, "types": []}), |encoding, path| {
        Vtk::new(&grid).encoding(encoding).entities([]).write(path).unwrap();
    });

    let (mut geometries, random) = (Geometries::new(), &mut Random(5));
    let (solid, curve) =
        (random.warped::<3, 3>(Shape::Tetrahedron, 4, 0.1), random.warped::<1, 2>(Shape::Line, 6, 0.3));
    assert_eq!([geometries.add(&solid, 7), geometries.add(&curve, 8)], [0, 1]);
    let both = [samples([solid].into_iter()), samples([curve].into_iter())].concat();
    let expected =
        json!({"cells": 2, "types": [68, 71], "samples": both, "arrays": {"physical_tag": [7, 8], "half": [0.0, 0.5]}});
    cases.in_all_forms("single", &expected, |encoding, path| {
        Vtk::geometries(&geometries)
            .encoding(encoding)
            .data("half", |at| at as f64 / 2.0)
            .field("u", |_| |[u, v, _]| [u, v])
            .write(path)
            .unwrap();
    });

    let (other, path) = (grid.clone(), cases.0.join("refused.vtu"));
    for writer in [
        Vtk::new(&grid).cell_data("rank", |_| 1.0),
        Vtk::new(&grid).cell_data("twice", |_| 1.0).cell_data("twice", |_| 2.0),
        Vtk::new(&grid).cell_data("bell\u{7}", |_| 1.0),
        Vtk::new(&grid).entities([other.domain_boundary(2)]),
        Vtk::new(&grid).magnify(f64::NAN),
    ] {
        assert!(writer.write(&path).unwrap_err().kind() == ErrorKind::InvalidArgument && !path.exists());
    }
}

/// Names that are keywords of the legacy format, on cells and on points, and tags beyond 32 bits.
fn awkward_arrays(cases: &mut Cases) {
    let names = ["metadata", "Metadata_2", "METADATA", "NULL_ARRAY", "FIELD", "POINT_DATA", "m", "nan", "1e5"];
    let mut lists = Lists::straight(&[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], &[&[1, 2, 3]]);
    lists.elements[0].tag = (1 << 40) + 3;
    let grid: Grid<2, 2> = lists.grid();
    for on_points in [false, true] {
        let mut expected = json!({"types": [69], "legacy_types": [5], "arrays": {"cell_tag": [lists.elements[0].tag]}});
        for (value, name) in names.into_iter().enumerate() {
            let (key, count) = if on_points { ("point_arrays", 3) } else { ("arrays", 1) };
            expected[key][name] = json!(vec![value; count]);
        }
        cases.in_all_forms(&format!("awkward-{on_points}"), &expected, |encoding, path| {
            let mut writer = Vtk::new(&grid).encoding(encoding);
            for (value, name) in (0..).map(f64::from).zip(names) {
                writer = match on_points {
                    true => writer.cell_field(name, move |_| move |_| value),
                    false => writer.cell_data(name, move |_| value),
                };
            }
            writer.write(path).unwrap();
        });
    }
}

#[test]
fn the_ghost_level_of_a_set_is_the_number_of_layers_written() {
    // A chain of 12 cells, of which each rank owns 4. The outer ranks have them all after 8 layers.
    let (lists, folder) = (Lists::cube(1, 12, &[1], |x| x, &mut Random(7)), crate::common::scratch("ghost-level"));
    for (layers, writes_ghosts, level) in
        [(1, true, 1), (3, true, 3), (usize::MAX, true, 8), (3, false, 0), (0, true, 0)]
    {
        let path = folder.join("chain.pvtu");
        Communicator::on_threads(3, |comm| {
            let options = Options::new().assign(|cell| cell.global_index as usize / 4).ghosts(Ghosts::Facet, layers);
            let grid = crate::distributed::spread::<1, 1>(comm, &lists, &options).unwrap();
            let cells = grid.subset(1, |cell| writes_ghosts || cell.is_owned());
            grid.write_vtk(&Vtk::new(grid.local()).entities([cells]), &path).unwrap();
        });
        let text = std::fs::read_to_string(path).unwrap();
        assert!(text.contains(&format!("GhostLevel=\"{level}\"")), "{layers} layers: {text}");
    }
}

/// Large enough for several chunks and compressed blocks; and so small that some ranks are empty.
fn many_ranks(cases: &mut Cases) {
    for (steps, ranks) in [(16, 3), (1, 8)] {
        let lists = Lists::cube(3, steps, &[1], |x| x, &mut Random(6));
        cases.in_all_forms(
            &format!("ranks-{ranks}"),
            &json!({"types": [10], "tiled_volume": 1.0, "has_ghosts": true}),
            |encoding, path| {
                Communicator::on_threads(ranks, |comm| {
                    let grid: dist::Grid<3, 3> =
                        dist::Mesh::new(comm, lists.share(comm.rank(), ranks)).unwrap().into_grid().unwrap();
                    let cells = [PartitionType::Interior, PartitionType::Ghost].map(|kind| grid.partition(3, kind));
                    let writer = Vtk::new(grid.local()).entities(cells).subdivide(None).encoding(encoding);
                    grid.write_vtk(&writer, path).unwrap();
                    assert_eq!(
                        grid.write_vtk(&writer, path.join(path.file_name().unwrap())).unwrap_err().kind(),
                        ErrorKind::Io
                    );
                });
            },
        );
    }
}

#[test]
fn every_form_of_output_is_written() {
    let mut cases = Cases::new("forms");
    for orders in [&[1][..], &[2], &[3], &[4], &[5], &[6], &[8], &[1, 2, 5]] {
        [curved_cells::<1>, curved_cells::<2>, curved_cells::<3>].iter().for_each(|write| write(&mut cases, orders));
    }
    [straight_pieces::<1>, straight_pieces::<2>, straight_pieces::<3>, fields_and_choices, awkward_arrays, many_ranks]
        .iter()
        .for_each(|write| write(&mut cases));
    cases.finish();
}

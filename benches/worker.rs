//! Our side of `peers.py`. It holds some cells, and for each line `TASK THREADS TIMES` on standard input does that task
//! and prints its mean seconds. Points come from the file `in` of the folder, and results go to `out`, both as raw
//! `f64`.
//!
//! `worker FOLDER MESH` reads a mesh. `worker FOLDER SHAPE ORDER` takes one cell after another from the file `nodes`.

use curvgrid::adapt::Refinement;
use curvgrid::geometry::{Batch, Validity};
use curvgrid::grid::{Function, NodeLayout};
use curvgrid::io::GmshOptions;
use curvgrid::io::vtk::{Encoding, Vtk};
use curvgrid::lagrange::Lattice;
use curvgrid::{Geometry, Grid, Mesh, Shape};
use ndarray::{Array3, ArrayView2, ArrayViewMut2, ArrayViewMut3, ArrayViewMut4};
use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

/// The multiply-adds of each half of the task `peak`.
const PEAK_OPERATIONS: usize = 240_000_000;

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let folder = Path::new(&arguments[1]);
    let mesh = (arguments.len() == 3).then(|| curvgrid::io::read_gmsh(&arguments[2]).unwrap());
    let grid: Option<Grid<3, 3>> = mesh.clone().map(|mesh| mesh.into_grid().unwrap());
    let cells: Vec<Geometry<3, 3>> = match &grid {
        Some(grid) => grid.cells().take(20_000).map(|cell| cell.geometry()).collect(),
        None => read_cells(&folder.join("nodes"), &arguments[2], arguments[3].parse().unwrap()),
    };
    let vtk = || Vtk::new(grid.as_ref().unwrap());
    // The rows against Basix take each cell's nodes from one array, as that side does.
    let shape = (cells.len(), cells[0].nodes().len(), 3);
    let nodes = Array3::from_shape_fn(shape, |(cell, node, i)| cells[cell].nodes()[node][i]);
    let batch = Batch::<3, 3>::new(cells[0].shape(), cells[0].order(), nodes.view()).unwrap();
    let pools = [1, 2].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    let (mut points, mut out, mut field, mut fine) = (Vec::new(), Vec::new(), None, None);
    for line in std::io::stdin().lines().map(Result::unwrap) {
        let [task, threads, times] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("three words, not {line}") };
        let times: u32 = times.parse().unwrap();
        let seconds = pools[threads.parse::<usize>().unwrap() - 1].install(|| {
            let start = Instant::now();
            (0..times).for_each(|_| match task {
                "load" => points = read_points(&folder.join("in")),
                "save" => std::fs::write(folder.join("out"), bytemuck::cast_slice(&out)).unwrap(),
                "peak" => _ = rayon::join(peak, peak),
                "msh" => _ = mesh.as_ref().unwrap().write_gmsh(folder.join("ours.msh"), &GmshOptions::new()).unwrap(),
                "raw" => vtk().write(folder.join("ours.vtu")).unwrap(),
                "compressed" => vtk().encoding(Encoding::Compressed).write(folder.join("ours.vtu")).unwrap(),
                "read" => out = summarise(&curvgrid::io::read(folder.join("theirs.vtu")).unwrap()),
                "field" => field = Some(write_field(grid.as_ref().unwrap(), &folder.join("ours.vtu"))),
                "uniform" => fine = Some(grid.as_ref().unwrap().refine(&Refinement::uniform()).unwrap().0),
                "bisect" => fine = Some((0..3).fold(grid.clone().unwrap(), |grid, _| bisect_every_tenth(&grid))),
                "measure" => out = fine.take().map(|fine| vec![fine.count(3) as f64, fine.summary().volume]).unwrap(),
                "probe" => {
                    let found = grid.as_ref().unwrap().locator().locate_batch(ArrayView2::from(&points[..])).unwrap();
                    out = field.as_ref().unwrap().values_at(&found).unwrap().into_raw_vec_and_offset().0;
                }
                _ => compute(task, grid.as_ref(), &batch, &cells, &points, &mut out),
            });
            start.elapsed().as_secs_f64() / f64::from(times)
        });
        println!("{seconds}");
    }
}

fn bisect_every_tenth(grid: &Grid<3, 3>) -> Grid<3, 3> {
    grid.refine(&Refinement::bisect(grid.subset(3, |cell| cell.index() % 10 == 0))).unwrap().0
}

/// To compare with the peer: the numbers of nodes and cells, and the first corner of the last cell.
fn summarise(mesh: &Mesh) -> Vec<f64> {
    let cell_size = mesh.connectivity(3).len() / mesh.elements(3).len();
    let first_corner = mesh.connectivity(3)[mesh.connectivity(3).len() - cell_size] as usize;
    let counts = [mesh.node_tags().len() as f64, mesh.elements(3).len() as f64];
    counts.into_iter().chain(mesh.coordinates().row(first_corner).iter().copied()).collect()
}

/// A smooth field of the cells' order. The peer gets it from the file.
fn write_field(grid: &Grid<3, 3>, path: &Path) -> Function<3, 3> {
    let nodes = grid.node_numbering(NodeLayout::continuous(grid.cells().next().unwrap().order())).unwrap();
    let field = Function::interpolate(&nodes, 1, |[x, y, z], out| out[0] = (x + 2.0 * y - z).sin()).unwrap();
    Vtk::new(grid).function("u", &field).write(path).unwrap();
    field
}

fn read_points(path: &Path) -> Vec<[f64; 3]> {
    std::fs::read(path).unwrap().chunks_exact(24).map(bytemuck::pod_read_unaligned).collect()
}

fn read_cells(path: &Path, shape: &str, order: usize) -> Vec<Geometry<3, 3>> {
    let shape =
        [Shape::Pyramid, Shape::Prism, Shape::Hexahedron].into_iter().find(|known| known.to_string() == shape).unwrap();
    let count = Lattice::<3>::new(shape, order).unwrap().node_count();
    read_points(path).chunks(count).map(|nodes| Geometry::new(shape, order, nodes.to_vec()).unwrap()).collect()
}

fn compute(
    task: &str,
    grid: Option<&Grid<3, 3>>,
    batch: &Batch<3, 3>,
    cells: &[Geometry<3, 3>],
    points: &[[f64; 3]],
    out: &mut Vec<f64>,
) {
    let (view, n, count) = (ArrayView2::from(points), points.len(), cells.len());
    match task {
        "determinants" => {
            out.resize(count * n, 0.0);
            batch.jacobian_determinants(view, ArrayViewMut2::from_shape((count, n), out).unwrap()).unwrap();
        }
        "jacobians" => {
            out.resize(count * n * 9, 0.0);
            batch.jacobians(view, ArrayViewMut4::from_shape((count, n, 3, 3), out).unwrap()).unwrap();
        }
        "many" => {
            out.resize(n * 12, 0.0);
            let (x, j) = out.split_at_mut(3 * n);
            let (x, j) =
                (ArrayViewMut2::from_shape((n, 3), x).unwrap(), ArrayViewMut3::from_shape((n, 3, 3), j).unwrap());
            cells[0].global_and_jacobian_batch(view, x, j).unwrap();
        }
        "single" => {
            out.resize(count * n * 12, 0.0);
            for (cell, out) in cells.iter().zip(out.chunks_exact_mut(12 * n)) {
                for (&point, out) in points.iter().zip(out.chunks_exact_mut(12)) {
                    let (x, j) = cell.global_and_jacobian(point);
                    out[..3].copy_from_slice(&x);
                    out[3..].copy_from_slice(j.as_flattened());
                }
            }
        }
        "inverse" => {
            out.resize(3 * n, 0.0);
            for ((cell, &point), out) in cells.iter().zip(points).zip(out.as_chunks_mut().0) {
                *out = cell.local(point).unwrap().unwrap_or([f64::NAN; 3]);
            }
        }
        "inverses" => {
            out.resize(3 * n, 0.0);
            for ((cell, points), out) in
                cells.iter().zip(points.chunks(n / count)).zip(out.as_chunks_mut::<3>().0.chunks_mut(n / count))
            {
                cell.inverse().local_batch(points.into(), out.into()).unwrap();
            }
        }
        "validity" => {
            let verdicts = grid.map_or_else(|| batch.validities(), |grid| grid.batch().validities());
            *out = verdicts.iter().map(|verdict| f64::from(*verdict == Validity::Valid { reversed: false })).collect()
        }
        "locate" => {
            let found = grid.unwrap().locator().locate_batch(view).unwrap();
            *out = found.iter().map(|found| found.map_or(-1.0, |found| found.cell.index() as f64)).collect();
        }
        _ => panic!("unknown task {task}"),
    }
}

/// In the widest vectors that the processor has.
fn peak() {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has what the function needs.
        return unsafe { peak_in_avx512() };
    }
    pulp::Arch::new().dispatch(Peak);
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
fn peak_in_avx512() {
    use std::arch::x86_64::{_mm512_fmadd_pd, _mm512_set1_pd};
    let (factor, mut sums) = (_mm512_set1_pd(black_box(0.5)), black_box([_mm512_set1_pd(1.0); 12]));
    for _ in 0..PEAK_OPERATIONS / 12 / 8 {
        for sum in &mut sums {
            *sum = _mm512_fmadd_pd(*sum, factor, factor);
        }
    }
    black_box(sums);
}

/// Twelve independent chains of fused multiply-adds, which keep the processor's units full.
struct Peak;

impl pulp::WithSimd for Peak {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) {
        let (factor, mut sums) = (simd.splat_f64s(black_box(0.5)), black_box([simd.splat_f64s(1.0); 12]));
        for _ in 0..PEAK_OPERATIONS / 12 / (size_of::<S::f64s>() / 8) {
            for sum in &mut sums {
                *sum = simd.mul_add_f64s(*sum, factor, factor);
            }
        }
        black_box(sums);
    }
}

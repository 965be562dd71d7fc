//! Our side of `single_layer.py`: the matrix of `∬ 1 / |x − y|` over quadratic triangles, with no use of its symmetry.
//!
//! `single_layer FOLDER ROWS METHOD` reads the raw files `nodes` and `corners`, writes the first rows to `out`, and
//! prints the seconds. The method is a tolerance, or two degrees as `NEAR,FAR`.

use curvgrid::geometry::{Panel, PanelPoint};
use curvgrid::quadrature::Tolerance;
use curvgrid::{Geometry, Shape};
use std::path::Path;
use std::time::Instant;

/// The separation from which on a pair gets the lower degree.
const FAR: f64 = 3.0;

fn read<T: bytemuck::Pod>(path: &Path) -> Vec<T> {
    std::fs::read(path).unwrap().chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
}

fn matrix(panels: &[Panel<2, 3>], rows: usize, entry: impl Fn(&Panel<2, 3>, &Panel<2, 3>) -> f64) -> Vec<f64> {
    let mut matrix = Vec::with_capacity(rows * panels.len());
    panels[..rows].iter().for_each(|one| matrix.extend(panels.iter().map(|other| entry(one, other))));
    matrix
}

fn main() {
    let arguments: Vec<String> = std::env::args().collect();
    let (folder, rows, method) = (Path::new(&arguments[1]), arguments[2].parse().unwrap(), &arguments[3]);
    let (nodes, corners): (Vec<[[f64; 3]; 6]>, Vec<[u64; 3]>) =
        (read(&folder.join("nodes")), read(&folder.join("corners")));
    let kernel = |x: &PanelPoint<2, 3>, y: &PanelPoint<2, 3>| 1.0 / x.distance(y);

    let start = Instant::now();
    let geometries = nodes.iter().map(|nodes| Geometry::new(Shape::Triangle, 2, nodes.to_vec()).unwrap());
    let panels: Vec<_> =
        geometries.zip(&corners).map(|(geometry, corners)| Panel::new(geometry, corners).unwrap()).collect();
    let matrix = if let Some((near, far)) = method.split_once(',') {
        let [near, far]: [usize; 2] = [near, far].map(|degree| degree.parse().unwrap());
        matrix(&panels, rows, |one, other| {
            one.integrate_pair_fixed(other, kernel, if one.separation(other) < FAR { near } else { far }).unwrap()
        })
    } else {
        let tolerance = Tolerance::relative(method.parse().unwrap());
        matrix(&panels, rows, |one, other| one.integrate_pair(other, kernel, tolerance).unwrap().value)
    };
    println!("{}", start.elapsed().as_secs_f64());
    std::fs::write(folder.join("out"), bytemuck::cast_slice(&matrix)).unwrap();
}

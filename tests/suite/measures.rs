//! A measure that misses its tolerance is counted, and the tool warns of it.

use curvgrid::Grid;

/// A quadratic triangle in the plane z = 1, with the middle of its first edge at this height.
fn triangle(height: f64) -> String {
    let nodes = format!("1 0 0 1\n2 1 0 1\n3 0 1 1\n4 0.5 {height} 1\n5 0.5 0.5 1\n6 0 0.5 1");
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n{nodes}\n$EndNodes\n$Elements\n1\n1 9 0 1 2 3 4 5 6\n$EndElements\n"
    )
}

#[test]
fn a_folded_surface_counts_with_its_best_area_and_a_warning() {
    // det J is 1 − 4 h u for the height h. With h = 0.6 it changes sign at u = 5/12.
    for (height, inaccurate, area) in [(0.1, 0, 0.5 - 0.2 / 3.0), (0.6, 1, 0.1 + 0.8 * (7.0_f64 / 12.0).powi(3))] {
        let grid: Grid<2, 3> = curvgrid::io::parse_gmsh(triangle(height).as_bytes()).unwrap().into_grid().unwrap();
        let summary = grid.summary();
        assert_eq!(summary.inaccurate_measures, inaccurate);
        crate::common::close(&[summary.volume], &[area], 1e-6);

        #[cfg(feature = "cli")]
        {
            let path = crate::common::scratch("measures").join("triangle.msh");
            std::fs::write(&path, triangle(height)).unwrap();
            let output =
                std::process::Command::new(env!("CARGO_BIN_EXE_curvgrid")).arg("info").arg(path).output().unwrap();
            assert!(output.status.success());
            assert_eq!(String::from_utf8(output.stderr).unwrap().contains("missed its tolerance"), inaccurate > 0);
        }
    }
}

//! Criterion benchmarks of the kernels and of the grid, on one thread. For ratios to other libraries see `benches/run`.

#[path = "../tests/support/cells.rs"]
mod cells;
#[path = "../tests/support/meshes.rs"]
mod meshes;

use cells::Random;
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use curvgrid::geometry::Batch;
use curvgrid::quadrature::{Rule, Tolerance};
use curvgrid::{BigRational, Geometry, Grid, Shape};
use meshes::{Lists, warp};
use ndarray::{Array2, Array3, Array4, arr2};
use std::hint::black_box;
use std::time::Duration;

fn kernels(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    for order in [1, 2, 3, 5, 8] {
        let random = &mut Random(1);
        let lists = Lists::cube(3, 5, &[order], warp, random);
        let grid: Grid<3, 3> = lists.grid();
        let (batch, cell, locator) = (grid.batch(), grid.cell(0).unwrap().geometry(), grid.locator());
        let list: Vec<[f64; 3]> = (0..1024).map(|_| random.inside()).collect();
        let images: Vec<[f64; 3]> = list.iter().map(|&r| cell.global(r)).collect();
        let scattered =
            arr2(&list.iter().map(|&r| grid.cell(random.below(750)).unwrap().geometry().global(r)).collect::<Vec<_>>());
        let (fixed, local, global, cells) = (arr2(&list[..64]), arr2(&list), arr2(&images), batch.len());
        let (mut x, mut j) = (Array2::zeros((1024, 3)), Array3::zeros((1024, 3, 3)));
        let (mut determinants, mut jacobians) = (Array2::zeros((cells, 64)), Array4::zeros((cells, 64, 3, 3)));

        let mut group = criterion.benchmark_group(format!("order {order}"));
        let mut bench = |name: &str, items: usize, work: &mut dyn FnMut()| bench(&mut group, name, items, work);
        bench("det J at fixed points", 64 * cells, &mut || {
            batch.jacobian_determinants(fixed.view(), determinants.view_mut()).unwrap()
        });
        bench("J at fixed points", 64 * cells, &mut || batch.jacobians(fixed.view(), jacobians.view_mut()).unwrap());
        bench("x and J in a batch", 1024, &mut || {
            cell.global_and_jacobian_batch(local.view(), x.view_mut(), j.view_mut()).unwrap()
        });
        bench("x and J one by one", 1024, &mut || {
            list.iter().for_each(|&r| _ = black_box(cell.global_and_jacobian(r)))
        });
        bench("inverse one by one", 1024, &mut || images.iter().for_each(|&x| _ = black_box(cell.local(x))));
        bench("inverse in a batch", 1024, &mut || {
            _ = black_box(cell.inverse().local_batch(global.view(), x.view_mut()))
        });
        bench("validity", cells, &mut || _ = black_box(batch.validities()));
        bench("location", 1024, &mut || _ = black_box(locator.locate_batch(scattered.view())));
        bench("topology and summary", cells, &mut || _ = black_box(lists.grid::<3, 3>().summary()));
        bench("adaptive integral", 1, &mut || {
            _ = black_box(cell.integrate(|[u, v, w]| (u + v * w).cos(), Tolerance::relative(1e-10)))
        });
        bench("exact volume", 1, &mut || _ = black_box(cell.convert::<BigRational>().unwrap().volume()));
    }
}

fn other_shapes(criterion: &mut Criterion) {
    for shape in [Shape::Hexahedron, Shape::Prism, Shape::Pyramid] {
        for order in [1, 2, 3, 5] {
            let cell: Geometry<3, 3> = Random(1).warped(shape, order, 0.03);
            let nodes = Array3::from_shape_fn((256, cell.nodes().len(), 3), |(_, node, i)| cell.nodes()[node][i]);
            let (batch, rule) = (
                Batch::<3, 3>::new(shape, order, nodes.view()).unwrap(),
                Rule::<3>::duffy(shape, 2 * order + 2).unwrap(),
            );
            let images: Vec<[f64; 3]> = rule.points().iter().map(|&r| cell.global(r)).collect();
            let mut determinants = Array2::zeros((batch.len(), images.len()));

            let mut group = criterion.benchmark_group(format!("{shape} of order {order}"));
            bench(&mut group, "det J on a tensor rule", determinants.len(), || {
                batch.jacobian_determinants(rule.points_view(), determinants.view_mut()).unwrap()
            });
            bench(&mut group, "x and J one by one", images.len(), || {
                rule.points().iter().for_each(|&r| _ = black_box(cell.global_and_jacobian(r)))
            });
            bench(&mut group, "inverse one by one", images.len(), || {
                images.iter().for_each(|&x| _ = black_box(cell.local(x)))
            });
            bench(&mut group, "validity", batch.len(), || _ = black_box(batch.validities()));
        }
    }
}

fn bench(group: &mut BenchmarkGroup<'_, WallTime>, name: &str, items: usize, mut work: impl FnMut()) {
    group.throughput(Throughput::Elements(items as u64)).bench_function(name, |bencher| bencher.iter(&mut work));
}

criterion_group! {
    name = benches;
    config = Criterion::default().warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1)).sample_size(20);
    targets = kernels, other_shapes
}
criterion_main!(benches);

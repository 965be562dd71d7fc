//! The validity of straight tetrahedra, by one determinant each. It takes a tenth off the check of a linear mesh.

use crate::Shape;
use crate::grid::Storage;
use crate::grid::mesh::Kind;
use crate::support::threads;
use crate::support::vec3;

/// The cells of one task.
const TASK: usize = 1 << 13;
/// A determinant above this share of the cube of the cell's size is a million times its rounding.
const CLEAR: f64 = 1e-8;

/// For each own cell that is such and far from flat, whether it is reversed. The others need the proof.
pub(super) fn clearly_valid(storage: &Storage) -> Vec<Option<bool>> {
    let (cells, mut verdicts) = (&storage.cells, vec![None; storage.ownership.own_cells]);
    threads::map(threads::ranges(verdicts.len(), TASK).zip(verdicts.chunks_mut(TASK)), |(range, verdicts)| {
        let runs = cells.runs(range.clone()).filter(|&(kind, _)| kind == Kind::complete(Shape::Tetrahedron, 1));
        for (_, run) in runs {
            let verdicts = &mut verdicts[run.start - range.start..];
            for (nodes, verdict) in cells.nodes_of_all(run).as_chunks::<4>().0.iter().zip(verdicts) {
                let point = |corner: usize| storage.nodes.coordinates[nodes[corner] as usize];
                let [u, v, w] = vec3::map([1, 2, 3], |corner| vec3::sub(point(corner), point(0)));
                let squared_size = vec3::dot(u, u) + vec3::dot(v, v) + vec3::dot(w, w);
                let (determinant, least) =
                    (vec3::dot(vec3::cross(u, v), w), CLEAR * squared_size * squared_size.sqrt());
                *verdict = (determinant.abs() > least && least.is_normal()).then_some(determinant < 0.0);
            }
        }
    });
    verdicts
}

//! The preconditioner of the search: the matrix of the Laplacian on the targets, which is near the energy's Hessian.
//!
//! It spreads a step smoothly over the patch. So neither a high order nor a thin layer slows the search much.

use super::freedom::Freedom;
use super::patch::PatchCell;
use super::samples::Tables;
use super::target::Target;
use crate::support::vec3::{self, Vec3};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, LltRef, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Mat, Par, Side};

/// Beyond so many entries of the cells' matrices, or about so many operations of the factorisation, the diagonal serves.
const MOST_ENTRIES: usize = 10_000_000;
const MOST_OPERATIONS: f64 = 1e9;

pub(super) enum Stiffness {
    Factors { symbolic: Box<SymbolicCholesky<usize>>, values: Vec<f64> },
    Diagonal(Vec<f64>),
}

impl Stiffness {
    /// `springs` is about the weight that the unknowns' springs will have.
    pub(super) fn new(
        cells: &[PatchCell],
        targets: &[Target],
        freedom: &Freedom,
        tables: &Tables,
        springs: f64,
    ) -> Self {
        let moving =
            |cell: usize| freedom.of_nodes[cell].iter().enumerate().filter_map(|(node, &at)| Some((node, at?)));
        let is_small = (0..cells.len()).map(|cell| moving(cell).count().pow(2)).sum::<usize>() <= MOST_ENTRIES;
        let trace = |rows: &[Vec3; 3]| rows[0][0] + rows[1][1] + rows[2][2];
        let mut diagonal: Vec<f64> = freedom.unknowns.iter().map(|unknown| springs * trace(&unknown.spring)).collect();
        let mut entries = Vec::new();
        for (index, (cell, target)) in cells.iter().zip(targets).enumerate() {
            let (samples, inverse) = (tables.coarse(cell.kind), target.inverse);
            let metric = inverse.map(|a| inverse.map(|b| vec3::dot(a, b)));
            for (a, row) in moving(index) {
                for (b, column) in moving(index).filter(|&(_, column)| column == row || is_small && column < row) {
                    let products = &samples.products()[a * samples.nodes + b];
                    let value = (0..3).map(|axis| vec3::dot(products[axis], metric[axis])).sum();
                    if row == column { diagonal[row] += value } else { entries.push(Triplet::new(row, column, value)) }
                }
            }
        }
        entries.extend(diagonal.iter().enumerate().map(|(at, &value)| Triplet::new(at, at, (1.0 + 1e-9) * value)));
        is_small.then(|| Self::factorised(diagonal.len(), &entries)).flatten().unwrap_or(Self::Diagonal(diagonal))
    }

    fn factorised(size: usize, lower: &[Triplet<usize, usize, f64>]) -> Option<Self> {
        let matrix = SparseColMat::try_new_from_triplets(size, size, lower).ok()?;
        // The blocked form would run code of `faer` that is slow unless that crate is optimised.
        let plain = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        let symbolic =
            cholesky::factorize_symbolic_cholesky(matrix.symbolic(), Side::Lower, SymmetricOrdering::Amd, plain)
                .ok()?;
        if (symbolic.len_val() as f64).powi(2) > MOST_OPERATIONS * size as f64 {
            return None;
        }
        let mut values = vec![0.0; symbolic.len_val()];
        let mut scratch = MemBuffer::new(symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default()));
        let (stack, (regularisation, parameters)) = (MemStack::new(&mut scratch), Default::default());
        symbolic
            .factorize_numeric_llt(
                &mut values,
                matrix.as_ref(),
                Side::Lower,
                regularisation,
                Par::Seq,
                stack,
                parameters,
            )
            .ok()?;
        Some(Self::Factors { symbolic: Box::new(symbolic), values })
    }

    /// Applies the inverse to each coordinate.
    pub(super) fn solve(&self, vector: &mut [Vec3]) {
        match self {
            Self::Diagonal(diagonal) => {
                vector.iter_mut().zip(diagonal).for_each(|(x, entry)| *x = vec3::scale(1.0 / entry, *x))
            }
            Self::Factors { symbolic, values } => {
                let mut columns = Mat::from_fn(vector.len(), 3, |row, axis| vector[row][axis]);
                let mut scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(3, Par::Seq));
                let stack = MemStack::new(&mut scratch);
                LltRef::new(symbolic, values).solve_in_place_with_conj(Conj::No, columns.as_mut(), Par::Seq, stack);
                vector
                    .iter_mut()
                    .enumerate()
                    .for_each(|(row, x)| *x = std::array::from_fn(|axis| columns[(row, axis)]));
            }
        }
    }
}

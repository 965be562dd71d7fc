//! Proving that a Bernstein polynomial stays above a threshold, by halving its domain depth first.
//!
//! A *witness* is a point where it does not. Of two halves, the one with the smaller lower bound comes first, so the
//! search dives to a witness where there is one.

use super::bounds::{self, Range, drift};
use crate::Shape;
use crate::geometry::piece::{Coefficient, Piece};
use crate::lagrange::CellType;
use crate::reference::domain::HEIGHT;
use crate::support::vec3::{self, Vec3};
use num_bigint::BigInt;
use num_traits::Signed;

/// How many splits one proof may take, in floats and in integers.
const FLOAT_SPLITS: usize = 1 << 16;
const INTEGER_SPLITS: usize = 1 << 10;
/// A net with more coefficients than this, about those of a tetrahedron of order 10, gets fewer splits in proportion.
const USUAL_NET: usize = 4096;
/// Once a proof is out of reach, so many splits remain to look for a clear witness.
const WITNESS_SPLITS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Proof {
    Holds,
    /// At this local point.
    Fails(Vec3),
    /// A value is too near the threshold to compare, or a piece too small to halve.
    Unclear,
    /// The splits ran out.
    Exhausted,
}

/// How a number compares with the threshold, rounding allowed for.
#[derive(PartialEq)]
enum Side {
    Above,
    Near,
    Below,
}

/// Tries to prove that a cell's det J is positive, from its Bernstein coefficients and a bound on their error.
pub(super) fn positive(cell_type: CellType, net: Vec<f64>, error: f64) -> Proof {
    let margin = error + drift(cell_type.minor_space()) * net.iter().fold(0.0, |most, x| x.abs().max(most));
    let side = |&x: &f64| side(x, Range { low: -margin, high: margin });
    Search { cell_type, splits: FLOAT_SPLITS }.run(net, bounds::least, |x| *x, side)
}

/// The same from exact coefficients.
pub(super) fn positive_exactly(cell_type: CellType, net: Vec<BigInt>) -> Proof {
    let least = |net: &[BigInt]| net.iter().min().expect("a net is not empty").clone();
    let side = |x: &BigInt| if x.is_positive() { Side::Above } else { Side::Below };
    Search { cell_type, splits: INTEGER_SPLITS }.run(net, least, BigInt::clone, side)
}

/// Tries to prove that the length of a cell's tangent or normal is above a threshold which is known to lie in a range.
pub(super) fn longer(cell_type: CellType, net: Vec<Vec3>, error: f64, threshold: Range) -> Proof {
    let margin = error + drift(cell_type.minor_space()) * bounds::longest(&net);
    if threshold.high == 0.0 {
        return Proof::Fails([0.0; 3]);
    }
    let side = |&x: &f64| side(x, Range { low: threshold.low - margin, high: threshold.high + margin });
    Search { cell_type, splits: FLOAT_SPLITS }.run(net, bounds::shortest, |&x| vec3::norm(x), side)
}

fn side(x: f64, threshold: Range) -> Side {
    if x > threshold.high {
        Side::Above
    } else if x < threshold.low {
        Side::Below
    } else {
        Side::Near
    }
}

struct Search {
    cell_type: CellType,
    /// How many are left.
    splits: usize,
}

impl Search {
    /// Coefficients have the type `C`, and give numbers of the type `N`: `value` at a corner, and `lower_bound` on a
    /// whole piece. `side` compares such a number with the threshold.
    fn run<C: Coefficient, N: PartialOrd>(
        mut self,
        net: Vec<C>,
        lower_bound: impl Fn(&[C]) -> N,
        value: impl Fn(&C) -> N,
        side: impl Fn(&N) -> Side,
    ) -> Proof {
        let (shape, space) = (self.cell_type.shape, self.cell_type.minor_space());
        self.splits = self.splits.min(self.splits * USUAL_NET / net.len());
        let bounded = |piece: Piece<C>| (lower_bound(&piece.net), piece);
        let is_tip = |corner: &Vec3| shape == Shape::Pyramid && corner[HEIGHT] == 1.0;
        // What the answer is if no piece gives a better one.
        let mut so_far = Proof::Holds;
        let mut stack = vec![bounded(Piece::whole(space, net))];
        while let Some((bound, piece)) = stack.pop() {
            if side(&bound) == Side::Above {
                continue;
            }
            let mut witness: Option<(N, Vec3)> = None;
            for (value, corner) in piece.corner_values().map(&value).zip(piece.corners) {
                match side(&value) {
                    // A pyramid's tip is the whole top face of the cube. It is a poor witness, since it does not tell
                    // from which direction det J fails, so we look on for a point near it.
                    Side::Below if is_tip(&corner) => so_far = Proof::Fails(shape.to_local(corner)),
                    Side::Below if witness.as_ref().is_none_or(|(lowest, _)| value < *lowest) => {
                        witness = Some((value, corner))
                    }
                    Side::Near if so_far == Proof::Holds => so_far = Proof::Unclear,
                    _ => {}
                }
            }
            if let Some((_, corner)) = witness {
                return Proof::Fails(shape.to_local(corner));
            }
            if so_far != Proof::Holds {
                self.splits = self.splits.min(WITNESS_SPLITS);
            }
            let Some(left) = self.splits.checked_sub(1) else {
                return if so_far == Proof::Holds { Proof::Exhausted } else { so_far };
            };
            self.splits = left;
            match piece.split().map(|halves| halves.map(bounded)) {
                Some([a, b]) => stack.extend(if a.0 < b.0 { [b, a] } else { [a, b] }),
                None if so_far == Proof::Holds => so_far = Proof::Unclear,
                None => {}
            }
        }
        so_far
    }
}

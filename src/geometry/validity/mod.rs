//! Whether a cell folds, decided from the Bernstein coefficients of det J.
//!
//! If all have one sign, so has det J. Those at the corners are values, so one of the wrong sign is a witness. If
//! neither holds, the cell is halved. Every float comparison allows for a bound on the rounding; where that bound
//! hides the answer, the same is done in integers.

mod bounds;
mod proof;

use super::Geometry;
use super::exact::ExactMap;
use super::kernel::LaneNode;
use super::kernel::minors::Minors;
use crate::support::scalar::sealed::Scalar;
use crate::support::simd::Quad;
use crate::support::vec3::{self, Vec3};
use bounds::Range;
use num_bigint::BigInt;
use proof::Proof;

/// A curve or surface in a larger space is invalid where its integration element is below this share of its greatest.
const VANISHING_SHARE: f64 = 1e-6;

/// The verdict on a cell. Rounding never makes it wrong.
///
/// A cell of full dimension is invalid if det J is zero somewhere in the closed cell. A curve or surface in a larger
/// space is invalid if its integration element falls below 1e-6 of its greatest value.
///
/// ```
/// use curvgrid::{Geometry, Shape, geometry::Validity};
///
/// let folded = Geometry::<1, 1>::new(Shape::Line, 2, vec![[0.0], [0.9], [1.0]])?;
/// assert_eq!(folded.validity(), Validity::Invalid { witness: [1.0] });
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Validity<const D: usize> {
    /// Proven valid.
    Valid {
        /// Whether det J is negative throughout. That is only a node order, and no fault.
        reversed: bool,
    },
    /// Proven invalid.
    Invalid {
        /// A local point where det J is zero or has the other sign than its integral, or where the integration
        /// element all but vanishes.
        witness: [f64; D],
    },
    /// Too close to singular to decide within 65,536 subdivisions in floats, or 1,024 in integers.
    Undecided,
}

impl<const D: usize> Validity<D> {
    /// Whether the cell is proven valid.
    pub fn is_valid(&self) -> bool {
        matches!(self, Self::Valid { .. })
    }
}

impl Validity<3> {
    pub(super) fn cut<const D: usize>(self) -> Validity<D> {
        match self {
            Self::Valid { reversed } => Validity::Valid { reversed },
            Self::Invalid { witness } => Validity::Invalid { witness: vec3::cut(witness) },
            Self::Undecided => Validity::Undecided,
        }
    }
}

impl<const D: usize, const W: usize> Geometry<D, W> {
    /// Proves the cell valid or invalid.
    pub fn validity(&self) -> Validity<D> {
        self.judge(|lane| lane.validity().cut()).unwrap_or(Validity::Valid { reversed: false })
    }

    /// A lower and an upper bound on the least det J over the greatest, with the sign that makes the volume positive;
    /// in a larger space, on that ratio of the integration element. It is 1 for a straight cell and negative for a
    /// folded one. The bounds are at most about 0.001 apart, relative to the ratio where that is below −1.
    pub fn jacobian_ratio(&self) -> (f64, f64) {
        self.judge(|lane| lane.ratio()).unwrap_or((1.0, 1.0))
    }

    /// `None` for a point.
    fn judge<R>(&self, judge: impl FnOnce(&Lane<'_>) -> R) -> Option<R> {
        let nodes: Vec<_> = self.nodes().iter().map(|node| vec3::pad(node).map(|x| Quad([x; 4]))).collect();
        let mut minors = (D > 0).then(|| Minors::new(D, W, self.order()))?;
        minors.compute(&nodes);
        Some(judge(&Lane { dim: D, world: W, order: self.order(), nodes: &nodes, minors: &minors, lane: 0 }))
    }
}

/// One of four cells whose minors are computed.
pub(super) struct Lane<'a> {
    pub dim: usize,
    pub world: usize,
    pub order: usize,
    pub nodes: &'a [LaneNode],
    pub minors: &'a Minors,
    pub lane: usize,
}

impl Lane<'_> {
    #[inline]
    pub(super) fn validity(&self) -> Validity<3> {
        let plain = self.minors.plainly_reversed(self.lane).filter(|_| self.dim == self.world);
        plain.map_or_else(|| self.prove(), |reversed| Validity::Valid { reversed })
    }

    fn prove(&self) -> Validity<3> {
        let (proof, reversed) = if self.dim == self.world { self.prove_sign() } else { (self.prove_length(), false) };
        match proof {
            Proof::Holds => Validity::Valid { reversed },
            Proof::Fails(witness) => Validity::Invalid { witness },
            Proof::Unclear | Proof::Exhausted => Validity::Undecided,
        }
    }

    fn degree(&self) -> usize {
        self.dim * (self.order - 1)
    }

    fn prove_sign(&self) -> (Proof, bool) {
        let (net, error) = (self.minors.determinant(self.lane), self.minors.error(self.lane));
        let (sum, mass) = net.clone().fold((0.0, 0.0), |(sum, mass), x| (sum + x, mass + x.abs()));
        if sum.abs() > net.clone().count() as f64 * (error + f64::EPSILON * mass) {
            let proof = proof::positive(self.dim, self.degree(), net.map(|x| x * sum.signum()).collect(), error);
            if proof != Proof::Unclear {
                return (proof, sum < 0.0);
            }
        }
        let mut net = self.exact_nets().swap_remove(0);
        let reversed = net.iter().sum::<BigInt>() < BigInt::ZERO;
        if reversed {
            net.iter_mut().for_each(|coefficient| *coefficient = -&*coefficient);
        }
        (proof::positive_exactly(self.dim, self.degree(), net), reversed)
    }

    fn prove_length(&self) -> Proof {
        let (net, error) = self.vectors(1e-3 * VANISHING_SHARE);
        let longest = bounds::longest(&net) + error;
        if bounds::shortest(&net) - error > VANISHING_SHARE * longest {
            return Proof::Holds;
        }
        let greatest = bounds::greatest_length(self.dim, self.degree(), net.clone(), error, 1e-4);
        let threshold = Range { low: VANISHING_SHARE * greatest.low, high: VANISHING_SHARE * greatest.high };
        proof::longer(self.dim, self.degree(), net, error, threshold)
    }

    pub(super) fn ratio(&self) -> (f64, f64) {
        let (net, error) = self.vectors(1e-5);
        let (least, greatest) = if self.dim == self.world {
            bounds::values(self.dim, self.degree(), net.iter().map(|vector| vector[0]).collect(), error)
        } else {
            bounds::lengths(self.dim, self.degree(), net, error)
        };
        if greatest.high <= 0.0 {
            return (0.0, 0.0);
        }
        let quotients = |numerator: f64| [numerator / greatest.low.max(0.0), numerator / greatest.high];
        let [low, high] = [quotients(least.low), quotients(least.high)];
        (low[0].min(low[1]).next_down(), high[0].max(high[1]).next_up().min(1.0))
    }

    /// The minors as vectors, det J in the first place, with an error of at most `accuracy` times the longest.
    fn vectors(&self, accuracy: f64) -> (Vec<Vec3>, f64) {
        let net: Vec<Vec3> = if self.dim == self.world {
            self.minors.determinant(self.lane).map(|determinant| [determinant, 0.0, 0.0]).collect()
        } else {
            self.minors.vectors(self.lane).collect()
        };
        let (error, greatest) =
            (self.minors.error(self.lane), vec3::max_norm(vec3::bounds(net.iter().map(|v| v.map(f64::abs)))[1]));
        if error.is_finite() && error <= accuracy * greatest {
            return (net, error);
        }
        let nets = self.exact_nets();
        let unit = BigInt::from(1) << nets.iter().flatten().map(BigInt::bits).max().unwrap_or(0);
        let rounded = |at: usize| {
            [0, 1, 2].map(|i| nets.get(i).map_or(0.0, |net| f64::from_fraction(net[at].clone(), unit.clone())))
        };
        let net: Vec<Vec3> = (0..net.len()).map(rounded).collect();
        let error = f64::EPSILON * bounds::longest(&net);
        (net, error)
    }

    /// The Bernstein coefficients of each minor, times one positive factor.
    fn exact_nets(&self) -> Vec<Vec<BigInt>> {
        let map = ExactMap::of_lane(self.dim, self.world, self.order, self.nodes, self.lane);
        map.minors().0.iter().map(|minor| minor.bernstein()).collect()
    }
}

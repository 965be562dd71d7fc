//! Whether a cell folds, decided from the Bernstein coefficients of det J.
//!
//! If all have one sign, so has det J. Those at the corners are values, so one of the wrong sign is a witness. If
//! neither holds, the cell is halved. Every float comparison allows for a bound on the rounding; where that bound
//! hides the answer, the same is done in integers.
//!
//! A curve or surface in a larger space has no det J. There the length of its tangent or normal is bounded instead. The
//! *minors* are det J or the components of that vector, and a *net* is the list of their Bernstein coefficients.

mod bounds;
mod proof;

use super::Geometry;
use super::exact::ExactMap;
use super::kernel::minors::{Goal, Minors};
use super::kernel::{LaneNode, in_all_lanes};
use crate::Shape;
use crate::lagrange::CellType;
use crate::poly::Space;
use crate::reference::domain::HEIGHT;
use crate::support::scalar::sealed::Scalar;
use crate::support::vec3::{self, Vec3};
use bounds::Range;
use num_bigint::BigInt;
use proof::Proof;

/// A curve or surface in a larger space is invalid where its integration element is below this share of its greatest.
const VANISHING_SHARE: f64 = 1e-6;

/// The error that the minors may have for the verdict on a curve or surface, as a share of their greatest coefficient.
/// Beyond that, they are computed in integers.
const VERDICT_ACCURACY: f64 = 1e-3 * VANISHING_SHARE;
/// The same for the Jacobian ratio.
const RATIO_ACCURACY: f64 = 1e-5;
/// The relative width to which the greatest integration element is enclosed, for that verdict.
const THRESHOLD_WIDTH: f64 = 1e-4;

/// The verdict on a cell. Rounding never makes it wrong.
///
/// A cell of full dimension is invalid if det J is zero somewhere in the closed cell. A curve or surface in a larger
/// space is invalid if its integration element falls below 1e-6 of its greatest value. At the tip of a pyramid, det J
/// has a limit from each direction, and all of these count. The test is local: distant parts of a valid cell may still
/// overlap.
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
        /// element all but vanishes. A pyramid's tip stands for the limit from some direction, and is given only if no
        /// other point is found.
        witness: [f64; D],
    },
    /// Too close to singular to decide within 65,536 subdivisions in floats, or 1,024 in integers. Where det J has
    /// more than 4,096 Bernstein coefficients, as from order 6 on a hexahedron, those numbers shrink in proportion.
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
        self.judge(Goal::Validity, |lane| lane.validity().cut()).unwrap_or(Validity::Valid { reversed: false })
    }

    /// A lower and an upper bound on the least det J over the greatest, with the sign that makes the volume positive;
    /// in a larger space, on that ratio of the integration element. It is 1 for an affine cell, and negative where det
    /// J changes sign. A quadrilateral with straight edges is affine only if it is a parallelogram.
    ///
    /// The bounds are at most about 0.001 apart, relative to the ratio where that is below −1. If 4096 subdivisions do
    /// not reach that, they are wider, and still hold.
    pub fn jacobian_ratio(&self) -> (f64, f64) {
        self.judge(Goal::Coefficients, |lane| lane.ratio()).unwrap_or((1.0, 1.0))
    }

    /// `None` for a point.
    fn judge<R>(&self, goal: Goal, judge: impl FnOnce(&Lane<'_>) -> R) -> Option<R> {
        let nodes: Vec<_> = self.nodes().iter().map(|node| in_all_lanes(vec3::pad(node))).collect();
        let cell_type = self.map().cell_type;
        let mut minors = (D > 0).then(|| Minors::new(cell_type, W))?;
        minors.compute(&nodes, goal);
        Some(judge(&Lane { cell_type, world: W, nodes: &nodes, minors: &minors, lane: 0 }))
    }
}

/// One of four cells whose minors are computed.
pub(super) struct Lane<'a> {
    pub cell_type: CellType,
    pub world: usize,
    pub nodes: &'a [LaneNode],
    pub minors: &'a Minors,
    pub lane: usize,
}

impl Lane<'_> {
    #[inline]
    pub(super) fn validity(&self) -> Validity<3> {
        let plain = self.minors.plainly_reversed(self.lane).filter(|_| self.is_solid());
        plain.map_or_else(|| self.prove(), |reversed| Validity::Valid { reversed })
    }

    fn prove(&self) -> Validity<3> {
        let (proof, reversed) = if self.is_solid() { self.prove_sign() } else { (self.prove_length(), false) };
        match proof {
            Proof::Holds => Validity::Valid { reversed },
            Proof::Fails(witness) => Validity::Invalid { witness },
            Proof::Unclear | Proof::Exhausted => Validity::Undecided,
        }
    }

    /// Whether the cell has the dimension of its space.
    #[inline]
    fn is_solid(&self) -> bool {
        self.cell_type.dim() == self.world
    }

    fn space(&self) -> Space {
        self.cell_type.minor_space()
    }

    /// For each Bernstein coefficient, the integral of its function over the cell, up to a common factor. They are all
    /// alike, except under the weight `(1 − w)²` of a pyramid. There, function `k` of degree `n` in `w` has an integral
    /// in proportion to `(n − k + 1) (n − k + 2)`.
    fn masses(&self) -> impl Iterator<Item = u32> {
        let (space, is_pyramid) = (self.space(), self.cell_type.shape == Shape::Pyramid);
        let mass = move |layers_above: usize| if is_pyramid { (layers_above + 1) * (layers_above + 2) } else { 1 };
        space.indices().map(move |index| mass(space.degree(HEIGHT) - index[HEIGHT]) as u32)
    }

    /// The sign of `∫ det J` from its coefficients, and whether their error leaves no doubt of it.
    fn orientation(&self, net: &[f64], error: f64) -> (f64, bool) {
        let (mut integral, mut doubt) = (0.0, 0.0);
        for (coefficient, mass) in net.iter().zip(self.masses().map(f64::from)) {
            integral += mass * coefficient;
            doubt += mass * (error + net.len() as f64 * f64::EPSILON * coefficient.abs());
        }
        (integral.signum(), integral.abs() > doubt)
    }

    /// Whether det J has the sign of its integral throughout, and whether that is negative.
    fn prove_sign(&self) -> (Proof, bool) {
        let (net, error): (Vec<f64>, _) = (self.minors.determinant(self.lane).collect(), self.minors.error(self.lane));
        if let (sign, true) = self.orientation(&net, error) {
            let proof = proof::positive(self.cell_type, net.iter().map(|x| sign * x).collect(), error);
            if proof != Proof::Unclear {
                return (proof, sign < 0.0);
            }
        }
        let mut net = self.exact_nets().swap_remove(0);
        let reversed =
            net.iter().zip(self.masses()).map(|(coefficient, mass)| coefficient * mass).sum::<BigInt>() < BigInt::ZERO;
        if reversed {
            net.iter_mut().for_each(|coefficient| *coefficient = -&*coefficient);
        }
        (proof::positive_exactly(self.cell_type, net), reversed)
    }

    /// Whether the integration element of a curve or surface stays above its share of the greatest.
    fn prove_length(&self) -> Proof {
        let (net, error) = self.vectors(VERDICT_ACCURACY);
        let longest = bounds::longest(&net) + error;
        if bounds::shortest(&net) - error > VANISHING_SHARE * longest {
            return Proof::Holds;
        }
        let greatest = bounds::greatest_length(self.space(), net.clone(), error, THRESHOLD_WIDTH);
        let threshold = Range { low: VANISHING_SHARE * greatest.low, high: VANISHING_SHARE * greatest.high };
        proof::longer(self.cell_type, net, error, threshold)
    }

    /// [`Geometry::jacobian_ratio`]
    pub(super) fn ratio(&self) -> (f64, f64) {
        let (net, error) = self.vectors(RATIO_ACCURACY);
        let (least, greatest) = if self.is_solid() {
            let net: Vec<f64> = net.iter().map(|vector| vector[0]).collect();
            let (sign, _) = self.orientation(&net, error);
            bounds::values(self.space(), net.iter().map(|x| sign * x).collect(), error)
        } else {
            bounds::lengths(self.space(), net, error)
        };
        if greatest.high <= 0.0 {
            return (0.0, 0.0);
        }
        let quotients = |numerator: f64| [numerator / greatest.low.max(0.0), numerator / greatest.high];
        let [low, high] = [quotients(least.low), quotients(least.high)];
        (low[0].min(low[1]).next_down(), high[0].max(high[1]).next_up().min(1.0))
    }

    /// The net of the minors up to a positive factor, and a bound on its error, which is at most `accuracy` times the
    /// longest coefficient. For a cell of full dimension, the vectors are `[det J, 0, 0]`.
    fn vectors(&self, accuracy: f64) -> (Vec<Vec3>, f64) {
        let net: Vec<Vec3> = if self.is_solid() {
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
        // Divided by this power of two, all coefficients are below 1, so none overflows.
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
        let map = ExactMap::of_lane(self.cell_type, self.world, self.nodes, self.lane);
        map.minors().0.iter().map(|minor| minor.bernstein()).collect()
    }
}

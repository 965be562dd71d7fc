//! The Jacobian of four simplices of order `p` in the Newton basis: the products of binomials `Π C(p rᵢ, aᵢ)`.
//!
//! The map's coefficients in that basis are the forward differences `Δ` of the nodes. A derivative is a series in the
//! differences along its axis, `∂/∂rᵢ = p log(1 + Δᵢ) = p (Δᵢ − Δᵢ²/2 + …)`. Both steps act along the lines of the
//! lattice, so with `N` nodes they take `O(p N)` operations where a matrix would take `O(N²)`.

use crate::geometry::kernel::{LaneNode, add_scaled, difference, load, store};
use crate::lagrange::{ByCellType, CellType};
use crate::reference::multi_index as mi;
use crate::support::simd::{Isa, Kernel, dispatch};

/// Lines up to this length, those of the orders 1 to 5, are worked on in registers.
const SHORT: usize = 6;

/// The lines of one length along one axis.
struct Bundle {
    length: usize,
    /// Line after line: each node's place, and the place of the derivative's coefficient with its index.
    places: Vec<[u16; 2]>,
}

pub(super) struct NewtonForm {
    /// Axis after axis.
    bundles: Vec<Bundle>,
    /// The series of `p log(1 + Δ)`.
    series: Vec<f64>,
}

impl NewtonForm {
    pub(super) fn get(simplex: CellType) -> &'static Self {
        static CACHE: ByCellType<NewtonForm> = ByCellType::new();
        CACHE.get(simplex, || {
            let (dim, order) = (simplex.dim(), simplex.order);
            let bundle = |(axis, length): (usize, usize)| {
                let starts =
                    mi::all(dim, order).filter(|&start| start[axis] == 0 && mi::total(start) + length == order + 1);
                let indices = starts.flat_map(|start| (0..length).map(move |steps| mi::raised(start, axis, steps)));
                let slope =
                    |index| if mi::total(index) < order { mi::position(order - 1, index) * dim + axis } else { 0 };
                Bundle {
                    length,
                    places: indices.map(|index| [mi::position(order, index) as u16, slope(index) as u16]).collect(),
                }
            };
            Self {
                bundles: (0..dim)
                    .flat_map(|axis| (2..=order + 1).map(move |length| (axis, length)))
                    .map(bundle)
                    .collect(),
                series: (0..=order)
                    .map(|m| order as f64 / m.max(1) as f64 * if m % 2 == 1 { 1.0 } else { -1.0 })
                    .collect(),
            }
        })
    }

    /// Overwrites the nodes, and fills `slopes` as `[function][axis]`.
    pub(super) fn differentiate(&self, nodes: &mut [LaneNode], slopes: &mut [LaneNode]) {
        dispatch(Differentiate { form: self, nodes, slopes });
    }
}

struct Differentiate<'a> {
    form: &'a NewtonForm,
    nodes: &'a mut [LaneNode],
    slopes: &'a mut [LaneNode],
}

/// Calls a function for each line of each bundle, with the length as a constant where it is short.
macro_rules! for_lines {
    ($form:expr, $function:ident($($argument:expr),*)) => {
        for Bundle { length, places } in &$form.bundles {
            with_order!(length - 1, P => for line in places.chunks_exact(if P > 0 { P + 1 } else { *length }) {
                $function::<I, P>($($argument,)* line);
            })
        }
    };
}

impl Kernel for Differentiate<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        for_lines!(self.form, differences(isa, self.nodes));
        for_lines!(self.form, derivative(isa, &self.form.series, self.nodes, self.slopes));
    }
}

/// Replaces the `n`-th node of a line by the `n`-th difference at its start. `P + 1` is the line's length, or `P` is 0.
#[inline(always)]
fn differences<I: Isa, const P: usize>(isa: I, nodes: &mut [LaneNode], line: &[[u16; 2]]) {
    let place = |at: usize| usize::from(line[at][0]);
    if const { P == 0 } {
        for level in 1..line.len() {
            for at in (level..line.len()).rev() {
                nodes[place(at)] = store(difference(load(isa, &nodes[place(at)]), load(isa, &nodes[place(at - 1)])));
            }
        }
        return;
    }
    // The differences of each order that end at the latest node.
    let mut ending = [load(isa, &nodes[place(0)]); SHORT];
    for at in 1..P + 1 {
        let mut next = load(isa, &nodes[place(at)]);
        for earlier in &mut ending[..at] {
            (next, *earlier) = (difference(next, *earlier), next);
        }
        (ending[at], nodes[place(at)]) = (next, store(next));
    }
}

/// Applies the series along one line of differences.
#[inline(always)]
fn derivative<I: Isa, const P: usize>(
    isa: I,
    series: &[f64],
    nodes: &[LaneNode],
    slopes: &mut [LaneNode],
    line: &[[u16; 2]],
) {
    let last = if P > 0 { P } else { line.len() - 1 };
    repeat!(P, at to last - 1, at most P, {
        let mut sum = [isa.splat(-0.0); 3];
        for m in 1..last - at + 1 {
            sum = add_scaled(sum, isa.splat(series[m]), load(isa, &nodes[usize::from(line[at + m][0])]));
        }
        slopes[usize::from(line[at][1])] = store(sum);
    });
}

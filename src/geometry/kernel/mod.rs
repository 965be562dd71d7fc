//! The innermost loops, in vector instructions.
//!
//! - [`point`] evaluates one cell at any points.
//! - [`fixed`] evaluates many cells at the same points.
//! - [`minors`] puts det J of many cells into Bernstein form.
//!
//! A vector has four *lanes*. A kernel for many cells has one cell in each lane, so that a cell's result never depends
//! on the others. The orders 1 to 5 are *specialised*: they have code of their own, with the order as the constant `P`.
//! `P = 0` stands for an order that is known only at run time. No kernel is generic in the public API, so each is
//! compiled once, with this crate.

/// Evaluates `$body` with `$P` as a constant: the order where it is specialised, and 0 for any other order.
#[cfg(not(test))]
macro_rules! with_order {
    ($order:expr, $P:ident => $body:expr) => {
        with_order!(@arms $order, $P, $body, 1 2 3 4 5)
    };
    (@arms $order:expr, $P:ident, $body:expr, $($p:literal)*) => {
        match $order {
            $($p => {
                const $P: usize = $p;
                $body
            })*
            _ => {
                const $P: usize = 0;
                $body
            }
        }
    };
}

/// The unit tests need only the general kernels, and so compile in half the time. The specialised ones are in the
/// library that all other tests use.
#[cfg(test)]
macro_rules! with_order {
    ($order:expr, $P:ident => $body:expr) => {{
        let _ = $order;
        const $P: usize = 0;
        $body
    }};
}

/// `for $index in 0..$end` written out, for a constant end of at most 6. Indices become constants, and small arrays
/// registers; left to itself the compiler often keeps such a loop, and the arrays in memory.
///
/// The steps beyond the end are dropped by a `const` test, before the optimiser sees them. That saves most of the time
/// that the kernels take to compile.
macro_rules! unrolled {
    ($index:ident below $end:expr, $body:block) => {
        unrolled!(@steps $index, $end, $body, 0 1 2 3 4 5)
    };
    (@steps $index:ident, $end:expr, $body:block, $($step:literal)*) => {{
        $(
            if const { $step < $end } {
                let $index: usize = std::convert::identity($step);
                $body
            }
        )*
    }};
}

/// `for $index in 0..=$last`, [unrolled] where `$P` is a specialised order. `$last` is at most the constant `$most`.
macro_rules! repeat {
    ($P:ident, $index:ident to $last:expr, at most $most:expr, $body:block) => {
        if const { $P == 0 } {
            for $index in 0..($last) + 1 $body
        } else {
            let last: usize = $last;
            unrolled!($index below ($most) + 1, {
                if $index <= last $body
            })
        }
    };
}

pub(super) mod fixed;
pub(super) mod minors;
pub(super) mod point;

use crate::support::simd::{Quad, Vector};

/// The coordinates of one node of four cells, a cell in each lane.
pub(crate) type LaneNode = [Quad; 3];

/// `sum + a × b`
#[inline(always)]
fn add_cross<V: Vector>(sum: [V; 3], a: [V; 3], b: [V; 3]) -> [V; 3] {
    [
        a[2].neg_mul_add(b[1], a[1].mul_add(b[2], sum[0])),
        a[0].neg_mul_add(b[2], a[2].mul_add(b[0], sum[1])),
        a[1].neg_mul_add(b[0], a[0].mul_add(b[1], sum[2])),
    ]
}

/// `sum + a · b`
#[inline(always)]
fn add_dot<V: Vector>(sum: V, a: [V; 3], b: [V; 3]) -> V {
    a[2].mul_add(b[2], a[1].mul_add(b[1], a[0].mul_add(b[0], sum)))
}

/// The same node in all four lanes.
pub(super) fn in_all_lanes(node: crate::support::vec3::Vec3) -> LaneNode {
    node.map(|x| Quad([x; 4]))
}

#[inline(always)]
fn load<I: crate::support::simd::Isa>(isa: I, node: &LaneNode) -> [I::V; 3] {
    [isa.load(node[0].0), isa.load(node[1].0), isa.load(node[2].0)]
}

#[inline(always)]
fn store<V: Vector>(node: [V; 3]) -> LaneNode {
    [Quad(node[0].lanes()), Quad(node[1].lanes()), Quad(node[2].lanes())]
}

#[inline(always)]
fn difference<V: Vector>(a: [V; 3], b: [V; 3]) -> [V; 3] {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

/// `sum + factor · a`
#[inline(always)]
fn add_scaled<V: Vector>(sum: [V; 3], factor: V, a: [V; 3]) -> [V; 3] {
    [factor.mul_add(a[0], sum[0]), factor.mul_add(a[1], sum[1]), factor.mul_add(a[2], sum[2])]
}

//! Points and vectors of three `f64`. Lower dimensions pad with zeros.

pub(crate) type Vec3 = [f64; 3];

pub(crate) const AXES: [Vec3; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

#[inline(always)]
pub(crate) fn pad(coordinates: &[f64]) -> Vec3 {
    let at = |axis: usize| coordinates.get(axis).copied().unwrap_or(0.0);
    [at(0), at(1), at(2)]
}

/// `array::map`, which the compiler does not always inline.
#[inline(always)]
pub(crate) fn map<T: Copy, U>([x, y, z]: [T; 3], function: impl Fn(T) -> U) -> [U; 3] {
    [function(x), function(y), function(z)]
}

/// The first `N` coordinates.
#[inline(always)]
pub(crate) fn cut<const N: usize>(point: Vec3) -> [f64; N] {
    std::array::from_fn(|axis| point[axis])
}

#[inline(always)]
pub(crate) fn sub(a: Vec3, b: Vec3) -> Vec3 {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub(crate) fn scale(factor: f64, a: Vec3) -> Vec3 {
    [factor * a[0], factor * a[1], factor * a[2]]
}

/// `a + factor · b`
#[inline(always)]
pub(crate) fn add_scaled(a: Vec3, factor: f64, b: Vec3) -> Vec3 {
    [a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]]
}

/// `Σ weightⱼ · vectorⱼ`
#[inline(always)]
pub(crate) fn combination([u, v, w]: [Vec3; 3], weights: Vec3) -> Vec3 {
    add_scaled(add_scaled(scale(weights[0], u), weights[1], v), weights[2], w)
}

#[inline(always)]
pub(crate) fn dot(a: Vec3, b: Vec3) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub(crate) fn cross(a: Vec3, b: Vec3) -> Vec3 {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[inline(always)]
pub(crate) fn norm(a: Vec3) -> f64 {
    dot(a, a).sqrt()
}

/// The vector of length 1 in the same direction.
#[inline(always)]
pub(crate) fn unit(a: Vec3) -> Vec3 {
    scale(1.0 / norm(a), a)
}

/// The greatest absolute value of a coordinate.
#[inline(always)]
pub(crate) fn max_norm(a: Vec3) -> f64 {
    a[0].abs().max(a[1].abs()).max(a[2].abs())
}

/// Which way the first `dim` columns of a Jacobian face: the tangent of a curve, the normal of a surface, or
/// `[det J, 0, 0]`.
pub(crate) fn sense(dim: usize, [u, v, w]: [Vec3; 3]) -> Vec3 {
    match dim {
        1 => u,
        2 => cross(u, v),
        _ => [dot(cross(u, v), w), 0.0, 0.0],
    }
}

/// A box: its lower and its upper corner.
pub(crate) type Bounds = [Vec3; 2];

/// The least and the greatest value of each coordinate.
#[inline]
pub(crate) fn bounds(points: impl IntoIterator<Item = Vec3>) -> Bounds {
    let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
    for point in points {
        for axis in 0..3 {
            low[axis] = if point[axis] < low[axis] { point[axis] } else { low[axis] };
            high[axis] = if point[axis] > high[axis] { point[axis] } else { high[axis] };
        }
    }
    [low, high]
}

#[inline(always)]
pub(crate) fn is_finite(a: Vec3) -> bool {
    a[0].is_finite() & a[1].is_finite() & a[2].is_finite()
}

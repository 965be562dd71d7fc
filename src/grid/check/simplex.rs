//! Straight simplices of any dimension in space: barycentric coordinates, clipping, and separating planes.

use crate::support::vec3::{self, Vec3, cross, dot, sub};

/// A margin takes at most this share of a barycentric coordinate, so that something is left of a thin simplex.
const WIDEST_MARGIN: f64 = 0.2;

const AXES: [Vec3; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// The barycentric coordinates of a local point.
pub(super) fn weights([u, v, w]: Vec3) -> [f64; 4] {
    [1.0 - u - v - w, u, v, w]
}

pub(super) fn mean(points: &[Vec3]) -> Vec3 {
    vec3::scale(
        1.0 / points.len() as f64,
        points.iter().fold([0.0; 3], |sum, &point| vec3::add_scaled(sum, 1.0, point)),
    )
}

/// Whether the edges of a simplex that fills its space have a negative determinant.
pub(super) fn is_reversed(dim: usize, edges: [Vec3; 3]) -> bool {
    let [u, v, w] = vec3::map([0, 1, 2], |at| if at < dim { edges[at] } else { AXES[at] });
    dot(cross(u, v), w) < 0.0
}

/// The affine map `origin + Σ rⱼ edgeⱼ`: a straight simplex, or a curved one near one of its points.
#[derive(Clone, Copy)]
pub(super) struct Simplex {
    pub dim: usize,
    pub origin: Vec3,
    /// Zero beyond the dimension.
    pub edges: [Vec3; 3],
    /// Of the barycentric coordinates, along the simplex. Each has the inverse of a height as its length.
    pub gradients: [Vec3; 4],
}

impl Simplex {
    pub(super) fn new(dim: usize, origin: Vec3, edges: [Vec3; 3]) -> Self {
        let edges = vec3::map([0, 1, 2], |at| if at < dim { edges[at] } else { [0.0; 3] });
        let [u, v, w] = edges;
        // Without their parts along the first, the edges of a needle keep digits in their determinant.
        let [v_share, w_share] = if dim == 3 { [dot(u, v), dot(u, w)].map(|x| x / dot(u, u)) } else { [0.0; 2] };
        let (v, w) = (vec3::add_scaled(v, -v_share, u), vec3::add_scaled(w, -w_share, u));
        let (rows, determinant) = match dim {
            0 | 1 => (edges, if dim == 0 { 1.0 } else { dot(u, u) }),
            2 => {
                let normal = cross(u, v);
                ([cross(v, normal), cross(normal, u), [0.0; 3]], dot(normal, normal))
            }
            _ => ([cross(v, w), cross(w, u), cross(u, v)], dot(cross(v, w), u)),
        };
        let [a, b, c] = vec3::map(rows, |row| vec3::scale(1.0 / determinant, row));
        let a = vec3::add_scaled(vec3::add_scaled(a, -v_share, b), -w_share, c);
        Self { dim, origin, edges, gradients: [sub(sub(sub([0.0; 3], a), b), c), a, b, c] }
    }

    pub(super) fn through(corners: &[Vec3]) -> Self {
        let edge = |to: usize| corners.get(to).map_or([0.0; 3], |&corner| sub(corner, corners[0]));
        Self::new(corners.len() - 1, corners[0], vec3::map([1, 2, 3], edge))
    }

    /// The image of a step in local coordinates.
    pub(super) fn along(&self, step: Vec3) -> Vec3 {
        (0..3).fold([0.0; 3], |sum, at| vec3::add_scaled(sum, step[at], self.edges[at]))
    }

    /// The step in local coordinates whose image is nearest to a vector.
    pub(super) fn step(&self, vector: Vec3) -> Vec3 {
        vec3::map([1, 2, 3], |corner| dot(self.gradients[corner], vector))
    }

    /// The barycentric coordinates that points have at this distance from each side.
    pub(super) fn margins(&self, distance: f64) -> [f64; 4] {
        self.gradients.map(|gradient| (distance * vec3::norm(gradient)).min(WIDEST_MARGIN))
    }

    /// The part of a convex polygon that lies over this simplex, at least `margin` from its sides. The polygon's
    /// vertices are at `points`, and those of the part are given as mixtures of their `labels`.
    pub(super) fn clip(&self, points: &[Vec3], labels: &[Vec3], margin: f64) -> Vec<Vec3> {
        let margins = self.margins(margin);
        let clearances = |point: Vec3| {
            let weights = weights(self.step(sub(point, self.origin)));
            std::array::from_fn::<f64, 4, _>(|side| weights[side] - margins[side])
        };
        let mut polygon: Vec<(Vec3, [f64; 4])> = labels.iter().zip(points).map(|(&l, &p)| (l, clearances(p))).collect();
        if (0..=self.dim).any(|side| polygon.iter().all(|(_, clearances)| clearances[side] < 0.0)) {
            return Vec::new();
        }
        for side in 0..=self.dim {
            let mut kept = Vec::with_capacity(polygon.len() + 1);
            for (&(label, from), &(next_label, to)) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                if from[side] >= 0.0 {
                    kept.push((label, from));
                }
                if from[side] * to[side] < 0.0 {
                    let share = from[side] / (from[side] - to[side]);
                    let crossing = std::array::from_fn(|at| from[at] + share * (to[at] - from[at]));
                    kept.push((vec3::add_scaled(label, share, sub(next_label, label)), crossing));
                }
            }
            polygon = kept;
        }
        polygon.into_iter().map(|(label, _)| label).collect()
    }
}

/// Whether a plane is found that keeps two points, segments or triangles more than `margin` apart. `size` is their
/// rough extent.
pub(super) fn are_apart(a: &[Vec3], b: &[Vec3], margin: f64, size: f64) -> bool {
    // At unit size no product overflows. Repeating the last corner makes each a triangle.
    let (origin, per_size) = (a[0], 1.0 / size);
    let scaled = |corners: &[Vec3]| {
        vec3::map([0, 1, 2], |at| vec3::scale(per_size, sub(corners[at.min(corners.len() - 1)], origin)))
    };
    let (are_triangles, a, b, margin) = (a.len() == 3, scaled(a), scaled(b), margin * per_size);
    let separates = |axis: Vec3| {
        let span = |corners: [Vec3; 3]| {
            let [x, y, z] = vec3::map(corners, |corner| dot(axis, corner));
            (x.min(y).min(z), x.max(y).max(z))
        };
        let ((a_low, a_high), (b_low, b_high)) = (span(a), span(b));
        let gap = (b_low - a_high).max(a_low - b_high);
        gap > 0.0 && gap * gap > margin * margin * dot(axis, axis)
    };
    let between = sub(mean(&b), mean(&a));
    let edges = |[p, q, r]: [Vec3; 3]| [sub(q, p), sub(r, q), sub(p, r)];
    let by_own_planes = |edges: [Vec3; 3]| {
        let normal = cross(edges[0], if are_triangles { edges[1] } else { between });
        edges.iter().any(|&edge| separates(cross(normal, edge))) || separates(normal)
    };
    separates(between)
        || by_own_planes(edges(a))
        || by_own_planes(edges(b))
        || edges(a).iter().any(|&u| edges(b).iter().any(|&v| separates(cross(u, v))))
}

/// The length of the shortest shift that parts two simplices that fill their space; not positive if they are apart.
/// That shift is normal to two of their edges, or in fewer dimensions to the axes that are left over.
pub(super) fn penetration(a: &Simplex, b: &Simplex) -> f64 {
    let (dim, offset) = (a.dim, sub(b.origin, a.origin));
    let unit = |vector: Vec3| vec3::scale(1.0 / vec3::norm(vector), vector);
    let mut directions = AXES[dim..].to_vec();
    for edges in [&a.edges[..dim], &b.edges[..dim]] {
        for (at, &edge) in edges.iter().enumerate() {
            directions.push(unit(edge));
            directions.extend(edges[..at].iter().map(|&earlier| unit(sub(edge, earlier))));
        }
    }
    let span = |simplex: &Simplex, axis: Vec3| {
        let heights = simplex.edges.map(|edge| dot(axis, edge));
        (heights.into_iter().fold(0.0, f64::min), heights.into_iter().fold(0.0, f64::max))
    };
    let shift_along = |axis: Vec3| {
        let ((a_low, a_high), (b_low, b_high), apart) = (span(a, axis), span(b, axis), dot(axis, offset));
        (a_high - b_low - apart).min(b_high + apart - a_low)
    };
    let normals = directions.iter().enumerate().flat_map(|(at, &u)| directions[..at].iter().map(move |&v| cross(u, v)));
    let in_space = normals.filter(|normal| *normal != [0.0; 3] && normal[dim..].iter().all(|&x| x == 0.0));
    in_space.map(unit).map(shift_along).fold(f64::INFINITY, f64::min)
}

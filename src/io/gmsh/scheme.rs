//! Interpolation schemes: the bases in which a view has its values on each element.
//!
//! Function `i` of a basis is `Σⱼ Fᵢⱼ uᵃ vᵇ wᶜ`, where `(a, b, c)` are the exponents of term `j` and `(u, v, w)` are
//! Gmsh's local coordinates. In a pyramid each term is also divided by `(1 − w)^min(a, b)`.

use super::node_order;
use crate::Shape;
use crate::grid::mesh::Kind;
use crate::lagrange::CellType;
use crate::support::vec3::Vec3;

/// By Gmsh's number, from 1.
const SHAPES: [Shape; 8] = [
    Shape::Point,
    Shape::Line,
    Shape::Triangle,
    Shape::Quadrilateral,
    Shape::Tetrahedron,
    Shape::Pyramid,
    Shape::Prism,
    Shape::Hexahedron,
];

pub(super) fn number_of(shape: Shape) -> usize {
    1 + SHAPES.iter().position(|&other| other == shape).expect("all shapes are listed")
}

pub(super) struct Basis {
    pub shape: Shape,
    /// A row for each function, with an entry for each term.
    pub coefficients: Vec<f64>,
    pub exponents: Vec<[usize; 3]>,
}

impl Basis {
    /// That of a complete kind, in Gmsh's order of nodes.
    pub(super) fn lagrange(kind: Kind) -> Self {
        // The indices of a lattice are also the exponents that span its space.
        let mut basis =
            Self { shape: kind.shape, coefficients: vec![], exponents: kind.cell_type().indices().collect() };
        let (nodes, places) = (nodes(kind.cell_type()), node_order::places(kind));
        let terms: Vec<Vec<f64>> = places.iter().map(|&place| basis.terms(nodes[place])).collect();
        let size = terms.len();
        let vandermonde = faer::Mat::from_fn(size, size, |node, term| terms[node][term]);
        let svd = vandermonde.thin_svd().expect("the matrix is finite");
        let (u, values, v) = (svd.U(), svd.S().column_vector(), svd.V());
        let inverse = |term: usize, node: usize| (0..size).map(|k| v[(term, k)] * u[(node, k)] / values[k]).sum();
        basis.coefficients = (0..size * size).map(|entry| inverse(entry % size, entry / size)).collect();
        basis
    }

    fn terms(&self, [u, v, w]: Vec3) -> Vec<f64> {
        let power = |base: f64, exponent: usize| (0..exponent).fold(1.0, |product, _| product * base);
        let term = |&[a, b, c]: &[usize; 3]| {
            let monomial = power(u, a) * power(v, b) * power(w, c);
            // At the tip, the monomial vanishes faster than the divisor.
            if self.shape == Shape::Pyramid && w < 1.0 { monomial / power(1.0 - w, a.min(b)) } else { monomial }
        };
        self.exponents.iter().map(term).collect()
    }
}

/// The nodes of a lattice, in Gmsh's local coordinates.
fn nodes(cell_type: CellType) -> Vec<Vec3> {
    let centred = |x: f64| 2.0 * x - 1.0;
    let node = |index: [usize; 3]| {
        let [u, v, w] = index.map(|steps| steps as f64 / cell_type.order as f64);
        match cell_type.shape {
            Shape::Point | Shape::Triangle | Shape::Tetrahedron => [u, v, w],
            Shape::Line => [centred(u), v, w],
            Shape::Quadrilateral => [centred(u), centred(v), w],
            Shape::Hexahedron => [u, v, w].map(centred),
            Shape::Prism => [u, v, centred(w)],
            Shape::Pyramid => [centred(u) + w, centred(v) + w, w],
        }
    };
    cell_type.indices().map(node).collect()
}

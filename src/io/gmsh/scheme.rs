//! Interpolation schemes: the bases in which a view has its values on each element.
//!
//! Function `i` of a basis is `Σⱼ Fᵢⱼ uᵃ vᵇ wᶜ`, where `(a, b, c)` are the exponents of term `j` and `(u, v, w)` are
//! Gmsh's local coordinates. In a pyramid each term is also divided by `(1 − w)^min(a, b)`.

use super::node_order;
use super::scanner::Scanner;
use crate::grid::mesh::Kind;
use crate::lagrange::incomplete;
use crate::support::vec3::Vec3;
use crate::{Result, Shape};

/// Far above any order that a mesh has.
const MAX_EXPONENT: f64 = 100.0;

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
        let (nodes, places) = (nodes(kind), node_order::places(kind));
        let terms: Vec<Vec<f64>> = places.iter().map(|&place| basis.terms(nodes[place])).collect();
        let size = terms.len();
        let vandermonde = faer::Mat::from_fn(size, size, |node, term| terms[node][term]);
        let svd = vandermonde.thin_svd().expect("the matrix is finite");
        let (u, values, v) = (svd.U(), svd.S().column_vector(), svd.V());
        let inverse = |term: usize, node: usize| (0..size).map(|k| v[(term, k)] * u[(node, k)] / values[k]).sum();
        basis.coefficients = (0..size * size).map(|entry| inverse(entry % size, entry / size)).collect();
        basis
    }

    pub(super) fn functions(&self) -> usize {
        self.coefficients.len() / self.exponents.len()
    }

    /// Whether the lattice of a complete kind spans all its terms.
    pub(super) fn lies_in(&self, kind: Kind) -> bool {
        self.exponents.iter().all(|&exponents| kind.cell_type().has(exponents))
    }

    /// For each node of a kind in our order, the value of each function.
    pub(super) fn at_nodes(&self, kind: Kind) -> Vec<Vec<f64>> {
        let at = |point: Vec3| {
            let terms = self.terms(point);
            let function = |row: &[f64]| row.iter().zip(&terms).map(|(coefficient, term)| coefficient * term).sum();
            self.coefficients.chunks(terms.len()).map(function).collect()
        };
        nodes(kind).into_iter().map(at).collect()
    }

    /// Whether its functions are those of a kind's nodes, in Gmsh's order. Then their values need no sums, which would
    /// lose digits.
    pub(super) fn is_nodal(&self, kind: Kind) -> bool {
        let (table, places) = (self.at_nodes(kind), node_order::places(kind));
        // Monomials lose many digits at high orders, and a file may have only six. Other bases are much further off.
        let tolerance = if kind.order <= 5 { 1e-4 } else { 1e-2 };
        let is_unit = |(node, place): (usize, usize)| {
            table[place].iter().enumerate().all(|(at, value)| (value - f64::from(at == node)).abs() < tolerance)
        };
        (kind.is_incomplete || self.lies_in(kind)) && places.into_iter().enumerate().all(is_unit)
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

/// The bases of a scheme, from behind its name. Those of the geometry and of other shapes are passed over.
pub(super) fn read(scanner: &mut Scanner<'_>) -> Result<Vec<Basis>> {
    let mut bases = Vec::new();
    for _ in 0..scanner.size("the number of shapes in the scheme")? {
        let (number, count) = (scanner.size("the number of a shape")?, scanner.size("the number of matrices")?);
        let matrices = (0..count).map(|_| matrix(scanner)).collect::<Result<Vec<_>>>()?;
        let Some(&shape) = SHAPES.get(number.wrapping_sub(1) as usize).filter(|&&shape| shape != Shape::Point) else {
            continue;
        };
        let is_exponent = |x: &f64| x.fract() == 0.0 && (0.0..=MAX_EXPONENT).contains(x);
        match &matrices[..] {
            [(terms @ 1.., coefficients), (axes @ 1..=3, exponents), ..]
                if exponents.len() == terms * axes && exponents.iter().all(is_exponent) =>
            {
                let of_term = |row: &[f64]| std::array::from_fn(|axis| row.get(axis).map_or(0, |&x| x as usize));
                let exponents = exponents.chunks(*axes).map(of_term).collect();
                bases.push(Basis { shape, coefficients: coefficients.clone(), exponents });
            }
            _ => return Err(scanner.fault(format!("the scheme's matrices for the {shape} do not describe a basis"))),
        }
    }
    Ok(bases)
}

/// The number of columns, and the entries row by row.
fn matrix(scanner: &mut Scanner<'_>) -> Result<(usize, Vec<f64>)> {
    let (rows, columns) = (scanner.size("the rows of a matrix")?, scanner.size("the columns of a matrix")?);
    let entries = (0..rows.saturating_mul(columns)).map(|_| scanner.float("an entry of a matrix"));
    Ok((if rows == 0 { 0 } else { columns as usize }, entries.collect::<Result<_>>()?))
}

/// The nodes of a kind in our order, in Gmsh's local coordinates.
fn nodes(kind: Kind) -> Vec<Vec3> {
    let cell_type = kind.cell_type();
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
    let all: Vec<Vec3> = cell_type.indices().map(node).collect();
    if kind.is_incomplete {
        incomplete::given_nodes(cell_type).into_iter().map(|place| all[place]).collect()
    } else {
        all
    }
}

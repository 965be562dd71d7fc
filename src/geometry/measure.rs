//! The length, area or volume of `f64` cells, by fixed rules where those are enough.
//!
//! det J is a polynomial, so one rule integrates it exactly. In a larger space the integrand is a square root. Three
//! rules that agree far below the tolerance settle it, and otherwise it is integrated adaptively.

use super::Geometry;
use super::kernel::LaneNode;
use super::kernel::fixed::{Output, Scratch, Table};
use super::map::Map;
use crate::lagrange::CellType;
use crate::quadrature::{Rule, Tolerance};
use crate::support::cache::Cache;
use crate::support::simd::LANES;
use crate::support::vec3::{self, Vec3};

/// The relative accuracy of lengths and areas in a larger space.
const TOLERANCE: f64 = 1e-11;
/// The evaluations after which a length or an area counts with its best value.
const BUDGET: usize = 1_000_000;
/// The three rules for a length or an area have the degree of the tangent or the normal, plus these.
const EXTRA_DEGREES: [usize; 3] = [10, 16, 22];
/// A table for a tetrahedron grows with the sixth power of the order, to 2 GB at order 27. Beyond this order, each cell
/// is evaluated point by point.
const MAX_TABLE_ORDER: usize = 10;

#[derive(Clone, Copy)]
pub(super) struct Measure {
    pub value: f64,
    /// Only a curve or surface that is folded, or nearly so, can miss the tolerance.
    pub is_accurate: bool,
}

impl Measure {
    fn accurate(value: f64) -> Self {
        Self { value, is_accurate: true }
    }
}

/// The rules that measure the cells of one type. The shape is no point.
pub(super) struct Measurer {
    cell_type: CellType,
    world: usize,
    tables: Vec<&'static Table<'static>>,
}

impl Measurer {
    pub(super) fn new(cell_type: CellType, world: usize) -> Self {
        let degree = cell_type.minor_space().highest_degree();
        let degrees = match cell_type.order {
            order if order > MAX_TABLE_ORDER => vec![],
            // The integration element of a straight simplex is constant.
            _ if cell_type.dim() == world || degree == 0 => vec![degree],
            _ => EXTRA_DEGREES.map(|extra| degree + extra).into(),
        };
        Self { cell_type, world, tables: degrees.into_iter().map(|degree| table(cell_type, world, degree)).collect() }
    }

    /// The measures of the cells in the first `count` lanes.
    pub(super) fn measure(
        &self,
        nodes: &[LaneNode],
        count: usize,
        scratch: &mut Scratch,
    ) -> impl Iterator<Item = Measure> {
        let mut integrals = [[[0.0]; LANES]; 3];
        for (table, integrals) in self.tables.iter().zip(&mut integrals) {
            table.apply(nodes, scratch, &mut integrals.each_mut().map(|integral| &mut integral[..]));
        }
        (0..count).map(move |lane| {
            let [coarse, middle, fine] = integrals.map(|integrals| integrals[lane][0]);
            let allowed = TOLERANCE * fine;
            // One rule is exact. Of three, the finest is taken if the middle one is well within the tolerance of it,
            // and the coarsest is near enough to rule out that they agree by chance.
            match self.tables.len() {
                1 => Measure::accurate(coarse.abs()),
                3 if (fine - middle).abs() <= 0.1 * allowed && (fine - coarse).abs() <= 1e3 * allowed => {
                    Measure::accurate(fine)
                }
                _ => self.measure_alone(nodes.iter().map(|node| node.map(|x| x.0[lane])).collect()),
            }
        })
    }

    /// One cell without tables: by one exact rule for a volume, and else adaptively.
    fn measure_alone(&self, nodes: Vec<Vec3>) -> Measure {
        let tolerance = Tolerance::relative(TOLERANCE).with_budget(BUDGET);
        let result = match self.cell_type.dim() {
            dim if dim == self.world => Ok(volume_by_points(&Map::new(self.cell_type, dim, nodes.into_iter()))),
            1 => Geometry::<1, 3>::trusted(self.cell_type, nodes).measure(tolerance),
            _ => Geometry::<2, 3>::trusted(self.cell_type, nodes).measure(tolerance),
        };
        let missed = |value: Option<f64>| Measure { value: value.unwrap_or(f64::NAN), is_accurate: false };
        result.map_or_else(|error| missed(error.best().map(|best| best.value)), Measure::accurate)
    }
}

fn volume_by_points(map: &Map) -> f64 {
    let (points, weights) = rule(map.cell_type, map.cell_type.minor_space().highest_degree());
    let terms =
        points.chunks_exact(map.dim()).zip(weights).map(|(point, weight)| weight * map.determinant(vec3::pad(point)));
    (0..map.dim()).fold(terms.sum::<f64>().abs(), |volume, _| volume * map.scale)
}

fn table(cell_type: CellType, world: usize, degree: usize) -> &'static Table<'static> {
    static CACHE: Cache<(CellType, usize, usize), Table<'static>> = Cache::new();
    CACHE.get((cell_type, world, degree), || {
        let (points, weights) = rule(cell_type, degree);
        Table::new(cell_type, world, &points, Output::Integral(weights.leak()))
    })
}

/// The coordinates of one point after another, and the weights.
fn rule(cell_type: CellType, degree: usize) -> (Vec<f64>, Vec<f64>) {
    fn flat<const D: usize>(cell_type: CellType, degree: usize) -> (Vec<f64>, Vec<f64>) {
        let rule = Rule::<D>::new(cell_type.shape, degree).expect("the limit on the order keeps the rule small");
        (rule.points().as_flattened().to_vec(), rule.weights().to_vec())
    }
    [flat::<1>, flat::<2>, flat::<3>][cell_type.dim() - 1](cell_type, degree)
}

//! The user's function of two points, summed over rules. Only these loops are compiled anew for each function.

use super::chords::Chords;
use super::{Panel, PanelPoint};
use crate::Result;
use crate::geometry::points::{BLOCK, Block};
use crate::quadrature::pairs::{self, CHUNK, Integrand, PointPair, Sector};
use crate::quadrature::{Quantity, Template, WeightedSum};
use crate::support::vec3;

pub(super) struct PairFunction<'a, const S: usize, const W: usize, F, V> {
    pub panels: [&'a Panel<S, W>; 2],
    function: F,
    pub template: Template<V>,
    pub evaluations: usize,
}

impl<'a, const S: usize, const W: usize, F, V> PairFunction<'a, S, W, F, V>
where
    F: FnMut(&PanelPoint<S, W>, &PanelPoint<S, W>) -> V,
    V: Quantity,
{
    #[inline]
    pub(super) fn new(panels: [&'a Panel<S, W>; 2], function: F) -> Self {
        Self { panels, function, template: Template::default(), evaluations: 0 }
    }

    /// The sum over the product of both panels' rules of a degree.
    #[inline]
    pub(super) fn product(&mut self, degree: usize) -> Result<V> {
        let (own, others) = (self.panels[0].samples(degree), self.panels[1].samples(degree));
        self.evaluations += own.len() * others.len();
        let mut sum = WeightedSum::default();
        for x in own.iter() {
            for y in others.iter() {
                sum.add(x.weight * y.weight, (self.function)(&x.point, &y.point))?;
            }
        }
        Ok(sum.value())
    }

    /// The sum over Gauss rules of a degree on some sectors.
    pub(super) fn over_sectors(&mut self, sectors: &[Sector], degree: usize) -> Result<V> {
        let mut sum = WeightedSum::default();
        pairs::fixed_rule(sectors, degree, &mut |points, weights| {
            evaluate(self.panels, &mut self.function, points, |place, element, value| {
                sum.add(weights[place] * element, value)
            })
        })?;
        Ok(sum.value())
    }
}

impl<const S: usize, const W: usize, F, V> Integrand for PairFunction<'_, S, W, F, V>
where
    F: FnMut(&PanelPoint<S, W>, &PanelPoint<S, W>) -> V,
    V: Quantity,
{
    fn sample(&mut self, points: &[PointPair], weights: &[f64], values: &mut Vec<f64>) -> Result<()> {
        evaluate(self.panels, &mut self.function, points, |place, element, value| {
            self.template.flatten(value, weights[place] * element, values)
        })
    }
}

/// Gives `take` the place of each pair, the product of the integration elements there, and the function's value.
#[inline]
fn evaluate<const S: usize, const W: usize, V>(
    panels: [&Panel<S, W>; 2],
    function: &mut impl FnMut(&PanelPoint<S, W>, &PanelPoint<S, W>) -> V,
    points: &[PointPair],
    mut take: impl FnMut(usize, f64, V) -> Result<()>,
) -> Result<()> {
    const { assert!(CHUNK <= BLOCK) };
    let (mut own, mut others) = (Block::new(), Block::new());
    for (side, block) in [&mut own, &mut others].into_iter().enumerate() {
        points.iter().enumerate().for_each(|(place, pair)| block.set(place, &pair[side]));
        block.evaluate(panels[side].geometry.map(), points.len(), true);
    }
    let (origin, chords) = (panels[0].geometry.map().origin, Chords::new(panels));
    for (place, pair) in points.iter().enumerate() {
        let mut x = panels[0].sample_in(&own, place, pair[0], origin);
        let mut y = panels[1].sample_in(&others, place, pair[1], origin);
        if let Some(chords) = &chords {
            (x.point.offset, y.point.offset) = (vec3::cut(chords.difference(pair[0][0], pair[1][0])), [0.0; W]);
        }
        take(place, x.weight * y.weight, function(&x.point, &y.point))?;
    }
    Ok(())
}

//! Nested Horner form, `p = Σₖ zᵏ Σⱼ yʲ Σᵢ xⁱ cᵢⱼₖ`: one multiplication and one addition for each coefficient.

use super::Polynomial;
use crate::Field;
use crate::reference::multi_index::index_of;

/// A [`Polynomial`] laid out for repeated evaluation, which allocates nothing for floats.
///
/// ```
/// let [x, y] = curvgrid::poly::Polynomial::<2>::variables();
/// let fast = (&x * &x * &y + 1.0).horner();
/// assert_eq!(fast.evaluate([3.0, 2.0]), 19.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Horner<const N: usize, T = f64> {
    /// By the power of z, then y, then x, each from the highest down, with zeros in the gaps.
    coefficients: Vec<T>,
    /// The number of coefficients in each row of each plane.
    planes: Vec<Vec<usize>>,
}

impl<const N: usize, T: Field> Polynomial<N, T> {
    /// The form for repeated evaluation.
    pub fn horner(&self) -> Horner<N, T> {
        Horner::new(self)
    }
}

impl<const N: usize, T: Field> Horner<N, T> {
    fn new(polynomial: &Polynomial<N, T>) -> Self {
        fn slot<E: Clone>(list: &mut Vec<E>, index: usize, empty: E) -> &mut E {
            list.resize(list.len().max(index + 1), empty);
            &mut list[index]
        }
        let mut nested: Vec<Vec<Vec<T>>> = Vec::new();
        for (powers, coefficient) in polynomial.terms() {
            let [i, j, k] = index_of(powers);
            *slot(slot(slot(&mut nested, k, Vec::new()), j, Vec::new()), i, T::zero()) = coefficient.clone();
        }
        let planes = nested.iter().rev().map(|plane| plane.iter().rev().map(Vec::len).collect()).collect();
        Self { coefficients: nested.into_iter().flatten().flatten().rev().collect(), planes }
    }

    /// The value at a point.
    pub fn evaluate(&self, point: [T; N]) -> T {
        let shift = |sum: T, axis: usize| if axis < N { sum * &point[axis] } else { sum };
        let mut rest = &self.coefficients[..];
        self.planes.iter().fold(T::zero(), |sum, plane| {
            let plane = plane.iter().fold(T::zero(), |sum, &length| {
                let row;
                (row, rest) = rest.split_at(length);
                shift(sum, 1) + row.iter().fold(T::zero(), |sum, coefficient| shift(sum, 0) + coefficient)
            });
            shift(sum, 2) + plane
        })
    }
}

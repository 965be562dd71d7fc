//! `ndarray` views as the contiguous slices that kernels work on. Other layouts cost one copy for each call.

use crate::{Error, Result};
use ndarray::{ArrayView, ArrayViewMut, Dimension};
use std::borrow::Cow;

pub(crate) fn expect_shape(name: &str, actual: &[usize], expected: &[usize]) -> Result<()> {
    if actual == expected {
        return Ok(());
    }
    Err(Error::argument(format!("`{name}` has the shape {actual:?}, but must have {expected:?}")))
}

pub(crate) fn contiguous<'a, T: Clone, Dim: Dimension>(view: ArrayView<'a, T, Dim>) -> Cow<'a, [T]> {
    view.to_slice().map_or_else(|| Cow::Owned(view.iter().cloned().collect()), Cow::Borrowed)
}

/// The rows of a view that must have `width` columns.
pub(crate) fn rows<'a, T: Clone>(name: &str, view: ndarray::ArrayView2<'a, T>, width: usize) -> Result<Cow<'a, [T]>> {
    expect_shape(name, view.shape(), &[view.nrows(), width])?;
    Ok(contiguous(view))
}

/// Checks the shape of an output view, and lets `write` fill it in row-major order.
pub(crate) fn fill<T: Clone, Dim: Dimension, R>(
    name: &str,
    mut view: ArrayViewMut<'_, T, Dim>,
    shape: &[usize],
    write: impl FnOnce(&mut [T]) -> Result<R>,
) -> Result<R> {
    expect_shape(name, view.shape(), shape)?;
    if let Some(slice) = view.as_slice_mut() {
        return write(slice);
    }
    let mut buffer: Vec<T> = view.iter().cloned().collect();
    let result = write(&mut buffer)?;
    view.iter_mut().zip(buffer).for_each(|(slot, value)| *slot = value);
    Ok(result)
}

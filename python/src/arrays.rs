//! Arrays on their way from NumPy and to it.

use crate::errors::{Failure, Result};
use curvgrid::ndarray::{self, ArrayView, Dimension, IntoDimension, Ix1, Ix2};
use numpy::{Element, PyArray, PyArrayMethods, PyReadonlyArray};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

/// An array that Rust owns. As an argument it is a copy, which no other Python thread can change and which may outlive
/// an interrupted call. As a result it is handed to NumPy without a copy.
pub struct Array<T, Axes>(pub ndarray::Array<T, Axes>);

pub type List<T> = Array<T, Ix1>;
pub type Table<T> = Array<T, Ix2>;

impl<T: Element + Copy, Axes: Dimension> FromPyObject<'_, '_> for Array<T, Axes> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let given: PyReadonlyArray<'_, T, Axes> = object.extract()?;
        let given = given.as_array();
        let values = given.as_slice().ok_or_else(|| Failure::value("the array must be in C order"))?;
        let mut copy = room_for(&[values.len()])?;
        copy.extend_from_slice(values);
        Ok(Self::new(given.raw_dim(), copy))
    }
}

impl<'py, T: Element, Axes: Dimension> IntoPyObject<'py> for Array<T, Axes> {
    type Target = PyArray<T, Axes>;
    type Output = Bound<'py, Self::Target>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> std::result::Result<Self::Output, Self::Error> {
        Ok(PyArray::from_owned_array(py, self.0))
    }
}

impl<T, Axes: Dimension> Array<T, Axes> {
    pub fn new(shape: impl IntoDimension<Dim = Axes>, values: Vec<T>) -> Self {
        Self(ndarray::Array::from_shape_vec(shape.into_dimension(), values).expect("the values fill the shape"))
    }

    pub fn filled(shape: impl IntoDimension<Dim = Axes>, value: T) -> Result<Self>
    where
        T: Clone,
    {
        let shape = shape.into_dimension();
        let mut values = room_for(shape.slice())?;
        values.resize(shape.size(), value);
        Ok(Self::new(shape, values))
    }

    pub fn flat(&self) -> &[T] {
        self.0.as_slice().expect("it is in C order")
    }

    pub fn flat_mut(&mut self) -> &mut [T] {
        self.0.as_slice_mut().expect("it is in C order")
    }
}

impl<T> Table<T> {
    pub fn rows<const N: usize>(&self) -> Result<&[[T; N]]> {
        match self.0.ncols() {
            columns if columns == N => Ok(self.flat().as_chunks().0),
            columns => Err(Failure::value(format!("each point needs {N} coordinates, not {columns}"))),
        }
    }
}

impl Table<i64> {
    /// Lists of indices as rows, with −1 after those that are shorter than the longest.
    pub fn ragged<Row: Iterator<Item = usize>>(lists: impl ExactSizeIterator<Item = Row> + Clone) -> Result<Self> {
        let width = lists.clone().map(Iterator::count).max().unwrap_or(0);
        let mut table = Self::filled((lists.len(), width), -1)?;
        for (row, list) in table.0.rows_mut().into_iter().zip(lists) {
            row.into_iter().zip(list).for_each(|(slot, index)| *slot = index as i64);
        }
        Ok(table)
    }
}

impl<T> FromIterator<T> for List<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

/// An empty list with room for an array of this shape. Where a plain allocation would abort, this raises an exception.
pub fn room_for<T>(shape: &[usize]) -> Result<Vec<T>> {
    let mut values = Vec::new();
    let size = shape.iter().try_fold(1_usize, |size, &length| size.checked_mul(length));
    size.and_then(|size| values.try_reserve_exact(size).ok())
        .ok_or_else(|| PyMemoryError::new_err(format!("there is no room for an array of the shape {shape:?}")))?;
    Ok(values)
}

/// A read-only view of a part of a frozen object, which it keeps alive.
pub fn view<'py, Owner, T: Element, Axes: Dimension>(
    owner: &Bound<'py, Owner>,
    part: impl for<'a> FnOnce(&'a Owner) -> ArrayView<'a, T, Axes>,
) -> Bound<'py, PyArray<T, Axes>>
where
    Owner: pyo3::PyClass<Frozen = pyo3::pyclass::boolean_struct::True> + Sync,
{
    // SAFETY: the data is borrowed from the owner, which is frozen and so neither moves nor changes it. The owner
    // becomes the array's base. It has no buffer of its own, so NumPy refuses to make the array writeable again.
    let array = unsafe { PyArray::borrow_from_array(&part(owner.get()), owner.clone().into_any()) };
    array.readwrite().make_nonwriteable();
    array
}

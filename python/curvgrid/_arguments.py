"""From what users pass to what the extension takes: aligned arrays in C order, of one type each."""

import importlib
import numbers
import operator
import os
from decimal import Decimal
from types import ModuleType
from typing import Any, SupportsIndex, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Tags = NDArray[np.uint64]
Path = str | os.PathLike[str]
# The axes of an array of points, without that of the coordinates.
Axes = tuple[int, ...]

_Array = TypeVar("_Array", bound=NDArray[Any])


def whole(value: SupportsIndex, what: str, least: int = 0, most: int = 2**63 - 1) -> int:
    number = operator.index(value)
    if not least <= number <= most:
        raise ValueError(f"{what} must be {f'at least {least}' if number < least else f'at most {most}'}, not {number}")
    return number


def real_array(values: ArrayLike, what: str) -> NDArray[Any]:
    """NumPy alone would make numbers of strings and `None`, and drop imaginary parts and masks."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{what} must have no masked entries")
    array = np.asarray(values)
    is_real = array.dtype.kind in "biuf"
    if array.dtype.kind == "O":
        is_real = all(isinstance(value, numbers.Real | Decimal) for value in array.flat)
    if not is_real:
        raise TypeError(f"{what} must be real numbers, not of the type {array.dtype}")
    return array


def floats(values: ArrayLike, what: str) -> Floats:
    return np.require(real_array(values, what), np.float64, ["C", "A"])


def _integers(values: ArrayLike, what: str, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    given = real_array(values, what)
    if given.dtype.kind == "b" and given.size:
        raise TypeError(f"{what} must be whole numbers, not booleans")
    if given.dtype.kind == "f" and (np.abs(given) >= 2**53).any():
        raise ValueError(f"{what} must be an array of the type {dtype.__name__} if they are so large")
    with np.errstate(invalid="ignore"):
        converted = np.require(given, dtype, ["C", "A"])
    if not np.can_cast(given.dtype, dtype) and (wrong := (converted != given) | ((converted < 0) != (given < 0))).any():
        raise ValueError(f"{what} must be whole numbers of the type {dtype.__name__}, not {given[wrong][0]}")
    return converted


def indices(values: ArrayLike, what: str) -> Indices:
    return _integers(values, what, np.int64)


def tags(values: ArrayLike, what: str) -> Tags:
    return _integers(values, what, np.uint64)


def selection(chosen: ArrayLike | slice, count: int) -> Indices:
    """Some of so many places, by a slice, a mask or their indices. A negative index is an error: -1 means none."""
    if isinstance(chosen, slice):
        return np.arange(*chosen.indices(count), dtype=np.int64)
    array = real_array(chosen, "indices or a mask")
    if array.dtype == bool:
        if array.shape != (count,):
            raise ValueError(f"a mask must have the shape ({count},), not {array.shape}")
        return np.flatnonzero(array).astype(np.int64)
    places = indices(array, "indices").ravel()
    if (outside := (places < 0) | (places >= count)).any():
        raise IndexError(f"the index {places[outside][0]} is not from 0 to {count - 1}")
    return places


def as_rows(array: _Array, width: int, what: str) -> tuple[_Array, Axes]:
    """Points of the shape `(..., width)` as a table. With the width 1, the last axis may be left out of a list."""
    if array.shape[-1:] == (width,):
        axes = array.shape[:-1]
    elif (width == 1 and array.ndim <= 1) or array.shape == (0,):
        axes = array.shape
    else:
        raise ValueError(f"{what} must have the shape (..., {width}), not {array.shape}")
    rows: Any = array.reshape(int(np.prod(axes)), width)
    return rows, axes


def local_points(values: ArrayLike, dimension: int) -> tuple[Floats, Axes]:
    return as_rows(floats(values, "local points"), dimension, "local points")


def global_points(values: ArrayLike, world: int) -> tuple[Floats, Axes]:
    """Points may have more coordinates than the space if those are zero, as meshio and PyVista give them."""
    array = floats(values, "points")
    has_coordinates = array.ndim > (1 if world == 1 else 0)
    if has_coordinates and world < array.shape[-1] <= 3:
        if array[..., world:].any():
            remedy = f"make it with world_dimension={array.shape[-1]}"
            raise ValueError(f"the points lie outside the mesh's space of dimension {world}; {remedy}")
        array = np.ascontiguousarray(array[..., :world])
    return as_rows(array, world, "points")


def padded(points: Floats, width: int) -> Floats:
    """A table of points with zeros for the coordinates that it lacks."""
    return np.pad(points, [(0, 0), (0, max(0, width - points.shape[1]))])


def frozen(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


def optional_package(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this call needs the package {name}: pip install {name}", name=name) from error

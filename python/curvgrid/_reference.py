"""Reference cells: their shapes, lattices, node orders and rules."""

from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Floats, whole

NodeOrder = Literal["lattice", "gmsh", "vtk", "vtk8"]

# In the order of the numbers that the extension gives them.
DIMENSIONS = dict(_core.shapes())


def dimension_of(shape: str) -> int:
    if shape not in DIMENSIONS:
        raise ValueError(f"there is no shape {shape!r}; the shapes are {', '.join(DIMENSIONS)}")
    return DIMENSIONS[shape]


def order_of(shape: str, order: int | None, nodes: int) -> int:
    """The given order, or else that of an element with so many nodes."""
    dimension_of(shape)
    return _core.order_of(shape, nodes) if order is None else whole(order, "the order", 1)


def to_lattice(node_order: NodeOrder, shape: str, order: int, nodes: int) -> NDArray[np.intp]:
    """The indices that put an element's nodes from that order into ours."""
    return np.argsort(_core.node_places(node_order, shape, order, nodes))


def lattice(shape: str, order: int, *, exact: bool = False) -> NDArray[Any]:
    """The local coordinates of a cell's nodes, as `[node, D]`, in the order of every list of nodes here.

    The first coordinate runs fastest, and the last slowest. With `exact` they are fractions.
    """
    dimension_of(shape)
    order = whole(order, "the order", 1)
    steps = _core.lattice(shape, order)
    return steps.astype(object) * Fraction(1, order) if exact else steps / order


class Rule(NamedTuple):
    """A quadrature rule on a reference cell: its local points as `[point, D]`, and their positive weights."""

    points: Floats
    weights: Floats


def rule(shape: str, degree: int) -> Rule:
    """The rule with the fewest points that is exact for polynomials of this degree on the reference cell."""
    dimension_of(shape)
    return Rule(*_core.rule(shape, whole(degree, "the degree")))

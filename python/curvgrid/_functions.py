"""Numberings of nodes, and functions on them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import Axes, Floats, Indices, frozen
from ._entities import Entities
from ._geometry import TOLERANCE, per_point
from ._reference import lattice
from ._warnings import warn

if TYPE_CHECKING:
    from ._grid import Grid


class Field(NamedTuple):
    """What is known of a field that is stored with a grid. `Grid.field` gives its values."""

    components: int
    location: str
    """`"nodes"`, `"cells"` or `"cell_nodes"`."""
    steps: dict[int, float]
    """The time of each step, by its number."""


class Numbering:
    """The lattice points of one order over a grid, each with an index: a solver's unknowns. See `Grid.numbering`."""

    def __init__(self, grid: Grid, core: _core.Numbering) -> None:
        self._grid, self._core = grid, core

    def __len__(self) -> int:
        return len(self._core)

    def __repr__(self) -> str:
        return f"<curvgrid.Numbering: {self._describe()}>"

    def _describe(self) -> str:
        return f"{len(self)} nodes of order {self.order}, {'continuous' if self.is_continuous else 'by cell'}"

    @property
    def grid(self) -> Grid:
        """The grid that it numbers."""
        return self._grid

    @property
    def order(self) -> int:
        """The order of the lattice in each cell."""
        return self._core.layout()[0]

    @property
    def is_continuous(self) -> bool:
        """Whether cells share the nodes on their common corners, edges and faces."""
        return self._core.layout()[1]

    @property
    def is_periodic(self) -> bool:
        """Whether periodic copies share the nodes of their masters."""
        return self._core.layout()[2]

    @cached_property
    def positions(self) -> Floats:
        """Where the nodes are, as `[node, W]`."""
        return frozen(self._core.positions())

    @cached_property
    def cell_nodes(self) -> Indices:
        """Each cell's nodes in the order of `lattice`, and then -1 if another shape has more."""
        return frozen(self._core.cell_nodes())

    def on(self, entities: Entities) -> Indices:
        """The nodes on some entities, their rims included, ascending: those of a boundary condition."""
        return self._core.on(self._grid._own(entities)._chosen)

    def function(self, values: ArrayLike) -> Function:
        """The function with these values, of the shape `(node, ...)`. They are copied."""
        array = _arguments.floats(values, "the values")
        if array.shape[:1] != (len(self),) or array.size == 0:
            raise ValueError(f"the values must have the shape ({len(self)}, ...), not {array.shape}")
        return Function(self._grid, self._core.function(array.reshape(len(self), -1)), array.shape[1:])

    def interpolate(self, function: Callable[[Floats], ArrayLike]) -> Function:
        """The function that agrees at the nodes with another, which takes points as `(n, W)` and gives `(n, ...)`."""
        return self.function(per_point(function(self.positions), len(self), "the function"))


class Function:
    """A function on a grid, given by its values at the nodes of a `Numbering`. Call it to get its values at points.

    In each cell it is the Lagrange interpolant in the local coordinates. It comes from `Grid.interpolate`, `Grid.field`
    or `Numbering.function`, and never changes.
    """

    def __init__(self, grid: Grid, core: _core.Function, value_shape: Axes) -> None:
        self._core, self._value_shape = core, value_shape
        self._numbering = Numbering(grid, core.numbering())

    def __repr__(self) -> str:
        values = f"values of the shape {self._value_shape}" if self._value_shape else "scalars"
        return f"<curvgrid.Function: {values} at {self._numbering._describe()}>"

    @property
    def grid(self) -> Grid:
        """The grid that it lives on."""
        return self._numbering.grid

    @property
    def numbering(self) -> Numbering:
        """Its nodes."""
        return self._numbering

    @property
    def values(self) -> Floats:
        """A read-only view of its values, as `[node, ...]`."""
        return self._core.values().reshape(-1, *self._value_shape)

    def _core_on(self, grid: Grid) -> _core.Function:
        if self.grid is not grid:
            raise ValueError("the function is of another grid; take it over with its method transfer")
        return self._core

    def __call__(self, points: ArrayLike, *, nearest: bool = False, tolerance: float = TOLERANCE) -> Floats:
        """Its values at global points. A point outside gets NaN, or with `nearest` the value at its nearest point."""
        return self.at(*self.grid._search(points, nearest, tolerance))

    def gradients(self, points: ArrayLike, *, nearest: bool = False, tolerance: float = TOLERANCE) -> Floats:
        """Its gradients at global points, with a last axis of length W. In a larger space they are tangent."""
        return self.gradients_at(*self.grid._search(points, nearest, tolerance))

    def at(self, cells: ArrayLike, local: ArrayLike) -> Floats:
        """Its values at points that are given as by `Grid.locate`."""
        places, axes = self.grid._places(cells, local)
        return self._core.at(places, False).reshape(axes + self._value_shape)[()]

    def gradients_at(self, cells: ArrayLike, local: ArrayLike) -> Floats:
        """Its gradients at points that are given as by `Grid.locate`."""
        places, axes = self.grid._places(cells, local)
        return self._core.at(places, True).reshape(*axes, *self._value_shape, self.grid.world_dimension)

    def at_grid_nodes(self) -> Floats:
        """Its value at each row of `Grid.coordinates`. Where it jumps, that is the value in one of the cells."""
        grid = self.grid
        cells, local = np.empty(len(grid.coordinates), np.int64), np.empty((len(grid.coordinates), grid.dimension))
        for block in grid.blocks:
            cells[block.nodes], local[block.nodes] = block.cells[:, None], lattice(block.shape, block.order)
        return self.at(cells, local)

    def transfer(self, onto: Grid | Numbering, *, nearest: bool = False, tolerance: float = TOLERANCE) -> Function:
        """The function with the same values at the nodes of another numbering, or of another grid at its own order.

        A node outside this grid gets NaN, and a warning counts such nodes. With `nearest` it gets the value at the
        nearest point. Two meshes of one curved body usually need that.
        """
        nodes = onto if isinstance(onto, Numbering) else onto.numbering()
        if nodes.grid is self.grid:
            return Function(self.grid, nodes._core.resample(self._core), self._value_shape)
        points = _arguments.padded(nodes.positions, self.grid.world_dimension)
        cells, local = self.grid._search(points, nearest, tolerance)
        if outside := np.count_nonzero(cells < 0):
            remedy = "give nearest=True for the nearest values, or a larger tolerance"
            warn(f"the function is NaN at {outside} of {len(nodes)} nodes, which are outside its grid; {remedy}")
        return nodes.function(self.at(cells, local))

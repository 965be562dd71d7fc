"""One curved cell."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Axes, Floats, as_rows, floats, frozen, global_points, local_points, real_array, whole
from ._reference import NodeOrder, dimension_of, lattice, order_of, to_lattice

# How far outside a cell a point may lie, as a share of its size.
TOLERANCE = 1e-10


@dataclass(frozen=True)
class Validity:
    """The verdict on a cell, which rounding never makes wrong. It is true if the cell is proven valid."""

    verdict: str
    """`"valid"`, `"invalid"`, or `"undecided"` for a cell that is too close to singular."""
    is_reversed: bool
    """Whether a valid cell has det J < 0 throughout. That is a node order, and no fault."""
    witness: tuple[float, ...] | None
    """A local point that shows an invalid cell to be so."""

    def __bool__(self) -> bool:
        return self.verdict == "valid"


class Integral(NamedTuple):
    """An integral, an estimate of its absolute error, and the number of points that it took."""

    value: Any
    error: float
    evaluations: int


class IntegrationError(ArithmeticError):
    """An integral missed its tolerance. `best` is what was reached."""

    def __init__(self, message: str, best: Integral | None = None) -> None:
        super().__init__(message)
        self.best = best


def _fractions(values: NDArray[Any]) -> list[Fraction]:
    try:
        return [
            Fraction(int(value)) if isinstance(value, numbers.Integral) else Fraction(*value.as_integer_ratio())
            for value in values.ravel().tolist()
        ]
    except (OverflowError, ValueError):
        raise ValueError("an exact cell needs finite coordinates") from None


class Geometry:
    """One curved cell: a polynomial map from a reference cell of dimension D into a space of dimension W.

    `nodes` has the shape `(node, W)`, in the order of `lattice` unless `node_order` is `"gmsh"` or `"vtk"`. Their
    number tells the order. An incomplete cell, with nodes only at its corners and on its edges, is filled in; it needs
    `order` only where a complete one has as many nodes.

    The cell is exact if a coordinate is a `Fraction`, or with `exact=True`. Then its nodes, points, Jacobians,
    determinants and volume are fractions. All else is computed from the nodes rounded to floats.

    Points have the shape `(..., D)` or `(..., W)`, and results keep the leading axes.
    """

    def __init__(
        self,
        shape: str,
        nodes: ArrayLike,
        order: int | None = None,
        *,
        node_order: NodeOrder = "lattice",
        exact: bool | None = None,
    ) -> None:
        given = real_array(nodes, "the nodes")
        given = given[:, None] if given.ndim == 1 else given
        if given.ndim != 2:
            raise ValueError(f"the nodes must have the shape (node, W), not {given.shape}")
        self._shape, self._order, self._world = shape, order_of(shape, order, len(given)), int(given.shape[1])
        if node_order != "lattice":
            given = given[to_lattice(node_order, shape, self._order, len(given))]
        if exact is None:
            exact = given.dtype == object and any(isinstance(value, Fraction) for value in given.flat)
        self._exact = _core.ExactCell(shape, self._order, self._world, _fractions(given)) if exact else None
        if not exact:
            self._floats = _core.FloatCell(shape, self._order, floats(given, "the nodes"))

    @cached_property
    def _floats(self) -> _core.FloatCell:
        return _core.FloatCell(self._shape, self._order, floats(self.nodes, "the nodes"))

    @classmethod
    def interpolate(
        cls, shape: str, order: int, function: Callable[[NDArray[Any]], ArrayLike], *, exact: bool = False
    ) -> Geometry:
        """The cell whose nodes are the images of the `lattice` under a function from `(n, D)` to `(n, W)`."""
        return cls(shape, function(lattice(shape, order, exact=exact)), order, exact=exact)

    def __repr__(self) -> str:
        kind = f"{'exact ' * self.is_exact}{self.shape}"
        return f"<curvgrid.Geometry: {kind} of order {self.order} in {self.world_dimension}D>"

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Geometry, exact=self.is_exact), (self.shape, self.nodes, self.order)

    @property
    def shape(self) -> str:
        """The name of its reference cell."""
        return self._shape

    @property
    def order(self) -> int:
        """The polynomial order of its map."""
        return self._order

    @property
    def dimension(self) -> int:
        """D, the number of local coordinates."""
        return dimension_of(self._shape)

    @property
    def world_dimension(self) -> int:
        """W, the number of global coordinates."""
        return self._world

    @property
    def is_exact(self) -> bool:
        """Whether it computes with fractions."""
        return self._exact is not None

    @cached_property
    def nodes(self) -> NDArray[Any]:
        """All its nodes as `[node, W]`, in the order of `lattice`."""
        nodes = np.array(self._exact.nodes(), dtype=object) if self._exact else self._floats.nodes()
        return frozen(nodes.reshape(-1, self._world))

    def subentity(self, dimension: int, index: int) -> Geometry:
        """One of its edges or faces, numbered as in DUNE."""
        dimension, index = whole(dimension, "the dimension", 1), whole(index, "the index")
        shape, nodes = _core.subentity_nodes(self._shape, self._order, dimension, index)
        return Geometry(shape, self.nodes[nodes], self._order, exact=self.is_exact)

    def _evaluate(self, what: _core.Map, local: ArrayLike, shape: Axes) -> Any:  # noqa: ANN401
        if self._exact is None or what == _core.Map.ELEMENT:
            rows, axes = local_points(local, self.dimension)
            return self._floats.evaluate(what, rows).reshape(axes + shape)[()]
        given, axes = as_rows(real_array(local, "local points"), self.dimension, "local points")
        return np.array(self._exact.evaluate(what, _fractions(given)), dtype=object).reshape(axes + shape)[()]

    def global_points(self, local: ArrayLike) -> Any:  # noqa: ANN401
        """The images of local points, as `(..., W)`."""
        return self._evaluate(_core.Map.GLOBAL, local, (self._world,))

    def jacobians(self, local: ArrayLike) -> Any:  # noqa: ANN401
        """The Jacobian `J[i, j] = dx_i / dr_j` at local points, as `(..., W, D)`."""
        return self._evaluate(_core.Map.JACOBIAN, local, (self._world, self.dimension))

    def determinants(self, local: ArrayLike) -> Any:  # noqa: ANN401
        """det J at local points. The cell must fill its space."""
        return self._evaluate(_core.Map.DETERMINANT, local, ())

    def integration_elements(self, local: ArrayLike) -> Any:  # noqa: ANN401
        """`sqrt(det(JᵀJ))` at local points, which is `|det J|` for a cell that fills its space."""
        return self._evaluate(_core.Map.ELEMENT, local, ())

    def normals(self, local: ArrayLike, facet: int | None = None) -> Floats:
        """Unit normals at local points: of a curve in the plane or a surface in space, or else out of a `facet`."""
        rows, axes = local_points(local, self.dimension)
        facet = None if facet is None else whole(facet, "the facet")
        return self._floats.normals(facet, rows).reshape(*axes, self._world)

    def volume(self) -> float | Fraction:
        """`|∫ det J|`, exactly or to rounding. In a larger space it is the length or area, a float good to 1e-11."""
        return self._exact.volume() if self._exact and self.dimension == self._world else self._floats.measure(1e-11)

    def bounding_box(self) -> Floats:
        """The lower and the upper corner of a box that encloses the whole curved cell."""
        return self._floats.bounding_box().reshape(2, self._world)

    def local_points(self, points: ArrayLike, *, tolerance: float = TOLERANCE, extrapolate: bool = False) -> Floats:
        """The inverse map, as `(..., D)`. It is NaN for a point that is proven to be outside the cell.

        `tolerance` is how far outside a point may lie, as a share of the cell's size. With `extrapolate` the map is
        continued beyond the cell, and a point without a preimage raises `ArithmeticError`.
        """
        rows, axes = global_points(points, self._world)
        return self._floats.local(rows, tolerance, extrapolate).reshape(*axes, self.dimension)

    def nearest(self, points: ArrayLike) -> tuple[Floats, Floats]:
        """For each point, the local coordinates of the cell's nearest one, and its distance."""
        rows, axes = global_points(points, self._world)
        found = self._floats.nearest(rows).reshape(*axes, self.dimension + 1)
        return found[..., :-1], found[..., -1][()]

    def validity(self) -> Validity:
        """Prove that det J has no zero in the cell, or find a point that shows one."""
        verdict, is_reversed, witness = self._floats.validity()
        return Validity(verdict, is_reversed, None if witness is None else tuple(witness))

    def jacobian_ratio(self) -> tuple[float, float]:
        """A lower and an upper bound on the least det J over the greatest."""
        return self._floats.jacobian_ratio()

    def integrate(
        self,
        function: Callable[[Floats], ArrayLike],
        *,
        rtol: float = 1e-10,
        atol: float = 0.0,
        local: bool = False,
        singular_at: ArrayLike | None = None,
        budget: int = 10_000_000,
    ) -> Integral:
        """Integrate over the curved cell, adaptively.

        `function` gets many global points as `(n, W)`, or with `local` the local ones. It returns `(n, ...)` real or
        complex values, or one constant. `singular_at` is a local point at which it grows like 1 / distance.

        The goal is the greater of `atol` and `rtol` times the integral, in the Euclidean norm, so an integral of zero
        needs `atol`. Raises `IntegrationError` if `budget` points, or the precision of floats, do not reach it.
        """
        integrand = _Integrand(self._floats, function, None if local else self._world)
        point = None if singular_at is None else floats(singular_at, "the singular point").ravel().tolist()
        budget = whole(budget, "the budget")
        flat, error, evaluations, complaint = _core.integrate(self._shape, integrand, point, rtol, atol, budget)
        integral = Integral(integrand.value(flat), error, evaluations)
        if complaint:
            raise IntegrationError(complaint, integral)
        return integral


class _Integrand:
    """The user's function times the integration element, with each value as a row of floats."""

    def __init__(self, cell: _core.FloatCell, function: Callable[[Floats], ArrayLike], world: int | None) -> None:
        self._cell, self._function, self._world = cell, function, world
        self._form: tuple[Axes, bool] | None = None

    def __call__(self, local: Floats) -> Floats:
        elements = self._cell.evaluate(_core.Map.ELEMENT, local)
        points = local if self._world is None else self._cell.evaluate(_core.Map.GLOBAL, local).reshape(-1, self._world)
        values = per_point(self._function(points), len(points), "the integrand")
        form = values.shape[1:], np.iscomplexobj(values)
        if self._form not in (None, form):
            raise ValueError("the integrand's values must all have the same shape, and be all real or all complex")
        self._form = form
        rows = values.reshape(len(points), -1)
        rows = np.ascontiguousarray(rows, np.complex128).view(np.float64) if form[1] else floats(rows, "the integrand")
        with np.errstate(all="ignore"):
            return rows * elements[:, None]

    def value(self, flat: Floats) -> Any:  # noqa: ANN401
        assert self._form is not None, "an integral takes at least one call"
        shape, is_complex = self._form
        value = (flat.view(np.complex128) if is_complex else flat).reshape(shape)
        return value if shape else value.item()


def per_point(result: ArrayLike, count: int, what: str) -> NDArray[Any]:
    """What a vectorised function returned for so many points."""
    values = np.asanyarray(result)
    if values.ndim == 0:
        return np.full(count, values)
    if len(values) != count or values.size == 0:
        raise ValueError(
            f"{what} must give an array of the shape ({count}, ...) for {count} points, not {values.shape}"
        )
    return values

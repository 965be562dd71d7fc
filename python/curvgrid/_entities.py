"""Corners, edges, faces and cells, as arrays."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _core
from ._arguments import Floats, Indices, Tags, frozen, whole
from ._geometry import Geometry
from ._reference import DIMENSIONS

_SHAPES = np.array(list(DIMENSIONS))


class Topology:
    """What a grid shares with its entities. They do not hold the grid itself, so no cycle delays freeing it."""

    def __init__(self, core: _core.Grid) -> None:
        self.core, self.counts = core, core.counts()
        self.dimension = len(self.counts) - 1
        self._labels: dict[int, dict[str, NDArray[Any]]] = {}

    def labels(self, dimension: int) -> dict[str, NDArray[Any]]:
        if dimension not in self._labels:
            self._labels[dimension] = _core.labels(self.core, dimension)
        return self._labels[dimension]

    def all(self, dimension: int) -> Entities:
        return Entities(self, dimension, np.arange(self.counts[dimension], dtype=np.int64))


def places_of(wanted: Tags, among: Tags, what: str) -> Indices:
    """Where each wanted tag is."""
    if not (is_known := np.isin(wanted, among)).all():
        raise KeyError(f"no {what} has the tag {wanted[~is_known][0]}")
    by_tag = np.argsort(among, kind="stable")
    return by_tag[np.searchsorted(among, wanted, sorter=by_tag)].astype(np.int64)


class CellBlock(NamedTuple):
    """The cells of one shape and order: their indices, and as `[cell, node]` their rows of `Grid.coordinates`."""

    shape: str
    order: int
    cells: Indices
    nodes: NDArray[np.uint32]


class Entities:
    """Some corners, edges, faces or cells of a grid, all of one dimension.

    Each array here has a row for each of them, by ascending index. A table of indices has -1 where a row is shorter
    than the longest. `entities[mask]`, `entities[places]` and `entities[a:b]` choose among them, and the choice is
    ascending again.

    Local points mean something on one shape only, so for the calls that take them, split mixed entities `by_shape`.
    """

    def __init__(self, topology: Topology, dimension: int, indices: Indices) -> None:
        self._topology, self._dimension, self._indices = topology, dimension, frozen(indices)

    def __len__(self) -> int:
        return len(self._indices)

    def __iter__(self) -> Iterator[Entities]:
        return (self[place] for place in range(len(self)))

    def __getitem__(self, chosen: ArrayLike | slice) -> Entities:
        places = np.unique(_arguments.selection(chosen, len(self)))
        return Entities(self._topology, self._dimension, self._indices[places])

    def __repr__(self) -> str:
        return f"<curvgrid.Entities: {self._count_shapes()}>"

    def _count_shapes(self) -> str:
        return ", ".join(f"{shape} {len(part)}" for shape, part in self.by_shape().items()) or "none"

    @property
    def _chosen(self) -> tuple[int, Indices]:
        return self._dimension, self._indices

    def _label(self, name: str) -> NDArray[Any]:
        return frozen(self._topology.labels(self._dimension)[name][self._indices])

    @property
    def dimension(self) -> int:
        """0 for corners, up to the grid's dimension for cells."""
        return self._dimension

    @property
    def indices(self) -> Indices:
        """Their indices among all entities of their dimension. Cells are in the order of their file."""
        return self._indices

    @cached_property
    def shapes(self) -> NDArray[np.str_]:
        """The names of their shapes."""
        return frozen(_SHAPES.take(self._label("shapes")))

    @cached_property
    def orders(self) -> NDArray[np.uint8]:
        """The orders of their geometries."""
        return self._label("orders")

    @cached_property
    def tags(self) -> Tags:
        """Their tags in the file: of a corner's node, and else of the element there. It is 0 where there is none."""
        return self._label("tags")

    @cached_property
    def elementary_entities(self) -> NDArray[np.int32]:
        """The tags of the parts of Gmsh's model that their elements belong to, or 0."""
        return self._label("elementary")

    @cached_property
    def periodic_masters(self) -> Indices:
        """For each periodic copy, the index of its master; for any other entity, -1."""
        return self._label("masters")

    def with_tags(self, tags: ArrayLike) -> Entities:
        """Those with these tags, such as the cells that `Grid.check` lists. An unknown tag raises `KeyError`."""
        return self[places_of(_arguments.tags(tags, "tags").ravel(), self.tags, "entity")]

    def by_shape(self) -> dict[str, Entities]:
        """Those of each shape that occurs."""
        numbers = self._label("shapes")
        present = np.flatnonzero(np.bincount(numbers))
        return {
            str(_SHAPES[n]): Entities(self._topology, self._dimension, self._indices[numbers == n]) for n in present
        }

    def subentities(self, dimension: int) -> Indices:
        """The indices of their corners, edges or faces, numbered as in DUNE."""
        return _core.subentities(
            self._topology.core, self._chosen, whole(dimension, "the dimension", 0, self.dimension)
        )

    @cached_property
    def corners(self) -> Indices:
        """Their corners, as rows of `Grid.coordinates`."""
        corners, core = self.subentities(0), self._topology.core
        given = core.node_tags()
        nodes = places_of(self._topology.labels(0)["tags"], given, "node")
        return frozen(np.where(corners < 0, -1, nodes[corners]))

    @cached_property
    def nodes(self) -> Indices:
        """One ascending list of all the rows of `Grid.coordinates` that lie on any of them."""
        return frozen(_core.nodes_on(self._topology.core, self._chosen))

    @cached_property
    def cells(self) -> Indices:
        """For facets, the indices of the cells that have each."""
        if self._dimension != self._topology.dimension - 1:
            raise ValueError(f"only facets list their cells, and these entities have the dimension {self._dimension}")
        return frozen(_core.facet_cells(self._topology.core, self._chosen))

    def measures(self) -> Floats:
        """Their curved volumes, areas or lengths. A corner measures 1."""
        return _core.measures(self._topology.core, self._chosen)

    def _local_points(self, local: ArrayLike) -> tuple[Floats, _arguments.Axes]:
        numbers = self._label("shapes")
        if (numbers != numbers[:1]).any():
            raise ValueError(f"the entities differ in shape ({self._count_shapes()}); split them with by_shape()")
        return _arguments.local_points(local, self._dimension)

    def _evaluate(self, what: _core.Map, local: ArrayLike) -> Floats:
        rows, axes = self._local_points(local)
        values = _core.on_entities(self._topology.core, self._chosen, what, rows)
        return values.reshape(len(self), *axes, *values.shape[2:])

    def global_points(self, local: ArrayLike) -> Floats:
        """The images of the same local points in each, as `[entity, point, W]`."""
        return self._evaluate(_core.Map.GLOBAL, local)

    def jacobians(self, local: ArrayLike) -> Floats:
        """The Jacobians at the same local points of each, as `[entity, point, W, dimension]`."""
        return self._evaluate(_core.Map.JACOBIAN, local)

    def determinants(self, local: ArrayLike) -> Floats:
        """det J at the same local points of each, as `[entity, point]`. They must be cells that fill their space."""
        if self._dimension != self._topology.dimension:
            raise ValueError("only cells have a det J; use integration_elements")
        return self._evaluate(_core.Map.DETERMINANT, local)

    def integration_elements(self, local: ArrayLike) -> Floats:
        """`sqrt(det(JᵀJ))` at the same local points of each, as `[entity, point]`."""
        return self._evaluate(_core.Map.ELEMENT, local)

    def outer_normals(self, local: ArrayLike) -> Floats:
        """For facets, the unit normals out of the first of their `cells`, as `[facet, point, W]`."""
        rows, axes = self._local_points(local)
        normals = _core.outer_normals(self._topology.core, self._chosen, rows)
        return normals.reshape(len(self), *axes, normals.shape[-1])

    def geometry(self, place: int) -> Geometry:
        """One of them as a `Geometry`, by its place here."""
        index = self._indices[_arguments.selection([place], len(self))].item()
        shape, order, nodes = _core.entity_nodes(self._topology.core, self._dimension, index)
        return Geometry(shape, nodes, order)


class Group(Entities):
    """The entities of one physical group."""

    def __init__(self, topology: Topology, dimension: int, tag: int, name: str | None, indices: Indices) -> None:
        super().__init__(topology, dimension, indices)
        self._tag, self._name = tag, name

    def __repr__(self) -> str:
        return f"<curvgrid.Group {self._tag}{'' if self._name is None else f' {self._name!r}'}: {self._count_shapes()}>"

    @property
    def tag(self) -> int:
        """Its number, which no other group of its dimension has."""
        return self._tag

    @property
    def name(self) -> str | None:
        """Its name, if it has one."""
        return self._name

"""A mesh with its topology."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _adapt, _arguments, _arrays, _core, _meshio, _plot
from ._adapt import Nesting
from ._arguments import Axes, Floats, Indices, Path, Tags, frozen, whole
from ._entities import CellBlock, Entities, Group, Topology
from ._functions import Field, Function, Numbering
from ._geometry import TOLERANCE
from ._reference import NodeOrder, lattice
from ._warnings import warn

if TYPE_CHECKING:
    import meshio
    import pyvista

# Functions by name. Each takes the place of the stored field of that name; `None` leaves that field out.
Fields = Mapping[str, Function | None]
# Entities, a group's name, or the indices or a mask of cells.
Choice = Entities | str | ArrayLike
Subdivision = int | Literal["auto"] | None


class Grid:
    """A mesh of curved cells of dimension D in a space of dimension W, with its topology, groups and fields.

    It comes from `read`, `from_arrays`, `from_meshio`, `from_pyvista` or `from_gmsh`. It never changes: its arrays are
    read-only, and calls such as `refine` return a new grid. Threads may share it.

    Arrays name cells by their *indices*, which count from 0. The reports of `check` and `mend` use the file's *tags*.
    Points have the shape `(..., W)`, or `(..., D)` if they are local, and results keep the leading axes.
    """

    def __init__(self, core: _core.Grid) -> None:
        if not isinstance(core, _core.Grid):
            raise TypeError("a Grid comes from curvgrid.read, from_arrays, from_meshio, from_pyvista or from_gmsh")
        self._core, self._topology = core, Topology(core)
        self._entities: dict[int, Entities] = {}
        self._last_locator: tuple[float, _core.Locator] | None = None

    def __repr__(self) -> str:
        orders = ", ".join(map(str, np.unique(self.cells.orders)))
        parts = [f"{self.cells._count_shapes()} of order {orders} in {self.world_dimension}D"]
        parts += [f"{len(self.coordinates)} nodes"]
        parts += [
            f"{what}: {len(items)}" for what, items in [("groups", self.groups), ("fields", self.fields)] if items
        ]
        return f"<curvgrid.Grid: {'; '.join(parts)}>"

    def __deepcopy__(self, memo: object) -> Grid:
        return self

    def _successor(self, core: _core.Grid) -> Grid:
        known = self._core.warnings()
        warn(*(warning for warning in core.warnings() if warning not in known))
        return Grid(core)

    # Arrays

    @property
    def dimension(self) -> int:
        """D, the dimension of the cells."""
        return self._topology.dimension

    @property
    def world_dimension(self) -> int:
        """W, the dimension of the space."""
        return int(self.coordinates.shape[1])

    @property
    def coordinates(self) -> Floats:
        """A view of the nodes that cells use, as `[node, W]`. Those filled into incomplete cells come last."""
        return self._core.coordinates()

    @property
    def node_tags(self) -> Tags:
        """A view of each node's tag. Those that were filled in have 0."""
        return self._core.node_tags()

    @property
    def connectivity(self) -> NDArray[np.uint32]:
        """A view of the cells' nodes as rows of `coordinates`, cell after cell, each in the order of `lattice`."""
        return self._core.connectivity()

    @cached_property
    def offsets(self) -> Indices:
        """Where each cell starts in `connectivity`, and then where the last ends."""
        counts = np.zeros(len(self.cells) + 1, dtype=np.int64)
        for shape, order, cells in self._kinds():
            counts[cells + 1] = len(lattice(shape, order))
        return frozen(np.cumsum(counts))

    def _kinds(self) -> list[tuple[str, int, Indices]]:
        return [
            (shape, int(order), part.indices[part.orders == order])
            for shape, part in self.cells.by_shape().items()
            for order in np.unique(part.orders)
        ]

    @cached_property
    def blocks(self) -> tuple[CellBlock, ...]:
        """The connectivity as one table for each shape and order. It is a view where those cells follow each other."""

        def table(cells: Indices) -> NDArray[np.uint32]:
            start, second, end = self.offsets[[cells[0], cells[0] + 1, cells[-1] + 1]]
            if cells[-1] - cells[0] == len(cells) - 1:
                return self.connectivity[start:end].reshape(len(cells), -1)
            return frozen(self.connectivity[self.offsets[cells, None] + np.arange(second - start)])

        return tuple(CellBlock(shape, order, frozen(cells), table(cells)) for shape, order, cells in self._kinds())

    # Entities

    def entities(self, dimension: int) -> Entities:
        """All corners, edges, faces or cells, for the dimension 0, 1, 2 or D."""
        dimension = whole(dimension, "the dimension", 0, self.dimension)
        if dimension not in self._entities:
            self._entities[dimension] = self._topology.all(dimension)
        return self._entities[dimension]

    @property
    def cells(self) -> Entities:
        """All cells, in the order of their file."""
        return self.entities(self.dimension)

    @property
    def facets(self) -> Entities:
        """All entities of the dimension D - 1."""
        return self.entities(self.dimension - 1)

    @cached_property
    def boundary(self) -> Entities:
        """The facets of one cell only, periodic ones too."""
        return Entities(self._topology, self.dimension - 1, _core.boundary(self._core, self.dimension - 1))

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """The physical groups, by dimension and then by tag."""
        return tuple(Group(self._topology, *group) for group in _core.groups(self._core))

    def group(self, name_or_tag: str | int, dimension: int | None = None) -> Group:
        """One group. Without `dimension`, that of the highest dimension. Raises `KeyError` if there is none."""
        groups = [group for group in self.groups if dimension in (None, group.dimension)]
        if found := [group for group in groups if name_or_tag in (group.name, group.tag)]:
            return max(found, key=lambda group: group.dimension)
        known = ", ".join(repr(group.tag if group.name is None else group.name) for group in groups[:20]) or "none"
        raise KeyError(f"there is no group {name_or_tag!r}; the grid has {known}{' and more' * (len(groups) > 20)}")

    def _own(self, choice: Choice) -> Entities:
        if not isinstance(choice, Entities):
            return self.group(choice) if isinstance(choice, str) else self.cells[choice]
        if choice._topology is not self._topology:
            raise ValueError("the entities are of another grid")
        return choice

    # Reports

    def info(self, *, exact: bool = False, quality: bool = False) -> dict[str, Any]:
        """Count and measure the grid and its groups, as `curvgrid info --json` does, with the same keys.

        `exact` adds `volume_exact`, a text that `Fraction` reads. `quality` adds the spread of the measures of
        `quality`.
        """
        report, warning = _core.info(self._core, bool(exact), bool(quality))
        warn(warning)
        return dict(json.loads(report))

    def check(self) -> dict[str, Any]:
        """Prove each cell valid or invalid, and compare neighbours, as `curvgrid check --json` does.

        An entry in `invalid_cells`, `undecided_cells`, `folded_facets` or `gaps` is a fault. One in `overlaps`,
        `unglued_facets` or `flipped_facets` may be meant. They list tags; `cells.with_tags` finds those cells.
        """
        return dict(json.loads(_core.check(self._core)))

    def quality(self) -> dict[str, Floats]:
        """Each cell's `volume`, `size`, `curvature` and `jacobian_ratio`.

        The size is the diagonal of its box. The curvature is how far its nodes lie from the straight cell, over its
        size. The ratio is a lower bound on the least det J over the greatest: 1 if it is affine, and negative if it is
        folded.
        """
        return dict(zip(("volume", "size", "curvature", "jacobian_ratio"), _core.qualities(self._core).T, strict=True))

    def validity(self) -> NDArray[np.int8]:
        """For each cell, 1 if it is proven valid, -1 if it is proven invalid, and 0 if it is too close to tell."""
        return _core.validities(self._core)

    # Points

    def _locator(self, tolerance: float) -> _core.Locator:
        last = self._last_locator
        if last is None or last[0] != tolerance:
            last = self._last_locator = tolerance, _core.Locator(self._core, tolerance)
        return last[1]

    def locate(self, points: ArrayLike, *, tolerance: float = TOLERANCE) -> tuple[Indices, Floats]:
        """The index of each point's cell, and its local coordinates. A point outside gets -1 and NaN.

        `tolerance` is how far outside a cell a point may lie, as a share of the cell's size. A point that several cells
        share goes to the lowest tag. The grid keeps its search tree for the next call.
        """
        rows, axes = _arguments.global_points(points, self.world_dimension)
        cells, local = self._locator(tolerance).locate(rows)
        return cells.reshape(axes)[()], local.reshape(*axes, self.dimension)

    def nearest(self, points: ArrayLike) -> tuple[Indices, Floats, Floats]:
        """The cell, local coordinates and distance of the nearest point in the grid. Inside, the distance is 0."""
        rows, axes = _arguments.global_points(points, self.world_dimension)
        (cells, local), distances = self._locator(TOLERANCE).nearest(rows)
        return cells.reshape(axes)[()], local.reshape(*axes, self.dimension), distances.reshape(axes)[()]

    def _search(self, points: ArrayLike, nearest: bool, tolerance: float) -> tuple[Indices, Floats]:
        return self.nearest(points)[:2] if nearest else self.locate(points, tolerance=tolerance)

    def _places(self, cells: ArrayLike, local: ArrayLike) -> tuple[tuple[Indices, Floats], Axes]:
        indices = _arguments.indices(cells, "the cells")
        rows, local_axes = _arguments.local_points(local, self.dimension)
        try:
            axes = np.broadcast_shapes(indices.shape, local_axes)
        except ValueError:
            raise ValueError(f"cells of the shape {indices.shape} do not fit {local_axes} local points") from None
        rows = np.broadcast_to(rows.reshape(*local_axes, self.dimension), (*axes, self.dimension))
        return (np.broadcast_to(indices, axes).ravel(), np.ascontiguousarray(rows).reshape(-1, self.dimension)), axes

    def global_points(self, cells: ArrayLike, local: ArrayLike) -> Floats:
        """The global points of local ones in these cells: the inverse of `locate`. The cell -1 gives NaN.

        The two arguments broadcast. For the same local points in many cells, `cells.global_points` is much faster.
        """
        places, axes = self._places(cells, local)
        return _core.at_places(self._core, places, False).reshape(*axes, self.world_dimension)

    def jacobians(self, cells: ArrayLike, local: ArrayLike) -> Floats:
        """The Jacobians at local points of these cells, as `(..., W, D)`. The arguments are as for `global_points`."""
        places, axes = self._places(cells, local)
        return _core.at_places(self._core, places, True).reshape(*axes, self.world_dimension, self.dimension)

    # Functions

    def numbering(self, order: int | None = None, *, continuous: bool = True, periodic: bool = False) -> Numbering:
        """Number the lattice points of an order, by default the highest of the cells.

        Unless `continuous`, cells share no nodes. The order 0 is one node for each cell. With `periodic`, a periodic
        copy has the nodes of its master.
        """
        order = int(self.cells.orders.max()) if order is None else whole(order, "the order")
        return Numbering(self, _core.Numbering(self._core, order, bool(continuous) and order > 0, bool(periodic)))

    def interpolate(self, function: Callable[[Floats], ArrayLike], order: int | None = None) -> Function:
        """Short for `numbering(order).interpolate(function)`. The function takes `(n, W)` and gives `(n, ...)`."""
        return self.numbering(order).interpolate(function)

    @property
    def fields(self) -> dict[str, Field]:
        """The fields that are stored with it, by name. They follow it into files and into new grids."""
        return {name: Field(count, location, dict(steps)) for name, count, location, steps in self._core.fields()}

    def field(self, name: str, step: int | None = None) -> Function:
        """A stored field as a function, at the step with this number or else at the last. It is NaN where unknown."""
        if name not in (fields := self.fields):
            raise KeyError(f"there is no field {name!r}; the grid has {', '.join(map(repr, fields)) or 'none'}")
        core = _core.Function.stored(self._core, name, None if step is None else whole(step, "the step"))
        return Function(self, core, (count,) if (count := fields[name].components) > 1 else ())

    def probe(
        self, points: ArrayLike, *, step: int | None = None, nearest: bool = False, tolerance: float = TOLERANCE
    ) -> dict[str, Floats]:
        """The values of every stored field at points. One outside gets NaN, or with `nearest` the nearest value."""
        if not self.fields:
            raise ValueError("the grid has no fields; read a file that has some, or add them with with_fields")
        found = self._search(points, nearest, tolerance)
        return {name: self.field(name, step).at(*found) for name in self.fields}

    def _fields(self, fields: Fields | None) -> list[tuple[str, _core.Function | None]]:
        for name, function in (fields or {}).items():
            if not isinstance(function, Function | None):
                raise TypeError(f"the field {name!r} must be a Function; make one with numbering().function(values)")
        return [(name, function._core_on(self) if function else None) for name, function in (fields or {}).items()]

    def _fields_at_own_nodes(self, fields: Fields | None) -> list[tuple[str, _core.Function | None]]:
        checked, lowest = self._fields(fields), self.cells.orders.min()
        for name, function in (fields or {}).items():
            if function and (order := function.numbering.order) > lowest:
                remedy = f"to keep it whole, transfer it to with_order({order})"
                warn(f"the field {name!r} has the order {order}, but keeps only its values at the nodes; {remedy}")
        return checked

    # New grids

    def with_fields(self, fields: Fields, *, step: int | None = None, time: float = 0.0) -> Grid:
        """The grid with these functions stored as fields. Each replaces the field of its name; `None` removes that.

        With `step`, it replaces only that step. A field has values at the grid's own nodes only, so for a function of a
        higher order, first raise the grid's with `with_order`. The new grid is built as from a file, so its nodes
        ascend by tag, and it cannot be coarsened.
        """
        if step is None and time:
            raise ValueError("a time belongs to a step; give the step too")
        numbered = None if step is None else (whole(step, "the step"), time)
        return self._successor(_core.with_fields(self._core, self._fields_at_own_nodes(fields), numbered))

    def with_order(self, order: int) -> Grid:
        """The grid with complete cells of this order. A higher one keeps the geometry and the fields, to rounding."""
        return self._successor(_core.with_order(self._core, whole(order, "the order")))

    def with_coordinates(self, coordinates: ArrayLike) -> Grid:
        """The grid with its nodes in other places, given as `coordinates` is. All indices, tags and fields stay."""
        rows, _ = _arguments.global_points(coordinates, self.world_dimension)
        return self._successor(_core.with_coordinates(self._core, rows))

    @overload
    def refine(
        self, where: Choice | None = None, *, times: int = 1, return_nesting: Literal[False] = False
    ) -> Grid: ...

    @overload
    def refine(
        self, where: Choice | None = None, *, times: int = 1, return_nesting: Literal[True]
    ) -> tuple[Grid, Nesting]: ...

    def refine(
        self, where: Choice | None = None, *, times: int = 1, return_nesting: bool = False
    ) -> Grid | tuple[Grid, Nesting]:
        """The grid with its cells split, and with the same curved body, groups and fields.

        Without `where`, every edge is halved. Else those cells are bisected, and as few others as keep the mesh
        conforming; that needs simplices. `where` is `Entities`, a group's name, or the indices or a mask of cells.
        Lower entities stand for the cells that have one. Later rounds take the group again, or else the cells'
        children.

        With `return_nesting` it also returns the map between the two grids. What cannot fit raises `ValueError` at
        once.
        """
        nesting = _adapt.refine(self, None if where is None else self._own(where), whole(times, "times"))
        return (nesting.fine, nesting) if return_nesting else nesting.fine

    @overload
    def coarsen(self, where: Choice | None = None, *, return_nesting: Literal[False] = False) -> Grid: ...

    @overload
    def coarsen(self, where: Choice | None = None, *, return_nesting: Literal[True]) -> tuple[Grid, Nesting]: ...

    def coarsen(self, where: Choice | None = None, *, return_nesting: bool = False) -> Grid | tuple[Grid, Nesting]:
        """The grid with the last round of bisection undone, in all cells or in those chosen as for `refine`."""
        core, nesting = _core.coarsen(self._core, (self.cells if where is None else self._own(where))._chosen)
        coarse = self._successor(core)
        return (coarse, Nesting(coarse, [(nesting, self)])) if return_nesting else coarse

    @overload
    def mend(
        self, *, move_boundary: bool = ..., glue: bool = ..., orient: bool = ..., return_report: Literal[False] = False
    ) -> Grid: ...

    @overload
    def mend(
        self, *, move_boundary: bool = ..., glue: bool = ..., orient: bool = ..., return_report: Literal[True]
    ) -> tuple[Grid, dict[str, Any]]: ...

    def mend(
        self, *, move_boundary: bool = False, glue: bool = False, orient: bool = False, return_report: bool = False
    ) -> Grid | tuple[Grid, dict[str, Any]]:
        """The grid with its invalid and folded cells untangled. If faults remain, it is the best found, with a warning.

        Nodes on the boundary or on groups stay, unless `move_boundary`. `glue` first merges the boundary nodes that
        coincide. `orient` makes det J positive, or in a larger space makes the normals agree.

        With `return_report` it also returns what `curvgrid mend --json` prints, and its `obstacles` replace the
        warning.
        """
        core, text = _core.mend(self._core, bool(move_boundary), bool(glue), bool(orient))
        mended, report = self._successor(core), json.loads(text)
        if return_report:
            return mended, report
        warn(*report["obstacles"])
        return mended

    # Other forms

    def write(
        self,
        path: Path,
        fields: Fields | None = None,
        *,
        ascii: bool = False,
        msh_version: Literal["4.1", "2.2"] | None = None,
        entities: Entities | Iterable[Entities] | None = None,
        subdivide: Subdivision = None,
        explode: float = 0.0,
        compress: bool = False,
    ) -> None:
        """Write a `.msh`, `.vtu`, `.pvtu` or `.vtk` file, whole or not at all. A warning names what it cannot hold.

        It has the stored fields, changed by `fields` as in `with_fields`. MSH is binary 4.1 by default.

        The other options are for VTK. `entities` replaces the cells, as in `[grid.cells, grid.boundary]`. `subdivide`
        writes so many straight pieces along each edge, or with `"auto"` as many as the order. `explode` shrinks each
        entity by this share. `compress` uses zlib.
        """
        name = os.fsdecode(path)
        extension = os.path.splitext(name)[1].lower()
        if extension == ".msh":
            if entities is not None or subdivide is not None or explode or compress:
                raise ValueError("entities, subdivide, explode and compress are only for .vtu, .pvtu and .vtk")
            if str(msh_version) not in ("None", "4.1", "2.2"):
                raise ValueError(f"msh_version must be '4.1' or '2.2', not {msh_version!r}")
            stored = self._fields_at_own_nodes(fields)
            warn(*_core.write_msh(self._core, name, stored, bool(ascii), str(msh_version) == "2.2"))
        elif extension in (".vtu", ".pvtu", ".vtk"):
            if msh_version is not None or (ascii and compress):
                raise ValueError("msh_version is only for .msh" if msh_version else "a text file cannot be compressed")
            options = {"ascii": bool(ascii), "compress": bool(compress), "explode": explode}
            warn(self._write_vtk(name, fields, entities, subdivide, options))
        else:
            raise ValueError(f"{name}: the name must end in .msh, .vtu, .pvtu or .vtk; to_meshio reaches other formats")

    def _write_vtk(
        self,
        path: str,
        fields: Fields | None,
        entities: Entities | Iterable[Entities] | None,
        subdivide: Subdivision,
        options: Mapping[str, float],
    ) -> str | None:
        chosen = [self.cells] if entities is None else [entities] if isinstance(entities, Entities) else entities
        pieces = None if subdivide is None else 0 if subdivide == "auto" else whole(subdivide, "subdivide", 1)
        drawing = {"entities": [self._own(each)._chosen for each in chosen], "subdivide": pieces, **options}
        return _core.write_vtk(self._core, path, self._fields(fields), drawing)

    def to_arrays(self, *, node_order: NodeOrder = "lattice") -> _arrays.Arrays:
        """Its nodes and elements as a file has them, in a `Block` for each shape and order, with the cells first.

        The nodes ascend by tag, and incomplete cells stay so. `node_order` is as for `from_arrays`.
        """
        return _arrays.export(self._core, node_order)

    def to_meshio(self) -> meshio.Mesh:
        """A mesh of meshio, with the fields. Groups become cell sets, and `gmsh:physical` has the lowest."""
        return _meshio.export(self)

    def to_pyvista(
        self,
        fields: Fields | None = None,
        *,
        entities: Entities | Iterable[Entities] | None = None,
        subdivide: Subdivision = None,
    ) -> pyvista.UnstructuredGrid:
        """The grid as PyVista's, with VTK's Lagrange cells, as `write` would put it into a `.vtu` file."""
        mesh, warning = self._as_pyvista(fields, entities, subdivide)
        warn(warning and warning.replace("the file", "PyVista's grid", 1))
        return mesh

    def _as_pyvista(
        self, fields: Fields | None, entities: Entities | Iterable[Entities] | None, subdivide: Subdivision
    ) -> tuple[pyvista.UnstructuredGrid, str | None]:
        pyvista = _arguments.optional_package("pyvista")
        with tempfile.TemporaryDirectory() as folder:
            path = os.path.join(folder, "grid.vtu")
            warning = self._write_vtk(
                path, fields, entities, subdivide, {"ascii": False, "compress": False, "explode": 0}
            )
            return pyvista.read(path), warning

    def plot(
        self,
        field: str | Function | ArrayLike | None = None,
        *,
        cells: Choice | None = None,
        edges: bool = True,
        subdivide: int | None = None,
        screenshot: Path | None = None,
        plotter: pyvista.Plotter | None = None,
        **style: Any,  # noqa: ANN401
    ) -> None:
        """Show the curved cells and their edges through PyVista.

        `field` colours them: a stored field's name, a function, or a value for each cell. `cells` chooses some as for
        `refine`, to look inside. `subdivide` is the number of straight pieces along an edge. `style` goes to
        `add_mesh`.

        With `screenshot` it writes that picture and opens no window. With `plotter` it only adds to that one.
        """
        label = field if isinstance(field, str) else ""
        if isinstance(field, str):
            field = self.field(field)
        elif not isinstance(field, Function | None):
            field = self.numbering(0).function(field)
        chosen = self.cells if cells is None else self._own(cells)
        if plotter is not None and screenshot is not None:
            raise ValueError("take the screenshot with the plotter itself")
        canvas = plotter or _arguments.optional_package("pyvista").Plotter(off_screen=True if screenshot else None)
        _plot.draw(self, canvas, field, label, chosen, subdivide, edges, style)
        if plotter is None:
            canvas.show(screenshot=os.fsdecode(screenshot) if screenshot else False)

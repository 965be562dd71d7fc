"""meshio's cell types, node orders and ways to mark groups."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _core
from ._arguments import Indices
from ._arrays import Block, build
from ._entities import places_of
from ._reference import NodeOrder, dimension_of, lattice, order_of, to_lattice
from ._warnings import warn

if TYPE_CHECKING:
    import meshio

    from ._grid import Grid

# Above order 1, the number of nodes follows the name.
_TYPES = {
    "point": "vertex",
    "line": "line",
    "triangle": "triangle",
    "quadrilateral": "quad",
    "tetrahedron": "tetra",
    "pyramid": "pyramid",
    "prism": "wedge",
    "hexahedron": "hexahedron",
}
_SHAPES = {name: shape for shape, name in _TYPES.items()}
_LAGRANGE_SHAPES = {
    "VTK_LAGRANGE_CURVE": "line",
    "VTK_LAGRANGE_TRIANGLE": "triangle",
    "VTK_LAGRANGE_QUADRILATERAL": "quadrilateral",
    "VTK_LAGRANGE_TETRAHEDRON": "tetrahedron",
    "VTK_LAGRANGE_WEDGE": "prism",
    "VTK_LAGRANGE_HEXAHEDRON": "hexahedron",
}
# meshio keeps Gmsh's node order but for these types.
_IN_VTK_ORDER = {"tetra10", "hexahedron20", "hexahedron27", "wedge15", "pyramid13"}
# The cell data in which formats give each element one group's tag.
_GROUP_TAGS = (
    *("gmsh:physical", "physical_tag", "CellEntityIds", "medit:ref", "nastran:ref"),
    *("netgen:index", "su2:tag", "tetgen:ref", "ugrid:ref", "avsucd:material"),
)
# Data that is no field.
_LABELS = {*_GROUP_TAGS, "gmsh:geometrical", "gmsh:dim_tags", "cell_tags", "point_tags"}


def _node_order(cell_type: str, is_from_gmsh: bool) -> NodeOrder:
    if cell_type in _LAGRANGE_SHAPES:
        # meshio reads and writes only the versions of XML that have the old order.
        return "vtk8"
    # It leaves the prism of 18 nodes as each format has it.
    return "vtk" if cell_type in _IN_VTK_ORDER or (cell_type == "wedge18" and not is_from_gmsh) else "gmsh"


def _shape(cell_type: str) -> str:
    if shape := _LAGRANGE_SHAPES.get(cell_type) or _SHAPES.get(re.sub(r"\d+$", "", cell_type)):
        return shape
    raise ValueError(f"meshio's cell type {cell_type!r} is not supported; split such cells into simplices")


def _rows_by_tag(tags: NDArray[Any]) -> Iterator[tuple[int, Indices]]:
    numbers = _arguments.indices(tags, "the tags of groups").ravel()
    rows = np.argsort(numbers, kind="stable").astype(np.int64)
    present, starts = np.unique(numbers[rows], return_index=True)
    return zip(present.tolist(), np.split(rows, starts[1:]), strict=False)


def _rows_of_set(cell_set: list[Any], number: int) -> Iterator[Indices]:
    """A set has the rows of each block, or as in Abaqus consists of other sets."""
    for place, part in enumerate(cell_set):
        if isinstance(part, list) and not all(np.isscalar(row) for row in part):
            yield from _rows_of_set(part, number)
        elif place == number and part is not None:
            yield _arguments.indices(part, "the rows of a cell set")


def _groups(mesh: meshio.Mesh, number: int) -> dict[int | str, Indices]:
    """Those of one block."""
    found: list[tuple[int | str, Indices]] = []
    if key := next((key for key in _GROUP_TAGS if key in mesh.cell_data), None):
        found += [(tag, rows) for tag, rows in _rows_by_tag(mesh.cell_data[key][number]) if tag > 0]
    if "cell_tags" in mesh.cell_data:
        # In MED, each element has a family, which stands for some groups.
        families = getattr(mesh, "cell_tags", {})
        for family, rows in _rows_by_tag(mesh.cell_data["cell_tags"][number]):
            found += [(name, rows) for name in families.get(family, [f"family {family}"] if family else [])]
    for name, cell_set in mesh.cell_sets.items():
        if not name.startswith("gmsh:"):
            found += [(name, rows) for rows in _rows_of_set(cell_set, number)]
    groups: dict[int | str, Indices] = {}
    for group, rows in found:
        groups[group] = np.concatenate([groups.get(group, rows[:0]), rows])
    return groups


def _is_field(name: str, values: NDArray[Any]) -> bool:
    if name not in _LABELS and values.dtype.kind not in "biuf":
        warn(f"the data {name!r} is left out, since it does not consist of real numbers")
    return name not in _LABELS and values.dtype.kind in "biuf"


def convert(mesh: meshio.Mesh, world_dimension: int | None) -> _core.Grid:
    is_from_gmsh = any(key.startswith("gmsh:") for key in mesh.cell_data)
    blocks = {}
    for number, cells in enumerate(mesh.cells):
        if len(cells.data):
            shape, nodes = _shape(cells.type), np.asarray(cells.data)
            count = nodes.shape[-1]
            places = to_lattice(_node_order(cells.type, is_from_gmsh), shape, order_of(shape, None, count), count)
            blocks[number] = Block(shape, nodes[..., places], _groups(mesh, number))
    dimension = max((dimension_of(block.shape) for block in blocks.values()), default=0)
    of_cells = [number for number, block in blocks.items() if dimension_of(block.shape) == dimension]

    pairs = {
        name: np.asarray(pair) for name, pair in mesh.field_data.items() if is_from_gmsh and np.shape(pair) == (2,)
    }
    names = {(int(pair[1]), int(pair[0])): name for name, pair in pairs.items() if pair[0] > 0 and 0 <= pair[1] <= 3}
    point_data = {name: values for name, values in mesh.point_data.items() if _is_field(name, np.asarray(values))}
    joined = {name: np.concatenate([data[n] for n in of_cells]) for name, data in mesh.cell_data.items() if of_cells}
    cell_data = {
        f"{name} (2)" if name in point_data else name: values
        for name, values in joined.items()
        if _is_field(name, values)
    }
    if mesh.point_sets:
        warn(f"the sets of points are left out, since groups consist of elements: {', '.join(mesh.point_sets)}")
    return build(mesh.points, blocks.values(), names, None, "lattice", point_data, cell_data, world_dimension)


def _cell_block(block: Block) -> meshio.CellBlock:
    meshio = _arguments.optional_package("meshio")
    nodes, order = np.asarray(block.nodes), block.order or 1
    count = nodes.shape[1]
    cell_type = _TYPES[block.shape] + (str(count) if order > 1 else "")
    places = _core.node_places(_node_order(cell_type, is_from_gmsh=True), block.shape, order, count)
    complaint = f"meshio has no {block.shape} of order {order} with {count} nodes; change the cells with with_order"
    if order > 2 and count < len(lattice(block.shape, order)):
        raise ValueError(complaint)
    try:
        return meshio.CellBlock(cell_type, nodes[:, places])
    except KeyError:
        raise ValueError(complaint) from None


def export(grid: Grid) -> meshio.Mesh:
    meshio = _arguments.optional_package("meshio")
    points, blocks, names, node_tags = grid.to_arrays()
    cells = [_cell_block(block) for block in blocks]

    lowest_groups = [np.zeros(len(block), dtype=np.int64) for block in cells]
    cell_sets: dict[str, list[Indices]] = {}
    field_data = {}
    for number, block in enumerate(blocks):
        dimension = dimension_of(block.shape)
        for tag in sorted(block.groups, reverse=True):
            name = names.get((dimension, tag), f"group_{dimension}_{tag}")
            rows = cell_sets.setdefault(name, [np.empty(0, dtype=np.int64) for _ in blocks])
            rows[number] = np.union1d(rows[number], np.asarray(block.groups[tag]))
            lowest_groups[number][np.asarray(block.groups[tag])] = tag
            field_data[name] = np.array([tag, dimension])

    point_data, cell_data = {}, {"gmsh:physical": lowest_groups, "gmsh:geometrical": [*map(np.copy, lowest_groups)]}
    for name, field in grid.fields.items():
        function = grid.field(name)
        if field.location == "nodes":
            point_data[name] = _by_tags(node_tags, grid.node_tags, function.at_grid_nodes())
        elif field.location == "cells":
            values = function.values[function.numbering.cell_nodes[:, 0]]
            # A lower element is no cell, whatever its tag.
            known = [grid.cells.tags[: len(values) * (dimension_of(block.shape) == grid.dimension)] for block in blocks]
            cell_data[name] = [
                _by_tags(np.asarray(block.tags), tags, values) for block, tags in zip(blocks, known, strict=True)
            ]
        else:
            warn(f"meshio cannot hold the field {name!r}, which has values at each cell's own nodes")
        if len(field.steps) > 1:
            warn(f"meshio holds only the last step of the field {name!r}")
    if (grid.facets.periodic_masters >= 0).any():
        warn("the meshio mesh does not hold the periodicity")
    return meshio.Mesh(
        points, cells, point_data=point_data, cell_data=cell_data, field_data=field_data, cell_sets=cell_sets
    )


def _by_tags(wanted: _arguments.Tags, tags: _arguments.Tags, values: _arguments.Floats) -> NDArray[Any]:
    """The rows of the wanted tags, or NaN."""
    rows, is_known = np.full((len(wanted), *values.shape[1:]), np.nan), np.isin(wanted, tags)
    rows[is_known] = values[places_of(wanted[is_known], tags, "row")]
    return rows

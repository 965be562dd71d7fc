"""Pictures through PyVista."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arguments
from ._entities import Entities
from ._functions import Function
from ._reference import lattice

if TYPE_CHECKING:
    import pyvista

    from ._grid import Grid

# The default subdivision gives about so many pieces on the surface, but no more than `_FINEST` along an edge.
_PIECES = 200_000
_FINEST = 8


def _skin(grid: Grid, cells: Entities) -> tuple[Entities, Entities]:
    """The cells that can be seen from outside, and the edges that can."""
    faces = cells
    if grid.dimension == 3:
        facets = cells.subentities(2)
        is_outer = np.append(np.bincount(facets[facets >= 0], minlength=len(grid.facets)) == 1, False)
        faces, cells = grid.facets[is_outer[:-1]], cells[is_outer[facets].any(axis=1)]
    edges = faces.subentities(1)
    return cells, grid.entities(1)[edges[edges >= 0]]


def _polylines(edges: Entities, pieces: int) -> pyvista.PolyData:
    points = edges.global_points(lattice("line", pieces))
    lines = np.insert(np.arange(len(edges) * (pieces + 1)).reshape(len(edges), -1), 0, pieces + 1, axis=1)
    points = _arguments.padded(points.reshape(-1, points.shape[-1]), 3)
    return _arguments.optional_package("pyvista").PolyData(points, lines=lines.ravel())


def draw(
    grid: Grid,
    plotter: pyvista.Plotter,
    field: Function | None,
    label: str,
    cells: Entities,
    subdivide: int | None,
    edges: bool,
    style: dict[str, Any],
) -> None:
    if cells.dimension != grid.dimension or len(cells) == 0:
        raise ValueError("a picture needs at least one cell, and no entities of a lower dimension")
    visible, outline = _skin(grid, cells)
    if subdivide is None:
        order = max(int(visible.orders.max()), field.numbering.order if field else 1)
        affordable = int((_PIECES / len(visible)) ** (1 / grid.dimension))
        subdivide = 1 if order == 1 else max(2, min(affordable, max(_FINEST, order)))
    # The array has a name of our own, since VTK's files do not allow every name.
    fields: dict[str, Function | None] = {**dict.fromkeys(grid.fields), **({"shown": field} if field else {})}
    pieces, _ = grid._as_pyvista(fields, visible, subdivide)
    if field:
        style = {"scalars": "shown", "scalar_bar_args": {"title": label, "vertical": True, "position_x": 0.85}, **style}
    else:
        style = {"color": "lightsteelblue", **style}
    surface = plotter.add_mesh(pieces, **{"ambient": 0.25, **style})
    if edges and grid.dimension > 1:
        # The surface steps back, or it would hide its edges. A step that grew with its slope would bare inner faces.
        surface.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        surface.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(0, 150)
        plotter.add_mesh(_polylines(outline, subdivide), color="black", line_width=1.5)
    if grid.world_dimension < 3:
        plotter.view_xy()

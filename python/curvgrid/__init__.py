"""Curved finite-element meshes, with NumPy in and out.

A `Grid` comes from `read`, `from_arrays`, `from_meshio`, `from_pyvista` or `from_gmsh`. A `Geometry` is one cell alone.
"""

from . import _arguments, _core
from ._adapt import Nesting
from ._arrays import Arrays, Block
from ._entities import CellBlock, Entities, Group
from ._functions import Field, Function, Numbering
from ._geometry import Geometry, Integral, IntegrationError, Validity
from ._grid import Grid
from ._reference import Rule, lattice, rule
from ._sources import from_arrays, from_gmsh, from_meshio, from_pyvista, read
from ._warnings import MeshWarning

__version__: str = _core.VERSION
__all__ = [
    "Arrays",
    "Block",
    "CellBlock",
    "Entities",
    "Field",
    "Function",
    "Geometry",
    "Grid",
    "Group",
    "Integral",
    "IntegrationError",
    "MeshWarning",
    "Nesting",
    "Numbering",
    "Rule",
    "Validity",
    "from_arrays",
    "from_gmsh",
    "from_meshio",
    "from_pyvista",
    "lattice",
    "read",
    "rule",
    "set_threads",
]


def set_threads(count: int | None) -> None:
    """Set the number of threads of each later call. No result depends on it.

    The default, `None`, is the variable `RAYON_NUM_THREADS`, or else all cores.
    """
    _core.set_threads(0 if count is None else _arguments.whole(count, "the number of threads", 1, 1024))

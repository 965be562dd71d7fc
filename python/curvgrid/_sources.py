"""Where grids come from."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, BinaryIO

from numpy.typing import ArrayLike

from . import _arrays, _core, _meshio
from ._arguments import Path, optional_package, whole
from ._grid import Grid
from ._reference import NodeOrder
from ._warnings import warn

if TYPE_CHECKING:
    import meshio
    import pyvista


def _world(dimension: int | None) -> int | None:
    return None if dimension is None else whole(dimension, "world_dimension", 1, 3)


def _grid(core: _core.Grid) -> Grid:
    warn(*core.warnings())
    return Grid(core)


def read(
    source: Path | BinaryIO,
    *,
    fields: Iterable[str] | None = None,
    world_dimension: int | None = None,
    allow_repeated_corners: bool = False,
) -> Grid:
    """Read a Gmsh or VTK file, from a path or an open binary file. It is known by its content, and may be gzipped.

    `fields` names the fields to read; the default is all. Last coordinates that are zero everywhere do not count,
    unless `world_dimension` keeps them. With `allow_repeated_corners`, a cell that repeats a corner is no error: it is
    left out, and `Grid.check` lists it as invalid.

    Raises `OSError`, such as `FileNotFoundError`, if the file cannot be read, and `ValueError` if it is no usable mesh.
    """
    names = None if fields is None else [fields] if isinstance(fields, str) else list(fields)
    reading = {
        "fields": names,
        "world_dimension": _world(world_dimension),
        "allow_repeated_corners": bool(allow_repeated_corners),
    }
    if hasattr(source, "read"):
        contents = source.read()
        if isinstance(contents, str):
            raise TypeError('the file must be opened with the mode "rb"')
        core = _core.parse(contents, reading)
    else:
        core = _core.read(os.fsdecode(source), reading)
    if missing := set(names or ()) - {name for name, *_ in core.fields()}:
        raise KeyError(f"the file has no field {min(missing)!r}")
    return _grid(core)


def from_arrays(
    points: ArrayLike,
    blocks: _arrays.Blocks,
    names: _arrays.Names | None = None,
    node_tags: ArrayLike | None = None,
    *,
    node_order: NodeOrder = "lattice",
    point_data: Mapping[str, ArrayLike] | None = None,
    cell_data: Mapping[str, ArrayLike] | None = None,
    world_dimension: int | None = None,
) -> Grid:
    """Make a grid from points of the shape `(n, W)`, and elements that list their nodes as rows of those.

    `blocks` is a dict such as `{"triangle": nodes}`, or a list of such pairs or of `Block`s, which can have groups. The
    elements of the highest dimension are the cells, in the order given. Lower ones put their groups on facets, edges
    and corners. `node_order` is `"lattice"`, `"gmsh"`, `"vtk"`, or `"vtk8"` for Lagrange hexahedra from before VTK 9.

    `names` names groups by their dimension and tag. A node's tag is by default its row plus 1. `point_data` and
    `cell_data` become fields, and have a row for each point and each cell. `world_dimension` is as for `read`.
    """
    data = point_data or {}, cell_data or {}
    return _grid(_arrays.build(points, blocks, names or {}, node_tags, node_order, *data, _world(world_dimension)))


def from_meshio(mesh: meshio.Mesh, *, world_dimension: int | None = None) -> Grid:
    """Make a grid from a mesh of meshio, which reads Abaqus, MED, Nastran and many more.

    Cell sets, MED's families and tags such as `gmsh:physical` become groups. Other point and cell data become fields.
    """
    if not all(hasattr(mesh, name) for name in ("points", "cells", "cell_sets")):
        raise TypeError(f"this needs a meshio.Mesh, not {type(mesh).__name__}")
    return _grid(_meshio.convert(mesh, _world(world_dimension)))


def from_pyvista(mesh: pyvista.DataSet, *, world_dimension: int | None = None) -> Grid:
    """Make a grid from any data set of PyVista or VTK, as `read` would from its `.vtu` file.

    The cell array `physical_tag`, `gmsh:physical` or `CellEntityIds` gives groups. Other arrays become fields.
    """
    pyvista = optional_package("pyvista")
    if not hasattr(mesh, "IsA") or not mesh.IsA("vtkDataSet"):
        raise TypeError(f"this needs one data set of PyVista or VTK, not {type(mesh).__name__}")
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    writer = vtkXMLUnstructuredGridWriter()
    writer.SetInputData(pyvista.wrap(mesh).cast_to_unstructured_grid())
    writer.SetCompressorTypeToNone()
    writer.SetHeaderTypeToUInt64()
    writer.EncodeAppendedDataOff()
    with _scratch_file("pyvista.vtu") as path:
        writer.SetFileName(path)
        if not writer.Write():
            raise OSError(f"VTK cannot write the temporary file {path}")
        return read(path, world_dimension=world_dimension)


def from_gmsh(*, world_dimension: int | None = None) -> Grid:
    """Make a grid from the mesh of Gmsh's current model, with its tags, groups, names and periodicity.

    As in Gmsh's files, if any cell is in a physical group, then only the elements in groups count.
    """
    gmsh = optional_package("gmsh")
    if not gmsh.isInitialized():
        raise RuntimeError("Gmsh has no model: call gmsh.initialize(), and make or open a mesh")
    meshed = [dimension for dimension in (1, 2, 3) if len(gmsh.model.mesh.getElementTypes(dimension))]
    if not meshed:
        raise ValueError("Gmsh's model has no mesh: call gmsh.model.mesh.generate()")
    options = {
        "General.Terminal": 0,
        "Mesh.Binary": 1,
        "Mesh.MshFileVersion": 4.1,
        "Mesh.PartitionSplitMeshFiles": 0,
        "Mesh.SaveAll": gmsh.option.getNumber("Mesh.SaveAll") or not gmsh.model.getPhysicalGroups(meshed[-1]),
        "Mesh.ScalingFactor": 1,
    }
    with _gmsh_options(gmsh, options), _scratch_file("gmsh.msh") as path:
        gmsh.write(path)
        return read(path, world_dimension=world_dimension)


@contextlib.contextmanager
def _gmsh_options(gmsh: ModuleType, options: Mapping[str, float]) -> Iterator[None]:
    before = {name: gmsh.option.getNumber(name) for name in options}
    try:
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        yield
    finally:
        for name, value in before.items():
            gmsh.option.setNumber(name, value)


@contextlib.contextmanager
def _scratch_file(name: str) -> Iterator[str]:
    """A path that errors do not mention, since the user never sees the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, name)
        try:
            yield path
        except ValueError as error:
            raise ValueError(str(error).removeprefix(f"{path}: ")) from None

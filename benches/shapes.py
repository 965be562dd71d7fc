"""The rows for hexahedra, prisms and pyramids. Their cells come from arrays: a grid of cubes, bent into a ball."""

import itertools
from functools import partial
from pathlib import Path

import basix
import ceed
import gmsh
import numpy as np
from common import WORK, Floats, best_of, save, seconds
from numpy.testing import assert_allclose
from rows import (
    Case,
    Ours,
    determinants,
    file_case,
    inverse,
    location,
    single_points,
    validity,
    whole_check,
    whole_info,
)
from shape_references import to_gmsh

# About 2,700 to 3,100 cells of each shape.
CUBES_ALONG_AN_AXIS = {"hexahedron": 14, "prism": 11, "pyramid": 8}


def in_unit_cube(shape: str, local: Floats) -> list[Floats]:
    """The images of some local points in each of the cells that fill a cube."""
    u, v, w = local.T
    if shape == "hexahedron":
        return [local]
    if shape == "prism":
        return [local, np.column_stack([1 - u, 1 - v, w])]
    upright = np.column_stack([u + w / 2, v + w / 2, w / 2])
    hanging = np.column_stack([1 - upright[:, 0], upright[:, 1], 1 - upright[:, 2]])
    return [np.roll(cell, turns, axis=1) for cell in (upright, hanging) for turns in range(3)]


def ball_nodes(shape: str, local: Floats, count: int) -> Floats:
    """The images of some local points in every cell. The cube stops short of the sphere, where it would fold flat."""
    cubes = np.array(list(itertools.product(range(count), repeat=3)))
    points = 0.9 * (2 * (cubes[:, None, None] + np.array(in_unit_cube(shape, local))) / count - 1)
    y, z = np.roll(points, 1, axis=-1) ** 2, np.roll(points, 2, axis=-1) ** 2
    return np.asarray(points * np.sqrt(1 - y / 2 - z / 2 + y * z / 3)).reshape(-1, len(local), 3)


def gmsh_lattice(shape: str, order: int) -> tuple[int, Floats]:
    """Gmsh's type of element, and our local coordinates of its nodes."""
    kind, (matrix, offset) = gmsh.model.mesh.getElementType(shape, order), to_gmsh(shape)
    theirs = gmsh.model.mesh.getElementProperties(kind)[4].reshape(-1, 3)
    return kind, np.rint(order * np.linalg.solve(matrix, (theirs - offset).T).T) / order


def join_cells(kind: int, cells: Floats) -> None:
    """Makes Gmsh's model from the points of each cell's nodes. Equal points become one node."""
    nodes = cells.reshape(-1, 3)
    _, firsts, shared = np.unique(np.rint(1e6 * nodes).astype(int), axis=0, return_index=True, return_inverse=True)
    gmsh.clear()
    entity = gmsh.model.addDiscreteEntity(3)
    gmsh.model.mesh.addNodes(3, entity, np.arange(1, len(firsts) + 1), nodes[firsts].ravel())
    gmsh.model.mesh.addElementsByType(entity, kind, [], shared.ravel() + 1)
    gmsh.model.addPhysicalGroup(3, [entity], 1)


def joined_ball(shape: str, order: int, count: int, binary: bool) -> Path:
    """Such cells with shared nodes, as MSH 2.2 text or as MSH 4.1 binary."""
    path = WORK / f"ball-{shape}-{order}-{count}{'-binary' * binary}.msh"
    if path.exists():
        return path
    kind, local = gmsh_lattice(shape, order)
    join_cells(kind, ball_nodes(shape, local, count))
    save(path, 4.1 if binary else 2.2, binary)
    return path


def make_case(shape: str, order: int) -> Case:
    kind, local = gmsh_lattice(shape, order)
    nodes = ball_nodes(shape, local, CUBES_ALONG_AN_AXIS[shape])
    nodes[:, np.lexsort(local.T)].tofile(WORK / "nodes")
    gmsh.clear()
    entity, tags = gmsh.model.addDiscreteEntity(3), np.arange(1, nodes.size // 3 + 1)
    gmsh.model.mesh.addNodes(3, entity, tags, nodes.ravel())
    gmsh.model.mesh.addElementsByType(entity, kind, np.arange(1, len(nodes) + 1), tags)
    return Case(Ours(shape, order), shape, order)


def gauss_points(case: Case) -> Floats:
    """The (p + 2)³ points of Basix's Gauss rule. On a hexahedron, its last axis runs fastest."""
    degree = 2 * case.order + (1 if case.shape == "pyramid" else 3)  # A pyramid gets one more point on each axis.
    points, _ = basix.make_quadrature(case.element.cell_type, degree, basix.QuadratureType.gauss_jacobi)
    return np.ascontiguousarray(points, dtype=np.float64)


def against_ceed(case: Case) -> None:
    """For hexahedra."""
    nodes = np.fromfile(WORK / "nodes").reshape(len(case.tags), -1, 3)
    peers = {backend: ceed.Determinants(backend, case.order, nodes) for backend in ceed.BACKENDS}
    times = best_of(3, *(partial(seconds, peer.apply) for peer in peers.values()))
    backend = ceed.BACKENDS[int(np.argmin(times))]
    peer = peers[backend]
    assert_allclose(case.ours.compute("determinants", peer.points), peer.values.ravel(), rtol=1e-9)
    case.race(f"det J (libCEED {backend})", "determinants", partial(seconds, peer.apply), peer.values.size)


def main() -> None:
    gmsh.option.setNumber("General.AbortOnError", 0)  # It complains of a prism's faces from order 3.
    for shape, order in itertools.product(CUBES_ALONG_AN_AXIS, (2, 3, 5)):
        case = make_case(shape, order)
        determinants(case, gauss_points(case))
        if shape == "hexahedron":
            against_ceed(case)
        for row in (single_points, inverse, validity):
            row(case)
        path = joined_ball(shape, order, CUBES_ALONG_AN_AXIS[shape], binary=False)
        location(file_case(path, shape, order), path)
    whole_check(joined_ball("hexahedron", 3, CUBES_ALONG_AN_AXIS["hexahedron"], binary=True), "hexahedron", 3)
    whole_info(joined_ball("hexahedron", 1, 67, binary=True), "hexahedron", 1)
    gmsh.option.setNumber("General.AbortOnError", 2)

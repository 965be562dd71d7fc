"""The rows for the single-layer matrix of a sphere, with constant functions on quadratic triangles, against NGSolve.

The accuracy is the greatest relative error of an entry in the first rows. We get NGSolve's as our tolerance, or the
lowest fixed degrees that are at least as accurate.
"""

import subprocess
import time
from functools import partial

import ngsolve
import numpy as np
from common import TOOL, WORK, Floats, best_of, seconds
from netgen import occ
from ngsolve import bem
from rows import show

CHECKED_ROWS = 100
# Our lattice of order 2. NGSolve's corners 0, 1 and 2 lie at (1, 0), (0, 1) and (0, 0).
LATTICE = [(0, 0), (0.5, 0), (1, 0), (0, 0.5), (0.5, 0.5), (0, 1)]
CORNERS = (2, 0, 1)


def sphere() -> ngsolve.Mesh:
    """Also writes its triangles for our side."""
    mesh = ngsolve.Mesh(occ.OCCGeometry(occ.Sphere((0, 0, 0), 1)).GenerateMesh(maxh=0.1175)).Curve(2)
    points = mesh.MapToAllElements(ngsolve.IntegrationRule(LATTICE, [0] * len(LATTICE)), ngsolve.BND)
    ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(points).tofile(WORK / "nodes")
    corners = [[element.vertices[at].nr for at in CORNERS] for element in mesh.Elements(ngsolve.BND)]
    np.array(corners, dtype=np.uint64).tofile(WORK / "corners")
    return mesh


def our_seconds(rows: int, method: object) -> float:
    return float(subprocess.check_output([TOOL.with_name("single_layer"), WORK, str(rows), str(method)]))


def our_rows(method: object) -> Floats:
    our_seconds(CHECKED_ROWS, method)
    return np.fromfile(WORK / "out").reshape(CHECKED_ROWS, -1) / (4 * np.pi)


def operator(space: ngsolve.FESpace, extra_degree: int) -> bem.IntegralOperator:
    trial, test = space.TnT()
    surface = ngsolve.ds(bonus_intorder=extra_degree)
    return bem.LaplaceSL(trial * surface) * test * surface


def multipole_seconds(space: ngsolve.FESpace, extra_degree: int) -> float:
    """NGSolve's default: it stores only the near entries, and does the rest anew in each product."""
    start = time.perf_counter()
    assert operator(space, extra_degree).mat.height == space.ndof
    return time.perf_counter() - start


def race(space: ngsolve.FESpace, extra_degree: int, exact: Floats) -> None:
    def error(rows: Floats) -> float:
        return float(np.abs(rows / exact - 1).max())

    every, dense = np.arange(space.ndof, dtype=np.int32), operator(space, extra_degree).CalcSubMatrix
    accuracy = error(np.array(dense(every[:CHECKED_ROWS], every)))
    assert accuracy < 0.1 and error(our_rows(accuracy)) <= accuracy
    degrees = (f"{near},{far}" for far in (1, 2, 4, 5, 6) for near in range(max(far, 3), 16, 2))
    fixed = next(method for method in degrees if error(our_rows(method)) <= accuracy)
    whole, multipole, by_degrees, by_tolerance = best_of(
        1,
        partial(seconds, partial(dense, every, every)),
        partial(multipole_seconds, space, extra_degree),
        partial(our_seconds, space.ndof, fixed),
        partial(our_seconds, space.ndof, accuracy),
    )
    name = f"single layer to {accuracy:.0e}"
    show(f"{name}, fixed rules (NGSolve)", whole, by_degrees, f"{space.ndof} triangles, degrees {fixed}")
    show(f"{name}, to a tolerance (NGSolve)", whole, by_tolerance)
    show(f"{name}, fixed rules (its near entries alone)", multipole, by_degrees)


def main() -> None:
    ngsolve.SetNumThreads(1)
    space = ngsolve.SurfaceL2(sphere(), order=0)
    exact = our_rows(1e-10)
    for extra_degree in (0, 2, 4):
        race(space, extra_degree, exact)

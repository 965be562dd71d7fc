"""The rows for point location against NGSolve, in a ball that NGSolve has meshed and curved."""

from functools import partial

import ngsolve
from common import WORK, save, seconds
from netgen import occ
from numpy.testing import assert_array_equal
from rows import file_case, random
from shapes import gmsh_lattice, join_cells

POINTS = 100_000


def race(order: int) -> None:
    mesh = ngsolve.Mesh(occ.OCCGeometry(occ.Sphere((0, 0, 0), 1)).GenerateMesh(maxh=0.155)).Curve(order)
    kind, local = gmsh_lattice("tetrahedron", order)
    lattice = ngsolve.IntegrationRule([tuple(point) for point in local], [0] * len(local))
    join_cells(kind, ngsolve.CF((ngsolve.x, ngsolve.y, ngsolve.z))(mesh.MapToAllElements(lattice, ngsolve.VOL)))
    save(WORK / "ngsolve.msh", 4.1, binary=True)

    case = file_case(WORK / "ngsolve.msh", "tetrahedron", order)
    cells = random.integers(len(case.tags), size=POINTS)
    images = case.images(cells, case.inside(POINTS))
    find = partial(mesh, *images.T.copy())
    assert_array_equal(case.ours.compute("locate", images), cells)
    # NGSolve accepts points that are a little outside a cell, so a few go to a neighbour.
    assert (find()["nr"] == cells).mean() > 0.99
    # Its tree is built by now, while our time includes building ours.
    case.race(f"location in {mesh.ne} cells (NGSolve)", "locate", partial(seconds, find), POINTS)


def main() -> None:
    ngsolve.SetNumThreads(1)
    for order in (2, 3, 5):
        race(order)

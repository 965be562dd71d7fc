"""The portable kernels beside those for AVX2. On x86 they get the two lanes of SSE2, and no fused multiply-add."""

import sys
from functools import partial

import gmsh
import numpy as np
import shapes
from common import ball, best_of, start_gmsh
from numpy.testing import assert_allclose
from rows import Ours, file_case, random

TASKS = ("determinants", "jacobians", "many", "single", "inverse", "validity", "locate")


def compare(shape: str, order: int) -> None:
    path = ball(5000, order) if shape == "tetrahedron" else shapes.joined_ball(shape, order, 14, binary=False)
    case, portable = file_case(path, shape, order), Ours(path, worker=sys.argv[2])
    cells = {"inverse": np.arange(len(case.tags)), "locate": random.integers(len(case.tags), size=100_000)}
    row = f"{shape:11} {order}"
    for task in TASKS:
        if task in cells:
            points = case.images(cells[task], case.inside(len(cells[task])))
        elif task == "determinants" and shape == "hexahedron":
            points = shapes.gauss_points(case)
        else:
            points = case.inside(32_768 if task == "many" else 64)
        assert_allclose(portable.compute(task, points), case.ours.compute(task, points), atol=1e-10)
        with_avx, without = best_of(5, partial(case.ours.time, task), partial(portable.time, task))
        row += f" {without / with_avx:12.1f}"
    print(row, flush=True)


def main() -> None:
    start_gmsh()
    gmsh.option.setNumber("General.AbortOnError", 0)
    print("times as slow", *(f"{task:>12}" for task in TASKS))
    for shape in ("tetrahedron", "hexahedron"):
        for order in (2, 3, 5):
            compare(shape, order)


if __name__ == "__main__":
    main()

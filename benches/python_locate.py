"""The cost of the Python package: locating a million points, beside the same call in Rust.

Both sides build the search tree in each turn. The worker and the package are release builds of one source.
"""

from functools import partial

import numpy as np
from common import Floats, ball, best_of, seconds, start_gmsh
from numpy.testing import assert_array_equal
from rows import Ours

import curvgrid

POINTS = 1_000_000


def from_python(path: str, points: Floats) -> float:
    """A new grid has no search tree yet."""
    return seconds(partial(curvgrid.read(path).locate, points))


def main() -> None:
    start_gmsh()
    random = np.random.default_rng(0)
    directions = random.normal(size=(POINTS, 3))
    points = directions * (random.random(POINTS) ** (1 / 3) / np.linalg.norm(directions, axis=1))[:, None]
    print("order  threads   Rust s  Python s  ratio")
    for order in (1, 2, 3, 5):
        path = str(ball(5000, order))
        rust = Ours(path)
        assert_array_equal(curvgrid.read(path).locate(points)[0], rust.compute("locate", points))
        for threads in (1, 2):
            curvgrid.set_threads(threads)
            in_rust, in_python = best_of(9, partial(rust.time, "locate", threads), partial(from_python, path, points))
            print(f"{order:5} {threads:8} {in_rust:8.3f} {in_python:9.3f} {in_python / in_rust:6.2f}", flush=True)


if __name__ == "__main__":
    main()

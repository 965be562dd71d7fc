"""The rows for refinement, against MFEM, which also keeps the curved body."""

from collections.abc import Callable
from functools import partial

import mfem.ser as mfem
import numpy as np
from common import ball, best_of, run_tool, seconds
from numpy.testing import assert_allclose
from rows import Ours, show


def uniform(mesh: mfem.Mesh) -> None:
    mesh.UniformRefinement()


def bisect(mesh: mfem.Mesh) -> None:
    """Three rounds, each of every tenth cell."""
    for _ in range(3):
        mesh.GeneralRefinement(mfem.intArray(list(range(0, mesh.GetNE(), 10))), 0)


def volume(mesh: mfem.Mesh, order: int) -> float:
    """Exactly, as the load vector of the constant 1."""
    elements = mfem.L2_FECollection(0, 3)
    space, one = mfem.FiniteElementSpace(mesh, elements), mfem.ConstantCoefficient(1.0)
    loads = mfem.LinearForm(space)
    loads.AddDomainIntegrator(mfem.DomainLFIntegrator(one, 0, 3 * order - 3))
    loads.Assemble()
    return float(loads.Sum())


def race(task: str, refine: Callable[[mfem.Mesh], None], order: int) -> None:
    """The times are for each cell of the result, since the rules of bisection differ."""
    path = ball(5000, order)
    ours, coarse = Ours(path), mfem.Mesh(str(path), 1, 1, True)
    ours.time(task)
    cells, our_volume = ours.compute("measure", np.zeros(3))
    expected, fine = run_tool("info", path, "--json")[1]["volume"], mfem.Mesh(coarse)
    assert_allclose(our_volume, expected, rtol=1e-12)
    theirs = seconds(partial(refine, fine))
    if task == "uniform":
        assert cells == fine.GetNE()
        assert_allclose(volume(fine, order), expected, rtol=1e-11)
        theirs, one = best_of(3, lambda: seconds(partial(refine, mfem.Mesh(coarse))), partial(ours.time, task))
    else:  # MFEM takes up to a minute for that one run, and longer to measure it.
        [one] = best_of(3, partial(ours.time, task))
    counts = f"{fine.GetNE()} and {cells:.0f} cells"
    show(f"refining: {task} (MFEM), order {order}", theirs / fine.GetNE(), one / cells, counts)


def main() -> None:
    for task, refine in (("uniform", uniform), ("bisect", bisect)):
        for order in (1, 2, 3, 5):
            race(task, refine, order)

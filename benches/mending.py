"""The rows for untangling with the boundary fixed, against Gmsh's optimiser."""

import itertools
import multiprocessing
from multiprocessing.connection import Connection
from pathlib import Path

import coarse_cases
import gmsh
import numpy as np
from common import WORK, ball, best_of, run_tool, save, seconds
from rows import show

# Gmsh is stopped after so many seconds.
PATIENCE = 20


def optimise(answer: Connection) -> None:
    """Gmsh's time, and the cells that it leaves invalid. It works on its own model, with the CAD surfaces."""
    gmsh.option.setNumber("Mesh.HighOrderFixBoundaryNodes", 1)
    gmsh.option.setNumber("General.AbortOnError", 0)
    time = seconds(lambda: gmsh.model.mesh.optimize("HighOrder", force=True))
    [cells] = gmsh.model.mesh.getElements(gmsh.model.getDimension())[1]
    answer.send((time, int((gmsh.model.mesh.getElementQualities(cells, "minDetJac") <= 0).sum())))


def race(path: Path) -> None:
    ours, theirs = multiprocessing.Pipe()
    peer = multiprocessing.get_context("fork").Process(target=optimise, args=(theirs,))
    peer.start()
    time, left = ours.recv() if ours.poll(PATIENCE) else (PATIENCE, "stopped")
    peer.kill()

    def mend() -> tuple[float, int, int]:
        report = run_tool("mend", path, WORK / "mended.msh", "--json", "--timings", "--threads", 1)[1]
        [own] = (stage["max_seconds"] for stage in report["timings"] if stage["stage"] == "mend")
        return own, report["invalid_before"], len(report["invalid_cells"])

    [own], (_, before, after) = best_of(3, lambda: mend()[0]), mend()
    show(f"untangling (Gmsh), {path.stem}", time, own, f"{before} invalid; Gmsh leaves {left}, curvgrid {after}")


def few_faults_in_many_cells(order: int) -> None:
    """A hundred inner corners of a million cells are pushed through their neighbours."""
    path, out = WORK / f"faults-{order}.msh", WORK / "mended.msh"
    if not path.exists():
        source = ball(1_000_000, order, binary=True)
        gmsh.clear()
        gmsh.open(str(source))
        [_], [cells], [nodes] = gmsh.model.mesh.getElements(3)
        corners = np.random.default_rng(1).choice(nodes.reshape(len(cells), -1)[:, 0], 400)
        inner = [corner for corner in corners if np.linalg.norm(gmsh.model.mesh.getNode(corner)[0]) < 0.9]
        for corner in inner[:100]:
            gmsh.model.mesh.setNode(corner, gmsh.model.mesh.getNode(corner)[0] + [0.04 / order, 0, 0], [])
        save(path, 4.1, binary=True)
        gmsh.clear()

    def time(*arguments: object) -> float:
        out.unlink(missing_ok=True)
        return run_tool(*arguments, "--threads", 1)[0]

    check, convert, mend = best_of(
        3, lambda: time("check", path), lambda: time("convert", path, out), lambda: time("mend", path, out)
    )
    assert not any(run_tool("check", out, "--json")[1][key] for key in ("invalid_cells", "folded_facets"))
    print(f"100 faults in a million cells of order {order}: mend {mend:.2f} s;", end=" ")
    print(f"check {check:.2f} s and convert {convert:.2f} s")


def main() -> None:
    for case, order in itertools.product(coarse_cases.CASES, (2, 3)):
        coarse_cases.make(case, order)
        save(path := WORK / f"{case.__name__}-{order}.msh", 4.1, binary=True)
        race(path)
    for order in (1, 2):
        few_faults_in_many_cells(order)

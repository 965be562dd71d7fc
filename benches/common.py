"""What the benchmarks share: their meshes, which Gmsh makes once, and timed runs of the tool."""

import json
import os
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

ROOT = Path(__file__).parent.parent
WORK = ROOT / "target/bench"
TOOL = ROOT / "target/release/curvgrid"
LEAST_SECONDS = 2.0
# The tool runs without the settings of the heap that `run` makes.
AS_A_USER = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}


def start_gmsh() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)


def save(path: Path, version: float, binary: bool) -> None:
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", int(binary))
    partial = path.with_name("partial.msh")
    gmsh.write(str(partial))
    partial.rename(path)


def ball(cells: int, order: int, binary: bool = False, warp: Callable[[Floats], Floats] | None = None) -> Path:
    """The unit ball with about so many cells, as MSH 2.2 text or as MSH 4.1 binary."""
    path = WORK / f"ball-{cells}-{order}{'-binary' * binary}{'-warped' * bool(warp)}.msh"
    if not path.exists():
        gmsh.clear()
        gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(2, [1], 1)
        gmsh.model.addPhysicalGroup(3, [1], 1)
        for name in ("Min", "Max"):
            gmsh.option.setNumber(f"Mesh.MeshSize{name}", (19.0 / cells) ** (1 / 3))
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.setOrder(order)
        if warp:
            tags, coordinates, _ = gmsh.model.mesh.getNodes()
            for tag, point in zip(tags, warp(coordinates.reshape(-1, 3)), strict=True):
                gmsh.model.mesh.setNode(tag, point, [])
        save(path, 4.1 if binary else 2.2, binary)
        gmsh.clear()
    return path


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_of(repeats: int, *sides: Callable[[], float]) -> list[float]:
    """The least time of each side. They take turns, so that a noisy spell hits all alike, and for long enough that a
    short one cannot cover all turns."""
    turns: list[list[float]] = []
    end = time.perf_counter() + LEAST_SECONDS
    while len(turns) < repeats or time.perf_counter() < end:
        turns.append([side() for side in sides])
    return [min(times) for times in zip(*turns, strict=True)]


def run_tool(*arguments: object, launcher: tuple[object, ...] = (TOOL,)) -> tuple[float, Any]:
    """The seconds of the whole process, and its JSON if it prints some."""
    start = time.perf_counter()
    command = [str(word) for word in (*launcher, *arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, env=AS_A_USER, check=False)
    elapsed = time.perf_counter() - start
    if done.returncode > 1:
        raise RuntimeError(f"the tool failed on {arguments}")
    return elapsed, json.loads(done.stdout) if "--json" in arguments else None


def mpirun(ranks: int, program: Path) -> tuple[object, ...]:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ("mpirun", "--oversubscribe", *as_root, "-n", ranks, program)


def open_and_connect(path: Path) -> float:
    """Gmsh's time from a file to edges and faces."""
    gmsh.clear()
    return sum(map(seconds, (lambda: gmsh.open(str(path)), gmsh.model.mesh.createEdges, gmsh.model.mesh.createFaces)))

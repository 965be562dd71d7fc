"""Measure the tool on millions of cells, its growth with the mesh, and its cost on many ranks."""

import itertools
import resource
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
from common import ROOT, TOOL, WORK, Floats, ball, mpirun, open_and_connect, run_tool, start_gmsh

MPI_TOOL = ROOT / "target/mpi/release/curvgrid"
SIZES = (("bytes", "bytes sent"), ("heap", "bytes of heap"))
KINDS = ("plain", "shuffled", "graded", "groups", "fan")
# By Gmsh's type, the cells that fill a cube. Its corners are 0 to 7 with x fastest, and its centre is 8.
SIDE_PYRAMIDS = [[0, 2, 6, 4, 8], [1, 5, 7, 3, 8], [0, 4, 5, 1, 8], [2, 3, 7, 6, 8]]
FILLINGS = [
    {5: [[0, 1, 3, 2, 4, 5, 7, 6]]},
    {6: [[0, 1, 3, 4, 5, 7], [0, 3, 2, 4, 7, 6]]},
    {7: [*SIDE_PYRAMIDS, [0, 1, 3, 2, 8], [4, 6, 7, 5, 8]]},
    {7: SIDE_PYRAMIDS, 4: [[0, 1, 3, 8], [0, 3, 2, 8], [4, 7, 5, 8], [4, 6, 7, 8]]},
]
SHAPE_KINDS = {"hexahedra": FILLINGS[:1], "mixed": FILLINGS}


def seconds_in(stages: Iterable[dict[str, Any]]) -> float:
    """A rank that is early in one stage waits in the next, so a stage counts with the mean of its two extremes."""
    return float(sum(stage["min_seconds"] + stage["max_seconds"] for stage in stages) / 2)


def info(*arguments: object, launcher: tuple[object, ...] = (TOOL,)) -> tuple[float, Any]:
    """The time in all stages, which leaves out the start of MPI, and the JSON."""
    result = run_tool("info", *arguments, "--json", "--timings", launcher=launcher)[1]
    return seconds_in(result["timings"]), result


def best_info(*arguments: object, launcher: tuple[object, ...] = (TOOL,)) -> tuple[float, Any]:
    """The fastest of five runs."""
    return min((info(*arguments, launcher=launcher) for _ in range(5)), key=lambda run: run[0])


def peak(result: dict[str, Any]) -> int:
    return int(max(rank["peak_bytes"] for rank in result["ranks"]))


def headline() -> None:
    for cells, order in ((4_200_000, 1), (1_000_000, 3)):
        path, out = ball(cells, order), WORK / "large.pvtu"
        for name, threads, launcher in (
            ("1 thread", 1, (TOOL,)),
            ("2 threads", 2, (TOOL,)),
            ("2 ranks", 1, mpirun(2, MPI_TOOL)),
        ):
            total, result = best_info(path, "--threads", threads, launcher=launcher)
            stages = ", ".join(
                f"{at['stage']} {(at['min_seconds'] + at['max_seconds']) / 2:.2f}" for at in result["timings"]
            )
            count, most = result["entities"][3], peak(result)
            convert = run_tool("convert", path, out, "--threads", threads, launcher=launcher)[0]
            print(f"{count} cells of order {order}, {name}: {total:.2f} s ({stages}); whole convert {convert:.2f} s")
            print(f"  peak {most / 1e6:.0f} MB a rank, {most * len(result['ranks']) / count:.0f} bytes a cell")
            for piece in WORK.glob("large*vtu"):
                piece.unlink()
        print(f"  Gmsh opens it and makes edges and faces in {open_and_connect(path):.1f} s", flush=True)
        gmsh.clear()


def lattice(cubes: float) -> tuple[np.ndarray, Floats]:
    """The corners of about so many cubes in the unit cube: their numbers as [z, y, x], and their positions."""
    side = round(cubes ** (1 / 3))
    counts = (round(cubes / side**2) + 1, side + 1, side + 1)
    points = np.stack(np.meshgrid(*(np.linspace(0, 1, count) for count in counts), indexing="ij")[::-1], axis=-1)
    return np.arange(np.prod(counts)).reshape(counts), points.reshape(-1, 3)


def write_binary(path: Path, tags: np.ndarray, points: Floats, blocks: list[tuple[int, np.ndarray, Any]]) -> None:
    """As MSH 2.2. A block is Gmsh's type, the points of each cell, and the cells' groups."""
    nodes = np.zeros(len(points), dtype=[("tag", "<i4"), ("x", "<f8", 3)])
    nodes["tag"], nodes["x"] = tags, points
    with path.open("wb") as file:
        file.write(b"$MeshFormat\n2.2 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n%d\n" % len(nodes))
        file.write(np.sort(nodes, order="tag").tobytes())
        file.write(b"\n$EndNodes\n$Elements\n%d\n" % sum(len(corners) for _, corners, _ in blocks))
        first = 1
        for number, corners, groups in blocks:
            labels = np.broadcast_arrays(first + np.arange(len(corners)), groups, groups)
            file.write(np.array([number, len(corners), 2], "<i4").tobytes())
            file.write(np.column_stack([*labels, tags[corners]]).astype("<i4").tobytes())
            first += len(corners)
        file.write(b"\n$EndElements\n")


def write_shapes(path: Path, cells: int, fillings: list[dict[int, list[list[int]]]]) -> None:
    """The columns of cubes along z take the fillings in turn."""
    numbers, points = lattice(cells * len(fillings) / sum(len(part) for of in fillings for part in of.values()))
    lowest = numbers[:-1, :-1, :-1]
    corners = lowest.reshape(-1, 1) + numbers[:2, :2, :2].ravel()
    cubes = np.column_stack([corners, len(points) + np.arange(len(corners))])
    if len(fillings) > 1:
        points = np.vstack([points, (points[corners[:, 0]] + points[corners[:, 7]]) / 2])
    turns = np.arange(len(cubes)) % lowest[0].size % len(fillings)
    blocks = [
        (number, cubes[turns == turn][:, part].reshape(-1, len(part[0])), 1)
        for turn, filling in enumerate(fillings)
        for number, part in filling.items()
    ]
    write_binary(path, np.arange(len(points)) + 1, points, blocks)


def cube(cells: int, kind: str) -> Path:
    """About so many linear cells in the unit cube."""
    path = WORK / f"cube-{cells}-{kind}.msh"
    if not path.exists() and kind in SHAPE_KINDS:
        write_shapes(path, cells, SHAPE_KINDS[kind])
    elif not path.exists():
        write_tetrahedra(path, cells, kind)
    return path


def write_tetrahedra(path: Path, cells: int, kind: str) -> None:
    (numbers, points), random = lattice(cells / 6), np.random.default_rng(1)
    points, steps = points[:, ::-1], [1, numbers[0, 1, 0], numbers[1, 0, 0]]
    paths = np.cumsum([[0, *order] for order in itertools.permutations(steps)], axis=1)
    corners = (numbers[:-1, :-1, :-1].reshape(-1, 1, 1) + paths).reshape(-1, 4)
    if kind == "fan":  # Every facet of one side joins one apex.
        side = corners[(corners < numbers[1, 0, 0]).sum(axis=1) == 3][:, :3]
        corners = np.vstack([corners, np.column_stack([side, np.full(len(side), len(points))])])
        points = np.vstack([points, [-1, 0.5, 0.5]])
    points = np.expm1(12 * points) / np.expm1(12) if kind == "graded" else points
    tags = random.permutation(len(points)) + 1 if kind == "shuffled" else np.arange(len(points)) + 1
    corners = random.permutation(corners) if kind == "shuffled" else corners
    groups = 1 + np.arange(len(corners)) % (cells // 100) if kind == "groups" else 1
    write_binary(path, tags, points, [(4, corners, groups)])


def cost(verb: str, kind: str, cells: int) -> tuple[float, float, float]:
    """The time of one run, its part outside the kernel, and the peak memory. `locate` gets one point for ten cells."""
    points, memory, out = WORK / f"points-{cells}.csv", WORK / "memory", WORK / "growth.vtu"
    if not points.exists():
        np.savetxt(points, np.random.default_rng(2).random((cells // 10, 3)), delimiter=",")
    more = {"locate": [points], "convert": [out]}.get(verb, [])
    launcher = ("/usr/bin/time", "--quiet", "--format=%M", f"--output={memory}", TOOL)
    out.unlink(missing_ok=True)
    mesh, before = cube(cells, kind), resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    seconds = run_tool(verb, mesh, *more, "--threads", 1, launcher=launcher)[0]
    return seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before, float(memory.read_text())


def growth(kinds: Iterable[str], fewest: int) -> None:
    print(f"from {fewest:,} to {10 * fewest:,} cells, the factors of time, user time and memory:")
    for kind in kinds:
        row = f"{kind:9}"
        for verb in ("info", "check", "locate", "convert"):
            # The sizes take turns, so that a noisy spell hits both, and the median of five counts.
            runs = [[cost(verb, kind, cells) for cells in (fewest, 10 * fewest)] for _ in range(5)]
            small, large = np.median(runs, axis=0)
            row += f"  {verb} {' '.join(f'{factor:4.1f}' for factor in large / small)} ({large[0]:.2f} s)"
        print(row, flush=True)


def second_rank() -> None:
    for cells, order in ((500_000, 1), (100_000, 3)):
        path = ball(cells, order)
        runs = [[info(path, "--threads", 1, launcher=mpirun(size, MPI_TOOL))[0] for size in (1, 2)] for _ in range(41)]
        for name, (one, two) in (("median", np.median(runs, axis=0)), ("best", np.min(runs, axis=0))):
            print(f"{path.stem}, {name} of {len(runs)}: {one:.3f} s on one rank, {two:.3f} s on two, {one / two:.2f}x")


def petsc() -> None:
    """From the file to a distributed grid with one layer of ghosts, on two ranks."""
    path, debian_python = ball(500_000, 1), Path("/usr/bin/python3")
    [folder] = Path("/usr/lib/petscdir").glob("*/*-real")
    packages = f"PYTHONPATH={folder}/lib/python3/dist-packages"
    launcher = ("env", f"PETSC_DIR={folder}", packages, *mpirun(2, debian_python), ROOT / "benches/plex.py")

    def ours() -> tuple[float, Any]:
        result = info(path, "--threads", 1, launcher=mpirun(2, MPI_TOOL))[1]
        return seconds_in(stage for stage in result["timings"] if stage["stage"] != "measure"), result["entities"]

    turns = [(run_tool(path, "--json", launcher=launcher)[1], min(ours() for _ in range(5))) for _ in range(3)]
    assert all(theirs["entities"] == entities for theirs, (_, entities) in turns)
    theirs, own = min(theirs["seconds"] for theirs, _ in turns), min(seconds for _, (seconds, _) in turns)
    print(f"file to grid on 2 ranks: PETSc {theirs:.2f} s, curvgrid {own:.3f} s, {theirs / own:.0f}x", flush=True)


def ranks() -> None:
    path = ball(500_000, 1)
    serial = best_info(path, "--threads", 1)[1]
    idle = peak(best_info(ROOT / "meshes/periodic-box.msh", launcher=mpirun(8, MPI_TOOL))[1])
    for partitioner in ("hilbert", "parmetis", "block"):
        _, result = best_info(path, "--partitioner", partitioner, launcher=mpirun(8, MPI_TOOL))
        cells, cut = ([rank[key] for rank in result["ranks"]] for key in ("cells", "process_boundary_facets"))
        [time] = (stage["max_seconds"] for stage in result["timings"] if stage["stage"] == "partition")
        print(
            f"8 ranks, {partitioner}: cut {sum(cut) // 2} facets, imbalance {max(cells) / np.mean(cells) - 1:.1%},",
            end=" ",
        )
        print(
            f"{time:.2f} s, peak beyond MPI's own {(peak(result) - idle) / peak(serial):.2f} of the serial", flush=True
        )
    print("20,000 cells a rank; the most of any rank:")
    for count in (2, 4, 8, 16, 32, 64, 128, 256):
        mesh, program = cube(20_000 * count, "plain"), Path(sys.argv[1])
        # More processes than this would only wait for the cores, so threads stand in for them.
        launcher, threads = (mpirun(count, program), []) if count <= 64 else ((program,), [count])
        result = run_tool(mesh, *threads, "--json", launcher=launcher)[1]
        each = [f"{result[key] * count / result['cells']:.0f} {name}" for key, name in SIZES if result[key]]
        print(f"{count:3} ranks: {result['messages']} messages, {result['neighbours']} neighbours;", end=" ")
        print("for each cell", " and ".join(each), flush=True)


def refining() -> None:
    memory = WORK / "memory"
    launcher = ("/usr/bin/time", "--quiet", "--format=%M", f"--output={memory}", TOOL)
    for order, threads in itertools.product((1, 3), (1, 2)):
        arguments = (ball(19_000, order), WORK / "fine.vtu", "--times", 3, "--threads", threads, "--json", "--timings")
        runs = [run_tool("refine", *arguments, launcher=launcher)[1] for _ in range(3)]
        time = min(stage["max_seconds"] for run in runs for stage in run["timings"] if stage["stage"] == "refine")
        cells, most = runs[0]["cells"], 1024 * int(memory.read_text())
        print(f"refining to {cells} cells of order {order}, {threads} threads: {time:.2f} s,", end=" ")
        print(f"peak {most / 1e6:.0f} MB, {most / cells:.0f} bytes a cell", flush=True)
        (WORK / "fine.vtu").unlink()
    print("rebalancing 20,000 cells a rank after refining a corner; the most of any rank:")
    for count in (2, 4, 8, 16, 32, 64):
        mesh = cube(20_000 * count, "plain")
        result = run_tool(mesh, "--rebalance", "--json", launcher=mpirun(count, Path(sys.argv[1])))[1]
        print(f"{count:3} ranks: {result['messages']} messages, {result['bytes'] / 1e6:.1f} MB;", end=" ")
        print(f"{result['cells'] / count:.0f} cells move for each rank", flush=True)


if __name__ == "__main__":
    start_gmsh()
    parts: dict[str, Callable[[], None]] = {
        "headline": headline,
        "growth": partial(growth, KINDS, 400_000),
        "shapes": partial(growth, SHAPE_KINDS, 100_000),
        "second-rank": second_rank,
        "petsc": petsc,
        "ranks": ranks,
        "refining": refining,
    }
    for part in sys.argv[2:] or parts:
        parts[part]()

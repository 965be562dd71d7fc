"""Run Basix, Gmsh, MFEM and VTK beside curvgrid, one thread each, check that they agree, and print the ratios."""

import ctypes
import math
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import basix
import gmsh
import mfem.ser as mfem
import numpy as np
import vtk
from common import WORK, Floats, ball, best_of, open_and_connect, run_tool, seconds, start_gmsh
from numpy.testing import assert_allclose, assert_array_equal

WORKER = sys.argv[1]
random = np.random.default_rng(1)
BLOCK = 80


class Ours:
    """The worker process, holding one mesh."""

    def __init__(self, mesh: Path) -> None:
        self.process = subprocess.Popen([WORKER, mesh, WORK], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def time(self, task: str, threads: int = 1, times: int = 1) -> float:
        assert self.process.stdin and self.process.stdout
        print(task, threads, times, file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def gain(self, task: str) -> float:
        """Of two threads over one. The task is repeated for 30 ms, since waking an idle core takes a part of one."""
        times = math.ceil(0.03 / self.time(task))
        one, two = best_of(15, *(partial(self.time, task, threads, times) for threads in (1, 2)))
        return one / two

    def compute(self, task: str, points: Floats) -> Floats:
        points.tofile(WORK / "in")
        for step in ("load", task, "save"):
            self.time(step)
        return np.fromfile(WORK / "out")


class Case:
    """One mesh on all sides."""

    def __init__(self, path: Path, order: int) -> None:
        gmsh.clear()
        gmsh.open(str(path))
        self.path, self.order, self.ours = path, order, Ours(path)
        [self.kind], [self.tags], [nodes] = gmsh.model.mesh.getElements(3)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        by_tag = np.zeros((int(tags.max()) + 1, 3))
        by_tag[tags] = coordinates.reshape(-1, 3)
        variant = basix.LagrangeVariant.equispaced
        self.element = basix.create_element(basix.ElementFamily.P, basix.CellType.tetrahedron, order, variant)
        local = gmsh.model.mesh.getElementProperties(self.kind)[4].reshape(-1, 3)
        to_basix = np.abs(np.asarray(self.element.points)[:, None] - local).sum(axis=2).argmin(axis=1)
        self.nodes: Floats = by_tag[nodes.reshape(len(self.tags), -1)[:, to_basix]]

    def tabulate(self, derivatives: int, points: Floats) -> Floats:
        return np.asarray(self.element.tabulate(derivatives, points))[..., 0]

    def images(self, cells: np.ndarray, points: Floats) -> Floats:
        return np.asarray(np.einsum("pn,pni->pi", self.tabulate(0, points)[0], self.nodes[cells]))

    def race(self, name: str, task: str, peer: Callable[[], float], items: int, our_items: int = 0) -> float:
        theirs, one = best_of(
            3 if self.order == 5 and task.startswith("inverse") else 11, peer, partial(self.ours.time, task)
        )
        threads = "" if task in ("single", "inverse", "inverses") else f"2 threads {self.ours.gain(task):.2f}x"
        each = one / (our_items or items)
        show(f"{name}, order {self.order}", theirs / items, each, threads)
        return each


def show(name: str, theirs: float, ours: float, remark: str = "") -> None:
    unit, scale = ("s", 1.0) if theirs > 5e-3 else ("us", 1e6) if theirs > 2e-6 else ("ns", 1e9)
    times = f"{theirs * scale:9.4g} {unit:2} {ours * scale:9.4g} {unit:2}"
    print(f"{name:54} {times} {theirs / ours:7.2f}x  {remark}", flush=True)


def inside(count: int) -> Floats:
    return np.ascontiguousarray(random.dirichlet([1] * 4, count)[:, 1:])


def fixed_points(case: Case) -> None:
    points, cells = inside(64), len(case.tags)
    table = np.ascontiguousarray(case.tabulate(1, points)[1:].reshape(3 * 64, -1).T)
    starts = range(0, cells, BLOCK)
    # Laid out in advance as [coordinate, cell, node], so that each entry of J is one plane of the product.
    blocks = [case.nodes[at : at + BLOCK].transpose(2, 0, 1).reshape(-1, len(table)) for at in starts]
    jacobians, determinants, scratch = np.zeros((3 * cells, 192)), np.zeros((cells, 64)), np.zeros((3 * BLOCK, 192))

    def all_jacobians() -> None:
        for at, block in zip(starts, blocks, strict=True):
            np.matmul(block, table, out=jacobians[3 * at : 3 * at + len(block)])

    def all_determinants() -> None:
        for at, block in zip(starts, blocks, strict=True):
            product = np.matmul(block, table, out=scratch[: len(block)]).reshape(3, -1, 3, 64)
            (a, b, c), (d, e, f), (g, h, i) = product.transpose(0, 2, 1, 3)
            determinants[at : at + BLOCK] = a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g)

    all_determinants()
    assert_allclose(case.ours.compute("determinants", points), determinants.ravel(), rtol=1e-9)
    each = case.race("det J at 64 points (Basix, BLAS)", "determinants", partial(seconds, all_determinants), 64 * cells)
    if case.order == 5:
        peak, each = best_of(9, partial(case.ours.time, "peak"), partial(case.ours.time, "determinants"))
        # Nine entries of J in the 35 functions of degree 4, and nine more operations for the determinant.
        share = (9 * 35 + 9) * 64 * cells / each / (480e6 / peak)
        gain = case.ours.gain("peak")
        print(f"  that is {share:.0%} of the FMA peak of {0.96 / peak:.1f} GFLOP/s, which 2 threads raise {gain:.2f}x")
    all_jacobians()
    first = jacobians[: 3 * BLOCK].reshape(3, BLOCK, 3, 64).transpose(1, 3, 0, 2).ravel()
    assert_allclose(case.ours.compute("jacobians", points)[: len(first)], first, atol=1e-12)
    case.race("J at 64 points (Basix, BLAS)", "jacobians", partial(seconds, all_jacobians), 64 * cells)


def many_points(case: Case) -> None:
    points = inside(256 * 128)
    out = np.zeros((4, len(points), 3))

    def peer() -> None:
        for at in range(0, len(points), 256):
            out[:, at : at + 256] = case.tabulate(1, points[at : at + 256]) @ case.nodes[0]

    peer()
    expected = np.concatenate([out[0].ravel(), out[1:].transpose(1, 2, 0).ravel()])
    assert_allclose(case.ours.compute("many", points), expected, atol=1e-12)
    case.race("x and J at many points (Basix)", "many", partial(seconds, peer), len(points))


def single_points(case: Case) -> None:
    points = inside(16)
    peer = partial(gmsh.model.mesh.getJacobians, case.kind, points.ravel())
    (jacobians, _, images), ours = peer(), case.ours.compute("single", points).reshape(-1, 12)
    assert_allclose(ours[:, :3].ravel(), images, atol=1e-11)
    assert_allclose(ours[:, 3:].reshape(-1, 3, 3).transpose(0, 2, 1).ravel(), jacobians, atol=1e-10)
    case.race("x and J one by one (Gmsh)", "single", partial(seconds, peer), 16 * len(case.tags))


def gmsh_inverse(case: Case, images: Floats) -> Callable[[], list[tuple[float, float, float]]]:
    calls = [(int(tag), *point) for tag, point in zip(case.tags, images.tolist(), strict=False)]
    return lambda: [gmsh.model.mesh.getLocalCoordinatesInElement(*call) for call in calls]


def python_overhead(calls: Callable[[], object]) -> float:
    """The time of the same calls with Gmsh's C function swapped for one that does nothing."""
    name = "gmshModelMeshGetLocalCoordinatesInElement"
    real = getattr(gmsh.lib, name)
    setattr(gmsh.lib, name, ctypes.CDLL(None).labs)
    [overhead] = best_of(5, partial(seconds, calls))
    setattr(gmsh.lib, name, real)
    return overhead


def inverse(case: Case) -> None:
    cells = len(case.tags)
    points = inside(cells)
    images = case.images(np.arange(cells), points)
    peer = gmsh_inverse(case, images)
    assert_allclose(case.ours.compute("inverse", images), points.ravel(), atol=1e-11)
    assert_allclose(peer(), points, atol=1e-5)
    overhead = python_overhead(peer)
    case.race("inverse map one by one (Gmsh)", "inverse", lambda: seconds(peer) - overhead, cells)
    points = inside(16 * cells)
    assert_allclose(
        case.ours.compute("inverses", case.images(np.arange(16 * cells) // 16, points)), points.ravel(), atol=1e-11
    )
    case.race("inverse map, 16 points a call (Gmsh)", "inverses", lambda: seconds(peer) - overhead, cells, 16 * cells)


def validity(case: Case) -> None:
    peer = partial(gmsh.model.mesh.getElementQualities, case.tags, "minDetJac")
    assert_array_equal(case.ours.compute("validity", inside(1)), peer() > 0)
    case.race("validity (Gmsh)", "validity", partial(seconds, peer), len(case.tags))


def mfem_locator(path: Path) -> Callable[[Floats], np.ndarray]:
    mesh = mfem.Mesh(str(path), 1, 0, False)
    return lambda points: np.array(mesh.FindPoints(points, warn=False)[1])


def location(case: Case) -> None:
    cells = random.integers(len(case.tags), size=100_000)
    images, find = case.images(cells, inside(len(cells))), mfem_locator(case.path)
    assert_array_equal(case.ours.compute("locate", images), cells)
    found = find(images[:1000])
    assert_array_equal(found[found >= 0], cells[:1000][found >= 0])
    # Our time includes building the tree.
    case.race("location (MFEM)", "locate", partial(seconds, partial(find, images[:1000])), 1000, len(cells))


def twist(points: Floats) -> Floats:
    """A turn that grows with the radius. It keeps volumes, and shears the cells strongly."""
    x, y, z = points.T
    angle = 2.5 * (x * x + y * y)
    return np.column_stack([x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle), z])


def misses() -> None:
    case = Case(ball(600, 5, warp=twist), 5)
    valid = np.flatnonzero(case.ours.compute("validity", inside(1)))

    def gmsh_misses(point: Floats) -> bool:
        try:
            gmsh.model.mesh.getElementByCoordinates(*point, 3, True)
        except Exception:  # Gmsh raises no narrower class.
            return True
        return False

    print(f"a twisted ball of order 5, with points in the {len(valid)} valid ones of its {len(case.tags)} cells:")

    for name, zeros in (("interior", 0), ("face", 1), ("edge", 2)):
        weights = random.dirichlet([1] * 4, 2000) * random.permuted(np.tile(np.arange(4) >= zeros, (2000, 1)), axis=1)
        points = np.ascontiguousarray((weights / weights.sum(axis=1, keepdims=True))[:, 1:])
        images = case.images(random.choice(valid, 2000), points)
        missed = [case.ours.compute("locate", images) < 0, mfem_locator(case.path)(images) < 0]
        rates = [float(np.mean(side)) for side in (*missed, np.array([gmsh_misses(point) for point in images]))]
        print("  {} points missed: curvgrid {:.2%}, MFEM {:.2%}, Gmsh {:.2%}".format(name, *rates))


def first_of(run: Callable[[], tuple[float, object]]) -> float:
    return run()[0]


def whole_commands() -> None:
    for cells, order in ((500_000, 1), (100_000, 3)):
        path = ball(cells, order)
        info = partial(run_tool, "info", path, "--json", "--threads", 1)
        theirs, ours = best_of(11, partial(open_and_connect, path), partial(first_of, info))
        result, mesh = info()[1], gmsh.model.mesh
        counts = [len(mesh.getAllEdges()[0]), len(mesh.getAllFaces(3)[0]), len(mesh.getElements(3)[1][0])]
        assert result["entities"][1:] == counts
        memory = f"{result['ranks'][0]['peak_bytes'] / counts[2]:.0f} bytes a cell"
        show(f"info, {counts[2]} cells of order {order} (Gmsh)", theirs, ours, memory)

    path = ball(12_000, 5, binary=True)
    invalid: list[int] = []

    def gmsh_check() -> None:
        gmsh.open(str(path))
        tags = gmsh.model.mesh.getElements(3)[1][0]
        invalid[:] = sorted(tags[gmsh.model.mesh.getElementQualities(tags, "minDetJac") <= 0])

    def peer() -> float:
        gmsh.clear()
        return seconds(gmsh_check)

    check = partial(run_tool, "check", path, "--json", "--threads", 1)
    times, result = best_of(3, peer, partial(first_of, check)), check()[1]
    assert result["invalid_cells"] == invalid
    show(f"check, {result['cells']} cells of order 5 (Gmsh)", times[0], times[1])


def writing(cells: int, order: int) -> None:
    ours, files = Ours(ball(cells, order)), [WORK / "theirs.vtu", WORK / "ours.vtu"]
    ours.time("raw")
    reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(files[1]))
    reader.Update()
    data = reader.GetOutput()
    data.GetCells().ConvertTo32BitStorage()
    for task in ("raw", "compressed"):
        writer = vtk.vtkXMLUnstructuredGridWriter(file_name=str(files[0]), input_data=data)
        if task == "raw":
            writer.SetCompressorTypeToNone()
            writer.EncodeAppendedDataOff()

        def fresh(file: Path, write: Callable[[], float]) -> float:
            file.unlink(missing_ok=True)
            return write()

        sides = (
            partial(fresh, files[0], partial(seconds, writer.Write)),
            partial(fresh, files[1], partial(ours.time, task)),
        )
        times, size = best_of(9 if task == "raw" else 3, *sides), files[1].stat().st_size / files[0].stat().st_size
        show(
            f"writing {task}, {data.GetNumberOfCells()} cells of order {order} (VTK)",
            times[0],
            times[1],
            f"size {size:.2f}x",
        )


def main() -> None:
    parts = sys.argv[2:] or ["kernels", "commands", "writing", "misses"]
    start_gmsh()
    print(f"{'work (peer)':54} {'peer':>9}    {'curvgrid':>9}    {'ratio':>8}")
    if "kernels" in parts:
        for order in (2, 3, 5):
            case = Case(ball(5000, order), order)
            for row in (fixed_points, many_points, single_points, inverse, validity, location):
                row(case)
    if "commands" in parts:
        whole_commands()
    if "writing" in parts:
        writing(500_000, 1)
        writing(100_000, 3)
    if "misses" in parts:
        misses()


if __name__ == "__main__":
    main()

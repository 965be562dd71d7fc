"""The rows of the kernels, for cells of any shape: our worker, the peers' side of each row, and their race."""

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
from common import WORK, Floats, best_of, open_and_connect, run_tool, seconds
from numpy.testing import assert_allclose, assert_array_equal
from shape_references import to_gmsh

WORKER = sys.argv[1]
random = np.random.default_rng(1)
# The points whose Jacobians BLAS computes in one product; more would leave the cache.
BLOCK_POINTS = 5120
# Gmsh takes milliseconds or more for a cell that is no tetrahedron, so its slow calls get only so many of those.
FEW_CELLS = {"hexahedron": 300, "prism": 300, "pyramid": 30}


class Ours:
    """The worker process, holding a mesh file, or the shape and the order of the cells in the file `nodes`."""

    def __init__(self, *source: object, worker: str = WORKER) -> None:
        arguments = [worker, str(WORK), *map(str, source)]
        self.process = subprocess.Popen(arguments, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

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
    """The cells of Gmsh's current model, on all sides."""

    def __init__(self, ours: Ours, shape: str, order: int) -> None:
        self.ours, self.shape, self.order = ours, shape, order
        self.matrix, self.offset = to_gmsh(shape)
        [self.kind], [self.tags], [nodes] = gmsh.model.mesh.getElements(3)
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        by_tag = np.zeros((int(tags.max()) + 1, 3))
        by_tag[tags] = coordinates.reshape(-1, 3)
        variant = basix.LagrangeVariant.equispaced
        self.element = basix.create_element(basix.ElementFamily.P, getattr(basix.CellType, shape), order, variant)
        local = self.from_gmsh(gmsh.model.mesh.getElementProperties(self.kind)[4].reshape(-1, 3))
        to_basix = np.abs(np.asarray(self.element.points)[:, None] - local).sum(axis=2).argmin(axis=1)
        self.nodes: Floats = by_tag[nodes.reshape(len(self.tags), -1)[:, to_basix]]

    def from_gmsh(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.matrix, (points - self.offset).T).T, dtype=np.float64)

    def inside(self, count: int) -> Floats:
        corners = np.asarray(basix.geometry(self.element.cell_type))
        return np.ascontiguousarray(random.dirichlet([4 / len(corners)] * len(corners), count) @ corners)

    def few(self) -> int:
        return FEW_CELLS.get(self.shape, len(self.tags))

    def tabulate(self, derivatives: int, points: Floats) -> Floats:
        return np.asarray(self.element.tabulate(derivatives, points))[..., 0]

    def images(self, cells: np.ndarray, points: Floats) -> Floats:
        return np.asarray(np.einsum("pn,pni->pi", self.tabulate(0, points)[0], self.nodes[cells]))

    def race(self, name: str, task: str, peer: Callable[[], float], items: int, our_items: int = 0) -> float:
        theirs, one = best_of(
            3 if self.order == 5 and task.startswith(("inverse", "validity")) else 11,
            peer,
            partial(self.ours.time, task),
        )
        threads = "" if task in ("single", "inverse", "inverses") else f"2 threads {self.ours.gain(task):.2f}x"
        each = one / (our_items or items)
        show(f"{name}, {self.shape} {self.order}", theirs / items, each, threads)
        return each


def file_case(path: Path, shape: str, order: int) -> Case:
    gmsh.clear()
    gmsh.open(str(path))
    return Case(Ours(path), shape, order)


def show(name: str, theirs: float, ours: float, remark: str = "") -> None:
    unit, scale = ("s", 1.0) if theirs > 5e-3 else ("us", 1e6) if theirs > 2e-6 else ("ns", 1e9)
    times = f"{theirs * scale:9.4g} {unit:2} {ours * scale:9.4g} {unit:2}"
    print(f"{name:58} {times} {theirs / ours:7.2f}x  {remark}", flush=True)


class Blas:
    """The peer at fixed points: Basix's table, times the nodes of a block of cells."""

    def __init__(self, case: Case, points: Floats) -> None:
        self.points, self.block, cells = len(points), BLOCK_POINTS // len(points), len(case.tags)
        self.table = np.ascontiguousarray(case.tabulate(1, points)[1:].reshape(3 * len(points), -1).T)
        # Laid out in advance as [coordinate, cell, node], so that each entry of J is one plane of the product.
        self.blocks = {
            at: case.nodes[at : at + self.block].transpose(2, 0, 1).reshape(-1, len(self.table))
            for at in range(0, cells, self.block)
        }
        self.determinants, self.scratch = np.zeros((cells, self.points)), np.zeros((3 * self.block, 3 * self.points))

    def all_jacobians(self, out: Floats) -> None:
        for at, block in self.blocks.items():
            np.matmul(block, self.table, out=out[3 * at : 3 * at + len(block)])

    def all_determinants(self) -> None:
        for at, block in self.blocks.items():
            product = np.matmul(block, self.table, out=self.scratch[: len(block)]).reshape(3, -1, 3, self.points)
            (a, b, c), (d, e, f), (g, h, i) = product.transpose(0, 2, 1, 3)
            self.determinants[at : at + self.block] = a * (e * i - f * h) + b * (f * g - d * i) + c * (d * h - e * g)


def determinants(case: Case, points: Floats) -> None:
    peer, name = Blas(case, points), f"det J at {len(points)} points (Basix, BLAS)"
    peer.all_determinants()
    assert_allclose(case.ours.compute("determinants", points), peer.determinants.ravel(), rtol=1e-9)
    case.race(name, "determinants", partial(seconds, peer.all_determinants), peer.determinants.size)


def fixed_points(case: Case) -> None:
    """For tetrahedra."""
    points, cells = case.inside(64), len(case.tags)
    determinants(case, points)
    if case.order == 5:
        peak, each = best_of(9, partial(case.ours.time, "peak"), partial(case.ours.time, "determinants"))
        # Nine entries of J in the 35 functions of degree 4, and nine more operations for the determinant.
        share = (9 * 35 + 9) * 64 * cells / each / (480e6 / peak)
        gain = case.ours.gain("peak")
        print(f"  that is {share:.0%} of the FMA peak of {0.96 / peak:.1f} GFLOP/s, which 2 threads raise {gain:.2f}x")
    peer, jacobians = Blas(case, points), np.zeros((3 * cells, 192))
    peer.all_jacobians(jacobians)
    first = jacobians[: 3 * peer.block].reshape(3, peer.block, 3, 64).transpose(1, 3, 0, 2).ravel()
    assert_allclose(case.ours.compute("jacobians", points)[: len(first)], first, atol=1e-12)
    case.race(
        "J at 64 points (Basix, BLAS)",
        "jacobians",
        partial(seconds, partial(peer.all_jacobians, jacobians)),
        64 * cells,
    )


def many_points(case: Case) -> None:
    points = case.inside(256 * 128)
    out = np.zeros((4, len(points), 3))

    def peer() -> None:
        for at in range(0, len(points), 256):
            out[:, at : at + 256] = case.tabulate(1, points[at : at + 256]) @ case.nodes[0]

    peer()
    expected = np.concatenate([out[0].ravel(), out[1:].transpose(1, 2, 0).ravel()])
    assert_allclose(case.ours.compute("many", points), expected, atol=1e-12)
    case.race("x and J at many points (Basix)", "many", partial(seconds, peer), len(points))


def single_points(case: Case) -> None:
    points = case.inside(16)
    peer = partial(gmsh.model.mesh.getJacobians, case.kind, (points @ case.matrix.T + case.offset).ravel())
    (jacobians, _, images), ours = peer(), case.ours.compute("single", points).reshape(-1, 12)
    assert_allclose(ours[:, :3].ravel(), images, atol=1e-11)
    assert_allclose(
        ours[:, 3:].reshape(-1, 3, 3), jacobians.reshape(-1, 3, 3).transpose(0, 2, 1) @ case.matrix, atol=1e-10
    )
    case.race("x and J one by one (Gmsh)", "single", partial(seconds, peer), 16 * len(case.tags))


def gmsh_inverse(case: Case, images: Floats) -> Callable[[], list[tuple[float, float, float]]]:
    calls = [(int(tag), *point) for tag, point in zip(case.tags[: case.few()], images.tolist(), strict=False)]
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
    points = case.inside(cells)
    images = case.images(np.arange(cells), points)
    peer = gmsh_inverse(case, images)
    assert_allclose(case.ours.compute("inverse", images), points.ravel(), atol=1e-11)
    assert_allclose(case.from_gmsh(np.array(peer())), points[: case.few()], atol=1e-5)
    overhead = python_overhead(peer)
    case.race("inverse map one by one (Gmsh)", "inverse", lambda: seconds(peer) - overhead, case.few(), cells)
    if case.shape != "tetrahedron":
        return
    points = case.inside(16 * cells)
    assert_allclose(
        case.ours.compute("inverses", case.images(np.arange(16 * cells) // 16, points)), points.ravel(), atol=1e-11
    )
    case.race("inverse map, 16 points a call (Gmsh)", "inverses", lambda: seconds(peer) - overhead, cells, 16 * cells)


def validity(case: Case) -> None:
    peer = partial(gmsh.model.mesh.getElementQualities, case.tags[: case.few()], "minDetJac")
    ours, theirs = case.ours.compute("validity", case.inside(1))[: case.few()], peer() > 0
    if case.shape == "pyramid" and (wrong := np.count_nonzero(ours != theirs)):
        # Its bounds fail on curved pyramids, so its own det J at many points decides.
        points = (case.inside(200) @ case.matrix.T + case.offset).ravel()
        theirs = np.array([gmsh.model.mesh.getJacobian(tag, points)[1].min() > 0 for tag in case.tags[: case.few()]])
        print(f"  Gmsh's verdict on {wrong} of {len(ours)} pyramids disagrees with its own samples of det J")
    assert_array_equal(ours, theirs)
    case.race("validity (Gmsh)", "validity", partial(seconds, peer), case.few(), len(case.tags))


def mfem_locator(path: Path) -> Callable[[Floats], np.ndarray]:
    mesh = mfem.Mesh(str(path), 1, 0, False)
    return lambda points: np.array(mesh.FindPoints(points, warn=False)[1])


def location(case: Case, path: Path) -> None:
    cells = random.integers(len(case.tags), size=100_000)
    images = case.images(cells, case.inside(len(cells)))
    assert_array_equal(case.ours.compute("locate", images), cells)
    if case.shape == "pyramid":  # MFEM misreads curved ones, or crashes.
        [ours] = best_of(11, partial(case.ours.time, "locate"))
        print(f"{f'location, pyramid {case.order}':71} {1e6 * ours / len(cells):9.4g} us", flush=True)
        return
    find = mfem_locator(path)
    found = find(images[:1000])
    assert_array_equal(found[found >= 0], cells[:1000][found >= 0])
    if missed := np.count_nonzero(found < 0):
        print(f"  MFEM misses {missed} of {len(found)} points")
    # Our time includes building the tree.
    case.race("location (MFEM)", "locate", partial(seconds, partial(find, images[:1000])), 1000, len(cells))


def whole_info(path: Path, shape: str, order: int) -> None:
    """The tool's whole process, against Gmsh's time from the file to edges and faces."""
    info = partial(run_tool, "info", path, "--json", "--threads", 1)
    theirs, ours = best_of(11, partial(open_and_connect, path), lambda: info()[0])
    result, mesh = info()[1], gmsh.model.mesh
    faces = sum(len(mesh.getAllFaces(corners)[0]) for corners in (3, 4))
    counts = [len(mesh.getAllEdges()[0]), faces, len(mesh.getElements(3)[1][0])]
    assert result["entities"][1:] == counts
    memory = f"{result['ranks'][0]['peak_bytes'] / counts[2]:.0f} bytes a cell"
    show(f"info (Gmsh), {counts[2]} cells, {shape} {order}", theirs, ours, memory)


def whole_check(path: Path, shape: str, order: int) -> None:
    """The tool's whole process, against Gmsh's time to open the file and bound det J."""
    invalid: list[int] = []

    def gmsh_check() -> None:
        gmsh.open(str(path))
        tags = gmsh.model.mesh.getElements(3)[1][0]
        invalid[:] = sorted(tags[gmsh.model.mesh.getElementQualities(tags, "minDetJac") <= 0])

    def peer() -> float:
        gmsh.clear()
        return seconds(gmsh_check)

    check = partial(run_tool, "check", path, "--json", "--threads", 1)
    (theirs, ours), result = best_of(3, peer, lambda: check()[0]), check()[1]
    assert result["invalid_cells"] == invalid
    assert not any(result[finding] for finding in ("folded_facets", "gaps", "overlaps", "unglued_facets"))
    show(f"check (Gmsh), {result['cells']} cells, {shape} {order}", theirs, ours)

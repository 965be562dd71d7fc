"""Run the peers beside curvgrid, one thread each, check that they agree, and print the ratios."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gmsh
import mfem.ser as mfem
import numpy as np
import shapes
import vtk
from common import WORK, Floats, ball, best_of, open_and_connect, run_tool, seconds, start_gmsh
from numpy.testing import assert_array_equal
from rows import Case, Ours, fixed_points, inverse, many_points, random, show, single_points, validity, whole_check


def tetrahedra(path: Path, order: int) -> Case:
    gmsh.clear()
    gmsh.open(str(path))
    return Case(Ours(path), "tetrahedron", order)


def mfem_locator(path: Path) -> Callable[[Floats], np.ndarray]:
    mesh = mfem.Mesh(str(path), 1, 0, False)
    return lambda points: np.array(mesh.FindPoints(points, warn=False)[1])


def location(case: Case, path: Path) -> None:
    cells = random.integers(len(case.tags), size=100_000)
    images, find = case.images(cells, case.inside(len(cells))), mfem_locator(path)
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
    path = ball(600, 5, warp=twist)
    case = tetrahedra(path, 5)
    valid = np.flatnonzero(case.ours.compute("validity", case.inside(1)))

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
        missed = [case.ours.compute("locate", images) < 0, mfem_locator(path)(images) < 0]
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

    whole_check(ball(12_000, 5, binary=True), "tetrahedron", 5)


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
    parts = sys.argv[2:] or ["kernels", "shapes", "commands", "writing", "misses"]
    start_gmsh()
    print(f"{'work (peer)':58} {'peer':>9}    {'curvgrid':>9}    {'ratio':>8}")
    if "kernels" in parts:
        for order in (2, 3, 5):
            path = ball(5000, order)
            case = tetrahedra(path, order)
            for row in (fixed_points, many_points, single_points, inverse, validity):
                row(case)
            location(case, path)
    if "shapes" in parts:
        shapes.main()
    if "commands" in parts:
        whole_commands()
    if "writing" in parts:
        writing(500_000, 1)
        writing(100_000, 3)
    if "misses" in parts:
        misses()


if __name__ == "__main__":
    main()

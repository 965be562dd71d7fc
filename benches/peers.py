"""Run the peers beside curvgrid, one thread each, check that they agree, and print the ratios."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gmsh
import locating
import mending
import numpy as np
import refining
import shapes
import single_layer
import vtk
from common import WORK, Floats, ball, best_of, seconds, start_gmsh
from numpy.testing import assert_allclose
from rows import (
    Ours,
    file_case,
    fixed_points,
    inverse,
    location,
    many_points,
    mfem_locator,
    random,
    show,
    single_points,
    validity,
    whole_check,
    whole_info,
)
from vtk.util.numpy_support import numpy_to_vtk, vtk_to_numpy


def twist(points: Floats) -> Floats:
    """A turn that grows with the radius. It keeps volumes, and shears the cells strongly."""
    x, y, z = points.T
    angle = 2.5 * (x * x + y * y)
    return np.column_stack([x * np.cos(angle) - y * np.sin(angle), x * np.sin(angle) + y * np.cos(angle), z])


def misses() -> None:
    path = ball(600, 5, warp=twist)
    case = file_case(path, "tetrahedron", 5)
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


def whole_commands() -> None:
    for cells, order in ((500_000, 1), (100_000, 3)):
        whole_info(ball(cells, order), "tetrahedron", order)
    whole_check(ball(12_000, 5, binary=True), "tetrahedron", 5)


def fresh(file: Path, write: Callable[[], float]) -> float:
    file.unlink(missing_ok=True)
    return write()


def writing_msh(cells: int, order: int) -> None:
    """Binary MSH 4.1, to a new file."""
    source, theirs, file = ball(cells, order), WORK / "theirs.msh", WORK / "ours.msh"
    ours = Ours(source)

    def contents(path: Path) -> list[bytes]:
        gmsh.clear()
        gmsh.open(str(path))
        tags, points, _ = gmsh.model.mesh.getNodes()
        _, elements, nodes = gmsh.model.mesh.getElements()
        return [array.tobytes() for array in (points.reshape(-1, 3)[np.argsort(tags)], *elements, *nodes)]

    ours.time("msh")
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    assert contents(file) == contents(source)
    sides = (
        partial(fresh, theirs, partial(seconds, partial(gmsh.write, str(theirs)))),
        partial(fresh, file, partial(ours.time, "msh")),
    )
    times = best_of(9, *sides)
    show(f"writing MSH, {len(gmsh.model.mesh.getElements(3)[1][0])} cells of order {order} (Gmsh)", times[0], times[1])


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


def reading(cells: int, order: int) -> None:
    """Both sides read what VTK writes. It fills its arrays, and we also build a checked mesh."""
    ours, path = Ours(ball(cells, order)), WORK / "theirs.vtu"
    ours.time("raw")
    data = vtk.vtkXMLUnstructuredGridReader(file_name=str(WORK / "ours.vtu"))()
    last_cell = data.GetCell(data.GetNumberOfCells() - 1)
    summary = [data.GetNumberOfPoints(), data.GetNumberOfCells(), *last_cell.GetPoints().GetPoint(0)]
    for form in ("raw", "compressed"):
        writer = vtk.vtkXMLUnstructuredGridWriter(file_name=str(path), input_data=data, encode_appended_data=False)
        if form == "raw":
            writer.SetCompressorTypeToNone()
        writer.Write()
        assert list(ours.compute("read", np.zeros(3))) == summary

        def peer() -> float:
            reader = vtk.vtkXMLUnstructuredGridReader(file_name=str(path))
            return seconds(reader.Update)

        times = best_of(5, peer, partial(ours.time, "read"))
        show(f"reading {form}, {data.GetNumberOfCells()} cells of order {order} (VTK)", times[0], times[1])


def probing(order: int) -> None:
    """Each side's time includes building its search structure. VTK gets fewer points where it is slow."""
    case = file_case(ball(5000, order), "tetrahedron", order)
    cells, local = random.integers(len(case.tags), size=100_000), case.inside(100_000)
    images, at_nodes = case.images(cells, local), np.sin(case.nodes @ [1, 2, -1])
    expected = np.einsum("pn,pn->p", case.tabulate(0, local)[0], at_nodes[cells])
    case.ours.time("field")
    assert_allclose(case.ours.compute("probe", images), expected, rtol=0, atol=1e-11)

    count = len(images) // order**2
    points = vtk.vtkPolyData(points=vtk.vtkPoints(data=numpy_to_vtk(images[:count])))

    def fresh_probe() -> vtk.vtkProbeFilter:
        source = vtk.vtkXMLUnstructuredGridReader(file_name=str(WORK / "ours.vtu"))()
        return vtk.vtkProbeFilter(input_data=points, source_data=source)

    arrays = fresh_probe()(points).GetPointData()
    is_found = vtk_to_numpy(arrays.GetArray("vtkValidPointMask")) > 0
    errors = np.abs(vtk_to_numpy(arrays.GetArray("u")) - expected[:count])[is_found]
    assert np.median(errors) < 1e-6 and errors.max() < 1e-2
    case.race("a field at scattered points (VTK)", "probe", lambda: seconds(fresh_probe().Update), count, len(images))
    print(f"  VTK misses {1 - is_found.mean():.2%} and errs by up to {errors.max():.0e}; curvgrid misses none")


def main() -> None:
    parts = sys.argv[2:] or [
        "kernels",
        "locating",
        "shapes",
        "commands",
        "writing",
        "reading",
        "probing",
        "refining",
        "mending",
        "pairs",
        "misses",
    ]
    start_gmsh()
    print(f"{'work (peer)':58} {'peer':>9}    {'curvgrid':>9}    {'ratio':>8}")
    if "kernels" in parts:
        for order in (2, 3, 5):
            path = ball(5000, order)
            case = file_case(path, "tetrahedron", order)
            for row in (fixed_points, many_points, single_points, inverse, validity):
                row(case)
            location(case, path)
    if "locating" in parts:
        locating.main()
    if "shapes" in parts:
        shapes.main()
    if "commands" in parts:
        whole_commands()
    if "writing" in parts:
        writing(500_000, 1)
        writing(100_000, 3)
        for cells, order in ((5000, 1), (5000, 2), (5000, 3), (5000, 5), (500_000, 1)):
            writing_msh(cells, order)
    if "reading" in parts:
        for cells, order in ((5000, 1), (5000, 2), (5000, 3), (5000, 5), (500_000, 1)):
            reading(cells, order)
    if "probing" in parts:
        for order in (1, 2, 3, 5):
            probing(order)
    if "refining" in parts:
        refining.main()
    if "mending" in parts:
        mending.main()
    if "pairs" in parts:
        single_layer.main()
    if "misses" in parts:
        misses()


if __name__ == "__main__":
    main()

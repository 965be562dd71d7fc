"""Have VTK and meshio write every cell type and encoding, and compare what the tool reads with what VTK evaluates.

The tool converts each file, and VTK evaluates the cells of both. `check_vtk.py` has checked the tool's writer.
"""

import itertools
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import meshio
import numpy as np
import vtk
from check_vtk import Grid, read
from numpy.testing import assert_allclose
from vtk.util.numpy_support import numpy_to_vtk

FOLDER = Path("target/tmp/vtk-reader")
# By dimension: each type with its numbers of points.
TYPES = {
    1: {3: [2], 21: [3], 35: [4], 68: [2, 6, 11]},
    2: {5: [3], 8: [4], 9: [4], 22: [6], 23: [8], 28: [9], 69: [3, 28], 70: [4, 9, 36]},
    3: {10: [4], 11: [8], 12: [8], 13: [6], 14: [5], 24: [10], 25: [20], 26: [15], 27: [13], 29: [27], 32: [18]}
    | {71: [4, 84], 72: [8, 27, 125], 73: [6, 18, 126]},
}
CUBIC_LINE, QUADRATIC_PYRAMID = 35, 27


def reference_points(number: int, count: int) -> np.ndarray:
    grid = Grid(points=vtk.vtkPoints(data=numpy_to_vtk(np.zeros((count, 3)), deep=True)))
    grid.InsertNextCell(number, count, range(count))
    return np.reshape(grid.GetCell(0).GetParametricCoords(), (-1, 3))


def bent(points: np.ndarray, number: int) -> np.ndarray:
    """Pixels and voxels must stay boxes."""
    return points if number in (8, 11) else points + 0.1 * np.sin(2 * np.roll(points, 1, axis=1) + points)


def all_types(dim: int) -> Grid:
    """One cell of each type, side by side, with arrays of every kind that the reader must step over."""
    grid, points = Grid(), np.zeros((0, 3))
    for number, counts in TYPES[dim].items():
        for count in counts:
            grid.InsertNextCell(number, count, range(len(points), len(points) + count))
            points = np.vstack([points, bent(reference_points(number, count), number) + 3 * grid.GetNumberOfCells()])
    grid.SetPoints(vtk.vtkPoints(data=numpy_to_vtk(points, deep=True)))
    position = numpy_to_vtk(points, deep=True)
    position.SetName("position, é")
    position.SetComponentName(1, "north")
    position.GetRange(-1)
    grid.GetPointData().SetVectors(position)
    words, bits = vtk.vtkStringArray(name="words"), vtk.vtkBitArray(name="bits")
    colours = vtk.vtkUnsignedCharArray(name="colours", number_of_components=3)
    for cell in range(grid.GetNumberOfCells()):
        words.InsertNextValue("CELLS 1 " * cell)
        bits.InsertNextValue(cell % 2)
        colours.InsertNextTuple3(10, 32, cell)
    grid.GetCellData().SetScalars(colours)
    for data, array in itertools.product((grid.GetCellData(), grid.GetFieldData()), (words, bits)):
        data.AddArray(array)
    return grid


def written_by_vtk(dim: int) -> Iterator[Path]:
    grid = all_types(dim)
    for number, (mode, encodes, packs, order, width) in enumerate(
        itertools.product((0, 1, 2), (False, True), (0, 1), (0, 1), (32, 64))
    ):
        if mode == 2 or not encodes:
            path = FOLDER / f"{dim}-{number}.vtu"
            writer = vtk.vtkXMLUnstructuredGridWriter(file_name=str(path), input_data=grid, data_mode=mode)
            writer.SetEncodeAppendedData(encodes)
            writer.SetCompressorType(packs)
            writer.SetByteOrder(order)
            writer.SetHeaderType(width)
            writer.SetBlockSize(256)
            writer.Write()
            yield path
    for version, form in itertools.product((42, 51), (1, 2)):
        path = FOLDER / f"{dim}-{version}-{form}.vtk"
        vtk.vtkUnstructuredGridWriter(
            file_name=str(path), input_data=grid, file_version=version, file_type=form
        ).Write()
        yield path


def written_by_meshio() -> Iterator[Path]:
    mesh = meshio.Mesh(bent(reference_points(25, 20), 25), [("hexahedron20", [list(range(20))])])
    for name, form, binary in [("a.vtu", "vtu", True), ("b.vtu", "vtu", False), ("c.vtk", "vtk42", True)]:
        meshio.write(FOLDER / name, mesh, file_format=form, binary=binary)
        yield FOLDER / name


def position(cell: vtk.vtkCell, local: np.ndarray) -> list[float]:
    found = [0.0] * 3
    cell.EvaluateLocation(vtk.reference(0), local, found, [0.0] * cell.GetNumberOfPoints())
    return found


def check(path: Path) -> None:
    copy = FOLDER / "copy.vtu"
    tool = subprocess.run(["target/debug/curvgrid", "convert", path, copy], capture_output=True, text=True, check=False)
    assert tool.returncode == 0 and not tool.stderr, tool.stderr
    theirs, ours = read(path), read(copy)
    assert theirs.GetNumberOfCells() == ours.GetNumberOfCells()
    for index, point in itertools.product(range(theirs.GetNumberOfCells()), ([0.1, 0.2, 0.3], [0.6, 0.25, 0.1])):
        cell = theirs.GetCell(index)
        local = np.array(point) * (np.arange(3) < cell.GetCellDimension())
        if cell.GetCellType() == QUADRATIC_PYRAMID:
            local[int(np.argmin(local))] = 0  # It has the faces of Gmsh's, but not its inner map.
        expected = position(cell, 2 * local - 1 if cell.GetCellType() == CUBIC_LINE else local)
        assert_allclose(position(ours.GetCell(index), local), expected, atol=1e-8, rtol=0, err_msg=cell.GetClassName())


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    paths, failed = [*itertools.chain(*map(written_by_vtk, TYPES)), *written_by_meshio()], 0
    for path in paths:
        try:
            check(path)
        except AssertionError as error:
            failed += 1
            print(f"{path}: {str(error)[:400]}")
    print(f"{len(paths) - failed} passed, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()

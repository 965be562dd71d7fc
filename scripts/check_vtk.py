"""Have VTK and meshio read what `cargo test` wrote and what the tool converts. Run it after the tests."""

import json
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

import meshio
import numpy as np
import vtk
from numpy.testing import assert_allclose, assert_array_equal
from vtk.util.numpy_support import vtk_to_numpy

FOLDER = Path("target/tmp/vtk")
TESTS = ("forms", "shapes", "functions")
READERS = {
    ".vtu": vtk.vtkXMLUnstructuredGridReader,
    ".pvtu": vtk.vtkXMLPUnstructuredGridReader,
    ".vtk": vtk.vtkUnstructuredGridReader,
}
MESHIO_TYPES = {"vertex": 1, "line": 3, "triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12, "wedge": 13}
MESHIO_TYPES |= {"pyramid": 14}
LAGRANGE_SHAPES = ("CURVE", "TRIANGLE", "QUADRILATERAL", "TETRAHEDRON", "HEXAHEDRON", "WEDGE")
MESHIO_LAGRANGE_TYPES = {f"VTK_LAGRANGE_{shape}": number for number, shape in enumerate(LAGRANGE_SHAPES, 68)}
# For each linear type: the corners that span it from corner 0, and its share of the box that they span.
SPANS = {3: ([1], 1), 5: ([1, 2], 1 / 2), 9: ([1, 3], 1), 10: ([1, 2, 3], 1 / 6), 12: ([1, 3, 4], 1)}
SPANS |= {13: ([1, 2, 3], 1 / 2), 14: ([1, 3, 4], 1 / 3)}
Grid: TypeAlias = vtk.vtkUnstructuredGrid


def read(path: Path) -> Grid:
    messages = vtk.vtkStringOutputWindow()
    vtk.vtkOutputWindow.SetInstance(messages)
    reader = READERS[path.suffix](file_name=str(path))
    reader.Update()
    assert not messages.GetOutput(), messages.GetOutput()
    return reader.GetOutput()


def cell_array(grid: Grid, name: str) -> np.ndarray:
    return np.asarray(vtk_to_numpy(grid.GetCellData().GetArray(name)))


def point_ids(cell: vtk.vtkCell) -> list[int]:
    return [cell.GetPointId(at) for at in range(cell.GetNumberOfPoints())]


def check_samples(grid: Grid, expected: dict[str, Any]) -> None:
    cells: Iterable[int] = range(len(expected["samples"]))
    if "samples_of_tags" in expected:
        cells = map(list(cell_array(grid, "cell_tag")).index, expected["samples_of_tags"])
    for index, sample in zip(cells, expected["samples"], strict=True):
        cell = grid.GetCell(index)
        points = point_ids(cell)
        for local, image in sample["points"]:
            position, weights = [0.0] * 3, [0.0] * len(points)
            cell.EvaluateLocation(vtk.reference(0), [*local, 0, 0][:3], position, weights)
            assert_allclose(position, [*image, 0, 0][:3], rtol=0, atol=1e-12 * sample["size"])
            if "position" in expected:
                arrays = (grid.GetPointData().GetArray(expected[key]) for key in ("position", "square"))
                field, square = (np.array(weights) @ vtk_to_numpy(array)[points] for array in arrays)
                assert_allclose(field, image, rtol=0, atol=1e-12)
                assert_allclose(square, image[0] ** 2 + cell_array(grid, "tag")[index], rtol=1e-12)


def check_function(grid: Grid, samples: list[list[Any]]) -> None:
    """Each sample is a cell's id, a local point, and the value of `u` there."""
    for index, local, expected in samples:
        cell = grid.GetCell(index)
        weights = [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(vtk.reference(0), [*local, 0, 0][:3], [0.0] * 3, weights)
        if grid.GetCellData().HasArray("u"):
            found = cell_array(grid, "u")[index]
        else:
            found = np.array(weights) @ vtk_to_numpy(grid.GetPointData().GetArray("u"))[point_ids(cell)]
        assert_allclose(found, expected, rtol=0, atol=1e-12)


def own_cells(grid: Grid, has_ghosts: bool) -> np.ndarray:
    if not has_ghosts:
        return np.arange(grid.GetNumberOfCells())
    ghosts = cell_array(grid, "vtkGhostType") == 1
    assert ghosts.any() and len(set(cell_array(grid, "rank"))) > 1
    assert_array_equal(ghosts, cell_array(grid, "partition_type") == 2)
    return np.flatnonzero(~ghosts)


def check_tiling(grid: Grid, volume: float, cells: np.ndarray) -> None:
    """The pieces of affine cells are positive and sum to the volume."""
    points = vtk_to_numpy(grid.GetPoints().GetData())[vtk_to_numpy(grid.GetCells().GetConnectivityArray())]
    types, starts = vtk_to_numpy(grid.GetCellTypes())[cells], vtk_to_numpy(grid.GetCells().GetOffsetsArray())[cells]
    total = 0.0
    for number in set(types):
        (ends, share), first = SPANS[number], starts[types == number, None]
        volumes = share * np.linalg.det((points[first + ends] - points[first])[:, :, : len(ends)])
        assert volumes.min() > 0
        total += volumes.sum()
    assert_allclose(total, volume, rtol=1e-10)


def check_fit(grid: Grid, outer_facets: int, cells: np.ndarray) -> None:
    """All but so many facets, as VTK sees them, join two pieces."""
    places = np.round(vtk_to_numpy(grid.GetPoints().GetData()), 7)
    counts: Counter[frozenset[tuple[float, ...]]] = Counter()
    for cell in map(grid.GetCell, cells):
        facets = [
            [[point] for point in point_ids(cell)],
            [point_ids(cell.GetEdge(at)) for at in range(cell.GetNumberOfEdges())],
            [point_ids(cell.GetFace(at)) for at in range(cell.GetNumberOfFaces())],
        ][cell.GetCellDimension() - 1]
        counts.update(frozenset(map(tuple, places[facet])) for facet in facets)
    assert max(counts.values()) <= 2 and list(counts.values()).count(1) == outer_facets


def check_with_meshio(path: Path, grid: Grid) -> None:
    """meshio reads the same points, cells and arrays as VTK. It leaves the escapes in names as they are."""
    mesh = meshio.read(path)
    assert_array_equal(mesh.points, vtk_to_numpy(grid.GetPoints().GetData()))
    types = [(MESHIO_TYPES | MESHIO_LAGRANGE_TYPES)[block.type] for block in mesh.cells for _ in block.data]
    assert types == [grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())]
    # meshio turns linear wedges over. It leaves a Lagrange hexahedron in the file's order, which VTK updates.
    if not {13, 72} & set(types):
        corners = [corner for block in mesh.cells for corner in block.data.ravel()]
        assert_array_equal(corners, vtk_to_numpy(grid.GetCells().GetConnectivityArray()))
    on_cells = {name: np.concatenate(blocks) for name, blocks in mesh.cell_data.items()}
    for arrays, data in ((on_cells, grid.GetCellData()), (mesh.point_data, grid.GetPointData())):
        assert len(arrays) == data.GetNumberOfArrays()
        assert not data.HasArray("metadata") or "metadata" in arrays
        for name, values in arrays.items():
            assert_array_equal(values, vtk_to_numpy(data.GetArray(unquote(name))))


def check(path: Path, expected: dict[str, Any]) -> Grid:
    grid = read(path)
    assert grid.GetNumberOfCells() == expected.get("cells", grid.GetNumberOfCells())
    assert grid.GetNumberOfPoints() == expected.get("points", grid.GetNumberOfPoints())
    types = sorted({grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())})
    key = "legacy_types" if path.suffix == ".vtk" and "legacy_types" in expected else "types"
    assert types == expected.get(key, types)
    is_linear = set(types) <= set(MESHIO_TYPES.values())
    if types and (is_linear if path.suffix == ".vtk" else path.suffix == ".vtu" and expected.get("meshio")):
        check_with_meshio(path, grid)
    for name, values in expected.get("point_arrays", {}).items():
        assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name)), values)
    for name, values in expected.get("arrays", {}).items():
        assert_array_equal(cell_array(grid, name), np.array(values, dtype=float))
    if "samples" in expected:
        check_samples(grid, expected)
    check_function(grid, expected.get("function", []))
    cells = own_cells(grid, expected.get("has_ghosts", False))
    if "tiled_volume" in expected:
        check_tiling(grid, expected["tiled_volume"], cells)
    if "outer_facets" in expected:
        check_fit(grid, expected["outer_facets"], cells)
    return grid


def converted() -> list[dict[str, Any]]:
    cases = []
    runs: list[tuple[str, str, dict[str, Any]]] = [
        ("ball", "--compress --validity", {"cells": 30, "types": [71], "arrays": {"validity": [1] * 30}}),
        ("ball", "--subdivide auto --quality --ascii", {"cells": 30 * 125, "types": [10]}),
        ("ball", "--subdivide 2 --magnify 0.1 --quality", {"cells": 30 * 8 + 30 * 4, "types": [5, 10]}),
        ("ball", "--entities edges", {"cells": 62, "types": [68]}),
        ("layers", "--entities interior-boundary", {"types": [69], "arrays": {"physical_tag": [1] * 28}}),
        ("disc", "--entities cells,boundary,corners --explode 0.2", {"cells": 25 + 11 + 19, "types": [1, 68, 69]}),
    ]
    for number, (mesh, options, expected) in enumerate(runs):
        path = FOLDER / f"tool-{number}.vtu"
        subprocess.run(["target/debug/curvgrid", "convert", f"meshes/{mesh}.msh", path, *options.split()], check=True)
        cases.append({"file": path, "expected": expected})
    path = FOLDER / "tool.vtk"
    subprocess.run(["target/debug/curvgrid", "convert", "meshes/periodic-box.msh", path, "--quality"], check=True)
    cases.append({"file": path, "expected": {"types": [10]}})
    return cases


def main() -> None:
    lists = [json.loads((FOLDER / test / "cases.json").read_text(encoding="utf-8")) for test in TESTS]
    cases, failed = [case for cases in [*lists, converted()] for case in cases], 0
    for case in cases:
        try:
            check(Path(case["file"]), case["expected"])
        except AssertionError as error:
            failed += 1
            print(f"{case['file']}: {str(error)[:400]}")
    print(f"{len(cases) - failed} passed, {failed} failed")
    sys.exit(failed > 0)


if __name__ == "__main__":
    main()

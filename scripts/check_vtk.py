"""Have VTK and meshio read what `cargo test` wrote and what the tool converts. Run it after the tests."""

import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote

import meshio
import numpy as np
import vtk
from numpy.testing import assert_allclose, assert_array_equal
from vtk.util.numpy_support import vtk_to_numpy

FOLDER = Path("target/tmp/vtk")
READERS = {
    ".vtu": vtk.vtkXMLUnstructuredGridReader,
    ".pvtu": vtk.vtkXMLPUnstructuredGridReader,
    ".vtk": vtk.vtkUnstructuredGridReader,
}
MESHIO_TYPES = {"vertex": 1, "line": 3, "triangle": 5, "tetra": 10}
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


def check_samples(grid: Grid, expected: dict[str, Any]) -> None:
    for index, sample in enumerate(expected["samples"]):
        cell = grid.GetCell(index)
        points = [cell.GetPointId(at) for at in range(cell.GetNumberOfPoints())]
        for local, image in sample["points"]:
            position, weights = [0.0] * 3, [0.0] * len(points)
            cell.EvaluateLocation(vtk.reference(0), [*local, 0, 0][:3], position, weights)
            assert_allclose(position, [*image, 0, 0][:3], rtol=0, atol=1e-12 * sample["size"])
            if "position" in expected:
                arrays = (grid.GetPointData().GetArray(expected[key]) for key in ("position", "square"))
                field, square = (np.array(weights) @ vtk_to_numpy(array)[points] for array in arrays)
                assert_allclose(field, image, rtol=0, atol=1e-12)
                assert_allclose(square, image[0] ** 2 + cell_array(grid, "tag")[index], rtol=1e-12)


def check_tiling(grid: Grid, volume: float, has_ghosts: bool) -> None:
    """The pieces of straight cells are positive and sum to the volume, and each facet inside a cell joins two."""
    corners = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(grid.GetNumberOfCells(), -1)
    dim, tags = corners.shape[1] - 1, cell_array(grid, "cell_tag")
    if has_ghosts:
        ghosts = cell_array(grid, "vtkGhostType") == 1
        assert ghosts.any() and len(set(cell_array(grid, "rank"))) > 1
        assert_array_equal(ghosts, cell_array(grid, "partition_type") == 2)
        corners, tags = corners[~ghosts], tags[~ghosts]
    points = vtk_to_numpy(grid.GetPoints().GetData())[corners][:, :, :dim]
    volumes = np.linalg.det(points[:, 1:] - points[:, :1]) / math.factorial(dim)
    assert_allclose(volumes, volume / len(volumes), rtol=1e-10)
    first = corners[tags == tags[0]]
    facets = np.concatenate([np.sort(np.delete(first, corner, axis=1), axis=1) for corner in range(dim + 1)])
    counts = np.unique(facets, axis=0, return_counts=True)[1]
    assert counts.max() <= 2 and (counts == 1).sum() == (dim + 1) * round(len(first) ** (1 / dim)) ** (dim - 1)


def check_with_meshio(path: Path, grid: Grid) -> None:
    """meshio reads the same points, cells and arrays as VTK. It leaves the escapes in names as they are."""
    mesh = meshio.read(path)
    assert_array_equal(mesh.points, vtk_to_numpy(grid.GetPoints().GetData()))
    types = [MESHIO_TYPES[block.type] for block in mesh.cells for _ in block.data]
    assert types == [grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())]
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
    assert types == expected["legacy_types" if path.suffix == ".vtk" and "legacy_types" in expected else "types"]
    if path.suffix == ".vtk" and types and set(types) <= set(MESHIO_TYPES.values()):
        check_with_meshio(path, grid)
    for name, values in expected.get("point_arrays", {}).items():
        assert_array_equal(vtk_to_numpy(grid.GetPointData().GetArray(name)), values)
    for name, values in expected.get("arrays", {}).items():
        assert_array_equal(cell_array(grid, name), np.array(values, dtype=float))
    if "samples" in expected:
        check_samples(grid, expected)
    if "tiled_volume" in expected:
        check_tiling(grid, expected["tiled_volume"], expected.get("has_ghosts", False))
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
    cases, failed = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8")) + converted(), 0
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

"""Have the tool mend coarse meshes of curved bodies, and Gmsh judge the results."""

import itertools
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import coarse_cases
import gmsh
import numpy as np

TOOL = sys.argv[1] if len(sys.argv) > 1 else "target/debug/curvgrid"
FOLDER = Path("target/tmp/mend")
# Of the least det J over the greatest, in any cell that has moved.
LEAST_RATIO = 0.02
mesh = gmsh.model.mesh


def tool(*arguments: object) -> tuple[int, Any]:
    done = subprocess.run([TOOL, *map(str, arguments), "--json"], stdout=subprocess.PIPE, check=False)
    return done.returncode, json.loads(done.stdout)


def judged(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each cell, its ratio of det J, its nodes' coordinates, and its signed volume."""
    gmsh.clear()
    gmsh.open(str(path))
    [kind], [tags], [nodes] = mesh.getElements(gmsh.model.getDimension())
    least, greatest = (mesh.getElementQualities(tags, name) for name in ("minDetJac", "maxDetJac"))
    points = np.array([mesh.getNode(node)[0] for node in nodes]).reshape(len(tags), -1)
    local, weights = mesh.getIntegrationPoints(kind, "Gauss10")
    dim, jacobians = gmsh.model.getDimension(), mesh.getJacobians(kind, local)[0].reshape(len(tags), -1, 3, 3)
    return least / greatest, points, np.linalg.det(jacobians[..., :dim, :dim]) @ weights


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    for case, order in itertools.product(coarse_cases.CASES, (2, 3)):
        given, straight, mended = (FOLDER / f"{case.__name__}-{order}{end}.msh" for end in ("", "-straight", "-mended"))
        for path, own_order in ((straight, 1), (given, order)):
            coarse_cases.make(case, own_order)
            gmsh.write(str(path))
        ratios, points, volumes = judged(given)
        assert ratios.min() < 0, given

        status, report = tool("mend", given, mended)
        assert report["greatest_boundary_move"] == 0 and (judged(mended)[0] > 0)[ratios > 0].all(), given
        left = len(report["invalid_cells"])
        if status != 0:
            status, report = tool("mend", given, mended, "--move-boundary")
        new_ratios, new_points, new_volumes = judged(mended)
        least = new_ratios[(new_points != points).any(axis=1)].min()
        share = abs((new_volumes.sum() - volumes.sum()) / (judged(straight)[2].sum() - volumes.sum()))
        print(
            f"{given.stem}: {report['invalid_before']} of {len(ratios)} cells are invalid, and {left} with the", end=" "
        )
        print(
            f"boundary fixed; then the least ratio is {least:.2f}, and the volume changes {share:.1%} of straightening"
        )
        assert status == 0 and new_ratios.min() > 0 and least > LEAST_RATIO and share < 0.25, given


if __name__ == "__main__":
    main()

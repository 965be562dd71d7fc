"""Mesh a plate with a hole, then check, mend, refine, probe and draw it.

pip install ".[gmsh,pyvista]" && python python/examples/plate.py    # writes plate.png
"""

import gmsh
import numpy as np
from numpy.typing import NDArray

import curvgrid

RADIUS = 0.92

# The cubic cells are so coarse that curving them to the hole folds some.
gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.option.setNumber("Mesh.MeshSizeMin", 1.0)
box, bore = gmsh.model.occ.addBox(-2, -1, 0, 4, 2, 0.5), gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 0.5, RADIUS)
gmsh.model.occ.cut([(3, box)], [(3, bore)])
gmsh.model.occ.synchronize()
hole = [tag for _, tag in gmsh.model.getEntities(2) if gmsh.model.getType(2, tag) == "Cylinder"]
gmsh.model.addPhysicalGroup(2, hole, name="hole")
gmsh.model.mesh.generate(3)
gmsh.model.mesh.setOrder(3)
grid = curvgrid.from_gmsh()
gmsh.finalize()

print(grid)
print("invalid cells:", grid.check()["invalid_cells"])
mended = grid.mend(move_boundary=True)
fine = mended.refine().refine("hole")
print(fine)
print("invalid cells:", fine.check()["invalid_cells"])
print(f"volume: {fine.info()['volume']:.4f}, of the true body: {(8 - np.pi * RADIUS**2) / 2:.4f}")


def speed(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """That of the potential flow round a cylinder."""
    return np.abs(1 - (RADIUS / (points[:, 0] + 1j * points[:, 1])) ** 2)


fine = fine.with_fields({"speed": fine.interpolate(speed)})
points = np.array([[0, 0.95, 0.25], [1.5, 0, 0.1]])
probed, expected = fine.probe(points)["speed"], speed(points)
print("speed:", probed, "exactly:", expected)
fine.plot("speed", screenshot="plate.png")

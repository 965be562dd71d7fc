"""Coarse meshes of curved bodies, which fold when Gmsh curves them. Each function leaves one in Gmsh's model."""

from collections.abc import Callable

import gmsh
import numpy as np

model, occ = gmsh.model, gmsh.model.occ


def mesh_solid(size: float) -> None:
    occ.synchronize()
    model.addPhysicalGroup(3, [tag for _, tag in model.getEntities(3)], 1)
    for _, tag in model.getEntities(2):
        model.addPhysicalGroup(2, [tag], tag)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    model.mesh.generate(3)


def shell() -> None:
    occ.cut([(3, occ.addSphere(0, 0, 0, 1))], [(3, occ.addSphere(0, 0, 0, 0.8))])
    mesh_solid(0.7)


def box_with_hole() -> None:
    occ.cut([(3, occ.addBox(-1, -1, 0, 2, 2, 1))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 1, 0.92))])
    mesh_solid(0.9)


def box_round_torus() -> None:
    occ.cut([(3, occ.addBox(-1.5, -1.5, -0.6, 3, 3, 1.2))], [(3, occ.addTorus(0, 0, 0, 0.9, 0.45))])
    mesh_solid(1.0)


def boundary_layer() -> None:
    """Twelve rings of quadrilaterals round a cylinder. The first is 40 times thinner than the wall's bulge."""
    geo = model.geo
    centre, angles = geo.addPoint(0, 0, 0), np.arange(4) * np.pi / 2
    inner, outer = ([geo.addPoint(radius * np.cos(at), radius * np.sin(at), 0) for at in angles] for radius in (1, 2))
    rays = [geo.addLine(*ends) for ends in zip(inner, outer, strict=True)]
    walls, sectors = [], []
    for at in range(4):
        wall, rim = (geo.addCircleArc(ring[at - 1], centre, ring[at]) for ring in (inner, outer))
        sectors.append(geo.addPlaneSurface([geo.addCurveLoop([rays[at - 1], rim, -rays[at], -wall])]))
        walls.append(wall)
        geo.mesh.setTransfiniteCurve(rays[at], 13, "Progression", 1.8)
        geo.mesh.setTransfiniteCurve(wall, 4)
        geo.mesh.setTransfiniteCurve(rim, 4)
        geo.mesh.setTransfiniteSurface(sectors[-1])
        geo.mesh.setRecombine(2, sectors[-1])
    geo.synchronize()
    model.addPhysicalGroup(1, walls, 1)
    model.addPhysicalGroup(2, sectors, 1)
    model.mesh.generate(2)


CASES = [shell, box_with_hole, box_round_torus, boundary_layer]


def make(case: Callable[[], None], order: int) -> None:
    gmsh.clear()
    case()
    model.mesh.setOrder(order)

"""Make the bundled meshes and the tests' fixtures with Gmsh, and record what Gmsh itself measures in them."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

MESHES = Path(__file__).parent
DATA = MESHES.parent / "tests/data"
model, occ = gmsh.model, gmsh.model.occ


def ball() -> None:
    occ.addSphere(0, 0, 0, 1)
    occ.synchronize()
    model.addPhysicalGroup(2, [1], 1, "surface")
    model.addPhysicalGroup(3, [1], 1, "ball")


def layers() -> None:
    """A ball of radius 1/2 within one of radius 1, with the surface between them tagged."""
    occ.fragment([(3, occ.addSphere(0, 0, 0, 1))], [(3, occ.addSphere(0, 0, 0, 0.5))])
    occ.synchronize()
    for dim, names in ((2, ["interface", "outer wall"]), (3, ["core", "shell"])):
        entities = sorted(model.getEntities(dim), key=lambda entity: occ.getMass(*entity))
        for group, (entity, name) in enumerate(zip(entities, names, strict=True), 1):
            model.addPhysicalGroup(dim, [entity[1]], group, name)


def disc() -> None:
    occ.addDisk(0, 0, 0, 1, 1)
    occ.synchronize()
    model.addPhysicalGroup(1, [1], 1, "rim")
    model.addPhysicalGroup(2, [1], 1, "disc")


def periodic_box() -> None:
    occ.addBox(0, 0, 0, 1, 1, 1)
    occ.synchronize()
    for axis in range(3):
        affine = np.eye(4)
        affine[axis, 3] = 1
        model.mesh.setPeriodic(2, [2 * axis + 2], [2 * axis + 1], affine.ravel())
    for side in range(1, 7):
        model.addPhysicalGroup(2, [side], side)
    model.addPhysicalGroup(3, [1], 1, "box")


def periodic_sector() -> None:
    """A sixth of a disc whose straight sides are periodic. Their common corner lies on the axis."""
    cosine, sine = 0.5, math.sqrt(0.75)
    centre, first, second = occ.addPoint(0, 0, 0), occ.addPoint(1, 0, 0), occ.addPoint(cosine, sine, 0)
    sides = [occ.addLine(centre, first), occ.addCircleArc(first, centre, second), occ.addLine(centre, second)]
    occ.addPlaneSurface([occ.addCurveLoop(sides)])
    occ.synchronize()
    model.mesh.setPeriodic(1, [3], [1], [cosine, -sine, 0, 0, sine, cosine, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1])
    for side in sides:
        model.addPhysicalGroup(1, [side], side)
    model.addPhysicalGroup(2, [1], 1, "sector")


def grouped_cylinder() -> None:
    """Groups with spaces and accents, one without a name, entities in two groups, and an untagged side."""
    occ.addCylinder(0, 0, 0, 0, 0, 1, 1)
    occ.synchronize()
    model.addPhysicalGroup(2, [1], 1, "side wall")
    model.addPhysicalGroup(2, [1, 2], 12)
    model.addPhysicalGroup(3, [1], 1, "whole body")
    model.addPhysicalGroup(3, [1], 7, "Körper")


def generate(shape: Callable[[], None], size: float, order: int) -> None:
    gmsh.clear()
    shape()
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    model.mesh.generate(model.getDimension())
    model.mesh.setOrder(order)


def save(path: Path, **options: float) -> None:
    defaults = {"MshFileVersion": 4.1, "Binary": 0, "SaveParametric": 0, "SaveAll": 0}
    for name, value in (defaults | options).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))


def measure(dim: int, entity: int) -> tuple[int, float]:
    [kind], [tags], _ = model.mesh.getElements(dim, entity)
    points, weights = model.mesh.getIntegrationPoints(kind, "Gauss20" if dim < 3 else "Gauss12")
    determinants = model.mesh.getJacobians(kind, points, entity)[1]
    return len(tags), float(np.abs(determinants.reshape(len(tags), -1) @ weights).sum())


def reference() -> dict[str, Any]:
    dim = model.getDimension()
    model.mesh.createEdges()
    model.mesh.createFaces()
    cells = [measure(*entity) for entity in model.getEntities(dim)]
    counts = [len(model.mesh.getAllEdges()[0]), len(model.mesh.getAllFaces(3)[0])][: dim - 1]
    groups = []
    for group in model.getPhysicalGroups():
        count, size = np.sum([measure(group[0], tag) for tag in model.getEntitiesForPhysicalGroup(*group)], axis=0)
        groups.append([*group, model.getPhysicalName(*group), int(count), size])
    return {"entities": [*counts, sum(c[0] for c in cells)], "volume": sum(c[1] for c in cells), "groups": groups}


def reference_cells(family: str, dim: int) -> None:
    """One element of each order, with its nodes at the local positions that Gmsh gives them."""
    gmsh.clear()
    entity, first = model.addDiscreteEntity(dim), 1
    for order in range(1, 11):
        kind = model.mesh.getElementType(family, order)
        count, local = model.mesh.getElementProperties(kind)[3:5]
        points = np.zeros((count, 3))
        points[:, :dim] = (local.reshape(count, dim) + 1) / 2 if dim == 1 else local.reshape(count, dim)
        tags = np.arange(first, first + count)
        model.mesh.addNodes(dim, entity, tags, np.rint(points * order).ravel())
        model.mesh.addElementsByType(entity, kind, [order], tags)
        first += count
    save(DATA / f"reference-{family.lower()}.msh")


def other_forms() -> None:
    """One box as MSH 1, with views in two formats appended, and as one part of a split mesh."""
    gmsh.clear()
    occ.addBox(0, 0, 0, 1, 2, 3)
    occ.synchronize()
    model.addPhysicalGroup(3, [1], 7)
    for bound in ("Min", "Max"):
        gmsh.option.setNumber(f"Mesh.MeshSize{bound}", 10)
    model.mesh.generate(3)
    save(DATA / "box-1.msh", MshFileVersion=1)
    save(DATA / "box-views.msh")
    nodes = model.mesh.getNodes()[0]
    for binary in (0, 1):
        view = gmsh.view.add(f"view {binary}")
        gmsh.view.addHomogeneousModelData(view, 0, model.getCurrent(), "NodeData", nodes, np.ones(len(nodes)))
        gmsh.option.setNumber("Mesh.Binary", binary)
        gmsh.view.write(view, str(DATA / "box-views.msh"), append=True)
    model.mesh.partition(2)
    save(DATA / "box-part.msh", PartitionSplitMeshFiles=1)
    gmsh.option.setNumber("Mesh.PartitionSplitMeshFiles", 0)
    (DATA / "box-part_2.msh").unlink()


def main() -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    references = {}
    recipes = ((ball, 2, 5), (layers, 0.55, 2), (disc, 0.6, 4), (periodic_box, 0.4, 1), (periodic_sector, 0.3, 3))
    for shape, size, order in recipes:
        generate(shape, size, order)
        if shape is layers:
            # Curving the inner sphere folds a flat cell that lies on it.
            model.mesh.optimize("HighOrder")
        name = shape.__name__.replace("_", "-") + ".msh"
        save(MESHES / name)
        references[f"meshes/{name}"] = reference()

    generate(grouped_cylinder, 2, 2)
    for version in (2.2, 4.0, 4.1):
        for binary in (0, 1) if version != 4.0 else (0,):
            for parametric in (0, 1):
                name = f"cylinder-{version}{'-binary' * binary}{'-parametric' * parametric}.msh"
                save(DATA / name, MshFileVersion=version, Binary=binary, SaveParametric=parametric)
                references[f"tests/data/{name}"] = reference()
    save(DATA / "cylinder-save-all.msh", SaveAll=1)
    references["tests/data/cylinder-save-all.msh"] = whole = reference()
    model.mesh.partition(3)
    for version, binary in ((2.2, 0), (4.1, 1)):
        save(DATA / f"cylinder-{version}-partitioned.msh", MshFileVersion=version, Binary=binary)
    references["tests/data/cylinder-4.1-partitioned.msh"] = whole

    generate(periodic_box, 2, 1)
    for version, binary in ((2.2, 0), (4.0, 0), (4.1, 1)):
        save(DATA / f"coarse-periodic-{version}.msh", MshFileVersion=version, Binary=binary)
    for dim, family in enumerate(("Line", "Triangle", "Tetrahedron"), 1):
        reference_cells(family, dim)
    other_forms()
    rows = [f"{json.dumps(name)}: {json.dumps(values, ensure_ascii=False)}" for name, values in references.items()]
    (DATA / "gmsh.json").write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()

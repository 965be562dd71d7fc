"""Make the bundled meshes and the tests' fixtures with Gmsh, and record what Gmsh itself measures in them."""

import itertools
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


def mixed() -> None:
    """The body and the groups of `layers`, in cells of all four shapes.

    The shell has a block over each side of a cube: three of hexahedra, and three of prisms. Gmsh fills the core with
    tetrahedra, and puts a pyramid on each quadrilateral.
    """
    geo = model.geo
    centre = geo.addPoint(0, 0, 0)
    rays = list(itertools.product((-1, 1), repeat=3))
    points = {(radius, ray): geo.addPoint(*np.multiply(ray, radius / 3**0.5)) for radius in (0.5, 1) for ray in rays}
    on_sphere = {point: radius for (radius, _), point in points.items()}
    curves: dict[tuple[int, int], int] = {}
    patches: dict[frozenset[int], int] = {}

    def curve(start: int, end: int) -> int:
        if (start, end) not in curves:
            is_arc = on_sphere[start] == on_sphere[end]
            tag = geo.addCircleArc(start, centre, end) if is_arc else geo.addLine(start, end)
            geo.mesh.setTransfiniteCurve(tag, 3 if is_arc else 2)
            curves[start, end], curves[end, start] = tag, -tag
        return curves[start, end]

    def patch(corners: list[int], has_quadrilaterals: bool) -> int:
        if frozenset(corners) not in patches:
            loop = geo.addCurveLoop([curve(*ends) for ends in itertools.pairwise([*corners, corners[0]])])
            is_round = len({on_sphere[corner] for corner in corners}) == 1
            tag = geo.addSurfaceFilling([loop], sphereCenterTag=centre) if is_round else geo.addPlaneSurface([loop])
            geo.mesh.setTransfiniteSurface(tag, cornerTags=corners)
            if has_quadrilaterals:
                geo.mesh.setRecombine(2, tag)
            patches[frozenset(corners)] = tag
        return patches[frozenset(corners)]

    interface, wall, shell = [], [], []
    for axis, sign in itertools.product(range(3), (-1, 1)):
        square = [tuple(np.roll([sign, a, b * sign], axis)) for a, b in ((-1, -1), (1, -1), (1, 1), (-1, 1))]
        inner, outer = ([points[radius, ray] for ray in square] for radius in (0.5, 1))
        interface.append(patch(inner, sign > 0))
        wall.append(patch(outer, sign > 0))
        sides = [patch([inner[at - 1], inner[at], outer[at], outer[at - 1]], True) for at in range(4)]
        shell.append(geo.addVolume([geo.addSurfaceLoop([interface[-1], wall[-1], *sides])]))
        geo.mesh.setTransfiniteVolume(shell[-1], inner + outer)
    core = geo.addVolume([geo.addSurfaceLoop(interface)])
    geo.synchronize()
    model.addPhysicalGroup(2, interface, 1, "interface")
    model.addPhysicalGroup(2, wall, 2, "outer wall")
    model.addPhysicalGroup(3, [core], 1, "core")
    model.addPhysicalGroup(3, shell, 2, "shell")


def folded() -> None:
    """A plate whose hole is so wide that curving folds some cells beyond the help of inner nodes."""
    occ.cut([(3, occ.addBox(-1, -1, 0, 2, 2, 1))], [(3, occ.addCylinder(0, 0, 0, 0, 0, 1, 0.92))])
    occ.synchronize()
    hole = [tag for dim, tag in model.getEntities(2) if model.getType(dim, tag) == "Cylinder"]
    model.addPhysicalGroup(2, hole, 1, "hole")
    model.addPhysicalGroup(2, [tag for _, tag in model.getEntities(2) if tag not in hole], 2, "walls")
    model.addPhysicalGroup(3, [tag for _, tag in model.getEntities(3)], 1, "plate")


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
    count, size = 0, 0.0
    for kind, tags, _ in zip(*model.mesh.getElements(dim, entity), strict=True):
        points, weights = model.mesh.getIntegrationPoints(kind, "Gauss20" if dim < 3 else "Gauss12")
        determinants = model.mesh.getJacobians(kind, points, entity)[1]
        count, size = count + len(tags), size + float(np.abs(determinants.reshape(len(tags), -1) @ weights).sum())
    return count, size


def reference() -> dict[str, Any]:
    dim = model.getDimension()
    model.mesh.createEdges()
    model.mesh.createFaces()
    cells = [measure(*entity) for entity in model.getEntities(dim)]
    faces = sum(len(model.mesh.getAllFaces(corners)[0]) for corners in (3, 4))
    counts = [len(model.mesh.getAllEdges()[0]), faces][: dim - 1]
    groups = []
    for group in model.getPhysicalGroups():
        count, size = np.sum([measure(group[0], tag) for tag in model.getEntitiesForPhysicalGroup(*group)], axis=0)
        groups.append([*group, model.getPhysicalName(*group), int(count), size])
    return {"entities": [*counts, sum(c[0] for c in cells)], "volume": sum(c[1] for c in cells), "groups": groups}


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


def mixed_forms() -> dict[str, Any]:
    """The mixed mesh in incomplete cells of order 2, and in linear ones that are partitioned."""
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
    generate(mixed, 2, 2)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
    save(DATA / "mixed-incomplete.msh", Binary=1)
    references = {"tests/data/mixed-incomplete.msh": reference()}
    generate(mixed, 2, 1)
    save(DATA / "mixed-linear-2.2.msh", MshFileVersion=2.2)
    references["tests/data/mixed-linear-2.2.msh"] = reference()
    model.mesh.partition(2)
    save(DATA / "mixed-linear-partitioned.msh")
    return references


def main() -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.AbortOnError", 0)  # It complains of a prism's faces from order 3.
    references = {}
    recipes = [(ball, 2, 5), (layers, 0.55, 2), (disc, 0.6, 4), (periodic_box, 0.4, 1), (periodic_sector, 0.3, 3)]
    for shape, size, order in [*recipes, (mixed, 2, 3)]:
        generate(shape, size, order)
        if shape is layers:
            # Curving the inner sphere folds a flat cell that lies on it.
            model.mesh.optimize("HighOrder")
        if shape is mixed:
            # Twelve places keep the file small.
            for tag in model.mesh.getNodes()[0]:
                model.mesh.setNode(tag, model.mesh.getNode(tag)[0].round(12), [])
        name = shape.__name__.replace("_", "-") + ".msh"
        save(MESHES / name)
        references[f"meshes/{name}"] = reference()

    generate(folded, 0.9, 2)
    save(MESHES / "bad-plate.msh")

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
    other_forms()
    references |= mixed_forms()
    rows = [f"{json.dumps(name)}: {json.dumps(values, ensure_ascii=False)}" for name, values in references.items()]
    (DATA / "gmsh.json").write_text("{\n" + ",\n".join(rows) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main()

"""Have Gmsh and meshio open what the tool writes as MSH, and compare that with what they find in the tool's input.

The inputs with views are written by Gmsh, so they check the reader of fields too.
"""

import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gmsh
import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import ArrayLike

TOOL = sys.argv[1] if len(sys.argv) > 1 else "target/debug/curvgrid"
FOLDER = Path("target/tmp/gmsh-writer")
FORMS = list(itertools.product(("4.1", "2.2"), (False, True)))
PYRAMID = 7
model = gmsh.model


def converted(source: Path) -> Iterator[Path]:
    """In every form. The tool must have nothing to warn of but partitions and entities that it splits."""
    for version, is_ascii in FORMS:
        path = FOLDER / f"{source.stem}-as-{version}-{'text' if is_ascii else 'binary'}.msh"
        path.unlink(missing_ok=True)
        command = [TOOL, "convert", str(source), str(path), "--msh-version", version, *["--ascii"] * is_ascii]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stderr.splitlines()
        assert all("partitions" in line or "entity tag" in line for line in lines), lines
        yield path


def load(path: Path) -> None:
    """Gmsh must have no complaint."""
    gmsh.clear()
    gmsh.logger.start()
    gmsh.open(str(path))
    complaints = [line for line in gmsh.logger.get() if not line.startswith(("Info", "Progress"))]
    gmsh.logger.stop()
    assert not complaints, (path, complaints)


def save(path: Path, version: str, is_ascii: bool) -> Path:
    """The mesh with all its views. Gmsh repeats it before each."""
    gmsh.option.setNumber("Mesh.MshFileVersion", float(version))
    gmsh.option.setNumber("Mesh.Binary", not is_ascii)
    gmsh.write(str(path))
    for view in gmsh.view.getTags():
        gmsh.view.write(view, str(path), append=True)
    return path


def elements() -> dict[int, Any]:
    """By tag: the type, the entity, the groups with their names, and the nodes with their points."""
    tags, points, _ = model.mesh.getNodes()
    point_of = dict(zip(tags.tolist(), points.reshape(-1, 3).tolist(), strict=True))
    found = {}
    for dim, entity in model.getEntities():
        groups = {abs(group) for group in model.getPhysicalGroupsForEntity(dim, entity).tolist()}
        named = {group: model.getPhysicalName(dim, group) for group in groups}
        for kind, own, nodes in zip(*model.mesh.getElements(dim, entity), strict=True):
            for tag, row in zip(own.tolist(), nodes.reshape(len(own), -1).tolist(), strict=True):
                found[tag] = (kind, entity, named, [(node, point_of[node]) for node in row])
    return found


def links() -> dict[tuple[int, int], Any]:
    found = {}
    for dim, entity in model.getEntities():
        master, copies, masters, transform = model.mesh.getPeriodicNodes(dim, entity)
        if len(copies):
            found[dim, entity] = (master, sorted(zip(copies.tolist(), masters.tolist(), strict=True)), list(transform))
    return found


def view_name(view: int) -> str:
    return str(gmsh.view.option.getString(view, "Name"))


def views() -> dict[tuple[str, int], Any]:
    """By name and step: the section, the time, the components, and the bytes of each row."""
    found = {}
    for view in gmsh.view.getTags():
        for step in range(int(gmsh.view.option.getNumber(view, "NbTimeStep"))):
            section, tags, rows, time, components = gmsh.view.getModelData(view, step)
            by_tag = {int(tag): np.asarray(row).tobytes() for tag, row in zip(tags, rows, strict=True)}
            found[view_name(view), step] = (section, time, components, by_tag)
    return found


def check_same_in_gmsh(source: Path) -> None:
    load(source)
    expected, all_links = (elements(), views()), links()
    for path in converted(source):
        load(path)
        assert (elements(), views()) == expected, path
        # In version 2.2 an entity without elements does not exist, and so has no link.
        entities = model.getEntities() if "-as-2.2-" in path.name else all_links
        assert links() == {entity: link for entity, link in all_links.items() if entity in entities}, path
        for dim, entity in model.getEntities():
            on_entity = set(model.mesh.getNodes(dim, entity)[0])
            assert on_entity <= {node for nodes in model.mesh.getElements(dim, entity)[2] for node in nodes}, path


def check_same_in_meshio(source: Path) -> None:
    def contents(path: Path) -> list[Any]:
        mesh = meshio.read(path, file_format="gmsh")
        cells = {kind: {mesh.points[row].tobytes() for row in rows} for kind, rows in mesh.cells_dict.items()}
        values = {name: mesh.point_data[name].tobytes() for name in mesh.point_data if not name.startswith("gmsh:")}
        return [cells, values, {name: list(group) for name, group in mesh.field_data.items()}]

    expected = contents(source)
    for path in converted(source):
        assert contents(path) == expected, path


def add_view(name: str, section: str, step: int, tags: ArrayLike, rows: ArrayLike, components: int) -> None:
    known = [view for view in gmsh.view.getTags() if view_name(view) == name]
    view = known[0] if known else gmsh.view.add(name)
    gmsh.view.addModelData(view, step, model.getCurrent(), section, tags, rows, step / 4, components)


def with_views(mesh: str, version: str, is_ascii: bool) -> Path:
    """Random values of all three kinds in two steps. Those in cells leave out the boundary."""
    load(Path(mesh))
    random, nodes = np.random.default_rng(1), model.mesh.getNodes()[0]
    _, tags, connectivity = model.mesh.getElements(model.getDimension())
    cells = np.concatenate(tags)
    counts = [len(nodes) // len(own) for own, nodes in zip(tags, connectivity, strict=True) for _ in own]
    for step in (0, 1):
        add_view("vector, é", "NodeData", step, nodes, random.normal(size=(len(nodes), 3)), 3)
        add_view("tensor", "ElementData", step, cells, random.normal(size=(len(cells), 9)), 9)
        add_view("jumps", "ElementNodeData", step, cells, [random.normal(size=count) for count in counts], 1)
    add_view("gaps", "NodeData", 0, nodes[:3], [[np.nan], [np.inf], [1.0]], 1)
    return save(FOLDER / f"views-{Path(mesh).stem}-{version}.msh", version, is_ascii)


def check_groups_within_an_entity() -> None:
    """Gmsh would put both triangles in all three groups, had they stayed in one entity."""
    source = FOLDER / "one-entity.msh"
    source.write_text(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 1 1 0\n$EndNodes\n$Elements\n5\n"
        "1 2 2 5 1 1 2 3\n2 2 2 6 1 2 4 3\n3 2 2 7 1 2 4 3\n4 15 2 8 0 1\n5 15 2 8 0 2\n$EndElements\n"
    )
    for path in converted(source):
        load(path)
        assert {tag: set(element[2]) for tag, element in elements().items()} == {1: {5}, 2: {6, 7}, 4: {8}, 5: {8}}


def drawn_values() -> np.ndarray:
    """The points and values of the pieces into which Gmsh cuts the elements to draw the one view."""
    [view] = gmsh.view.getTags()
    for option, value in (("AdaptVisualizationGrid", 1), ("MaxRecursionLevel", 2), ("TargetError", -1)):
        gmsh.view.option.setNumber(view, option, value)
    _, counts, lists = gmsh.view.getListData(view, returnAdaptive=True)
    pieces = [np.reshape(data, (count, 4, -1)) for count, data in zip(counts, lists, strict=True)]
    return np.vstack([piece.transpose(0, 2, 1).reshape(-1, 4) for piece in pieces])


def check_higher_order_than_the_mesh(shape: str, function: Callable[[np.ndarray], np.ndarray]) -> None:
    """Gmsh can draw cubic values in a linear element only by the scheme that the tool adds."""
    linear, cubic = (model.mesh.getElementType(shape, order) for order in (1, 3))
    _, dim, _, count, local, _ = model.mesh.getElementProperties(cubic)
    points = np.pad(local.reshape(count, dim), ((0, 0), (0, 3 - dim)))
    corners = model.mesh.getElementProperties(linear)[3]
    gmsh.clear()
    entity, nodes = model.addDiscreteEntity(dim), np.arange(1, corners + 1)
    model.mesh.addNodes(dim, entity, nodes, points[:corners].ravel())
    model.mesh.addElementsByType(entity, linear, [1], nodes)
    add_view("cubic", "ElementNodeData", 0, [1], [function(points)], 1)
    gmsh.option.setNumber("PostProcessing.SaveInterpolationMatrices", 0)
    source = save(FOLDER / f"cubic-{shape}.msh", "4.1", is_ascii=True)
    gmsh.option.setNumber("PostProcessing.SaveInterpolationMatrices", 1)
    for path in itertools.islice(converted(source), 0, None, 3):
        load(path)
        drawn = drawn_values()
        assert len(np.unique(drawn[:, :3], axis=0)) > corners
        assert_allclose(drawn[:, 3], function(drawn[:, :3]), atol=1e-10, err_msg=str(path))


def check_modal_basis() -> None:
    """Gmsh must draw the same from the coefficients of any basis as from the values at nodes that the tool makes."""
    load(Path("tests/data/mixed-linear-2.2.msh"))
    random, view = np.random.default_rng(2), gmsh.view.add("modes")
    kinds, tags, _ = model.mesh.getElements(3)
    exponents = [[0, 0, 0], [1, 0, 0], [0, 1, 1], [1, 1, 0], [0, 0, 2]]
    cells = np.concatenate(tags)
    add_view("modes", "ElementNodeData", 0, cells, random.normal(size=(len(cells), 5)), 1)
    source = save(FOLDER / "modes.msh", "4.1", is_ascii=True)
    assert view in gmsh.view.getTags() and PYRAMID in kinds
    text = source.read_text()
    bases = ""
    for shape in (5, 6, 7, 8):
        matrices = (random.normal(size=(5, 5)), np.array(exponents))
        bases += f"{shape}\n2\n" + "".join(
            f"{m.shape[0]} {m.shape[1]}\n{' '.join(map(str, m.flat))}\n" for m in matrices
        )
    start, end = text.index("$InterpolationScheme"), text.index("$EndInterpolationScheme")
    # Gmsh would draw each cell twice, had it the mesh twice.
    head = text[text.rindex("$MeshFormat") : start]
    source.write_text(f'{head}$InterpolationScheme\n"INTERPOLATION_SCHEME"\n4\n{bases}{text[end:]}')
    load(source)
    expected = drawn_values()
    load(next(converted(source)))
    assert_allclose(drawn_values(), expected, atol=1e-10)


def check_from_vtk() -> None:
    """A mesh without entities, with values at its points and in its cells."""
    points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0.5], [2, 0, 0]])
    cells = [("quad", [[0, 1, 3, 2]]), ("triangle", [[1, 4, 3]])]
    source = FOLDER / "sheet.vtu"
    meshio.Mesh(points, cells, point_data={"x": points / 3}, cell_data={"c": [[0.1], [0.2]]}).write(source)
    for path in converted(source):
        load(path)
        assert sorted(elements()) == [1, 2] and sorted(views()) == [("c", 0), ("x", 0)]
        # In version 2.2, meshio 5.3 cuts the values in cells into blocks of two, whatever the cells' blocks are.
        if "-as-2.2-" in path.name:
            continue
        mesh = meshio.read(path, file_format="gmsh")
        assert_array_equal(mesh.point_data["x"], mesh.points / 3)
        assert [(block.type, block.data.tolist()) for block in mesh.cells] == cells
        assert_array_equal(mesh.cell_data["c"], [[0.1], [0.2]])


def cubic_polynomial(points: np.ndarray) -> np.ndarray:
    x, y, z = points.T
    return np.asarray(1 + x**3 - 2 * x * y * z + y * y * z + 3 * x * y - z**3 / 2)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.IgnorePeriodicity", 0)  # Else it skips the links of version 2.2.
    gmsh.option.setNumber("General.AbortOnError", 0)  # It complains of a prism's faces from order 3.
    bundled = ["mixed", "disc", "layers", "periodic-box", "periodic-sector"]
    fixtures = ["mixed-incomplete", "cylinder-save-all", "cylinder-4.1-binary", "coarse-periodic-4.1"]
    for path in [f"meshes/{name}.msh" for name in bundled] + [f"tests/data/{name}.msh" for name in fixtures]:
        check_same_in_gmsh(Path(path))
    meshes = ["meshes/mixed.msh", "meshes/disc.msh", "tests/data/mixed-incomplete.msh", "meshes/periodic-box.msh"]
    for mesh, (version, is_ascii) in zip(meshes, FORMS, strict=True):
        check_same_in_gmsh(with_views(mesh, version, is_ascii))
    check_groups_within_an_entity()
    for shape in ("Line", "Triangle", "Quadrangle", "Tetrahedron", "Pyramid", "Prism", "Hexahedron"):
        check_higher_order_than_the_mesh(shape, cubic_polynomial)
    check_modal_basis()
    for path in ("meshes/layers.msh", "meshes/periodic-box.msh", "tests/data/mixed-linear-2.2.msh"):
        check_same_in_meshio(Path(path))
    check_from_vtk()
    print("Gmsh and meshio agree with the tool's MSH files")


if __name__ == "__main__":
    main()

"""Meshes from and to files, arrays, Gmsh, meshio and PyVista. Gmsh and VTK evaluate the same cells."""

import gzip
import io

import meshio
import numpy as np
import pytest
import pyvista
import pyvista.examples
import vtkmodules.vtkCommonCore
from numpy.testing import assert_allclose, assert_array_equal

import curvgrid

GMSH_NAMES = {
    "line": "Line",
    "triangle": "Triangle",
    "quadrilateral": "Quadrangle",
    "tetrahedron": "Tetrahedron",
    "pyramid": "Pyramid",
    "prism": "Prism",
    "hexahedron": "Hexahedron",
}
KINDS = [(shape, order, False) for shape in GMSH_NAMES for order in (1, 2, 3, 4)]
KINDS += [(shape, 2, True) for shape in ("quadrilateral", "pyramid", "prism", "hexahedron")]
LOCAL = np.array([0.21, 0.13, 0.37])


def to_gmsh_local(shape, local):
    u, v, w = local
    if shape == "pyramid":
        return [2 * u + w - 1, 2 * v + w - 1, w]
    if shape == "prism":
        return [u, v, 2 * w - 1]
    return local if shape in ("triangle", "tetrahedron") else 2 * local - 1


def reference_nodes(gmsh, number):
    gmsh.option.setNumber("General.AbortOnError", 0)  # It complains of a prism's faces from order 3.
    _, dimension, _, count, nodes, _ = gmsh.model.mesh.getElementProperties(number)
    return np.pad(nodes.reshape(count, -1), [(0, 0), (0, 3 - dimension)])


def one_cell(gmsh, shape, order, is_incomplete):
    """Puts a cell with shaken nodes into Gmsh. Gives its points in Gmsh's order, and Gmsh's image of `LOCAL`."""
    number = gmsh.model.mesh.getElementType(GMSH_NAMES[shape], order, is_incomplete)
    dimension = {"line": 1, "triangle": 2, "quadrilateral": 2}.get(shape, 3)
    points = reference_nodes(gmsh, number)
    count = len(points)
    points += np.random.default_rng(0).uniform(-0.01, 0.01, points.shape)
    entity, tags = gmsh.model.addDiscreteEntity(dimension), np.arange(1, count + 1)
    gmsh.model.mesh.addNodes(dimension, entity, tags, points.ravel())
    gmsh.model.mesh.addElementsByType(entity, number, [7], tags)
    local = np.where(np.arange(3) < dimension, to_gmsh_local(shape, LOCAL), 0)
    return points, gmsh.model.mesh.getJacobian(7, local)[2]


def image(grid):
    return grid.global_points(0, LOCAL[: grid.dimension])


def is_in_meshio(shape, order, is_incomplete):
    """meshio 5.3 has no higher pyramids, and fails on its own incomplete prisms and pyramids."""
    return not (shape == "pyramid" and order > 2 or shape in ("pyramid", "prism") and is_incomplete)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_gmsh_models_and_arrays_in_its_order_keep_the_map(gmsh, kind):
    points, expected = one_cell(gmsh, *kind)
    live = curvgrid.from_gmsh()
    arrays = curvgrid.from_arrays(points, {kind[0]: [range(len(points))]}, node_order="gmsh")
    alone = curvgrid.Geometry(kind[0], points, node_order="gmsh")
    assert_allclose([image(live), image(arrays), alone.global_points(LOCAL[: alone.dimension])], [expected] * 3)
    assert live.cells.tags.tolist() == [7]
    assert_array_equal(live.to_arrays(node_order="gmsh").blocks[0].nodes, [range(len(points))])


@pytest.mark.parametrize("kind", [kind for kind in KINDS if is_in_meshio(*kind)], ids=str)
def test_meshio_keeps_the_map_both_ways(gmsh, kind, tmp_path):
    _, expected = one_cell(gmsh, *kind)
    gmsh.write(str(tmp_path / "cell.msh"))
    theirs = meshio.read(tmp_path / "cell.msh", "gmsh")
    grid = curvgrid.from_meshio(theirs)
    assert_allclose(image(grid), expected)
    ours = grid.to_meshio()
    assert ours.cells[0].type == theirs.cells[0].type
    assert_array_equal(ours.points[ours.cells[0].data], theirs.points[theirs.cells[0].data])


def vtk_image(mesh, dimension):
    cell, point = mesh.GetCell(0), [0.0] * 3
    local = np.where(np.arange(3) < dimension, LOCAL, 0)
    cell.EvaluateLocation(vtkmodules.vtkCommonCore.reference(0), local, point, [0.0] * cell.GetNumberOfPoints())
    return point


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind[0] != "pyramid"], ids=str)
def test_pyvista_keeps_the_map_both_ways(gmsh, kind, tmp_path):
    _, expected = one_cell(gmsh, *kind)
    grid = curvgrid.from_gmsh()
    mesh = grid.to_pyvista()
    assert_allclose(vtk_image(mesh, grid.dimension), expected)
    assert_allclose(image(curvgrid.from_pyvista(mesh)), expected)
    nodes = mesh.cell_connectivity[None]
    assert_allclose(image(curvgrid.from_arrays(mesh.points, {kind[0]: nodes}, node_order="vtk")), expected)
    grid.write(tmp_path / "cell.vtu")
    assert_allclose(image(curvgrid.from_meshio(meshio.read(tmp_path / "cell.vtu"))), expected)


@pytest.mark.parametrize(
    "shape, example",
    [
        ("prism", "BiQuadraticQuadraticWedge"),
        ("hexahedron", "QuadraticHexahedron"),
        ("tetrahedron", "QuadraticTetrahedron"),
    ],
)
def test_quadratic_cells_of_vtk_keep_their_map_through_meshio(shape, example, tmp_path):
    mesh = getattr(pyvista.examples.cells, example)()
    mesh.points = mesh.points + np.random.default_rng(1).uniform(-0.01, 0.01, mesh.points.shape)
    cell_type = {"prism": "wedge", "tetrahedron": "tetra"}.get(shape, shape) + str(mesh.n_points)
    grid = curvgrid.from_meshio(meshio.Mesh(mesh.points, [(cell_type, mesh.cell_connectivity[None])]))
    assert_allclose(image(grid), vtk_image(mesh, 3))


def test_any_data_set_of_pyvista_brings_its_groups_and_fields():
    box = pyvista.ImageData(dimensions=(3, 3, 3), spacing=(0.5, 1, 1.5))
    box["height"], box["physical_tag"], box["number"] = box.points[:, 2], [1] * 2 + [5] * 6, np.arange(8)
    grid = curvgrid.from_pyvista(box)
    assert_allclose([grid.group(tag).measures().sum() for tag in (1, 5)], [1.5, 4.5])
    assert grid.probe([0.9, 1.9, 2.9]) == pytest.approx({"height": 2.9, "number": 7})
    sphere = pyvista.Sphere(theta_resolution=8, phi_resolution=8)
    assert curvgrid.from_pyvista(sphere).info()["volume"] == pytest.approx(sphere.area)
    with pytest.raises(ValueError, match="^the cell with the id 0 is a polygon"):
        curvgrid.from_pyvista(pyvista.Polygon().extract_cells([1]))


def test_an_abaqus_deck_has_its_element_sets_as_groups(tmp_path):
    corners = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]], dtype=float)
    # Abaqus lists the middles of these edges.
    edges = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]
    numbers, elements = {}, []
    for cell in [(0, 1, 2, 3), (1, 2, 3, 4)]:
        points = [*corners[list(cell)], *((corners[cell[a]] + corners[cell[b]]) / 2 for a, b in edges)]
        elements.append([numbers.setdefault(tuple(point), 10 * len(numbers) + 10) for point in points])
    # det J is 1 + x / 2, and the two straight cells have the volumes 1/6 and 1/3 about x = 1/4 and x = 1/2.
    nodes = [f"{number}, {x + x * x / 4}, {y}, {z}" for (x, y, z), number in numbers.items()]
    cells = [", ".join(map(str, [tag, *element])) for tag, element in zip((11, 12), elements, strict=True)]
    sets = ["*Elset, elset=STEEL", "11,", "*Elset, elset=RUBBER", "12,", "*Elset, elset=PART, generate", "11, 12, 1"]
    sets += ["*Elset, elset=NESTED", "STEEL", "RUBBER", "*Nset, nset=FIXED", "10, 20"]
    deck = ["*Heading", "*Node", *nodes, "*Element, type=C3D10, elset=ALL", *cells, *sets]
    (tmp_path / "part.inp").write_text("\n".join(deck) + "\n")

    with pytest.warns(curvgrid.MeshWarning, match="sets of points are left out.*FIXED"):
        grid = curvgrid.from_meshio(meshio.read(tmp_path / "part.inp"))
    steel, rubber = 9 / 8 / 6, 5 / 4 / 3
    expected = {"STEEL": steel, "RUBBER": rubber, **dict.fromkeys(["PART", "ALL", "NESTED"], steel + rubber)}
    assert {group["name"]: group["measure"] for group in grid.info()["groups"]} == pytest.approx(expected, rel=1e-14)
    assert grid.validity().tolist() == [1, 1] and len(grid.boundary) == 6

    meshio.write(tmp_path / "back.inp", grid.to_meshio())
    back = curvgrid.from_meshio(meshio.read(tmp_path / "back.inp"))
    assert {group.name: group.measures().sum() for group in back.groups} == pytest.approx(expected, rel=1e-14)


def test_the_families_of_a_med_file_are_groups(square, tmp_path):
    mesh = meshio.Mesh(square.coordinates, [("triangle", square.blocks[0].nodes)], cell_data={"cell_tags": [[-1, -2]]})
    mesh.cell_tags = {-1: ["left", "both"], -2: ["both"]}
    meshio.write(tmp_path / "square.med", mesh)
    grid = curvgrid.from_meshio(meshio.read(tmp_path / "square.med"))
    assert {group.name: group.indices.tolist() for group in grid.groups} == {"left": [0], "both": [0, 1]}
    assert not grid.fields


def measured_groups(grid):
    return {(group.dimension, group.tag, group.name): round(group.measures().sum(), 11) for group in grid.groups}


def test_groups_and_fields_go_through_meshio(root, layers):
    assert measured_groups(curvgrid.from_meshio(meshio.read(root / "meshes/layers.msh", "gmsh"))) == measured_groups(
        layers
    )
    by_cell = layers.numbering(0).function(layers.cells.tags)
    mesh = layers.with_fields({"place": layers.interpolate(lambda x: x), "tag": by_cell}).to_meshio()
    assert_allclose(mesh.point_data["place"], mesh.points, atol=1e-15)
    assert_array_equal(mesh.cell_data["tag"][0], layers.cells.tags)
    back = curvgrid.from_meshio(mesh)
    assert measured_groups(back) == measured_groups(layers)
    values = back.probe([0.1, 0.2, 0.3])
    assert_allclose(values["place"], [0.1, 0.2, 0.3])
    assert values["tag"] == layers.cells.tags[layers.locate([0.1, 0.2, 0.3])[0]]


def test_meshio_refuses_what_it_cannot_name(gmsh):
    one_cell(gmsh, "triangle", 5, True)
    with pytest.raises(ValueError, match="no triangle of order 5 with 15 nodes"):
        curvgrid.from_gmsh().to_meshio()
    with pytest.raises(ValueError, match="'polygon' is not supported"):
        curvgrid.from_meshio(meshio.Mesh(np.eye(3), [("polygon", [[0, 1, 2]])]))


def test_a_live_model_brings_its_groups_and_periodicity_and_keeps_its_options(root, gmsh):
    with pytest.raises(ValueError, match="has no mesh"):
        curvgrid.from_gmsh()
    gmsh.open(str(root / "meshes/periodic-box.msh"))
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    live, saved = curvgrid.from_gmsh(), curvgrid.read(root / "meshes/periodic-box.msh")
    assert measured_groups(live) == measured_groups(saved)
    assert live.info()["periodic_facet_pairs"] == np.count_nonzero(saved.facets.periodic_masters >= 0) > 0
    assert gmsh.option.getNumber("Mesh.MshFileVersion") == 2.2


def test_a_model_with_groups_only_on_its_boundary_keeps_its_cells(gmsh):
    gmsh.model.occ.addRectangle(0, 0, 0, 2, 3)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(1, [1], name="floor")
    gmsh.model.mesh.generate(2)
    grid = curvgrid.from_gmsh()
    assert [grid.cells.measures().sum(), grid.group("floor").measures().sum()] == pytest.approx([6, 2])


@pytest.mark.parametrize("node_order", ["lattice", "gmsh"])
def test_arrays_hold_the_whole_mesh(mixed, node_order):
    back = curvgrid.from_arrays(*mixed.to_arrays(node_order=node_order), node_order=node_order)
    assert measured_groups(back) == measured_groups(mixed)
    assert dict(zip(back.cells.tags, back.cells.measures(), strict=True)) == dict(
        zip(mixed.cells.tags, mixed.cells.measures(), strict=True)
    )


def test_arrays_bring_groups_and_data():
    points = np.array([[9, 9], [0, 0], [1, 0], [0, 1], [1, 1], [2, 0]])
    blocks = [
        curvgrid.Block("line", [[1, 2], [2, 5]], {"floor": slice(None), 4: [False, True]}),
        ("quadrilateral", [[1, 2, 3, 4]]),
        curvgrid.Block("triangle", [[2, 5, 4]], {"wing": [0]}),
    ]
    grid = curvgrid.from_arrays(points, blocks, point_data={"x": points[:, 0]}, cell_data={"k": [10, 20]})
    assert measured_groups(grid) == {(1, 4, None): 1, (1, 6, "floor"): 2, (2, 5, "wing"): 0.5}
    assert_array_equal(points[grid.node_tags - 1], grid.coordinates)
    values = grid.probe([[0.5, 0.5], [1.25, 0.25]])
    assert_allclose([values["x"], values["k"]], [[0.5, 1.25], [10, 20]])


def test_point_data_of_an_incomplete_cell_is_filled_in_as_its_nodes_are(gmsh):
    points, expected = one_cell(gmsh, "hexahedron", 2, True)
    grid = curvgrid.from_arrays(points, {"hexahedron": [range(20)]}, node_order="gmsh", point_data={"x": points})
    assert_allclose(grid.field("x").at(0, LOCAL), expected)
    assert_allclose(grid.to_meshio().point_data["x"], points)


@pytest.mark.parametrize("options", [{}, {"ascii": True}, {"msh_version": "2.2"}])
def test_gmsh_reads_what_is_written(gmsh, layers, options, tmp_path):
    layers.write(tmp_path / "out.msh", {"y": layers.interpolate(lambda x: x[:, 1])}, **options)
    gmsh.open(str(tmp_path / "out.msh"))
    _, tags, values, _, _ = gmsh.view.getHomogeneousModelData(gmsh.view.getTags()[0], 0)
    assert len(tags) == len(layers.coordinates)
    assert_allclose(values, [gmsh.model.mesh.getNode(tag)[0][1] for tag in tags], atol=1e-15)
    assert (tmp_path / "out.msh").read_bytes().split()[1:3] == [
        options.get("msh_version", "4.1").encode(),
        b"0" if options.get("ascii") else b"1",
    ]


@pytest.mark.parametrize("name, options", [("a.vtu", {"compress": True}), ("a.pvtu", {}), ("a.vtk", {"ascii": True})])
def test_vtk_reads_what_is_written(ball, name, options, tmp_path):
    with pytest.warns(curvgrid.MeshWarning, match="the file does not hold.*names") as caught:
        ball.write(
            tmp_path / name, {"x": ball.interpolate(lambda x: x)}, entities=[ball.cells, ball.boundary], **options
        )
    assert caught[0].filename == __file__
    mesh = pyvista.read(tmp_path / name)
    assert mesh.n_cells == len(ball.cells) + len(ball.boundary)
    cells = mesh.extract_cells(range(len(ball.cells)))
    assert_allclose(cells["x"], cells.points, atol=1e-15)


def test_open_files_and_chosen_fields_are_read(square, tmp_path):
    one = square.interpolate(lambda x: 1)
    square.write(tmp_path / "a.msh", {"a": one, "b": one})
    packed = io.BytesIO(gzip.compress((tmp_path / "a.msh").read_bytes()))
    grid = curvgrid.read(packed, fields=["b"], world_dimension=3)
    assert (list(grid.fields), grid.world_dimension) == (["b"], 3)
    with pytest.raises((KeyError, ValueError), match="no field.*c"):
        curvgrid.read(tmp_path / "a.msh", fields="c")

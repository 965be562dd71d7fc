"""A grid's arrays, reports, searches and maps."""

from fractions import Fraction
from math import factorial, pi

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import curvgrid


@pytest.mark.parametrize("name", ["ball", "disc", "bad-plate"])
def test_reports_are_those_of_the_tool(root, tool, name):
    path = root / f"meshes/{name}.msh"
    grid = curvgrid.read(path)
    assert grid.check() == tool("check", path)
    if name != "bad-plate":
        ours, theirs = grid.info(quality=True, exact=True), tool("info", path, "--quality", "--exact")
        assert ours["ranks"][0].pop("peak_bytes") > 0 and theirs["ranks"][0].pop("peak_bytes") > 0
        assert ours == theirs
        assert float(Fraction(ours["volume_exact"])) == pytest.approx(ours["volume"], rel=1e-14)


def test_the_arrays_are_those_that_gmsh_reads(root, gmsh, mixed):
    gmsh.open(str(root / "meshes/mixed.msh"))
    assert_array_equal(mixed.coordinates, [gmsh.model.mesh.getNode(tag)[0] for tag in mixed.node_tags])
    assert sum(len(block.cells) for block in mixed.blocks) == len(mixed.cells)
    for block in mixed.blocks:
        assert set(mixed.cells.shapes[block.cells]) == {block.shape}
        for cell, nodes in zip(block.cells, block.nodes, strict=True):
            _, tags, _, entity = gmsh.model.mesh.getElement(mixed.cells.tags[cell])
            corners, count = mixed.cells.corners[cell], len(curvgrid.lattice(block.shape, 1))
            assert set(mixed.node_tags[nodes]) == set(tags)
            assert set(mixed.node_tags[corners[corners >= 0]]) == set(tags[:count])
            assert_array_equal(mixed.connectivity[mixed.offsets[cell] : mixed.offsets[cell + 1]], nodes)
            assert mixed.cells.elementary_entities[cell] == entity
    for group in mixed.groups:
        assert group.name == gmsh.model.getPhysicalName(group.dimension, group.tag)
        tags, _ = gmsh.model.mesh.getNodesForPhysicalGroup(group.dimension, group.tag)
        assert set(mixed.node_tags[group.nodes]) == set(tags)


def test_blocks_gather_cells_that_do_not_follow_each_other():
    points = [[0, 0], [1, 0], [0, 1], [1, 1], [2, 0], [-1, 0]]
    grid = curvgrid.from_arrays(
        points, [("triangle", [[1, 4, 3]]), ("quadrilateral", [range(4)]), ("triangle", [[5, 0, 2]])]
    )
    triangles = grid.blocks[0]
    assert triangles.cells.tolist() == [0, 2]
    assert (grid.node_tags[triangles.nodes] - 1).tolist() == [[1, 4, 3], [5, 0, 2]]


def test_the_topology_is_that_of_a_ball(mixed):
    assert sum((-1) ** dimension * len(mixed.entities(dimension)) for dimension in range(4)) == 1
    assert_array_equal(mixed.boundary.indices, np.flatnonzero(mixed.facets.cells[:, 1] < 0))
    assert_array_equal(mixed.boundary.indices, mixed.group("outer wall").indices)
    faces = mixed.cells.subentities(2)
    for facet, cells in enumerate(mixed.facets.cells):
        assert set(np.nonzero(faces == facet)[0]) == set(cells) - {-1}


def test_batches_give_the_divergence_theorem(mixed):
    volume = flux = 0
    for shape, cells in mixed.cells.by_shape().items():
        points, weights = curvgrid.rule(shape, 9)
        determinants = cells.determinants(points)
        assert_allclose(np.linalg.det(cells.jacobians(points)), determinants, rtol=1e-12)
        assert_allclose(cells.integration_elements(points) @ weights, cells.measures(), rtol=1e-12)
        volume += (np.abs(determinants) @ weights).sum()
    for shape, facets in mixed.boundary.by_shape().items():
        points, weights = curvgrid.rule(shape, 9)
        outward = (facets.global_points(points) * facets.outer_normals(points)).sum(axis=2)
        flux += (outward * facets.integration_elements(points) @ weights).sum()
    assert flux / 3 == pytest.approx(volume, rel=1e-12)
    with pytest.raises(ValueError, match="by_shape"):
        mixed.cells.global_points([0, 0, 0])


def test_the_ends_of_a_curve_are_its_boundary():
    curve = curvgrid.from_arrays([[0, 0], [1, 1], [2, 4]], {"line": [[0, 1, 2]]})
    assert_allclose(curve.boundary.global_points([]), [[0, 0], [2, 4]])
    assert_allclose(curve.boundary.outer_normals([]), [[-1, 0], np.array([1, 4]) / 17**0.5], atol=1e-15)
    assert curve.cells.measures()[0] == pytest.approx(17**0.5 + np.arcsinh(4) / 4, rel=1e-10)


def test_rules_integrate_monomials():
    points, weights = curvgrid.rule("tetrahedron", 7)
    assert np.prod(points ** [1, 2, 4], axis=1) @ weights == pytest.approx(2 * 24 / factorial(10), rel=1e-13)


def test_jacobians_and_quality_are_gmshs(root, gmsh, ball):
    gmsh.open(str(root / "meshes/ball.msh"))
    local = [0.1, 0.2, 0.3]
    jacobians = [gmsh.model.mesh.getJacobian(tag, local)[0].reshape(3, 3).T for tag in ball.cells.tags]
    assert_allclose(ball.jacobians(ball.cells.indices, local), jacobians, atol=1e-11)
    assert_allclose(ball.cells.jacobians(local), jacobians, atol=1e-11)
    assert_allclose(ball.cells.geometry(4).jacobians(local), jacobians[4], atol=1e-11)
    quality = ball.quality()
    least, most = (gmsh.model.mesh.getElementQualities(ball.cells.tags, name) for name in ("minDetJac", "maxDetJac"))
    assert_allclose(quality["jacobian_ratio"], least / most, atol=5e-3)
    assert quality["volume"].sum() == pytest.approx(4 * pi / 3, rel=1e-3)


def test_location_undoes_the_map(mixed):
    random = np.random.default_rng(2)
    cells, local = random.integers(len(mixed.cells), size=(30, 50)), random.uniform(0.05, 0.3, (30, 50, 3))
    found_cells, found_local = mixed.locate(mixed.global_points(cells, local))
    assert_array_equal(found_cells, cells)
    assert_allclose(found_local, local, atol=1e-12)


def test_points_outside_get_no_cell_or_the_nearest(square):
    points = [[0.25, 0.25], [2, 0.5], [1 + 1e-4, 0.5]]
    cells, local = square.locate(points)
    assert cells.tolist() == [0, -1, -1] and np.isnan(local[1:]).all()
    assert_array_equal(square.global_points(cells, local), [[0.25, 0.25], [np.nan] * 2, [np.nan] * 2])
    assert square.locate(points, tolerance=1e-3)[0].tolist() == [0, -1, 1]
    cells, local, distances = square.nearest(points)
    assert_allclose(square.global_points(cells, local), [[0.25, 0.25], [1, 0.5], [1, 0.5]])
    assert_allclose(distances, [0, 1, 1e-4])


def test_functions_hold_polynomials_and_their_gradients(square):
    function = square.interpolate(lambda x: x[:, 0] ** 2 * x[:, 1], order=3)
    assert_allclose(function([[0.3, 0.6], [3, 3]]), [0.054, np.nan])
    assert_allclose(function.gradients([0.3, 0.6]), [0.36, 0.09])
    assert function([3, 0.5], nearest=True) == pytest.approx(0.5)
    tensor = square.interpolate(lambda x: x[:, :, None] * x[:, None, :], order=2)
    assert_allclose(tensor([[0.3, 0.6]]), [np.outer([0.3, 0.6], [0.3, 0.6])])
    assert tensor.gradients([[0.3, 0.6]]).shape == (1, 2, 2, 2)


def test_numberings_count_the_lattice(square, root):
    nodes = square.numbering(3)
    assert [len(nodes), len(nodes.on(square.boundary)), len(square.numbering(3, continuous=False))] == [16, 12, 20]
    assert_allclose(
        nodes.positions[nodes.cell_nodes], square.cells.global_points(curvgrid.lattice("triangle", 3)), atol=1e-15
    )
    box = curvgrid.read(root / "meshes/periodic-box.msh")
    assert len(box.numbering(1, periodic=True)) == np.count_nonzero(box.entities(0).periodic_masters < 0)


def test_fields_keep_their_steps_through_a_file(square, tmp_path):
    grid = square
    for step in (2, 5):
        grid = grid.with_fields({"u": grid.interpolate(lambda x, step=step: step * x[:, 0])}, step=step, time=step / 4)
    grid.write(tmp_path / "u.msh")
    back = curvgrid.read(tmp_path / "u.msh")
    assert back.fields == {"u": curvgrid.Field(1, "nodes", {2: 0.5, 5: 1.25})}
    assert [back.probe([0.5, 0.1])["u"], back.probe([0.5, 0.1], step=2)["u"]] == pytest.approx([2.5, 1])
    assert back.with_fields({"u": None}).fields == {}


def test_transfer_warns_of_nodes_outside(square):
    function = square.interpolate(lambda x: x @ [1, 2])
    wider = square.refine().with_coordinates(square.refine().coordinates * [1.5, 1])
    with pytest.warns(curvgrid.MeshWarning, match="NaN at 3 of 9 nodes"):
        moved = function.transfer(wider)
    points = moved.numbering.positions
    assert_allclose(moved.values, np.where(points[:, 0] > 1, np.nan, points @ [1, 2]), atol=1e-15)
    assert_allclose(function.transfer(wider, nearest=True).values, np.minimum(points, 1) @ [1, 2], atol=1e-15)
    higher = function.transfer(square.numbering(4))
    assert_allclose(higher.values, higher.numbering.positions @ [1, 2], atol=1e-15)


def test_refining_keeps_the_body_and_carries_functions(root):
    disc = curvgrid.read(root / "meshes/disc.msh")
    fine, nesting = disc.refine(times=2, return_nesting=True)
    assert len(fine.cells) == 16 * len(disc.cells)
    assert_allclose(np.bincount(nesting.parents, fine.cells.measures()), disc.cells.measures(), rtol=1e-13)
    function = disc.interpolate(lambda x: np.sin(x[:, 0]))
    assert nesting.prolong(function)([0.3, 0.2]) == pytest.approx(function([0.3, 0.2]), rel=1e-13)
    assert_allclose(nesting.restrict(nesting.prolong(function)).values, function.values, atol=1e-14)
    assert disc.with_order(6).info()["volume"] == pytest.approx(disc.info()["volume"], rel=1e-13)


def test_bisection_follows_the_choice_and_is_undone(square):
    grid = square.refine(times=2)
    fine, nesting = grid.refine([0], times=3, return_nesting=True)
    children = np.bincount(nesting.parents)
    assert children[0] >= 8 and children.min() == 1
    assert fine.coarsen().coarsen().coarsen().info()["checksum"] == grid.info()["checksum"]
    assert len(grid.refine([]).cells) == len(grid.cells)


def test_bisection_at_a_group_stays_near_it():
    blocks = [("line", [[0, 1]]), curvgrid.Block("point", [[0]], {"tip": [0]})]
    fine = curvgrid.from_arrays([0, 1], blocks).refine("tip", times=4)
    assert sorted(fine.coordinates.ravel()) == [0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1]


def test_mending_gives_cells_that_gmsh_finds_valid(root, gmsh, tool, tmp_path):
    path = root / "meshes/bad-plate.msh"
    grid = curvgrid.read(path)
    invalid = grid.cells.with_tags(grid.check()["invalid_cells"])
    assert len(invalid) > 0 and invalid.indices.tolist() == np.flatnonzero(grid.validity() < 0).tolist()
    with pytest.warns(curvgrid.MeshWarning, match="Try move_boundary=True"):
        grid.mend()
    mended, report = grid.mend(move_boundary=True, return_report=True)
    assert report == tool("mend", path, tmp_path / "tool.msh", "--move-boundary")
    mended.write(tmp_path / "mended.msh")
    gmsh.open(str(tmp_path / "mended.msh"))
    assert gmsh.model.mesh.getElementQualities(mended.cells.tags, "minDetJac").min() > 0


def test_gluing_and_orienting():
    points = [[0, 0], [1, 0], [0, 1], [1, 0], [0, 1], [1, 1]]
    mended = curvgrid.from_arrays(points, {"triangle": [[0, 1, 2], [3, 4, 5]]}).mend(glue=True, orient=True)
    assert len(mended.boundary) == 4
    assert_allclose(mended.cells.determinants([0.2, 0.2]), [1, 1])


def test_a_picture_shows_the_curved_body(root, tmp_path):
    import pyvista

    disc = curvgrid.read(root / "meshes/disc.msh")
    plotter = pyvista.Plotter()
    disc.plot(disc.interpolate(lambda x: x[:, 0]), plotter=plotter)
    surface, lines = plotter.meshes
    radius = np.linalg.norm(disc.coordinates, axis=1).max()
    assert surface.area == pytest.approx(pi * radius**2, rel=2e-3)
    assert disc.with_order(1).info()["volume"] < 0.98 * surface.area
    assert_allclose(surface.active_scalars, surface.points[:, 0], atol=1e-14)
    assert lines.n_cells == len(disc.entities(1))

    disc.plot(color="red", lighting=False, edges=False, screenshot=tmp_path / "disc.png")
    is_red = pyvista.read(tmp_path / "disc.png").active_scalars[:, 1].reshape(768, 1024) < 128
    assert is_red.sum() / (is_red.any(axis=0).sum() * is_red.any(axis=1).sum()) == pytest.approx(pi / 4, rel=1e-2)


def test_a_picture_of_some_cells_has_a_value_for_each(mixed):
    import pyvista

    plotter = pyvista.Plotter()
    mixed.plot(mixed.cells.tags, cells="shell", plotter=plotter, subdivide=2)
    pieces = plotter.meshes[0]
    assert_array_equal(pieces.active_scalars, pieces["cell_tag"])
    assert set(pieces["cell_tag"]) <= set(mixed.group("shell").tags)

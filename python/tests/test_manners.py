"""What a Python user expects: any arrays, views, the usual exceptions, threads and Ctrl-C."""

import gc
import inspect
import multiprocessing
import signal
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import curvgrid
from curvgrid import Block, Geometry, from_arrays

POINTS = np.array([[0, 0], [1, 1], [5, 0]])
CORNERS = [[0, 0], [1, 0], [0, 1]]
UNALIGNED = np.frombuffer(b"." + POINTS.astype(float).tobytes(), offset=1).reshape(3, 2)


@pytest.mark.parametrize(
    "points",
    [
        POINTS.tolist(),
        [tuple(map(Fraction, point)) for point in POINTS.tolist()],
        *(POINTS.astype(dtype) for dtype in (np.uint8, np.float16, np.float32, np.longdouble, ">f8")),
        np.asfortranarray(POINTS, dtype=float),
        POINTS.astype(float)[::-1].copy()[::-1],
        POINTS.astype(float).repeat(2, axis=1)[:, ::2],
        np.pad(POINTS, [(0, 0), (0, 1)]),
        UNALIGNED,
    ],
)
def test_points_may_have_any_type_and_layout(square, points):
    assert square.locate(points)[0].tolist() == [0, 1, -1]


@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.uint64, ">i4", float])
def test_indices_may_have_any_type(dtype):
    assert from_arrays(CORNERS, {"triangle": np.array([[0, 1, 2]], dtype)}).info()["volume"] == 0.5


def test_no_points_give_no_results(square):
    cells, local = square.locate([])
    assert (cells.shape, local.shape, square.global_points(cells, local).shape) == ((0,), (0, 2), (0, 2))
    assert square.interpolate(lambda x: x)([]).shape == square.nearest([])[1].shape == (0, 2)
    assert square.cells[[]].jacobians([[0, 0]]).shape == (0, 1, 2, 2)
    assert square.cells.global_points([]).shape == (2, 0, 2)


def test_views_are_read_only_and_outlive_their_grid(root):
    grid = curvgrid.read(root / "meshes/disc.msh")
    function = grid.interpolate(lambda x: x)
    views = [grid.coordinates, grid.node_tags, grid.blocks[0].nodes, function.values]
    again = [grid.coordinates, grid.node_tags, grid.connectivity, function.values]
    assert all(map(np.shares_memory, views, again))
    copies, is_alive = [view.copy() for view in views], weakref.ref(grid)
    gc.disable()
    try:
        del grid, function, again
        assert is_alive() is None, "a cycle keeps the grid"
    finally:
        gc.enable()
    curvgrid.read(root / "meshes/layers.msh")
    for view, copy in zip(views, copies, strict=True):
        assert_array_equal(view, copy)
        with pytest.raises(ValueError, match="WRITEABLE"):
            view.flags.writeable = True


def test_files_raise_the_usual_exceptions(square, tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        curvgrid.read(tmp_path / "none.msh")
    assert caught.value.filename == str(tmp_path / "none.msh")
    with pytest.raises(IsADirectoryError):
        curvgrid.read(tmp_path)
    for name in ("a.msh", "a.vtu"):
        with pytest.raises(FileNotFoundError):
            square.write(tmp_path / "nowhere" / name)
    (tmp_path / "cut.msh").write_text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n2\n1 0 0 x\n")
    with pytest.raises(ValueError, match="cut.msh: line"):
        curvgrid.read(tmp_path / "cut.msh")


def triangle(nodes, **more):
    return from_arrays(CORNERS, [Block("triangle", nodes, **more)])


@pytest.mark.parametrize(
    "call, kind, words",
    [
        (lambda grid: grid.locate([[1]]), ValueError, r"shape \(..., 2\)"),
        (lambda grid: grid.locate([0, 0, 1]), ValueError, "world_dimension=3"),
        (lambda grid: grid.locate([0, np.nan]), ValueError, "finite"),
        (lambda grid: grid.locate([0, None]), TypeError, "real numbers"),
        (lambda grid: grid.locate(["0", "0"]), TypeError, "real numbers"),
        (lambda grid: grid.locate([0, 1j]), TypeError, "real numbers"),
        (lambda grid: grid.locate(np.ma.array([0, 0], mask=[0, 1])), ValueError, "masked"),
        (lambda grid: grid.locate([0, 0], tolerance=-1), ValueError, "tolerance"),
        (lambda grid: grid.global_points([2], [[0, 0]]), IndexError, "index 2"),
        (lambda grid: grid.global_points([-2], [[0, 0]]), IndexError, "index -2"),
        (lambda grid: grid.global_points([0.5], [[0, 0]]), ValueError, "whole numbers"),
        (lambda grid: grid.global_points([0, 1], np.zeros((3, 2))), ValueError, "do not fit"),
        (lambda grid: grid.entities(3), ValueError, "at most 2"),
        (lambda grid: grid.cells[[True]], ValueError, "mask"),
        (lambda grid: grid.cells.with_tags([9]), KeyError, "tag 9"),
        (lambda grid: grid.cells.outer_normals([0, 0]), ValueError, "facets"),
        (lambda grid: grid.entities(0).geometry(0), ValueError, "dimension 0"),
        (lambda grid: grid.group("wall"), KeyError, "no group 'wall'"),
        (lambda grid: grid.field("u"), KeyError, "no field 'u'"),
        (lambda grid: grid.numbering(1).function([1, 2]), ValueError, r"shape \(4, ...\)"),
        (lambda grid: grid.numbering(10**6), ValueError, "order"),
        (lambda grid: grid.refine(times=40), ValueError, "cells"),
        (lambda grid: grid.refine(times=2**62), ValueError, "cells"),
        (lambda grid: grid.refine(times=-1), ValueError, "at least 0"),
        (lambda grid: grid.refine([-1]), IndexError, "index -1"),
        (lambda grid: grid.refine(grid.refine().cells), ValueError, "another grid"),
        (lambda grid: grid.with_order(11), ValueError, "order"),
        (lambda grid: grid.with_coordinates([[0, 0]]), ValueError, "coordinates"),
        (lambda grid: grid.with_fields({"u": grid.refine().interpolate(np.sin)}), ValueError, "another grid"),
        (lambda grid: grid.with_fields({"u": [1, 2]}), TypeError, "must be a Function"),
        (lambda grid: grid.write("a.stl"), ValueError, "must end in"),
        (lambda grid: grid.write("a.msh", subdivide=2), ValueError, "only for .vtu"),
        (lambda _: triangle([[0, 1, 3]]), ValueError, "uses the point 3"),
        (lambda _: triangle([[0, 1, -1]]), ValueError, "uses the point -1"),
        (lambda _: triangle([[0, 1, 1]]), ValueError, "corner"),
        (lambda _: triangle([[0, 1, 2, 2]]), ValueError, "has 4 nodes"),
        (lambda _: triangle([[0, 1, 2]], order=257), ValueError, "order 257"),
        (lambda _: triangle([[0, 1, 2]], groups={0: [0]}), ValueError, "at least 1"),
        (lambda _: triangle([[0, 1, 2]], tags=[-1]), ValueError, "not -1"),
        (lambda _: triangle([]), ValueError, "no cells"),
        (lambda _: from_arrays(CORNERS, {"tetra": [[0, 1, 2]]}), ValueError, "the shapes are"),
        (lambda _: from_arrays(CORNERS, {"triangle": [[0, 1, 2]]}, world_dimension=1), ValueError, "dimension"),
        (lambda _: curvgrid.from_meshio("a.inp"), TypeError, "meshio.Mesh"),
        (lambda _: curvgrid.from_pyvista("a.vtu"), TypeError, "data set"),
        (lambda _: curvgrid.from_gmsh(), RuntimeError, "initialize"),
        (lambda _: curvgrid.Grid("a.msh"), TypeError, "curvgrid.read"),
        (lambda _: curvgrid.rule("hexahedron", 4000), ValueError, "points"),
        (lambda _: Geometry("triangle", [0, 1, 2]), ValueError, "space of dimension 1"),
        (lambda _: Geometry("line", [0, np.inf], exact=True), ValueError, "finite"),
        (lambda _: Geometry("line", [[0, 0], [1, 1]]).determinants(0), ValueError, "no det J"),
    ],
)
def test_bad_input_names_its_cause(square, call, kind, words):
    with pytest.raises(kind, match=words):
        call(square)


def test_a_result_that_cannot_fit_is_a_memory_error(square):
    with pytest.raises(MemoryError):
        square.locate(np.broadcast_to([0.0, 0.0], (2**50, 2)))


def test_a_repeated_cell_gives_a_warning():
    with pytest.warns(curvgrid.MeshWarning, match="1 of the cells repeat"):
        assert len(triangle([[0, 1, 2], [1, 2, 0]]).cells) == 1


def test_reprs_say_what_a_thing_is(ball):
    assert repr(ball) == f"<curvgrid.Grid: tetrahedron 30 of order 5 in 3D; {len(ball.coordinates)} nodes; groups: 2>"
    assert repr(ball.group("ball")) == "<curvgrid.Group 1 'ball': tetrahedron 30>"
    assert repr(ball.boundary.geometry(0)) == "<curvgrid.Geometry: triangle of order 5 in 3D>"
    assert (
        repr(ball.interpolate(np.sin, 0))
        == "<curvgrid.Function: values of the shape (3,) at 30 nodes of order 0, by cell>"
    )


@pytest.mark.parametrize("name", curvgrid.__all__)
def test_all_that_is_public_has_a_docstring(name):
    thing = getattr(curvgrid, name)
    members = [member for key, member in vars(thing).items() if not key.startswith("_")]
    documented = [thing, *(each for each in members if inspect.isroutine(each) or isinstance(each, property))]
    assert [each for each in documented if not each.__doc__] == []


def test_the_optional_packages_are_optional():
    script = """
import sys
sys.modules.update(dict.fromkeys(["gmsh", "meshio", "pyvista", "vtkmodules"]))
import curvgrid
curvgrid.from_arrays([0, 1], {"line": [[0, 1]]}).plot()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stderr.endswith("ModuleNotFoundError: this call needs the package pyvista: pip install pyvista\n")


def test_results_do_not_depend_on_threads(layers):
    points = np.random.default_rng(4).uniform(-1, 1, (3000, 3))
    curvgrid.set_threads(1)
    try:
        expected = layers.locate(points)[1]
    finally:
        curvgrid.set_threads(None)
    with ThreadPoolExecutor(3) as pool:
        for _, local in pool.map(layers.locate, [points] * 6):
            assert_array_equal(local, expected)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_has_threads_of_its_own(square):
    square.refine()
    child = multiprocessing.get_context("fork").Process(
        target=lambda: sys.exit(len(square.refine().cells)), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 8


@pytest.mark.parametrize("call", ["nearest", "locate"])
def test_a_long_call_lets_threads_run_and_stops_at_ctrl_c(ball, call):
    """The signal comes from a Python thread, once the extension has worked for a while."""
    points, start = np.random.default_rng(5).uniform(-1, 1, (500_000, 3)), time.process_time()

    def interrupt():
        while time.process_time() < start + 2:
            time.sleep(0.01)
        signal.raise_signal(signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=interrupt, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            while True:
                getattr(ball, call)(points)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert ball.locate([0, 0, 2])[0] == -1
    # The work stops too. Unoptimised, the rest of it would take many times as long.
    while (before := time.process_time()) < start + 5:
        time.sleep(0.3)
        if time.process_time() < before + 0.003:
            break
    assert time.process_time() < start + 5


def test_cell_data_follows_its_cells_or_is_refused():
    corners = [[0, 0], [1, 0], [0, 1], [1, 1]]
    second = Block("triangle", [[1, 3, 2]], tags=[1])
    grid = from_arrays(corners, [("triangle", [[0, 1, 2]]), second], cell_data={"c": [10, 20]})
    assert grid.field("c").values.tolist() == [10, 20]
    with pytest.raises(ValueError, match="several have the tag 1"):
        from_arrays(corners, [Block("triangle", [[0, 1, 2]], tags=[1]), second], cell_data={"c": [10, 20]})


def test_a_field_that_loses_its_order_gives_a_warning(square, tmp_path):
    quadratic = square.interpolate(lambda x: x[:, 0] ** 2, order=2)
    with pytest.warns(curvgrid.MeshWarning, match="has the order 2"):
        square.with_fields({"u": quadratic})
    with pytest.warns(curvgrid.MeshWarning, match="has the order 2"):
        square.write(tmp_path / "square.msh", {"u": quadratic})
    raised = square.with_order(2)
    assert raised.with_fields({"u": quadratic.transfer(raised)}).probe([0.1, 0.1])["u"] == pytest.approx(0.01)


def test_what_numpy_would_drop_or_round_is_refused(square, root):
    with pytest.raises(ValueError, match="masked"):
        square.cells[np.ma.array([0, 1], mask=[False, True])]
    with pytest.raises(ValueError, match="so large"):
        from_arrays(CORNERS, {"triangle": [[0, 1, 2]]}, node_tags=[2**63 + 1, 1, 2.0])
    with pytest.raises(ValueError, match="give the step"):
        square.with_fields({}, time=3.5)
    with open(root / "meshes/ball.msh") as text, pytest.raises(TypeError, match='"rb"'):
        curvgrid.read(text)

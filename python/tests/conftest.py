import json
import subprocess
import sys
from pathlib import Path

import gmsh as gmsh_package
import pytest
import pyvista

import curvgrid

pyvista.OFF_SCREEN = True


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def ball(root):
    """30 tetrahedra of order 5."""
    return curvgrid.read(root / "meshes/ball.msh")


@pytest.fixture(scope="session")
def layers(root):
    return curvgrid.read(root / "meshes/layers.msh")


@pytest.fixture(scope="session")
def mixed(root):
    """A ball with all four solids."""
    return curvgrid.read(root / "meshes/mixed.msh")


@pytest.fixture
def square():
    """The unit square, of two straight triangles."""
    return curvgrid.from_arrays([[0, 0], [1, 0], [0, 1], [1, 1]], {"triangle": [[0, 1, 2], [1, 3, 2]]})


@pytest.fixture
def gmsh():
    gmsh_package.initialize(interruptible=False)
    gmsh_package.option.setNumber("General.Terminal", 0)
    yield gmsh_package
    gmsh_package.finalize()


@pytest.fixture
def tool():
    """Runs the command, and gives its JSON."""

    def run(*arguments):
        done = subprocess.run([sys.executable, "-m", "curvgrid", *map(str, arguments), "--json"], capture_output=True)
        assert done.returncode < 2, done.stderr
        return json.loads(done.stdout)

    return run

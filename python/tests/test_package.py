"""The installed package: its command, its stubs, and the samples of the manual."""

import importlib.metadata
import json
import re
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
import pyvista

import curvgrid

ROOT = Path(__file__).parents[2]
SAMPLES = {
    f"{page}, sample {number}": code
    for page in ("README.md", "docs/python.md")
    for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S), 1)
}


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    (tmp_path / "meshes").symlink_to(ROOT / "meshes")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("name", SAMPLES)
def test_the_samples_of_the_manual_hold(name, workplace):
    assert "assert" in SAMPLES[name]
    exec(compile(SAMPLES[name], name, "exec"), {})


def test_the_example_mends_its_mesh_and_draws_it(workplace):
    found = runpy.run_path(str(ROOT / "python/examples/plate.py"))
    assert found["grid"].check()["invalid_cells"] and (found["fine"].validity() == 1).all()
    assert found["probed"] == pytest.approx(found["expected"], abs=0.01)
    assert len(set(map(tuple, pyvista.read(workplace / "plate.png").active_scalars[::7]))) > 200


def test_the_command_is_installed_and_has_the_exit_statuses(workplace):
    def command(*arguments, **more):
        return subprocess.run(
            [Path(sysconfig.get_path("scripts"), "curvgrid"), *arguments], capture_output=True, **more
        )

    version = importlib.metadata.version("curvgrid")
    assert command("--version").stdout.split() == [b"curvgrid", version.encode()] and curvgrid.__version__ == version
    piped = command("info", "-", "--json", input=(workplace / "meshes/ball.msh").read_bytes())
    assert (piped.returncode, json.loads(piped.stdout)["shapes"]) == (0, {"tetrahedron": 30})
    assert command("check", "meshes/bad-plate.msh").returncode == 1
    missing = command("info", "none.msh")
    assert missing.returncode == 2 and missing.stderr.startswith(b"error: none.msh: ")
    assert b"warning: " in command("convert", "meshes/ball.msh", "ball.vtu").stderr


def test_the_stubs_match_the_module(workplace):
    (workplace / "mypy.ini").write_text(
        "[mypy]\n[mypy-meshio,pyvista,vtkmodules.*]\nignore_missing_imports=1\nfollow_imports=skip"
    )
    command = [sys.executable, "-m", "mypy.stubtest", "curvgrid._core", "--mypy-config-file", "mypy.ini"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout

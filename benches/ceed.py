"""det J of hexahedra in libCEED. It is built for this processor, from the C sources in the crate `libceed-sys`."""

import ctypes
import functools
import itertools
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
from common import WORK, Floats
from numpy.polynomial import Polynomial

BACKENDS = ["avx/blocked", "avx/serial", "opt/blocked"]
FOLDER = WORK / "ceed"
FLAGS = "-O3 -march=native -ffp-contract=fast -fopenmp-simd"
MANIFEST = """\
package = { name = "fetch", edition = "2021" }
lib = { path = "none.rs" }
dependencies = { libceed-sys = "=0.12.0" }
workspace = {}
"""


@functools.cache
def library() -> ctypes.CDLL:
    sources, driver = FOLDER / "sources", FOLDER / "driver.so"
    if not sources.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        (FOLDER / "Cargo.toml").write_text(MANIFEST)
        packages = json.loads(subprocess.check_output(["cargo", "metadata", "-q", "--format-version=1"], cwd=FOLDER))
        [manifest] = [package["manifest_path"] for package in packages["packages"] if package["name"] == "libceed-sys"]
        shutil.copytree(Path(manifest).parent / "c-src", sources)
    subprocess.run(["make", "-j2", "lib", f"OPT={FLAGS}", "FC="], cwd=sources, check=True, stdout=subprocess.DEVNULL)
    linking = [f"-I{sources}/include", f"-L{sources}/lib", f"-Wl,-rpath,{sources}/lib", "-lceed"]
    source = Path(__file__).with_suffix(".c")
    subprocess.run(["cc", *FLAGS.split(), "-shared", "-fPIC", source, "-o", driver, *linking], check=True)
    loaded = ctypes.CDLL(str(driver))
    loaded.make_operator.restype = ctypes.c_void_p
    return loaded


def address(array: Floats) -> ctypes.c_void_p:
    return ctypes.c_void_p(array.ctypes.data)


class Determinants:
    """At the (p + 2)³ Gauss points of cells whose nodes are in lattice order."""

    def __init__(self, backend: str, order: int, nodes: Floats) -> None:
        gauss, lattice = (np.polynomial.legendre.leggauss(order + 2)[0] + 1) / 2, np.linspace(0, 1, order + 1)
        basis = [Polynomial.fit(lattice, unit, order) for unit in np.eye(order + 1)]
        values = np.column_stack([function(gauss) for function in basis])
        slopes = np.column_stack([function.deriv()(gauss) for function in basis])
        self.points = np.ascontiguousarray(np.array(list(itertools.product(gauss, repeat=3)))[:, ::-1])
        self.nodes, self.values = nodes, np.zeros((len(nodes), len(self.points)))
        arrays = map(address, (values, slopes, self.nodes, self.values))
        self.operator = library().make_operator(
            f"/cpu/self/{backend}".encode(), len(nodes), order + 1, order + 2, *arrays
        )

    def apply(self) -> None:
        library().apply(ctypes.c_void_p(self.operator))

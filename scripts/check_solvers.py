"""Run the two solvers among the examples on meshes from Gmsh, and compare with known answers.

With arguments, those launch the solvers on several ranks, and the results must be those of one rank:
`check_solvers.py mpirun --oversubscribe -n`.

`check_solvers.py --release` takes the programs of `cargo build --release --bins --examples`. They are fast enough for
the fine meshes on which the rates of the cube and of order 2 show.
"""

import math
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import gmsh

IS_RELEASE = sys.argv[1:] == ["--release"]
PROGRAMS = Path("target/release" if IS_RELEASE else "target/debug")
FOLDER = Path("target/tmp/solvers")
# Helsing and Perfekt, 2013.
CUBE = 0.66067815409957
# With the half axes 2, 1 and 1.
SPHEROID = math.sqrt(3) / math.acosh(2)


def solve(example: str, mesh: Path, launcher: Sequence[str] = ()) -> float:
    line = subprocess.check_output([*launcher, PROGRAMS / "examples" / example, mesh], text=True)
    print(line, end="")
    return float(line.split()[-1])


def meshed(name: str, body: Callable[[], object], size: float, order: int) -> Path:
    gmsh.clear()
    body()
    gmsh.model.occ.synchronize()
    for bound in ("Min", "Max"):
        gmsh.option.setNumber(f"Mesh.MeshSize{bound}", size)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(FOLDER / f"{name}.msh"))
    return FOLDER / f"{name}.msh"


def sphere() -> int:
    return int(gmsh.model.occ.addSphere(0, 0, 0, 1))


def spheroid() -> None:
    gmsh.model.occ.dilate([(3, sphere())], 0, 0, 0, 1, 1, 2)


def cube(steps: int) -> Path:
    """Of hexahedra."""

    def body() -> None:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        for _, curve in gmsh.model.getEntities(1):
            gmsh.model.mesh.setTransfiniteCurve(curve, steps + 1)
        for _, surface in gmsh.model.getEntities(2):
            gmsh.model.mesh.setTransfiniteSurface(surface)
            gmsh.model.mesh.setRecombine(2, surface)
        gmsh.model.mesh.setTransfiniteVolume(1)

    return meshed(f"cube-{steps}", body, 1 / steps, 1)


def mixed(order: int, times: int) -> Path:
    """The bundled ball of all four shapes, refined."""
    path, tool = FOLDER / f"mixed-{order}-{times}.msh", PROGRAMS / "curvgrid"
    subprocess.run([tool, "convert", "meshes/mixed.msh", path, "--order", str(order)], capture_output=True, check=True)
    if times:
        subprocess.run([tool, "refine", path, path, "--times", str(times)], capture_output=True, check=True)
    return path


def capacitances() -> None:
    assert abs(solve("capacitance", meshed("sphere", sphere, 0.5, 4)) - 1) < 2e-5
    assert abs(solve("capacitance", meshed("spheroid", spheroid, 0.4, 3)) / SPHEROID - 1) < 2e-3
    # Galerkin's method approaches from below.
    coarse, fine = (CUBE - solve("capacitance", cube(steps)) for steps in (2, 4))
    assert coarse > 2 * fine > 0


def rate_for_cube() -> None:
    """The charge at the edges limits it to 4/3."""
    errors = [CUBE - solve("capacitance", cube(steps)) for steps in (4, 8, 16)]
    rate = math.log2(errors[1] / errors[2])
    extrapolated = errors[2] - (errors[1] - errors[2]) / (2 ** (4 / 3) - 1)
    print(f"the cube: errors {errors}, rate {rate:.2f}, extrapolated error {extrapolated:.1e}")
    assert errors[0] > errors[1] > errors[2] > 0 and abs(rate - 4 / 3) < 0.1 and abs(extrapolated) < 1e-4


def rates() -> None:
    for order, times in [(2, 1), (3, 0)] if IS_RELEASE else [(3, 0)]:
        coarse, fine = (solve("parallel_poisson", mixed(order, level)) for level in (times, times + 1))
        print(f"order {order}: rate {math.log2(coarse / fine):.2f}")
        assert math.log2(coarse / fine) > order + 0.75


def same_on_any_ranks(launcher: Sequence[str]) -> None:
    for example, mesh in (("parallel_poisson", mixed(2, 1)), ("capacitance", Path("meshes/mixed.msh"))):
        assert len({solve(example, mesh, [*launcher, str(ranks)]) for ranks in (1, 2, 7)}) == 1


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    if sys.argv[1:] and not IS_RELEASE:
        same_on_any_ranks(sys.argv[1:])
        return
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    capacitances()
    rates()
    if IS_RELEASE:
        rate_for_cube()


if __name__ == "__main__":
    main()

"""Record what Basix and Gmsh compute on every shape, and Gmsh's node orders. With --check, only compare.

Each side takes the same rough function at its own nodes, so no table of node orders lies between them and the test.
"""

import itertools
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import basix
import gmsh
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Case = dict[str, Any]

DATA = Path(__file__).parent.parent / "tests/data"
SHAPES = {"line": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "pyramid": 3, "prism": 3, "hexahedron": 3}
POINT = np.array([0.23, 0.41, 0.17])


def rough(points: Floats, order: int, phase: int) -> Floats:
    """A value that follows no pattern, at each node of a lattice."""
    i, j, k = np.pad(np.rint(points * order), ((0, 0), (0, 3 - points.shape[1]))).T
    return np.asarray(np.sin(phase + 3 * i + 5 * j * j + 7 * k + i * j + phase * i * k))


def basix_cases() -> Iterator[Case]:
    for shape, dim in SHAPES.items():
        cell = getattr(basix.CellType, "interval" if shape == "line" else shape)
        for order in range(1, 11):
            element = basix.create_element(basix.ElementFamily.P, cell, order, basix.LagrangeVariant.equispaced)
            table = np.asarray(element.tabulate(2, POINT[None, :dim]))[:, 0, :, 0]
            derivatives = table @ rough(np.asarray(element.points), order, 0)
            yield {"peer": "Basix", "shape": shape, "order": order, "derivatives": derivatives.tolist()}


def to_gmsh(shape: str) -> tuple[Floats, Floats]:
    """The matrix and the offset that take our local coordinates to Gmsh's."""
    if shape == "pyramid":
        return np.array([[2.0, 0, 1], [0, 2, 1], [0, 0, 1]]), np.array([-1.0, -1, 0])
    doubled = {"line": [1], "quadrilateral": [1, 1], "prism": [0, 0, 1], "hexahedron": [1, 1, 1]}.get(shape, [])
    stretch = np.pad(np.array(doubled, dtype=float), (0, 3 - len(doubled)))
    return np.diag(1 + stretch), -stretch


def element_type(shape: str, order: int, incomplete: bool) -> int:
    return int(gmsh.model.mesh.getElementType("quadrangle" if shape == "quadrilateral" else shape, order, incomplete))


def local_nodes(shape: str, kind: int) -> Floats:
    """Our three local coordinates of each node of an element type, in Gmsh's order."""
    dim, (matrix, offset) = SHAPES[shape], to_gmsh(shape)
    theirs = np.pad(gmsh.model.mesh.getElementProperties(kind)[4].reshape(-1, dim), ((0, 0), (0, 3 - dim)))
    return np.asarray(np.linalg.solve(matrix, (theirs - offset).T).T, dtype=np.float64)


def element_types() -> Iterator[Case]:
    """Each node is its three indices in the lattice, as hexadecimal digits."""
    for shape in SHAPES:
        for order in range(1, 10 if shape in ("pyramid", "prism", "hexahedron") else 11):
            complete = element_type(shape, order, False)
            for kind in sorted({complete, element_type(shape, order, True)}):
                indices = np.rint(local_nodes(shape, kind) * order).astype(int)
                nodes = " ".join(f"{i:x}{j:x}{k:x}" for i, j, k in indices)
                yield {"type": kind, "shape": shape, "order": order, "incomplete": kind != complete, "nodes": nodes}


def gmsh_case(shape: str, order: int, incomplete: bool, strength: float) -> Case:
    """One cell: the reference cell with each node moved by the rough function."""
    dim, (matrix, offset) = SHAPES[shape], to_gmsh(shape)
    kind = element_type(shape, order, incomplete)
    local = local_nodes(shape, kind)
    nodes = local.copy()
    for axis in range(dim):
        nodes[:, axis] += strength / order**2 * rough(local, order, axis)
    gmsh.clear()
    entity, tags = gmsh.model.addDiscreteEntity(dim), np.arange(1, len(nodes) + 1)
    gmsh.model.mesh.addNodes(dim, entity, tags, nodes.ravel())
    gmsh.model.mesh.addElementsByType(entity, kind, [1], tags)
    jacobian, _, image = gmsh.model.mesh.getJacobian(1, matrix @ (POINT * (np.arange(3) < dim)) + offset)
    case = {"peer": "Gmsh", "shape": shape, "order": order, "incomplete": incomplete, "strength": strength}
    case |= {
        "image": image[:dim].tolist(),
        "jacobian": (jacobian.reshape(3, 3).T @ matrix)[:dim, :dim].ravel().tolist(),
    }
    if shape == "pyramid":
        # Gmsh's own bounds are wrong for curved pyramids, and so is its Jacobian on their very border. So we sample
        # it just inside, in collapsed coordinates.
        samples = np.array(list(itertools.product(np.linspace(1e-4, 1 - 1e-4, 31), repeat=3)))
        samples[:, :2] *= 1 - samples[:, 2:]
        determinants = gmsh.model.mesh.getJacobian(1, (samples @ matrix.T + offset).ravel())[1]
        case["ratio"] = determinants.min() / determinants.max()
    elif dim == 3:
        least, greatest = (gmsh.model.mesh.getElementQualities([1], name)[0] for name in ("minDetJac", "maxDetJac"))
        case["ratio"] = least / greatest
    return case


def gmsh_cases() -> Iterator[Case]:
    for shape in SHAPES:
        for order in range(1, 5):
            yield from (gmsh_case(shape, order, False, strength) for strength in (0.05, 0.4))
    yield from (gmsh_case(shape, 2, True, 0.2) for shape in ("quadrilateral", "pyramid", "prism", "hexahedron"))


def agree(recorded: Case, case: Case) -> bool:
    numbers = [key for key in case if isinstance(case[key], (list, float))]
    same_keys = recorded.keys() == case.keys() and all(recorded[key] == case[key] for key in case.keys() - numbers)
    return same_keys and all(np.allclose(recorded[key], case[key], rtol=1e-7, atol=1e-7) for key in numbers)


def record(name: str, cases: list[Case]) -> None:
    if sys.argv[1:] != ["--check"]:
        (DATA / name).write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")
    elif not all(agree(*pair) for pair in zip(json.loads((DATA / name).read_text()), cases, strict=True)):
        sys.exit(f"{name} is out of date")


if __name__ == "__main__":
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.AbortOnError", 0)  # It complains of a prism's faces from order 3.
    record("shapes.json", [*basix_cases(), *gmsh_cases()])
    record("element-types.json", list(element_types()))

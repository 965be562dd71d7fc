"""Compares three rules for the conforming bisection of tetrahedra, by the cells that they make and by the worst shape.

These are plain models on a straight ball. `edges in order` is the library's rule.
"""

import random
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import combinations

import gmsh
import numpy as np
from common import Floats, ball, start_gmsh

Corners = tuple[int, ...]


def subsets(corners: Corners, size: int) -> list[Corners]:
    return list(combinations(sorted(corners), size))


class Mesh:
    """Each rule says in `refine` how it bisects the chosen cells."""

    def __init__(self, points: list[Floats], cells: list[Corners]) -> None:
        self.points = list(points)
        self.cells: set[Corners] = set()
        self.around: dict[Corners, set[Corners]] = defaultdict(set)
        for cell in cells:
            self.add(cell)

    def add(self, cell: Corners) -> None:
        self.cells.add(cell)
        for edge in subsets(cell, 2):
            self.around[edge].add(cell)

    def split(self, edge: Corners) -> None:
        """Bisects all cells around an edge."""
        middle = len(self.points)
        self.points.append((self.points[edge[0]] + self.points[edge[1]]) / 2)
        for cell in list(self.around[edge]):
            self.cells.remove(cell)
            for other in subsets(cell, 2):
                self.around[other].remove(cell)
            for end in edge:
                self.add(tuple(middle if corner == end else corner for corner in cell))

    def precedence(self, edge: Corners) -> tuple[float, Corners]:
        step = self.points[edge[0]] - self.points[edge[1]]
        return float(step @ step), edge

    def first_edge(self, corners: Corners) -> Corners:
        return max(subsets(corners, 2), key=self.precedence)

    def refine(self, chosen: list[Corners]) -> None:
        """An edge is split once it is the first of all its cells."""
        for cell in chosen:
            path = [self.first_edge(cell)] if cell in self.cells else []
            while path:
                others = {self.first_edge(neighbour) for neighbour in self.around[path[-1]]} - {path[-1]}
                if others:
                    path.append(min(others))
                else:
                    self.split(path.pop())

    def corners(self) -> tuple[list[Corners], Floats]:
        cells = sorted(self.cells)
        return cells, np.array(self.points)[np.array(cells)]

    def worst_shape(self) -> float:
        """The least mean ratio: 1 for a regular cell, and 0 for a flat one."""
        _, corners = self.corners()
        volumes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6
        squares = sum(((corners[:, a] - corners[:, b]) ** 2).sum(axis=1) for a, b in combinations(range(4), 2))
        return float((12 * (3 * volumes) ** (2 / 3) / squares).min())


class EdgesInOrder(Mesh):
    """Plaza and Carey: a cell or face with a split edge splits its longest too, and a round splits only old edges."""

    def refine(self, chosen: list[Corners]) -> None:
        marked: set[Corners] = set()
        waiting = [self.first_edge(cell) for cell in chosen]
        while waiting:
            edge = waiting.pop()
            if edge not in marked:
                marked.add(edge)
                faces = [face for cell in self.around[edge] for face in subsets(cell, 3) if set(edge) <= set(face)]
                waiting += [self.first_edge(corners) for corners in (*self.around[edge], *faces)]
        for edge in sorted(marked, key=self.precedence, reverse=True):
            self.split(edge)


class Colours(Mesh):
    """Maubach's rule, started from a colouring of the corners as by Diening, Gehring and Storn."""

    def __init__(self, points: list[Floats], cells: list[Corners]) -> None:
        super().__init__(points, cells)
        lower: dict[int, list[int]] = defaultdict(list)
        for low, high in self.around:
            lower[high].append(low)
        colours: list[int] = []
        for corner in range(len(points)):
            taken = {colours[neighbour] for neighbour in lower[corner]}
            colours.append(min(set(range(len(taken) + 1)) - taken))
        self.period = max(colours)
        self.generations = [-colour for colour in colours]

    def level(self, corner: int) -> int:
        return -(-self.generations[corner] // self.period)

    def first_edge(self, corners: Corners) -> Corners:
        oldest, *others = sorted(corners, key=self.generations.__getitem__)
        peers = [corner for corner in others if self.level(corner) == self.level(oldest)]
        return tuple(sorted((oldest, peers[-1] if peers else others[0])))

    def split(self, edge: Corners) -> None:
        old, young = sorted(edge, key=self.generations.__getitem__)
        kind = self.generations[young] - self.period * (self.level(young) - 1)
        if self.level(old) == self.level(young):
            self.generations.append(self.generations[old] + 2 * self.period + 1 - kind)
        else:
            self.generations.append(self.generations[young] + self.period)
        super().split(edge)


def holding(point: Floats, mesh: Mesh) -> list[Corners]:
    cells, corners = mesh.corners()
    axes = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    local = np.linalg.solve(axes, (point - corners[:, 0])[..., None])[..., 0]
    return [cells[int(np.minimum(local.min(axis=1), 1 - local.sum(axis=1)).argmax())]]


def a_tenth(mesh: Mesh) -> list[Corners]:
    return random.sample(sorted(mesh.cells), len(mesh.cells) // 10)


def run(rule: type[Mesh], start: Mesh, choose: Callable[[Mesh], list[Corners]], rounds: int, is_saved: bool) -> Floats:
    """The number of cells and the worst shape, half way and at the end. A saved mesh keeps only points and cells."""
    mesh, figures = start, []
    for at in range(rounds):
        if at == 0 or is_saved:
            mesh = rule(mesh.points, sorted(mesh.cells))
        mesh.refine(choose(mesh))
        if at + 1 in (rounds // 2, rounds):
            figures.append([len(mesh.cells), mesh.worst_shape()])
    return np.array(figures)


def main() -> None:
    start_gmsh()
    gmsh.open(str(ball(200, 1)))
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    nodes = gmsh.model.mesh.getElementsByType(4)[1].reshape(-1, 4)
    points = list(coordinates.reshape(-1, 3)[np.argsort(tags)])
    start = Mesh(points, [tuple(int(tag) - 1 for tag in cell) for cell in nodes])
    print(f"{len(start.cells)} cells, worst shape {start.worst_shape():.3f}; then half way and at the end:")
    targets = np.random.default_rng(1).uniform(-0.5, 0.5, (5, 3))
    cases = [("edges in order", EdgesInOrder, False), ("longest edge", Mesh, False)]
    for name, rule, is_saved in [*cases, ("colours", Colours, False), ("colours, saved", Colours, True)]:
        random.seed(1)
        works = {"8 rounds of a tenth": [run(rule, start, a_tenth, 8 - 2 * is_saved, is_saved)]}
        rounds = 10 if is_saved else 80
        works[f"{rounds} towards a point"] = [run(rule, start, partial(holding, x), rounds, is_saved) for x in targets]
        for work, runs in works.items():
            cells, shapes = np.mean(runs, axis=0)[:, 0], np.min(runs, axis=0)[:, 1]
            print(f"{name:16} {work:22} cells {cells.round()}, worst shape {shapes.round(4)}", flush=True)


if __name__ == "__main__":
    main()

"""Rounds of refinement, and the maps between their grids."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from . import _core
from ._arguments import Indices, frozen
from ._entities import Entities, Group
from ._functions import Function

if TYPE_CHECKING:
    from ._grid import Grid


class Nesting:
    """How the cells of a fine grid lie in those of a coarse one. It keeps both grids."""

    def __init__(self, coarse: Grid, rounds: list[tuple[_core.Nesting, Grid]]) -> None:
        self._coarse, self._rounds = coarse, rounds

    def __repr__(self) -> str:
        return f"<curvgrid.Nesting: {len(self.fine.cells)} cells in {len(self.coarse.cells)}>"

    @property
    def coarse(self) -> Grid:
        """The coarse grid."""
        return self._coarse

    @property
    def fine(self) -> Grid:
        """The fine grid."""
        return self._rounds[-1][1] if self._rounds else self._coarse

    @cached_property
    def parents(self) -> Indices:
        """For each fine cell, the index of the coarse one that holds it."""
        parents = self._coarse.cells.indices
        for nesting, fine in self._rounds:
            parents = parents[nesting.parents(fine._core)]
        return frozen(parents)

    def prolong(self, function: Function) -> Function:
        """A function of the coarse grid on the fine one. It is the same to rounding, except inside pyramids."""
        core = function._core_on(self.coarse)
        for nesting, _ in self._rounds:
            core = nesting.carry(core, True)
        return Function(self.fine, core, function._value_shape)

    def restrict(self, function: Function) -> Function:
        """A function of the fine grid on the coarse one, by its values at the nodes. Cell constants are averaged."""
        core = function._core_on(self.fine)
        for nesting, _ in reversed(self._rounds):
            core = nesting.carry(core, False)
        return Function(self.coarse, core, function._value_shape)


def refine(grid: Grid, chosen: Entities | None, times: int) -> Nesting:
    rounds: list[tuple[_core.Nesting, Grid]] = []
    coarse = grid
    # Without a chosen entity, all rounds would give the same.
    for remaining in range(times if chosen is None or len(chosen) else 0, 0, -1):
        core, nesting = _core.refine(coarse._core, None if chosen is None else chosen._chosen, remaining)
        fine = coarse._successor(core)
        if isinstance(chosen, Group):
            chosen = fine.group(chosen.tag, chosen.dimension)
        elif chosen is not None and remaining > 1:
            is_chosen = np.isin(coarse.cells.subentities(chosen.dimension), chosen.indices)
            chosen = fine.cells[is_chosen[nesting.parents(core)].any(axis=1)]
        rounds.append((nesting, fine))
        coarse = fine
    return Nesting(grid, rounds)

"""A mesh as plain arrays."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _core
from ._arguments import Floats, Indices, Tags, whole
from ._reference import NodeOrder, dimension_of, order_of, to_lattice
from ._warnings import warn

# By the dimension and the tag of a group.
Names = Mapping[tuple[int, int], str]
_MOST_GROUPS = 2**32 - 1


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one shape and order."""

    shape: str
    nodes: ArrayLike
    """As `[element, node]`, rows of the points."""
    groups: Mapping[Any, ArrayLike | slice] = field(default_factory=dict)
    """By a group's tag or name, its elements among these: their rows, a mask or a slice."""
    order: int | None = None
    """By default, that which the number of nodes tells. A complete element goes before an incomplete one."""
    tags: ArrayLike | None = None
    """By default, the cells count from 1 in the order given, and the lower elements after them."""


Blocks = Mapping[str, ArrayLike] | Iterable[Block | tuple[str, ArrayLike]]


class Arrays(NamedTuple):
    """The nodes and elements of a grid. `from_arrays(*arrays)` makes a grid of them again."""

    points: Floats
    blocks: list[Block]
    names: dict[tuple[int, int], str]
    node_tags: Tags


def export(grid: _core.Grid, node_order: NodeOrder) -> Arrays:
    def block(shape: str, order: int, nodes: Indices, tags: Tags, groups: dict[int, Indices]) -> Block:
        return Block(shape, nodes[:, _core.node_places(node_order, shape, order, nodes.shape[1])], groups, order, tags)

    arrays = _core.elements(grid)
    points = arrays["points"][:, : grid.coordinates().shape[1]]
    return Arrays(points, [block(**each) for each in arrays["blocks"]], arrays["names"], arrays["node_tags"])


def build(
    points: ArrayLike,
    blocks: Blocks,
    names: Names,
    node_tags: ArrayLike | None,
    node_order: NodeOrder,
    point_data: Mapping[str, ArrayLike],
    cell_data: Mapping[str, ArrayLike],
    world_dimension: int | None,
) -> _core.Grid:
    table = _arguments.floats(points, "the points")
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or not 1 <= table.shape[1] <= 3:
        raise ValueError(f"the points must have the shape (n, 1), (n, 2) or (n, 3), not {table.shape}")
    point_tags = _tags(node_tags, 1, len(table), "the points")

    given = [each if isinstance(each, Block) else Block(*each) for each in _items(blocks)]
    given = [block for block in given if np.size(block.nodes)]
    given.sort(key=lambda block: -dimension_of(block.shape))
    if not given:
        raise ValueError("the mesh has no cells")
    groups = _GroupTags(given, names)
    converted: list[dict[str, Any]] = []
    given_tags = [_arguments.tags(block.tags, "tags") for block in given if block.tags is not None]
    first_tag = 1 + max((int(tags.max(initial=0)) for tags in given_tags), default=0)
    for block in given:
        converted.append(_convert(block, node_order, groups, first_tag))
        first_tag += len(converted[-1]["tags"]) if block.tags is None else 0

    dimension = dimension_of(given[0].shape)
    cell_tags = np.concatenate([block["tags"] for block in converted if dimension_of(block["shape"]) == dimension])
    fields = [_field(name, True, point_tags, values) for name, values in point_data.items()]
    fields += [_field(name, False, cell_tags, values) for name, values in cell_data.items()]
    arrays = dict(points=_arguments.padded(table, 3), node_tags=point_tags, blocks=converted, names=groups.names)
    grid = _core.build(arrays, fields, world_dimension)
    if repeats := len(cell_tags) - grid.counts()[-1]:
        warn(f"{repeats} of the cells repeat earlier ones and are left out, so later cells have lower indices")
    return grid


def _items(blocks: Blocks) -> Iterable[Block | tuple[str, ArrayLike]]:
    return blocks.items() if isinstance(blocks, Mapping) else blocks


def _tags(given: ArrayLike | None, first: int, count: int, what: str) -> Tags:
    if given is None:
        return np.arange(first, first + count, dtype=np.uint64)
    tags = _arguments.tags(given, "tags")
    if tags.shape != (count,):
        raise ValueError(f"the tags of {what} must have the shape ({count},), not {tags.shape}")
    return tags


class _GroupTags:
    """Gives each name that is not yet a group's a tag above all others."""

    def __init__(self, blocks: list[Block], names: Names) -> None:
        self.names = {
            (whole(dimension, "a group's dimension", 0, 3), whole(tag, "a group's tag", 1, _MOST_GROUPS)): name
            for (dimension, tag), name in names.items()
        }
        self._named = {(dimension, name): tag for (dimension, tag), name in self.names.items()}
        taken = [key for block in blocks for key in block.groups if not isinstance(key, str)]
        self._unused = itertools.count(1 + max([0, *taken, *self._named.values()]))

    def tag(self, dimension: int, group: int | str) -> int:
        if isinstance(group, str) and (dimension, group) not in self._named:
            self._named[dimension, group] = tag = next(self._unused)
            self.names[dimension, tag] = group
        return whole(
            self._named[dimension, group] if isinstance(group, str) else group, "a group's tag", 1, _MOST_GROUPS
        )


def _convert(block: Block, node_order: NodeOrder, group_tags: _GroupTags, first_tag: int) -> dict[str, Any]:
    nodes = _arguments.indices(block.nodes, "the nodes of elements")
    if nodes.ndim != 2:
        raise ValueError(f"the nodes of the {block.shape} block must have the shape (element, node), not {nodes.shape}")
    order = order_of(block.shape, block.order, nodes.shape[1])
    groups: dict[int, Indices] = {}
    for group, chosen in block.groups.items():
        if len(rows := _arguments.selection(chosen, len(nodes))):
            tag = group_tags.tag(dimension_of(block.shape), group)
            groups[tag] = np.concatenate([groups.get(tag, rows[:0]), rows])
    return {
        "shape": block.shape,
        "order": order,
        "nodes": np.ascontiguousarray(nodes[:, to_lattice(node_order, block.shape, order, nodes.shape[1])]),
        "tags": _tags(block.tags, first_tag, len(nodes), f"the {block.shape} block"),
        "groups": groups,
    }


def _field(name: str, at_nodes: bool, tags: Tags, values: ArrayLike) -> tuple[str, bool, Tags, Floats]:
    array = _arguments.floats(values, f"the values of {name!r}")
    if array.shape[:1] != tags.shape:
        raise ValueError(f"the values of {name!r} must have the shape ({len(tags)}, ...), not {array.shape}")
    return name, at_nodes, tags, array.reshape(len(tags), -1)

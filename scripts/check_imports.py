"""Check that no files of src/ import each other in a circle, and that imports point down the table of layers.

python scripts/check_imports.py

A file imports the one that defines a name that it uses, through any re-exports. A circle is allowed only among a module
and its own descendants, with that module in it. The sources must be as rustfmt leaves them.
"""

import re
import sys
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parent.parent
TOOL = ("bin", "curvgrid")
COMMENT_OR_LITERAL = re.compile(
    r"""//[^\n]*|/\*.*?\*/|'(?:\\.|[^\\'])'|\bb?r(#*)".*?"\1|"(?:\\.|[^\\"])*\"""", re.DOTALL
)
INLINE_MODULE = re.compile(r"^(?:pub\S* )?mod \w+ \{$.*?^\}", re.DOTALL | re.MULTILINE)
USE = re.compile(r"(pub\S* )?\buse ([^;]+);")
INLINE_PATH = re.compile(r"(?<![:\w])\w+(?:::\w+)+")

Names = tuple[str, ...]
# For each module, the modules that it imports, each with one of the names that it takes from there.
Graph = dict[Names, dict[Names, str]]


@dataclass
class Module:
    file: Path
    # The path behind each name that a `use` brings in.
    aliases: dict[str, Names]
    paths: list[Names]


def leaves(tree: str) -> Iterator[tuple[str, Names]]:
    """The name and the path of each item in the tree of a `use`, such as `a::{self, b as c}`."""
    prefixes: list[Names] = [()]
    for item, end in re.findall(r"([^{},]*)([{},]|$)", tree):
        text, _, alias = item.strip().partition(" as ")
        path = prefixes[-1] + tuple(name for name in text.split("::") if name not in ("", "self"))
        if end == "{":
            prefixes.append(path)
        elif text:
            yield alias or path[-1], path
        if end == "}":
            prefixes.pop()


def parse(file: Path) -> Module:
    code = COMMENT_OR_LITERAL.sub("", file.read_text())
    # To a module within a file, `super` is that file.
    code = INLINE_MODULE.sub(lambda module: re.sub(r"(?<!:)super::", "self::", module[0]), code)
    body = USE.sub("", code)
    words = set(re.findall(r"\w+", body))
    aliases, paths = {}, []
    for visibility, tree in USE.findall(code):
        for name, path in leaves(tree):
            if name == "*" and visibility:
                sys.exit(f"{file.relative_to(ROOT)} re-exports a glob, which hides where its names come from")
            if name != path[0] and path != ("self", name):
                aliases[name] = path
            # What a file only passes on is an import of those who take it.
            if not visibility or name in words:
                paths.append(path)
    paths += [tuple(path.split("::")) for path in INLINE_PATH.findall(body)]
    return Module(file.relative_to(ROOT), aliases, paths)


def module_name(file: Path) -> Names:
    names = file.relative_to(ROOT / "src").with_suffix("").parts
    return names[:-1] if names[-1] in ("mod", "lib", "main") else names


def definer(modules: dict[Names, Module], here: Names, path: Names) -> Names:
    """The module that defines what a path names. What is not ours counts as defined where it is named."""
    if not path:
        return here
    first, rest = path[0], path[1:]
    if first == "self":
        return definer(modules, here, rest)
    if first == "super":
        return definer(modules, here[:-1], rest)
    if first == "crate":
        return definer(modules, TOOL if here[:2] == TOOL else (), rest)
    if (*here, first) in modules:
        return definer(modules, (*here, first), rest)
    if first in modules[here].aliases:
        return definer(modules, here, modules[here].aliases[first] + rest)
    return here


def imports(modules: dict[Names, Module]) -> Graph:
    graph: Graph = {name: {} for name in modules}
    for name, module in modules.items():
        for path in module.paths:
            if (other := definer(modules, name, path)) != name:
                graph[name].setdefault(other, path[-1])
    return graph


def common_ancestor(first: Names, second: Names) -> Names:
    while second[: len(first)] != first:
        first = first[:-1]
    return first


def shortest_circle(graph: Graph, start: Names, second: Names) -> list[Names]:
    """The modules from `start` over `second` back to it, all below the common ancestor of the two. Empty if none."""
    top = common_ancestor(start, second)
    chains, seen = deque([] if top in (start, second) else [[start, second]]), {top, second}
    while chains:
        chain = chains.popleft()
        for other in graph[chain[-1]]:
            if other == start:
                return [*chain, start]
            if other not in seen and other[: len(top)] == top:
                seen.add(other)
                chains.append([*chain, other])
    return []


def circles(modules: dict[Names, Module], graph: Graph) -> Iterator[str]:
    named: set[Names] = set()
    for circle in sorted((shortest_circle(graph, name, other) for name in graph for other in graph[name]), key=len):
        if not named.issuperset(circle):
            named.update(circle)
            steps = zip(circle, circle[1:], strict=False)
            lines = (f"\n  {modules[a].file} takes {graph[a][b]} from {modules[b].file}" for a, b in steps)
            yield "a circle of imports:" + "".join(lines)


def upward_imports(modules: dict[Names, Module], graph: Graph) -> Iterator[str]:
    table = (ROOT / "docs/architecture.md").read_text().split("\n## ")[0]
    layers = re.findall(r"^\| `(\w+)", table, re.MULTILINE)
    if unlisted := {name[0] for name in modules if name} - set(layers):
        yield f"the table of layers in docs/architecture.md lacks {', '.join(sorted(unlisted))}"
        return
    for name, others in graph.items():
        for other, item in others.items():
            if name and other and layers.index(other[0]) < layers.index(name[0]):
                yield f"an import from a higher layer: {modules[name].file} takes {item} from {modules[other].file}"


def main() -> None:
    modules = {module_name(file): parse(file) for file in sorted((ROOT / "src").rglob("*.rs"))}
    graph = imports(modules)
    if faults := [*circles(modules, graph), *upward_imports(modules, graph)]:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()

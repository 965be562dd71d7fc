"""Check that the tool, built with MPI, gives the same on any ranks, partitioner and ghosts. Arguments: TOOL FOLDER."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

TOOL, FOLDER = sys.argv[1], Path(sys.argv[2])
WRITTEN = FOLDER / "written.msh"
SERIAL = (1, "hilbert", "facet")
SETTINGS = [
    (2, "hilbert", "facet"),
    (3, "parmetis", "none"),
    (3, "file", "vertex"),
    (4, "block", "facet"),
    (7, "parmetis", "vertex"),
]


def run(command: list[str], ranks: int, partitioner: str, ghosts: str) -> bytes:
    launcher = ["mpirun", "--oversubscribe", *["--allow-run-as-root"] * (os.geteuid() == 0), "-n", str(ranks)]
    options = ["--quiet", "--partitioner", partitioner, "--ghosts", ghosts]
    return subprocess.run([*launcher, TOOL, *command, *options], stdout=subprocess.PIPE, check=True, timeout=120).stdout


def output(command: list[str], ranks: int, partitioner: str, ghosts: str) -> object:
    """What the command prints, or the file that it writes."""
    if command[0] in ("convert", "mend", "refine", "transfer"):
        run([*command, str(WRITTEN)], ranks, partitioner, ghosts)
        return WRITTEN.read_bytes()
    result = json.loads(run([*command, "--json"], ranks, partitioner, ghosts))
    if command[0] == "info" and len(result.pop("ranks")) != ranks:
        sys.exit(f"{command} did not run on {ranks} ranks")
    return result


def main() -> None:
    random.seed(1)
    points = FOLDER / "points.csv"
    rows = [[random.choice([0, 0.5, random.uniform(-1, 1)]) for _ in range(3)] for _ in range(500)]
    points.write_text("".join(f"{x},{y},{z}\n" for x, y, z in rows))
    commands = []
    for mesh in ("meshes/periodic-box.msh", "tests/data/cylinder-4.1-partitioned.msh"):
        commands += [["info", mesh, "--exact", "--quality"], ["check", mesh], ["locate", mesh, str(points)]]
    # The quality of the cells serves as fields.
    by_cell, by_node = str(FOLDER / "by-cell.vtu"), str(FOLDER / "by-node.msh")
    run(["convert", "meshes/layers.msh", by_cell, "--quality"], *SERIAL)
    run(["transfer", by_cell, "meshes/mixed.msh", by_node, "--nearest"], *SERIAL)
    commands += [["convert", by_node, "--order", "4"], ["probe", by_node, str(points)]]
    commands += [["transfer", by_node, "meshes/periodic-box.msh", "--nearest"]]
    commands += [["refine", by_node], ["refine", "meshes/periodic-box.msh", "--near", "0,0.1,0.2", "--times", "4"]]
    commands += [["mend", "meshes/bad-plate.msh", "--move-boundary", "--orient"]]
    for command in commands:
        serial = output(command, *SERIAL)
        for setting in SETTINGS:
            if output(command, *setting) != serial:
                sys.exit(f"{command} differs with {setting}")
    print("all commands give the same on 1, 2, 3, 4 and 7 ranks")


if __name__ == "__main__":
    main()

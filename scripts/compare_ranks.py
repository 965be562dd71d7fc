"""Check that the tool, built with MPI, prints the same on any ranks, partitioner and ghosts. Arguments: TOOL FOLDER."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

TOOL, FOLDER = sys.argv[1], Path(sys.argv[2])
SETTINGS = [
    (2, "hilbert", "facet"),
    (3, "parmetis", "none"),
    (3, "file", "vertex"),
    (4, "block", "facet"),
    (7, "parmetis", "vertex"),
]


def output(command: list[str], ranks: int, partitioner: str, ghosts: str) -> object:
    launcher = ["mpirun", "--oversubscribe", *["--allow-run-as-root"] * (os.geteuid() == 0), "-n", str(ranks)]
    options = ["--json", "--quiet", "--partitioner", partitioner, "--ghosts", ghosts]
    done = subprocess.run([*launcher, TOOL, *command, *options], stdout=subprocess.PIPE, check=True, timeout=120)
    result = json.loads(done.stdout)
    if command[0] == "info" and len(result.pop("ranks")) != ranks:
        sys.exit(f"{command} did not run on {ranks} ranks")
    return result


def main() -> None:
    random.seed(1)
    points = FOLDER / "points.csv"
    rows = [[random.choice([0, 0.5, random.uniform(-1, 1)]) for _ in range(3)] for _ in range(500)]
    points.write_text("".join(f"{x},{y},{z}\n" for x, y, z in rows))
    for mesh in ("meshes/periodic-box.msh", "tests/data/cylinder-4.1-partitioned.msh"):
        for command in (["info", mesh, "--exact", "--quality"], ["check", mesh], ["locate", mesh, str(points)]):
            serial = output(command, 1, "hilbert", "facet")
            for setting in SETTINGS:
                if output(command, *setting) != serial:
                    sys.exit(f"{command} differs with {setting}")
    print("info, check and locate print the same on 1, 2, 3, 4 and 7 ranks")


if __name__ == "__main__":
    main()

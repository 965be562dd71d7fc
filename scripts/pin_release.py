"""Record what a released tool answers on the frozen meshes, for tests/suite/released.rs.

python scripts/pin_release.py PATH_OF_THE_RELEASED_TOOL
"""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent.parent / "tests/released"


def answer(tool: Path, *arguments: str) -> dict[str, Any]:
    done = subprocess.run([tool, *arguments, "--json"], cwd=FOLDER, capture_output=True, text=True, check=False)
    printed = json.loads(done.stdout) if done.stdout else None
    for rank in (printed or {}).get("ranks", []):
        del rank["peak_bytes"]  # It differs from run to run.
    return {"arguments": arguments, "status": done.returncode, "json": printed}


def main() -> None:
    tool, answers = Path(sys.argv[1]).resolve(), []
    for mesh in sorted(f"meshes/{path.name}" for path in (FOLDER / "meshes").iterdir()):
        answers += [answer(tool, "info", mesh), answer(tool, "check", mesh)]
    answers += [
        answer(tool, "info", "meshes/disc.msh", "--exact"),
        answer(tool, "info", "meshes/ball.msh", "--quality"),
        answer(tool, "locate", "meshes/layers.msh", "points.csv"),
        answer(tool, "info", "points.csv"),
    ]
    (FOLDER / "answers.json").write_text("[\n" + ",\n".join(map(json.dumps, answers)) + "\n]\n")


if __name__ == "__main__":
    main()

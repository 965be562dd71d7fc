"""The `curvgrid` command."""

import signal
import sys

from . import _core


def main() -> int:
    """Run the tool with this process's arguments, and give its exit status."""
    # Ctrl-C ends the command at once, as it ends the Rust program.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.command(["curvgrid", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())

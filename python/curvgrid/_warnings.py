"""Warnings, which point at the user's line."""

import inspect
import warnings


class MeshWarning(UserWarning):
    """Something is odd about a mesh, or was left out of it, though the call did its work."""


# The messages that are shared with the tool name its options.
_OPTIONS = {
    "--move-boundary": "move_boundary=True",
    " (see --step)": "",
    "`curvgrid check`": "`Grid.check`",
}


def warn(*messages: str | None) -> None:
    """Issue each message that is not `None`."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in filter(None, messages):
        for option, argument in _OPTIONS.items():
            message = message.replace(option, argument)
        warnings.warn(message, MeshWarning, stacklevel=level)

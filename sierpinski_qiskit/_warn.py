"""Warnings that point at the caller's own line."""

from __future__ import annotations

import inspect
import warnings


def frames_inside() -> int:
    """Return how many calls deep the calling function is in this package, itself included."""
    frame, depth = inspect.currentframe(), -1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, depth = frame.f_back, depth + 1
    return depth


def warn(message: str) -> None:
    """Give a ``UserWarning`` at the line that called into the package."""
    warnings.warn(message, stacklevel=frames_inside() + 1)

"""The package's own warnings, which it can mute on one thread without touching the filters.

``warnings.catch_warnings`` swaps the filters of the whole process, so it is not safe on threads.
"""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_PACKAGE = __name__.partition(".")[0]


class _PerThread(threading.local):
    muted: tuple[type[Warning], ...] = ()


_this_thread = _PerThread()


@contextmanager
def muted(*categories: type[Warning]) -> Iterator[None]:
    """Inside, `warn` says nothing of these categories on this thread."""
    before = _this_thread.muted
    _this_thread.muted = (*before, *categories)
    try:
        yield
    finally:
        _this_thread.muted = before


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line that called the package. A `Message` keeps its remedies."""
    if issubclass(category, _this_thread.muted):
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and _is_ours(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(category(message), stacklevel=level)


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] == _PACKAGE

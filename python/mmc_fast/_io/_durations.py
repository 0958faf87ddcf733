"""The width of a window of time, as a caller may give it."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import timedelta
from numbers import Real

import numpy as np

# Months and years have no one length, and a bare "m" may mean minutes or months.
_UNITS = {
    "weeks": "w|weeks?",
    "days": "d|days?",
    "hours": "h|hrs?|hours?",
    "minutes": "mins?|minutes?",
    "seconds": "s|secs?|seconds?",
    "milliseconds": "ms",
}
_PART = rf"\s*(\d+\.?\d*|\.\d+)?\s*({'|'.join(_UNITS.values())})(?![a-z])\s*"


def checked_window(window: object) -> float | timedelta | None:
    """A positive number or length of time; None if `window` is neither."""
    with suppress(ValueError, OverflowError):
        if isinstance(window, np.timedelta64):
            window = window.astype("m8[us]").item()
        elif isinstance(window, str):
            window = _duration(window.lower()) or float(window)
        if isinstance(window, timedelta):
            return window if window >= timedelta(microseconds=1) else None
        if isinstance(window, Real) and not isinstance(window, bool):
            width = float(window)
            return width if 0 < width < math.inf else None
    return None


def _duration(text: str) -> timedelta | None:
    if re.sub(_PART, "", text):
        return None
    total = timedelta()
    for count, unit in re.findall(_PART, text):
        name = next(name for name, spellings in _UNITS.items() if re.fullmatch(spellings, unit))
        total += timedelta(**{name: float(count or 1)})
    return total

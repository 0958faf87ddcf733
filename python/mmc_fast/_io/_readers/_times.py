"""From a column of times to layers: one for each window that holds a row."""

from __future__ import annotations

import re
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._model._edges import Coded, Indices, counted, number_integers
from ..._support._errors import InputError
from ..._support._messages import Remedy
from ..._support._refusals import refusal
from .._fields import is_number
from .._options import Options
from .._table import Table

# Surveys and yearly data have up to a few dozen waves; logs have far more distinct times.
FEW_TIMES = 50

_MICROSECOND = timedelta(microseconds=1)
_SECONDS_A_DAY = 86_400
_NUMERIC_DATE = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4})(?!\d)")
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")


class EmptyWindows(str):
    """The note that some windows gave no layer, so that there are fewer than were asked for."""


class _Times(NamedTuple):
    values: NDArray[Any]
    dates: bool
    """Whether the values are dates, as microseconds since 1970 in UTC."""


def time_layers(
    table: Table, column: int, options: Options, notes: list[str], *, in_seconds: bool = False
) -> tuple[Indices, list[Any]]:
    """The layer of each row, and the start of each layer. `in_seconds` tells the file's unit."""
    times = _read_times(table, column, isinstance(options.window, timedelta), notes)
    place, values = str(table.file), times.values
    if options.window is None and options.n_layers is None:
        starts, ranks = np.unique(values, return_inverse=True)
        if len(starts) > FEW_TIMES:
            raise refusal(
                f"{place}: has {len(starts):,} distinct times, from "
                "{} to {}, too many for a layer each".format(*_names(starts[[0, -1]], times.dates)),
                (Remedy("window"), " for the width of a layer"),
                (Remedy("n_layers"), " for their number"),
            )
        notes.append(f"took each of the {len(starts)} distinct times as a layer")
        return ranks, _names(starts, times.dates)
    first, last = values.min().item(), values.max().item()
    if options.n_layers is not None:
        count = int(options.n_layers)
        span, parts = last - first, count
    else:
        span, parts = _width(options.window, times.dates, in_seconds, place), 1
    window = _window_of(values, first, last, span or 1, parts, place)
    if options.n_layers is not None:
        window = np.minimum(window, count - 1)
    (layer,), used = number_integers([window])
    if empty := (options.n_layers or int(used[-1]) + 1) - len(used):
        notes.append(EmptyWindows(f"no layer for {counted(empty, 'window')} with no row"))
    return layer, _names([first + _ratio(k * span, parts) for k in used.tolist()], times.dates)


def _ratio(above: float, below: int) -> float:
    """A whole result stays an integer, since times in nanoseconds do not fit a float."""
    return above // below if above % below == 0 else above / below


def _width(window: Any, dates: bool, in_seconds: bool, place: str) -> float:
    if isinstance(window, timedelta):
        if dates:
            return window // _MICROSECOND
        window, known = window.total_seconds(), in_seconds
        if not known:
            seconds = int(window) if window.is_integer() else window
            days = round(window / _SECONDS_A_DAY, 9)
            raise refusal(
                f"{place}: the times are plain numbers, so the window must be one in their unit",
                (Remedy("window", seconds), " if they are seconds"),
                (Remedy("window", int(days) if days.is_integer() else days), " if they are days"),
            )
    elif dates:
        raise refusal(
            f"{place}: the times are dates, so the window needs a unit",
            (Remedy("window", "1D"), " for days, or the like with W, h, min or s"),
        )
    return int(window) if window.is_integer() else float(window)


def _window_of(
    values: NDArray[Any], first: float, last: float, span: float, parts: int, place: str
) -> Indices:
    """The number of each time's window, where `parts` windows make up `span`."""
    if (last - first) * parts / span >= 2**53:
        raise refusal(f"{place}: the windows are too narrow to count", Remedy("window"))
    if values.dtype.kind == "i" and isinstance(span, int):
        exact = np.int64 if max((last - first) * parts, span) < 2**63 else object
        return np.asarray((values.astype(exact) - first) * parts // span, dtype=np.int64)
    # In binary, 0.3 lies a little below three times 0.1, and must not fall in the window before.
    rounding = 4 * np.finfo(float).eps * max(abs(first), abs(last))
    return np.asarray((values - float(first) + rounding) * parts // span, dtype=np.int64)


def _names(starts: Any, dates: bool) -> list[Any]:
    if not dates:
        starts = starts.tolist() if isinstance(starts, np.ndarray) else starts
        if all(start == int(start) for start in starts):
            return list(map(int, starts))
        return [float(f"{start:.15g}") for start in starts]
    moments = np.array([round(start) for start in starts], dtype=np.int64).view("M8[us]")
    unit = next(u for u in ("D", "s", "ms", "us") if (moments.astype(f"M8[{u}]") == moments).all())
    return [str(moment).replace("T", " ") for moment in moments.astype(f"M8[{unit}]")]


def _read_times(table: Table, column: int, dates_wanted: bool, notes: list[str]) -> _Times:
    if (integers := table.integers(column)) is not None:
        compact = integers.min() >= 1800_01_01 and integers.max() <= 2199_12_31
        if not compact or (dates := _parsed(table.text(column), "%Y%m%d")).hasnans:
            return _Times(integers, False)
        if dates_wanted:
            return _as_times(dates, table.text(column))
        notes.append("the times look like dates without dashes, but were taken as plain numbers")
        return _Times(integers, False)
    if table.head_is_numeric(column):
        values, _ = table.numbers(column)
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"{table.locate(int(np.argmin(finite)))}: the time is missing or not finite; "
                "correct or remove this row"
            )
        return _Times(values, False)
    text = table.text(column)
    if (empty := text.values == "").any():
        raise InputError(f"{table.locate(text.first_row(empty))}: the time is missing; fill it in")
    text = text._replace(values=_year_first(text, table))
    dates = _parsed(text, "ISO8601")
    if dates.hasnans and all(_YEAR.search(v) and not is_number(v) for v in text.values):
        dates = _parsed(text, "mixed")
    if dates.hasnans:
        row = text.first_row(dates.isna())
        raise refusal(
            f"{table.locate(row)}: the time {text.values[text.codes[row]]!r} is neither a number "
            "nor a date",
            (Remedy("columns"), " with layer for this column, if it names the layers"),
            fix="write it as 2024-03-01 or 2024-03-01 14:30",
        )
    if any(re.search(r":\d\d(\.\d+)? ?[+-]\d\d", value) for value in text.values):
        notes.append("times with an offset were converted to UTC")
    return _as_times(dates, text)


def _parsed(text: Coded, format: str) -> Any:
    import pandas as pd

    return pd.to_datetime(text.values.tolist(), format=format, utc=True, errors="coerce")


def _as_times(dates: Any, text: Coded) -> _Times:
    return _Times(dates.tz_localize(None).to_numpy("M8[us]").view(np.int64)[text.codes], True)


def _year_first(text: Coded, table: Table) -> NDArray[Any]:
    """Rewrite dates such as 31/01/2024, if the file shows which number is the day."""
    found = [match for value in text.values if (match := _NUMERIC_DATE.match(value))]
    if not found:
        return text.values
    day_first = any(int(match[1]) > 12 or match[2] == "." for match in found)
    month_first = any(int(match[3]) > 12 for match in found)
    if day_first == month_first and (
        doubtful := next((m.string for m in found if int(m[1]) != int(m[3])), None)
    ):
        raise InputError(
            f"{table.locate(text.first_row(text.values == doubtful))}: in {doubtful!r} the day "
            "may come before or after the month; write the dates as 2024-03-01"
        )
    day, month = (1, 3) if day_first else (3, 1)

    def rewritten(match: re.Match[str]) -> str:
        return f"{match[4]}-{match[month]:0>2}-{match[day]:0>2}"

    return np.array([_NUMERIC_DATE.sub(rewritten, value) for value in text.values], object)

"""Tests of a list without a header, whose columns were taken by position.

Each test looks for a sign that the columns mean something else, and then asks. None of them
changes the reading.
"""

from __future__ import annotations

import re
from statistics import median
from typing import Any

import numpy as np

from ..._model._edges import Indices, Weights
from ..._support._messages import Remedy
from ..._support._refusals import Option, refusal
from .._fields import is_number
from .._reading import ONE_LAYER
from .._table import Table

# Enough rows to tell a column's kind, and few enough to take no time.
_SAMPLE_ROWS = 1024
# Fewer layers than this are believable whatever the number of nodes.
_MANY_LAYERS = 10
# Fewer rows than this agree in two columns by chance.
_LEAST_COPIES = 4
# Among this many rows, a layer and a node would likely have the same number somewhere.
_LEAST_PAIRS = 12
# Two columns of one set of nodes share at least this much of their values; a path shares a third.
_SHARED = 0.3
# Times in a small unit pass this, and are far larger than the ids beside them.
_LARGE_TIME = 1000
# A sample may miss a few ids where one set of nodes ends and the next begins.
_SMALL_GAP = 5
# Two columns of small, unrelated numbers agree more often than this, and the ends of edges do not.
_MANY_LOOPS = 0.05
_YEARS = (1800, 2100)
# Unix time from 1980 to 2100. Logs give it in seconds, or in thousandths and finer.
_UNIX_TIME = (3.15e8, 4.11e9)
_UNITS = (1, 10**3, 10**6, 10**9)
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")


def check_columns(table: Table, columns: dict[str, int]) -> None:
    """Ask if a whole network's rows may mean something else than `columns` says."""
    start = min(columns.values())
    width = min(table.width, start + (5 if "source_layer" in columns else 4))
    samples = [_sample(table, k) for k in range(start, width)]
    samples = samples if any(field != "" for field in samples[-1]) else samples[:-1]
    if len(samples) == 5:
        _check_extended(table, start, *samples)
    elif "layer" in columns:
        _check_layered(table, start, *samples)


def _columns(start: int, roles: str, meaning: str) -> Option:
    """The roles of the columns from `start` on, as an option."""
    return Remedy("columns", "skip," * start + roles.replace(" ", ",")), f" for {meaning}"


def _as_is(format: str) -> Option:
    return Remedy("format", format), " if that reading is right"


def _check_layered(table: Table, start: int, *samples: list[Any]) -> None:
    """Ask if rows of 3 or 4 fields may be something else than ``layer node node [weight]``."""
    first, second, third, *rest = samples
    place = f"{table.locate(0)}: read as layer node node{' weight' * len(rest)},"
    if rest:
        _check_copies(place, start, *samples)
        if _are_times(rest[0]):
            raise refusal(
                f"{place} the weights look like times",
                _columns(start, "source target weight time", "a time-stamped list"),
                _columns(start, "layer source target skip", "layers without weights"),
                _as_is("layered"),
            )
    if _kind(first) == "number" and _are_times(first) and not _are_times(second):
        raise refusal(
            f"{place} the layers look like times",
            _columns(start, "time source target" + " weight" * len(rest), "a contact list"),
            _as_is("layered"),
        )
    if not (difference := _difference(first, second, third)):
        return
    options = (
        [
            _columns(start, "source target weight time", "a time-stamped list"),
            _columns(start, "source target time weight", "one with the weight last"),
            _columns(start, "source target layer weight", "a layer in column 3"),
        ]
        if rest
        else [
            _columns(start, "source target time", "a time-stamped list"),
            _columns(start, "source target layer", "a layer in column 3"),
            ONE_LAYER,
        ]
    )
    raise refusal(f"{place} {difference}", *options, _as_is("layered"))


def _check_extended(table: Table, start: int, *samples: list[Any]) -> None:
    """Ask if rows of 5 fields may be something else than ``node layer node layer weight``."""
    first, second, third, fourth, fifth = samples
    place = f"{table.locate(0)}: read as node layer node layer weight,"
    crossing = sum(
        a != c and b != d for a, b, c, d in zip(first, second, third, fourth, strict=True)
    )
    unlike = _likeness(first, third) < _likeness(second, third) or _are_times(first)
    unlike |= len(first) > _LEAST_COPIES and not _likeness(first, third)
    if (unlike and crossing > max(1, len(first) / 2)) or _kind(fifth) == "name":
        raise refusal(
            f"{place} columns 1 and 3 hold different kinds of id, or column 5 holds no weights",
            _columns(
                start, "time source target skip skip", "a contact list with a class for each end"
            ),
            _columns(start, "source_layer source target_layer target weight", "the layer first"),
            (Remedy("columns"), " for any other order"),
        )
    if _are_times(fifth):
        raise refusal(
            f"{place} the weights look like times",
            (Remedy("columns"), " with time or skip for column 5"),
            _as_is("extended"),
        )


def check_count_of_layers(table: Table, start: int, n_layers: int, n_nodes: int) -> None:
    """Of three columns, the first is no layer if it is about as varied as the nodes."""
    if (
        n_layers >= _MANY_LAYERS
        and 4 * n_layers > n_nodes
        and all(len(fields) == start + 3 for _, fields in table.head)
    ):
        raise refusal(
            f"{table.locate(0)}: as layer node node, these rows give {n_layers:,} layers for "
            f"{n_nodes:,} nodes",
            _columns(start, "time source target", "a contact list"),
            _columns(start, "source target time", "a list with the time last"),
            _columns(start, "source target layer", "a layer in column 3"),
            ONE_LAYER,
            _as_is("layered"),
        )


def check_one_layer(
    table: Table, start: int, source: Indices, target: Indices, weights: Weights
) -> None:
    """Ask if the file of one layer may be something else than ``node node weight``."""
    if table.integers(start + 2) is None or not len(source):
        return
    if _are_times(_sample(table, start + 2)):
        raise refusal(
            f"{table.locate(0)}: read as node node weight, the weights look like times",
            _columns(start, "source target skip", "edges without weights"),
            _as_is("layer"),
        )
    few = _MANY_LAYERS * np.count_nonzero(np.bincount(source))
    if np.count_nonzero(np.bincount(target)) > few and len(np.unique(weights)) > few:
        raise refusal(
            f"{table.locate(0)}: these rows look like layer node node, which is a whole network",
            ONE_LAYER,
            fix="read it alone or in a cohort",
        )


def _sample(table: Table, column: int) -> list[Any]:
    """Some fields of a column, each as a number if it spells one."""
    fields = table.sample(column, _SAMPLE_ROWS)
    if isinstance(fields[0], str):
        return [float(f.replace(",", ".")) if is_number(f) else f for f in fields]
    return fields


def _kind(fields: list[Any]) -> str:
    if (types := set(map(type, fields))) != {str}:
        return "mixed" if str in types else "number"
    return "date" if all(map(_DATE.match, fields)) else "name" if all(fields) else "mixed"


def _likeness(one: list[Any], other: list[Any]) -> float:
    """The share of their distinct values that two columns have in common."""
    first, second = set(one), set(other)
    return len(first & second) / len(first | second)


def _are_times(fields: list[Any]) -> bool:
    """Dates, or Unix times. Amounts of that size are round, or range more widely."""
    if (kind := _kind(fields)) != "number":
        return kind == "date"
    least, most = min(fields), max(fields)
    return (
        any(_UNIX_TIME[0] <= least / unit and most / unit <= _UNIX_TIME[1] for unit in _UNITS)
        and least < most < 3 * least
        and any(field % 10**6 for field in fields)
    )


def _difference(first: list[Any], second: list[Any], third: list[Any]) -> str | None:
    """How the third column differs from the second, if the first two make a likelier pair."""
    kinds = _kind(first), _kind(second), _kind(third)
    n_first, paired, as_read = len(set(first)), _likeness(first, second), _likeness(second, third)
    unlike = "columns 2 and 3 hold different kinds of id"
    numbers = kinds[1:] == ("number", "number")
    alike_in_size = numbers and median(third) < 10 * median(second)
    if _are_times(third) and not _are_times(second) and not alike_in_size:
        return f"{unlike}, and column 3 looks like times"
    if n_first < 2 or kinds[0] != kinds[1]:
        return None
    if numbers and _is_short_log(first, second, third):
        return f"{unlike}, and column 3 may hold times"
    grouped = kinds[0] != "number" or first == sorted(first)
    few = min(n_first, 2 * len(set(second))) > 2 * len(set(third)) + 2
    if few and not grouped and as_read < _SHARED:
        return "column 1 is as varied as nodes are, while column 3 has a few other values"
    # Two sets of nodes, such as buyers and goods, may well have their own kinds of id. But then
    # the layers are few, and are not called as the nodes are.
    if paired < _SHARED and n_first < _MANY_LAYERS:
        return None
    if numbers and grouped and _are_two_sets(first, second, third):
        return None
    if kinds[1] != kinds[2] and "mixed" not in kinds:
        return f"{unlike}: {kinds[1]}s and {kinds[2]}s"
    if numbers and median(third) > max(_LARGE_TIME, 10 * max(second)):
        return f"{unlike}, and column 3 may hold times"
    sure = (
        min(n_first, len(set(second))) >= _MANY_LAYERS
        or (kinds[0] == "name" and not as_read)
        or (not grouped and len(first) >= _LEAST_PAIRS and not _share_of_loops(first, second))
    )
    if sure and paired >= _SHARED and as_read < paired / 2:
        return "columns 1 and 2 share their ids, while column 3 has others"
    return None


def _share_of_loops(one: list[Any], other: list[Any]) -> float:
    return sum(a == b for a, b in zip(one, other, strict=True)) / len(one)


def _is_short_log(first: list[Any], second: list[Any], third: list[Any]) -> bool:
    """Whether column 3 rises past all the ids, while column 1 has gaps or pairs with column 2."""
    scattered = max(first) - min(first) >= 2 * len(set(first))
    paired = _likeness(first, second) >= _SHARED and not _share_of_loops(first, second)
    rising = len(third) > 2 and third == sorted(third)
    return rising and median(third) > 2 * max(first + second) and (scattered or paired)


def _are_two_sets(first: list[Any], second: list[Any], third: list[Any]) -> bool:
    """Whether layer after layer joins one set of nodes to another that is numbered above it."""
    gap = min(third) - max(second)
    if gap <= 0 or any(field % 1 for field in third):
        return False
    years = _YEARS[0] <= min(third) and max(third) <= _YEARS[1]
    return gap <= _SMALL_GAP or (_share_of_loops(first, second) > _MANY_LOOPS and not years)


def _check_copies(place: str, start: int, *samples: list[Any]) -> None:
    """With a layer for each end, every row repeats its layer or its node."""
    first, second, third, fourth = samples
    rows = list(zip(*samples, strict=True))
    if len(set(rows)) < _LEAST_COPIES:
        return
    if all(b == d or a == c for a, b, c, d in rows) and len(set(first + third)) > 1:
        # Stars of weight 1 around node 1 look like one layer, but for the loops that it would have.
        varied = len(set(second)) > 1 or (
            len(set(first)) >= _LEAST_COPIES
            and _likeness(first, third) >= 0.5
            and not _share_of_loops(first, third)
        )
        if varied and any(a != c or b != d for a, b, c, d in rows):
            raise refusal(
                f"{place} each row repeats a field, as if both ends had their own layer",
                (Remedy("format", "extended"), " for node layer node layer"),
                _columns(start, "source_layer source target_layer target", "layer node layer node"),
                _as_is("layered"),
            )
    if first == fourth and len(set(first)) > 1 and len(rows) > _LEAST_COPIES + 1:
        raise refusal(
            f"{place} each weight is a copy of the layer",
            _columns(start, "layer source target skip", "layers without weights"),
            _as_is("layered"),
        )

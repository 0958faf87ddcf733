"""The columns of an edge list: their customary names, their ids and their weights.

Files, data frames and graphs all pass through here, so one set of rules holds for them.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support._errors import InputError
from .._support._messages import Remedy
from .._support._refusals import refusal

Indices: TypeAlias = NDArray[np.integer[Any]]
Weights: TypeAlias = NDArray[np.float64]
Locate: TypeAlias = Callable[[int], str]
"""Names the place that a row came from, for an error message."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_THREADED_FROM = 500_000

_NODE = "(node|actor|vertex)"
_FIRST = "(source|src|from|origin|start)"
_SECOND = "(target|tgt|dst|dest|destination|to|end)"
_PATTERNS = {
    "source": rf"{_NODE}?{_FIRST}{_NODE}?(id)?|({_NODE}(id)?|id)[1ai](id)?|u|i",
    "target": rf"{_NODE}?{_SECOND}{_NODE}?(id)?|({_NODE}(id)?|id)[2bj](id)?|v|j",
    "source_layer": rf"(layer{_FIRST}|{_FIRST}layer|layer(id)?[1a])(id)?",
    "target_layer": rf"(layer{_SECOND}|{_SECOND}layer|layer(id)?[2b])(id)?",
    "layer": r"layers?(id|name|label)?",
    "weight": r"(edge)?weights?|w",
    "time": r"t|(unix)?ts|(unix|contact)?time(stamp|step)?|date(time)?|epoch",
    "node": rf"{_NODE}(id)?",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{rule})" for role, rule in _PATTERNS.items()))
# Beside a source and a target, these would be attributes of an edge.
_PEOPLE = {
    **dict.fromkeys(("sender", "caller", "ego", "usera", "user1"), "source"),
    **dict.fromkeys(("recipient", "receiver", "callee", "alter", "userb", "user2"), "target"),
}


class Coded(NamedTuple):
    """A column whose row `k` holds ``values[codes[k]]``."""

    codes: Indices
    values: NDArray[Any]

    def first_row(self, chosen: Sequence[bool] | NDArray[np.bool_]) -> int:
        """The first row whose value is among those chosen."""
        return int(np.argmax(np.asarray(chosen)[self.codes]))


def counted(number: int, noun: str) -> str:
    """A number with its noun: ``1 row``, ``2,000 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def plain_name(name: str) -> str:
    """A column name without its case and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def roles_of(names: Sequence[str]) -> list[str | None]:
    """The role that each name stands for; None where it is not known."""
    matches = (_ROLE.fullmatch(plain_name(name)) for name in names)
    roles = [match.lastgroup if match else None for match in matches]
    if "source" not in roles and "target" not in roles:
        roles = [_PEOPLE.get(plain_name(n), role) for n, role in zip(names, roles, strict=True)]
    for twice, pair in (
        ("node", ["source", "target"]),
        ("layer", ["source_layer", "target_layer"]),
    ):
        if roles.count(twice) == 2:
            roles = [pair.pop(0) if role == twice else role for role in roles]
    return [None if role == "node" else role for role in roles]


def object_array(items: Iterable[Any]) -> NDArray[np.object_]:
    """One element an item, even where the items are tuples."""
    return np.fromiter(items, dtype=object)


def map_in_threads(
    work: Callable[[_Item], _Result], items: Sequence[_Item], size: int
) -> Iterator[_Result]:
    """Apply `work`, which releases the GIL, on several cores if `size` entries repay it."""
    threads = min(len(items), _core.num_threads()) if size >= _THREADED_FROM else 1
    if threads < 2:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)


def number_integers(columns: Sequence[Indices]) -> tuple[list[Indices], NDArray[Any]]:
    """Number the ids of all columns together by value; return the numbers and the ids."""
    size = max((column.itemsize for column in columns if len(column)), default=1)
    kind = {1: np.int8, 8: np.int64}.get(size, np.int32)
    numbers, ids = _core.rank_ids([np.require(column, kind, ("C", "A")) for column in columns])
    return list(numbers), ids


def number_labels(columns: Sequence[Coded], *, sort: bool) -> tuple[list[Indices], NDArray[Any]]:
    """Number the labels of all columns together: sorted if possible, or as they first appear."""
    import pandas as pd

    used = [values if sort else values[pd.unique(codes)] for codes, values in columns]
    labels = list(dict.fromkeys(chain.from_iterable(values.tolist() for values in used)))
    if sort:
        labels = sorted_if_possible(labels)
    number = {label: position for position, label in enumerate(labels)}
    numbers: list[Indices] = [
        np.fromiter(map(number.__getitem__, values.tolist()), np.int32)[codes]
        for codes, values in columns
    ]
    return numbers, object_array(labels)


def sorted_if_possible(labels: list[Any]) -> list[Any]:
    """The labels in order, or as they are if they cannot be compared."""
    try:
        return sorted(labels)
    except TypeError:
        return labels


def check_weights(
    weights: Weights,
    locate: Locate,
    notes: list[str],
    negative: str | None = None,
    missing: str | None = None,
) -> Weights:
    """Treat negative and missing weights as those options say; None where there is no choice."""
    if not weights.size or (weights.min() >= 0 and weights.max() < np.inf):
        return weights
    if missing == "zero" and (absent := np.isnan(weights)).any():
        notes.append(f"no edge for {counted(int(absent.sum()), 'missing value')}")
        weights = np.where(absent, 0.0, weights)
    if not (finite := np.isfinite(weights)).all():
        row = int(np.argmin(finite))
        problem = f"{locate(row)}: the weight is {weights[row]}, but weights must be finite"
        if missing and np.isnan(weights[row]):
            raise refusal(problem, (Remedy("missing", "zero"), " to take it as no edge"))
        raise InputError(f"{problem}; 0 is no edge")
    if not (below := weights < 0).any():
        return weights
    found = counted(int(below.sum()), "negative weight")
    if negative == "clip":
        notes.append(f"set {found} to zero")
        return np.maximum(weights, 0.0)
    if negative == "abs":
        notes.append(f"took the absolute value of {found}")
        return np.abs(weights)
    row = int(np.argmax(below))
    problem = f"{locate(row)}: the weight {weights[row]:g} is negative ({found} in all)"
    if negative is None:
        raise InputError(f"{problem}; set them to zero or take absolute values first")
    raise refusal(
        problem,
        (Remedy("negative", "clip"), " to set them to zero"),
        (Remedy("negative", "abs"), " for absolute values"),
    )

"""Edges that a reader finds one by one, on their way to a `Listing`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ..._model._listing import Listing
from ..._support._errors import InputError
from .._fields import is_missing, is_number, may_be_grouped
from .._reading import NOT_MULTIPLEX, Reading


class Collector:
    """Layers and nodes are keys, which `listing` puts in order."""

    def __init__(self, reading: Reading, unit: str = "line") -> None:
        self._reading, self._unit = reading, unit
        self.rows: list[tuple[Any, Any, Any, Any, float, bool, Any]] = []

    def place(self, where: object) -> str:
        return f"{self._reading.file}, {self._unit} {where}"

    def add(
        self,
        where: object,
        first: tuple[Hashable, Hashable],
        last: tuple[Hashable, Hashable],
        weight: float = 1.0,
        two_way: bool = False,
    ) -> None:
        """An edge between two states, each a (layer, node)."""
        if first[0] != last[0] and first[1] != last[1] and weight:
            raise InputError(
                f"{self.place(where)}: this edge joins different nodes in different layers, "
                f"{NOT_MULTIPLEX}; remove such edges"
            )
        self.rows.append((*first, *last, weight, two_way, where))

    def weight(self, where: object, field: str) -> float:
        """The weight that a field spells; 1 if the caller turned the weights off."""
        if self._reading.options.weight is False:
            return 1.0
        if is_number(field) and not ("," in field and may_be_grouped(field, ",")):
            return float(field.replace(",", "."))
        if is_missing(field):
            return np.nan
        raise InputError(f"{self.place(where)}: the weight {field[:40]!r} is not a plain number")

    def layers(self) -> list[Any]:
        """The layers that have a row, as they first appear."""
        return list(dict.fromkeys(layer for row in self.rows for layer in (row[0], row[2])))

    def nodes(self) -> list[Any]:
        return list(dict.fromkeys(node for row in self.rows for node in (row[1], row[3])))

    def listing(
        self, layers: Sequence[Any], nodes: Sequence[Any], /, *, own_directions: bool, **fields: Any
    ) -> Listing:
        """`own_directions` says whether the file declares which edges are undirected."""
        if not self.rows and not (len(nodes) and len(layers)):
            raise InputError(f"{self._reading.file}: there is no edge in this file")
        columns = list(zip(*self.rows, strict=True)) or [()] * 7
        numbers = [{key: k for k, key in enumerate(keys)} for keys in (layers, nodes)] * 2
        for kind, number, keys in zip(("layer", "node") * 2, numbers, columns, strict=False):
            if not number.keys() >= set(keys):
                row = next(row for row, key in enumerate(keys) if key not in number)
                raise InputError(
                    f"{self.place(columns[6][row])}: the {kind} {keys[row]} is not among the "
                    f"{len(number):,} that the file declares; add it, or correct this edge"
                )
        layer, source, last_layer, target = (
            np.fromiter(map(number.__getitem__, keys), np.int32, len(keys))
            for number, keys in zip(numbers, columns, strict=False)
        )
        weights = self._reading.checked(
            np.array(columns[4], dtype=np.float64),
            (layer == last_layer) & (source == target),
            lambda row: self.place(columns[6][row]),
        )
        return Listing(
            str(self._reading.file),
            (len(layers), len(nodes)),
            layer,
            source,
            target,
            weights,
            target_layer=last_layer,
            two_way=np.array(columns[5], dtype=bool) if own_directions else None,
            **fields,
        )


def coordinates_of(points: Sequence[Sequence[object]]) -> Any:
    """Each node's two coordinates, NaN where unknown; None unless some nodes lie apart."""
    known = [len(point) == 2 and all(is_number(str(x)) for x in point) for point in points]
    if not any(known):
        return None
    found = np.full((len(points), 2), np.nan)
    found[known] = [
        [float(str(x).replace(",", ".")) for x in point]
        for point, good in zip(points, known, strict=True)
        if good
    ]
    # Programs that have no layout write the same point for every node.
    return (
        found if len(points) == 1 or sum(known) == 1 or np.ptp(found[known], axis=0).any() else None
    )

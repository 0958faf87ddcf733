"""The names of a network's nodes and layers, which results keep for their tables."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._frozen import Frozen
from ._checks import whole_number
from ._errors import InputError


class Labels(Frozen):
    n_nodes: int
    n_layers: int
    _given_nodes: tuple[Hashable, ...] | NDArray[np.integer[Any]] | None
    _layer_names: tuple[Hashable, ...] | None

    def __init__(
        self,
        n_nodes: int,
        n_layers: int,
        nodes: Iterable[Hashable] | None = None,
        layer_names: Iterable[Hashable] | None = None,
    ) -> None:
        # A million integers take long to become objects, and most uses never need them.
        plain = type(nodes) is np.ndarray and nodes.dtype.kind == "i" and nodes.shape == (n_nodes,)
        vars(self).update(
            n_nodes=whole_number(n_nodes, "n_nodes"),
            n_layers=whole_number(n_layers, "n_layers"),
            _given_nodes=np.array(nodes) if plain else _names(nodes, n_nodes, "nodes"),
            _layer_names=_names(layer_names, n_layers, "layer_names"),
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_layers, self.n_nodes

    @cached_property
    def _nodes(self) -> tuple[Hashable, ...] | None:
        return _names(self._given_nodes, self.n_nodes, "nodes")

    @cached_property
    def nodes(self) -> tuple[Hashable, ...]:
        return self._nodes or tuple(range(self.n_nodes))

    @cached_property
    def layer_names(self) -> tuple[Hashable, ...]:
        return self._layer_names or tuple(range(self.n_layers))

    def columns(self, states: ArrayLike | None = None, prefix: str = "") -> dict[str, NDArray[Any]]:
        """The ``layer`` and ``node`` columns of a table with a row for each state, or all."""
        indices = np.arange(self.n_nodes * self.n_layers) if states is None else np.asarray(states)
        layers, nodes = np.divmod(indices.astype(np.intp), self.n_nodes)
        return {
            f"{prefix}layer": _column(self._layer_names, layers),
            f"{prefix}node": _column(self._nodes, nodes),
        }

    def _state(self) -> dict[str, Any]:
        return {
            "n_nodes": self.n_nodes,
            "n_layers": self.n_layers,
            "nodes": self._nodes,
            "layer_names": self._layer_names,
        }


def _names(names: Iterable[Hashable] | None, count: int, argument: str) -> tuple[Any, ...] | None:
    if names is None:
        return None
    if isinstance(names, str | bytes) or not isinstance(names, Iterable):
        raise InputError(f"{argument} is {names!r:.60}; give a list of {count} labels")
    listed = tuple(names.tolist() if hasattr(names, "tolist") else names)
    if len(listed) != count:
        raise InputError(f"{argument} has {len(listed)} labels; give {count}, one for each")
    return listed


def _column(names: tuple[Hashable, ...] | None, indices: NDArray[np.intp]) -> NDArray[Any]:
    if names is None:
        return indices
    if all(type(name) is int and abs(name) < 2**63 for name in names):
        return np.array(names, dtype=np.int64)[indices]
    return np.fromiter(names, dtype=object, count=len(names))[indices]

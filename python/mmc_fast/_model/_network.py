"""A multiplex network: the same nodes, joined differently in each layer."""

from __future__ import annotations

import numbers
from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._frozen import Frozen
from .._support._checks import Floats, read_only, real_array
from .._support._errors import InputError
from .._support._labels import Labels
from .._support._messages import Message
from ._convert import frame_arguments, graph_arguments
from ._interlayer import stacked
from ._layers import build_layers, to_sparse

if TYPE_CHECKING:
    import pandas as pd

    from ._chain import MultiplexChain
    from ._coupling import Coupling

# The characters of notes that a repr shows: about two lines of a terminal.
_NOTES_SHOWN = 200


class Multiplex(Frozen):
    """A multiplex network. It keeps its own copy of everything that it is given.

    Parameters
    ----------
    layers : sequence of (N, N) matrices, array of shape (I, N, N), or mapping from name to matrix
        Adjacency matrices, dense or SciPy sparse. Entry (p, q) is the weight from p to q.
    nodes, layer_names : sequence, optional
        Labels; by default 0, 1, 2, ...
    interlayer : array of shape (N, I, I), or sparse matrix of shape (N·I, I), optional
        Each node's weights between layers, which `chain` uses unless it is given a coupling.
    coordinates : array of shape (N, 2), optional
        Positions for drawing; NaN where unknown.
    notes : sequence of str
        What was assumed or dropped on the way from the source; `repr` shows them.
    directed : bool, optional
        By default, whether any layer is asymmetric. It describes the layers and never changes them.

    Attributes
    ----------
    directed : bool
    coordinates : array of shape (N, 2), or None
    notes : tuple of str
    """

    directed: bool
    coordinates: Floats | None
    notes: tuple[str, ...]
    _layers: list[_core.Layer]
    _labels: Labels
    _interlayer: sp.csr_array[np.float64] | None

    def __init__(
        self,
        layers: Iterable[Any],
        nodes: Iterable[Hashable] | None = None,
        layer_names: Iterable[Hashable] | None = None,
        *,
        interlayer: Any = None,
        coordinates: ArrayLike | None = None,
        notes: Iterable[str] = (),
        directed: bool | None = None,
    ) -> None:
        if isinstance(layers, Mapping):
            layer_names = list(layers) if layer_names is None else layer_names
            layers = layers.values()
        built = build_layers(layers)
        n_nodes, n_layers = built[0].n_nodes, len(built)
        labels = Labels(n_nodes, n_layers, nodes, layer_names)
        asymmetric = [index for index, layer in enumerate(built) if not layer.symmetric]
        if directed is not None and not directed and asymmetric:
            raise InputError(
                f"layer {asymmetric[0]} is not symmetric, so it is not undirected; make it so "
                "first, as with maximum(W, W.T), or leave out directed=False"
            )
        if coordinates is not None:
            coordinates = read_only(real_array(coordinates, "coordinates").astype(np.float64))
            if coordinates.shape != (n_nodes, 2):
                raise InputError(f"coordinates has shape {coordinates.shape}; give {(n_nodes, 2)}")
        if interlayer is not None:
            interlayer = stacked(interlayer, n_nodes, n_layers, "interlayer")
        vars(self).update(
            directed=bool(directed or asymmetric),
            coordinates=coordinates,
            notes=(notes,) if isinstance(notes, str) else tuple(map(_as_text, notes)),
            _layers=built,
            _labels=labels,
            _interlayer=interlayer,
        )

    @staticmethod
    def from_networkx(
        graphs: Iterable[Any],
        *,
        weight: str | None = "weight",
        layer_names: Iterable[Hashable] | None = None,
    ) -> Multiplex:
        """From NetworkX graphs, one for each layer, with the nodes aligned by label.

        Parameters
        ----------
        graphs : sequence of graphs, or mapping from layer name to graph
            Their node sets may differ. Nodes are sorted if their labels can be compared. Parallel
            edges add up.
        weight : str or None
            The edge attribute that holds the weight; 1 where it is missing. Numbers stored as
            text count as numbers.
        layer_names : sequence, optional
        """
        return Multiplex(**graph_arguments(graphs, weight=weight, layer_names=layer_names))

    @staticmethod
    def from_frame(
        edges: pd.DataFrame,
        *,
        directed: bool | None = None,
        source: Hashable | None = None,
        target: Hashable | None = None,
        layer: Hashable | None = None,
        weight: Hashable | None = None,
    ) -> Multiplex:
        """From a table with a row for each edge, by the rules for edge lists.

        Parameters
        ----------
        edges : pandas.DataFrame
        directed : bool, optional
            As for `read`.
        source, target, layer, weight : column labels, optional
            Needed only if the columns' names do not say which is which.
        """
        arguments = frame_arguments(
            edges, directed=directed, source=source, target=target, layer=layer, weight=weight
        )
        return Multiplex(**arguments)

    @property
    def n_nodes(self) -> int:
        """N."""
        return self._labels.n_nodes

    @property
    def n_layers(self) -> int:
        """I."""
        return self._labels.n_layers

    @property
    def n_edges(self) -> int:
        """Intralayer edges and loops. In an undirected network, an edge counts once."""
        between = sum(layer.n_entries for layer in self._layers)
        return (between if self.directed else between // 2) + sum(x.n_loops for x in self._layers)

    @property
    def nodes(self) -> tuple[Hashable, ...]:
        """The label of each node."""
        return self._labels.nodes

    @property
    def layer_names(self) -> tuple[Hashable, ...]:
        """The label of each layer."""
        return self._labels.layer_names

    @cached_property
    def degrees(self) -> Floats:
        """The total weight out of each node in each layer, of shape (I, N)."""
        return read_only(np.array([layer.degrees() for layer in self._layers]))

    @cached_property
    def present(self) -> NDArray[np.bool_]:
        """Whether each node has an edge, in or out, in each layer, of shape (I, N)."""
        present = np.zeros(self._labels.shape, np.bool_)
        for row, layer in zip(present, self._layers, strict=True):
            _, targets, starts = layer.to_csr()
            row[:] = starts[1:] > starts[:-1]
            row[targets] = True
        return read_only(present)

    @property
    def interlayer(self) -> sp.csr_array[np.float64] | None:
        """A copy of the interlayer weights: row n·I + i, column j is node n's from layer i to j."""
        return None if self._interlayer is None else self._interlayer.copy()

    def adjacency(self, i: int | str) -> sp.csr_array[np.float64]:
        """A copy of one layer's adjacency matrix. An integer is a position, and text a name."""
        if isinstance(i, str) and self.layer_names.count(i) == 1:
            i = self.layer_names.index(i)
        if not (isinstance(i, numbers.Integral) and -self.n_layers <= int(i) < self.n_layers):
            raise InputError(
                f"there is no one layer {i!r:.60}; give a position from 0 to {self.n_layers - 1}"
            )
        return to_sparse(self._layers[int(i)])

    def largest_component(self) -> Multiplex:
        """The largest strongly connected component of the summed layers, in the same node order.

        Of several that are equally large, it is the one with the earliest node.
        """
        component = self._components()
        sizes = np.bincount(component)[component]
        kept = np.flatnonzero(component == component[np.argmax(sizes)])
        if len(kept) == self.n_nodes:
            return self
        rows = (kept[:, None] * self.n_layers + np.arange(self.n_layers)).ravel()
        return Multiplex(
            [self.adjacency(i)[kept][:, kept] for i in range(self.n_layers)],
            [self.nodes[node] for node in kept.tolist()],
            self.layer_names,
            interlayer=None if self._interlayer is None else self._interlayer[rows],
            coordinates=None if self.coordinates is None else self.coordinates[kept],
            notes=(*self.notes, f"largest component: kept {len(kept):,} of {self.n_nodes:,} nodes"),
            directed=self.directed,
        )

    def _components(self) -> np.ndarray[Any, np.dtype[np.int32]]:
        """The strongly connected component of each node in the summed layers."""
        from scipy.sparse.csgraph import connected_components

        summed = self.adjacency(0)
        for i in range(1, self.n_layers):
            summed = summed + self.adjacency(i)
        return connected_components(summed, connection="strong")[1]

    def chain(
        self,
        coupling: str | Coupling | ArrayLike | None = None,
        dangling: str = "stay",
        teleport: float = 0.0,
    ) -> MultiplexChain:
        """The random walk on this network, for every ω.

        Parameters
        ----------
        coupling : "all", "path", Coupling, or row-stochastic array (I, I) or (N, I, I), optional
            By default, the network's own interlayer weights if it has any, else "all".
        dangling : {"stay", "uniform", "error"}
            What an intralayer step does at a node with no outgoing edge in the layer: hold still,
            jump to any node, or raise. "stay" keeps an undirected layer reversible, but makes a
            directed layer's sink a trap at small ω.
        teleport : float
            The probability that an intralayer step jumps to any node of its layer.
        """
        from ._chain import MultiplexChain

        return MultiplexChain._on(self, coupling, dangling, teleport)

    def _state(self) -> dict[str, Any]:
        weights = self._interlayer
        return {
            "layers": [layer.to_csr() for layer in self._layers],
            "labels": self._labels,
            "interlayer": None
            if weights is None
            else (weights.data, weights.indices, weights.indptr),
            "coordinates": self.coordinates,
            "notes": tuple(map(str, self.notes)),
            "directed": self.directed,
        }

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        labels, weights = state.pop("labels"), state.pop("interlayer")
        n_layers, n_nodes = labels.shape
        layers = [sp.csr_array(arrays, shape=(n_nodes, n_nodes)) for arrays in state.pop("layers")]
        if len(layers) != n_layers:
            raise ValueError(f"it has {len(layers)} layers of {n_layers}")
        if weights is not None:
            weights = sp.csr_array(weights, shape=(n_nodes * n_layers, n_layers))
        return cls(layers, labels._nodes, labels._layer_names, interlayer=weights, **state)

    def __repr__(self) -> str:
        sizes = (
            f"{self.n_nodes:,} nodes, {self.n_layers:,} layers, {self.n_edges:,} "
            f"{'directed' if self.directed else 'undirected'} edges"
        )
        lengths = np.cumsum([len(note) for note in self.notes])
        shown = list(self.notes[: max(1, int(np.sum(lengths <= _NOTES_SHOWN)))])
        if len(shown) < len(self.notes):
            shown.append(f"and {len(self.notes) - len(shown):,} more in .notes")
        return f"<Multiplex: {'; '.join((sizes, *shown))}>"


def _as_text(note: object) -> str:
    """A note that is a `Message` keeps its remedies."""
    return note if isinstance(note, Message) else str(note)

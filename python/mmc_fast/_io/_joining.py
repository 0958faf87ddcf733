"""Networks of one layer each, read one by one and joined by the labels of their nodes."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._model._edges import object_array, sorted_if_possible
from .._model._listing import Listing, directions, network_arguments
from .._model._network import Multiplex
from .._support._errors import InputError
from .._support._messages import Advice, Message, Remedy
from .._support._refusals import in_order, refusal, some
from ._reading import Reading


def one_or_joined(
    parts: Mapping[str, Callable[[Reading], Multiplex]],
    kind: str,
    reading: Reading,
    *,
    same_nodes: bool = False,
) -> Multiplex:
    """The `kind` ("graphs", say) that one file holds, as layers; `variable` chooses among them.

    `same_nodes` refuses parts with different nodes, unless the caller chose them.
    """
    file, chosen = reading.file, reading.options.chosen(list(parts), reading.place, f"its {kind}")
    if len(names := chosen or list(parts)) == 1:
        return parts[names[0]](reading)

    pick = (Remedy("variable", names[0]), " to pick one, or a list of those that are layers")

    def one_layer(name: str, part: Reading) -> Multiplex:
        try:
            return parts[name](part)
        except InputError as error:
            if error.remedies or chosen:
                raise
            other = Remedy("variable", next(other for other in names if other != name))
            advice = Advice(" (", other, tail=f" reads another of the {kind})")
            raise type(error)(Message(str(error), advice)) from None

    def refuse(fault: str) -> InputError:
        return refusal(f"{file}: holds the {kind} {some(names)}, {fault}", pick)

    reading.notes.append(f"took the {len(names)} {kind} of {file.name} as layers")
    readers = [partial(one_layer, name) for name in names]
    return joined(readers, names, reading, refuse, same_nodes=same_nodes and chosen is None)


def joined(
    readers: Sequence[Callable[[Reading], Multiplex]],
    names: Sequence[str],
    reading: Reading,
    refuse: Callable[[str], InputError],
    *,
    same_nodes: bool = False,
) -> Multiplex:
    """Each reader gives a layer; `refuse` words why they cannot be joined."""
    networks = []
    for index, directed in enumerate(directions(reading.options.directed, names, reading.place)):
        options = replace(reading.options, directed=directed, n_layers=1)
        networks.append(network := readers[index](replace(reading, options=options)))
        if network.n_layers > 1:
            raise refuse(f"but {names[index]} has {network.n_layers:,} layers of its own")
    labels, positions = _aligned([network.nodes for network in networks], names, refuse)
    if any(len(own) < len(labels) for own in positions) and same_nodes:
        raise refuse("which have different nodes")
    matrices = [network.adjacency(0).tocoo() for network in networks]
    pairs = list(zip(positions, matrices, strict=True))
    listing = Listing(
        reading.place,
        (len(names), len(labels)),
        np.repeat(np.arange(len(names)), [matrix.nnz for matrix in matrices]),
        np.concatenate([own[matrix.row] for own, matrix in pairs]),
        np.concatenate([own[matrix.col] for own, matrix in pairs]),
        np.concatenate([matrix.data for matrix in matrices]),
        nodes=object_array(labels),
        layer_names=names,
        coordinates=_coordinates(networks, positions, len(labels)),
        kind="arcs",
        declared=any(network.directed for network in networks),
    )
    own_notes = [note for net in networks for note in net.notes if note not in reading.notes]
    arguments = network_arguments(listing, None, [])
    return Multiplex(**{**arguments, "notes": in_order([*own_notes, *reading.notes])})


def _aligned(
    nodes: list[tuple[Any, ...]], names: Sequence[str], refuse: Callable[[str], InputError]
) -> tuple[list[Any], list[Any]]:
    """All the labels, and where each layer's nodes are among them."""
    if all(own == nodes[0] for own in nodes):
        return list(nodes[0]), [np.arange(len(nodes[0]))] * len(nodes)
    # A layer whose names happen to be all digits was read with integers.
    if any(isinstance(label, str) for own in nodes for label in own):
        nodes = [tuple(map(str, own)) for own in nodes]
    for name, own in zip(names, nodes, strict=True):
        if len(set(own)) < len(own):
            raise refuse(f"but two nodes of {name} have one label, so they cannot be matched")
    labels = sorted_if_possible(list(dict.fromkeys(label for own in nodes for label in own)))
    number = {label: position for position, label in enumerate(labels)}
    return labels, [np.array([number[label] for label in own]) for own in nodes]


def _coordinates(networks: list[Multiplex], positions: list[Any], n_nodes: int) -> Any:
    """Those of the first layer that has any: different layers are often laid out apart."""
    for network, own in zip(networks, positions, strict=True):
        if network.coordinates is not None:
            points = np.full((n_nodes, 2), np.nan)
            points[own] = network.coordinates
            return points
    return None

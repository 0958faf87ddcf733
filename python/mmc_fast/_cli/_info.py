"""``mmc-fast info``: what a file holds, and what a walk on it will meet."""

from __future__ import annotations

from argparse import Namespace

import numpy as np
import scipy.sparse as sp

from .._model._network import Multiplex
from .._support._errors import ReducibleChainError
from ._inputs import has_own_coupling, load_network
from ._reading_options import add_files, add_reading
from ._subcommand import Subcommand
from ._terminal import format_table, printable


def info(args: Namespace) -> None:
    network = load_network(args)
    edges, active = np.array([_layer_counts(network, i) for i in range(network.n_layers)]).T
    n_states = network.n_nodes * network.n_layers
    empty, components = n_states - active.sum(), np.bincount(network._components())
    facts = {
        "nodes": f"{network.n_nodes:,}",
        "layers": f"{network.n_layers:,}",
        "states": f"{n_states:,}",
        "edges": f"{network.n_edges:,}",
        "direction": "directed" if network.directed else "undirected",
        "coupling": "the file's interlayer weights" if has_own_coupling(network) else "all to all",
        "empty node-layer pairs": f"{empty:,} ({empty / n_states:.1%})",
    }
    if network.directed:
        facts["sinks (in-edges only)"] = f"{np.count_nonzero(network.degrees == 0) - empty:,}"
    facts["strong components" if network.directed else "components"] = (
        f"{len(components):,} (the largest has {components.max():,} of the nodes)"
    )
    facts["stationary distribution"] = _uniqueness(network)
    for name, fact in (*facts.items(), *(("note", args.wording(note)) for note in network.notes)):
        print(f"{name:<24} {printable(fact)}")
    table = {"layer": network.layer_names, "edges": edges, "empty_nodes": network.n_nodes - active}
    print(f"\n{format_table(table)}")


def _layer_counts(network: Multiplex, layer: int) -> tuple[int, int]:
    """Its edges, and the nodes that they touch."""
    matrix = network.adjacency(layer)
    edges = matrix.nnz if network.directed else sp.triu(matrix).nnz
    return edges, int(np.count_nonzero(matrix.sum(axis=0) + matrix.sum(axis=1)))


def _uniqueness(network: Multiplex) -> str:
    try:
        transient = network.chain()._core.n_transient()
    except ReducibleChainError as error:
        joined = not network._components().any()
        remedy = "--coupling all" if joined else "--largest-component or --teleport 0.01"
        return f"not unique ({len(error.sizes):,} closed classes); use {remedy}"
    return f"unique, and 0 on {transient:,} transient states" if transient else "unique"


INFO = Subcommand(
    "info", info, "a network's sizes, direction and components", (add_files, add_reading)
)

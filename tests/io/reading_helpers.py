"""Writing small files, and seeing a network as plain Python values."""

import re

import numpy as np


def write(folder, name, content):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def dense(net):
    """The layers as an (I, N, N) array."""
    return np.array([net.adjacency(i).toarray() for i in range(net.n_layers)])


def edges(net):
    """A mapping from (layer, source, target), by name, to the weight."""
    layers, nodes, weights = list(net.layer_names), list(net.nodes), dense(net)
    return {(layers[i], nodes[m], nodes[n]): weights[i, m, n] for i, m, n in np.argwhere(weights)}


def interlayer(net):
    """The interlayer weights as an (N, I, I) array."""
    return net.interlayer.toarray().reshape(net.n_nodes, net.n_layers, net.n_layers)


def noted(net, words):
    return any(words in note for note in net.notes)


def arcs(text):
    """A layer written as ``a-b`` for an edge, ``a>b`` for an arc, and ``:2`` for a weight."""
    found = {}
    for u, kind, v, weight in re.findall(r"(\w+)([->])(\w+)(?::([\d.]+))?", text):
        found[u, v] = float(weight or 1)
        if kind == "-":
            found[v, u] = found[u, v]
    return found


def layers(net):
    """Each layer as `arcs` gives one."""
    names = list(map(str, net.nodes))
    return [{(names[u], names[v]): w[u, v] for u, v in np.argwhere(w)} for w in dense(net)]


def assert_layers(net, *expected):
    assert layers(net) == list(map(arcs, expected))

"""Writing small files, and seeing a network as plain Python values."""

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

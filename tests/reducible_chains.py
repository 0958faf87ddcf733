"""Small chains whose layers or couplings are reducible on their own."""

import numpy as np
import reference

import mmc_fast as mmc


def awkward_chains(count, most_nodes=7):
    """Small chains with one closed class, but reducible parts; each with its dense A and B."""
    rng = np.random.default_rng(count)
    while count:
        n_nodes, n_layers = rng.integers(1, most_nodes + 1), rng.choice([1, 2, 2, 3, 3, 5])
        shape = (n_layers, n_nodes, n_nodes)
        layers = rng.uniform(0.2, 2, shape) * (rng.random(shape) < rng.choice([0.1, 0.2, 0.4]))
        if rng.random() < 0.3:
            layers += layers.transpose(0, 2, 1)
        shape = (n_nodes, n_layers, n_layers)
        if rng.random() < 0.5:
            inter = rng.uniform(0.2, 2, shape) * (rng.random(shape) < 0.4) + 0.1 * np.eye(n_layers)
            inter /= inter.sum(axis=2, keepdims=True)
        else:
            switch = rng.choice([0, 0.3, 1, 1], (n_nodes, 1, 1))
            inter = switch * reference.swap_all(n_layers) + (1 - switch) * np.eye(n_layers)
        options = [("stay", 0.0), ("stay", 0.0), ("uniform", 0.0), ("stay", 0.2)][rng.integers(4)]
        a, b = reference.parts(layers, inter, *options)
        if len(reference.closed_classes(a + b)) == 1:
            count -= 1
            yield mmc.Multiplex(layers).chain(np.minimum(inter, 1), *options), a, b


def two_loops():
    """Slow steps lead round two loops; to cross takes one more, in passing node 2 or node 5."""
    layers = np.zeros((2, 6, 6))
    layers[0, [1, 2, 4, 5], [2, 0, 5, 3]] = 1
    layers[1, [0, 2, 3, 5], [1, 4, 4, 1]] = 1
    return mmc.Multiplex(layers).chain(mmc.coupling.all_to_all(2, [1, 1, 0.1, 1, 1, 0.3]))

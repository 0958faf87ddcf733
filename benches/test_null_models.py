"""Rewiring against NetworkX, and a null test against the sweeps that it is made of."""

import networkx as nx
import numpy as np
from workloads import OMEGAS, QUICK, best_time

import mmc_fast as mmc


def test_rewiring(race):
    net = mmc.gallery.social(20_000 if QUICK else 200_000, 1)
    null = mmc.nulls.rewired(net)
    np.testing.assert_array_equal(null.degrees, net.degrees)
    assert null.adjacency(0).multiply(net.adjacency(0)).nnz < 0.05 * net.adjacency(0).nnz

    def networkx():
        # We propose ten swaps for each edge. The rival is stopped after one.
        graph = nx.from_scipy_sparse_array(net.adjacency(0))
        swaps = {"nswap": net.n_edges, "max_tries": 10 * net.n_edges, "seed": 0}
        return race.at_least(best_time(lambda: nx.double_edge_swap(graph, **swaps), 1))

    workload = f"{net.n_edges:,} edges in one layer"
    race("Rewiring", workload, lambda: mmc.nulls.rewired(net), {"NetworkX": networkx}, 1)


def test_a_null_test(report):
    net, count = mmc.gallery.social(2_000, 3), 19 if QUICK else 199
    one = best_time(lambda: mmc.sweep(net.chain(absent="keep"), OMEGAS))
    for null in ("shuffled", "rewired"):
        seconds = best_time(lambda: mmc.null_test(net, OMEGAS, null, count, absent="keep"), 1)  # noqa: B023
        report(f"{count} {null} nulls of 2,000 × 3: {seconds:.2f} s, or {seconds / one:.0f} sweeps")

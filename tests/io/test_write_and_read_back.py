"""`read` gives back what `write` saved, or `write` says what the format cannot hold."""

import datetime
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import mmc_fast as mmc
from mmc_fast._model._writing import _edge_lists, _text

FORMATS = ["csv", "edges", "mpx", "graphml", "npz"]
AWKWARD = ["Zürich", "a,b", 'say "hi"', "#tag", "% x", "-- no", "NA", "007", "=1+1", "@me", "a;b|c"]
AWKWARD += ["<b>&amp;", "東京", "source", "target", "it's", "1,5", "a  b", "*Edges", "back\\"]
LABELS = {
    "none": (None, None),
    "sorted": (list("abcdef"), ["x", "y", "z"]),
    "unsorted": (list("fbadce"), ["z", "x", "y"]),
    "integers": ([7, -2, 10**12, 0, 3, 5], [2020, 1999, 2005]),
    "awkward": (AWKWARD, ["layer", "=bus, tram", "#1"]),
}


def network(nodes=None, layer_names=None, directed=False, density=0.5, **options):
    size, rng = len(nodes or range(6)), np.random.default_rng(1)
    layers = rng.lognormal(sigma=20, size=(3, size, size)) * (rng.random((3, size, size)) < density)
    layers = layers if directed else np.maximum(layers, layers.swapaxes(1, 2))
    return mmc.Multiplex(layers, nodes, layer_names, **options)


def read_back(net, path, loss=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        net.write(path)
    assert [loss in str(warning.message) for warning in caught] == ([True] if loss else [])
    return mmc.read(path)


def assert_same_edges(found, net):
    assert found.n_layers == net.n_layers
    for layer in range(net.n_layers):
        assert_array_equal(found.adjacency(layer).toarray(), net.adjacency(layer).toarray())


def assert_same(found, net):
    assert_same_edges(found, net)
    assert (found.nodes, found.layer_names) == (net.nodes, net.layer_names)
    assert found.directed == net.directed
    assert (found.interlayer is None) == (net.interlayer is None)
    if net.interlayer is not None:
        assert_array_equal(found.interlayer.toarray(), net.interlayer.toarray())


@pytest.fixture(params=FORMATS)
def path(request, tmp_path):
    return tmp_path / f"network.{request.param}"


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("labels", LABELS)
def test_labels_order_weights_and_loops(path, labels, directed):
    net = network(*LABELS[labels], directed)
    assert_same(read_back(net, path), net)
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("labels", ["none", "sorted"])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("edges", [[], [(1, 2, 2)], [(2, 4, 1)], [(0, 0, 1), (2, 1, 5)]])
def test_isolated_nodes_empty_layers_and_symmetric_arcs(path, labels, directed, edges):
    layers = np.zeros((3, 6, 6))
    for layer, source, target in edges:
        layers[layer, source, target] = layers[layer, target, source] = 1.234
    net = mmc.Multiplex(layers, *LABELS[labels], directed=directed)
    assert_same(read_back(net, path), net)


def test_arcs_that_never_return_stay_directed(path):
    net = mmc.Multiplex([np.eye(3, k=1)])
    assert_same(read_back(net, path), net)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("labels", ["none", "awkward"])
def test_interlayer_weights(path, labels, directed):
    size = len(LABELS[labels][0] or range(6))
    between = np.random.default_rng(0).integers(3, size=(size, 3, 3)) / 7 * (1 - np.eye(3))
    between = between if directed else between + between.swapaxes(1, 2)
    net = network(*LABELS[labels], directed, interlayer=between)
    assert_same(read_back(net, path), net)


def test_interlayer_weights_that_a_list_cannot_hold(path):
    whole = path.suffix == ".npz"
    uneven = network(interlayer=np.tile(np.eye(3, k=1), (6, 1, 1)))
    found = read_back(uneven, path, None if whole else "marked as directed")
    assert_same_edges(found, uneven)
    assert_array_equal(found.interlayer.toarray(), uneven.interlayer.toarray())
    lazy = network(interlayer=np.ones((6, 3, 3)))
    found = read_back(lazy, path, None if whole else "18 interlayer weights from a layer to itself")
    assert found.interlayer.nnz == (54 if whole else 36)


def test_layers_named_like_multinets_keywords(path):
    between = np.ones((6, 3, 3)) - np.eye(3)
    net = network(None, ["x", "directed", "undirected"], directed=True, interlayer=between)
    found = read_back(net, path, "2 layer labels" if path.suffix == ".mpx" else None)
    assert_same_edges(found, net)
    assert_array_equal(found.interlayer.toarray(), net.interlayer.toarray())


def test_coordinates(path):
    places = np.random.default_rng(0).normal(size=(6, 2))
    places[2], places[3] = np.nan, [1.234, 100]
    net, held = network(list("fbadce"), coordinates=places), path.suffix not in (".csv", ".edges")
    found = read_back(net, path, None if held else "coordinates")
    assert_same(found, net)
    assert_array_equal(found.coordinates, places if held else None)


@pytest.mark.parametrize(
    ("nodes", "held_by"),
    [
        (["a", "a", "a (2)", "b"], ["npz"]),
        (["'=x", "=x"], ["npz", "graphml", "mpx", "edges"]),
        ([4, 4, 1], ["npz"]),
        ([(0, 1), (0, "a"), 1.5, None, 1, "1"], ["npz"]),
        (["two\nlines", " a", "a", "tab\t\r"], ["npz", "graphml"]),
        (["\n", "a\n", "a"], ["npz"]),
        (["7-", "="], FORMATS),
        (["", "\x00", "\udc80"], ["npz"]),
        (["3", "1", "2"], ["npz", "graphml", "mpx"]),
        (["007", "7", "7.0"], ["npz", "graphml", "mpx"]),
        ([datetime.date(2020, 1, day) for day in (3, 1, 2)], []),
    ],
)
def test_labels_that_change_are_reported_and_stay_apart(path, nodes, held_by):
    net, held = network(nodes), path.suffix[1:] in held_by
    found = read_back(net, path, None if held else "node label")
    assert_same_edges(found, net)
    assert (found.nodes == net.nodes) == held


def test_label_files_of_another_network_are_not_applied(path):
    path.with_name("network_nodes.txt").write_text("nodeID nodeLabel\n0 a\n1 b\n")
    assert_same(read_back(network(), path), network())


def test_other_programs_can_open_the_files(tmp_path):
    net = network(sorted(AWKWARD), ["x", "y", "z"], directed=True)
    for name in ("a.csv", "a.graphml"):
        net.write(tmp_path / name)
    table = pd.read_csv(tmp_path / "a.csv", keep_default_na=False)
    assert sum(table["weight"] > 0) == net.n_edges
    assert {"'=1+1", "'@me", "a,b"} <= set(table["source"])
    graph = nx.read_graphml(tmp_path / "a.graphml")
    assert (tuple(graph), graph.number_of_edges()) == (net.nodes, net.n_edges)
    mmc.gallery.social(20).write(tmp_path / "a.edges")
    assert np.loadtxt(tmp_path / "a.edges").shape == (mmc.gallery.social(20).n_edges, 4)


def test_a_network_of_many_batches(path, monkeypatch):
    monkeypatch.setattr(_text, "_BATCH", 64)
    net = mmc.gallery.communities(200, 2, n_blocks=4)
    found = read_back(net, path)
    assert found.nodes == net.nodes
    assert all((found.adjacency(i) != net.adjacency(i)).nnz == 0 for i in range(2))


def test_london(data, path):
    net = mmc.read(data / "london", directed=False).drop(layers="DLR")
    found = read_back(net, path, "coordinates" if path.suffix in (".csv", ".edges") else None)
    assert_same(found, net)


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "network.csv"
    path.write_text("old")
    with warnings.catch_warnings(), pytest.raises(UserWarning, match="coordinates"):
        warnings.simplefilter("error")
        mmc.gallery.roads(3).write(path)

    def interrupted(file, lines):
        file.write(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(_edge_lists, "write_lines", interrupted)
    with pytest.raises(KeyboardInterrupt):
        network().write(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.gexf", r"\.csv, \.edges"), ("absent/a.csv", "no folder"), ("folder.csv", "is a folder")],
)
def test_bad_paths(tmp_path, name, message):
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(mmc.InputError, match=message):
        network().write(tmp_path / name)

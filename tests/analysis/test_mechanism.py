import pickle

import numpy as np
import pytest
import reference
import scipy.linalg
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc


def random_case(seed, dangling="stay", teleport=0.0):
    """A chain with one-way edges, which pairs an edge joins, and the dense Δ at any ω."""
    rng = np.random.default_rng(seed)
    layers = rng.lognormal(size=(3, 6, 6)) * (rng.random((3, 6, 6)) < 0.35)
    layers[0] += np.roll(np.eye(6), 1, axis=1)
    layers[2, 0] = 0
    inter = rng.dirichlet(np.ones(3), (6, 3))
    a, b = reference.parts(layers, inter, dangling, teleport)
    edges = scipy.linalg.block_diag(*layers) + b

    def net(omega):
        p = (1 - omega) * a + omega * b
        return reference.net_flow(p, reference.gth(p, float))

    chain = mmc.Multiplex(layers).chain(inter, dangling, teleport)
    return chain, (edges + edges.T > 0) & ~np.eye(18, dtype=bool), net


@pytest.mark.parametrize("options", [("stay", 0.0), ("uniform", 0.0), ("stay", 0.2)])
@pytest.mark.parametrize("seed", range(3))
def test_differences_and_correlations_match_the_dense_ones(seed, options):
    chain, joined, dense_net = random_case(seed, *options)
    flows = mmc.flows(chain, 0.3)
    found, degrees = mmc.degree_differences(flows), chain.network.degrees.ravel()
    order, (p, q) = np.lexsort((found.targets, found.sources)), np.nonzero(joined)
    net, difference, inter = dense_net(0.3)[p, q], degrees[p] - degrees[q], p // 6 != q // 6
    assert_array_equal([found.sources[order], found.targets[order]], [p, q])
    assert_array_equal(found.interlayer[order], inter)
    assert_array_equal(found.difference[order], difference)
    assert_allclose(found.net[order], net, rtol=1e-10, atol=1e-15)
    exact = [np.corrcoef(net[kind], difference[kind])[0, 1] for kind in (~inter, inter)]
    swept = mmc.sweep_correlation(chain, [0.9, 0.3, 0.0])
    for r in (found.correlation, flows.degree_correlation, (swept.intra[1], swept.inter[1])):
        assert_allclose(r, exact, rtol=0, atol=1e-8)
    assert np.isnan(swept.inter[2])


def test_the_correlation_ignores_node_order_and_the_unit_of_weight():
    network = mmc.gallery.brain(12, 3)
    layers = np.array([network.adjacency(i).toarray() for i in range(3)])
    order = np.random.default_rng(0).permutation(12)
    other = mmc.Multiplex(1e200 * layers[:, order][:, :, order])
    first, second = (mmc.flows(net.chain(), 0.5).degree_correlation for net in (network, other))
    assert_allclose(first, second, rtol=1e-10, atol=0)


@pytest.mark.parametrize("n_nodes", [10, 1000])
def test_rounding_has_no_correlation_and_no_best_omega(n_nodes):
    layer = mmc.gallery.social(n_nodes, 1).adjacency(0)
    reversible = mmc.Multiplex([layer, 3 * layer]).chain()
    assert np.isnan(mmc.flows(reversible, 0.4).degree_correlation).all()
    assert np.isnan(mmc.sweep_edges(reversible, 0.5, top=5).best_omega).all()


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_transition_matrices_have_no_degrees_to_compare(dtype):
    intra = np.random.default_rng(0).dirichlet(np.ones(9), (2, 9)).astype(dtype)
    assert np.isnan(mmc.flows(mmc.MultiplexChain(intra), 0.5).degree_correlation).all()


def test_the_closed_form_of_each_edge():
    omegas = np.array([0.7, 0.0, 0.2, 1.0])
    found = mmc.sweep_edges(mmc.Multiplex(reference.TWO_BY_TWO).chain(), omegas)
    assert set(zip(found.sources, found.targets, strict=True)) == {(0, 2), (2, 3), (3, 1), (1, 0)}
    assert_allclose(found.net.T, [reference.two_by_two(omegas)[1]] * 4, rtol=0, atol=1e-10)
    assert_allclose(found.best_omega, np.sqrt(2) - 1, rtol=0, atol=1e-7)
    assert_allclose(found.best_net, reference.two_by_two(np.sqrt(2) - 1)[1], rtol=1e-9, atol=0)


@pytest.mark.parametrize("options", [(0, "stay", 0.0), (1, "uniform", 0.1)])
def test_each_best_omega_is_the_global_one(options):
    chain, joined, dense_net = random_case(*options)
    found, grid = mmc.sweep_edges(chain, [0.5]), np.linspace(1e-12, 1 - 1e-12, 201)
    assert len(found.sources) == joined.sum() // 2
    curves = np.abs([dense_net(omega) for omega in grid])
    for p, q, omega, net in zip(
        found.sources, found.targets, found.best_omega, found.best_net, strict=True
    ):
        peak = curves[:, p, q].argmax()
        best = scipy.optimize.minimize_scalar(
            lambda at, p=p, q=q: -abs(dense_net(at)[p, q]),
            bounds=grid[[max(peak - 1, 0), min(peak + 1, 200)]],
            options={"xatol": 1e-9},
        )
        assert_allclose(omega, best.x, rtol=0, atol=1e-6)
        assert_allclose(net, dense_net(best.x)[p, q], rtol=1e-6, atol=1e-9)


def test_chosen_edges_keep_their_order_and_direction():
    chain, joined, dense_net = random_case(0, teleport=0.3)
    unjoined = np.argwhere(~joined[:6, :6] & ~np.eye(6, dtype=bool))[0]
    edges = np.array([(1, 0), (0, 1), (12, 0), unjoined])
    found = mmc.sweep_edges(chain, [0.6], edges)
    assert_allclose(found.net[0], dense_net(0.6)[*edges.T], rtol=0, atol=1e-10)
    assert found.interlayer.tolist() == [False, False, True, False]
    every, top = (mmc.sweep_edges(chain, [0.2, 0.6], top=top) for top in (None, 3))
    assert_array_equal(top.net, every.net[:, :3])
    assert np.all(np.diff(every.net.max(axis=0)) <= 0)


def test_a_chain_without_edges():
    chain = mmc.Multiplex([[[1.0]]]).chain()
    assert np.isnan(mmc.degree_differences(mmc.flows(chain, 0.5)).correlation).all()
    assert len(mmc.sweep_edges(chain, [0.5]).to_frame()) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": [(0, 22)]}, "from 0 to 21"),
        ({"edges": [(0, 1), (0, 12)]}, r"edges\[1\].*two layers of one node"),
        ({"edges": [(3, 3)]}, "two nodes of one layer"),
        ({"edges": [0, 1]}, "pairs of states"),
        ({"edges": [(0, 1)], "top": 1}, "only one"),
        ({"top": 0}, "at least 1"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mmc.InputError, match=message):
        mmc.sweep_edges(mmc.gallery.chain_star().chain(), [0.5], **options)


def test_results_pickle_and_have_tables():
    chain = mmc.gallery.chain_star().chain()
    for result, shape in [
        (mmc.degree_differences(mmc.flows(chain, 0.5)), (62, 7)),
        (mmc.sweep_correlation(chain, [0, 0.5]), (2, 3)),
        (mmc.sweep_edges(chain, [0.5], top=4), (4, 7)),
    ]:
        frame = pickle.loads(pickle.dumps(result)).to_frame()
        assert frame.shape == shape
        assert frame.equals(result.to_frame())

"""The optimal coupling, against closed forms and a fine search of the dense reference."""

import pickle
import warnings

import numpy as np
import pytest
import reference
from scipy.optimize import brentq, minimize_scalar

import mmc_fast as mmc
from mmc_fast._analysis._optimum import _imbalance

GRID = 1 / (1 + np.exp(-np.linspace(-16, 16, 321)))


def imbalance_curve(layers, inter=None):
    a, b = reference.parts(layers, inter)

    def curve(omega):
        p = (1 - omega) * a + omega * b
        return np.linalg.norm(reference.net_flow(p, reference.gth(p)))

    return curve


def gap_curve(layers, inter, order):
    a, b = reference.parts(layers, inter)

    def curve(omega):
        values = np.linalg.eigvals((1 - omega) * a + omega * b)
        values = np.delete(values, np.argmin(np.abs(values - 1)))
        return 1 - (np.abs(values) if order == "modulus" else values.real).max()

    return curve


def argmax(curve):
    """Zooms in on the highest of many points."""
    points = GRID
    for _ in range(12):
        best = int(np.argmax([curve(omega) for omega in points]))
        omega = points[best]
        points = np.linspace(points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)], 9)
    return omega


def count_humps(curve):
    slopes = np.sign(np.diff([curve(omega) for omega in GRID[50:-50]]))
    return np.sum(np.diff(slopes) < 0)


def random_chain(seed):
    rng = np.random.default_rng(seed)
    n_layers, size = rng.integers(2, 4), rng.integers(3, 7)
    layers = rng.lognormal(sigma=2.5, size=(n_layers, size, size))
    if seed % 2:
        layers += layers.transpose(0, 2, 1)
    inter = rng.lognormal(sigma=2.5, size=(size, n_layers, n_layers))
    return layers, inter / inter.sum(axis=2, keepdims=True)


def test_closed_forms():
    chain = mmc.MultiplexChain(reference.TWO_BY_TWO)
    peak = mmc.optimal_omega(chain)
    assert peak.omega == pytest.approx(2**0.5 - 1, rel=0, abs=1e-7)
    assert peak.value == pytest.approx(8**0.5 * reference.two_by_two(2**0.5 - 1)[1], 1e-9, 0)
    for order in ("modulus", "real"):
        kink = mmc.optimal_omega(chain, "lambda2", order=order)
        assert (kink.omega, kink.value) == pytest.approx((1 / 3, 1 / 3), rel=0, abs=1e-7)


@pytest.mark.parametrize("name", ["imbalance", "lambda2_modulus", "lambda2_real"])
def test_the_papers_example(expected, name):
    objective, _, order = name.partition("_")
    chain, known = mmc.gallery.chain_star().chain(), expected["chain_star"]["optima"][name]
    found = mmc.optimal_omega(chain, objective, order=order or "modulus")
    assert found.omega == pytest.approx(known["omega"], rel=0, abs=1e-6)
    assert found.value == pytest.approx(known["value"], rel=0, abs=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_random_chains(seed):
    layers, inter = random_chain(seed)
    chain = mmc.Multiplex(layers).chain(inter)
    curve, found = imbalance_curve(layers, inter), mmc.optimal_omega(chain)
    assert found.omega == pytest.approx(argmax(curve), rel=0, abs=1e-6)
    assert found.value == pytest.approx(curve(np.clip(found.omega, 1e-14, 1 - 1e-14)), 1e-7, 0)
    for order in ("modulus", "real"):
        curve = gap_curve(layers, inter, order)
        found = mmc.optimal_omega(chain, "lambda2", order=order)
        assert found.omega == pytest.approx(argmax(curve), rel=0, abs=1e-6)
        assert found.value == pytest.approx(1 - curve(found.omega), rel=0, abs=1e-8)


def two_humps(weight):
    """Two copies of TWO_BY_TWO: one seldom switches layer, and the other seldom steps."""
    layers = np.zeros((2, 4, 4))
    layers[:, :2, :2] = reference.TWO_BY_TWO
    layers[:, 2:, 2:] = 0.01 * weight * np.array(reference.TWO_BY_TWO) + np.eye(2)
    layers[:, 0, 2] = layers[:, 2, 0] = 1e-4
    switch = np.array([0.01, 0.01, 1, 1])[:, None, None]
    return layers, (1 - switch) * np.eye(2) + switch * (1 - np.eye(2))


def test_picks_the_higher_of_two_humps_that_differ_by_a_hair():
    def lead(weight):
        curve = imbalance_curve(*two_humps(weight))
        low, high = (
            minimize_scalar(lambda omega: -curve(omega), bounds=half)
            for half in [(0, 0.5), (0.5, 1)]
        )
        return high.fun - low.fun

    tie = brentq(lead, 0.5, 2.0, xtol=1e-6)
    for weight, side in [(tie * (1 - 1e-4), 0.9), (tie * (1 + 1e-4), 0.1)]:
        layers, inter = two_humps(weight)
        assert count_humps(imbalance_curve(layers, inter)) == 2
        found = mmc.optimal_omega(mmc.Multiplex(layers).chain(inter))
        assert found.omega == pytest.approx(side, rel=0, abs=0.05)


@pytest.mark.parametrize("slow", [1e-3, 1e-7])
def test_optima_near_an_end(slow):
    """Slowing one kind of step only rescales the odds, so the closed form still holds."""
    lazy = (1 - slow) * np.eye(2) + slow * np.array(reference.TWO_BY_TWO)
    seldom = mmc.coupling.all_to_all(2, slow)
    for chain, layers, inter in [
        (mmc.MultiplexChain(lazy), lazy, None),
        (mmc.MultiplexChain(reference.TWO_BY_TWO, seldom), reference.TWO_BY_TWO, seldom.matrix()),
    ]:
        best = argmax(imbalance_curve(layers, inter))
        assert min(best, 1 - best) < 2 * slow**0.5
        assert mmc.optimal_omega(chain).omega == pytest.approx(best, rel=0, abs=1e-6)
        # The gaps are 2ω and 1 − ω, one of them slowed.
        kink = slow / (2 + slow) if inter is None else 1 / (1 + 2 * slow)
        found = mmc.optimal_omega(chain, "lambda2", order="real")
        assert found.omega == pytest.approx(kink, rel=0, abs=1e-7)


def test_a_curve_that_improves_all_the_way_to_an_end():
    turning = 0.5 * np.eye(3) + 0.5 * np.roll(np.eye(3), 1, axis=1)
    at_zero = mmc.optimal_omega(mmc.MultiplexChain([turning, turning]))
    assert (at_zero.omega, at_zero.value) == pytest.approx((0, 12**-0.5), rel=0, abs=1e-9)
    one_layer = mmc.optimal_omega(mmc.MultiplexChain([turning]), "lambda2")
    assert (one_layer.omega, one_layer.value) == pytest.approx((0, 0.5), rel=0, abs=1e-9)
    one_node = mmc.MultiplexChain(np.ones((3, 1, 1)), turning)
    assert mmc.optimal_omega(one_node).omega == mmc.optimal_omega(one_node, "lambda2").omega == 1


@pytest.mark.parametrize("n_nodes", [30, 3000])
def test_a_reversible_chain_has_no_optimum(n_nodes):
    layer = mmc.gallery.social(n_nodes, 1).adjacency(0)
    found = mmc.optimal_omega(mmc.Multiplex([layer, 2 * layer]).chain())
    assert (found.omega, found.value) == (None, 0.0)
    assert np.isnan(found.to_frame().omega[0]) and "every omega" in repr(found)


def test_a_faint_imbalance_is_not_flat():
    layers = np.array([[[1, 1], [1, 1]], [[1 + 1e-6, 1], [1, 1]]])
    found = mmc.optimal_omega(mmc.Multiplex(layers).chain())
    assert found.omega == pytest.approx(2**0.5 - 1, rel=0, abs=1e-6)


def test_a_periodic_chain_has_no_least_modulus():
    chain = mmc.Multiplex([1 - np.eye(2)] * 2).chain()
    found = mmc.optimal_omega(chain, "lambda2")
    assert (found.omega, found.value) == (None, 1.0)
    assert mmc.optimal_omega(chain, "lambda2", order="real").omega == pytest.approx(0.5, 0, 1e-7)


def test_a_large_chains_imbalance_takes_one_sweep(monkeypatch):
    chain, calls = mmc.gallery.social(3000).chain(), []
    monkeypatch.setattr(_imbalance, "sweep", lambda *a, **k: calls.append(a) or mmc.sweep(*a, **k))
    found = mmc.optimal_omega(chain)
    assert len(calls) == 1
    left, top, right = mmc.sweep(
        chain, found.omega + np.array([-3e-4, 0, 3e-4]), tol=1e-12
    ).imbalance
    assert abs(3e-4 * (right - left) / (2 * (2 * top - left - right))) < 1e-6
    assert found.value == pytest.approx(top, rel=1e-7, abs=0)


def test_a_trap_that_fills_only_at_tiny_omega():
    """A directed triangle, almost never entered, ends up with the whole of the first layer."""
    size, rng = 300, np.random.default_rng(0)
    layers = rng.random((2, size, size)) ** 8 * rng.lognormal(size=(2, 1, size))
    layers[:, :, :3] *= 1e-7
    layers[0, :3] = 0.0
    layers[0, [0, 1, 2], [1, 2, 0]] = 1.0
    found = mmc.optimal_omega(mmc.Multiplex(layers).chain())
    assert found.omega < 1e-6
    second = reference.layer_transitions(layers[1])
    rest = np.linalg.norm(reference.net_flow(second, reference.gth(second))) / 2
    assert found.value == pytest.approx(np.hypot(6**-0.5, rest), rel=1e-6, abs=0)


def test_least_rate_of_a_chain_beyond_the_dense_method():
    network = mmc.gallery.communities(60, 3, n_blocks=3, mixing=0.1)
    layers = [network.adjacency(index) for index in range(3)]
    curve, found = gap_curve(layers, None, "modulus"), mmc.optimal_omega(network.chain(), "lambda2")
    assert found.value == pytest.approx(1 - curve(found.omega), rel=0, abs=1e-8)
    rivals = [*np.linspace(0.02, 0.98, 25), found.omega - 2e-6, found.omega + 2e-6]
    assert max(map(curve, rivals)) < curve(found.omega)


def test_warns_once_of_transient_states():
    chain = mmc.Multiplex([[[1, 2, 0], [3, 1, 0], [1, 0, 0]], [[1, 5, 0], [1, 1, 0], [0, 1, 0]]])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mmc.optimal_omega(chain.chain())
    assert [warning.category for warning in caught] == [mmc.TransientStatesWarning]


def test_bad_input():
    network = mmc.gallery.chain_star()
    with pytest.raises(mmc.InputError, match="objective is 'gap'"):
        mmc.optimal_omega(network.chain(), "gap")
    with pytest.raises(mmc.InputError, match="order is 'size'"):
        mmc.optimal_omega(network.chain(), order="size")
    with pytest.raises(mmc.InputError, match=r"\.chain\(\)"):
        mmc.optimal_omega(network)
    with pytest.raises(mmc.ReducibleChainError):
        mmc.optimal_omega(mmc.Multiplex([np.eye(2)] * 2).chain(), "lambda2")


def test_pickles():
    found = mmc.optimal_omega(mmc.MultiplexChain(reference.TWO_BY_TWO))
    assert vars(pickle.loads(pickle.dumps(found))) == vars(found)

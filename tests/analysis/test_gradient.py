"""The response to each node's rate of switching, against finite differences of dense matrices."""

import pickle

import dense_answers as dense
import numpy as np
import pytest
import reference
from hard_chains import Case, bottleneck, sticky, transients, wild_weights
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc

CHAINS = dense.varied_chains()
FIG_1 = mmc.gallery.chain_star().chain()
STEP = 1e-4


def imbalance(p):
    return np.linalg.norm(reference.net_flow(p, reference.gth(p)))


def rate(measure):
    return lambda p: measure(np.linalg.eigvals(p - reference.gth(p))).max()


def differences(chain, omega, objective):
    steps, between = dense.steps_of(chain, omega), omega * dense.steps_of(chain, 1.0)
    np.fill_diagonal(between, 0.0)
    between -= np.diag(between.sum(axis=1))
    nodes = np.nonzero(dense.own_states(chain))[1]
    changes = (STEP * between * (nodes == node)[:, None] for node in range(chain.n_nodes))
    slopes = [(objective(steps + x) - objective(steps - x)) / (2 * STEP) for x in changes]
    return objective(steps), np.array(slopes)


def assert_matches(result, value, slopes):
    assert_allclose(result.value, value, 1e-6)
    assert_allclose(result.gradient, slopes, 0, 1e-5 * np.abs(slopes).max())


@pytest.mark.parametrize("omega", [0.1, 0.8])
@pytest.mark.parametrize("name", CHAINS)
def test_every_kind_of_chain(name, omega):
    chain = CHAINS[name]
    assert_matches(mmc.switching_gradient(chain, omega), *differences(chain, omega, imbalance))
    for order, measure in [("modulus", np.abs), ("real", np.real)]:
        result = mmc.switching_gradient(chain, omega, "lambda2", order)
        assert_matches(result, *differences(chain, omega, rate(measure)))


def test_a_complex_eigenvalue():
    ring = np.roll(np.eye(7), 1, axis=1)
    chain = mmc.Multiplex([ring + np.diag(np.arange(7) / 9), ring + np.eye(7)]).chain()
    assert mmc.modes(chain, 0.3, 1).values[0].imag != 0
    for order, measure in [("modulus", np.abs), ("real", np.real)]:
        result = mmc.switching_gradient(chain, 0.3, "lambda2", order)
        assert_matches(result, *differences(chain, 0.3, rate(measure)))


@pytest.mark.filterwarnings("ignore::mmc_fast.TransientStatesWarning")
@pytest.mark.parametrize("omega", [1e-6, 0.5])
@pytest.mark.parametrize("family", [bottleneck, wild_weights, transients, sticky])
def test_hard_chains(family, omega):
    chain = Case(family, 2, n_nodes=12).chain
    assert_matches(mmc.switching_gradient(chain, omega), *differences(chain, omega, imbalance))


@pytest.mark.parametrize(("n_layers", "teleport"), [(3, 0.0), (6, 0.05)])
def test_a_large_chain_along_a_random_direction(n_layers, teleport):
    network, rng = mmc.gallery.social(4000, n_layers, seed=4), np.random.default_rng(0)
    switch, direction = rng.uniform(0.2, 0.8, 4000), rng.standard_normal(4000)

    def chain(step):
        coupling = mmc.coupling.all_to_all(n_layers, switch * np.exp(step * direction))
        return network.chain(coupling, teleport=teleport, absent="keep")

    up, down = (mmc.flows(chain(step), 0.4, tol=1e-12).imbalance for step in (1e-3, -1e-3))
    assert_allclose(
        mmc.switching_gradient(chain(0), 0.4).gradient @ direction, (up - down) / 2e-3, 1e-4
    )


@pytest.mark.parametrize("n_nodes", [30, 4000])
def test_zero_imbalance_has_no_gradient(n_nodes):
    layer = mmc.gallery.social(n_nodes, 1).adjacency(0)
    with pytest.raises(mmc.InputError, match=r"no gradient .* imbalance is zero"):
        mmc.switching_gradient(mmc.Multiplex([layer, layer]).chain(), 0.5)


def test_a_kink_has_no_gradient():
    chain = CHAINS["skipped"]
    ring = np.roll(np.eye(5), 1, axis=1)
    repeated = mmc.Multiplex([ring + ring.T, 1 - np.eye(5)]).chain()
    for kinked, omega in [(chain, mmc.optimal_omega(chain, "lambda2").omega), (repeated, 0.5)]:
        with pytest.raises(mmc.InputError, match=r"no gradient .* kink"):
            mmc.switching_gradient(kinked, omega, "lambda2")


@pytest.mark.parametrize("omega", [0, 1])
def test_the_ends_have_no_gradient(omega):
    with pytest.raises(mmc.InputError, match="between 0 and 1"):
        mmc.switching_gradient(FIG_1, omega)


def test_the_result_is_a_sorted_table_that_pickles():
    result = mmc.switching_gradient(CHAINS["skipped"], 0.5)
    table = pickle.loads(pickle.dumps(result)).to_frame()
    assert table.gradient.abs().is_monotonic_decreasing
    assert_array_equal(table.sort_values("node").gradient, result.gradient)
    assert not result.gradient.flags.writeable

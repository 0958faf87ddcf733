"""Sweeps of so many points that the imbalance comes from a quadratic form on the basis."""

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from hypothesis import given, settings
from numpy.testing import assert_allclose, assert_array_equal
from strategies import solvable_models

import mmc_fast as mmc

GRID = np.linspace(0.01, 0.99, 400)


@pytest.mark.filterwarnings("ignore::mmc_fast.TransientStatesWarning")
@given(solvable_models())
@settings(max_examples=100)
def test_every_measure_agrees_with_dense_gth(model):
    chain = model.chain()
    swept = mmc.sweep(chain, GRID, keep_pi=True, entropy_production=True)
    for k in range(0, len(GRID), 133):
        p = model.transition(GRID[k])
        pi = reference.gth(p)
        assert np.abs(swept.pi[k].ravel() - pi).sum() <= swept.error[k] + 1e-15
        parts = reference.imbalance_parts(p, pi, chain.n_nodes)
        assert_allclose([swept.imbalance_intra[k], swept.imbalance_inter[k]], parts, 0, 1e-9)
        assert_allclose(swept.layer_mass[k], pi.reshape(chain.n_layers, -1).sum(1), 0, 1e-9)
        assert_allclose(swept.entropy_production[k], reference.entropy_production(p, pi), 0, 1e-7)


@pytest.mark.parametrize("coupling", ["all", "path"])
@pytest.mark.parametrize(
    "network", [mmc.gallery.social(5000), mmc.gallery.roads(50)], ids=["iterated", "factored"]
)
def test_a_large_chain_has_the_imbalance_of_its_own_distribution(network, coupling):
    chain = network.chain(coupling)
    swept = mmc.sweep(chain, GRID, keep_pi=True)
    assert_array_equal(mmc.sweep(chain, GRID).imbalance, swept.imbalance)
    for k in range(0, len(GRID), 57):
        gross = sp.diags(swept.pi[k].ravel()) @ chain.transition_matrix(GRID[k])
        assert_allclose(swept.imbalance[k], np.linalg.norm((gross - gross.T).data), 1e-12)


def test_jumps_on_a_large_chain_agree_with_single_points():
    chain = mmc.gallery.social(5000).chain(teleport=0.05)
    swept = mmc.sweep(chain, GRID)
    singly = [mmc.flows(chain, omega).imbalance for omega in GRID[::57]]
    assert_allclose(swept.imbalance[::57], singly, 1e-7)


def test_a_reversible_chain_has_no_more_imbalance_than_rounding():
    layer = mmc.gallery.social(5000).adjacency(0)
    layer += sp.diags([1.0, 1.0], [-1, 1], layer.shape)
    assert mmc.sweep(mmc.Multiplex([layer, 3 * layer]).chain(), GRID).imbalance.max() < 1e-15


@pytest.mark.parametrize("absent", ["keep", "skip"])
@pytest.mark.parametrize("grid", [GRID, [1.0, 0.3, 0.0, 0.3]], ids=["long", "with ends"])
def test_node_mass_is_the_distribution_summed_over_layers(grid, absent):
    layers = [mmc.gallery.social(1500).adjacency(i) for i in range(3)]
    half = sp.diags_array(np.arange(1500) % 2 * 1.0)
    network = mmc.Multiplex([*layers[:2], half @ layers[2] @ half]).largest_component()
    chain = network.chain(absent=absent)
    swept = mmc.sweep(chain, grid, node_mass=True)
    assert swept.pi is None
    for k in range(0, len(grid), 1 + len(grid) // 5):
        pi = mmc.stationary(chain, grid[k], tol=1e-11).pi
        assert np.abs(swept.node_mass[k] - pi.sum(axis=0)).sum() <= swept.error[k] + 1e-11


@pytest.mark.parametrize("coupling", ["all", "path"])
def test_tiny_omegas_are_interpolated_and_keep_the_digits_of_the_imbalance(coupling):
    chain, grid = mmc.gallery.social(4000).chain(coupling), np.geomspace(1e-9, 0.99, 60)
    swept = mmc.sweep(chain, grid, keep_pi=True)
    assert 0 < swept.matvecs < 5 * mmc.sweep(chain, GRID).matvecs
    for k in (0, 20, 38):
        exact = mmc.flows(chain, grid[k], method="multilevel")
        assert np.abs(swept.pi[k] - exact.pi).sum() <= swept.error[k] + exact.error
        assert_allclose(swept.imbalance[k], exact.imbalance, 1e-4)

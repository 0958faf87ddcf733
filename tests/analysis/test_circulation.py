import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc


@pytest.mark.parametrize("omega", [1e-9, 0.3])
def test_the_closed_form(omega):
    found = mmc.circulation(mmc.flows(mmc.MultiplexChain(reference.TWO_BY_TWO), omega))
    current = reference.two_by_two(omega)[1]
    assert_allclose(found.layer_flow, np.full((2, 2), current), rtol=1e-12, atol=1e-15)
    assert_allclose(found.total, 4 * current, rtol=1e-12, atol=1e-15)
    assert_allclose(found.node_share, [0.5, 0.5], rtol=1e-6, atol=0)


@pytest.mark.parametrize("teleport", [0.0, 0.1])
def test_it_sums_the_dense_net_flow(teleport):
    rng = np.random.default_rng(3)
    layers, inter = rng.random((3, 6, 6)), rng.dirichlet(np.ones(3), (6, 3))
    found = mmc.circulation(mmc.flows(mmc.Multiplex(layers).chain(inter, teleport=teleport), 0.4))
    p = reference.transition(layers, 0.4, inter, teleport=teleport)
    net = reference.net_flow(p, reference.gth(p)).reshape(3, 6, 3, 6)
    positive = np.maximum(net, 0)
    assert_allclose(found.layer_flow, positive.sum(axis=(1, 3)), rtol=1e-11, atol=0)
    assert_allclose(found.layer_net, net.sum(axis=(1, 3)), rtol=1e-10, atol=1e-16)
    assert_allclose(found.node_share, positive.sum(axis=(0, 2, 3)) / positive.sum(), 1e-11, 0)


def test_a_one_way_coupling_drives_a_current_round_the_layers():
    turn = np.roll(np.eye(3), 1, axis=1)
    found = mmc.circulation(mmc.flows(mmc.Multiplex(np.ones((3, 4, 4))).chain(turn), 0.6))
    assert_allclose(found.layer_net, 0.2 * (turn - turn.T), rtol=1e-13, atol=0)


@pytest.mark.parametrize("method", ["direct", "power"])
def test_noise_is_nobodys_share(method):
    weights = mmc.gallery.social(100, 1).adjacency(0)
    flows = mmc.flows(mmc.Multiplex([weights, 0.3 * weights]).chain(), 0.5, method, 1e-4)
    found = mmc.circulation(flows)
    assert flows.imbalance > 0
    assert found.total == 0
    assert_array_equal(found.node_share, np.zeros(100))


def test_its_table_has_the_labels_and_survives_pickling():
    network = mmc.Multiplex(reference.TWO_BY_TWO, nodes=["x", "y"])
    found = pickle.loads(pickle.dumps(mmc.circulation(mmc.flows(network.chain(), 0.5))))
    assert found.to_frame().to_dict("list") == {
        "node": ["x", "y"],
        "share": pytest.approx([0.5] * 2),
    }
    assert repr(found) == "<Circulation: omega=0.5, total=0.166667>"


def test_a_chain_is_not_flows():
    with pytest.raises(mmc.InputError, match="needs a Flows"):
        mmc.circulation(mmc.gallery.chain_star().chain())

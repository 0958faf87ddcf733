"""Listing the strongest cycles against the sweep that chooses their ω."""

import numpy as np
from workloads import OMEGAS, QUICK, best_time, load

import mmc_fast as mmc


def test_top_ten_cycles(race):
    name = "social 20,000" if QUICK else "social"
    layers, coupling = load(name)
    flows = mmc.flows(mmc.Multiplex(layers).chain(coupling), 0.5)
    found, rest = mmc.cycles(flows), flows.net.copy()
    assert len(found) == 10
    for cycle in found:
        steps = cycle.states, np.roll(cycle.states, -1)
        np.testing.assert_allclose(rest[steps].min(), cycle.flow, rtol=1e-6, atol=0)
        rest[steps] -= cycle.flow

    def sweep():
        return best_time(lambda: mmc.sweep(flows.chain, OMEGAS), 2)

    race("Top ten cycles", name, lambda: mmc.cycles(flows), {"our 99-point sweep": sweep}, 1)

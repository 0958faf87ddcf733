"""λ₂ along a sweep, from adjacency matrices to the rates."""

import numpy as np
import pytest
from baselines import Model
from baselines_lambda2 import eigenpair, time_plain, time_point
from workloads import QUICK, best_time, load

import mmc_fast as mmc
from mmc_fast._solve._spectrum import rates

OMEGAS = np.linspace(0.01, 0.99, 21)
# The middles of seven equal stretches of the sweep, so not the ends, where eigs is slowest.
SAMPLE = range(1, 21, 3)
CAP = 30.0


@pytest.mark.parametrize("name", ["brain"] if QUICK else ["brain", "social 20,000", "arXiv"])
def test_convergence_rate(race, name):
    layers, coupling = load(name)

    def ours():
        return rates(mmc.Multiplex(layers).chain(coupling), OMEGAS, "modulus")

    found, model = ours(), Model(layers, coupling)
    sample = range(len(OMEGAS)) if name == "brain" else SAMPLE
    cold = np.random.default_rng(0).standard_normal(model.size)
    tuned = []
    for index in sample:
        omega, before = OMEGAS[index], OMEGAS[index - 1]
        start = eigenpair(model, before, cold, 1e-8, 40)[1] if index else cold
        tuned.append(time_point(model, omega, start, found[index], CAP))
    seconds, arrived = zip(*tuned, strict=True)
    set_up = best_time(lambda: Model(layers, coupling))
    total = set_up + len(OMEGAS) * np.mean(seconds)

    def plain():
        seconds, arrived = time_plain(model, OMEGAS, cold, found, cap=10 * race.seconds)
        return set_up + seconds if arrived else race.at_least(seconds)

    race(
        job="λ₂ at 21 points",
        workload=name,
        ours=ours,
        rivals={"eigs, tuned": lambda: total if all(arrived) else race.at_least(total)},
        also=[({"eigs, k=2": plain}, 3)],
        target=3,
        note="" if name == "brain" else f"tuned eigs scaled from {len(sample)} points",
        rounds=10 if name == "brain" else 2,
    )

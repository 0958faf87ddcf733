"""Rankings, passage times and committors, from adjacency matrices to the answer.

As in `baselines`, SciPy is told how long to iterate, and pays nothing for an error estimate.
"""

import numpy as np
import pytest
import scipy.sparse as sp
import scipy.sparse.linalg as sla
from baselines import ACCURACY, Model
from workloads import QUICK, best_time, load, timed

import mmc_fast as mmc

OMEGA = 0.5
N_SETS, SEEDS_IN_A_SET, BLOCK = 1000, 5, 32
MULTIXRANK = {"restart": 0.7, "walk": "supra", "aggregate": "geometric"}
# Methods left out are far slower on that workload.
PEERS = {
    "social 20,000": ["BiCGStab", "GMRES"],
    "communities": ["BiCGStab"],
    "roads": ["SuperLU"],
    "arXiv": ["SuperLU", "BiCGStab"],
}


def our_chain(layers):
    return mmc.Multiplex(layers).chain(absent="keep")


def transposed_steps(layers, restart, walk):
    """(1 − r) Tᵀ."""
    if walk == "multiplex":
        return sp.csr_array((1 - restart) * Model(layers, "all").transition(OMEGA).T)
    others = (1 - np.eye(len(layers))) / (len(layers) - 1)
    weights = (1 - OMEGA) * sp.block_diag(layers, format="csr")
    weights = weights + OMEGA * sp.kron(others, sp.eye_array(layers[0].shape[0]), format="csr")
    return sp.csr_array((sp.diags_array((1 - restart) / np.ravel(weights.sum(axis=1))) @ weights).T)


def power_iterates(steps, sets, n_layers, restart):
    """Each iterate, with a column for each set."""
    n_nodes = steps.shape[0] // n_layers
    rows = (sets[:, :, None] + n_nodes * np.arange(n_layers)).reshape(len(sets), -1)
    seeds, share = (rows, np.arange(len(sets))[:, None]), 1 / rows.shape[1]
    x = np.zeros((steps.shape[0], len(sets)))
    x[seeds] = share
    while True:
        x = steps @ x
        x[seeds] += restart * share
        yield x


@pytest.mark.parametrize(
    "options", [{"restart": 0.15, "walk": "multiplex"}, MULTIXRANK], ids=["ours", "MultiXrank"]
)
@pytest.mark.parametrize("name", ["arXiv"] if QUICK else ["social 20,000", "arXiv"])
def test_many_sets_of_seeds(race, name, options):
    if QUICK and options is not MULTIXRANK:
        pytest.skip("not in the quick subset")
    layers, rng, restart = load(name)[0], np.random.default_rng(0), options["restart"]
    n_layers, n_nodes = len(layers), layers[0].shape[0]
    sets = np.array([rng.choice(n_nodes, SEEDS_IN_A_SET, replace=False) for _ in range(N_SETS)])
    set_up, steps = timed(lambda: transposed_steps(layers, restart, options["walk"]))

    # The fewest steps that bring eight of the sets within the accuracy.
    chain = our_chain(layers)
    truth = [mmc.rank(chain, OMEGA, seeds, tol=1e-12, **options) for seeds in sets[:8]]
    exact = np.column_stack([ranking.pi.ravel() for ranking in truth])
    iterates = enumerate(power_iterates(steps, sets[:8], n_layers, restart), start=1)
    needed = next(
        k for k, x in iterates if k > 999 or np.abs(x - exact).sum(axis=0).max() <= ACCURACY
    )
    assert needed <= 999
    summed = mmc.rank_many(chain, OMEGA, sets[:8], **{**options, "aggregate": "sum"}).scores
    assert (
        np.abs(summed - [ranking.pi.sum(axis=0) for ranking in truth]).sum(axis=1).max() <= ACCURACY
    )

    def one_block():
        iterates = power_iterates(steps, sets[:BLOCK], n_layers, restart)
        for _ in range(needed):
            x = next(iterates).reshape(n_layers, n_nodes, BLOCK)
        with np.errstate(divide="ignore"):
            return np.exp(np.log(x).mean(axis=0)) if "aggregate" in options else x.sum(axis=0)

    race(
        f"1,000 rankings, {options['walk']}, restart {restart}",
        name,
        lambda: mmc.rank_many(our_chain(layers), OMEGA, sets, **options),
        {"power iteration on 32": lambda: set_up + N_SETS / BLOCK * best_time(one_block, 2)},
        target=5,
        note=f"rival timed on one block of {needed} steps, scaled",
        rounds=2,
    )


def scipy_solve(method, layers, fixed, boundary, reward, tol):
    """x = reward + P x off the fixed states, where x is `boundary`."""
    steps, free = Model(layers, "all").transition(OMEGA), ~fixed
    rows = steps[free]
    matrix, b = sp.eye_array(free.sum(), format="csr") - rows[:, free], reward + rows @ boundary
    x = boundary.copy()
    if method == "SuperLU":
        settings = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
        x[free] = sla.splu(matrix.tocsc(), "MMD_AT_PLUS_A", **settings).solve(b)
    else:
        iterate = sla.bicgstab if method == "BiCGStab" else sla.gmres
        jacobi = sp.diags_array(1 / matrix.diagonal())
        x[free] = iterate(
            matrix, b, rtol=tol, M=jacobi, maxiter=5000 if method == "BiCGStab" else 50
        )[0]
    return x


@pytest.mark.parametrize("question", ["passage times", "committor"])
@pytest.mark.parametrize("name", ["arXiv"] if QUICK else PEERS)
def test_passage(race, name, question):
    layers = load(name)[0]
    n_layers, n_nodes = len(layers), layers[0].shape[0]
    source, target = np.random.default_rng(0).choice(n_nodes, (2, SEEDS_IN_A_SET), replace=False)
    is_source, is_target = (
        np.tile(np.isin(np.arange(n_nodes), x), n_layers) for x in (source, target)
    )

    def ours(tol=ACCURACY):
        if question == "committor":
            return mmc.committor(our_chain(layers), OMEGA, source, target, tol).forward.ravel()
        return mmc.passage_times(our_chain(layers), OMEGA, target, tol).times.ravel()

    truth = ours(0.2 * ACCURACY)
    problem = (
        (is_source | is_target, 1.0 * is_target, 0.0)
        if question == "committor"
        else (is_target, np.zeros(len(truth)), 1.0)
    )

    def rival(method):
        """At the loosest power of ten that reaches the accuracy."""
        for tol in 10.0 ** -np.arange(6, 14):
            seconds, x = timed(lambda tol=tol: scipy_solve(method, layers, *problem, tol))
            if np.abs(x - truth).max() <= ACCURACY * truth.max():
                return seconds
            if method == "SuperLU":
                break
        return np.inf

    rivals = {method: lambda method=method: rival(method) for method in PEERS[name]}
    race(f"{question} at ω = {OMEGA}", name, ours, rivals, target=1)

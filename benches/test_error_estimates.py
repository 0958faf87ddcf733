"""How honest `.error` is on the corpus of hard chains, against dense GTH in extended precision."""

import collections

import numpy as np
import pytest
from hard_chains import FAMILIES, OMEGAS, Case
from workloads import QUICK

# The reference itself is rounded to double precision.
ROUNDING = 1e-15
GRID = np.r_[OMEGAS, np.linspace(0.01, 0.99, 99)]
SWEPT = [*range(len(OMEGAS)), 12, 30, 75, 100]


def outcomes(case, methods):
    """For each solve: method, true error, estimate, tol, and whether it was returned."""
    truths = {k: case.truth(GRID[k]) for k in SWEPT}
    for tol in (1e-4, 1e-9):
        swept = case.sweep(GRID, tol)
        for k, truth in truths.items():
            yield "sweep", np.abs(swept.pi[k].ravel() - truth).sum(), swept.error[k], tol, True
            for method in methods if k < len(OMEGAS) else ():
                result, returned = case.solve(GRID[k], method, tol)
                yield method, np.abs(result.pi.ravel() - truth).sum(), result.error, tol, returned


@pytest.mark.skipif(QUICK, reason="not in the quick subset")
def test_error_estimates(report):
    records = collections.defaultdict(list)
    for family in FAMILIES:
        cases = [(Case(family, seed, 30), ["auto", "krylov"]) for seed in range(10, 20)]
        cases += [(Case(family, 20, 12), ["power"])]
        cases += [(Case(family, seed, 260), ["auto", "krylov", "multilevel"]) for seed in (21, 22)]
        for case, methods in cases:
            for method, *record in outcomes(case, methods):
                records[method].append(record)
    unnoticed = 0
    for method, rows in records.items():
        true, estimate, tol, returned = np.array(rows).T
        shortfall = (true - ROUNDING) / estimate
        above = int(np.sum((true > tol) & (returned == 1)))
        unnoticed += above
        report(
            f"{method}: {len(rows)} results, {np.sum(returned == 0)} refused, {above} above tol "
            f"unnoticed, {np.sum(shortfall > 1)} underestimated, true / estimate at most "
            f"{shortfall.max():.2g}"
        )
    assert unnoticed == 0

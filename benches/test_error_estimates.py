"""How honest `.error` is on hard chains, against dense GTH in extended precision.

No margin was set on these seeds, and no test uses them. MMC_BENCH_SEED starts from another.
"""

import collections
import os

import hard_chains
import lifted_chains
import numpy as np
import pytest
from hard_chains import OMEGAS, Case, passage_errors
from lifted_chains import GRIDS, Lifted
from workloads import QUICK

pytestmark = pytest.mark.skipif(QUICK, reason="not in the quick subset")

FIRST_SEED = int(os.environ.get("MMC_BENCH_SEED", "1000"))
# The reference itself is rounded to double precision.
ROUNDING = 1e-15
GRID = np.r_[OMEGAS, np.linspace(0.01, 0.99, 99)]
SWEPT = [*range(len(OMEGAS)), 12, 30, 75, 100]
TOLERANCES = (1e-4, 1e-9)
# Aggregation gives up on a π with an entry below this.
LEAST_AGGREGATED = 1e-250


def seeds(count):
    return range(FIRST_SEED, FIRST_SEED + count)


class Tally:
    """Results by method: the true error, the estimate, tol, and whether it was returned."""

    def __init__(self):
        self.rows, self.faults = collections.defaultdict(list), set()

    def add(self, case, method, true, estimate, tol, returned):
        self.rows[method].append((true, estimate, tol, returned))
        if true - ROUNDING > estimate:
            self.faults.add(f"{method}: {case.name}, tol={tol:g}")

    def conclude(self, report, corpus):
        for method, rows in self.rows.items():
            true, estimate, tol, returned = np.array(rows, float).T
            excess = np.nan_to_num(true - ROUNDING, nan=0.0, posinf=np.inf)
            judged = (excess > 0) & np.isfinite(estimate)
            ratio = excess[judged] / estimate[judged]
            report(
                f"{corpus}, {method}: {len(rows):,} results, {np.sum(returned == 0):,} refused, "
                f"{np.sum((true > tol) & (returned == 1))} above tol unnoticed, "
                f"{np.sum(ratio > 1)} underestimated, "
                f"true / estimate at most {ratio.max(initial=0):.2g}"
            )
        assert not self.faults


def test_small_chains(report):
    tally = Tally()
    for family in hard_chains.FAMILIES:
        cases = [(Case(family, seed, 30), ["auto", "krylov"]) for seed in seeds(5)]
        cases += [(Case(family, FIRST_SEED, 12), ["power"])]
        cases += [(Case(family, FIRST_SEED + 6, 150), ["auto", "krylov", "multilevel"])]
        for case, methods in cases:
            truths = {k: case.truth(GRID[k]) for k in SWEPT}
            for tol in TOLERANCES:
                swept = case.sweep(GRID, tol)
                for k, truth in truths.items():
                    true = np.abs(swept.pi[k].ravel() - truth).sum()
                    tally.add(case, "sweep", true, swept.error[k], tol, True)
                    for method in methods if k < len(OMEGAS) else ():
                        result, returned = case.solve(GRID[k], method, tol)
                        true = np.abs(result.pi.ravel() - truth).sum()
                        tally.add(case, method, true, result.error, tol, returned)
    tally.conclude(report, "small chains")


def test_passage_on_small_chains(report):
    tally = Tally()
    for family in hard_chains.FAMILIES:
        for case in (Case(family, seed, 20) for seed in seeds(3)):
            for tol in TOLERANCES:
                for question, true, estimate, returned in passage_errors(case, GRID[SWEPT], tol):
                    tally.add(case, question, true, estimate, tol, returned)
    tally.conclude(report, "small chains")


def within_range(case, omegas):
    """Without the ω at which only elimination can hold π, as that takes minutes if it fills in."""
    pi = case.truth(omegas)
    return omegas[pi[:, case.truth(0.5) > 0].min(axis=1) > LEAST_AGGREGATED]


def large_cases(cheap):
    """Each chain with its grid and tol. The first of some families is several times as large."""
    enlarged = lifted_chains.FAMILIES[:5]
    for family in lifted_chains.FAMILIES:
        gap_closes = family in lifted_chains.GAP_CLOSES
        for seed in seeds(3 if gap_closes else 2):
            rng = np.random.default_rng([seed, lifted_chains.FAMILIES.index(family)])
            size = 25_000 if seed == FIRST_SEED and family in enlarged else 5000
            grid, tol = GRIDS[rng.choice(list(GRIDS))], rng.choice([1e-4, 1e-6, 1e-9, 1e-9])
            yield Lifted(family, seed, size, cheap), grid, float(tol)


@pytest.mark.parametrize("cheap", [False, True], ids=["well mixed", "cheap to eliminate"])
def test_sweeps_of_large_chains(report, cheap):
    tally = Tally()
    for case, grid, tol in large_cases(cheap):
        true, estimates, returned = case.errors(grid if cheap else within_range(case, grid), tol)
        for point in zip(true, estimates, strict=True):
            tally.add(case, "sweep", *point, tol, returned)
    tally.conclude(report, "large, cheap to eliminate" if cheap else "large, well mixed")


@pytest.mark.parametrize("cheap", [False, True], ids=["well mixed", "cheap to eliminate"])
def test_passage_on_large_chains(report, cheap):
    tally = Tally()
    for family in lifted_chains.FAMILIES:
        case = Lifted(family, FIRST_SEED + lifted_chains.FAMILIES.index(family), cheap=cheap)
        omegas = np.array([1e-9, 0.05, 0.5, 0.9])
        omegas = omegas if cheap else within_range(case, omegas)
        for question, true, estimate, returned in passage_errors(case, omegas, 1e-9):
            tally.add(case, question, true, estimate, 1e-9, returned)
    tally.conclude(report, "large, cheap to eliminate" if cheap else "large, well mixed")

"""Evidence that L(ω) has no eigenvalue below a given gap, apart from some that are known.

The known eigenvectors are projected out, and Arnoldi's process runs on a Chebyshev polynomial p(P)
from a random start. As `_arnoldi` explains, its polynomial q then limits the part that any
eigenvalue λ had in the start to 1 / |q(p(λ))|. Every rival has |p(λ)| ≥ 1, so it is enough that q
is large outside the unit circle. No eigenvalue need converge, so this takes a fraction of a
search's products, and the core makes those for eight values of ω at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._support._checks import Floats
from ._filters import chebyshev_roots
from ._graph import Graph
from ._ranking import TINY

LANES = _core.LaneMatrix.LANES
# The chance that the start all but misses a given rival. Single precision leaves it three digits.
_RISK = 1e-4
# A degree is chosen to finish in about so many steps, which benches/test_convergence_rate.py
# found fastest; the run is given up after the second number.
_PLANNED_STEPS, _MOST_STEPS = 7, 48
# A higher degree would favour the complex eigenvalues that most multiplexes have, within about 0.04
# of the real axis.
_MOST_DEGREE = 48
# The latest vectors that a new one is orthogonalised against. Two would do for a symmetric matrix.
_WINDOW = 4
# |p| is below 1 within an ellipse, whose height is at least about this over the degree. Each
# further attempt makes that four times taller, for a spectrum further from the real axis.
_LEAST_LOG_CONTRAST, _ATTEMPTS, _TALLER = 1.5, 4, 4.0
# A root this far out shows within a few steps that the ellipse is too thin, or the claim false.
_FIRST_LOOK, _FAR_OUTSIDE = 3, 1.5
_CIRCLE = np.exp(1j * np.linspace(0.0, np.pi, 33))


class Claim(NamedTuple):
    """Apart from the `known` ones, no eigenvalue at `omega` has a smaller gap than `gap`.

    `known` has orthonormal rows, which combine a basis into right vectors. The next eigenvalue is
    expected at `next_gap`, which only guides the choice of a polynomial.
    """

    omega: float
    gap: float
    next_gap: float
    known: Floats

    def products(self, n_states: int) -> float:
        """About how many the evidence takes, by the growth of a Chebyshev polynomial."""
        radius = max(abs(1.0 - self.gap), self.next_gap - self.gap)
        growth = math.acosh(1.0 + (self.next_gap - self.gap) / radius)
        return math.log(2.0 * math.sqrt(n_states) / _RISK) / max(growth, TINY)


class RivalCheck:
    def __init__(self, graph: Graph, singular: bool, order: str) -> None:
        count = graph.n_states
        self._nulls, self._order, self._n_states = int(singular), order, count
        within, between = graph.moves
        # The core adds both parts of a relay's row.
        ends = between.indptr.clip(max=between.indptr[count])
        parts = [
            (
                bounds.astype(np.int64),
                part.indices[: bounds[-1]].astype(np.int64),
                part.data[: bounds[-1]],
            )
            for part, bounds in [(within, within.indptr), (between, ends)]
        ]
        self._matrix = _core.LaneMatrix(parts, list(np.ascontiguousarray(graph.leaving[:, :count])))

    def holds(self, claims: Sequence[Claim], basis: NDArray[np.float32]) -> NDArray[np.bool_]:
        """For up to `LANES` claims: False where there is a rival, or the evidence is too weak.

        `basis` has the null vector, if there is one, and then the rows that the claims combine.
        """
        lanes = [*claims, *[claims[-1]] * (LANES - len(claims))]
        nulls = self._nulls
        known = np.zeros((nulls + max(len(claim.known) for claim in claims), len(basis), LANES))
        known[:nulls, :nulls] = 1.0
        for lane, claim in enumerate(lanes):
            # A claim may be older than the last rows of the basis.
            rows, columns = claim.known.shape
            known[nulls : nulls + rows, nulls : nulls + columns, lane] = claim.known
        products = max(claim.products(self._n_states) for claim in claims)
        degree = min(math.ceil(products / _PLANNED_STEPS), _MOST_DEGREE)
        proved, open_lanes = np.zeros(LANES, bool), np.arange(LANES) < len(claims)
        steps = min(_MOST_STEPS + math.ceil(2.0 * products / degree), 3 * _MOST_STEPS)
        for attempt in range(_ATTEMPTS):
            seed = int(np.float64(claims[0].omega).view(np.uint64)) + attempt
            height = _LEAST_LOG_CONTRAST * _TALLER**attempt / degree
            polynomial = self._polynomial(lanes, degree, height)
            probe = self._matrix.probe(polynomial, basis.ravel(), known.tolist(), _WINDOW, seed)
            proved |= _run(probe, open_lanes & ~proved, steps)
            # By this height the ellipse is all but a circle.
            if height > 1.0 or proved[open_lanes].all():
                break
        return proved[: len(claims)]

    def _polynomial(
        self, claims: Sequence[Claim], degree: int, height: float
    ) -> tuple[list[list[float]], list[list[float]]]:
        """In each lane, p has real roots below the rate, at which it is 1."""
        omegas, gaps, next_gaps = np.array([claim[:3] for claim in claims]).T
        rates = 1.0 - gaps
        centres = np.zeros(LANES) if self._order == "modulus" else (rates - 1.0) / 2.0
        radii = rates - centres
        reaches = np.minimum(radii - (next_gaps - gaps), radii / math.cosh(height))
        roots = centres + reaches.clip(min=0.0) * chebyshev_roots(degree)[:, None]
        units = np.exp(-np.log(rates - roots).mean(axis=0))
        keeps = units * (1.0 - roots)
        return keeps.tolist(), [(-units * (1.0 - omegas)).tolist(), (-units * omegas).tolist()]


def _run(probe: _core.Probe, wanted: NDArray[np.bool_], most_steps: int) -> NDArray[np.bool_]:
    """The wanted lanes in which q comes to be large outside the unit circle."""
    hessenberg = np.zeros((LANES, most_steps + 1, most_steps))
    # q at 1 and at −1, by the recurrence that makes the vectors.
    at_ends = np.zeros((most_steps + 1, 2, LANES))
    at_ends[0] = 1.0 / np.maximum(probe.start_length, TINY)
    log_scales = np.log(np.maximum(probe.start_length, TINY))
    proved, wanted, ends = np.zeros(LANES, bool), wanted.copy(), np.array([[1.0], [-1.0]])
    for step in range(1, most_steps + 1):
        column = np.array(probe.advance())
        first, lengths = step + 1 - len(column), column[-1].clip(min=np.finfo(np.float32).tiny)
        hessenberg[:, first : step + 1, step - 1] = column.T
        earlier = np.sum(column[:-1, None] * at_ends[first:step], axis=0)
        at_ends[step] = (ends * at_ends[step - 1] - earlier) / lengths
        log_scales += np.log(lengths)
        wanted &= np.isfinite(column).all(axis=0)
        due = (np.abs(at_ends[step]).min(axis=0) * _RISK > 1.0) | (
            step % _PLANNED_STEPS == _FIRST_LOOK
        )
        lanes = np.flatnonzero(wanted & due)
        if wanted.any() and not len(lanes):
            continue
        roots = np.linalg.eigvals(hessenberg[lanes, :step, :step]).astype(np.complex128)
        # With every root inside the circle, |q| outside is least on it, and beside some root.
        places = np.hstack([np.tile(_CIRCLE, (len(lanes), 1)), np.exp(1j * np.angle(roots))])
        sizes = np.log(np.abs(places[:, :, None] - roots[:, None]).clip(min=TINY)).sum(axis=2)
        largest = np.abs(roots).max(axis=1)
        outside = largest >= 1.0
        proved[lanes] = ~outside & (sizes.min(axis=1) - log_scales[lanes] > -math.log(_RISK))
        wanted[lanes] = ~proved[lanes] & (
            largest < (1.0 if step >= _PLANNED_STEPS else _FAR_OUTSIDE)
        )
        if not wanted.any():
            break
    return proved

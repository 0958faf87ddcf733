"""The winner of one block at many values of ω, as one problem.

Eigenvectors found at a few *anchors* span a shared space, which gives each point its slowest
eigenvalues. The next anchor goes where their residuals are worst, as in a reduced basis method. A
small residual does not show that no better eigenvalue exists, so every point is then checked for
rivals. One that fails is searched on its own, and what that finds joins the space.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support._checks import Floats
from ._blocks import Block
from ._ranking import TINY, Goal, Unresolved
from ._rivals import LANES, Claim, RivalCheck
from ._search import DENSE_FIRST, Outcome, search
from ._shared_space import SharedSpace
from ._threads import cached, side_by_side

# The numbers that affect only speed were chosen with benches/test_convergence_rate.py.
# An anchor costs two or three searches, and most chains need about eight. So fewer points are
# quicker searched one by one, and more anchors must waste under half of the time if they fail.
FEWEST_POINTS, _USUAL_ANCHORS, _POINTS_PER_ANCHOR = 24, 8, 6
# The vectors that each side of an anchor gives, at most, and the residual that they may have, as a
# share of their decay.
_MOST_MODES, _MODE_RESIDUAL = 8, 1e-2
# The space's size on each side. Its eigenvalues take the cube of that, and must stay cheap beside a
# search. It holds six arrays of such vectors, within a limit on bytes.
_VECTORS_PER_CUBE_ROOT, _ROOM, _ARRAYS, _MOST_BYTES = 4.0, (72, 128), 6, 3e9
# Anchors are placed among so many of the points, before all are tried.
_SAMPLE = 13
# The check covers gaps up to the winner's plus a margin, which must pass the residuals of what is
# projected out, and some twenty roundings in single precision. It may take this share of the gap,
# or of the way to the next eigenvalue.
_LEAST_MARGIN, _MARGIN_SHARE = 1e-6, 0.25
# A check that needs more products than this is no quicker than a search.
_MOST_PRODUCTS = 6000
# The check's polynomial needs some room between the rate and the least that any eigenvalue has.
_LEAST_RATE = 1e-2
# By then the space has failed to explain so many searches that the rest are done without it.
_MOST_FRUITLESS = 3


class SearchFailed(Exception):
    def __init__(self, omega: float, cause: Unresolved) -> None:
        super().__init__(str(cause))
        self.omega, self.guess = omega, cause.guess


class _Estimate(NamedTuple):
    """`shortfall` is the margin that the residuals call for, over the one that is affordable."""

    decay: complex
    shortfall: float
    claim: Claim | None


class BlockSweep:
    """It keeps its space, so that later calls start from what earlier ones found."""

    def __init__(self, block_at: Callable[[float], Block], n_states: int, goal: Goal) -> None:
        self._block_at, self._n_states, self._goal = block_at, n_states, goal
        self._is_slow: bool | None = None
        self._space: SharedSpace | None = None
        # For each anchor, its winner's gap, and that of the first eigenvalue that it left out.
        self._anchors: dict[float, tuple[float, float]] = {}

    def decays(
        self, omegas: Sequence[float], advance: Callable[[int], None], checked: bool = True
    ) -> list[complex]:
        """For distinct, rising ω. Unless `checked`, an eigenvalue may not be the winner."""
        done: dict[float, complex] = {}
        inner = [omega for omega in omegas if _LEAST_MARGIN < omega < 1.0 - _LEAST_MARGIN]
        if self._n_states > DENSE_FIRST and (self._space or len(inner) >= FEWEST_POINTS):
            with np.errstate(all="ignore"):
                self._share(inner, done, advance, checked)
        rest = [omega for omega in omegas if omega not in done]

        def alone(omega: float) -> None:
            done[omega] = self._search(omega, self._goal).found.decay
            advance(1)

        if rest and self._is_slow is None:
            alone(rest.pop(len(rest) // 2))
        side_by_side(alone, rest, self._n_states)
        return [done[omega] for omega in omegas]

    def _search(self, omega: float, goal: Goal, right: bool = False) -> Outcome:
        """The first search chooses the method for all, so no result depends on their order."""
        try:
            outcome = search(self._block_at(omega).on_side(right), goal, bool(self._is_slow))
        except Unresolved as failure:
            raise SearchFailed(omega, failure) from None
        if self._is_slow is None:
            self._is_slow = outcome.is_slow
        return outcome

    def _share(
        self,
        omegas: list[float],
        done: dict[float, complex],
        advance: Callable[[int], None],
        checked: bool,
    ) -> None:
        """Enter in `done` the points that the shared space can vouch for."""
        budget = max(
            len(self._anchors) + math.ceil(len(omegas) / _POINTS_PER_ANCHOR), _USUAL_ANCHORS
        )
        if checked and not self._anchors:
            # The ends have the least gaps, whose checks would hold up seven other points each.
            self._try_draft(omegas[len(omegas) // 2])
            for omega in (omegas.pop(), omegas.pop(0)):
                done[omega] = self._add_anchor(omega, self._goal)
                advance(1)
        fruitless = 0
        while omegas and fruitless < _MOST_FRUITLESS:
            estimates = self._refine(omegas, budget)
            claims = [each.claim for each in estimates.values() if each.claim is not None]
            proved = self._check(claims, advance) if checked else [c.omega for c in claims]
            done.update({omega: estimates[omega].decay for omega in proved})
            fruitless = 0 if len(proved) > 1 else fruitless + 1
            omegas = [claim.omega for claim in claims if claim.omega not in done]
            if len(omegas) <= _POINTS_PER_ANCHOR / 2 or not self._can_grow(budget):
                return
            # A rival that the drafts missed shows in a full search.
            omega = omegas.pop(len(omegas) // 2)
            done[omega] = self._add_anchor(omega, self._goal, thorough=True)
            advance(1)

    def _can_grow(self, budget: int) -> bool:
        full = self._space is not None and self._space.size >= self._space.room
        return len(self._anchors) < budget and not full

    def _refine(self, omegas: list[float], budget: int) -> dict[float, _Estimate]:
        """Add anchors until every point has a claim, or cannot be given one."""
        count = min(_SAMPLE, len(omegas))
        watched = [omegas[at] for at in np.linspace(0, len(omegas) - 1, count).round().astype(int)]
        estimates: dict[float, _Estimate] = {}
        fruitless = 0
        while True:
            estimates.update({omega: self._estimate(omega) for omega in watched})
            watched = [
                omega
                for omega in watched
                if estimates[omega].shortfall > 1.0 and omega not in self._anchors
            ]
            if watched and self._can_grow(budget) and fruitless < _MOST_FRUITLESS:
                omega = self._worst(watched, estimates)
                self._try_draft(omega)
                fruitless += self._estimate(omega).shortfall > 1.0
            elif len(estimates) < len(omegas):
                watched = [omega for omega in omegas if omega not in estimates]
            else:
                return dict(sorted(estimates.items()))

    def _worst(self, omegas: list[float], estimates: dict[float, _Estimate]) -> float:
        """Where nothing is known, the point furthest from any anchor."""
        return max(
            omegas,
            key=lambda at: (
                estimates[at].shortfall,
                min((abs(at - a) for a in self._anchors), default=0),
            ),
        )

    def _try_draft(self, omega: float) -> None:
        try:
            self._add_anchor(omega, replace(self._goal, draft=True))
        except SearchFailed:
            self._anchors[omega] = (1.0, 1.0)

    def _add_anchor(self, omega: float, goal: Goal, thorough: bool = False) -> complex:
        """The left side's search has this goal. The right's is a draft, unless `thorough`."""
        draft = replace(goal, draft=True)
        outcomes = [] if self._space else [self._search(omega, goal)]
        if self._space is None:
            block = outcomes[0].block
            self._log_scale, self._null = block.log_scale, block.known
            self._graph = block.graph.scaled(block.log_scale)
            room = np.clip(_VECTORS_PER_CUBE_ROOT * np.cbrt(block.size), *_ROOM)
            room = int(min(room, _MOST_BYTES / (_ARRAYS * block.log_scale.nbytes), block.size))
            self._space = SharedSpace(self._graph, self._null, room)

        def side(right: bool) -> tuple[complex, Floats, float]:
            if right:
                # One side settles the winner. If the other fails, it only has nothing to add.
                try:
                    outcome = self._search(omega, goal if thorough else draft, right)
                except SearchFailed:
                    return 0j, np.empty((0, self._n_states)), 0.0
            else:
                outcome = outcomes.pop() if outcomes else self._search(omega, goal)
            return outcome.found.decay, *self._slow_vectors(outcome)

        left, right = side_by_side(side, (False, True), self._n_states)
        gap = max(self._goal.gap(left[0]), TINY)
        self._anchors[omega] = gap, max(left[2], right[2], gap)
        count = min(len(left[1]), len(right[1]))
        if count and np.isfinite(left[1]).all() and np.isfinite(right[1]).all():
            self._space.extend(left[1][:count], right[1][:count])
        return left[0]

    def _slow_vectors(self, outcome: Outcome) -> tuple[Floats, float]:
        """Real unit rows in the space's scaling, and the gap of the first one left out."""
        block, rows = outcome.block, list[Floats]()
        previous, gap = 0j, max(self._goal.gap(outcome.found.decay), TINY)
        change = np.exp((block.log_scale - self._log_scale) * (-1.0 if block.right else 1.0))
        next_gap = gap
        for vector in outcome.found.vectors():
            decay, residual = block.rayleigh(vector)
            if decay.imag and np.isclose(decay, previous.conjugate(), atol=0.0):
                continue
            next_gap = self._goal.gap(decay)
            if len(rows) >= _MOST_MODES or not residual <= _MODE_RESIDUAL * gap:
                break
            previous = decay
            parts = (vector.real, vector.imag) if np.iscomplexobj(vector) else (vector,)
            rows += [part * change for part in parts]
        vectors = np.array(rows).reshape(len(rows), self._n_states)
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True), next_gap

    def _estimate(self, omega: float) -> _Estimate:
        """The best eigenvalue of the space, and the cheapest claim that makes it the winner."""
        goal, unknown = self._goal, _Estimate(0j, math.inf, None)
        if self._space is None or not self._space.size:
            return unknown
        pairs = self._space.pairs(omega, goal, 2 * _MOST_MODES)
        gaps = goal.gap(pairs.decays)
        # A two-sided projection also has spurious values, which their residuals betray.
        credible = np.flatnonzero(pairs.right_residuals < _MODE_RESIDUAL * gaps)
        if not len(credible):
            return unknown
        gaps, residuals = gaps[credible], pairs.right_residuals[credible]
        decays, gap = pairs.decays[credible], gaps[0]
        # Each value's error is about this over the distance to the eigenvalues outside the space.
        # The winner must be within the allowed error, and the others must stay behind it.
        errors = residuals * pairs.left_residuals[credible] * pairs.conditions[credible]
        margins = np.maximum(errors / (goal.allowed_error(gap) + gaps - gap), residuals)
        margins = np.maximum.accumulate(margins.clip(min=_LEAST_MARGIN))[:_MOST_MODES]
        # What is next if the first one, two, ... of them are projected out.
        next_gaps = np.minimum(np.r_[gaps[1:], math.inf], self._unseen_gap(omega, gap))
        next_gaps = next_gaps[: len(margins)]
        shortfalls = margins / (_MARGIN_SHARE * (next_gaps - gap).clip(TINY, gap))
        shortfalls[np.cumsum(np.sign(decays.imag))[: len(margins)] != 0] = math.inf
        decay = complex(decays[goal.winner(decays)])
        if not shortfalls.min() <= 1.0:
            return _Estimate(decay, np.nan_to_num(shortfalls.min(), nan=math.inf), None)
        last = int(np.argmax(np.where(shortfalls <= 1.0, next_gaps, 0.0)))
        weights = pairs.weights[:, credible[: last + 1]]
        # Of a conjugate pair, one gives the real part and the other the imaginary part.
        known = np.linalg.qr(np.where(decays[: last + 1].imag < 0, weights.imag, weights.real))[0]
        claim = Claim(omega, gap + margins[last], float(next_gaps[last]), known.T)
        least_rate = _LEAST_RATE - (goal.order == "real")
        hopeless = claim.products(self._n_states) > _MOST_PRODUCTS or 1.0 - claim.gap < least_rate
        return _Estimate(decay, shortfalls[last], None if hopeless else claim)

    def _unseen_gap(self, omega: float, gap: float) -> float:
        """A guess at the best eigenvalue outside the space, from the anchors on either side."""
        anchors = sorted(self._anchors)
        place = bisect(anchors, omega)
        near = anchors[max(place - 1, 0) : place + 1]
        gaps, unseen = np.array([self._anchors[at] for at in near]).T
        by_ratio = gap * float(np.min(unseen / gaps))
        if len(near) == 1:
            return min(by_ratio, gap + float(unseen[0] - gaps[0]))
        return max(by_ratio, gap + float(np.interp(omega, near, unseen - gaps)))

    @cached
    def _rival_check(self) -> RivalCheck:
        return RivalCheck(self._graph, len(self._null) > 0, self._goal.order)

    def _check(self, claims: list[Claim], advance: Callable[[int], None]) -> list[float]:
        """The points whose claims hold. Those of like cost go together, and the dearest first."""
        if self._space is None or not claims:
            return []
        check = self._rival_check
        basis = np.vstack([self._null, self._space.right_basis], dtype=np.float32)
        claims = sorted(claims, key=lambda claim: -claim.products(self._n_states))

        def batch(first: int) -> list[float]:
            some = claims[first : first + LANES]
            holds = check.holds(some, basis)
            advance(int(holds.sum()))
            return [claim.omega for claim, held in zip(some, holds, strict=True) if held]

        batches = side_by_side(batch, range(0, len(claims), LANES), self._n_states)
        return [omega for proved in batches for omega in proved]

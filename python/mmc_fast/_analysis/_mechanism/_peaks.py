"""The ω at which each pair's net flow is largest.

A net flow is a smooth function of u = ln(ω / (1 − ω)), so a Chebyshev series on each of a few
panels of u holds all of the curves at once, and each is then searched on its own for free.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from ... import _core
from ..._model._chain import MultiplexChain
from ..._support._checks import Floats
from ..._support._errors import ConvergenceError
from ._pairs import Pairs, distributions

# These reach to within 10⁻⁶ of each end.
_BOUNDS = (-14.0, -9.0, -5.0, -1.5, 1.5, 5.0, 9.0, 14.0)
_NODES = chebyshev.chebpts1(24)
_SAMPLES = np.linspace(-1.0, 1.0, 97)
_NARROWEST = 0.02
_CURVES_AT_ONCE = 8192


def peaks(chain: MultiplexChain, pairs: Pairs, tol: float) -> tuple[Floats, Floats]:
    """Where each |Δ| is largest, and Δ there; NaN and 0 if it is zero at every ω."""
    count = len(pairs.sources)
    _core.require_memory(40.0 * len(_NODES) * count, "these optima", "choose fewer edges")
    best_omega, best_net = np.full(count, np.nan), np.zeros(count)

    def offer(omega: float | Floats, net: Floats, noise: Floats) -> None:
        better = np.abs(net) > np.maximum(np.abs(best_net), noise)
        np.copyto(best_omega, omega, where=better)
        np.copyto(best_net, net, where=better)

    for point in distributions(chain, np.array([0.0, 1.0]), tol):
        offer(point[0], *pairs.flow(*point))
    panels = [((a + b) / 2, (b - a) / 2) for a, b in pairwise(_BOUNDS)]
    while panels and count:
        middle, radius = panels.pop()
        values, noise, error = np.empty((len(_NODES), count)), np.zeros(count), 1e-15
        for row, point in enumerate(distributions(chain, _omega(middle + radius * _NODES), tol)):
            values[row], level = pairs.flow(*point)
            noise, error = np.maximum(noise, level), max(error, point[2])
        series = chebyshev.chebvander(_NODES, len(_NODES) - 1).T @ values * (2 / len(_NODES))
        series[0] /= 2
        # One state's error can be a large part of the whole, however small its own probability.
        if np.all(np.abs(series[-3:]) <= 1e-10 * np.abs(values).max(axis=0) + noise + error):
            blocks = np.array_split(series, -(-count // _CURVES_AT_ONCE), axis=1)
            places, nets = np.hstack([_largest(block) for block in blocks])
            offer(_omega(middle + radius * places), nets, noise)
        elif radius > _NARROWEST:
            panels += [(middle + side * radius / 2, radius / 2) for side in (-1, 1)]
        else:
            raise ConvergenceError(
                f"the net flows change too sharply near omega={1 / (1 + np.exp(-middle)):.6g} to "
                "find their peaks; sweep a fine grid there, and read .net"
            )
    return best_omega, best_net


def _omega(u: Floats) -> Floats:
    omega: Floats = 1 / (1 + np.exp(-u))
    return omega


def _largest(series: Floats) -> Floats:
    """For each column: the place in [−1, 1] of the largest magnitude, above the value there."""
    sampled = chebyshev.chebvander(_SAMPLES, len(series) - 1) @ series
    best = np.abs(sampled).argmax(axis=0)
    slope = chebyshev.chebder(series) * np.sign(sampled[best, np.arange(len(best))])
    low, high = (_SAMPLES[np.clip(best + side, 0, len(_SAMPLES) - 1)] for side in (-1, 1))
    for _ in range(26):
        middle = (low + high) / 2
        rising = chebyshev.chebval(middle, slope, tensor=False) > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    places = (low + high) / 2
    return np.array([places, chebyshev.chebval(places, series, tensor=False)])

"""Polynomials in P that bring the winning eigenvalue to the front.

Powers of P rank eigenvalues by modulus, and exp(tP) by real part. A Chebyshev polynomial separates
them much faster. Its roots are real, so it is larger at any rival of a real eigenvalue beyond them
than at that eigenvalue; but it also favours complex eigenvalues that are no rivals.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from operator import itemgetter

import numpy as np

from ..._support._checks import Floats
from ._arnoldi import Operator
from ._blocks import Block


@dataclass(frozen=True)
class Filter:
    """p(P), on scaled vectors.

    It takes `products`, and ln |p| grows at least by `slope` with the rate. `least(rate)` is the
    least |p| of an eigenvalue with that rate or more; `exact` says that all with one rate have it.
    """

    apply: Operator
    products: int
    slope: float
    least: Callable[[float], float]
    exact: bool


def chebyshev(block: Block, degree: int, centre: float, reach: float, rate: float) -> Filter:
    """Small from `centre` − `reach` to `centre` + `reach`, and 1 at `rate`."""
    roots = centre + reach * _chebyshev_roots(degree)
    apply = _product(block, roots, rate)

    def least(at: float) -> float:
        return _exp(np.log((at - roots) / (rate - roots)).sum()) if at > roots[0] else 0.0

    return Filter(apply, degree, float(np.sum(1.0 / (rate - roots))), least, False)


def power(block: Block, degree: int, rate: float) -> Filter:
    def least(at: float) -> float:
        return _exp(degree * math.log(at / rate)) if at > 0.0 else 0.0

    return Filter(_product(block, np.zeros(degree), rate), degree, degree / rate, least, True)


def exponential(block: Block, time: float, rate: float) -> Filter:
    """exp(time · (P − rate)), as Poisson mixtures of powers over short spans."""
    spans = math.ceil(time * max(1.0 - rate, 0.02) / 4.0)
    span = time / spans
    weights = [math.exp(-span * rate)]
    while len(weights) < span or weights[-1] > 1e-16:
        weights.append(weights[-1] * span / len(weights))

    def apply(y: Floats) -> Floats:
        x = y * block.scale
        for _ in range(spans):
            walked, x = x, weights[0] * x
            for weight in weights[1:]:
                walked = block.multiply(walked, 1.0, -1.0)
                x += weight * walked
            block.deflate(x)
        return x / block.scale

    return Filter(apply, spans * len(weights), time, lambda at: _exp(time * (at - rate)), True)


def _exp(exponent: float) -> float:
    return math.exp(min(exponent, 700.0))


@cache
def _chebyshev_roots(degree: int) -> Floats:
    """In Leja's order, in which no partial product grows large."""
    roots = np.cos(np.pi * (np.arange(degree) + 0.5) / degree)
    distances, order = np.zeros(degree), [0]
    with np.errstate(divide="ignore"):
        for _ in range(degree - 1):
            distances += np.log(np.abs(roots - roots[order[-1]]))
            order.append(int(np.argmax(distances)))
    return roots[order]


def _product(block: Block, roots: Floats, rate: float) -> Operator:
    """The product of (P − root), scaled to be 1 at `rate`."""
    unit = math.exp(-np.log(rate - roots).mean())
    # Rounding lets in the eigenvalue 1, which has to be removed before it grows large.
    growth = np.log((1.0 - roots) / (rate - roots)).cumsum()
    keeps = zip((growth // 7.0).tolist(), (unit * (1.0 - roots)).tolist(), strict=True)
    runs = [[keep for _, keep in run] for _, run in groupby(keeps, itemgetter(0))]
    return block.polynomial(runs, -unit)

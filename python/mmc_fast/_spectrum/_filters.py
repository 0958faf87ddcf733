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

import numpy as np

from .._checks import Floats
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
    apply = _product(block, [(root, 1) for root in roots.tolist()], rate)

    def least(at: float) -> float:
        return _exp(np.log((at - roots) / (rate - roots)).sum()) if at > roots[0] else 0.0

    return Filter(apply, degree, float(np.sum(1.0 / (rate - roots))), least, False)


def power(block: Block, degree: int, rate: float) -> Filter:
    run = min(degree, max(1, int(5.0 / max(-math.log(rate), 1e-9))))
    runs = [(0.0, min(run, degree - done)) for done in range(0, degree, run)]

    def least(at: float) -> float:
        return _exp(degree * math.log(at / rate)) if at > 0.0 else 0.0

    return Filter(_product(block, runs, rate), degree, degree / rate, least, True)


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


def _product(block: Block, roots: list[tuple[float, int]], rate: float) -> Operator:
    """The product of (P − root)^count, scaled to be 1 at `rate`."""
    degree = sum(count for _, count in roots)
    unit = math.exp(-sum(count * math.log(rate - root) for root, count in roots) / degree)
    # Rounding lets in the eigenvalue 1, which has to be removed before it grows large.
    factors, growth = [], 1.0
    for root, count in roots:
        growth *= ((1.0 - root) / (rate - root)) ** count
        factors.append((unit * (1.0 - root), count, growth > 100.0))
        growth = 1.0 if growth > 100.0 else growth

    def apply(y: Floats) -> Floats:
        x = y * block.scale
        for keep, count, deflating in factors:
            x = block.multiply(x, keep, -unit, count)
            if deflating:
                block.deflate(x)
        return block.deflate(x) / block.scale

    return apply

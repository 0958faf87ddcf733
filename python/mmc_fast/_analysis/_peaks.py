"""The highest point of a smooth curve, from its samples.

Solves max f(u) by fitting a Chebyshev series to samples of f and searching the series (Trefethen,
Approximation Theory and Approximation Practice, ch. 18). A position u is the log-odds
ln(ω / (1 − ω)), in which the curves of a sweep change slowly, also near the ends.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._support._checks import Floats

# Four samples for each root that the slope of a series of degree 24 can have.
_SAMPLES = 97
# These narrow the interval between two samples to below 1e-10 of the range.
_BISECTIONS = 30
# A local fit takes this many points on each side of the highest, and has two fewer coefficients
# than points, since interpolation at evenly spaced points would magnify their errors.
FIT_POINTS_EACH_SIDE = 8
_SPARE_POINTS = 2


class FittedPeak(NamedTuple):
    """`uncertainty` is how far the position moves when the fit's degree is lowered by two."""

    position: float
    height: float
    uncertainty: float


def omega_at(position: Any) -> Any:
    """The ω with these log-odds."""
    return 1.0 / (1.0 + np.exp(-position))


def log_odds(omega: Any) -> Any:
    return np.log(omega) - np.log1p(-omega)


def highest_points(series: Floats, low: float = -1.0, high: float = 1.0) -> tuple[Floats, Floats]:
    """Where each column of Chebyshev coefficients has its largest magnitude, and its value there."""
    samples = np.linspace(low, high, _SAMPLES)
    sampled = chebyshev.chebvander(samples, len(series) - 1) @ series
    best = np.abs(sampled).argmax(axis=0)
    slope = chebyshev.chebder(series) * np.sign(sampled[best, np.arange(len(best))])
    left, right = (samples[np.clip(best + side, 0, _SAMPLES - 1)] for side in (-1, 1))
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        rising = chebyshev.chebval(middle, slope, tensor=False) > 0
        left, right = np.where(rising, middle, left), np.where(rising, right, middle)
    places = (left + right) / 2
    return places, chebyshev.chebval(places, series, tensor=False)


def fitted_peak(positions: Floats, heights: Floats, index: int) -> FittedPeak:
    """The top of a curve that is not negative, between the neighbours of its sample `index`.

    The positions are in order, and need not be evenly spaced. It takes at least three.
    """
    near = slice(max(index - FIT_POINTS_EACH_SIDE, 0), index + FIT_POINTS_EACH_SIDE + 1)
    centre, radius = (
        (positions[near].max() + positions[near].min()) / 2,
        np.ptp(positions[near]) / 2,
    )
    places = (positions - centre) / radius
    count = len(places[near])
    degree = max(count - 1 - _SPARE_POINTS, min(count - 1, 4))
    series = np.zeros((degree + 1, 2))
    for column, terms in enumerate((degree + 1, degree - 1)):
        basis = chebyshev.chebvander(places[near], terms - 1)
        series[:terms, column] = np.linalg.lstsq(basis, heights[near], rcond=None)[0]
    span = places[max(index - 1, 0) : index + 2]
    (place, other), (height, _) = highest_points(series, span.min(), span.max())
    return FittedPeak(float(centre + radius * place), float(height), radius * abs(place - other))

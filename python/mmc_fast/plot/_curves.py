"""Curves against ω."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis._cycles import ROUNDING
from .._analysis._optimum import Optimum
from .._cohort._groups import GroupComparison
from .._solve._sweep import Sweep
from .._support._checks import Floats
from . import _style
from ._style import BLUE, GREEN, INK, VERMILION, curve

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


# Rates of convergence that differ by less are equal, as far as the eigensolver can tell.
_FLAT_RATE = 1e-8
# A logarithmic axis ends a decade under the imbalance, so that a part that is zero but for rounding
# does not stretch it.
_ROOM_BELOW = 10


def sweep(sweep: Sweep, optima: Optimum | Iterable[Optimum] = (), ax: Axes | None = None) -> Axes:
    """The imbalance and its two parts against ω, with λ₂ on a second axis if the sweep has it.

    A logarithmic grid, such as ``np.geomspace(1e-8, 0.99, 99)``, gets logarithmic axes.

    Parameters
    ----------
    sweep : Sweep
    optima : Optimum, or several
        Results of `optimal_omega`, to be marked. A curve that has none gets its best swept point
        marked, unless it is flat.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> from mmc_fast import plot
    >>> swept = mmc.sweep(mmc.gallery.chain_star().chain(), [0.001, 0.01, 0.1])
    >>> plot.sweep(swept).get_xscale()
    'log'
    """
    _style.expect(sweep, Sweep, "sweep", "make one with sweep(chain, omegas)")
    given = _checked_optima(optima)
    ax = _style.axes(ax)
    _style.label_axes(ax, _style.OMEGA_LABEL, _style.IMBALANCE_LABEL)
    entries = [
        (curve(ax, sweep.omega, sweep.imbalance, color=INK, lw=2, zorder=3), "imbalance"),
        (curve(ax, sweep.omega, sweep.imbalance_intra, color=BLUE, ls="--"), "within layers"),
        (curve(ax, sweep.omega, sweep.imbalance_inter, color=GREEN, ls=":"), "between layers"),
    ]
    balanced = not np.any(sweep.imbalance > 4 * (sweep.error + ROUNDING))
    peak = None if balanced else int(np.nanargmax(sweep.imbalance))
    marks = _marks(ax, given["imbalance"], sweep.omega, sweep.imbalance, peak, "largest", "o", INK)
    if _style.omega_axis(ax, sweep.omega) and not balanced and np.nanmin(sweep.imbalance) > 0:
        # The imbalance is proportional to a small ω, so a linear axis would show only zeros.
        ax.set_yscale("log", nonpositive="mask")
        ax.set_ylim(np.nanmin(sweep.imbalance) / _ROOM_BELOW, 2 * np.nanmax(sweep.imbalance))
    else:
        ax.set_ylim(bottom=0.0)

    if sweep.lambda2 is not None or given["lambda2"]:
        twin: Any = ax.twinx()
        twin.spines[["top", "left", "bottom"]].set_visible(False)
        twin.set_ylabel(r"convergence rate $\lambda_2$", color=VERMILION)
        twin.tick_params(axis="y", colors=VERMILION)
        twin.ticklabel_format(axis="y", useOffset=False)
        rates, dip = np.zeros(0), None
        if sweep.lambda2 is not None:
            rates = sweep.lambda2
            entries.append((curve(twin, sweep.omega, rates, color=VERMILION, ls="-."), "λ₂"))
            dip = int(np.argmin(rates)) if np.ptp(rates) > _FLAT_RATE else None
        marks += _marks(twin, given["lambda2"], sweep.omega, rates, dip, "least λ₂", "s", VERMILION)
    note = "the imbalance is zero, within its error" if balanced else ""
    _style.legend_below(ax, entries + marks, note)
    return ax


def _checked_optima(optima: Any) -> dict[str, list[Optimum]]:
    """The optima by objective."""
    given: dict[str, list[Optimum]] = {"imbalance": [], "lambda2": []}
    for optimum in optima if isinstance(optima, Iterable) else [optima]:
        _style.expect(optimum, Optimum, "an optimum", "give results of optimal_omega")
        given[optimum.objective].append(optimum)
    return given


def _marks(
    ax: Axes,
    optima: list[Optimum],
    omega: Floats,
    values: Floats,
    best: int | None,
    name: str,
    marker: str,
    colour: str,
) -> list[tuple[Artist, str]]:
    points = [(found.omega, found.value) for found in optima if found.omega is not None]
    if not optima and best is not None:
        points, name = [(omega[best], values[best])], f"{name} swept"
    style: dict[str, Any] = {"ms": 7, "mfc": "white", "mew": 1.6, "zorder": 4, "clip_on": False}
    return [
        (ax.plot(x, y, marker, color=colour, **style)[0], f"{name}, ω = {x:.4g}") for x, y in points
    ]


def cohort(
    comparison: GroupComparison, ax: Axes | None = None, *, level: float | None = 0.95
) -> Axes:
    """Each subject's imbalance against ω, and each group's mean with its confidence band.

    Parameters
    ----------
    comparison : GroupComparison
        From `compare_groups`.
    ax : matplotlib.axes.Axes, optional
    level : float or None
        Of the band, which is Student's t interval for the mean at each ω on its own. None draws no
        band, and a group of one subject has none.

    Examples
    --------
    >>> import mmc_fast as mmc
    >>> from mmc_fast import plot
    >>> chains = [mmc.gallery.brain(6, 2, seed=seed).chain() for seed in range(4)]
    >>> sweeps = [mmc.sweep(chain, [0.2, 0.5, 0.8]) for chain in chains]
    >>> ax = plot.cohort(mmc.compare_groups(sweeps, ["a", "a", "b", "b"]))
    >>> ax.get_legend().get_title().get_text()
    'Bands: 95% confidence in the mean at each ω.'
    """
    _style.expect(comparison, GroupComparison, "comparison", "make one with compare_groups")
    bands = {} if level is None else comparison.confidence_bands(level)
    bands = {group: band for group, band in bands.items() if np.isfinite(band).all()}
    ax = _style.axes(ax)
    _style.label_axes(ax, _style.OMEGA_LABEL, _style.IMBALANCE_LABEL)
    opacity = float(np.clip(2 / np.sqrt(len(comparison.curves)), 0.08, 0.35)) / (2 if bands else 1)
    order = np.argsort(comparison.omega, kind="stable")
    entries = []
    for index, (group, mean) in enumerate(comparison.mean_curves.items()):
        colour = _style.COLOURS[index % len(_style.COLOURS)]
        dashes = _style.DASHES[index % len(_style.DASHES)]
        curves = comparison.curves[[member == group for member in comparison.groups]]
        for subject in curves:
            curve(ax, comparison.omega, subject, color=colour, lw=0.6, alpha=opacity)
        if group in bands:
            low, high = np.array(bands[group])[:, order]
            ax.fill_between(comparison.omega[order], low, high, fc=colour, alpha=0.3, zorder=2.5)
        line = curve(ax, comparison.omega, mean, color=colour, ls=dashes, lw=2.1, zorder=3)
        entries.append((line, f"{_style.label_text(group)} (mean of {len(curves):,})"))
    _style.omega_axis(ax, comparison.omega)
    ax.set_ylim(bottom=0.0)
    note = f"Bands: {100 * level:g}% confidence in the mean at each ω." if level and bands else ""
    _style.legend_below(ax, entries, note)
    return ax

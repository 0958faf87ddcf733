"""Groups of subjects compared by their imbalance curves, as in the paper's Sec. V."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from .._frozen import Result, expect_array
from .._solve._labelled import dataset, storable
from .._solve._sweep import Sweep
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import InputError
from .._support._messages import Advice, Message, Remedy
from .._support._progress import progress_bar
from .._support._warnings import warn
from ._refinement import ACCURACY, find_peak, noise_of
from ._statistics import checked_level, hedges_g, mean_margin, permutation_p_value, welch_margin
from ._subjects import Subjects, is_series
from ._sweep_many import listed

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

__all__ = ["GridWarning", "GroupComparison", "GroupDifference", "compare_groups"]

_STATUSES = ("refined", "grid", "edge", "coarse", "flat")
_GRID = Remedy("omegas", in_python="omegas")


class GridWarning(UserWarning):
    """The values of ω that were swept do not place some subject's peak."""

    __module__ = "mmc_fast"


@dataclass(frozen=True, eq=False, repr=False)
class GroupDifference(Result):
    """How two groups differ in the mean of one measure.

    Attributes
    ----------
    measure : {"peak", "best_omega"}
    first, second : group labels
    first_mean, second_mean : float
    difference : float
        The second mean less the first.
    p_value : float
        From a two-sided permutation test, with no correction for multiple comparisons. NaN if
        either group has fewer than two subjects with this measure, as are the three below.
    ci_low, ci_high : float
        Welch's confidence interval for `difference`, at the comparison's `confidence`.
    effect_size : float
        Hedges' g: the difference in pooled standard deviations. NaN if neither group varies.
    """

    measure: str
    first: Hashable
    second: Hashable
    first_mean: float
    second_mean: float
    difference: float
    p_value: float
    ci_low: float = np.nan
    ci_high: float = np.nan
    effect_size: float = np.nan

    def _validate(self) -> None:
        if not np.isnan(self.p_value):
            _checks.probability(self.p_value, "p_value")

    def to_frame(self) -> pd.DataFrame:
        """One row, with a column for each attribute."""
        import pandas as pd

        return pd.DataFrame([self._state()])

    def __repr__(self) -> str:
        interval = "" if np.isnan(self.ci_low) else f" ({self.ci_low:.4g} to {self.ci_high:.4g})"
        return (
            f"<GroupDifference in {self.measure}: {self.second!r} less {self.first!r} is "
            f"{self.difference:.6g}{interval}, p={self.p_value:.4g}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison(Result):
    """The imbalance of each subject and group, and the differences between groups.

    Attributes
    ----------
    omega : array of shape (points,)
    subjects : tuple
    groups : tuple
        The group of each subject.
    curves : array of shape (subjects, points)
        The imbalance.
    peak : array of shape (subjects,)
        Each subject's largest imbalance.
    best_omega : array of shape (subjects,)
        The ω that has it; NaN if the imbalance is zero throughout, within its error.
    differences : tuple of GroupDifference
        For each pair of groups in order of first appearance: in `peak`, then in `best_omega`.
    peak_status : tuple of str
        For each subject: "refined" if its peak is placed to 1e-5; "edge" if the curve is at or near
        its highest at an end of the grid, so that the peak may lie beyond; "coarse" if the points
        do not place it to 1e-5; "flat" if it has none; "grid" if it was not refined.
    confidence : float
        The level of the differences' intervals.
    """

    omega: Floats
    subjects: tuple[Hashable, ...]
    groups: tuple[Hashable, ...]
    curves: Floats
    peak: Floats
    best_omega: Floats
    differences: tuple[GroupDifference, ...]
    peak_status: tuple[str, ...] = ()
    confidence: float = 0.95
    _settings: dict[str, Any] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.peak_status:
            # The first release saved the best grid points, and no status.
            statuses = tuple("flat" if np.isnan(best) else "grid" for best in self.best_omega)
            vars(self).update(peak_status=statuses)

    @property
    def notes(self) -> tuple[str, ...]:
        """Which subjects have a peak at the grid's edge, and for which the grid is too coarse."""
        faults = {
            "edge": ("the peak may lie at or beyond the edge of the grid", "a wider range of "),
            "coarse": (f"the grid is too coarse to place the peak to {ACCURACY:g}", "more "),
        }
        notes = []
        for status, (fault, remedy) in faults.items():
            pairs = zip(self.subjects, self.peak_status, strict=True)
            if names := [subject for subject, found in pairs if found == status]:
                share = f"{len(names):,} of {len(self.subjects):,} subjects ({listed(names)})"
                advice = Advice("; sweep ", Message(remedy, _GRID))
                notes.append(Message(f"{fault} for {share}", advice))
        return tuple(notes)

    @property
    def mean_curves(self) -> dict[Hashable, Floats]:
        """Each group's mean imbalance, of shape (points,)."""
        return {group: self.curves[rows].mean(axis=0) for group, rows in _rows(self.groups).items()}

    def confidence_bands(self, level: float = 0.95) -> dict[Hashable, tuple[Floats, Floats]]:
        """Each group's lower and upper curve: Student's interval for its mean, at each ω alone.

        They are NaN for a group of one subject.
        """
        level, means = checked_level(level, "level"), self.mean_curves
        margins = {
            g: mean_margin(self.curves[rows], level) for g, rows in _rows(self.groups).items()
        }
        return {g: (means[g] - margin, means[g] + margin) for g, margin in margins.items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each subject: subject, group, peak and best_omega."""
        import pandas as pd

        labels = {"subject": list(self.subjects), "group": list(self.groups)}
        return pd.DataFrame({**labels, "peak": self.peak, "best_omega": self.best_omega})

    def differences_frame(self) -> pd.DataFrame:
        """A row for each of `differences`."""
        import pandas as pd

        return pd.DataFrame(self._difference_columns())

    def to_xarray(self) -> xr.Dataset:
        """The curves by subject and ω, each subject's peak, and the differences by comparison."""
        variables: dict[str, Any] = {
            "imbalance": (("subject", "omega"), self.curves),
            "peak": ("subject", self.peak),
            "best_omega": ("subject", self.best_omega),
            "peak_status": ("subject", storable(self.peak_status)),
        }
        coordinates = {
            "omega": ("omega", self.omega),
            "subject": ("subject", storable(self.subjects)),
            "group": ("subject", storable(self.groups)),
        }
        # A group has one spelling, although only some groups' labels may be numbers.
        stored = dict(zip(self.groups, coordinates["group"][1].tolist(), strict=True))
        for name, values in self._difference_columns().items() if self.differences else ():
            is_group = name in ("first", "second")
            column = storable([stored[group] for group in values] if is_group else values)
            place = coordinates if is_group or name == "measure" else variables
            place[name] = ("comparison", column)
        return dataset("comparison", variables, coordinates, self._settings)

    def _difference_columns(self) -> dict[str, list[Any]]:
        names = [field.name for field in fields(GroupDifference)]
        return {name: [getattr(row, name) for row in self.differences] for name in names}

    def _validate(self) -> None:
        count = len(self.subjects)
        expect_array(self.curves, "curves", (count, len(_checks.omega_grid(self.omega))), least=0.0)
        expect_array(self.peak, "peak", (count,), least=0.0)
        expect_array(self.best_omega, "best_omega", (count,), least=0.0)
        if len(self.groups) != count or len(self.peak_status) != count:
            raise ValueError("groups, statuses and subjects differ in number")
        for status in self.peak_status:
            _checks.choice(status, "peak_status", _STATUSES)
        checked_level(self.confidence, "confidence")

    def __repr__(self) -> str:
        sizes = ", ".join(f"{group!r} ({len(rows)})" for group, rows in _rows(self.groups).items())
        parts = (sizes, f"{len(self.omega):,} points", *self.notes)
        return f"<GroupComparison: {'; '.join(parts)}>"


def compare_groups(
    results: Mapping[Any, Sweep] | Iterable[Sweep],
    groups: Mapping[Any, Hashable] | Iterable[Hashable],
    *,
    n_resamples: int = 9999,
    seed: int = 0,
    refine: bool = True,
    confidence: float = 0.95,
) -> GroupComparison:
    """Compare independent groups of subjects by their peak imbalance and their best ω.

    Parameters
    ----------
    results : mapping, pandas.Series or sequence of Sweep
        As from `sweep_many`: all over the same values of ω.
    groups : mapping, pandas.Series or sequence
        The group of each subject. A mapping's keys or a Series's index name the subjects, and may
        include further ones, such as those that failed. A sequence is in the order of `results`.
    n_resamples : int
        The number of random permutations. If there are no more than this, all are tried, and the
        test is exact.
    seed : int
        For the permutations. The p-values do not depend on the order of the subjects.
    refine : bool
        Find each peak between the grid's points, from the sweep alone. With False, it is the best
        of the points.
    confidence : float
        The level of the confidence intervals.

    Warns
    -----
    GridWarning
        If a peak to be refined lies at the grid's edge, or the grid is too coarse.

    Examples
    --------
    >>> import numpy as np
    >>> import mmc_fast as mmc
    >>> chains = [mmc.gallery.chain_star(n).chain() for n in (5, 6, 7, 20, 21, 22)]
    >>> results = mmc.sweep_many(chains, np.linspace(0.01, 0.99, 99))
    >>> comparison = mmc.compare_groups(results, ["small"] * 3 + ["large"] * 3)
    >>> peak = comparison.differences[0]
    >>> peak.measure, peak.ci_low > 0, round(peak.p_value, 2)
    ('peak', True, 0.1)
    """
    subjects = Subjects(results, "results")
    sweeps: dict[Any, Sweep] = dict(subjects)
    n_resamples = _checks.whole_number(n_resamples, "n_resamples")
    seed = _checks.whole_number(seed, "seed", least=0)
    confidence = checked_level(confidence, "confidence")
    omega, labels = _common_grid(sweeps), _labels(subjects, groups)
    with progress_bar("comparing groups"):
        peaks = [find_peak(omega, one.imbalance, noise_of(one), refine) for one in sweeps.values()]
        best, peak = np.array([p.omega for p in peaks]), np.array([p.height for p in peaks])
        rows = _rows(labels)
        differences = tuple(
            _difference(measure, {g: values[rows[g]] for g in pair}, n_resamples, seed, confidence)
            for pair in combinations(rows, 2)
            for measure, values in (("peak", peak), ("best_omega", best))
        )
    own = {"refine": bool(refine), "confidence": confidence, "n_resamples": n_resamples}
    comparison = GroupComparison(
        omega=omega,
        subjects=tuple(sweeps),
        groups=labels,
        curves=np.array([result.imbalance for result in sweeps.values()]),
        peak=peak,
        best_omega=best,
        differences=differences,
        peak_status=tuple(found.status for found in peaks),
        confidence=confidence,
        _settings={**_common_settings(sweeps.values()), **own, "seed": seed},
    )
    for note in comparison.notes if refine else ():
        warn(note, GridWarning)
    return comparison


def _common_settings(sweeps: Iterable[Sweep]) -> dict[str, Any]:
    """Each setting of the sweeps, or "mixed" if they differ in it."""
    every = [result._settings or {} for result in sweeps]
    return {
        name: value if all(other.get(name) == value for other in every) else "mixed"
        for name, value in max(every, key=len).items()
    }


def _common_grid(sweeps: Mapping[Any, Sweep]) -> Floats:
    if not sweeps:
        raise InputError("results is empty; give the sweeps of the subjects")
    first = next(iter(sweeps))
    for name, result in sweeps.items():
        if not isinstance(result, Sweep):
            raise InputError(
                f"subject {name!r} has a {type(result).__name__}, not a Sweep; use sweep_many"
            )
        if not np.array_equal(result.omega, sweeps[first].omega):
            raise InputError(
                f"subjects {first!r} and {name!r} differ in their values of omega; sweep all "
                "over the same ones"
            )
        if not np.isfinite(result.imbalance + result.error).all():
            raise InputError(f"subject {name!r} has unsolved points; leave that subject out")
    return sweeps[first].omega


def _labels(results: Subjects, groups: Any) -> tuple[Hashable, ...]:
    import pandas as pd

    subjects, given = list(results.names), Subjects(groups, "groups", pairs=False)
    named = dict(given)
    if not given.named:
        if len(named) != len(subjects):
            raise InputError(f"groups has {len(named)} labels; give {len(subjects)}, one a subject")
        named = dict(zip(subjects, named.values(), strict=True))
    elif is_series(groups) and not results.named:
        _check_unambiguous(named, subjects)
    for subject in subjects:
        label = named.get(subject)
        if not isinstance(label, Hashable) or pd.isna(label) is True:
            raise InputError(
                f"subject {subject!r} has no group; give it a label, or leave it out of the results"
                + (f" (groups has keys such as {next(iter(named))!r})" if named else "")
            )
    labels = (named[subject] for subject in subjects)
    return tuple(label.item() if isinstance(label, np.generic) else label for label in labels)


def _check_unambiguous(groups: Mapping[Any, Any], positions: list[int]) -> None:
    """A list of results may follow the rows of a sorted table, or the numbers in its index."""
    by_row = dict(enumerate(groups.values()))
    # As text, since a missing value is not equal to itself.
    if any(repr(groups.get(position)) != repr(by_row.get(position)) for position in positions):
        raise InputError(
            "results has no subjects' names, and the index of groups is not 0, 1, 2, ... in order, "
            "so it is not clear which group goes with which result; give sweep_many a Series or a "
            "mapping, or go by position with groups.reset_index(drop=True)"
        )


def _rows(groups: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    rows: dict[Hashable, list[int]] = {}
    for row, group in enumerate(groups):
        rows.setdefault(group, []).append(row)
    return rows


def _difference(
    measure: str, pair: Mapping[Hashable, Floats], n_resamples: int, seed: int, confidence: float
) -> GroupDifference:
    first, second = (np.sort(values[~np.isnan(values)]) for values in pair.values())
    means = [float(sample.mean()) if sample.size else np.nan for sample in (first, second)]
    difference, (one, other) = means[1] - means[0], pair
    p_value = margin = effect_size = np.nan
    if min(len(first), len(second)) >= 2:
        p_value = permutation_p_value(first, second, n_resamples, seed)
        margin, effect_size = welch_margin(first, second, confidence), hedges_g(first, second)
    interval = (difference - margin, difference + margin)
    return GroupDifference(
        measure, one, other, means[0], means[1], difference, p_value, *interval, effect_size
    )

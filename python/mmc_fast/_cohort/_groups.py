"""Groups of subjects compared by their imbalance curves, as in the paper's Sec. V."""

from __future__ import annotations

import inspect
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._frozen import Result, expect_array
from .._solve._sweep import Sweep
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import InputError
from ._sweep_many import by_subject

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["GroupComparison", "GroupDifference", "compare_groups"]

_ROUNDING = 1e-15
_TIE = 1e-12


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
        either group has fewer than two subjects with this measure.
    """

    measure: str
    first: Hashable
    second: Hashable
    first_mean: float
    second_mean: float
    difference: float
    p_value: float

    def _validate(self) -> None:
        if not np.isnan(self.p_value):
            _checks.probability(self.p_value, "p_value")

    def __repr__(self) -> str:
        return (
            f"<GroupDifference in {self.measure}: {self.second!r} less {self.first!r} is "
            f"{self.difference:.6g}, p={self.p_value:.4g}>"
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
        Each subject's largest imbalance among the points swept.
    best_omega : array of shape (subjects,)
        The point that has it; NaN if the imbalance is zero throughout, within its error.
    differences : tuple of GroupDifference
        For each pair of groups in order of first appearance: in `peak`, then in `best_omega`.
    """

    omega: Floats
    subjects: tuple[Hashable, ...]
    groups: tuple[Hashable, ...]
    curves: Floats
    peak: Floats
    best_omega: Floats
    differences: tuple[GroupDifference, ...]

    @property
    def mean_curves(self) -> dict[Hashable, Floats]:
        """Each group's mean imbalance, of shape (points,)."""
        return {group: self.curves[rows].mean(axis=0) for group, rows in _rows(self.groups).items()}

    def to_frame(self) -> pd.DataFrame:
        """A row for each subject: subject, group, peak and best_omega."""
        import pandas as pd

        labels = {"subject": list(self.subjects), "group": list(self.groups)}
        return pd.DataFrame({**labels, "peak": self.peak, "best_omega": self.best_omega})

    def differences_frame(self) -> pd.DataFrame:
        """A row for each of `differences`."""
        import pandas as pd

        return pd.DataFrame(self._difference_columns())

    def _difference_columns(self) -> dict[str, list[Any]]:
        names = [field.name for field in fields(GroupDifference)]
        return {name: [getattr(row, name) for row in self.differences] for name in names}

    def _validate(self) -> None:
        count = len(self.subjects)
        expect_array(self.curves, "curves", (count, len(_checks.omega_grid(self.omega))), least=0.0)
        expect_array(self.peak, "peak", (count,), least=0.0)
        expect_array(self.best_omega, "best_omega", (count,), least=0.0)
        if len(self.groups) != count:
            raise ValueError("groups and subjects differ in number")

    def __repr__(self) -> str:
        sizes = ", ".join(f"{group!r} ({len(rows)})" for group, rows in _rows(self.groups).items())
        return f"<GroupComparison: {sizes}; {len(self.omega):,} points>"


def compare_groups(
    results: Mapping[Any, Sweep] | Iterable[Sweep],
    groups: Mapping[Any, Hashable] | Iterable[Hashable],
    *,
    n_resamples: int = 9999,
    seed: int = 0,
) -> GroupComparison:
    """Compare independent groups of subjects by their peak imbalance and their best ω.

    Parameters
    ----------
    results : mapping or sequence of Sweep
        As from `sweep_many`: all over the same values of ω.
    groups : mapping, pandas.Series or sequence
        The group of each subject, by name or in the order of `results`. A mapping may hold further
        subjects, such as those that failed.
    n_resamples : int
        The number of random permutations. If there are no more than this, all are tried, and the
        test is exact.
    seed : int
        For the permutations. The p-values do not depend on the order of the subjects.
    """
    sweeps: dict[Any, Sweep] = by_subject(results, "results")
    n_resamples = _checks.whole_number(n_resamples, "n_resamples")
    seed = _checks.whole_number(seed, "seed", least=0)
    omega, labels = _common_grid(sweeps), _labels(list(sweeps), groups)
    curves = np.array([result.imbalance for result in sweeps.values()])
    errors = np.array([result.error for result in sweeps.values()])
    # An error e in π moves ‖Δ‖_F by at most 2e.
    flat = np.all(curves <= 2.0 * errors + _ROUNDING, axis=1)
    peak, best = curves.max(axis=1), np.where(flat, np.nan, omega[curves.argmax(axis=1)])
    rows = _rows(labels)
    differences = tuple(
        _difference(measure, {group: values[rows[group]] for group in pair}, n_resamples, seed)
        for pair in combinations(rows, 2)
        for measure, values in (("peak", peak), ("best_omega", best))
    )
    return GroupComparison(omega, tuple(sweeps), labels, curves, peak, best, differences)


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


def _labels(subjects: list[Any], groups: Any) -> tuple[Hashable, ...]:
    import pandas as pd

    if isinstance(groups, pd.DataFrame):
        raise InputError('groups is a table; give one column: table.set_index("subject")["group"]')
    named = by_subject(groups, "groups")
    if not hasattr(groups, "items"):
        if len(named) != len(subjects):
            raise InputError(f"groups has {len(named)} labels; give {len(subjects)}, one a subject")
        named = dict(zip(subjects, named.values(), strict=True))
    for subject in subjects:
        label = named.get(subject)
        if not isinstance(label, Hashable) or pd.isna(label) is True:
            raise InputError(
                f"subject {subject!r} has no group; give it a label, or leave it out of the results"
                + (f" (groups has keys such as {next(iter(named))!r})" if named else "")
            )
    labels = (named[subject] for subject in subjects)
    return tuple(label.item() if isinstance(label, np.generic) else label for label in labels)


def _rows(groups: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    rows: dict[Hashable, list[int]] = {}
    for row, group in enumerate(groups):
        rows.setdefault(group, []).append(row)
    return rows


def _difference(
    measure: str, pair: Mapping[Hashable, Floats], n_resamples: int, seed: int
) -> GroupDifference:
    samples = [np.sort(values[~np.isnan(values)]) for values in pair.values()]
    first, second = (float(sample.mean()) if sample.size else np.nan for sample in samples)
    p_value = _p_value(samples, n_resamples, seed) if min(map(len, samples)) >= 2 else np.nan
    one, other = pair
    return GroupDifference(measure, one, other, first, second, second - first, p_value)


def _p_value(samples: list[Floats], n_resamples: int, seed: int) -> float:
    from scipy.stats import permutation_test

    # A fixed order, so that the random permutations do not depend on which group came first.
    first, second = sorted(samples, key=lambda sample: sample.tolist())
    observed, slack = second.mean() - first.mean(), _TIE * max(first.max(), second.max())

    def mean_difference(x: NDArray[Any], y: NDArray[Any], axis: int) -> NDArray[Any]:
        # Values on a grid often tie, and rounding would break the ties and lower the p-value.
        value = y.mean(axis=axis) - x.mean(axis=axis)
        return np.asarray(np.where(np.abs(value - observed) <= slack, observed, value))

    test: Any = permutation_test
    # SciPy 1.15 renamed this argument.
    source = "rng" if "rng" in inspect.signature(test).parameters else "random_state"
    options = {"vectorized": True, "batch": 1000, source: np.random.default_rng(seed)}
    return float(test((first, second), mean_difference, n_resamples=n_resamples, **options).pvalue)

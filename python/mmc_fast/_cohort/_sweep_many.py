"""One sweep for each subject of a cohort, on local threads or on any executor."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar, overload

from numpy.typing import ArrayLike

from .._model._chain import MultiplexChain, checked_chain
from .._solve._sweep import Sweep
from .._support import _checks
from .._support._errors import InputError, MMCError, TransientStatesWarning
from .._support._progress import progress_bar
from ._workers import Outcome, Report, Task, run_here, run_on, this_process

if TYPE_CHECKING:
    from concurrent.futures import Executor

Key = TypeVar("Key", bound=Hashable)

_NAMES_SHOWN = 5


class CohortError(MMCError):
    """Some subjects failed. The others were swept all the same.

    Attributes
    ----------
    results : dict
        The `Sweep` of each subject that succeeded, by its name or its position.
    failures : dict
        The exception of each subject that failed.
    """

    __module__ = "mmc_fast"

    def __init__(
        self,
        message: str,
        results: Mapping[Any, Sweep] | None = None,
        failures: Mapping[Any, Exception] | None = None,
    ) -> None:
        super().__init__(message)
        self.results = dict(results or {})
        self.failures = dict(failures or {})


@overload
def sweep_many(
    chains: Mapping[Key, MultiplexChain],
    omegas: ArrayLike,
    executor: Executor | None = None,
    *,
    progress: bool | None = None,
    **options: Any,
) -> dict[Key, Sweep]: ...
@overload
def sweep_many(
    chains: Iterable[MultiplexChain],
    omegas: ArrayLike,
    executor: Executor | None = None,
    *,
    progress: bool | None = None,
    **options: Any,
) -> list[Sweep]: ...
def sweep_many(
    chains: Mapping[Any, MultiplexChain] | Iterable[MultiplexChain],
    omegas: ArrayLike,
    executor: Executor | None = None,
    *,
    progress: bool | None = None,
    **options: Any,
) -> dict[Any, Sweep] | list[Sweep]:
    """Sweep every chain over the same values of ω, in parallel.

    Parameters
    ----------
    chains : mapping from subject to MultiplexChain, or sequence of MultiplexChain
    omegas : array
    executor : concurrent.futures.Executor, optional
        Such as Dask's ``client.get_executor()``; it is left running. A worker in another process
        lowers its number of threads to its share of the cores. By default, the chains share this
        process's threads, whose number `set_num_threads` sets.
    progress : bool, optional
        Whether to show a progress bar. By default, long work has one on a terminal or in a
        notebook.
    **options
        Those of `sweep`: `lambda2`, `order`, `entropy_production`, `keep_pi` and `tol`.

    Returns
    -------
    dict or list of Sweep
        Keyed and ordered as `chains` is.

    Raises
    ------
    CohortError
        If any subject failed, once all have been tried. Its ``results`` hold the others.
    """
    named: dict[Any, MultiplexChain] = by_subject(chains, "chains")
    for name, chain in named.items():
        try:
            checked_chain(chain)
        except InputError as error:
            raise InputError(f"subject {name!r}: {error}") from None
    outcomes: dict[Any, Outcome] = {}
    sweep_each(named, omegas, executor, options, outcomes.__setitem__, progress)
    results = {name: found for name in named if isinstance(found := outcomes[name], Sweep)}
    failures = {name: found for name in named if isinstance(found := outcomes[name], Exception)}
    if failures:
        shown = list(failures)[:_NAMES_SHOWN]
        raise CohortError(
            f"{len(failures):,} of {len(named):,} subjects failed; this error's .results holds the "
            "others' sweeps, and its .failures every cause"
            + "".join(f"\n  subject {name!r}: {cause(failures[name])}" for name in shown),
            results,
            failures,
        )
    return results if isinstance(chains, Mapping) else list(results.values())


def by_subject(values: Any, argument: str) -> dict[Any, Any]:
    """A mapping or a pandas Series by its keys, and a sequence by position."""
    if hasattr(values, "items") and not hasattr(values, "columns"):
        named = dict(values.items())
        if len(named) != len(values):
            raise InputError(f"{argument} names a subject twice; give each its own name")
        return named
    if isinstance(values, str | set | frozenset) or not isinstance(values, Iterable):
        raise InputError(
            f"{argument} is a {type(values).__name__}; give a list, or a mapping by subject"
        )
    return dict(enumerate(values))


def cause(error: Exception) -> str:
    return str(error) if isinstance(error, MMCError) else f"{type(error).__name__}: {error}"


def sweep_each(
    chains: Mapping[Any, MultiplexChain],
    omegas: ArrayLike,
    executor: Executor | None,
    options: Mapping[str, Any],
    report: Report,
    progress: bool | None = None,
) -> None:
    """Call `report`, on this thread, with each subject and its sweep or exception as it ends."""
    task = Task(_checks.omega_grid(omegas), _checked_options(options), this_process())
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise InputError(f"executor is {executor!r:.60}; give a concurrent.futures.Executor")
    if executor is not None and hasattr(executor, "get_executor"):
        executor = executor.get_executor()  # A Dask client's own futures are of another kind.
    solvable = _solvable(chains, report)
    with progress_bar("subjects", len(solvable), progress) as advance, warnings.catch_warnings():
        warnings.simplefilter("ignore", TransientStatesWarning)

        def finish(name: Any, outcome: Outcome) -> None:
            report(name, outcome)
            advance()

        if executor is None:
            run_here(task, solvable, finish)
        else:
            run_on(executor, task, solvable, finish)


def _checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """A mistake in these is the caller's, and not a failure of every subject."""
    if unknown := options.keys() - {"lambda2", "order", "entropy_production", "keep_pi", "tol"}:
        raise TypeError(f"sweep_many() got an unexpected keyword argument {min(unknown)!r}")
    if "tol" in options:
        _checks.tolerance(options["tol"])
    if "order" in options:
        _checks.choice(options["order"], "order", ("modulus", "real"))
    return dict(options)


def _solvable(chains: Mapping[Any, MultiplexChain], report: Report) -> dict[Any, MultiplexChain]:
    """Settles closed classes here, since a worker's warning names no subject and may go unseen."""
    solvable, transient = {}, []
    for name, chain in chains.items():
        try:
            if chain._core.n_transient():
                transient.append(repr(name))
            solvable[name] = chain
        except MMCError as error:
            report(name, error)
    if transient:
        names = ", ".join(transient[:_NAMES_SHOWN]) + ", ..." * (len(transient) > _NAMES_SHOWN)
        warnings.warn(
            f"{len(transient):,} of {len(chains):,} subjects ({names}) have transient states, "
            "whose probability is 0; largest_component() or teleport > 0 avoids this",
            TransientStatesWarning,
            stacklevel=4,
        )
    return solvable

"""Searching at several values of ω at once, each on a thread."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from ... import _core

_Value = TypeVar("_Value")

# A search holds some dozens of vectors, so together they get no more states than this.
_MOST_STATES = 2_000_000


def map_points(
    search: Callable[[float], _Value], omegas: Sequence[float], n_states: int
) -> list[_Value]:
    """The results in order. The first failure in that order, or Ctrl-C, stops the others."""
    threads = min(len(omegas), _core.num_threads(), _MOST_STATES // n_states)
    if threads < 2:
        return [search(omega) for omega in omegas]
    from concurrent.futures import ThreadPoolExecutor, wait

    stop = _core.Stop()
    pool = ThreadPoolExecutor(threads, "mmc-fast-lambda2", initializer=stop.obey)
    try:
        results = []
        for future in [pool.submit(search, omega) for omega in omegas]:
            # On Windows, a wait without a timeout does not hear Ctrl-C.
            while not future.done():
                wait([future], timeout=0.1)
            results.append(future.result())
        pool.shutdown()
        return results
    finally:
        stop.request()
        pool.shutdown(wait=False, cancel_futures=True)


class cached(Generic[_Value]):
    """`functools.cached_property` without its lock, which in Python 3.11 all instances share."""

    def __init__(self, compute: Callable[[Any], _Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _Value:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value

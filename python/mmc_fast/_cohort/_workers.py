"""Where the sweeps run, and what happens when a worker is lost."""

from __future__ import annotations

import os
import queue
import sys
import uuid
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from .. import _core
from .._model._chain import MultiplexChain
from .._solve._sweep import Sweep, sweep
from .._support import _checks
from .._support._errors import MMCError, TransientStatesWarning

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Outcome: TypeAlias = Sweep | Exception
Report: TypeAlias = Callable[[Any, Outcome], None]

# From this many states and edges, one sweep keeps the thread pool busy. Side by side, such sweeps
# would only multiply the memory, and Ctrl-C reaches a sweep on the calling thread alone.
_LARGE = 250_000
_CUT_OFF = "the Dask scheduler has gone; start it, and run this again"
# Process ids repeat between machines.
_IMPORT_ID = uuid.uuid4()


def this_process() -> tuple[uuid.UUID, int]:
    return _IMPORT_ID, os.getpid()


@dataclass(frozen=True)
class Task:
    """Sweeps one chain. It returns its errors, so any that is raised is the executor's."""

    omegas: _checks.Floats
    options: dict[str, Any]
    caller: tuple[uuid.UUID, int]
    threads_per_worker: int = 1
    version: str = _core.VERSION

    def __call__(self, chain: MultiplexChain) -> Outcome:
        try:
            if self.caller == this_process():
                return sweep(chain, self.omegas, **self.options)
            self._prepare_worker()
            with warnings.catch_warnings(action="ignore", category=TransientStatesWarning):
                return sweep(chain, self.omegas, **self.options)
        except Exception as error:
            return error

    def _prepare_worker(self) -> None:
        if self.version != _core.VERSION:
            raise MMCError(
                f"the worker has mmc_fast {_core.VERSION}, not {self.version}; install the same "
                "version everywhere"
            )
        share = _dask_threads() or self.threads_per_worker
        if "RAYON_NUM_THREADS" not in os.environ and share < _core.num_threads():
            _core.set_num_threads(share)


def _dask_threads() -> int | None:
    try:
        return int(sys.modules["distributed"].get_worker().state.nthreads)
    except (KeyError, ValueError):
        return None


def run_here(task: Task, chains: Mapping[Any, MultiplexChain], report: Report) -> None:
    from concurrent.futures import ThreadPoolExecutor

    # λ₂ already searches at several points at once, and only the main thread can stop that.
    width = 1 if task.options.get("lambda2") else _core.num_threads()
    small = {
        name: chain
        for name, chain in chains.items()
        if width > 1 and chain.n_states + chain.network.n_edges < _LARGE
    }
    # These threads only wait for the core's one pool, or work in its place on a tiny chain.
    threads = ThreadPoolExecutor(width, thread_name_prefix="mmc-fast-subject")
    try:
        run_on(threads, task, small, report)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
    for name, chain in chains.items():
        if name not in small:
            report(name, task(chain))


def run_on(
    executor: Executor, task: Task, chains: Mapping[Any, MultiplexChain], report: Report
) -> None:
    # Executors have no public size; Python's pools and loky's have this one.
    if workers := getattr(executor, "_max_workers", None):
        task = replace(task, threads_per_worker=max(_core.num_threads() // workers, 1))
    # A subject that kills its worker takes its neighbours along, so each gets a try alone.
    for name, first_error in _attempt(executor, task, chains, report).items():
        if _is_cut_off(executor) or _attempt(executor, task, {name: chains[name]}, report):
            report(name, MMCError(_CUT_OFF) if _is_cut_off(executor) else first_error)


def _is_cut_off(executor: Executor) -> bool:
    """Whether this is a Dask client without a scheduler, whose futures may never end."""
    client: Any = getattr(executor, "_client", None)
    if not hasattr(client, "scheduler_comm"):
        return False
    connection = client.scheduler_comm
    return connection is None or bool(connection.closed())


def _attempt(
    executor: Executor, task: Task, chains: Mapping[Any, MultiplexChain], report: Report
) -> dict[Any, Exception]:
    """Report the tasks that ran, and return the errors of those that the executor lost."""
    # Unlike `as_completed`, callbacks also tell of futures that a shutdown cancelled.
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[Any, Future[Outcome]] = {}
    lost: dict[Any, Exception] = {}
    try:
        for name, chain in chains.items():
            try:
                pending[name] = executor.submit(task, chain)
            except Exception as error:
                lost[name] = error
            else:
                pending[name].add_done_callback(partial(lambda key, _: ended.put(key), name))
        while pending:
            try:
                name = ended.get(timeout=0.2)  # On Windows, Ctrl-C cannot end an endless wait.
            except queue.Empty:
                if _is_cut_off(executor):
                    return lost | dict.fromkeys(pending, MMCError(_CUT_OFF))
                continue
            try:
                outcome = pending.pop(name).result()
            except Exception as error:
                lost[name] = error
            else:
                report(name, outcome)
    finally:
        if not _is_cut_off(executor):
            for future in pending.values():
                future.cancel()
    return lost

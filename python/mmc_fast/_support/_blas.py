"""Holding BLAS to one thread, which makes a dense product safe beside a fork."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# The limit is the whole process's, so the last of several overlapping callers lifts it.
_blas_limits: list[Any] = []
_blas_lock = threading.RLock()


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS is found only once it is loaded)
    from threadpoolctl import ThreadpoolController  # type: ignore[import-untyped]

    return ThreadpoolController()


@contextmanager
def _control_of_blas() -> Iterator[Any]:
    """From version 3.8, threadpoolctl ignores all threads but the first that set a limit."""
    controller = _blas_controller()

    def release() -> None:
        for library in controller.lib_controllers:
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread(force=True)

    with _blas_lock:
        release()
        try:
            yield controller
        finally:
            release()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Every BLAS call that may be large enough to use threads belongs in here.

    A fork on another thread ends OpenBLAS's threads, and a call that was using them waits for good.
    Besides, they spin when idle, and would starve the core's products.
    """
    with _control_of_blas() as controller:
        _blas_limits.append(controller.limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _control_of_blas():
            _blas_limits.pop().restore_original_limits()


if hasattr(os, "register_at_fork"):
    # Changing the limit starts OpenBLAS's threads, so a fork must not be ending them meanwhile.
    os.register_at_fork(
        before=_blas_lock.acquire,
        after_in_parent=_blas_lock.release,
        after_in_child=_blas_lock._at_fork_reinit,  # type: ignore[attr-defined]
    )

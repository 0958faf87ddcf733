"""Progress bars: on a terminal or in a notebook, and only once the work has proved long."""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

DELAY = 1.0
_REFRESH = 0.5


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress_bar(
    label: str, total: int | None = None, show: bool | None = None
) -> Iterator[Callable[[], None]]:
    """Yield a function that counts one step of `total`. Without a total, show the time alone."""
    if not (_is_watched() if show is None else show):
        yield lambda: None
        return
    with warnings.catch_warnings():
        # Without ipywidgets, tqdm warns and then draws a text bar, which serves as well.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    bar: Any = tqdm(
        desc=label,
        total=total,
        delay=0.0 if show else DELAY,
        leave=False,
        miniters=0,
        smoothing=0,
        bar_format="{desc}: {elapsed}" if total is None else None,
    )
    lock, finished = threading.Lock(), threading.Event()

    def advance(steps: int = 1) -> None:
        with lock:
            bar.update(steps)

    def keep_time() -> None:
        while not finished.wait(_REFRESH):
            advance(0)

    clock = threading.Thread(target=keep_time, daemon=True)
    with bar:
        clock.start()
        try:
            yield advance
        finally:
            finished.set()
            clock.join()

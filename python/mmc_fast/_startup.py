"""Ctrl-C while the command is still loading.

Python imports the whole package, NumPy and SciPy before `main` can catch anything. So the package
imports this module first, and it stands in for `main` until then. Any other program that imports
the package keeps its handler.
"""

import os
import signal
import sys
from contextlib import suppress

INTERRUPTED = 130
_COMMAND_NAMES = ("mmc-fast", "mmc-fast.exe", "mmc_fast", "-mmmc_fast")


def end_by_interrupt() -> None:
    """This waits for no thread, and lets a shell loop that ran the command stop too."""
    if os.name == "posix":
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.raise_signal(signal.SIGINT)
    os._exit(INTERRUPTED)


def finish_loading() -> None:
    """From here on, Ctrl-C raises `KeyboardInterrupt` as usual."""
    if signal.getsignal(signal.SIGINT) is _stop_loading:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _stop_loading(*_: object) -> None:
    with suppress(OSError):
        os.write(2, b"mmc-fast: interrupted\n")
    end_by_interrupt()


def _is_the_command() -> bool:
    """The word before the program's arguments is its script, or the module given to ``-m``."""
    words = sys.orig_argv[-len(sys.argv) :]
    return bool(words) and os.path.basename(words[0]) in _COMMAND_NAMES


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, _stop_loading)

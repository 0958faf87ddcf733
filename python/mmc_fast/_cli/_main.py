"""The entry point: runs a subcommand, and turns whatever stops it into a line and a status."""

from __future__ import annotations

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .._startup import INTERRUPTED, end_by_interrupt, finish_loading
from .._support._errors import MMCError
from ._parser import SUBCOMMANDS, build_parser
from ._terminal import say
from ._wording import UsageError, Wording

FAILED, MISUSED, PIPE_CLOSED = 1, 2, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments (default: the process's), and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        finish_loading()
        status = _run(sys.argv[1:] if argv is None else argv)
        if sys.stdout is not None:
            sys.stdout.flush()
    except KeyboardInterrupt as interrupt:
        say(_with_notes("interrupted", interrupt))
        status = INTERRUPTED
    except OSError as error:
        status = PIPE_CLOSED if _is_closed_pipe(error) else FAILED
        if status == FAILED:
            place = f"{error.filename}: " if error.filename else ""
            say(_with_notes(f"error: {place}{error.strerror or error}", error))
    _discard_unwritable_output()
    if status == INTERRUPTED and argv is None:
        end_by_interrupt()
    return status


def _run(argv: Sequence[str]) -> int:
    parser = build_parser()
    try:
        args = parser.parse_args(argv)
    except UsageError as error:
        say(f"error: {error}")
        return MISUSED
    except SystemExit:
        return 0  # --help or --version
    if args.command is None:
        parser.print_help(sys.stderr)
        return MISUSED
    args.wording = wording = Wording(args.parser, args, [command.name for command in SUBCOMMANDS])
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {wording(message)}")
        try:
            args.run(args)
        except UsageError as error:
            say(f"error: {error}")
            return MISUSED
        except MMCError as error:
            say(_with_notes(f"error: {wording(error)}", error))
            return FAILED
        except MemoryError:
            say("error: out of memory; use a smaller network or a larger machine")
            return FAILED
    return 0


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument."""
    on_windows = os.name == "nt" and error.errno == errno.EINVAL and error.filename is None
    return on_windows or isinstance(error, BrokenPipeError)


def _with_notes(message: str, error: BaseException) -> str:
    return "; ".join((message, *getattr(error, "__notes__", ())))


def _discard_unwritable_output() -> None:
    """Otherwise Python tries again as it exits, and reports the failure in its own way."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())

"""What the parser needs to know of a subcommand."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import NamedTuple


class Subcommand(NamedTuple):
    """`summary` completes "Show ...", and each of `options` adds some arguments to the parser."""

    name: str
    run: Callable[[Namespace], None]
    summary: str
    options: tuple[Callable[[ArgumentParser], None], ...]

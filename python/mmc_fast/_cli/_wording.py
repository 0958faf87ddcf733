"""The library's remedies, in the words of the command: as the flags of one subcommand."""

from __future__ import annotations

import os
import shlex
import subprocess
from argparse import Action, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Collection

from .._support._messages import Message, Remedy, message_of


class UsageError(Exception):
    """The command line is wrong. The message is already in the command's own words."""


class Wording:
    """Words the messages of one run, from the subcommand's parser and the arguments given.

    A remedy's option is the destination of a flag, or else the name of another subcommand.
    """

    def __init__(self, parser: ArgumentParser, args: Namespace, commands: Collection[str]) -> None:
        self._flags = [action for action in parser._actions if action.option_strings]
        self._args = args
        self._commands = commands

    def __call__(self, message: str | BaseException) -> str:
        said = message_of(message) if isinstance(message, BaseException) else Message(message)
        return said.worded(self._word, self._helps)

    def _flag_for(self, remedy: Remedy) -> Action | None:
        """A flag that sets this very value, or else one that takes a value."""
        flags = [flag for flag in self._flags if flag.dest == remedy.option]
        exact = [flag for flag in flags if flag.nargs == 0 and flag.const is remedy.value]
        general = [flag for flag in flags if flag.nargs != 0 or flag.const is None]
        if remedy.value is ...:
            has_value = not isinstance(getattr(self._args, remedy.option, None), bool | None)
            namesakes = [flag for flag in flags if _is_named_after_destination(flag)]
            return next(iter((general if has_value else []) + namesakes + general + flags), None)
        return next(iter(exact + general), None)

    def _word(self, remedy: Remedy) -> str:
        flag = self._flag_for(remedy)
        if flag is None:
            return f"mmc-fast {remedy.option}" if remedy.option in self._commands else str(remedy)
        if isinstance(flag, BooleanOptionalAction):
            return flag.option_strings[remedy.value is False]
        name = flag.option_strings[0]
        if flag.nargs == 0 or remedy.value is ...:
            return name
        value = _as_typed(remedy.value)
        # After a space, a value that starts with a dash would be taken for a flag.
        return f"{name}{'=' if value.startswith('-') else ' '}{_quoted(value)}"

    def _helps(self, remedy: Remedy) -> bool:
        """Whether the user can follow this remedy, and has not done so already."""
        flag = self._flag_for(remedy)
        if flag is None:
            return remedy.option in self._commands and remedy.option != self._args.command
        given = getattr(self._args, remedy.option)
        if remedy.value is ...:
            return flag.nargs != 0 or given == flag.default
        if remedy.in_python is not None and given != flag.default:
            return False  # The value is only an example, as in "teleport > 0".
        return given is None or _as_typed(given) != _as_typed(remedy.value)


def _is_named_after_destination(flag: Action) -> bool:
    return f"--{flag.dest.replace('_', '-')}" in flag.option_strings


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ",".join(map(_as_typed, value))
    return {"\t": "tab", " ": "space"}.get(value, value) if isinstance(value, str) else str(value)


def _quoted(text: str) -> str:
    """Windows' command prompt does not know single quotes."""
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)

"""Messages that carry their remedy as data, so that Python and the command can each word it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Self


class Remedy(NamedTuple):
    """An option that the user can give, with its value if one is known to help.

    Without a value, `value` is ``...``. `in_python` replaces the usual wording, ``option=value``.
    """

    option: str
    value: Any = ...
    in_python: str | None = None

    def __str__(self) -> str:
        if self.in_python is not None:
            return self.in_python
        if self.value is ...:
            return f"{self.option}="
        plain_text = isinstance(self.value, str) and repr(self.value) == f"'{self.value}'"
        if plain_text and '"' not in self.value:
            return f'{self.option}="{self.value}"'
        return f"{self.option}={self.value!r}"


LARGEST_COMPONENT = Remedy("largest_component", True, "largest_component()")
TELEPORT = Remedy("teleport", 0.01, "teleport > 0")


class Message(str):
    """Text in Python's words, which remembers the remedies among its parts.

    Join messages by passing one to another: formatting or adding them gives plain text.
    """

    parts: tuple[str | Remedy, ...]

    def __new__(cls, *parts: str | Remedy) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        nested = (part.parts if isinstance(part, Message) else (part,) for part in parts)
        message.parts = tuple(part for group in nested for part in group)
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        return tuple(part for part in self.parts if isinstance(part, Remedy))

    def worded(self, word: Callable[[Remedy], str]) -> str:
        """The text, with each remedy in another interface's words."""
        return "".join(word(part) if isinstance(part, Remedy) else part for part in self.parts)


def message_of(error: BaseException) -> Message:
    """What an exception or a warning says, with any remedies that it carries."""
    first = error.args[0] if error.args else None
    return first if isinstance(first, Message) else Message(str(error))

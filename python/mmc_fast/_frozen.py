"""Immutable objects that pickle as plain arrays with a format version."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar, Self

import numpy as np

from ._support._errors import InputError

FORMAT = 1


class Frozen:
    """Base of every public class. A pickle names the class, so the name is part of the format."""

    _classes: ClassVar[dict[str, type[Frozen]]] = {}

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("mmc_fast"):
            Frozen._classes[cls.__name__] = cls

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _state(self) -> dict[str, Any]:
        raise NotImplementedError

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        """Rebuild from `_state`, with the checks that any other input gets."""
        return cls(**state)

    def __reduce__(self) -> tuple[Any, ...]:
        name = next(c.__name__ for c in type(self).__mro__ if c in Frozen._classes.values())
        return restore, (name, FORMAT, self._state())


class Result(Frozen):
    """Base of results, each a ``@dataclass(frozen=True, eq=False, repr=False)``."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def _state(self) -> dict[str, Any]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        result = cls(**state)
        result._validate()
        return result

    def _validate(self) -> None:
        """Raise `ValueError` if the fields, as loaded from a pickle, do not fit together."""


def expect_array(value: object, name: str, shape: tuple[int, ...], least: float = -np.inf) -> None:
    if not (isinstance(value, np.ndarray) and value.shape == shape and value.dtype.kind in "fiu"):
        raise ValueError(f"{name} is not an array of numbers with shape {shape}")
    if np.any(value < least):
        raise ValueError(f"{name} has an entry below {least}")


def expect_distributions(pi: Any, shape: tuple[int, ...]) -> None:
    """The last two axes are layers and nodes."""
    expect_array(pi, "pi", shape, least=0.0)
    if not np.all(np.abs(pi.sum(axis=(-2, -1)) - 1.0) <= 1e-9):
        raise ValueError("pi does not sum to 1")


def restore(name: str, version: int, state: dict[str, Any]) -> Frozen:
    """Stored pickles call this by its module and name, so neither may change."""
    if isinstance(version, int) and (version > FORMAT or name not in Frozen._classes):
        raise InputError(
            f"this {name} was saved by a newer mmc_fast (format {version}; this release reads up "
            f"to format {FORMAT}); upgrade mmc_fast to open it"
        )
    try:
        if version != FORMAT:
            raise ValueError(f"there is no format {version!r}")
        return Frozen._classes[name]._from_state(state)
    except MemoryError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(f"the saved {name} is damaged ({error}); save it again") from error

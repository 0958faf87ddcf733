"""The options that all readers share, checked once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from .._support._errors import InputError

FORMATS = ("layered", "extended", "layer", "muxviz", "mpx", "matrix", "npy", "npz", "mat")
ROLES = ("layer", "source", "target", "weight", "source_layer", "target_layer", "skip")

_TEXT = ("encoding", "comments", "skip_lines")
_TABLE = (*_TEXT, "separator", "decimal")
_EDGE_LIST = (*_TABLE, "columns", "header", "weight")
_ARRAYS = ("axes", "variable", "field", "subject")
_APPLICABLE = {
    "layered": _EDGE_LIST,
    "extended": _EDGE_LIST,
    "layer": _EDGE_LIST,
    "muxviz": _EDGE_LIST,
    "mpx": ("encoding", "skip_lines", "weight"),
    "matrix": _TABLE,
    "npy": ("axes", "subject"),
    "npz": ("axes", "variable", "subject"),
    "mat": _ARRAYS,
}


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, which describes them."""

    directed: bool | None = None
    format: str | None = None
    weight: str | bool | None = None
    negative: str = "error"
    drop_diagonal: bool = False
    labels: bool = True
    columns: str | Sequence[str] | None = None
    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    comments: str | None = None
    skip_lines: int | None = None
    encoding: str | None = None
    n_layers: int | None = None
    axes: str | None = None
    variable: str | Sequence[str] | None = None
    field: str | None = None
    subject: str | int | None = None

    def __post_init__(self) -> None:
        self._require_among("directed", (None, True, False))
        self._require_among("header", (None, True, False))
        self._require_among("drop_diagonal", (True, False))
        self._require_among("labels", (True, False))
        self._require_among("format", (None, *FORMATS))
        self._require_among("negative", ("error", "clip", "abs"))
        self._require_among("separator", (None, " ", "\t", ",", ";", "|", ":"))
        self._require_among("decimal", (None, ".", ","))
        for name in ("directed", "header"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, bool(value))
        self._require_count("n_layers", 1)
        self._require_count("skip_lines", 0)
        if not (self.weight is None or self.weight is False or isinstance(self.weight, str)):
            raise InputError(f"weight must be a name, False or None, not {self.weight!r}")
        if self.comments is not None and not (
            isinstance(self.comments, str) and self.comments.isascii()
        ):
            raise InputError(f'comments must be marks such as "#%", not {self.comments!r}')
        if self.axes is not None and (
            not isinstance(self.axes, str)
            or "".join(sorted(self.axes)) not in ("nn", "lnn", "nns", "lnns")
        ):
            raise InputError(
                "axes must give a letter for each axis, n (node) twice, l (layer) and s (subject) "
                f'at most once, as in axes="nnl"; got {self.axes!r}'
            )
        if unknown := [role for role in self.roles or () if role not in ROLES]:
            raise InputError(f"columns holds {unknown[0]!r}; choose among {', '.join(ROLES)}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"encoding={self.encoding!r} is not a known text encoding"
                ) from None

    @property
    def roles(self) -> list[str] | None:
        """`columns` as a list."""
        if isinstance(self.columns, str):
            return self.columns.replace(",", " ").split()
        return None if self.columns is None else list(self.columns)

    def refuse_inapplicable(self, format: str, place: str) -> None:
        """An option that would do nothing shows that the file is not what the caller thinks."""
        for name in (*_EDGE_LIST, *_ARRAYS):
            if getattr(self, name) is not None and name not in _APPLICABLE[format]:
                raise InputError(
                    f'{place}: {name}= does not apply to format="{format}"; leave it out'
                )

    def _require_among(self, name: str, choices: tuple[Any, ...]) -> None:
        if (value := getattr(self, name)) not in choices:
            raise InputError(
                f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}"
            )

    def _require_count(self, name: str, least: int) -> None:
        value = getattr(self, name)
        if value is not None and (not isinstance(value, Integral) or int(value) < least):
            raise InputError(f"{name} must be an integer of at least {least}, not {value!r}")

"""Delimited text to columns, by pandas, in pieces that fit the cache."""

from __future__ import annotations

import io
from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._edges import Coded, map_in_threads, object_array
from ._fields import BLANKS

_PIECE_BYTES = 1 << 21
# Names are held as bytes of this width, which spares a Python object for every field.
_NAME_TYPE = "S72"


class _LongNameError(Exception):
    """A field may not fit `_NAME_TYPE`."""


def tokenise(
    data: bytes, start: int, separator: str, decimal: str, width: int, textual: Collection[int]
) -> list[NDArray[Any] | Coded | None]:
    """The `width` columns of ``data[start:]``.

    Those in `textual` come as trimmed strings; the others as numbers, or as None if they hold
    anything else. Raises ValueError for a row that is too wide and for an unclosed quote.
    """
    import pandas as pd

    settings: dict[str, Any] = {
        "sep": r"\s+" if separator == BLANKS else separator,
        "header": None,
        "names": range(width),
        "dtype": dict.fromkeys(textual, _NAME_TYPE) or None,
        "decimal": decimal,
        "na_filter": False,
        "skipinitialspace": True,
        # Otherwise the first row of each internal block may lose fields without an error.
        "low_memory": False,
    }
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
        # The default of these versions drops all digits after the 17th, leading zeros counted.
        settings["float_precision"] = "round_trip"
    # pandas takes a first row that is too wide for one with an index, so lead with a good one.
    lead = separator.join("0" * width).encode() + b"\n"

    def parse(span: tuple[int, int]) -> list[NDArray[Any]]:
        frame = pd.read_csv(io.BytesIO(lead + memoryview(data)[span[0] : span[1]]), **settings)
        return [_narrowed(frame[k].to_numpy(), k in textual)[1:] for k in range(width)]

    ends = (data.index(b"\n", at) + 1 for at in range(start, len(data), _PIECE_BYTES)[1:])
    spans = list(pairwise([start, *ends, len(data)]))
    try:
        pieces = map_in_threads(parse, spans, len(data))
    except _LongNameError:
        settings["dtype"] = dict.fromkeys(textual, object)
        pieces = list(map(parse, spans))

    def join(k: int) -> NDArray[Any] | Coded | None:
        parts = [piece[k] for piece in pieces]
        if k in textual:
            return _coded(np.concatenate(parts))
        return np.concatenate(parts) if all(part.dtype.kind in "if" for part in parts) else None

    return map_in_threads(join, range(width), len(data))


def _narrowed(values: NDArray[Any], textual: bool) -> NDArray[Any]:
    """Values in the smallest type that holds them: fresh memory costs as much as parsing."""
    if values.dtype.kind == "i":
        return values.astype(np.min_scalar_type(min(int(values.min()), -1 - int(values.max()))))
    if not textual or isinstance(values[0], str):
        return values
    names = np.ascontiguousarray(values, dtype=_NAME_TYPE)
    used = np.asarray(_words(names).any(axis=0))
    if used[-1]:
        raise _LongNameError
    return names.astype(f"S{8 * used.sum()}")


def _words(names: NDArray[np.bytes_]) -> NDArray[np.uint64]:
    return names.view(np.uint64).reshape(len(names), names.itemsize // 8)


def _coded(names: NDArray[Any]) -> Coded:
    import pandas as pd

    if names.dtype == object:
        codes, distinct = pd.factorize(names)
        values = distinct.tolist()
    else:
        # Equal names are equal in every eight bytes, and integers are quick to factorise.
        first, *others = _words(names).T
        codes = pd.factorize(first)[0]
        for word in others:
            word_codes, distinct = pd.factorize(word)
            codes = pd.factorize(codes * len(distinct) + word_codes)[0]
        example = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
        example[codes] = np.arange(len(codes))
        values = list(map(bytes.decode, names[example].tolist()))
    if "\n" in "".join(values):
        raise ValueError("a quote is not closed on its line")
    return Coded(codes, object_array(map(str.strip, values)))

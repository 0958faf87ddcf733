"""Delimited text to columns, by pandas, in pieces that fit the cache."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Collection
from itertools import count, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._edges import Coded, map_in_threads, object_array
from ._fields import BLANKS

_PIECE_BYTES = 1 << 21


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
        "dtype": dict.fromkeys(textual, object) or None,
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
    codes: dict[int, dict[str, int]] = {k: defaultdict(count().__next__) for k in textual}

    def parse(span: tuple[int, int]) -> list[NDArray[Any]]:
        frame = pd.read_csv(io.BytesIO(lead + memoryview(data)[span[0] : span[1]]), **settings)
        piece = [_narrowed(frame[k].to_numpy())[1:] for k in range(width)]
        for k, code in codes.items():
            piece[k] = np.fromiter(
                map(code.__getitem__, piece[k].tolist()), np.int32, len(piece[k])
            )
        return piece

    ends = (data.index(b"\n", at) + 1 for at in range(start, len(data), _PIECE_BYTES)[1:])
    spans = list(pairwise([start, *ends, len(data)]))
    # Strings need the GIL, so threads would gain nothing.
    pieces = list(map(parse, spans)) if textual else map_in_threads(parse, spans, len(data))

    def join(k: int) -> NDArray[Any] | Coded | None:
        parts = [piece[k] for piece in pieces]
        if any(part.dtype.kind not in "if" for part in parts):
            return None
        if k not in codes:
            return np.concatenate(parts)
        if "\n" in "".join(codes[k]):
            raise ValueError("a quote is not closed on its line")
        return Coded(np.concatenate(parts), object_array(map(str.strip, codes[k])))

    return map_in_threads(join, range(width), len(data))


def _narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """Integers in the smallest type that holds them: fresh memory costs as much as parsing."""
    if values.dtype.kind != "i":
        return values
    return values.astype(np.min_scalar_type(min(int(values.min()), -1 - int(values.max()))))

"""Absent states: the node-layer pairs at which the node has no edge, in or out."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._support._messages import Advice, Message, Remedy

# Up to this share of absent pairs, a chain keeps them without a word.
_QUIET_SHARE = 0.1


def present_nodes(layer: _core.Layer) -> NDArray[np.bool_]:
    _, targets, starts = layer.to_csr()
    present = starts[1:] > starts[:-1]
    present[targets] = True
    return present


def absent_advice(n_present: int, n_pairs: int) -> Message | None:
    """What to tell someone who has not chosen a rule for absent states, if there are many."""
    absent = n_pairs - n_present
    if absent / n_pairs <= _QUIET_SHARE:
        return None
    return Message(
        f"{absent / n_pairs:.0%} of the node-layer pairs ({absent:,} of {n_pairs:,}) have no edge, "
        "and the walk visits them all the same",
        Advice(
            "; pass ",
            Message(Remedy("absent", "skip"), " to walk only where the nodes are"),
            Message(Remedy("absent", "keep"), " to keep every node in every layer"),
            joint=", or ",
        ),
    )

"""NumPy's ``.npz``, with plain arrays only, so that opening it never runs a pickle."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from .._contents import Contents
from ._text import Save, report_changes

# The array ``mmc_fast`` holds this number. It rises if the meaning of any array changes.
_FORMAT = 1


def as_npz(contents: Contents, losses: list[str]) -> Save:
    labels, arcs = contents.labels, contents.arcs()
    arrays: dict[str, Any] = {
        "mmc_fast": _FORMAT,
        "shape": labels.shape,
        "directed": contents.directed,
        "layer": arcs.layers,
        "source": arcs.sources,
        "target": arcs.targets,
        "weight": arcs.weights,
    }
    for kind, key, names in [
        ("node", "nodes", labels.nodes),
        ("layer", "layer_names", labels.layer_names),
    ]:
        plain = list(map(_plain, names))
        report_changes(names, plain, kind, losses)
        arrays[key] = json.dumps(plain)
    if contents.coordinates is not None:
        arrays["coordinates"] = contents.coordinates
    if contents.interlayer is not None:
        weights = contents.interlayer.tocoo()
        arrays["interlayer_row"], arrays["interlayer_column"] = weights.row, weights.col
        arrays["interlayer_weight"] = weights.data
    return lambda file: np.savez_compressed(file, **arrays)


def _plain(label: Any) -> Any:
    """The label in types that JSON has. A tuple becomes a list there, and a tuple again."""
    if isinstance(label, np.bool_ | np.integer | np.floating):
        label = label.item()
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return label if isinstance(label, str | int | float | None) else str(label)

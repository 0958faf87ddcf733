"""What all pictures share: axes, colours, and text that is never read as math."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._support._errors import InputError
from .._support._optional import require

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

# Okabe and Ito's palette, whose colours stay apart under colour blindness.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, INK = "#E69F00", "#56B4E9", "#222222"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":")
GREY = "#666666"

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
# Keeps text legible over lines. An outline would too, but turns it into shapes in a vector file.
BACKING: dict[str, Any] = {"boxstyle": "round,pad=0.08", "fc": "white", "ec": "none", "alpha": 0.75}
OMEGA_LABEL = r"interlayer coupling $\omega$"
IMBALANCE_LABEL = r"imbalance $\Vert\Delta\Vert_F$"

_LONGEST_LABEL = 48
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def need_matplotlib() -> None:
    require("matplotlib", "matplotlib", "mmc_fast.plot")


def axes(ax: Axes | None, size: tuple[float, float] = (5.6, 3.8)) -> Axes:
    """`ax`, or the axes of a new figure of this size in inches."""
    need_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        import matplotlib.pyplot as plt

        return plt.subplots(figsize=size, layout="constrained")[1]
    expect(ax, Axes, "ax", "give one matplotlib Axes, or leave it out")
    return ax


def width(ax: Axes) -> float:
    """In points, as the figure is laid out so far."""
    return float(ax.bbox.width * 72 / ax.figure.dpi)


def expect(value: object, kind: type, name: str, remedy: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} is a {type(value).__name__}, not a {kind.__name__}; {remedy}")


def label_text(label: object) -> str:
    """A user's label on one line, without the control characters that would break an SVG file."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", str(label))
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def number(value: float) -> str:
    """Two digits, with a power of ten in place of a run of zeros."""
    if value >= 1e-3:
        return f"{value:.2g}"
    digits, power = f"{value:.1e}".split("e")
    return f"{digits} × 10{str(int(power)).translate(_SUPERSCRIPTS)}"


def legend(
    ax: Axes, entries: Sequence[tuple[Artist, str]], note: str = "", **options: Any
) -> Legend:
    """A legend in plain text, headed by a note on what the picture leaves out."""
    # Matplotlib drops an entry whose label starts with an underscore, so the labels go in later.
    options = {"frameon": False, "fontsize": "small", "alignment": "left", **options}
    box = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), **options)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **PLAIN)
    box.set_title(note)
    box.get_title().set(color=GREY, fontsize="small", **PLAIN)
    return box


def label_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=x, ylabel=y)
    ax.spines[["top", "right"]].set_visible(False)
    for axis in (ax.xaxis, ax.yaxis):
        formatter: Any = axis.get_major_formatter()
        if hasattr(formatter, "set_powerlimits"):
            formatter.set_powerlimits((-3, 4))
            formatter.set_useMathText(True)

"""Ways to read back what a picture shows."""

import io
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch


def column(height=4.0, layout="constrained"):
    """Axes on a figure as wide as a journal's column."""
    return Figure(figsize=(3.4, height), layout=layout).subplots()


def svg_text(ax):
    """All that is written in the picture, which must be well-formed."""
    file = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(file, format="svg")
    return " ".join(" ".join(ElementTree.fromstring(file.getvalue()).itertext()).split())


def dots(ax):
    return next(found for found in ax.collections if found.get_array() is not None)


def arrows(ax):
    """Each arrow as the positions, among the dots, of its two ends."""
    points = dots(ax).get_offsets()
    return {
        tuple(int(np.argmin(np.hypot(*(points - end).T))) for end in patch._posA_posB): patch
        for patch in ax.patches
        if isinstance(patch, FancyArrowPatch)
    }

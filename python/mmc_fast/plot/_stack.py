"""The layers drawn one above another, with the net flow and its cycles."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks, _cycles
from .._checks import Floats
from .._cycles import Cycle, Cycles, checked_flows
from .._errors import InputError
from .._flows import Flows
from . import _style
from ._scene import Scene, compose
from ._style import GREY, INK, PLAIN

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

# A layer is a unit square seen from the front and above: its far edge is shifted right and up.
_SHEAR, _DEPTH, _SPACING, _MARGIN = 0.22, 0.36, 0.5, 0.07
_CYCLE_COLOURS = (_style.VERMILION, _style.BLUE, _style.PURPLE, _style.ORANGE, _style.GREEN)
_MOST_NAMES = 24


def layers(
    flows: Flows,
    cycles: Cycle | Iterable[Cycle] | None = None,
    ax: Axes | None = None,
    *,
    max_nodes: int | None = None,
    max_layers: int = 4,
) -> Axes:
    """The layers stacked: nodes coloured by π, arrows for Δ, and the strongest cycles in colour.

    Nodes are placed by the network's coordinates if it has them. A large network shows its
    strongest part, and a note in the picture says how much that is.

    Parameters
    ----------
    flows : Flows
    cycles : Cycles, or some of its members, optional
        The cycles to pick out, of which the first five are drawn; by default, the three strongest.
        Give ``()`` for none.
    ax : matplotlib.axes.Axes, optional
    max_nodes : int, optional
        By default 400 with coordinates, and 60 without (at most 1,000). With coordinates, a smaller
        number zooms in on the first cycle.
    max_layers : int
    """
    flows = checked_flows(flows)
    max_nodes = None if max_nodes is None else _checks.whole_number(max_nodes, "max_nodes")
    max_layers = _checks.whole_number(max_layers, "max_layers")
    _style.need_matplotlib()
    scene = compose(flows, _checked_cycles(flows, cycles), max_nodes, max_layers)
    ax = _style.axes(ax, (7.2, 1.3 + 2.1 * len(scene.layers)))
    stack = _Stack(ax, flows, scene)
    stack.draw_planes()
    stack.draw_nodes()
    entries = stack.draw_arrows() + stack.draw_cycles()
    stack.draw_names()

    notes = [] if entries else ["No net flow is shown."]
    if scene.omissions:
        notes.append(f"The strongest part is shown: {', '.join(scene.omissions)}.")
    note = textwrap.fill(" ".join(notes), 90)
    place = {"loc": "upper left", "bbox_to_anchor": (0.0, 0.0), "borderaxespad": 0.2}
    _style.legend(ax, entries, note, ncols=2, **place)
    ax.set_title(rf"$\omega$ = {flows.omega:.12g}", fontsize="medium")
    ax.margins(0.01)
    ax.set_axis_off()
    return ax


def _checked_cycles(flows: Flows, cycles: Any) -> Cycles | list[Cycle]:
    if cycles is None:
        return _cycles.cycles(flows, top=3)
    if isinstance(cycles, Cycles) and cycles.omega != flows.omega:
        raise InputError(
            f"the cycles are those at omega={cycles.omega!r}, but the flows are at "
            f"omega={flows.omega!r}; give cycles(flows)"
        )
    listed = list(cycles) if isinstance(cycles, Iterable) else [cycles]
    for cycle in listed:
        _style.expect(cycle, Cycle, "a cycle", "give cycles(flows), or some of its members")
        if cycle._labels.shape != flows.pi.shape:
            raise InputError("the cycles are those of another network; give cycles(flows)")
    return listed


def _project(places: Floats, levels: ArrayLike) -> Floats:
    x, y = places.T
    return np.column_stack([x + _SHEAR * y, _DEPTH * y - _SPACING * np.asarray(levels)])


class _Stack:
    def __init__(self, ax: Axes, flows: Flows, scene: Scene) -> None:
        self.ax, self.flows, self.scene, self.network = ax, flows, scene, flows.chain.network
        # In points.
        self.diameter = float(np.clip(48 / np.sqrt(len(scene.nodes)), 3.2, 13))

    def level(self, state: int) -> int:
        return int(self.scene.layers.searchsorted(state // self.network.n_nodes))

    def point(self, state: int) -> tuple[float, float]:
        place = self.scene.places[self.scene.nodes.searchsorted([state % self.network.n_nodes])]
        x, y = _project(place, self.level(state))[0]
        return x, y

    def draw_planes(self) -> None:
        from matplotlib.collections import LineCollection

        low, high = -_MARGIN, 1 + _MARGIN
        square = np.array(
            [(low / 2, low), (high + low / 2, low), (high + low / 2, high), (low / 2, high)]
        )
        for level, layer in enumerate(self.scene.layers):
            corners = _project(square, level)
            self.ax.fill(*corners.T, fc="#F5F6F8", ec="#C4C8CE", lw=0.7, zorder=0)
            name = self.network.layer_names[layer]
            text = _style.label_text(name if isinstance(name, str) else f"layer {name}")
            self.ax.annotate(
                text,
                corners[3],
                (0, 2.5),
                textcoords="offset points",
                fontweight="bold",
                fontsize="small",
                va="bottom",
                zorder=7,
                path_effects=_halo(),
                **PLAIN,
            )
            if self.scene.edges is not None:
                ends = _project(self.scene.places, level)[self.scene.edges[level]]
                self.ax.add_collection(
                    LineCollection(list(ends), colors="#B9BEC6", lw=0.6, zorder=1)
                )

    def draw_nodes(self) -> None:
        from matplotlib.colors import LogNorm, Normalize

        scene = self.scene
        shown = np.ix_(scene.layers, scene.nodes)
        pi = self.flows.pi[shown].ravel()
        points = np.concatenate([_project(scene.places, i) for i in range(len(scene.layers))])
        # A node with no edge out of it in a layer is drawn smaller there.
        diameters = self.diameter * np.where(self.network.degrees[shown].ravel() > 0, 1.0, 0.5)
        wide = pi.max() > 30 * pi.min() > 0
        norm = LogNorm(pi.min(), pi.max()) if wide else Normalize(0.0, pi.max() or 1.0)
        dots = self.ax.scatter(
            *points.T,
            s=diameters**2,
            c=pi,
            norm=norm,
            cmap="viridis_r",
            edgecolors=INK,
            linewidths=diameters / 25,
            zorder=5,
        )
        bar = self.ax.figure.colorbar(dots, ax=self.ax, shrink=0.45, aspect=22, pad=0.01)
        bar.set_label(r"stationary probability $\pi$", fontsize="small")
        bar.ax.tick_params(labelsize="small")

    def draw_arrows(self) -> list[tuple[Artist, str]]:
        from matplotlib.lines import Line2D

        sources, targets, net = self.scene.arrows
        if not len(net):
            return []
        picked = {step for cycle in self.scene.cycles.values() for step in _steps(cycle)}
        widest = 1.2 + self.diameter / 10
        for p, q, share in zip(sources.tolist(), targets.tolist(), net / net.max(), strict=True):
            if (p, q) not in picked:
                faint = self.level(p) != self.level(q) and len(self.scene.nodes) > _MOST_NAMES
                width = max(widest * share, 0.35)
                self.arrow(p, q, width, 0, color=GREY, alpha=0.3 if faint else 0.9, zorder=2)
        key = Line2D([], [], color=GREY, lw=widest)
        return [(key, f"net flow Δ, by width (this is {net.max():.2g})")]

    def draw_cycles(self) -> list[tuple[Artist, str]]:
        from matplotlib.lines import Line2D

        entries: list[tuple[Artist, str]] = []
        used: Counter[tuple[int, int]] = Counter()
        width = 1.3 + self.diameter / 16
        for rank, cycle in self.scene.cycles.items():
            colour = _CYCLE_COLOURS[rank]
            for step in _steps(cycle):
                self.arrow(*step, width, used[step], color=colour, zorder=4 - rank / 10)
                used[step] += 1
            label = f"cycle {rank + 1}: {len(cycle):,} states, flow {cycle.flow:.2g}"
            entries.append((Line2D([], [], color=colour, lw=width), label))
        return entries

    def arrow(self, source: int, target: int, width: float, lane: int, **style: Any) -> None:
        """Arrows on one edge take different lanes, and one that skips a layer bows round it."""
        from matplotlib.patches import FancyArrowPatch

        start, end = self.point(source), self.point(target)
        length = max(float(np.hypot(*np.subtract(start, end))), 1e-9)
        skips = abs(self.level(source) - self.level(target)) > 1
        bow = 0.03 * ((lane + 1) // 2) * (-1) ** lane + 0.07 * skips
        gap = self.diameter / 2
        patch = FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>,head_length=0.5,head_width=0.22",
            connectionstyle=f"arc3,rad={np.clip(bow / length, -0.5, 0.5):.4f}",
            mutation_scale=(3 + 2.2 * width) * (0.6 + self.diameter / 20),
            shrinkA=gap,
            shrinkB=gap,
            lw=width,
            joinstyle="miter",
            capstyle="butt",
            **style,
        )
        self.ax.add_artist(patch)

    def draw_names(self) -> None:
        """Of every node if they are few, and else of those at which the cycles change layer."""
        scene, n_nodes = self.scene, self.network.n_nodes
        states = (scene.layers[:, None] * n_nodes + scene.nodes).ravel().tolist()
        if len(scene.nodes) > _MOST_NAMES:
            steps = [step for cycle in scene.cycles.values() for step in _steps(cycle)]
            turns = [min(p, q) for p, q in steps if p % n_nodes == q % n_nodes]
            states = list({state % n_nodes: state for state in turns}.values())[:_MOST_NAMES]
        for state in states:
            self.ax.annotate(
                _style.label_text(self.network.nodes[state % n_nodes]),
                self.point(state),
                (self.diameter / 2, self.diameter / 2),
                textcoords="offset points",
                fontsize="x-small",
                zorder=6,
                path_effects=_halo(),
                **PLAIN,
            )


def _steps(cycle: Cycle) -> list[tuple[int, int]]:
    return list(zip(cycle.states.tolist(), np.roll(cycle.states, -1).tolist(), strict=True))


def _halo() -> list[Any]:
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=2, foreground="white")]

"""The layers drawn one above another, with the net flow and its cycles."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._analysis import _cycles
from .._analysis._cycles import Cycle, Cycles, checked_flows
from .._solve._flows import Flows
from .._support import _checks
from .._support._checks import Floats
from .._support._errors import InputError
from . import _style
from ._layout import project
from ._names import write_names
from ._scene import Scene, compose
from ._style import INK, PLAIN

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_RIM = np.array([(-0.04, -0.08), (1.04, -0.08), (1.04, 1.08), (-0.04, 1.08)])
_ARROW_COLOUR = "#4A4F57"
_CYCLE_COLOURS = (_style.VERMILION, _style.BLUE, _style.PURPLE, _style.ORANGE, _style.GREEN)
# Up to this many nodes are all named, and drawn large.
_FEW_NODES = 24
_MOST_NAMES = 12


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
        By default 250 with coordinates, and 60 without (at most 1,000). With coordinates, a smaller
        number zooms in on the cycles.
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

    notes = [f"At ω = {flows.omega:.12g}."] + ["No net flow is shown."] * (not entries)
    if scene.omissions:
        notes.append(f"The strongest part is shown: {', '.join(scene.omissions)}.")
    # A legend wider than the axes would squeeze them.
    width = _style.width(ax)
    note = textwrap.fill(" ".join(notes), max(30, int(width / 4.2)))
    place = {"loc": "upper left", "bbox_to_anchor": (0.0, 0.0), "borderaxespad": 0.2}
    _style.legend(ax, entries, note, ncols=2 if width > 320 else 1, **place)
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


class _Stack:
    def __init__(self, ax: Axes, flows: Flows, scene: Scene) -> None:
        self.ax, self.flows, self.scene, self.network = ax, flows, scene, flows.chain.network
        self.is_small = len(scene.nodes) <= _FEW_NODES
        # In points.
        self.diameter = float(np.clip(0.14 * _style.width(ax) / np.sqrt(len(scene.nodes)), 2.5, 14))
        self.states = (scene.layers[:, None] * self.network.n_nodes + scene.nodes).ravel()
        self.points = np.concatenate([project(scene.places, i) for i in range(len(scene.layers))])
        self.has_edges = self.network.degrees.flat[self.states] > 0
        self.steps = [step for cycle in scene.cycles.values() for step in _steps(cycle)]

    def level(self, state: int) -> int:
        return int(self.states.searchsorted(state)) // len(self.scene.nodes)

    def at(self, states: Sequence[int]) -> Floats:
        return self.points[self.states.searchsorted(states)]

    def draw_planes(self) -> None:
        from matplotlib.collections import LineCollection

        for level, layer in enumerate(self.scene.layers):
            corners = project(_RIM, level)
            self.ax.fill(*corners.T, fc="#F6F7F9", ec="#C4C8CE", lw=0.7, zorder=0)
            name = self.network.layer_names[layer]
            text = _style.label_text(name if isinstance(name, str) else f"layer {name}")
            font: dict[str, Any] = {
                "fontweight": "bold",
                "fontsize": "small",
                "bbox": _style.BACKING,
            }
            x = self.clear_of_cycles(level, corners[3, 0], corners[2, 0], 0.015 * len(text))
            self.ax.text(x, corners[3, 1] + 0.006, text, va="bottom", zorder=7, **font, **PLAIN)
            if self.scene.edges is not None:
                ends = list(project(self.scene.places, level)[self.scene.edges[level]])
                self.ax.add_collection(LineCollection(ends, colors="#B9BEC6", lw=0.6, zorder=1))
        (left, bottom), right, top = corners[0], corners[2, 0], project(_RIM, 0)[2, 1]
        self.ax.set(xlim=(left - 0.005, right + 0.005), ylim=(bottom - 0.01, top + 0.045))

    def clear_of_cycles(self, level: int, left: float, right: float, width: float) -> float:
        """The first place above a layer where a name this wide is in no cycle's way, if any is."""
        passing = [
            self.at([p])[0, 0]
            for p, q in self.steps
            if self.level(min(p, q)) < level <= self.level(max(p, q))
        ]
        starts = np.linspace(left, max(left, right - width), 40)
        blocked = np.abs(starts[:, None] + width / 2 - passing) < width / 2 + 0.025
        return float(starts[np.argmin(blocked.any(axis=1))])

    def draw_nodes(self) -> None:
        from matplotlib.colors import LogNorm, Normalize

        pi = self.flows.pi.flat[self.states]
        in_cycle = np.isin(self.states, self.steps)
        # A node with no edge out of it in a layer is drawn smaller there.
        diameters = self.diameter * np.where(self.has_edges | in_cycle, 1.0, 0.4)
        wide = pi.max() > 30 * pi.min() > 0
        norm = LogNorm(pi.min(), pi.max()) if wide else Normalize(0.0, pi.max() or 1.0)
        rims = np.where(diameters > 2, diameters / 25 + 0.1, 0)
        dots = self.ax.scatter(
            self.points[:, 0],
            self.points[:, 1],
            s=diameters**2,
            c=pi,
            norm=norm,
            cmap="viridis_r",
            zorder=3,
            ec=INK,
            lw=rims,
        )
        bar = self.ax.figure.colorbar(dots, ax=self.ax, shrink=0.45, aspect=24, pad=0.01)
        bar.set_label(r"stationary probability $\pi$", fontsize="small")
        bar.ax.tick_params(labelsize="small")

    def draw_arrows(self) -> list[tuple[Artist, str]]:
        from matplotlib.lines import Line2D

        picked = set(self.steps)
        others = [
            (p, q, net)
            for p, q, net in zip(*self.scene.arrows, strict=True)
            if (p, q) not in picked
        ]
        if not others:
            return []
        strongest, widest = max(net for *_, net in others), 1.4 if picked and self.is_small else 2.2
        for p, q, net in others:
            faint = self.level(p) != self.level(q) and not self.is_small
            colour = "#BFC3CA" if faint else _ARROW_COLOUR
            width = max(widest * net / strongest, 0.4)
            self.arrow(p, q, width, color=colour, zorder=0.5 if faint else 2)
        label = f"net flow Δ (this width is {_style.number(strongest)})"
        return [(Line2D([], [], color=_ARROW_COLOUR, lw=widest), "other " * bool(picked) + label)]

    def draw_cycles(self) -> list[tuple[Artist, str]]:
        from matplotlib.lines import Line2D

        entries: list[tuple[Artist, str]] = []
        lanes, used = Counter(self.steps), Counter[tuple[int, int]]()
        width = 1.9 if self.is_small else 1.4
        for rank, cycle in self.scene.cycles.items():
            colour, middle = _CYCLE_COLOURS[rank], self.at(cycle.states.tolist())[:, 0].mean()
            for step in _steps(cycle):
                aside = (
                    (used[step] - (lanes[step] - 1) / 2) * width * (2.6 if self.is_small else 1.4)
                )
                self.arrow(*step, width, aside, middle, color=colour, zorder=5 - rank / 10)
                used[step] += 1
            label = f"cycle {rank + 1}: {len(cycle):,} states, flow {_style.number(cycle.flow)}"
            entries.append((Line2D([], [], color=colour, lw=width), label))
        return entries

    def arrow(
        self,
        source: int,
        target: int,
        width: float,
        aside: float = 0.0,
        middle: float = 0.6,
        **style: Any,
    ) -> None:
        """An arrow moved `aside` by some points. One that skips a layer bows away from `middle`."""
        from matplotlib.patches import FancyArrowPatch
        from matplotlib.transforms import offset_copy

        start, end = self.at([source, target])
        along = (end - start) / max(float(np.hypot(*(end - start))), 1e-9)
        figure: Any = self.ax.figure
        moved = offset_copy(
            self.ax.transData, figure.figure, -aside * along[1], aside * along[0], "points"
        )
        span = abs(self.level(source) - self.level(target))
        bow = np.copysign(0.12 / span, (start[0] - middle) * along[1]) if span > 1 else 0.0
        head = (4.2 if self.is_small else 2.2) + 0.9 * width
        patch = FancyArrowPatch(
            tuple(start),
            tuple(end),
            arrowstyle=f"-|>,head_length={head:.2f},head_width={0.3 * head:.2f}",
            connectionstyle=f"arc3,rad={bow:.3f}",
            shrinkA=self.diameter / 2,
            shrinkB=self.diameter / 2,
            lw=width,
            joinstyle="miter",
            capstyle="butt",
            transform=moved,
            **style,
        )
        self.ax.add_artist(patch)

    def draw_names(self) -> None:
        """Of every node if they are few, and else of those at which the cycles change layer."""
        n_nodes = self.network.n_nodes
        if self.is_small:
            named = [[state] for state in self.states.tolist()]
        else:
            turns = {p % n_nodes: [p, q] for p, q in self.steps if p % n_nodes == q % n_nodes}
            named = list(turns.values())[:_MOST_NAMES]
        names = [
            (_style.label_text(self.network.nodes[states[0] % n_nodes]), self.at(states))
            for states in named
        ]
        lines = [*self.steps[:300], *list(zip(*self.scene.arrows[:2], strict=True))[-500:]]
        # Points along each arrow, about as far apart as a letter is wide.
        along = [
            np.linspace(p, q, 2 + int(100 * np.hypot(*(q - p)))) for p, q in map(self.at, lines)
        ]
        obstacles = np.concatenate([self.points[self.has_edges], *along])
        write_names(self.ax, names, obstacles, self.diameter / 2)


def _steps(cycle: Cycle) -> list[tuple[int, int]]:
    return list(zip(cycle.states.tolist(), np.roll(cycle.states, -1).tolist(), strict=True))

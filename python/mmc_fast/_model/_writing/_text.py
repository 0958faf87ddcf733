"""What the text formats share: labels as text, and rows for edges and interlayer weights."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._support._checks import Floats
from .._contents import Contents
from .._edges import counted

Save: TypeAlias = Callable[[IO[bytes]], None]
Clean: TypeAlias = Callable[[str], str]

# Rows become Python objects this many at a time, which bounds the memory to a few megabytes.
_BATCH = 50_000


class Rows(NamedTuple):
    """Weights from one state to another, with the nodes and layers as positions."""

    sources: NDArray[Any]
    source_layers: NDArray[Any]
    targets: NDArray[Any]
    target_layers: NDArray[Any]
    weights: Floats

    def each(self) -> Iterator[tuple[int, int, int, int, float]]:
        for start in range(0, len(self.weights), _BATCH):
            yield from zip(*(x[start : start + _BATCH].tolist() for x in self), strict=True)


def joined(*parts: Rows) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def edge_rows(contents: Contents, losses: list[str]) -> tuple[Rows, bool]:
    """The edges and then the interlayer weights, and whether each row goes one way only."""
    nodes, sources, targets, weights = contents.switches()
    kept = sources != targets
    if not kept.all():
        count = counted(int(np.sum(~kept)), "interlayer weight")
        losses.append(f"{count} from a layer to itself, without which the default coupling differs")
    directed = contents.directed
    if not directed:
        there, back = np.lexsort((targets, sources, nodes)), np.lexsort((sources, targets, nodes))
        pairs = (sources, targets), (targets, sources), (weights, weights)
        directed = not all(np.array_equal(a[there], b[back]) for a, b in pairs)
        if directed:
            losses.append(
                "undirected layers with interlayer weights that differ by direction, so each edge "
                "is written both ways and the network is marked as directed"
            )
    kept &= directed | (sources < targets)
    edges = contents._replace(directed=directed).edges()
    within = Rows(edges.sources, edges.layers, edges.targets, edges.layers, edges.weights)
    between = Rows(nodes[kept], sources[kept], nodes[kept], targets[kept], weights[kept])
    return joined(within, between), directed


def are_integers(labels: Iterable[object]) -> bool:
    return all(isinstance(x, numbers.Integral) and not isinstance(x, bool) for x in labels)


def as_texts(labels: Sequence[Any], kind: str, losses: list[str], clean: Clean) -> list[str]:
    """A different text for each label. `clean` turns any text into one that the format holds."""
    integers = are_integers(labels)
    texts = [str(int(label)) if integers else clean(str(label)) for label in labels]
    reserved, copies = set(texts), dict.fromkeys(texts, 0)
    for position, text in enumerate(texts):
        copies[text] += 1
        if copies[text] > 1:
            while (other := f"{text} ({copies[text]})") in reserved:
                copies[text] += 1
            texts[position] = other
    if not (integers and len(reserved) == len(labels)):
        report_changes(labels, texts, kind, losses)
    return texts


def report_changes(
    labels: Sequence[Any], written: Sequence[Any], kind: str, losses: list[str]
) -> None:
    changed = [(old, new) for old, new in zip(labels, written, strict=True) if not _same(old, new)]
    if changed:
        old, new = changed[0]
        count = counted(len(changed), f"{kind} label")
        losses.append(f"{count} exactly ({old!r:.40} becomes {new!r:.40})")


def _same(old: object, new: object) -> bool:
    return old is new or (isinstance(old, str) == isinstance(new, str) and bool(old == new))


def number(value: float) -> str:
    """The fewest digits that give the float back exactly."""
    return repr(value).removesuffix(".0")


def write_lines(file: IO[bytes], lines: Iterable[str]) -> None:
    lines = iter(lines)
    while batch := list(itertools.islice(lines, _BATCH)):
        file.write("\n".join([*batch, ""]).encode())

"""The networks that the variables of an array file hold."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from .._model._network import Multiplex
from .._support._errors import InputError
from ._array_files import load_variables
from ._axes import arrange
from ._matrices import Matrix, from_matrices
from ._options import Options


class Stored(NamedTuple):
    """One network's matrices, not yet checked."""

    matrices: list[Matrix]
    place: str
    layer_names: Sequence[str] | None = None
    group: str | None = None

    def build(self, options: Options, notes: list[str]) -> Multiplex:
        if not self.matrices:
            raise InputError(f"{self.place}: there is no layer")
        if len(self.matrices) == 1 and options.n_layers is None:
            raise InputError(
                f"{self.place}: holds one matrix; pass n_layers= if it is a supra-adjacency "
                "(n_layers=1 for a single layer), or give the files of all layers"
            )
        return from_matrices(
            self.matrices, self.place, options, list(notes), names=self.layer_names
        )


def stored_networks(
    path: Path, format: str, options: Options, notes: list[str], *, cohort: bool
) -> dict[str, Stored]:
    """The networks of a file, by the name of their subject. Subjects count from 1."""
    options.refuse_inapplicable(format, str(path))
    variables = _choose(load_variables(path, format), path, options, notes)
    places = {name: f"{path}, variable {name}" if name else str(path) for name in variables}
    if all(isinstance(value, list) for value in variables.values()):
        return {
            f"{group}_{number}": _from_struct(
                struct, f"{places[group]}({number})", options
            )._replace(group=group)
            for group, structs in variables.items()
            for number, struct in enumerate(structs, 1)
        }
    if options.field is not None:
        raise InputError(f"{path}: field= is for MATLAB structs, and there are none; leave it out")
    if len(variables) == 1:
        ((name, value),) = variables.items()
        subjects = _split_subjects(value, places[name], options, cohort)
        return {str(number): stored for number, stored in enumerate(subjects, 1)}
    if all(_is_numeric(value) and value.ndim == 2 for value in variables.values()) and not cohort:
        matrices = [Matrix(value, places[name]) for name, value in variables.items()]
        return {"1": Stored(matrices, str(path), list(variables))}
    return {
        f"{group}_{number}": stored._replace(group=group)
        for group, value in variables.items()
        for number, stored in enumerate(_split_subjects(value, places[group], options, True), 1)
    }


def _is_numeric(value: Any) -> bool:
    return issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "buifc")


def _holds_matrices(value: Any) -> bool:
    if isinstance(value, list):
        return any(_holds_matrices(field) for struct in value for field in struct.values())
    if _is_numeric(value):
        sizes = [size for size in value.shape if size > 1]
        return len(set(sizes)) < len(sizes)
    return (
        isinstance(value, np.ndarray)
        and value.dtype == object
        and any(map(_holds_matrices, value.flat))
    )


def _choose(
    variables: dict[str, Any], path: Path, options: Options, notes: list[str]
) -> dict[str, Any]:
    usable = [name for name, value in variables.items() if _holds_matrices(value)]
    if not usable:
        shapes = ", ".join(
            f"{name} {getattr(value, 'shape', '')}".strip() for name, value in variables.items()
        )
        raise InputError(f"{path}: holds no square matrix of numbers; it has {shapes or 'nothing'}")
    if options.variable is not None:
        wanted = (
            options.variable.split(",") if isinstance(options.variable, str) else options.variable
        )
        if not wanted or any(name not in usable for name in wanted):
            raise InputError(
                f"{path}: variable={options.variable!r} is not among those with square matrices: "
                f"{', '.join(usable)}"
            )
        return {name: variables[name] for name in wanted}
    if len(usable) > 1 and not all(isinstance(variables[name], list) for name in usable):
        raise InputError(
            f'{path}: several variables hold matrices; pick one, as in variable="{usable[0]}", or '
            f'list the layers (or a cohort\'s groups), as in variable="{",".join(usable)}"'
        )
    if others := [name for name in variables if name not in usable]:
        notes.append(f"ignored variables: {', '.join(others)}")
    return {name: variables[name] for name in usable}


def _from_struct(struct: dict[str, Any], place: str, options: Options) -> Stored:
    fields = [name for name, value in struct.items() if _holds_matrices(value)]
    if not fields:
        raise InputError(f"{place}: no field holds square matrices; remove this subject")
    if options.field not in fields and (options.field is not None or len(fields) > 1):
        raise InputError(
            f"{place}: the fields with square matrices are {', '.join(fields)}; "
            f'pick one, as in field="{fields[-1]}"'
        )
    field = options.field or fields[0]
    return _one_network(struct[field], f"{place}.{field}", options)


def _one_network(value: Any, place: str, options: Options) -> Stored:
    subjects = _split_subjects(value, place, options, cohort=False)
    if len(subjects) != 1:
        raise InputError(
            f"{place}: expected one subject's layers, not {len(subjects)} subjects; "
            "check n_layers= and axes="
        )
    return subjects[0]


def _split_subjects(value: Any, place: str, options: Options, cohort: bool) -> list[Stored]:
    if issparse(value):
        return [Stored([Matrix(value, place)], place)]
    if not isinstance(value, np.ndarray):
        raise InputError(f"{place}: expected a matrix, a stack or a cell array; check variable=")
    if value.dtype == object:
        grid = _arrange_cells(value, place, options, cohort)
        if grid is None:
            return [
                _one_network(cell, f"{place}{{{k}}}", options)
                for k, cell in enumerate(value.flat, 1)
            ]
    else:
        grid = arrange(value, place, options, cohort=cohort)
    subjects = []
    for number, layers in enumerate(grid, 1):
        where = f"{place}, subject {number}" if len(grid) > 1 else place
        matrices = [
            Matrix(layer, f"{where}, layer {k}" if len(layers) > 1 else where)
            for k, layer in enumerate(layers, 1)
        ]
        subjects.append(Stored(matrices, where))
    return subjects


def _arrange_cells(cells: Any, place: str, options: Options, cohort: bool) -> Any:
    """A cell array of matrices with the axes (subject, layer); None if each cell is a network."""
    is_vector = cells.size == max(cells.shape)
    for number, cell in enumerate(cells.ravel("F"), 1):
        if not _holds_matrices(cell):
            raise InputError(f"{place}{{{number}}}: expected a square matrix in every cell")
    if is_vector and not any(_is_numeric(cell) and cell.ndim == 2 for cell in cells.flat):
        return None
    if cells.ndim != 2 or not all(_is_numeric(cell) and cell.ndim == 2 for cell in cells.flat):
        raise InputError(f"{place}: expected cells of matrices, by layer or by subject and layer")
    n_layers, order = options.n_layers, (options.axes or "").replace("n", "")
    if is_vector and len(order) < 2:
        by_subject = (
            order == "s" if order else n_layers is not None and (cohort or n_layers != cells.size)
        )
        return cells.reshape((-1, 1) if by_subject else (1, -1))
    if len(order) < 2 and cells.shape.count(n_layers) == 1:
        order = "sl" if cells.shape[1] == n_layers else "ls"
    if len(order) < 2:
        raise InputError(
            f"{place}: the {cells.shape[0]} x {cells.shape[1]} cells can be read in two ways; pass "
            'n_layers=, or axes="slnn" (a row is a subject) or axes="lsnn" (a row is a layer)'
        )
    return cells if order == "sl" else cells.T

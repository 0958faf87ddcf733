"""`read`: find the format of the files, and hand them to its reader."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

from .._model._edges import counted
from .._model._network import Multiplex
from .._support._errors import InputError
from ._array_files import array_format
from ._arrays import Stored, stored_networks
from ._edge_lists import EdgeList, read_edge_list, read_layer_files
from ._fields import usual_width
from ._mpx import has_sections, read_mpx
from ._muxviz import is_config, read_config
from ._options import Options
from ._paths import base_name, data_in, extension, layer_names
from ._table import Table
from ._text import starts_as_text
from ._text_matrices import holds_matrices, read_text_matrices

PathName: TypeAlias = "str | os.PathLike[str]"

ARRAY_FORMATS = ("npy", "npz", "mat")


def read(
    path_or_paths: PathName | Iterable[PathName],
    directed: bool | None = None,
    format: str | None = None,
    *,
    weight: str | Literal[False] | None = None,
    negative: str = "error",
    drop_diagonal: bool = False,
    labels: bool = True,
    columns: str | Sequence[str] | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    skip_lines: int | None = None,
    encoding: str | None = None,
    n_layers: int | None = None,
    axes: str | None = None,
    variable: str | Sequence[str] | None = None,
    field: str | None = None,
    subject: str | int | None = None,
) -> Multiplex:
    """Read a multiplex network from a file, from one file a layer, or from a folder.

    Most files need no option. Where a file can be read in two ways, the error names the option
    that settles it; whatever was assumed or left out is in the result's ``notes``.

    Parameters
    ----------
    path_or_paths : path or sequence of paths
        A file, the files of the layers in order, or a folder that holds one network.
    directed : bool, optional
        With W the summed weights as listed, True gives W and False gives max(W, Wᵀ). By default
        an edge list is undirected if no pair is listed both ways or W is symmetric, and an error
        otherwise; a matrix is directed unless it is symmetric; an ``.mpx`` file says which it is.
    format : str, optional
        ``"layered"`` (``layer node node [weight]``), ``"extended"`` (``node layer node layer
        [weight]``), ``"layer"`` (``node node [weight]``), ``"muxviz"``, ``"mpx"``, ``"matrix"``
        (dense, as text), ``"npy"``, ``"npz"`` or ``"mat"``. Found from the content by default.
    weight : str or False, optional
        The column or ``.mpx`` attribute that holds the weights; False gives each row weight 1.
    negative : {"error", "clip", "abs"}
        Refuse negative weights, set them to zero, or take their absolute values.
    drop_diagonal : bool
        Leave out the diagonals of matrices, and the loops of edge lists.
    labels : bool
        Use the node and layer tables that come with an edge list.
    columns : str or sequence of str, optional
        What the columns of an edge list are, in order, from ``layer``, ``source``, ``target``,
        ``weight``, ``source_layer``, ``target_layer`` and ``skip``.
    header : bool, optional
        Whether an edge list starts with a header.
    separator : {" ", "\\t", ",", ";", "|", ":"}, optional
        A space stands for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark. If it is given, the other may group thousands.
    comments : str, optional
        The characters that start a comment line; ``#`` and ``%`` by default, ``""`` for none.
    skip_lines : int, optional
        The number of lines to pass over at the top of each file.
    encoding : str, optional
        By default as the byte-order mark says, else UTF-8, else Windows-1252.
    n_layers : int, optional
        The number of layers: it splits a supra-adjacency matrix, and is checked otherwise.
    axes : str, optional
        A letter for each axis of an array: ``n`` node, ``l`` layer, ``s`` subject, as in ``"nnl"``.
    variable : str or sequence of str, optional
        The array to take from an ``.npz`` or ``.mat`` file, or one array for each layer.
    field : str, optional
        The field of a MATLAB struct that holds the layers.
    subject : str or int, optional
        The subject to take from a file that holds a cohort, named as `read_cohort` names it.

    Returns
    -------
    Multiplex

    Raises
    ------
    InputError
        If a file is missing, broken or ambiguous.
    """
    options = Options(
        directed=directed,
        format=format,
        weight=weight,
        negative=negative,
        drop_diagonal=drop_diagonal,
        labels=labels,
        columns=columns,
        header=header,
        separator=separator,
        decimal=decimal,
        comments=comments,
        skip_lines=skip_lines,
        encoding=encoding,
        n_layers=n_layers,
        axes=axes,
        variable=variable,
        field=field,
        subject=subject,
    )
    if isinstance(path_or_paths, str | bytes) or not isinstance(path_or_paths, Iterable):
        return read_network([as_path(path_or_paths)], options)
    if not (paths := [as_path(path) for path in path_or_paths]):
        raise InputError("the list of files is empty; give one file, or one for each layer")
    return read_network(paths, options)


def as_path(name: object) -> Path:
    """The path that a caller's argument names."""
    if not isinstance(name, str | os.PathLike) or not str(name) or "\0" in str(name):
        raise InputError(f"expected the path of a file or folder, not {repr(name)[:60]}")
    return Path(os.path.expanduser(name))


def declared_format(path: Path, options: Options) -> str | None:
    """The format that the caller, the first bytes or the extension give."""
    named = extension(path)
    found = options.format or array_format(path)
    # Other programs, such as FSL, write text under the extension .mat.
    if found is None and named == "mat" and starts_as_text(path):
        return None
    return found or (named if named in (*ARRAY_FORMATS, "mpx") else None)


def read_network(paths: list[Path], options: Options) -> Multiplex:
    """Read one network, and check its number of layers."""
    notes: list[str] = []
    if len(paths) == 1 and os.path.isdir(paths[0]):
        paths = _network_in(paths[0], notes)
    formats = {declared_format(path, options) for path in paths}
    if formats <= set(ARRAY_FORMATS):
        network = _read_arrays(paths, options, notes)
    elif len(formats) > 1 or (len(paths) > 1 and not formats <= {None, "layer", "matrix"}):
        raise InputError(
            f"{paths[0]}, {paths[1].name}...: several files must be the layers of one network, all "
            "edge lists or all matrices; read whole networks one at a time, or as a cohort"
        )
    else:
        network = _read_text(paths, formats.pop(), options, notes)
    return checked_layers(network, options, str(paths[0]))


def checked_layers(network: Multiplex, options: Options, place: str) -> Multiplex:
    """The network, if it has as many layers as the caller expects."""
    if options.n_layers not in (None, network.n_layers):
        raise InputError(
            f"{place}: has {counted(network.n_layers, 'layer')}, not n_layers={options.n_layers}"
        )
    return network


def _network_in(folder: Path, notes: list[str]) -> list[Path]:
    paths = data_in(folder, notes)
    main = [path for path in paths if base_name(path).endswith(("_multiplex", "_config"))]
    if main or len(paths) == 1:
        if len(main) > 1:
            raise InputError(f"{folder}: holds several networks; name one, such as {main[0].name}")
        notes[:] = [f"read {(main or paths)[0].name}"]
        return main or paths
    notes.append(f"took the {len(paths)} files of the folder as layers")
    return paths


def _read_text(
    paths: list[Path], format: str | None, options: Options, notes: list[str]
) -> Multiplex:
    first, place = paths[0], str(paths[0])
    tables: list[Table] = []
    table_notes: list[str] = []
    if format not in ("mpx", "muxviz"):
        tables = [Table(path, options, table_notes) for path in paths]
        format = format or _format_of_tables(tables, options)
    options.refuse_inapplicable(format or "layered", place)
    if format == "mpx":
        return read_mpx(first, options, notes)
    if format == "muxviz":
        return read_config(first, options, notes)
    # The tables go on adding to their own list.
    table_notes[:0] = notes
    if format == "matrix":
        return read_text_matrices(tables, options, table_notes)
    if len(tables) == 1:
        return read_edge_list(tables[0], options, format, table_notes)
    _refuse_whole_networks(tables, options)
    files = [EdgeList(table, options, "layer", table_notes) for table in tables]
    return read_layer_files(files, layer_names(paths), None, options, table_notes)


def _format_of_tables(tables: list[Table], options: Options) -> str | None:
    """The format, unless it is some kind of edge list."""
    if len(tables) == 1 and options.comments is None and has_sections(tables[0]):
        return "mpx"
    if len(tables) == 1 and is_config(tables[0]):
        return "muxviz"
    return "matrix" if options.columns is None and holds_matrices(tables) else None


def _refuse_whole_networks(tables: list[Table], options: Options) -> None:
    for table in tables:
        rows = [fields for _, fields in table.head]
        if rows and options.columns is None and table.head_is_numeric(0) and usual_width(rows) > 3:
            raise InputError(
                f"{table.locate(0)}: a file of one layer has rows of node node [weight]; read "
                "whole networks one at a time or as a cohort, or pass columns="
            )


def _read_arrays(paths: list[Path], options: Options, notes: list[str]) -> Multiplex:
    if len(paths) == 1:
        return _one_subject(paths[0], options, notes).build(options, notes)
    matrices = []
    for path in paths:
        stored = _one_subject(path, replace(options, n_layers=None), notes)
        if len(stored.matrices) != 1:
            raise InputError(
                f"{stored.place}: holds {len(stored.matrices)} matrices, not one layer; "
                "read whole networks one at a time, or as a cohort"
            )
        matrices += stored.matrices
    return Stored(matrices, str(paths[0]), layer_names(paths)).build(options, notes)


def _one_subject(path: Path, options: Options, notes: list[str]) -> Stored:
    format = str(declared_format(path, options))
    subjects = stored_networks(path, format, options, notes, cohort=options.subject is not None)
    names = list(subjects)
    if options.subject is None and len(names) == 1:
        return subjects[names[0]]
    if str(options.subject) not in subjects:
        span = f", from {names[0]} to {names[-1]}" if names else ""
        raise InputError(
            f"{path}: holds {counted(len(names), 'subject')}{span}; "
            "read it as a cohort, or pick one with subject="
        )
    return subjects[str(options.subject)]

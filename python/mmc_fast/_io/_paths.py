"""What the names of files say, and which files of a folder hold data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from .._support._errors import InputError

_ENDINGS = {"node": ("_nodes",), "layer": ("_layers", "_layer_mapping")}
_EXTENSIONS = (".txt", ".csv", ".tsv", ".txt.gz", ".csv.gz", ".tsv.gz")
_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|groups|participants)(\..*)?|thumbs\.db|desktop\.ini"
    r"|.*\.(md|json|pdf|png|log)"
    r"|.*_(nodes|layers|layer_mapping|layout)\.(txt|csv|tsv)(\.gz)?",
    re.IGNORECASE,
)


def _without_gz(path: Path) -> Path:
    return Path(re.sub(r"(?i)\.gz$", "", path.name))


def extension(path: Path) -> str:
    """A file's extension in lower case, before any ``.gz``."""
    return _without_gz(path).suffix[1:].lower()


def base_name(path: Path) -> str:
    """A file's name without its extension; a folder's name."""
    return path.name if path.is_dir() else _without_gz(path).stem


def network_name(path: Path) -> str:
    """The X of ``X_multiplex.edges``."""
    return re.sub(r"_(multiplex|edges)$", "", base_name(path))


def layer_names(paths: Sequence[Path]) -> list[str]:
    """A name for each file: its own, or its folder's too where those repeat."""
    names = [base_name(path) for path in paths]
    if len(set(names)) == len(names):
        return names
    return [f"{path.parent.name}/{name}" for path, name in zip(paths, names, strict=True)]


def table_beside(edge_file: Path, kind: str) -> Path | None:
    """The table of nodes or layers (`kind`) that belongs to an edge list, if there is one."""
    names = (network_name(edge_file) + end + ext for end in _ENDINGS[kind] for ext in _EXTENSIONS)
    return next((path for name in names if (path := edge_file.with_name(name)).is_file()), None)


def data_in(folder: Path, notes: list[str], pattern: str | None = None) -> list[Path]:
    """The files and folders that may hold networks, with ``2`` before ``10``."""
    try:
        entries = list(folder.glob(pattern) if pattern else folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed: {error.strerror}") from None
    except (ValueError, NotImplementedError):
        raise InputError(f"pattern={pattern!r} must be relative, such as '*.edges'") from None
    entries = [path for path in entries if not path.name.startswith((".", "~$", "__MACOSX"))]
    entries.sort(key=_natural_order)
    if others := [path.name for path in entries if _NOT_DATA.fullmatch(path.name)]:
        more = ", ..." if len(others) > 3 else ""
        notes.append(f"not taken for networks: {', '.join(others[:3])}{more}")
    if not (found := [path for path in entries if not _NOT_DATA.fullmatch(path.name)]):
        matching = f" that matches pattern={pattern!r}" if pattern else ""
        raise InputError(f"{folder}: this folder has no network file{matching}")
    return found


def _natural_order(path: Path) -> tuple[list[int | str], str]:
    parts = re.split(r"(\d+)", str(path).casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)], str(path)

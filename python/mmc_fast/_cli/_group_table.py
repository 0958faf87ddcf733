"""The file of ``--groups``: which subject is in which group."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from .._io._options import Options
from .._io._paths import network_name
from .._io._table import Table
from .._model._edges import counted, plain_name
from .._support._errors import InputError
from ._terminal import say

_SUBJECT = ("subject", "subjectid", "participantid", "participant", "id", "name", "file")


def read_groups(path: Path, subjects: Collection[str]) -> dict[str, str]:
    """The group of each subject, who is listed by name or by file name."""
    rows = [(line, fields) for line, fields in Table(path, Options(), []).rows() if any(fields)]
    if not rows:
        raise InputError(f"{path}: is empty; write a row of subject,group for each subject")
    subject_column, group_column, rows = _columns(path, rows)
    groups: dict[str, str] = {}
    others = []
    for line, fields in rows:
        if len(fields) <= max(subject_column, group_column):
            raise InputError(f"{path}, line {line}: expected a subject and its group")
        name, group = fields[subject_column].strip(), fields[group_column].strip()
        subject = _subject_named(name, subjects)
        if subject is None:
            others.append(name)
        elif not group:
            raise InputError(f"{path}, line {line}: {name!r} has no group; fill it in")
        elif groups.setdefault(subject, group) != group:
            raise InputError(
                f"{path}, line {line}: {name!r} is already in the group {groups[subject]!r}; "
                "list each subject once"
            )
    if missing := [subject for subject in subjects if subject not in groups]:
        hint = f" (it lists {others[0]!r}, which is no subject)" if others else ""
        raise InputError(
            f"{path}: has no row for {counted(len(missing), 'subject')}, such as {missing[0]!r}; "
            f"add a row for each{hint}"
        )
    if others:
        say(f"{path}: passed over {counted(len(others), 'row')} of no subject, as {others[0]!r}")
    return groups


def _columns(
    path: Path, rows: list[tuple[int, list[str]]]
) -> tuple[int, int, list[tuple[int, list[str]]]]:
    """The columns of the subject and of the group, and the rows below any header."""
    names = [plain_name(field) for field in rows[0][1]]
    subject = next((names.index(name) for name in _SUBJECT if name in names), None)
    group = names.index("group") if "group" in names else None
    if subject is not None and group is not None:
        return subject, group, rows[1:]
    if any(len(fields) > 2 for _, fields in rows):
        raise InputError(f"{path}: has more than two columns; head two of them subject and group")
    if subject is None and group is None:
        return 0, 1, rows
    return (1, 0, rows[1:]) if subject == 1 or group == 0 else (0, 1, rows[1:])


def _subject_named(name: str, subjects: Collection[str]) -> str | None:
    # The apostrophe is how our own CSV keeps a name from becoming a formula.
    for spelling in (name, name.removeprefix("'")):
        if spelling in subjects:
            return spelling
    stem = network_name(Path(name)) if Path(name).suffix[1:2].isalpha() else None
    return stem if stem in subjects else None

"""Imports of optional dependencies."""

from __future__ import annotations

import importlib
from types import ModuleType

from ._errors import MMCError


class MissingExtraError(MMCError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, package: str, purpose: str) -> ModuleType:
    """Import `module`, or say that `purpose` needs the PyPI distribution `package`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{purpose} needs {package}; install it with: pip install "{package}"'
        ) from error

"""The ``mmc-fast`` command."""

from ._main import main

__all__ = ["main"]

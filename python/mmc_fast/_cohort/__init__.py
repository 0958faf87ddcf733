"""Sweeps of many chains."""

from ._sweep_many import CohortError, sweep_many

__all__ = ["CohortError", "sweep_many"]

"""Networks and cohorts from files."""

from ._cohort import read_cohort
from ._read import read

__all__ = ["read", "read_cohort"]

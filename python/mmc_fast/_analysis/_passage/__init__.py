"""How long a walker takes to reach some states, and which of two sets it reaches first."""

from ._committor import Committor, committor
from ._times import PassageTimes, passage_times

__all__ = ["Committor", "PassageTimes", "committor", "passage_times"]

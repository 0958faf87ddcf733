"""Random walks on multiplex networks."""

from . import coupling, gallery
from ._chain import MultiplexChain
from ._core import VERSION as __version__
from ._errors import (
    ConvergenceError,
    InputError,
    MMCError,
    ReducibleChainError,
    TooLargeError,
    TransientStatesWarning,
)
from ._flows import Flows, flows
from ._io import read, read_cohort
from ._network import Multiplex
from ._stationary import Stationary, stationary
from ._sweep import Sweep, sweep
from ._threads import set_num_threads
from .coupling import Coupling

__all__ = [
    "ConvergenceError",
    "Coupling",
    "Flows",
    "InputError",
    "MMCError",
    "Multiplex",
    "MultiplexChain",
    "ReducibleChainError",
    "Stationary",
    "Sweep",
    "TooLargeError",
    "TransientStatesWarning",
    "__version__",
    "coupling",
    "flows",
    "gallery",
    "read",
    "read_cohort",
    "set_num_threads",
    "stationary",
    "sweep",
]

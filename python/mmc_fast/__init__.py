"""Random walks on multiplex networks: multiplex Markov chains (Taylor, 2020)."""

from . import coupling, gallery
from ._chain import MultiplexChain
from ._circulation import Circulation, circulation
from ._comparison import SupraDiffusion, supra_adjacency, supra_diffusion, supra_laplacian
from ._core import VERSION as __version__
from ._cycles import Cycle, Cycles, cycles
from ._derivative import Derivative, derivative
from ._dynamics import Trajectory, evolve
from ._errors import (
    ConvergenceError,
    InputError,
    MMCError,
    ReducibleChainError,
    TooLargeError,
    TransientStatesWarning,
)
from ._flows import Flows, flows
from ._groups import GroupComparison, GroupDifference, compare_groups
from ._io import read, read_cohort
from ._limits import Limit, stride_permutation, strong_limit, weak_limit
from ._many import CohortError, sweep_many
from ._mechanism import (
    CorrelationSweep,
    DegreeDifferences,
    EdgeSweep,
    degree_differences,
    sweep_correlation,
    sweep_edges,
)
from ._network import Multiplex
from ._optimum import Optimum, optimal_omega
from ._simulation import Simulation, simulate
from ._spectrum import Lambda2, lambda2
from ._stationary import Stationary, stationary
from ._sweep import Sweep, sweep
from ._threads import set_num_threads
from .coupling import Coupling

__all__ = [
    "Circulation",
    "CohortError",
    "ConvergenceError",
    "CorrelationSweep",
    "Coupling",
    "Cycle",
    "Cycles",
    "DegreeDifferences",
    "Derivative",
    "EdgeSweep",
    "Flows",
    "GroupComparison",
    "GroupDifference",
    "InputError",
    "Lambda2",
    "Limit",
    "MMCError",
    "Multiplex",
    "MultiplexChain",
    "Optimum",
    "ReducibleChainError",
    "Simulation",
    "Stationary",
    "SupraDiffusion",
    "Sweep",
    "TooLargeError",
    "Trajectory",
    "TransientStatesWarning",
    "__version__",
    "circulation",
    "compare_groups",
    "coupling",
    "cycles",
    "degree_differences",
    "derivative",
    "evolve",
    "flows",
    "gallery",
    "lambda2",
    "optimal_omega",
    "read",
    "read_cohort",
    "set_num_threads",
    "simulate",
    "stationary",
    "stride_permutation",
    "strong_limit",
    "supra_adjacency",
    "supra_diffusion",
    "supra_laplacian",
    "sweep",
    "sweep_correlation",
    "sweep_edges",
    "sweep_many",
    "weak_limit",
]

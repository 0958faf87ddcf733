"""Keeps pickles of functions and classes opening, although their private modules move.

A pickle of ``functools.partial(mmc_fast.sweep, ...)`` names the module that defined ``sweep``.
Objects are not affected: they are stored by their class's name alone (see `_frozen`).
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from types import FunctionType, ModuleType

from ._support._optional import MissingExtraError

# Where version 0.1.0 defined each name. A package is listed for the sake of its modules.
_FORMER_MODULES = {
    "_chain": "MultiplexChain",
    "_circulation": "Circulation circulation",
    "_comparison": "SupraDiffusion supra_adjacency supra_diffusion supra_laplacian",
    "_cycles": "Cycle Cycles cycles",
    "_derivative": "",
    "_derivative._result": "Derivative derivative",
    "_dynamics": "Trajectory evolve",
    "_flows": "Flows flows",
    "_groups": "GroupComparison GroupDifference compare_groups",
    "_limits": "",
    "_limits._result": "Limit stride_permutation strong_limit weak_limit",
    "_many": "",
    "_many._sweep_many": "sweep_many",
    "_mechanism": "",
    "_mechanism._degrees": "CorrelationSweep DegreeDifferences degree_differences "
    "sweep_correlation",
    "_mechanism._edge_sweep": "EdgeSweep sweep_edges",
    "_network": "Multiplex",
    "_optimum": "Optimum optimal_omega",
    "_optional": "MissingExtraError",
    "_simulation": "Simulation simulate",
    "_spectrum": "",
    "_spectrum._lambda2": "Lambda2 lambda2",
    "_stationary": "Stationary stationary",
    "_sweep": "Sweep sweep",
    "_threads": "set_num_threads",
}


def keep_pickles_opening(public: Mapping[str, object]) -> None:
    """Stand in for the former modules, and have new pickles name functions by the public path."""
    known = {**public, "MissingExtraError": MissingExtraError}
    for path, names in _FORMER_MODULES.items():
        former = ModuleType(f"mmc_fast.{path}", __doc__)
        vars(former).update({name: known[name] for name in names.split()})
        sys.modules[former.__name__] = former
    for thing in public.values():
        if isinstance(thing, FunctionType):
            thing.__module__ = "mmc_fast"

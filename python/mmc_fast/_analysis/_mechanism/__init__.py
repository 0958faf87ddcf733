"""What drives convection: degrees, and single edges (the paper's Sec. V and App. C)."""

from ..._solve._flows import Flows
from ._degrees import CorrelationSweep, DegreeDifferences, degree_differences, sweep_correlation
from ._edge_sweep import EdgeSweep, sweep_edges

__all__ = [
    "CorrelationSweep",
    "DegreeDifferences",
    "EdgeSweep",
    "degree_differences",
    "sweep_correlation",
    "sweep_edges",
]


def degree_correlation(flows: Flows) -> tuple[float, float]:
    from ..._solve._correlation import degree_correlation

    return degree_correlation(flows.chain, flows.omega, flows.pi, flows.error)

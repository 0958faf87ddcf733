"""What drives convection: degrees, and single edges (the paper's Sec. V and App. C)."""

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

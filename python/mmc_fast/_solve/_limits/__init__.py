"""Timescale separation: the limits ω → 0 and ω → 1 (the paper's Sec. III and App. B)."""

from ._result import Limit, stride_permutation, strong_limit, weak_limit

__all__ = ["Limit", "stride_permutation", "strong_limit", "weak_limit"]

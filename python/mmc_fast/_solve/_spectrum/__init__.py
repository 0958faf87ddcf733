"""The slowest eigenvalues of P(ω), which set the rate of convergence.

`_lambda2` and `_modes` are the public calls. `_search` finds the winner of one block at one ω, and
`_along` at many: `_anchors` fill a `_shared_space`, `_claims` reads each point from it, and
`_rivals` checks them. `_ranking` defines the terms.
"""

from ._lambda2 import Lambda2, lambda2
from ._lambda2 import rates as rates
from ._modes import Modes, modes

__all__ = ["Lambda2", "Modes", "lambda2", "modes"]

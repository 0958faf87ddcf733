"""The subcommands that analyse one network."""

from __future__ import annotations

from argparse import Namespace

import numpy as np

from .. import _flows, _sweep
from .._progress import progress_bar
from ._inputs import load_chain, sweep_options
from ._outputs import check_outputs, deliver, pictures


def sweep(args: Namespace) -> None:
    options = sweep_options(args)
    check_outputs(args)
    chain = load_chain(args)
    with progress_bar("sweeping"):
        result = _sweep.sweep(chain, args.omegas, **options)
    deliver(args, result._columns(), lambda ax: pictures().sweep(result, ax=ax))


def stationary(args: Namespace) -> None:
    flows = _solved(args)
    pi = flows.pi.ravel()
    states = np.arange(pi.size) if args.top is None else np.argsort(-pi, kind="stable")[: args.top]
    columns = {**flows.chain._labels.columns(states), "pi": pi[states]}
    deliver(args, columns, lambda ax: pictures().layers(flows, ax=ax))


def _solved(args: Namespace) -> _flows.Flows:
    check_outputs(args)
    chain = load_chain(args)
    with progress_bar("solving"):
        return _flows.flows(chain, args.omega, args.method, args.tol)

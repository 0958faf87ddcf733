"""The subcommands and their options."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import NoReturn

from .._core import VERSION
from .._solve._stationary import METHODS
from .._support._threads import MOST_THREADS
from . import _analyses, _demo, _info, _values
from ._cohort import cohort
from ._reading_options import add_files, add_reading
from ._wording import UsageError


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="mmc-fast",
        description="Random walks on multiplex networks. Omega is the probability that a step "
        "is taken between layers. Start with: mmc-fast demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"mmc-fast {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(
        name: str,
        run: Callable[[Namespace], None],
        summary: str,
        *parts: Callable[[ArgumentParser], None],
    ) -> None:
        sub = commands.add_parser(
            name, help=summary, description=f"Show {summary}.", allow_abbrev=False
        )
        sub.set_defaults(run=run, out=None, plot=None)
        for add in parts:
            add(sub)
        if add_files in parts or _cohort in parts:
            sub.usage = f"%(prog)s {'FILE [FILE ...]' if add_files in parts else 'PATH'} [options]"

    network = (_walk, add_files, add_reading)
    command("sweep", _analyses.sweep, "the flow imbalance over a range of omega",
            _grid, _out, _plot, *network)  # fmt: skip
    command("optimum", _analyses.optimum, "the omega with the most imbalance or the least lambda2",
            _objective, _out, _plot, *network)  # fmt: skip
    command("stationary", _analyses.stationary, "the stationary distribution at one omega",
            _one_omega, _top_states, _out, _plot, *network)  # fmt: skip
    command("cycles", _analyses.cycles, "the strongest convection cycles at one omega",
            _one_omega, _top_cycles, _out, _plot, *network)  # fmt: skip
    command("cohort", cohort, "a sweep for each subject of a study, and how its groups differ",
            _cohort, _grid, _out, _plot, _walk, add_reading)  # fmt: skip
    command(
        "info", _info.info, "a network's sizes, direction and components", add_files, add_reading
    )
    command("demo", _demo.demo, "two sweeps that need no file", _plot)
    return parser


def _tol(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tol",
        type=_values.tolerance,
        default=1e-9,
        help="bound on the 1-norm error of the distribution (default: 1e-9)",
    )


def _order(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--order",
        choices=("modulus", "real"),
        help="rank eigenvalues for lambda2 by modulus (default) or by real part",
    )


def _grid(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--omegas",
        type=_values.omegas,
        default="0.01:0.99:99",
        metavar="LIST",
        help="such as 0.1,0.5, or START:STOP:COUNT (default: %(default)s)",
    )
    add("--lambda2", action="store_true", help="add the rate of convergence")
    _order(parser)
    add("--entropy-production", action="store_true", help="add the entropy production")
    _tol(parser)


def _objective(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--objective",
        choices=("imbalance", "lambda2"),
        default="imbalance",
        help="what to optimise (default: imbalance)",
    )
    _order(parser)


def _one_omega(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--omega", type=_values.probability, default=0.5, help="from 0 to 1 (default: 0.5)")
    add("--method", choices=METHODS, default="auto", help="the solver (default: auto)")
    _tol(parser)


def _top_states(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--top",
        type=_values.count_or_all,
        metavar="N",
        help="only the N most probable states, in order (default: all, by layer and node)",
    )


def _top_cycles(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--top",
        type=_values.count_or_all,
        default=10,
        metavar="N",
        help="how many cycles, or 'all' (default: 10)",
    )


def _out(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=_values.output_path,
        metavar="FILE.csv",
        help="save the results at full precision; '-' prints the CSV instead of the table",
    )


def _plot(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        type=_values.output_path,
        metavar="FILE",
        help="save a picture, such as FILE.png, .pdf or .svg (needs matplotlib)",
    )


def _cohort(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "paths",
        nargs=1,
        type=_values.path,
        metavar="PATH",
        help="a folder of subjects, or an array file that holds them all",
    )
    add("--pattern", help="the folder's entries that are subjects, such as 'sub-*.edges'")
    add(
        "--groups",
        type=_values.path,
        metavar="FILE.csv",
        help="a table with the columns subject and group; the groups are compared",
    )
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def _walk(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=_values.whole_number(1, MOST_THREADS),
        metavar="N",
        help="the number of cores to use (default: all)",
    )
    add = parser.add_argument_group("the walk").add_argument
    add(
        "--coupling",
        choices=("all", "path"),
        help="a step between layers leads to any other, or to a neighbour in their order "
        "(default: the file's interlayer weights, else all)",
    )
    add(
        "--switch",
        type=_values.probability,
        metavar="A",
        help="with --coupling: the probability that such a step does change layer (default: 1)",
    )
    add(
        "--ends",
        choices=("reflect", "hold"),
        help="with --coupling path: the end layers pass on all (default), or keep half",
    )
    add(
        "--dangling",
        choices=("stay", "uniform", "error"),
        default="stay",
        help="at a node with no outgoing edge in a layer (default: stay)",
    )
    add(
        "--teleport",
        type=_values.probability,
        default=0.0,
        metavar="T",
        help="the probability that a step within a layer jumps to any node (default: 0)",
    )

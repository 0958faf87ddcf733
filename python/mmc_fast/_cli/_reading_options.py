"""The operands and flags that say which files to read, and how."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction

from .._io._options import FORMATS
from . import _values


def add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        type=_values.path,
        metavar="FILE",
        help="a network file, one file for each layer, or a folder",
    )
    parser.add_argument("--subject", help="the subject to take from a file that holds a cohort")


def add_reading(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("reading (an error names the option that a file needs)")
    add = group.add_argument
    direction = group.add_mutually_exclusive_group().add_argument
    direction("--directed", action="store_const", const=True, help="edges go as listed")
    direction(
        "--undirected",
        dest="directed",
        action="store_const",
        const=False,
        help="edges go both ways",
    )
    add(
        "--largest-component",
        action="store_true",
        help="keep the largest strongly connected component of the summed layers",
    )
    add("--format", choices=FORMATS, help="default: found from the content")
    weights = group.add_mutually_exclusive_group().add_argument
    weights("--weight", metavar="NAME", help="the column or attribute that holds the weights")
    weights(
        "--unweighted", dest="weight", action="store_const", const=False, help="each row weighs 1"
    )
    add(
        "--negative",
        choices=("error", "clip", "abs"),
        default="error",
        help="refuse negative weights (default), set them to 0, or drop their sign",
    )
    add("--drop-diagonal", action="store_true", help="leave out diagonals and loops")
    add("--no-labels", dest="labels", action="store_false", help="ignore node and layer tables")
    add("--columns", metavar="LIST", help="their roles in order, such as source,target,layer,skip")
    add("--header", action=BooleanOptionalAction, help="whether an edge list has a header")
    add("--separator", type=_values.separator, metavar="MARK", help="space, tab, or one of , ; | :")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--comments", metavar="MARKS", help="what starts a comment line (default: # and %%)")
    add("--skip-lines", type=_values.whole_number(0), metavar="N", help="lines to pass over")
    add("--encoding", metavar="NAME", help="default: as marked, else UTF-8, else Windows-1252")
    add(
        "--n-layers",
        type=_values.whole_number(1),
        metavar="I",
        help="the number of layers; it splits a supra-adjacency matrix",
    )
    add("--axes", help="an array's axes, such as nnl: n node, l layer, s subject")
    add("--variable", metavar="NAME", help="the array in an .npz or .mat file, or a list of them")
    add("--field", metavar="NAME", help="the field of a MATLAB struct that holds the layers")

"""Ways to run the command, and small files to give it."""

import csv
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np

from mmc_fast._cli import main

COMMAND = [sys.executable, "-m", "mmc_fast"]
# A path and a star on four nodes.
EDGES = "1 1 2\n1 2 3\n1 3 4\n2 1 2\n2 1 3\n2 1 4\n"
# Its layers are [[¾, ¼], [¾, ¼]] and [[¼, ¾], [¼, ¾]].
TWO_BY_TWO = "1 1 1 3\n1 1 2 1\n1 2 1 3\n1 2 2 1\n2 1 1 1\n2 1 2 3\n2 2 1 1\n2 2 2 3\n"


def circulation(omega):
    """The flow around the one cycle of TWO_BY_TWO."""
    return omega * (1 - omega) / (4 * (1 + omega))


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def run(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return Ran(status, *capsys.readouterr())


def run_process(*arguments, env=None, before=""):
    """In a new interpreter, which first runs the code `before`."""
    code = f"import sys\n{before}\nfrom mmc_fast._cli import main\nsys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        timeout=120,
    )
    return Ran(done.returncode, done.stdout, done.stderr)


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return {name: [row[k] for row in rows] for k, name in enumerate(header)}


def numbers(column):
    return np.array([float(cell) for cell in column])


def write_subjects(folder, names="abcd"):
    for weight, name in enumerate(names, start=2):
        rows = EDGES.replace("\n", " 1\n") + f"1 1 4 {weight}\n"
        write(folder / f"{name}.edges", rows)
    return folder

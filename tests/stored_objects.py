"""The pickles that releases wrote. Between them they hold an object of every class."""

import gzip
import pickle

from places import STORED


def load(name):
    return pickle.loads(gzip.decompress((STORED / name).read_bytes()))


def one_of_each():
    """Maps a class's name, which a comma and a remark may follow, to an object."""
    files = sorted(path.name for path in STORED.glob("format_*.pickle.gz"))
    return {name: thing for file in files for name, thing in load(file).items()}

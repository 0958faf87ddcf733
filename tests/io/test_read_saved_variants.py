"""A file as people really save it gives the same network as a clean one."""

import csv
import gzip
import io
import pickle
import subprocess
import sys
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading_helpers import edges, noted, write

import mmc_fast as mmc

CLEAN = "source,target,layer,weight\nZoë,São Paulo,air,1.5\nSão Paulo,NA,air,2\nZoë,NA,sea,0.25\n"
EDGES = {
    ("air", "Zoë", "São Paulo"): 1.5,
    ("air", "São Paulo", "NA"): 2,
    ("sea", "Zoë", "NA"): 0.25,
}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")},
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "decomposed accents": CLEAN.replace("Zoë", unicodedata.normalize("NFD", "Zoë"), 1),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": SEMICOLONS.replace(";", "\t"),
    "semicolons": SEMICOLONS,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "blanks and quotes": CLEAN.replace("São Paulo", '"São Paulo"').replace(",", "  "),
    "padded": CLEAN.replace(",", " , "),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": "\n" + CLEAN.replace("\n", "\n \n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "comments": '# a "note\n' + CLEAN.replace("\n", "\n% more, of, it\n"),
    "commented header": "# " + CLEAN,
    "title": "Routes, 2020\n\n" + CLEAN,
    "spreadsheet title": "Routes;;;\n;;;\n" + SEMICOLONS,
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_variant_gives_the_same_network(tmp_path, name):
    assert edges(mmc.read(write(tmp_path, "net.csv", VARIANTS[name]), directed=True)) == EDGES


@pytest.mark.parametrize(
    ("name", "words"),
    [("cp1252", "Windows-1252"), ("title", "title"), ("comments", "5 comment lines")],
)
def test_assumptions_are_noted(tmp_path, name, words):
    assert noted(mmc.read(write(tmp_path, "net.csv", VARIANTS[name])), words)


@pytest.mark.parametrize(
    "text", ["1 1 2 0,5\n", "1\t1 2\t0.5\n", "  1   1   2   .5 \n", "1|1|2|5e-1"]
)
def test_numbers_between_other_separators(tmp_path, text):
    assert edges(mmc.read(write(tmp_path, "net", text), directed=True)) == {(1, 1, 2): 0.5}


@pytest.mark.parametrize(
    ("text", "mark", "other"), [("1\t1\t2\t1,250", ",", "."), ("1;1;2;1.250", ".", ",")]
)
def test_a_mark_that_may_group_thousands_is_not_guessed(tmp_path, text, mark, other):
    path = write(tmp_path, "net.csv", text)
    with pytest.raises(mmc.InputError, match=r"line 1.*decimal="):
        mmc.read(path)
    assert edges(mmc.read(path, directed=True, decimal=mark)) == {(1, 1, 2): 1.25}
    assert edges(mmc.read(path, directed=True, decimal=other)) == {(1, 1, 2): 1250}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1;1;2;0,5\n1;2;3;1.500\n", "line 2.*decimal="),
        ("x é b\n".encode() + "x é c\n".encode("cp1252"), "line 2.*encoding="),
        (b"1 1 2\n1 2\x003\n", "line 2.*null byte"),
        (gzip.compress(b"1 1 2\n" * 99, mtime=0)[:-6], "cut short"),
        (b"PK\x03\x04 sheet", "save it as CSV"),
        (pickle.dumps([1]), "pickle"),
    ],
)
def test_damage_is_named(tmp_path, content, message):
    with pytest.raises(mmc.InputError, match=message):
        mmc.read(write(tmp_path, "net.csv", content))


def test_a_stated_encoding_is_used(tmp_path):
    path = write(tmp_path, "net.csv", "x,Łódź,b\n".encode("cp1250"))
    assert "Łódź" in list(mmc.read(path, encoding="cp1250").nodes)


_NAMES = st.text("abé ,;\"'#1", max_size=6).map(lambda middle: f"x{middle}y")


@settings(max_examples=60)
@given(
    st.dictionaries(st.tuples(_NAMES, _NAMES, _NAMES), st.floats(1e-200, 1e200), min_size=1),
    st.sampled_from(",;\t"),
)
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, weights, separator):
    text = io.StringIO()
    rows = [(*edge, f"{weight:.17e}") for edge, weight in weights.items()]
    csv.writer(text, delimiter=separator).writerows([("layer", "from", "to", "weight"), *rows])
    path = write(tmp_path_factory.getbasetemp(), "any.csv", text.getvalue())
    assert edges(mmc.read(path, directed=True)) == weights


def test_importing_the_package_loads_no_file_library():
    code = (
        "import sys, mmc_fast; print(*{'pandas', 'scipy.io', 'h5py', 'networkx'} & {*sys.modules})"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []

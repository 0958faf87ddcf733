"""A small file of each format, with what it must give, as cases/cases.json lists them."""

import gzip
import json
import re
from pathlib import Path

import pytest
import scipy
from reading_helpers import arcs, layers, write

import mmc_fast as mmc

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))
# Where a case allows a refusal or a network, these are the ones that are refused.
ASKED = {"wide.csv", "extended_four.txt"}


def name(case):
    return f"{case['path']} {case['options'] or ''}".strip()


def is_refused(case):
    asked = not case["options"] and str(case["path"]) in ASKED
    return asked or not {"layers", "note"} & case.keys()


def assert_holds(net, case):
    if "layers" in case:
        assert layers(net) == list(map(arcs, case["layers"]))
    assert net.n_nodes == case.get("n_nodes", net.n_nodes)
    assert list(net.layer_names) == case.get("layer_names", list(net.layer_names))
    if "interlayer_total" in case:
        assert net.interlayer.sum() == pytest.approx(case["interlayer_total"])
    assert case.get("note", "") in " ".join(net.notes)


@pytest.mark.parametrize("case", CASES, ids=name)
def test_case(case, monkeypatch):
    if case["path"] == "sparse_stack.npz" and scipy.__version__ < "1.15":
        pytest.skip("this SciPy has no sparse arrays with three axes")
    if case["path"] == "plain_hdf5.mat":
        pytest.importorskip("h5py")
    monkeypatch.chdir(FOLDER)
    if is_refused(case):
        with pytest.raises(mmc.InputError) as caught:
            mmc.read(case["path"], **case["options"])
        assert case["refuse"] in re.sub(r"^\S+", "", str(caught.value))
    else:
        assert_holds(mmc.read(case["path"], **case["options"]), case)


ALONE = [
    case
    for case in CASES
    if isinstance(case["path"], str)
    and not is_refused(case)
    and not re.search(r"config|npz|hdf5", case["path"])
]


@pytest.mark.parametrize("case", ALONE, ids=name)
def test_the_content_tells_the_format_however_it_is_saved(case, tmp_path):
    content = (FOLDER / case["path"]).read_bytes()
    saved = [gzip.compress(content)]
    if not case["path"].endswith("xlsx"):
        text = content.decode().replace("\r\n", "\n")
        saved += [text.replace("\n", "\r\n").encode("utf-16"), text.replace("\n", "\r").rstrip()]
    for variant in saved:
        assert_holds(mmc.read(write(tmp_path, "data", variant), **case["options"]), case)


@pytest.mark.parametrize("case", ALONE, ids=name)
def test_a_cohort_takes_every_format(case, tmp_path):
    for subject in ("s1", "s2"):
        write(tmp_path, f"{subject}.dat", (FOLDER / case["path"]).read_bytes())
    cohort = mmc.read_cohort(tmp_path, **case["options"])
    assert list(cohort) == ["s1", "s2"]
    assert_holds(cohort["s2"], case)

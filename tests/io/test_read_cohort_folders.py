"""Cohorts from folders."""

import pickle

import pytest
from reading_helpers import edges, noted, write

import mmc_fast as mmc


def test_a_file_is_a_subject(tmp_path):
    write(tmp_path, "s10_multiplex.edges", "1 1 2 10\n")
    write(tmp_path, "s10_nodes.txt", "nodeID nodeLabel\n1 a\n2 b\n3 c\n")
    write(tmp_path, "s2.edges", "1 1 2 2\n")
    for name in ("README.md", ".DS_Store", "groups.csv"):
        write(tmp_path, name, "no network")
    cohort = mmc.read_cohort(tmp_path, directed=True)
    assert list(cohort) == ["s2", "s10"]
    assert edges(cohort["s10"]) == {(1, "a", "b"): 10}
    assert noted(cohort, "groups.csv")
    assert noted(cohort, "number of nodes")
    assert "2 subjects" in repr(cohort)


def test_a_subfolder_is_a_subject(tmp_path):
    for subject, weight in [("ann", 1), ("bob", 2)]:
        write(tmp_path, f"{subject}/alpha.txt", f"a b {weight}\n")
        write(tmp_path, f"{subject}/beta.txt", "b c\n")
    cohort = mmc.read_cohort(tmp_path, n_layers=2, directed=True)
    assert edges(cohort["bob"]) == {("alpha", "a", "b"): 2, ("beta", "b", "c"): 1}


def test_subfolders_as_groups_and_immutability(tmp_path):
    write(tmp_path, "ill/1.edges", "1 1 2\n")
    write(tmp_path, "well/1.edges", "1 1 2\n")
    cohort = pickle.loads(pickle.dumps(mmc.read_cohort(tmp_path, pattern="*/*.edges")))
    assert cohort.groups == {"ill/1": "ill", "well/1": "well"}
    for mapping in (cohort, cohort.groups):
        with pytest.raises(TypeError):
            mapping["new"] = None


@pytest.mark.parametrize(
    ("name", "message"),
    [("b.csv", r"b\.csv, line 2.*pattern="), ("a.csv", "both the subject a")],
)
def test_no_file_is_passed_over_in_silence(tmp_path, name, message):
    write(tmp_path, "a.edges", "1 1 2\n")
    write(tmp_path, name, "1,1,2,1\n1,2,3,x\n")
    with pytest.raises(mmc.InputError, match=message):
        mmc.read_cohort(tmp_path)
    assert list(mmc.read_cohort(tmp_path, pattern="*.edges")) == ["a"]


def test_what_is_no_cohort(tmp_path):
    with pytest.raises(mmc.InputError, match="no network file"):
        mmc.read_cohort(tmp_path)
    with pytest.raises(mmc.InputError, match="a cohort is a folder"):
        mmc.read_cohort(write(tmp_path, "a.edges", "1 1 2\n"))
    with pytest.raises(TypeError, match="colour"):
        mmc.read_cohort(tmp_path, colour="red")

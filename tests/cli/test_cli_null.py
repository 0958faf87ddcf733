"""``mmc-fast null``."""

import pytest
from cli_helpers import EDGES, numbers, read_csv, run, write
from numpy.testing import assert_array_equal

import mmc_fast as mmc


@pytest.mark.parametrize("null", ["shuffled", "rewired"])
def test_the_command_gives_what_python_gives(capsys, tmp_path, null):
    path, out = tmp_path / "net.csv", tmp_path / "null.csv"
    rows = (
        f"{layer},{a},{b}\n"
        for layer in range(2)
        for a, b in zip(*mmc.gallery.social(40, 2).adjacency(layer).nonzero(), strict=True)
    )
    write(path, "layer,source,target\n" + "".join(rows))
    flags = f"--null {null} --n 9 --seed 3 --omegas 0.2,0.5 --coupling all --teleport 0.1"
    ran = run(capsys, "null", path, *flags.split(), "--out", out)
    test = mmc.null_test(mmc.read(path), [0.2, 0.5], null, 9, 3, teleport=0.1)
    assert (ran.status, f"p = {test.p_value:.4g};" in ran.out) == (0, True)
    table = read_csv(out)
    for name, values in test.to_frame().items():
        assert_array_equal(numbers(table[name]), values)
    assert numbers(table["p_value"]).tolist() == [test.p_value] * 2


def test_nulls_that_were_cut_are_reported_and_drawn(capsys, tmp_path):
    pytest.importorskip("matplotlib")
    ring = "".join(f"{k % 2 + 1} {k + 1} {(k + 1) % 8 + 1}\n" for k in range(8))
    path, picture = write(tmp_path / "ring.edges", ring), tmp_path / "null.svg"
    ran = run(capsys, "null", path, "--undirected", "-n", "9", "--plot", picture)
    assert "cut to their largest component" in ran.out
    assert "<svg" in picture.read_text(encoding="utf-8")


@pytest.mark.parametrize("flags", ["--n 0", "--null other", "--seed -1"])
def test_bad_flags(capsys, tmp_path, flags):
    ran = run(capsys, "null", write(tmp_path / "a.edges", EDGES), *flags.split())
    assert (ran.status, flags.split()[0] in ran.err) == (2, True)

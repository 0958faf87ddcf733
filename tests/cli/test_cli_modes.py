"""The subcommand `modes`."""

import numpy as np
from cli_helpers import TWO_BY_TWO, numbers, read_csv, run, write
from numpy.testing import assert_allclose


def test_the_table_matches_the_closed_form(capsys, tmp_path):
    edges, out = tmp_path / "two.edges", tmp_path / "modes.csv"
    write(edges, TWO_BY_TWO)
    flags = ["--directed", "--omega", "0.2", "--k", "2", "--order", "real", "--out", str(out)]
    ran = run(capsys, "modes", str(edges), *flags)
    table = read_csv(out)
    assert ran.status == 0 and "0.6" in ran.out
    assert_allclose(numbers(table["mode"]), np.repeat([1, 2], 4))
    assert_allclose(numbers(table["real"]), np.repeat([0.6, 0.2], 4), rtol=0, atol=1e-9)
    products = numbers(table["left_real"]) * numbers(table["right_real"])
    assert_allclose(products.reshape(2, 4).sum(axis=1), 1, rtol=0, atol=1e-9)


def test_a_local_mode_is_named(capsys, tmp_path):
    rng, edges = np.random.default_rng(0), tmp_path / "net.edges"
    pairs = [(f"n{a}", f"n{b}", 1) for a in range(80) for b in rng.choice(80, 8) if a < b]
    pairs += [(f"n{a}", f"n{a + 1}", 1) for a in range(79)]
    pairs += [("x", "y", 1), ("y", "z", 1), ("x", "z", 1), ("x", "n0", 0.01)]
    write(edges, "".join(f"{layer} {a} {b} {w}\n" for layer in (1, 2) for a, b, w in set(pairs)))
    ran = run(capsys, "modes", str(edges), "--undirected", "--k", "1")
    assert ran.status == 0 and "local: it lives on about 3 of 83 nodes" in ran.out


def test_an_end_of_omega_is_refused(capsys, tmp_path):
    write(tmp_path / "two.edges", TWO_BY_TWO)
    ran = run(capsys, "modes", str(tmp_path / "two.edges"), "--directed", "--omega", "0")
    assert ran.status != 0 and "between 0 and 1" in ran.err

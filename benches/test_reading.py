"""`read` beside a bare `pandas.read_csv` of the same file, in the same run."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from workloads import QUICK, best_time

import mmc_fast as mmc

ROWS = 200_000 if QUICK else 10_000_000
# In a process of its own, so that the peak of its memory is this reading's.
MEASURED_READ = """
import json, sys, time
import pandas, mmc_fast as mmc
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
before, start = peak(), time.perf_counter()
mmc.read(sys.argv[1])
print(json.dumps([time.perf_counter() - start, peak() - before]))
"""


def write_edges(path, kind, rows):
    """Four layers, ten rows a node, no pair both ways. Returns the total weight."""
    rng = np.random.default_rng(0)
    n_nodes = rows // 10
    source = rng.integers(0, n_nodes, rows)
    target = (source + rng.integers(1, n_nodes // 2, rows)) % n_nodes
    ids = np.arange(n_nodes)
    if kind == "huge ids":
        ids = 10**15 + 999_983 * ids
    elif kind == "names":
        ids = np.array([f"user{k}" for k in ids], dtype=object)
    weight = rng.random(rows) if kind == "real weights" else rng.integers(1, 9, rows)
    layer = np.sort(rng.integers(1, 5, rows))
    frame = pd.DataFrame(
        {"layer": layer, "source": ids[source], "target": ids[target], "weight": weight}
    )
    frame.to_csv(path, index=False)
    return weight.sum()


@pytest.fixture(scope="module", params=["integers", "real weights", "huge ids", "names"])
def edge_list(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "edges.csv"
    yield request.param, path, write_edges(path, request.param, ROWS)
    path.unlink()


@pytest.mark.parametrize("directed", [True, None])
def test_read(race, edge_list, directed):
    kind, path, total = edge_list
    found = mmc.read(path, directed).degrees.sum()
    assert found == pytest.approx(total if directed else 2 * total, rel=1e-12, abs=0)
    race(
        f"reading {ROWS:,} rows",
        kind,
        lambda: mmc.read(path, directed),
        {"read_csv": lambda: best_time(lambda: pd.read_csv(path))},
        target=0.5,
        note="directed" if directed else "direction inferred",
    )


@pytest.mark.skipif(QUICK or sys.platform != "linux", reason="slow, and reads /proc")
def test_growth(report, tmp_path):
    path = tmp_path / "edges.csv"
    for rows in (ROWS // 4, ROWS // 2, ROWS, 2 * ROWS):
        write_edges(path, "integers", rows)
        command = [sys.executable, "-c", MEASURED_READ, str(path)]
        seconds, peak = min(json.loads(subprocess.check_output(command)) for _ in range(3))
        report(f"{rows:,} rows: {1e9 * seconds / rows:.0f} ns and {peak / rows:.0f} bytes a row")
    path.unlink()


def test_thousands_of_windows(report, tmp_path):
    """The size of a conference's contacts: 113 people in 5,246 slices of 20 seconds."""
    rng, path = np.random.default_rng(0), tmp_path / "contacts.txt"
    times = 20 * np.sort(np.r_[np.arange(5246), rng.integers(5246, size=15_572)])
    np.savetxt(path, np.c_[times, rng.integers(113, size=(len(times), 2))], "%d", "\t")

    def read():
        return mmc.read(path, False, columns="time source target", window=20)

    assert read().n_layers == 5246
    report(f"20,818 contacts in 5,246 windows: {1e3 * best_time(read):.0f} ms")

"""`read` beside a bare `pandas.read_csv` of the same file, in the same run."""

import os
import time

import numpy as np
import pandas as pd
import pytest

import mmc_fast as mmc

ROWS = 200_000 if os.environ.get("MMC_BENCH_QUICK") == "1" else 10_000_000
ROUNDS = 3


@pytest.fixture(scope="module", params=["integers", "real weights", "huge ids", "names"])
def edge_list(request, tmp_path_factory):
    """Four layers, ten rows a node, no pair both ways. Gives the path and the total weight."""
    rng = np.random.default_rng(0)
    n_nodes = ROWS // 10
    source = rng.integers(0, n_nodes, ROWS)
    target = (source + rng.integers(1, n_nodes // 2, ROWS)) % n_nodes
    ids = np.arange(n_nodes)
    if request.param == "huge ids":
        ids = 10**15 + 999_983 * ids
    elif request.param == "names":
        ids = np.array([f"user{k}" for k in ids], dtype=object)
    weight = rng.random(ROWS) if request.param == "real weights" else rng.integers(1, 9, ROWS)
    layer = np.sort(rng.integers(1, 5, ROWS))
    frame = pd.DataFrame(
        {"layer": layer, "source": ids[source], "target": ids[target], "weight": weight}
    )
    path = tmp_path_factory.mktemp("reading") / "edges.csv"
    frame.to_csv(path, index=False)
    yield path, weight.sum()
    path.unlink()


@pytest.mark.parametrize("directed", [True, None], ids=["directed", "direction inferred"])
def test_read(benchmark, edge_list, directed, capsys, request):
    path, total = edge_list
    bare = []

    def time_bare_read():
        start = time.perf_counter()
        pd.read_csv(path)
        bare.append(time.perf_counter() - start)

    net = benchmark.pedantic(lambda: mmc.read(path, directed), setup=time_bare_read, rounds=ROUNDS)
    assert net.degrees.sum() == pytest.approx(total if directed else 2 * total, rel=1e-12, abs=0)
    if benchmark.stats:
        ratio = benchmark.stats["min"] / min(bare)
        benchmark.extra_info.update(rows=ROWS, read_csv_seconds=min(bare), times_read_csv=ratio)
        with capsys.disabled():
            print(f"\n{request.node.name}: {ratio:.2f} times read_csv ({min(bare):.2f} s)")

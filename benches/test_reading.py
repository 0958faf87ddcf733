"""`read` beside a bare `pandas.read_csv` of the same file, in the same run."""

import numpy as np
import pandas as pd
import pytest
from workloads import QUICK, best_time

import mmc_fast as mmc

ROWS = 200_000 if QUICK else 10_000_000


@pytest.fixture(scope="module", params=["integers", "real weights", "huge ids", "names"])
def edge_list(request, tmp_path_factory):
    """Four layers, ten rows a node, no pair both ways. Gives kind, path and total weight."""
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
    yield request.param, path, weight.sum()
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

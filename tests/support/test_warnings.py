"""The package never changes the caller's warning filters."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import mmc_fast as mmc
from mmc_fast._support._warnings import muted

PACKAGE = Path(mmc.__file__).parent


def solve_with_transient_states():
    return mmc.stationary(mmc.Multiplex([[[0, 1], [0, 1]]] * 2).chain(), 0.5)


def test_muting_holds_for_one_thread_and_a_warning_names_the_caller():
    with pytest.warns(mmc.TransientStatesWarning) as caught, muted(mmc.TransientStatesWarning):
        filters = list(warnings.filters)
        solve_with_transient_states()
        assert (len(caught), warnings.filters) == (0, filters)
        with ThreadPoolExecutor(1) as pool:
            pool.submit(solve_with_transient_states).result()
    assert [warning.filename for warning in caught] == [__file__]


def test_only_the_command_s_entry_point_swaps_the_filters():
    sources = {path: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    calls = ("catch_warnings(", "simplefilter(", "filterwarnings(")
    swapping = [path for path, text in sources.items() if any(call in text for call in calls)]
    assert swapping == [PACKAGE / "_cli" / "_main.py"]

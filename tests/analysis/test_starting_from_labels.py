"""`evolve` and `simulate` start from labels, and numbers keep the meaning that they had."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc

LAYERS = np.ones((2, 3, 3))
NAMED = mmc.Multiplex(LAYERS, list("abc"), ["up", "down"]).chain()
NUMBERED = mmc.Multiplex(LAYERS, [5, 0, 1]).chain()


@pytest.mark.parametrize(
    ("chain", "start", "walk", "consensus"),
    [
        (NAMED, "b", [0, 0.5, 0, 0, 0.5, 0], [0, 1, 0, 0, 1, 0]),
        (NAMED, ("down", "a"), [0, 0, 0, 1, 0, 0], [0, 0, 0, 1, 0, 0]),
        (NAMED, ["c", ("up", "a")], [0.5, 0, 0.25, 0, 0, 0.25], [1, 0, 1, 0, 0, 1]),
        (NAMED, {("up", "a"): 3, "a": 8}, [7, 0, 0, 4, 0, 0], [3, 0, 0, 8, 0, 0]),
        (NAMED, pd.Series({"c": 2.0}), [0, 0, 1, 0, 0, 1], [0, 0, 2, 0, 0, 2]),
        (NUMBERED, 5, [0.5, 0, 0, 0.5, 0, 0], [1, 0, 0, 1, 0, 0]),
        (NUMBERED, (1, 0), [0, 0, 0, 0, 1, 0], [0, 0, 0, 0, 1, 0]),
        (NUMBERED, [1, 0], [0, 0.25, 0.25] * 2, [0, 1, 1] * 2),
        (NUMBERED, [(1, 0), (0, 5)], [0.5, 0, 0, 0, 0.5, 0], [1, 0, 0, 0, 1, 0]),
        (NUMBERED, [5, 0, 1, 0, 0, 0], [5, 0, 1, 0, 0, 0], [5, 0, 1, 0, 0, 0]),
    ],
)
def test_evolve(chain, start, walk, consensus):
    assert mmc.evolve(chain, 0.5, start, 0).values.ravel().tolist() == walk
    assert mmc.evolve(chain, 0.5, start, 0, "consensus").values.ravel().tolist() == consensus


def test_only_an_opinion_may_be_negative():
    assert mmc.evolve(NAMED, 0.5, {"a": -1}, 0, "consensus").values.sum() == -2
    with pytest.raises(mmc.InputError, match="not negative"):
        mmc.evolve(NAMED, 0.5, {"a": -1}, 0)


@pytest.mark.parametrize("start", [[1, 0, 0], [1.0, 0.0], np.ones((3, 2), int), [True, False]])
def test_an_array_of_the_wrong_size_is_not_taken_for_labels(start):
    with pytest.raises(mmc.InputError, match="layers by nodes"):
        mmc.evolve(NUMBERED, 0.5, start, 1)


def first_states(chain, start, walkers):
    walked = mmc.simulate(chain, 0.5, 1, walkers, start=start, keep_trajectories=True)
    return walked.trajectories[:, 0]


@pytest.mark.parametrize(
    ("chain", "start", "shares"),
    [
        (NAMED, "b", [0, 0.5, 0, 0, 0.5, 0]),
        (NAMED, ("down", "a"), [0, 0, 0, 1, 0, 0]),
        (NAMED, ["c", ("up", "a")], [0.5, 0, 0.25, 0, 0, 0.25]),
        (NAMED, {("up", "a"): 3, "b": 2}, [0.6, 0.2, 0, 0, 0.2, 0]),
        (NUMBERED, 5, [0, 0, 0, 0, 0, 1]),
        (NUMBERED, {5}, [0.5, 0, 0, 0.5, 0, 0]),
        (NUMBERED, (1, 5), [0, 0, 0, 1, 0, 0]),
        (NUMBERED, [(1, 5), 0], [0, 0.25, 0, 0.5, 0.25, 0]),
    ],
)
def test_walkers_draw_their_starts(chain, start, shares):
    found = np.bincount(first_states(chain, start, 10_000), minlength=6) / 10_000
    assert_allclose(found, shares, rtol=0.1, atol=0)


def test_each_walker_may_have_its_own_start():
    assert_array_equal(first_states(NAMED, ["c", "a", "c"], 3) % 3, [2, 0, 2])
    assert_array_equal(first_states(NUMBERED, [(1, 5), (0, 1)], 2), [3, 2])
    assert_array_equal(first_states(NUMBERED, (1, 5), 2), [1, 5])


@pytest.mark.parametrize("run", [mmc.evolve, mmc.simulate])
def test_an_unknown_start_is_refused(run):
    length = {"times": 1} if run is mmc.evolve else {"steps": 1}
    with pytest.raises(mmc.InputError, match="no layer 'dawn'; the nearest is 'down'"):
        run(NAMED, 0.5, start=("dawn", "a"), **length)
    with pytest.raises(mmc.InputError, match="start"):
        run(NAMED, 0.5, start=[], **length)

"""`compare_groups`, against permutations counted in exact arithmetic."""

import pickle
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc

GRID = np.linspace(0.01, 0.99, 99)
TEMPLATE = mmc.sweep(mmc.gallery.chain_star().chain(), GRID)


def peaked(height, point):
    return replace(TEMPLATE, imbalance=height / (1.0 + np.abs(np.arange(99) - point)))


def exact_p_value(first, second):
    sums = [sum(chosen) for chosen in combinations(first + second, len(first))]
    tail = min(sum(s <= sum(first) for s in sums), sum(s >= sum(first) for s in sums))
    return float(min(Fraction(2 * tail, len(sums)), 1))


def test_curves_peaks_and_differences():
    results = {"a": peaked(1, 10), "b": peaked(6, 40), "c": peaked(3, 20), "d": peaked(8, 50)}
    groups = {"d": "AD", "c": "HC", "b": "AD", "a": "HC", "absent": "AD"}
    found = pickle.loads(pickle.dumps(mmc.compare_groups(results, groups)))
    assert (found.subjects, found.groups) == (tuple("abcd"), ("HC", "AD", "HC", "AD"))
    assert_array_equal(found.to_frame()["peak"], [1, 6, 3, 8])
    assert_array_equal(found.best_omega, GRID[[10, 40, 20, 50]])
    mean = (results["a"].imbalance + results["c"].imbalance) / 2
    assert_allclose(found.mean_curves["HC"], mean, rtol=1e-15, atol=0)
    table = found.differences_frame()
    assert table[["measure", "first", "second"]].to_numpy().tolist() == [
        ["peak", "HC", "AD"],
        ["best_omega", "HC", "AD"],
    ]
    assert_allclose(table["difference"], [5, 0.3], rtol=1e-14, atol=0)


points = st.lists(st.integers(48, 53), min_size=2, max_size=6)


@settings(max_examples=60)
@given(points, points)
def test_p_values_are_exact_also_with_ties(first, second):
    results = [peaked(point / 1e4, point) for point in first + second]
    found = mmc.compare_groups(results, [0] * len(first) + [1] * len(second))
    p_values = [difference.p_value for difference in found.differences]
    assert_allclose(p_values, [exact_p_value(first, second)] * 2, rtol=1e-12, atol=0)


def test_random_permutations_are_seeded_and_ignore_the_order_of_subjects():
    heights = np.random.default_rng(0).integers(10, 99, 18).tolist()
    results = {k: peaked(height, 50) for k, height in enumerate(heights)}
    groups = pd.Series(np.arange(18) % 2)

    def p_value(results, seed):
        return mmc.compare_groups(results, groups, seed=seed).differences[0].p_value

    assert p_value(results, 0) == p_value(dict(reversed(results.items())), 0) != p_value(results, 1)
    exact = exact_p_value(heights[::2], heights[1::2])
    assert_allclose(p_value(results, 0), exact, rtol=0, atol=0.04)


def test_three_groups_are_compared_in_pairs_and_a_lone_subject_has_no_p_value():
    found = mmc.compare_groups([peaked(k, k) for k in range(1, 6)], list("xxyyz"))
    peaks = found.differences[::2]
    assert [(d.first + d.second, d.difference) for d in peaks] == [
        ("xy", 2),
        ("xz", 3.5),
        ("yz", 1.5),
    ]
    assert np.isnan([d.p_value for d in peaks]).tolist() == [False, True, True]


def test_a_reversible_subject_has_no_best_omega():
    layer = mmc.gallery.brain(12, 1).adjacency(0)
    flat = mmc.sweep(mmc.Multiplex([layer, layer]).chain(), GRID)
    found = mmc.compare_groups([flat, peaked(1, 9), peaked(1, 19)], ["x", "x", "y"])
    assert np.isnan(found.best_omega).tolist() == [True, False, False]
    assert found.differences[1].first_mean == GRID[9]


@pytest.mark.parametrize(
    ("results", "groups", "complaint"),
    [
        ({}, {}, "empty"),
        ({"1": TEMPLATE}, {1: "x"}, "subject '1' has no group.*such as 1"),
        ([TEMPLATE], [np.nan], "no group"),
        ([TEMPLATE], ["x", "y"], "give 1"),
        ([TEMPLATE], "x", "give a list"),
        ([TEMPLATE], pd.DataFrame({"group": ["x"]}), "one column"),
        ([TEMPLATE], pd.Series(["x", "y"], index=[0, 0]), "twice"),
        ([TEMPLATE, 0.5], ["x", "y"], "not a Sweep"),
        ([TEMPLATE, replace(TEMPLATE, omega=GRID[::-1])], ["x", "y"], "differ in their values"),
        ([peaked(np.nan, 0)], ["x"], "unsolved"),
    ],
)
def test_bad_input(results, groups, complaint):
    with pytest.raises(mmc.InputError, match=complaint):
        mmc.compare_groups(results, groups)

"""What an earlier release saved still opens, whole. The stored files are never rewritten."""

import pickle
import pkgutil
import subprocess
import sys

import pytest
import reference
from numpy.testing import assert_allclose
from stored_objects import load, one_of_each

import mmc_fast as mmc
from mmc_fast._frozen import Frozen


def format_1():
    """One object of each class, by name, from the closed form's network at ω = 0.5."""
    return load("format_1.pickle.gz")


def test_format_1_holds_the_closed_form():
    saved, (pi, flow) = format_1(), reference.two_by_two(0.5)
    assert saved["Multiplex"].nodes == ("u", "v")
    for found in (
        saved["Stationary"].pi,
        saved["Sweep"].pi[1],
        mmc.stationary(saved["MultiplexChain"], 0.5).pi,
    ):
        assert_allclose(found.ravel(), pi, rtol=0, atol=1e-12)
    assert_allclose(saved["Flows"].imbalance, 8**0.5 * flow, rtol=1e-12, atol=0)
    assert_allclose(saved["Cycles"][0].flow, flow, rtol=1e-12, atol=0)
    assert_allclose(saved["Optimum"].omega, 2**0.5 - 1, rtol=0, atol=1e-6)
    assert_allclose(saved["Lambda2"].rate, 0.5, rtol=0, atol=1e-12)


def test_stored_skipped_states_hold_the_closed_forms():
    # Edges a–b and b–c in two layers: at ω = 0.5, a lazy walk on a path of four states.
    saved, nan = load("format_1_more_classes.pickle.gz"), float("nan")
    pi = [[0.25, 0.25, 0.0], [0.0, 0.25, 0.25]]
    for found, wanted in (
        (mmc.stationary(saved["MultiplexChain, skipped"], 0.5).pi, pi),
        (saved["Stationary, skipped"].pi, pi),
        (saved["Sweep, skipped"].node_mass[1], [0.25, 0.5, 0.25]),
        (saved["PassageTimes"].times, [[12, 10, nan], [nan, 6, 0]]),
        (saved["Committor"].forward[:, 1], [1 / 3, 2 / 3]),
        (saved["Ranking"].scores, [41 / 56, 14 / 56, 1 / 56]),
        (saved["Rankings"].scores[1], [1 / 56, 14 / 56, 41 / 56]),
    ):
        assert_allclose(found, wanted, rtol=0, atol=1e-9)


def test_every_class_has_a_stored_object():
    """For a new class, add a file `stored/format_1_*.pickle.gz`. Labels are inside the others."""
    assert Frozen._classes.keys() - {"Result", "Labels"} <= one_of_each().keys()


def test_every_stored_object_is_usable():
    for name, thing in one_of_each().items():
        kind = name.partition(",")[0]
        assert type(thing).__name__ == kind and isinstance(thing, Frozen)
        assert kind in repr(thing)
        if hasattr(thing, "to_frame"):
            assert len(thing.to_frame()) > 0


def test_pickled_functions_and_classes_are_today_s():
    saved = load("functions_and_errors_3baee85.pickle.gz")
    for name, thing in saved["names"].items():
        assert thing is pkgutil.resolve_name(name)
    assert saved["method"] == mmc.Multiplex.from_frame
    assert b"mmc_fast._" not in pickle.dumps(mmc.sweep)


@pytest.mark.parametrize("path", [b"_sweep\nsweep", b"_limits._result\nweak_limit"])
def test_a_pickled_function_opens_before_the_package_is_imported(path):
    stored = b"cmmc_fast." + path + b"\n."
    code = f"import pickle; print(pickle.loads({stored}).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code]).split() == path.split()[1:]


def test_pickled_errors_and_calls_keep_what_they_carry():
    saved = load("functions_and_errors_3baee85.pickle.gz")
    errors, imbalance = saved["errors"], saved["partial"]([0.5]).imbalance
    assert all(type(error).__name__ == name and str(error) for name, error in errors.items())
    assert errors["ReducibleChainError"].sizes == (2, 2)
    assert_allclose(errors["ConvergenceError"].result.pi.sum(), 1.0, rtol=1e-12)
    assert_allclose(errors["CohortError"].results["good"].imbalance, imbalance, rtol=1e-8)

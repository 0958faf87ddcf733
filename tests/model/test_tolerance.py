"""Transition matrices that were rounded are refused with a way out, and repaired on request."""

import pickle

import numpy as np
import pytest
import reference
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc


def rounded(*shape):
    rows = np.random.default_rng(0).random(shape)
    rows[..., 0, 1] = 0.0
    return np.round(rows / rows.sum(axis=-1, keepdims=True), 6)


def repaired(rows):
    return np.maximum(rows, 0) / np.maximum(rows, 0).sum(axis=-1, keepdims=True)


@pytest.mark.parametrize("form", [np.array, sp.csr_array, sp.coo_matrix])
@pytest.mark.parametrize("inter_shape", [(3, 3), (30, 3, 3)])
def test_rows_are_clipped_and_rescaled_in_a_copy(form, inter_shape):
    intra, inter = rounded(3, 30, 30), rounded(*inter_shape)
    intra[:, 0, 1] = inter[..., 0, 1] = -2e-16
    given = [form(layer) for layer in intra]
    chain = pickle.loads(pickle.dumps(mmc.MultiplexChain(given, inter, tolerance=1e-5)))
    truth = reference.transition(repaired(intra), 0.3, repaired(inter))
    assert_allclose(chain.transition_matrix(0.3).toarray(), truth, rtol=1e-14, atol=0)
    assert_allclose(chain.network.degrees, 1, rtol=1e-15, atol=0)
    assert_array_equal([reference.dense(layer) for layer in given], intra)


@pytest.mark.parametrize(
    ("intra", "inter", "fault"),
    [
        (rounded(2, 30, 30), "all", r"layer 0: row \d+ sums to"),
        ([np.eye(2), [[1, -2e-16], [0, 1]]], "all", "layer 1: row 0, column 1 is -2e-16"),
        ([sp.csr_array([[1, -2e-16], [0, 1]])], "all", "layer 0: row 0, column 1 is -2e-16"),
        ([np.eye(2)] * 3, np.full((3, 3), 0.333333), "the coupling: row 0 sums to 0.99999"),
        ([np.eye(2)] * 2, [np.eye(2), [[1, 0], [-2e-16, 1]]], "of node 1: row 1, column 0"),
    ],
)
def test_the_error_names_a_tolerance_that_works(intra, inter, fault):
    with pytest.raises(mmc.InputError, match=f"{fault}.*tolerance=") as caught:
        mmc.MultiplexChain(intra, inter)
    (remedy,) = caught.value.remedies
    assert remedy.value <= 1e-5
    assert mmc.MultiplexChain(intra, inter, remedy.value).transition_matrix(0.5).min() == 0


@pytest.mark.parametrize(
    ("row", "tolerance", "message"),
    [
        ([0.5, 0.499], 1e-5, "sums to 0.999.*tolerance=0.01"),
        ([1.001, -0.001], 1e-5, "is -0.001.*tolerance=0.01"),
        ([0, 0], 0.9, "sums to 0.0.*divide"),
        ([np.nan, 1], 0.1, "is nan; make it finite"),
        ([1e308, 1e308], 0.1, "sums to inf"),
        ([1, 0], -1e-6, "tolerance is -1e-06"),
        ([1, 0], 1, "tolerance is 1.0"),
        ([1, 0], np.nan, "tolerance is nan"),
        ([1, 0], "1e-5", "one real number"),
    ],
)
def test_a_tolerance_excuses_nothing_beyond_it(row, tolerance, message):
    with pytest.raises(mmc.InputError, match=message):
        mmc.MultiplexChain([[row, [0.3, 0.7]]], tolerance=tolerance)

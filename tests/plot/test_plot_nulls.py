"""The picture of a null test."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mmc_fast as mmc
from mmc_fast import plot

Figure = pytest.importorskip("matplotlib.figure").Figure


@pytest.mark.parametrize("omegas", [[0.6, 0.2, 0.4], [0.5]])
def test_the_curve_is_drawn_over_the_band(omegas):
    test = mmc.null_test(mmc.gallery.chain_star(), omegas, n=19)
    ax = plot.null_test(test, Figure(layout="constrained").subplots(), level=0.8)
    assert_array_equal(ax.lines[-1].get_ydata(), test.observed[np.argsort(omegas)])
    edge = np.concatenate([path.vertices[:, 1] for path in ax.collections[0].get_paths()])
    assert_allclose(np.unique(edge), np.unique(np.quantile(test.curves, [0.1, 0.9], axis=0)))
    assert f"p = {test.p_value:.3g}" in ax.get_legend().get_title().get_text()


def test_another_result_is_refused():
    with pytest.raises(mmc.InputError, match="null_test"):
        plot.null_test(mmc.sweep(mmc.gallery.chain_star().chain(), [0.5]))

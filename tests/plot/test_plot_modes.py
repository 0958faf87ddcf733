"""The picture of the slow modes."""

import numpy as np
import pytest
from spectrum_chains import with_cliques

import mmc_fast as mmc
from mmc_fast import plot

Figure = pytest.importorskip("matplotlib.figure").Figure


def test_each_mode_fills_its_column_and_a_clique_gets_the_first_rows():
    found = mmc.modes(with_cliques(100, [0.01, 0.03]).chain(), 0.5, 2)
    ax = plot.modes(found, Figure(layout="constrained").subplots())
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert sorted(names[:5]) == [str(node) for node in range(100, 105)]
    assert names[-1] == "100 others"
    lefts, widths = np.array([(bar.get_x(), bar.get_width()) for bar in ax.patches]).T
    totals = np.bincount(np.floor(lefts + 1e-9).astype(int), widths)
    assert totals == pytest.approx([totals[0]] * 2) and 0.5 < totals[0] <= 1


def test_another_result_is_refused():
    with pytest.raises(mmc.InputError, match="modes"):
        plot.modes(mmc.lambda2(mmc.gallery.chain_star().chain(), 0.5))

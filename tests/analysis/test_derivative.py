import decimal
import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from reducible_chains import awkward_chains, two_loops

import mmc_fast as mmc

pytestmark = pytest.mark.filterwarnings("ignore::mmc_fast.TransientStatesWarning")


def precise_slope(a, b, omega):
    """A difference of two eliminations with 80 digits, over a step of 10⁻³⁰ towards the middle."""
    (states,) = reference.closed_classes(a + b)
    exact = np.frompyfunc(decimal.Decimal, 1, 1)
    slope, found = np.zeros(len(a)), []
    with decimal.localcontext(prec=80):
        step = decimal.Decimal("1e-30" if omega < 0.5 else "-1e-30")
        for at in (decimal.Decimal(omega) + step, decimal.Decimal(omega) + 2 * step):
            rates = ((1 - at) * exact(a) + at * exact(b))[np.ix_(states, states)]
            for k in range(len(rates) - 1, 0, -1):
                rates[:k, k] /= rates[k, :k].sum()
                rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
            mass = exact(np.ones(len(rates)))
            for k in range(1, len(rates)):
                mass[k] = mass[:k] @ rates[:k, k]
            found.append(mass / mass.sum())
        slope[states] = (found[1] - found[0]) / step
    return slope


@pytest.mark.parametrize("omega", [0.0, 1e-6, 0.3, 0.9, 1.0])
def test_the_closed_form(omega):
    found = mmc.derivative(mmc.Multiplex(reference.TWO_BY_TWO).chain(), omega)
    exact = np.array([-1, 1, 1, -1]) / (4 * (1 + omega) ** 2)
    assert np.abs(found.slope.ravel() - exact).sum() <= found.error < 1e-7
    assert_allclose(found.pi.ravel(), reference.two_by_two(omega)[0], rtol=1e-13, atol=0)


@pytest.mark.parametrize("omega", [0.0, 1e-5, 0.4, 1.0])
def test_reducible_parts_match_a_precise_difference(omega):
    for chain, a, b in awkward_chains(100, most_nodes=6):
        found = mmc.derivative(chain, omega)
        assert np.abs(found.slope.ravel() - precise_slope(a, b, omega)).sum() <= found.error


@pytest.mark.parametrize("omega", [0.0, 0.4, 1.0])
@pytest.mark.parametrize("name", ["chain_star", "london", "lazega", "social"])
def test_the_remainder_falls_as_the_square(request, name, omega):
    files = {"london": "london_transport", "lazega": "Lazega-Law-Firm"}
    if name in files:
        path = request.getfixturevalue("data") / name / f"{files[name]}_multiplex.edges"
        network = mmc.read(path, directed=name == "lazega").largest_component()
    else:
        network = mmc.gallery.social(1500, 3) if name == "social" else mmc.gallery.chain_star()
    chain = network.chain()
    tangent, remainders = mmc.derivative(chain, omega, tol=1e-8), []
    for step in np.array([1, 0.5]) * (1e-4 if omega == 0 else -1e-2):
        pi = mmc.stationary(chain, omega + step, tol=1e-12).pi
        remainders.append(np.abs(pi - tangent.pi - step * tangent.slope).sum())
    assert_allclose(remainders[0] / remainders[1], 4, rtol=0.05, atol=0)


def test_a_bottleneck_gives_an_honest_error():
    rng = np.random.default_rng(0)
    layers = rng.random((2, 8, 8))
    layers[:, :4, 4:] *= 1e-13
    layers[:, 4:, :4] *= 1e-13
    with pytest.raises(mmc.ConvergenceError) as raised:
        mmc.derivative(mmc.Multiplex(layers).chain(), 0.5)
    found = raised.value.result
    exact = precise_slope(*reference.parts(layers), 0.5)
    assert np.abs(found.slope.ravel() - exact).sum() <= found.error


def test_a_reducible_effective_chain_is_refused():
    with pytest.raises(mmc.ReducibleChainError, match="2 closed classes"):
        mmc.derivative(two_loops(), 0.0)


def test_too_near_an_end_the_message_points_to_the_end():
    with pytest.raises(mmc.ConvergenceError, match="try omega=0"):
        mmc.derivative(mmc.gallery.chain_star().chain(), 1e-14)


def test_a_derivative_pickles_and_has_a_table():
    found = pickle.loads(pickle.dumps(mmc.derivative(mmc.gallery.chain_star().chain(), 0.5)))
    assert found.to_frame().iloc[11].tolist() == ["star", 0, found.pi[1, 0], found.slope[1, 0]]

import math

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

from overhaul.core.failure import frailty, steady_state
from overhaul.core.failure.starts import StartLaw


def series_log_density(decay, y):
    """The alternating series of Nguyen et al. (2017), with enough digits to survive its cancellation."""
    with mpmath.workdps(120 + round(3 / decay)):
        q, term, total = mpmath.exp(-mpmath.mpf(decay)), mpmath.mpf(1), 0
        for n in range(round(40 + 12 / decay)):
            total += term * mpmath.exp(-y / q**n)
            term *= -(q**n) / (1 - q ** (n + 1))
        return float(mpmath.log(total / mpmath.qp(q, maxterms=10**6)))


@pytest.mark.parametrize("decay", [0.02, 0.24, 0.26, 1, 4, 15, 31])
def test_density_matches_the_series_far_into_both_tails(decay):
    centre, spread = steady_state.centre_and_spread(decay)
    log_y = centre + spread * np.array([-12, -5, -2, -0.3, 0, 1, 2.5, 4])
    expected = [series_log_density(decay, math.exp(each)) for each in log_y]
    assert steady_state.log_density(decay, log_y) == pytest.approx(expected, abs=2e-5)
    assert steady_state.log_density(decay, log_y[2:]) == pytest.approx(expected[2:], abs=2e-7)


@pytest.mark.parametrize("decay", [1e-7, 1e-4, 0.029, 0.031, 2, 50, math.inf])
@pytest.mark.parametrize("power", [0.1, 1, 3.3])
def test_closed_form_moments_are_those_of_the_density(decay, power):
    centre, spread = steady_state.centre_and_spread(decay)
    log_y, step = np.linspace(centre - 25 * spread, centre + 12 * spread, 2000, retstep=True)
    terms = steady_state.log_density(decay, log_y) + (1 + power) * log_y - steady_state.log_moment(decay, power)
    assert step * np.exp(terms).sum() == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(("rho", "shape"), [(0.01, 2), (0.4, 2.5), (0.9, 0.6), (0.99, 9), (1, 3)])
@pytest.mark.parametrize("order", [0.3, 6, 70, 5e4])
def test_blurring_by_frailty_matches_adaptive_quadrature(rho, shape, order):
    law = StartLaw(rho, shape, after_repair=False)
    points = law.centre + math.hypot(law.spread, order**-0.5) * np.array([-2, 0, 1.5])

    def integral(x):
        def integrand(g):
            return math.exp(law.log_density(np.array([x + g]))[0] + frailty.log_kernel(np.array(g), order))

        peaks = sorted({0, law.centre - x, *(law.centre - x + law.spread * np.array([-8, 8]))})
        low, high = -(9 * order**-0.5 + 30 / order), min(9 * order**-0.5, 8)
        return quad(integrand, low, high, points=[peak for peak in peaks if low < peak < high], limit=200)[0]

    found = np.exp(law.blurred(np.array([order]))(points, np.zeros(3, dtype=int)))
    assert found == pytest.approx([integral(x) for x in points], rel=1e-6)

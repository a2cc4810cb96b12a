import math

import numpy as np
import pytest
from scipy import stats

from overhaul.core import Event, History, InputError, Model, fit, remaining_life, simulate
from overhaul.core.failure.baselines import BASELINES
from tests.support.families import model_of
from tests.support.statistics import assert_mean

# SciPy's laws at scale 1 and shape 2, for which the Gompertz growth is 1.5.
PEERS = {
    "gompertz": stats.gompertz(1 / math.expm1(1.5), scale=1 / 1.5),
    "gamma": stats.gamma(2),
    "lognormal": stats.lognorm(0.5),
}


@pytest.mark.parametrize("baseline", BASELINES)
def test_a_renewal_process_has_scipys_likelihood_and_life(baseline):
    model, peer = model_of("renewal", {"baseline": baseline}, scale=10, shape=2), PEERS[baseline]
    found = fit(model, [History([Event(4), Event(17)], end=20)]).log_likelihood
    assert found == pytest.approx(peer.logpdf([0.4, 1.3]).sum() + peer.logsf(0.3) - 2 * math.log(10), abs=1e-10)
    life = remaining_life(model, History(end=3))
    assert life.quantile(0.2) == pytest.approx(10 * peer.isf(0.8 * peer.sf(0.3)) - 3, rel=1e-9)
    assert life.mean == pytest.approx(10 * peer.expect(lb=0.3, conditional=True) - 3, rel=1e-6)


@pytest.mark.parametrize("baseline", BASELINES.values())
@pytest.mark.parametrize("shape", [0.5, 1, 8])
def test_the_span_for_a_hazard_has_that_hazard_at_any_age(baseline, shape):
    law = baseline(shape)
    ages = np.array([0, 1e-3, 1, 3, 2000 if baseline is not BASELINES["gompertz"] else 5])
    gains = law.gain(ages, np.full(5, 0.3))
    assert law.span_for(ages, gains) == pytest.approx(np.full(5, 0.3), rel=1e-6)


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.slow
def test_a_fit_and_a_prediction_agree_with_the_simulator(baseline):
    truth = model_of("ara_inf", {"baseline": baseline}, scale=100, shape=3, rho=0.5, frailty_variance=0.3)
    found = fit(Model("ara_inf", frailty="gamma", settings=truth.settings), simulate(truth, assets=200, horizon=900))
    for name, value in truth.parameters.items():
        assert abs(found.model.parameters[name] - value) < 3.5 * found.standard_errors[name]

    history = History([Event(80), Event(130)], end=150)
    horizon = remaining_life(truth, history).quantile(0.3)
    assert_mean([bool(each.events) for each in simulate(truth, assets=5000, horizon=horizon, after=history)], 0.3)


def test_a_falling_gompertz_hazard_may_never_fail():
    life = remaining_life(model_of("nhpp", {"baseline": "gompertz"}, scale=1, shape=0.5), History(end=2))
    assert life.mean == life.quantile(0.5) == math.inf
    assert life.failure_probability(1e9) == pytest.approx(-math.expm1(math.exp(-3) / math.expm1(-1.5)))


def test_another_baseline_needs_a_known_age():
    with pytest.raises(InputError, match="needs the start 'new'"):
        remaining_life(model_of("renewal", {"baseline": "gamma"}, scale=1, shape=2), History(start="stationary"))

import numpy as np
import pytest
from scipy import stats

from overhaul.core import Event, History, Model, Policy, fit, price, remaining_life, remaining_lives
from overhaul.core.prediction.lives import lives_of
from overhaul.core.prediction.policy_risk import policy_risk
from overhaul.core.prediction.uncertainty import drawn_models
from overhaul.core.wear import WEAR_FAMILIES
from tests.support.families import model_of

EVENTS = [Event(0.3), Event(0.5, "preventive"), Event(0.9)]
STARTS = [
    {},
    {"start": "stationary"},
    {"start": "stationary_after_repair"},
    {"start": "in_service", "calendar_age": 2, "earlier_preventive_period": 0.6},
]


@pytest.mark.parametrize("variance", [0, 0.5])
@pytest.mark.parametrize(
    ("family", "own", "starts"),
    [
        ("ara_inf", {"rho": 0.4}, STARTS),
        ("ara1", {"rho": 0.4}, STARTS[::3]),
        ("ari1", {"rho": 0.4}, STARTS[:1]),
        ("polya", {"contagion": 0.3}, STARTS[:1]),
        ("geometric", {"ratio": 1.2}, STARTS[:1]),
        ("brown_proschan", {"p": 0.5}, STARTS[:2]),
    ],
)
def test_lives_in_bulk_are_those_of_each_asset_alone(family, own, starts, variance):
    model = Model(family, {"scale": 1.2, "shape": 2.5, "frailty_variance": variance, **own}, frailty="gamma")
    histories = [History(events, end=1.1, **start) for events in ([], EVENTS) for start in starts]
    together, alone = remaining_lives(model, histories), [remaining_life(model, history) for history in histories]
    for p in (1e-4, 0.5, 0.95):
        assert together.quantiles(p) == pytest.approx([life.quantile(p) for life in alone], rel=1e-3)
    assert together.states()["virtual_age"] == pytest.approx([life.state["virtual_age"] for life in alone], rel=1e-3)


def assert_mixes(models, histories, horizon):
    """Against the mean, over the models, of what each says of each asset alone."""
    together = lives_of(models, histories)
    alone = [[remaining_life(model, history) for model in models] for history in histories]

    def chances(times):
        pairs = zip(alone, times.tolist(), strict=True)
        return np.array([np.mean([life.failure_probability(time) for life in lives]) for lives, time in pairs])

    assert together.probabilities(horizon) == pytest.approx(chances(np.full(len(alone), horizon)), rel=1e-6)
    for p in (0.01, 0.5, 0.9999):
        times = together.quantiles(p)
        assert np.where(times > 0, chances(times), np.minimum(chances(times), p)) == pytest.approx(p, rel=1e-6)
    for name, means in together.states().items():
        assert means == pytest.approx([np.mean([life.state[name] for life in lives]) for lives in alone], rel=1e-6)
    for history, lives in zip(histories, alone, strict=True):
        mixed = remaining_life(models[0], history, drawn=models)
        assert mixed.mean == pytest.approx(np.mean([life.mean for life in lives]), rel=1e-4)


@pytest.mark.parametrize("variances", [(0, 0, 0), (0, 0.2, 0.4)])
@pytest.mark.parametrize(("family", "settings"), [("ara_inf", {}), ("ara1", {}), ("ara_m", {"memory": 2})])
def test_known_ages_are_followed_under_all_draws_at_once(family, settings, variances):
    models = [
        model_of(family, settings, shape=shape, rho=rho, rho_pm=0.9, frailty_variance=variance)
        for shape, rho, variance in zip((1.5, 2.5, 4), (0, 0.4, 1), variances, strict=True)
    ]
    renewed = [*EVENTS, Event(1, "replacement"), Event(1.2)]
    histories = [History(), History(EVENTS, end=1.1, initial_age=0.4), History(renewed, initial_age=2)]
    assert_mixes(models, histories, 0.3)


@pytest.mark.parametrize("family", WEAR_FAMILIES, ids=lambda family: family.name)
def test_lives_of_wear_in_bulk_are_those_of_each_asset_alone(family):
    settings = {"initial_level": 20, "failure_level": 11, "repair": "ard1"}
    models = [
        Model(family.name, {**family.matching(speed, 0.8, {}), "exponent": power, "rho": 0.5}, settings=settings)
        for speed, power in ((1, 1), (0.8, 1.2))
    ]
    read = [Event(1, "inspection", 19), Event(3, "inspection", 16.5)]
    histories = [
        History(),
        History(read, end=4, initial_age=0.5),
        History([*read, Event(3.5, "preventive")], end=4),
        History([*read, Event(4, "replacement")], end=5),
        History(read, start="in_service", calendar_age=2),
        History([*read, Event(5, "inspection", 10)]),
    ]
    assert_mixes(models, histories, 3.0)


@pytest.mark.parametrize("failures", [4, 2000])
def test_the_predictive_life_at_a_constant_rate_is_the_lomax_law(failures):
    """With a prior flat in log scale, the rate is Gamma(n, T), so P(life > t) = (1 + t/T)^−n."""
    found = fit(Model("hpp"), [History([Event(n + 1) for n in range(failures)])], draws=True)
    life = remaining_life(found.model, History(), drawn=drawn_models(found.model, found.draws))
    exact = stats.lomax(failures, scale=failures)
    for p in (0.1, 0.5, 0.9):
        assert life.failure_probability(exact.ppf(p)) == pytest.approx(p, abs=0.008)
    assert life.mean == pytest.approx(np.mean(found.draws["scale"]), rel=1e-4)


def test_draws_of_a_parameter_on_its_bound_stay_in_range_and_spread_out():
    """Intervals that grow longer would be best explained by a rho above 1."""
    fleet = [
        History([Event(time) for time in np.cumsum(gaps)]) for gaps in ([6, 11, 9, 14], [8, 7, 13, 12], [5, 10, 15])
    ]
    found = fit(Model("ara_inf"), fleet, draws=True)
    assert (found.model.parameters["rho"], found.standard_errors["rho"]) == (1, None)
    assert max(found.draws["rho"]) < 1
    assert min(found.draws["rho"]) < (1 + found.intervals["rho"][0]) / 2


def test_a_policy_that_rests_on_doubtful_wear_may_not_beat_running_to_failure():
    models = [Model("renewal", {"scale": 1, "shape": shape}) for shape in (0.8, 1, 2, 3)]
    asked, costs = Policy("pm_interval"), {"failure": 10, "preventive": 1}
    risk = policy_risk(models, asked, price(models[2], asked, costs), costs)
    assert (risk.probability_beats_run_to_failure, risk.confidence) == (0.5, 0.6)
    assert risk.intervals["interval"] == (pytest.approx(0.33645, rel=5e-3), np.inf)
    assert risk.intervals["saving"][0] < 0 < risk.intervals["saving"][1]

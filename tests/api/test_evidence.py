from datetime import date, timedelta

import pytest

from overhaul.core import Model, Policy, simulate
from overhaul.core.registry import FAMILIES, sees_failures
from overhaul.fleets.diagnostics import mean_cumulative
from overhaul.fleets.documents import history_document
from tests.support.http import codes, history, ok, refused

TRUTH = {"family": "ara_inf", "parameters": {"scale": 300, "shape": 2.5, "rho": 0.5, "rho_pm": 0.8}}
WEAR = {"family": "gamma_process", "failure_level": 10, "parameters": {"coefficient": 1, "rate": 1}}
CONSTANT = {"family": "hpp", "parameters": {"scale": 100}}
SIMULATED = simulate(
    Model.from_document(TRUTH), assets=12, horizon=1200, policy=Policy("pm_interval", {"interval": 250}), seed=1
)
FLEET = [history_document(each) for each in SIMULATED]
FIRST_DAY = date(2020, 1, 1)


def day(number):
    return (FIRST_DAY + timedelta(days=int(number))).isoformat()


def post(client, route, **request):
    return client.post(f"/v1/{route}", json=request)


def add(client, *events):
    rows = [{"asset": asset, "at": day(time), "kind": kind} for asset, time, kind in events]
    ok(client.post("/v1/fleets/f/events", json={"events": rows}))


def store(client, installed=0, **settings):
    ok(client.put("/v1/fleets/f", json=settings))
    register = [
        {"asset": each.asset, "installed_at": day(installed), "covariates": {"make": "B" if index else "A"}}
        for index, each in enumerate(SIMULATED)
    ]
    ok(client.post("/v1/fleets/f/assets", json={"assets": register}))
    add(client, *((each.asset, event.time, event.kind) for each in SIMULATED for event in each.events))


def predictions(answer):
    (cutoff,) = answer["cutoffs"]
    ranking = [(each["asset"], each["expected"], each["probability"]) for each in cutoff["riskiest"]]
    predicted = [each["predicted"] for each in (cutoff, cutoff["constant_rate"], cutoff["past_failures"])]
    return cutoff["model"], cutoff["earlier_preventive_period"], cutoff["assets"], ranking, predicted


@pytest.mark.parametrize("model", [{"family": "ara_inf"}, {"family": "nhpp", "frailty": "gamma"}])
def test_events_after_a_cut_off_cannot_change_its_predictions(calculator, model):
    later = history(601, (602, "preventive"), 640, (700, "replacement"))["events"]
    changed = [each | {"events": [e for e in each["events"] if e["time"] <= 600] + later} for each in FLEET]
    before, after = (
        ok(post(calculator, "backtests", model=model, histories=each, cutoffs=[600], horizon=200))
        for each in (FLEET, changed)
    )
    assert predictions(before) == predictions(after)
    assert before["overall"]["observed"] != after["overall"]["observed"] == 24


@pytest.mark.parametrize(
    ("model", "installed"),
    [({"family": "nhpp", "covariates": ["make"]}, 0), ({"family": "renewal", "parameters": {"shape": 2.5}}, -500)],
)
@pytest.mark.slow
def test_nor_can_they_for_a_stored_fleet(client, model, installed):
    """The window comes from the events. The new ones would merge with old ones, earn a label its own effect, bring
    a new asset, and change the pace of preventive work."""
    store(client, installed, merge_within=20)
    first = SIMULATED[0].asset
    add(client, (first, 595, "failure"))
    request = {"fleet": "f", "model": model, "cutoffs": [day(600)], "horizon": 200, "uncertainty": "plug_in"}
    before = ok(post(client, "backtests", **request))
    add(client, *((first, time, kind) for time in range(601, 2000, 30) for kind in ("failure", "preventive")))
    add(client, ("stranger", 650, "failure"))
    after = ok(post(client, "backtests", **request))
    assert predictions(before) == predictions(after)
    assert before["overall"]["observed"] < after["overall"]["observed"]
    assert "assets_not_yet_known" in codes(after) - codes(before)


def test_a_backtest_takes_the_assets_in_service_and_refits_a_stored_fit(client):
    store(client, observed_from=day(0), observed_until=day(1200))
    others = [
        {"asset": "late", "installed_at": day(700)},
        {"asset": "retired", "installed_at": day(0), "retired_at": day(500)},
        {"asset": "unwatched", "installed_at": day(0), "observed_until": day(300)},
    ]
    ok(client.post("/v1/fleets/f/assets", json={"assets": others}))
    fit = ok(post(client, "fits", fleet="f", model={"family": "hpp"}))
    request = {"fleet": "f", "fit": fit["id"], "horizon": 100}
    early, late = ok(post(client, "backtests", **request, cutoffs=[day(600), day(800)]))["cutoffs"]
    failures = sum(event.kind == "failure" and event.time < 601 for each in SIMULATED for event in each.events)
    assert (early["assets"], late["assets"]) == (12, 13)
    assert early["model"]["parameters"]["scale"] == pytest.approx((12 * 600 + 500 + 300) / failures, rel=1e-5)
    refused(post(client, "backtests", **request, cutoffs=[600]), "cutoffs.0", "a date")
    refused(post(client, "backtests", **request, cutoffs=[day(600), day(1300)]), "cutoffs.1", "go on after")


def test_a_stored_fleet_is_diagnosed_and_forecast_from_its_current_fit(client):
    store(client, observed_from=day(0), observed_until=day(1200), costs={"failure": 10})
    assert "residuals" not in ok(post(client, "diagnostics", fleet="f"))
    fit = ok(post(client, "fits", fleet="f", model={"family": "ara_inf"}))
    found = ok(post(client, "diagnostics", fleet="f"))
    assert (found["fit"], found["goodness_of_fit"]["rejected"]) == (fit["id"], False)
    tests = {each["against"]: each["rejected"] for each in found["likelihood_ratio_tests"]}
    assert tests == {"perfect_repair": True, "minimal_repair": True}
    assert (
        mean_cumulative(client.app.state.database, {"fleet": "f"}).items()
        >= {name: found[name] for name in ("mean_cumulative", "fitted_mean_cumulative")}.items()
    )
    last = found["mean_cumulative"][-1]
    assert last["low"] < found["fitted_mean_cumulative"][-1]["failures"] < last["high"]

    changes = [{"asset": SIMULATED[0].asset, "costs": {"failure": 70}}, {"asset": "gone", "retired_at": day(900)}]
    ok(client.post("/v1/fleets/f/assets", json={"assets": changes}))
    wide, narrow = (
        ok(post(client, "forecasts", fleet="f", horizons=[100, 3000], **more))
        for more in ({}, {"uncertainty": "plug_in"})
    )
    assert wide["periods"][0]["end_date"].startswith(day(1300))
    assert [round(each["cost"]["mean"] / each["failures"]["mean"]) for each in wide["assets"]] == [70] + [10] * 11
    assert wide["total"] == wide["periods"][1]["cumulative"]
    assert wide["total"]["spares"] > narrow["total"]["spares"] + 10


@pytest.mark.parametrize("family", [each for each in FAMILIES.values() if sees_failures(each)], ids=lambda f: f.name)
def test_every_failure_family_is_served(calculator, family):
    model = {"family": family.name, **{each.name: each.example for each in family.settings if each.example}}
    model["parameters"] = {each.name: each.example for each in family.parameters if not each.optional}
    request = {"model": model, "histories": [history(500, 900, 1400, end=1700), history(700, end=1500)]}
    assert ok(post(calculator, "diagnostics", **request))["residuals"]["expected"] > 0
    predicted = ok(post(calculator, "backtests", **request, cutoffs=[1000], horizon=400))["overall"]["predicted"]
    request["histories"] = [history(500, 900, end=1000), history(700, end=1000)]
    forecast = ok(post(calculator, "forecasts", **request, horizons=[400]))
    assert forecast["total"]["failures"]["mean"] == pytest.approx(predicted, rel=0.07)


def test_records_without_failures_have_empty_curves(calculator):
    found = ok(post(calculator, "diagnostics", model=CONSTANT, histories=[history(end=50)]))
    assert (found["mean_cumulative"], found["kaplan_meier"], found["goodness_of_fit"]) == ([], [], None)
    assert {"no_trend_test", "no_goodness_of_fit"} <= codes(found)


def test_a_large_fleet_gets_an_answer_of_bounded_size(calculator):
    histories = simulate(Model.from_document(CONSTANT), assets=600, horizon=300, seed=1)
    found = ok(post(calculator, "diagnostics", model=CONSTANT, histories=list(map(history_document, histories))))
    assert (len(found["mean_cumulative"]), len(found["kaplan_meier"]), found["residuals"]["values"]) == (200, 200, None)


@pytest.mark.parametrize(
    ("route", "request_", "field", "saying"),
    [
        ("diagnostics", {"model": WEAR}, "model.family", "wear"),
        ("diagnostics", {"histories": [history()]}, "histories", "no time"),
        ("backtests", {"cutoffs": ["2020-01-01"], "horizon": 5}, "cutoffs.0", "a number"),
        ("backtests", {"model": {"family": "nhpp"}, "cutoffs": [1], "horizon": 5}, "cutoffs.0", "no failure"),
        ("backtests", {"cutoffs": [600], "horizon": 0}, "horizon", "greater"),
        ("forecasts", {"horizons": [20, 10]}, "horizons", "rise"),
        ("forecasts", {"horizons": [1], "model": WEAR}, "policy", "inspections"),
        ("forecasts", {"horizons": [1], "costs": {"preventive": 1}}, "costs.failure", "missing"),
        ("forecasts", {"horizons": [1], "discount_rate": 0.1}, "costs", "nothing to discount"),
        ("forecasts", {"horizons": [1], "uncertainty": "predictive"}, "uncertainty", "`fit`"),
        (
            "forecasts",
            {"horizons": [1], "histories": [history(), history(start="stationary")], "overrides": {"rho": 0}},
            "histories.1.start",
            "never settles",
        ),
    ],
)
def test_a_bad_request_is_refused_by_name(calculator, route, request_, field, saying):
    refused(post(calculator, route, **{"model": TRUTH, "histories": FLEET} | request_), field, saying)

"""The plan against today's practice: on the default path, and under known models."""

import csv
import io
import math
from datetime import UTC, datetime, timedelta

import pytest
from scipy.integrate import quad
from sqlalchemy import update

from overhaul.core import Model, Policy, price
from overhaul.fleets import refits
from overhaul.store import fits
from overhaul.store.tables import fits as fits_table
from tests.support.http import codes, ok, refused
from tests.support.plant import OPENS, RUN_TO_FAILURE, Plant, Truth, date_of, interval_of, policy_of, true_cost_rate

COSTS = {"failure": 10, "preventive": 1}
RENEWAL = {"family": "renewal", "parameters": {"scale": 100, "shape": 3}}
BEST_INTERVAL, BEST_RATE = 38.2456, 0.0394935


def from_export(client, truth, today, *, assets=40, seed=0, years=6, dated=True, model=None):
    """The records of a new plant, imported and fitted with no model named."""
    plant = Plant(truth, assets, old=False, seed=seed)
    plant.run([today] * assets, years)
    costs = {"failure": truth.failure_cost, "preventive": 1}
    window = {"observed_from": OPENS.isoformat(), "observed_until": date_of(plant.now).isoformat()}
    ok(client.put("/v1/fleets/f", json={"costs": costs, "currency": "NOK", **window}))
    ok(client.post("/v1/fleets/f/imports", params={"content": "assets"}, content=plant.register(dated=dated)))
    if any(asset.events for asset in plant.assets):
        ok(client.post("/v1/fleets/f/imports", content=plant.work_orders()))
    return plant, ok(client.post("/v1/fits", json={"fleet": "f", "model": model}), 201)


def plan_of(client, **query):
    plan = ok(client.get("/v1/fleets/f/plan", params=query))
    return plan, {row["asset"]: row for row in plan["assets"]}


def true_saving(plant, today, rows):
    advised = true_cost_rate(plant.truth, plant.frailties, [rows[asset.name]["policy"] for asset in plant.assets])
    return 1 - advised / true_cost_rate(plant.truth, plant.frailties, [today] * len(rows))


def test_pm_that_hides_the_wear_is_extended_by_one_step_and_not_stopped(client):
    today = policy_of("calendar_pm", 130)
    plant, fit = from_export(client, Truth(2.8, 0.5, 0.8), today, assets=20, seed=1)
    plan, rows = plan_of(client)
    assert (fit["model"]["family"], "posterior" in fit) == ("hpp", False)
    assert (plan["today"]["policy"], plan["today"]["source"]) == (
        policy_of("calendar_pm", pytest.approx(130, rel=0.01)),
        "records",
    )
    assert interval_of(plan["pricing"]["policy"]) == pytest.approx(1.5 * 130, rel=0.01)
    assert (plan["decision"]["change"], "step_limited" in codes(plan)) == ("extend", True)
    assert interval_of(plan["best_if_model_holds"]) > 200
    assert true_saving(plant, today, rows) > 0.2
    plug_in = ok(client.post("/v1/policies", json={"fleet": "f", "policy": {"kind": "calendar_pm"}}))
    assert (plug_in["policy"]["period"], plug_in["warnings"][0]["code"]) == (None, "preventive_work_hides_wear")
    ok(client.patch("/v1/fleets/f", json={"policy": {"kind": "calendar_pm"}}))
    forecast = ok(client.post("/v1/forecasts", json={"fleet": "f", "horizons": [100]}))
    assert forecast["policy"]["period"] == pytest.approx(1.5 * 130, rel=0.01)


@pytest.mark.parametrize("kind", ["calendar_pm", "pm_interval"])
@pytest.mark.parametrize(("shape", "induced"), [(1, 0), (2.5, 0), (2.5, 0.15)])
def test_the_plan_warns_when_pm_causes_failures(client, kind, shape, induced):
    from_export(client, Truth(shape, 0.5, 0.3, induced=induced), policy_of(kind, 180), assets=20)
    assert ("failures_after_preventive_work" in codes(plan_of(client)[0])) == bool(induced)


def test_pm_that_is_too_rare_is_shortened_and_the_saving_is_stated_against_it(client):
    today = policy_of("calendar_pm", 700)
    plant, _ = from_export(client, Truth(3, 0.4, 0.8, 0.4), today)
    plan, rows = plan_of(client)
    saving, truth = plan["saving_against_today"], true_saving(plant, today, rows)
    assert (plan["currency"], saving["probability"], "step_limited" in codes(plan)) == ("NOK", 1, False)
    assert 0.3 < saving["interval"][0] < truth < saving["interval"][1] < plan["expected_saving"]["share"]
    assert saving["rate"] == pytest.approx(sum(row["today"]["cost_rate"] - row["cost_rate"] for row in rows.values()))
    assert saving["rate_interval"][0] < saving["rate"] < saving["rate_interval"][1]
    assert plan["best_if_model_holds"] == plan["pricing"]["policy"]


def test_pm_that_does_nothing_is_not_done_more_often(client):
    from_export(client, Truth(2.3, 0.5, 0, failure_cost=20), policy_of("calendar_pm", 180), seed=2)
    plan, _ = plan_of(client)
    assert plan["decision"]["change"] in ("keep", "extend", "switch")
    assert interval_of(plan["pricing"]["policy"]) > 170


def test_a_change_that_is_in_doubt_is_not_made_and_the_plan_says_what_would_settle_it(client):
    from_export(client, Truth(2.5, 0.5, 0.8), policy_of("calendar_pm", 330), assets=6, seed=2)
    plan, _ = plan_of(client)
    assert plan["pricing"]["policy"] == plan["today"]["policy"] == plan["best_if_model_holds"]
    assert plan["decision"]["change"] == "keep"
    assert "a change needs 80%" in plan["decision"]["reason"]
    assert "more failures on record" in plan["decision"]["next_step"]


@pytest.mark.parametrize("start", ["new", "stationary"])
def test_random_failures_get_no_pm(client, start):
    """For old assets, steep wear with weak repairs fits as well, and under that PM would pay."""
    from_export(client, Truth(1, 0.5, 0.8), RUN_TO_FAILURE, seed=4, dated=start == "new")
    plan, rows = plan_of(client)
    assert [plan["pricing"]["policy"], *(row["policy"] for row in rows.values())] == [RUN_TO_FAILURE] * 41
    assert (plan["saving_against_today"]["share"], plan["saving_against_today"]["interval"]) == (0, [0, 0])


@pytest.mark.parametrize(("today", "years"), [(policy_of("calendar_pm", 60), 6), (RUN_TO_FAILURE, 0.55)])
def test_a_fleet_with_no_failure_gets_a_bound_and_a_plan(client, today, years):
    _, fit = from_export(client, Truth(4, 1, 1), today, assets=4, years=years, seed=1)
    plan, rows = plan_of(client)
    assert (fit["data"]["failures"], fit["intervals"]["scale"][1]) == (0, None)
    assert "no_failures" in codes(fit) & codes(plan)
    assert interval_of(plan["pricing"]["policy"]) == pytest.approx(1.5 * interval_of(today), rel=0.02)
    life = ok(client.post("/v1/rul", json={"fleet": "f", "asset": "P-001", "horizons": [30]}))
    assert 0 < rows["P-001"]["risk"] == pytest.approx(life["failure_probability"][0]["probability"])


@pytest.mark.slow
def test_the_first_failures_do_not_stop_a_refit(client):
    from_export(client, Truth(4, 1, 1), policy_of("calendar_pm", 60), assets=4)
    ok(client.post("/v1/fleets/f/events", json={"events": [{"asset": "P-001", "at": "2020-06-01", "kind": "failure"}]}))
    assert refits.run(client.app.state.database, "f", "schedule")["outcome"] == "accepted"


@pytest.mark.slow
@pytest.mark.parametrize("assets", [1, 3])
def test_one_failure_in_a_tiny_fleet_gives_costs_of_the_size_on_record(client, assets):
    from_export(client, Truth(4, 1, 1), policy_of("calendar_pm", 60), assets=assets)
    ok(client.post("/v1/fleets/f/events", json={"events": [{"asset": "P-001", "at": "2020-06-01", "kind": "failure"}]}))
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    plan, _ = plan_of(client)
    assert plan["today"]["cost_rate"] == pytest.approx(1 / 60 + 10 / 2100 / assets, rel=0.25)
    assert 59 < interval_of(plan["pricing"]["policy"]) < 91


@pytest.mark.slow
def test_a_prior_from_a_handbook_changes_the_advice(client):
    def advised(model):
        from_export(client, Truth(1, 0.5, 0.8), RUN_TO_FAILURE, assets=2, seed=3, model=model)
        return interval_of(plan_of(client)[0]["pricing"]["policy"])

    assert advised(None) == math.inf > advised({"family": "auto", "priors": {"shape": [3, 4], "rho_pm": [0.8, 0.95]}})


@pytest.mark.slow
def test_the_advice_is_the_same_again_and_for_a_fit_that_release_0_1_0_stored(client):
    def advice():
        plan, rows = plan_of(client)
        return plan["pricing"], plan["saving_against_today"], rows

    _, fit = from_export(client, Truth(2.5, 0.5, 0.8, 0.4), policy_of("pm_interval", 500), assets=12)
    first, again = advice(), ok(client.post("/v1/fits", json={"fleet": "f"}))
    with client.app.state.database.writing() as transaction:
        result = fits.find(transaction, again["id"]).result
        del result["posterior"]
        transaction.execute(update(fits_table).where(fits_table.c.key == again["id"]).values(result=result))
    assert (again["id"] != fit["id"], advice()) == (True, first)


def known(client, model=RENEWAL, ages=(70, 45, 10), start="new", **settings):
    """Assets that have run for `ages` since their records began, under a model that is given in full."""
    ok(client.put("/v1/fleets/f", json={"model": model, "costs": COSTS, "start": start, **settings}))
    ok(
        client.post(
            "/v1/fleets/f/events", json={"events": [{"asset": f"A{age}", "time": age, "kind": "end"} for age in ages]}
        )
    )
    if model["family"] == "gamma_process":
        readings = [{"asset": f"A{age}", "time": age, "kind": "inspection", "level": age} for age in ages]
        ok(client.post("/v1/fleets/f/events", json={"events": readings}))
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    return plan_of(client, horizon=8)


@pytest.mark.parametrize(
    ("today", "advised", "change"),
    [(10, 15, "extend"), (30, BEST_INTERVAL, "extend"), (37, 37, "keep"), (90, BEST_INTERVAL, "shorten")],
)
def test_a_given_practice_is_lengthened_in_steps_and_shortened_at_once(client, today, advised, change):
    plan, _ = known(client, current_policy=policy_of("pm_interval", today))
    before, after = (price(Model(**RENEWAL), Policy("pm_interval", {"interval": x}), COSTS) for x in (today, advised))
    assert plan["today"] == {
        "policy": policy_of("pm_interval", today),
        "source": "settings",
        "cost_rate": pytest.approx(before.cost_rate, rel=1e-5),
    }
    assert (plan["pricing"]["policy"]["interval"], plan["decision"]["change"]) == (
        pytest.approx(advised, rel=1e-4),
        change,
    )
    assert plan["saving_against_today"]["rate"] == pytest.approx(3 * (before.cost_rate - after.cost_rate), rel=1e-3)
    assert plan["best_if_model_holds"]["interval"] == pytest.approx(37 if today == 37 else BEST_INTERVAL, rel=1e-4)
    assert ("step_limited" in codes(plan), "practice_not_in_records" in codes(plan)) == (today == 10, True)


def delay_of_age_replacement(age, failure=10, rate=BEST_RATE, interval=BEST_INTERVAL):
    def marginal(time):
        return math.exp((age / 100) ** 3 - (time / 100) ** 3) * ((failure - 1) * 3 * time**2 / 100**3 - rate)

    return quad(marginal, max(age, interval), max(age, interval) + 8)[0]


def test_rows_can_be_ranked_by_their_cost_of_delay(client):
    known(client, currency="=USD")
    ok(client.post("/v1/fleets/f/assets", json={"assets": [{"asset": "A45", "costs": {"failure": 500}}]}))
    _, rows = plan_of(client, horizon=8, sort="cost_of_delay")
    dear = price(Model(**RENEWAL), Policy("pm_interval"), {"failure": 500, "preventive": 1})
    expected = {
        "A45": delay_of_age_replacement(45, 500, dear.cost_rate, dear.policy.variables["interval"]),
        "A70": delay_of_age_replacement(70),
        "A10": delay_of_age_replacement(10),
    }
    assert list(rows) == list(expected)
    assert {name: row["cost_of_delay"] for name, row in rows.items()} == pytest.approx(expected, rel=5e-3)
    lines = list(csv.DictReader(io.StringIO(client.get("/v1/fleets/f/plan?format=csv&horizon=8").text)))
    assert {line["asset"]: float(line["cost_of_delay"]) for line in lines} == pytest.approx(expected, rel=5e-3)
    assert lines[0]["currency"] == "'=USD"


def test_a_family_that_is_priced_by_simulation_has_the_same_cost_of_delay_where_it_is_the_same_model(client):
    model = {"family": "brown_proschan", "parameters": {"scale": 100, "shape": 3, "p": 1}}
    _, rows = known(client, model, policy=policy_of("pm_interval", BEST_INTERVAL))
    assert rows["A70"]["cost_of_delay"] == pytest.approx(delay_of_age_replacement(70), rel=0.01)


def test_a_frail_asset_gets_a_shorter_interval_that_pays(client):
    model = RENEWAL | {"frailty": "gamma", "parameters": {"scale": 100, "shape": 3, "frailty_variance": 1}}
    ok(client.put("/v1/fleets/f", json={}))
    events = [{"asset": "A300", "time": 30 * number, "kind": "failure"} for number in range(1, 10)]
    ok(client.post("/v1/fleets/f/events", json={"events": events}))
    plan, rows = known(client, model, ages=(300, 20, 200), policy={"kind": "pm_interval"})
    assert rows["A20"]["policy"] == plan["pricing"]["policy"]
    for name in ("A300", "A200"):
        asked = {"fleet": "f", "asset": name, "policy": {"kind": "pm_interval"}}
        own = ok(client.post("/v1/policies", json=asked))["own"]
        assert (rows[name]["policy"]["interval"], rows[name]["cost_rate"]) == (
            pytest.approx(own["policy"]["interval"], rel=1e-3),
            pytest.approx(own["cost_rate"], rel=1e-3),
        )
    assert rows["A300"]["policy"]["interval"] < 0.6 * plan["pricing"]["policy"]["interval"]


def test_with_no_steady_state_policies_are_compared_over_a_horizon_from_the_present_ages(client):
    model = {"family": "nhpp", "parameters": {"scale": 100, "shape": 2}}
    plan, _ = known(client, model, ages=(200,), current_policy=policy_of("calendar_pm", 20))
    # The weights fall from 1 to 0 over the second half of the horizon, so the mean time ahead is 7/18 of it.
    failures = 10 * 2 * (200 + 7 / 18 * plan["pricing"]["horizon"]) / 100**2
    assert plan["today"]["cost_rate"] == pytest.approx(failures + 1 / 20, rel=0.01)
    assert (plan["pricing"]["policy"], "step_limited" in codes(plan)) == (policy_of("calendar_pm", 30), True)
    assert plan["saving_against_today"]["rate"] == pytest.approx(1 / 20 - 1 / 30, rel=0.3)


def test_a_median_life_of_centuries_does_not_set_the_horizon(client):
    model = {"family": "nhpp", "parameters": {"scale": 1e7, "shape": 0.25}}
    plan, _ = known(client, model, ages=(200,), current_policy=policy_of("calendar_pm", 20))
    assert (plan["pricing"]["horizon"], plan["pricing"]["policy"]) == (2000, policy_of("calendar_pm", 30))
    assert plan["saving_against_today"]["rate"] == pytest.approx(1 / 20 - 1 / 30, rel=0.05)


@pytest.mark.parametrize("common", [None, {"preventive": 1}])
def test_assets_with_costs_of_their_own_are_priced_though_the_fleet_has_none(client, common):
    known(client, costs=common)
    ok(
        client.post(
            "/v1/fleets/f/assets", json={"assets": [{"asset": name, "costs": COSTS} for name in ("A70", "A10")]}
        )
    )
    plan, rows = plan_of(client, horizon=8)
    assert [rows[name]["policy"]["interval"] for name in ("A70", "A10")] == pytest.approx([BEST_INTERVAL] * 2, rel=1e-4)
    assert rows["A70"]["cost_of_delay"] == pytest.approx(delay_of_age_replacement(70), rel=5e-3)
    assert (rows["A45"]["policy"], "not_priced" in codes(plan)) == (None, True)


def test_with_covariates_each_assets_present_cost_is_that_of_the_interval_that_it_runs(client):
    model = {"family": "ara_inf", "parameters": {"scale": 100, "shape": 3, "rho": 0.5}, "covariates": ["load"]}
    ok(client.put("/v1/fleets/f", json={}))
    loads = [{"asset": f"A{age}", "covariates": {"load": load}} for age, load in ((70, -1), (45, 0), (10, 2))]
    ok(client.post("/v1/fleets/f/assets", json={"assets": loads}))
    today = {"kind": "virtual_age_limit", "limit": 80}
    _, rows = known(client, model | {"effects": {"load": 2}}, current_policy=today)
    for name, row in rows.items():
        for policy, rate in ((today, row["today"]["cost_rate"]), (row["policy"], row["cost_rate"])):
            priced = ok(client.post("/v1/policies", json={"fleet": "f", "asset": name, "policy": policy}))
            assert rate == pytest.approx(priced["cost_rate"])


def test_an_interval_between_inspections_is_lengthened_in_steps_too(client):
    model = {"family": "gamma_process", "failure_level": 90, "parameters": {"coefficient": 1, "rate": 1, "exponent": 1}}
    costs = {"inspection": 30, "replacement": 100, "corrective_replacement": 300, "downtime": 20}
    today = {"kind": "periodic_inspection", "period": 2, "threshold": 80}
    plan, _ = known(client, model, costs=costs, current_policy=today, policy={"kind": "periodic_inspection"})
    assert (plan["pricing"]["policy"]["period"], "step_limited" in codes(plan)) == (3, True)
    assert plan["saving_against_today"]["share"] == pytest.approx(
        1 - plan["pricing"]["cost_rate"] / plan["today"]["cost_rate"]
    )


def test_under_all_but_minimal_repair_the_period_is_that_of_barlow_and_hunter(client):
    model = {"family": "ara_inf", "parameters": {"scale": 100, "shape": 3, "rho": 1e-3, "rho_pm": 1}}
    plan, _ = known(client, model, policy={"kind": "calendar_pm"})
    assert plan["pricing"]["policy"]["period"] == pytest.approx(100 * (1 / 10 / 2) ** (1 / 3), rel=1e-3)


def test_an_asset_whose_own_cost_is_zero_keeps_todays_practice(client):
    known(client, current_policy=policy_of("pm_interval", 90))
    own = [{"asset": "A70", "costs": {"failure": 0}}, {"asset": "A45", "costs": {"preventive": 0}}]
    ok(client.post("/v1/fleets/f/assets", json={"assets": own}))
    intervals = {name: row["policy"]["interval"] for name, row in plan_of(client)[1].items()}
    assert intervals == pytest.approx({"A70": 90, "A45": 90, "A10": BEST_INTERVAL}, rel=1e-4)


def test_a_missing_cost_is_given_as_the_reason_for_keeping_things_as_they_are(client):
    assert "the costs do not price a change" in known(client, costs={"failure": 10})[0]["decision"]["reason"]


def test_work_on_record_that_the_practice_leaves_out_is_named(client):
    known(client, ages=range(60, 70))
    ok(client.post("/v1/fleets/f/events", json={"events": [{"asset": "A60", "time": 9, "kind": "preventive"}]}))
    plan, _ = plan_of(client)
    assert (plan["today"]["policy"], "practice_unclear" in codes(plan)) == (RUN_TO_FAILURE, True)


def test_without_costs_the_plan_lists_the_work_of_todays_practice(client):
    plan, rows = known(client, costs=None, current_policy=policy_of("calendar_pm", 50))
    assert [row["due_in"] for row in rows.values()] == [-20, 5, 40]
    assert (plan["decision"]["change"], plan["saving_against_today"], "not_priced" in codes(plan)) == (
        "keep",
        None,
        True,
    )


@pytest.mark.parametrize(
    ("settings", "costs"),
    [
        (
            {
                "model": {"family": "gamma_process", "parameters": {"coefficient": 1, "rate": 1, "exponent": 1}},
                "reward": {"levels": [0, 4, 10], "rates": [1000, 900, -500]},
                "policy": {"kind": "periodic_repair"},
            },
            {"replacement": 1000},
        ),
        (
            {
                "model": {"family": "ara_inf", "parameters": {"scale": 100, "shape": 3, "rho": 0.5}},
                "policy": {
                    "kind": "repair_degree",
                    "salvage": {"retire_at": 500, "value": 9000, "decay": 0.01, "basis": "virtual_age"},
                },
            },
            {"perfect_repair": 1000, "minimal_repair": 100, "exponent": 3},
        ),
        (
            {
                "model": {
                    "family": "series",
                    "components": [{"family": "ara_inf", "parameters": {"scale": 100, "shape": 3, "rho": 0.5}}],
                },
                "policy": {"kind": "repair_budget", "budget": 7},
            },
            {"perfect_repair": 1000, "minimal_repair": 100, "exponent": 3},
        ),
    ],
    ids=["reward", "salvage", "budget"],
)
def test_own_costs_stay_money_beside_other_amounts_of_money(client, settings, costs):
    known(client, ages=(1, 2, 3), costs=costs, **settings)
    scaled = {name: cost * (1 if name == "exponent" else 1.2) for name, cost in costs.items()}
    own = {"A1": costs | {next(iter(costs)): 1001}, "A2": scaled, "A3": costs}
    ok(client.post("/v1/fleets/f/assets", json={"assets": [{"asset": name, "costs": own[name]} for name in own]}))
    _, rows = plan_of(client)
    for name, its_costs in own.items():
        assert rows[name]["policy"] == ok(client.post("/v1/policies", json=settings | {"costs": its_costs}))["policy"]
    assert rows["A2"]["policy"] != rows["A3"]["policy"]


@pytest.mark.parametrize(
    "policy",
    [
        {"kind": "block_replacement", "period": 200},
        {"kind": "count_replacement", "failures": 3},
        policy_of("calendar_pm", 200),
        policy_of("pm_interval", 200),
    ],
)
@pytest.mark.parametrize("start", ["new", "stationary"])
def test_a_count_that_began_before_the_records_is_said_to_be_unknown(client, policy, start):
    plan, rows = known(client, start=start, policy=policy, costs=COSTS | {"replacement": 20})
    asked = {"fleet": "f", "asset": "A45"}
    answers = [ok(client.post(f"/v1/{route}", json=asked)) for route in ("policies", "next-inspection")]
    answers += [plan, ok(client.post("/v1/forecasts", json={"fleet": "f", "horizons": [10]}))]
    answers += [ok(client.post("/v1/simulations", json=asked | {"horizon": 10, "policy": policy}))]
    assert ["age_unknown" in codes(answer) for answer in answers] == [start == "stationary"] * 5
    assert ("may be due earlier" in rows["A45"]["reason"]) == (start == "stationary")


@pytest.mark.parametrize(("days_ago", "is_stale"), [(330, True), (5, False), (0, False)])
def test_records_that_end_before_today_are_not_taken_for_todays(client, days_ago, is_stale):
    end = datetime.now(UTC) - timedelta(days_ago)
    until = end.isoformat() if days_ago else "now"
    ok(client.put("/v1/fleets/f", json={"model": RENEWAL, "costs": COSTS, "observed_until": until}))
    event = {"asset": "A", "at": (end - timedelta(BEST_INTERVAL - 3)).isoformat(), "kind": "failure"}
    ok(client.post("/v1/fleets/f/events", json={"events": [event]}))
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    plan, rows = plan_of(client)
    asked = {"fleet": "f", "asset": "A"}
    answers = [plan, *(ok(client.post(f"/v1/{route}", json=asked)) for route in ("rul", "policies", "next-inspection"))]
    assert ["stale_records" in codes(answer) for answer in answers] == [is_stale] * 4
    assert "stale_records" not in codes(ok(client.post("/v1/rul", json=asked | {"as_of": end.isoformat()})))
    when = "is due in 3 days" if until == "now" else f"{rows['A']['due_date'][:10]}, 3 days after the records end"
    assert when in rows["A"]["reason"]


def test_events_after_the_window_are_named_when_they_arrive_and_in_the_plan(client):
    window = {"observed_from": "2020-01-01", "observed_until": "2020-03-01"}
    ok(client.put("/v1/fleets/f", json={"model": RENEWAL, "costs": COSTS, **window}))
    own = [{"asset": "later", "observed_until": "2021-01-01"}, {"asset": "sooner", "observed_until": "2020-02-01"}]
    ok(client.post("/v1/fleets/f/assets", json={"assets": own}))

    def sent(asset, date):
        stored = ok(
            client.post("/v1/fleets/f/events", json={"events": [{"asset": asset, "at": date, "kind": "failure"}]})
        )
        return [warning["code"] for warning in stored.get("warnings", [])]

    assert sent("A", "2020-02-15") == sent("later", "2020-06-01") == []
    assert sent("sooner", "2020-02-15") == ["events_after_window"]
    ok(client.post("/v1/fits", json={"fleet": "f"}))
    assert not plan_of(client)[1]["A"]["reason"].startswith("Ignores")
    for dry_run in (True, False):
        file = "asset,date,kind\nA,2020-04-01,failure\nA,2020-05-01,preventive\nB,2020-02-02,failure\n"
        report = ok(client.post("/v1/fleets/f/imports", params={"dry_run": dry_run}, content=file))
        assert any("2 events from after `observed_until` ('A')" in each["message"] for each in report["warnings"])
    plan, rows = plan_of(client)
    assert plan["warnings"][0]["code"] == "events_after_observed_until"
    assert rows["A"]["reason"].startswith("Ignores 2 events after `observed_until`.")


@pytest.mark.parametrize(
    ("settings", "field", "saying"),
    [
        ({"current_policy": {"kind": "calendar_pm"}}, "current_policy.period", "in full"),
        ({"current_policy": {"kind": "calendar_pm", "period": -5}}, "current_policy.period", ""),
        ({"current_policy": {"kind": "auto"}}, "current_policy.kind", "no fixed practice"),
        ({"current_policy": {"kind": "repair_degree", "rho": None}}, "current_policy.rho", "cannot be null"),
        (
            {"model": RENEWAL, "current_policy": {"kind": "periodic_inspection", "period": 3, "threshold": 5}},
            "current_policy.kind",
            "measured wear",
        ),
        ({"model": {"family": "renewal", "priors": {"shape": [4, 2]}}}, "model.priors.shape", "lower to a higher"),
        ({"model": {"family": "renewal", "priors": {"shape": [2, 2]}}}, "model.priors.shape", "`parameters`"),
        ({"model": {"family": "renewal", "priors": {"shape": [2]}}}, "model.priors.shape", "two numbers"),
        ({"model": {"family": "renewal", "priors": {"scale": [0, 2]}}}, "model.priors.scale", "between"),
        ({"model": {"family": "ara_inf", "priors": {"rho": [0.5, 1.5]}}}, "model.priors.rho", "between 0 and 1"),
        ({"model": {"family": "renewal", "priors": {"rho": [0.1, 0.5]}}}, "model.priors.rho", "use scale, shape"),
        ({"model": RENEWAL | {"priors": {"shape": [2, 4]}}}, "model.priors.shape", "is held"),
        ({"model": {"family": "auto", "priors": {"shap": [2, 4]}}}, "model.priors.shap", "not a parameter"),
        ({"model": {"family": "auto", "priors": {"shape": [-1, 4]}}}, "model.priors.shape", "between"),
    ],
)
def test_a_practice_or_a_prior_that_makes_no_sense_is_refused(calculator, settings, field, saying):
    refused(calculator.put("/v1/fleets/refused", json=settings), field, saying)
    if "current_policy" not in settings:
        histories = [{"end": 9, "events": [{"time": time, "kind": "failure"} for time in (2, 5, 6)]}]
        refused(calculator.post("/v1/fits", json=settings | {"histories": histories}), field, saying)

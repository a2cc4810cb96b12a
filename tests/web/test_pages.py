"""What the pages show and store."""

import html
import re
from pathlib import Path

import pytest

from overhaul.api import tasks
from overhaul.core import Model, Policy, simulate
from overhaul.fleets.documents import history_document
from overhaul.jobs.work import Work
from overhaul.store import jobs
from overhaul.web.routes.fleets import ROWS
from overhaul.web.verdict import verdict
from overhaul.web.wording import model_name
from tests.support.http import ok

EXPORTS = Path(__file__).parents[1] / "exports"
ODD = "<b>$x$&/'"


def text(response):
    assert response.status_code == 200, response.text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def link(response, part):
    return html.unescape(re.search(rf'"(/ui/[^"]*{part}[^"]*)"', response.text)[1])


def finished(site, response):
    """Do the jobs that a response leads to, as a worker would, and give the page that follows."""
    database = site.app.state.database
    while "data-again" in response.text:
        with database.reading() as transaction:
            job = jobs.find(transaction, response.url.path.rpartition("/")[2])
            request = jobs.request_of(transaction, job)
        answer = tasks.perform(database, Work(job.kind, request, job=job.key), lambda _: None)
        assert answer.succeeded, answer.body
        response = site.get(response.url)
    return response


def upload(site, content, **fields):
    content = (EXPORTS / content).read_bytes() if isinstance(content, str) else content
    return site.post("/ui/fleets/f/imports", files={"file": content}, data=fields)


def is_ready(response):
    return '<button class="primary" id="store">' in response.text


def fill(site, histories, **settings):
    events = [
        {"asset": f"{ODD}{number}", **event}
        for number, history in enumerate(histories)
        for event in [*history_document(history)["events"], {"time": history.end, "kind": "end"}]
    ]
    ok(site.put("/v1/fleets/f", json=settings), 201)
    ok(site.post("/v1/fleets/f/events", json={"events": events}))


@pytest.mark.parametrize(
    ("content", "doubt", "choice"),
    [
        ("ambiguous-dates.csv", "Dates:", {"date_format": "dmy"}),
        ("impossible-date.csv", "with problems", {"on_error": "skip"}),
        (b"asset,equipment,date\nA,B,2020-01-01\n", "could be the column", {"asset": "equipment"}),
        (b"date\n2020-01-01\n", "the one asset of this file", {"single_asset": "A"}),
        (
            b'asset,date,kind\nA,2020-01-01,"x,y"\nA,2020-02-01,\n',
            "Choose above what (blank), x,y mean",
            {"kind": "kind", "code": ["(blank)", "x,y"], "meaning": ["ignore", "failure"]},
        ),
    ],
)
def test_a_doubt_about_a_file_is_settled_by_a_choice(site, content, doubt, choice):
    before = upload(site, content)
    assert doubt in text(before)
    assert not is_ready(before)
    assert is_ready(upload(site, content, **choice))
    assert ok(site.get("/v1/fleets"))["fleets"] == []
    assert "Imported" in text(finished(site, upload(site, content, store="true", **choice)))


@pytest.mark.parametrize(("content", "saying"), [(b"", "is empty"), (b"<html><body>", "is not a table")])
def test_a_file_that_is_no_table_says_so(site, content, saying):
    assert saying in text(upload(site, content))


def test_a_failure_fleet_from_its_costs_to_a_backtest(site):
    truth = Model("renewal", {"scale": 100, "shape": 3})
    fill(site, simulate(truth, assets=ROWS + 5, horizon=500, seed=1), model={"family": "renewal"}, time_unit="hours")
    assert "No plan yet" in text(site.get("/ui/fleets/f"))

    form = {"failure": "10", "preventive": "1", "cron": "30 2 * * mon"}
    report = finished(site, site.post("/ui/fleets/f/settings", data=form))
    plan = ok(site.get("/v1/fleets/f/plan"))
    for saying in ("Does it wear? Yes", f"Yes, it saves {plan['pricing']['saving']:.0%}", "Every Monday"):
        assert saying in text(report)

    last = site.get(link(report, 'table[^"]*page=2'))
    shown = [re.findall(rf"{re.escape(ODD)}\d+", text(each)) for each in (report, last)]
    assert list(map(len, shown)) == [ROWS, 5]
    assert shown[0] + shown[1] == [each["asset"] for each in plan["assets"]]

    charts, asset = site.get(link(report, "evidence")), site.get(link(report, r"asset\?"))
    for saying in ("Run to failure", "Cost per asset and hour", "Fitted", plan["assets"][0]["asset"]):
        assert saying in text(charts)
    assert "Virtual age (hours)" in text(asset)
    for response in (report, charts, asset):
        assert not re.search(r"<b>|style[=>\s]", response.text)

    tested = finished(site, site.post("/ui/fleets/f/backtests", data={"time": "400", "horizon": "100"}))
    histories = ok(site.get("/v1/fleets/f/histories"))["histories"]
    followed = sum(event["time"] > 400 for history in histories for event in history["events"])
    assert f"{followed} followed" in text(site.get(link(tested, "evidence")))


def test_the_report_leads_with_the_saving_against_todays_practice(site):
    truth, today = Model("renewal", {"scale": 100, "shape": 3}), Policy("pm_interval", {"interval": 80})
    fill(site, simulate(truth, assets=30, horizon=500, policy=today, seed=1), model={"family": "renewal"})
    form = {"failure": "1000", "preventive": "100", "currency": "<kr>", "practice": "", "repairable": "true"}
    report, plan = finished(site, site.post("/ui/fleets/f/settings", data=form)), ok(site.get("/v1/fleets/f/plan"))
    saving, other = plan["saving_against_today"], plan["expected_saving"]
    lead = f"What should change? Shorten the interval: the plan saves {saving['share']:.0%} against today"
    assert text(report).index(lead) < text(report).index("Does it wear?")
    assert f"{saving['over_horizon']:,.0f} <kr>" in text(report)
    assert f"saves {other['share']:.0%}" not in text(report)
    by_delay = re.findall(rf"{re.escape(ODD)}\d+", text(site.get(link(report, 'table[^"]*sort=cost_of_delay'))))
    assert by_delay[0] == max(plan["assets"], key=lambda row: row["cost_of_delay"])["asset"]
    assert "Today" in text(site.get(link(report, "evidence")))

    given = form | {"practice": "pm_interval", "practice_interval": "38"}
    assert "Keep what you do" in text(finished(site, site.post("/ui/fleets/f/settings", data=given)))
    assert 'value="38.0"' in site.get("/ui/fleets/f/settings").text
    assert site.post("/ui/fleets/f/settings", data=given | {"practice_interval": ""}).status_code == 422


def test_stale_records_and_events_after_them_are_shown_above_the_verdict(site):
    settings = {"observed_from": "2020-01-01", "observed_until": "2020-03-01", "model": {"family": "hpp"}}
    ok(site.put("/v1/fleets/f", json=settings | {"current_policy": {"kind": "calendar_pm", "period": 70}}))
    events = [{"asset": "A", "at": at, "kind": "failure"} for at in ("2020-02-01", "2020-04-01")]
    ok(site.post("/v1/fleets/f/events", json={"events": events}))
    report = text(finished(site, site.post("/ui/fleets/f/settings")))
    assert (
        report.index("allows for 1 event")
        < report.index("The records end on 2020-03-01")
        < report.index("Does it wear?")
    )
    assert "10 days after the records end" in report


def test_a_wear_fleet_shows_its_readings_and_their_band(site):
    truth = Model("gamma_process", {"coefficient": 1, "rate": 2}, settings={"failure_level": 10})
    policy = Policy("periodic_inspection", {"period": 3, "threshold": 8})
    model = {"family": "gamma_process", "parameters": {"exponent": 1}}
    fill(site, simulate(truth, assets=4, horizon=36, policy=policy, seed=1), model=model)
    assert "Reading at failure" in text(site.get("/ui/fleets/f/settings"))

    report = finished(site, site.post("/ui/fleets/f/settings", data={"failure_level": "10"}))
    assert "towards failure at 10" in text(report)
    for part in ("evidence", r"asset\?"):
        assert "90% band Median Failure level" in text(site.get(link(report, part)))


def test_wear_that_is_a_sum_of_powers_has_a_report(site):
    clock = {"coefficient": [1, 0.1], "exponent": [1, 1.5]}
    truth = Model("gamma_process", clock | {"rate": 2}, settings={"failure_level": 10})
    fill(site, simulate(truth, assets=2, horizon=5, seed=1), model=truth.document() | {"parameters": clock})
    assert "Does it wear? Yes, ever faster" in text(finished(site, site.post("/ui/fleets/f/settings")))


@pytest.mark.parametrize(
    ("exponent", "pace", "path"),
    [
        (1, "steadily", "straight"),
        ([1, 1], "steadily", "straight"),
        (0.5, "ever more slowly", "curved"),
        ([0.5, 1], "ever more slowly", "curved"),
        ([0.5, 2], "ever faster in the end", "curved"),
    ],
)
def test_the_pace_of_wear_follows_from_exponents_that_were_held(exponent, pace, path):
    model = {"family": "gamma_process", "parameters": {"exponent": exponent}}
    fit = {"model": model, "intervals": {}, "warnings": [], "data": {"readings": 9, "assets": 1}}
    assert verdict(fit, {"pricing": None, "warnings": []})[0].answer == f"Yes, {pace}"
    assert model_name(model) == f"Gamma process; {path} path"


def test_a_fleet_leads_to_the_job_that_is_under_way(site):
    ok(site.put("/v1/fleets/f", json={}), 201)
    job = site.post("/ui/fleets/f/settings", data={"failure": "7"}).url
    assert site.get("/ui/fleets/f").url == job
    assert "It was cancelled" in text(site.post(f"{job}/cancel"))
    assert "No events yet" in text(site.get("/ui/fleets/f"))


def test_settings_that_the_form_does_not_show_are_kept(site):
    kept = {"observed_from": "2019-01-01T06:00:00+00:00", "costs": {"inspection": 3.0}}
    ok(site.put("/v1/fleets/f", json=kept), 201)
    site.post("/ui/fleets/f/settings", data={"observed_from": "2019-01-01", "failure": "7"})
    fleet = ok(site.get("/v1/fleets/f"))
    assert (fleet["observed_from"], fleet["costs"]) == (kept["observed_from"], {"inspection": 3, "failure": 7})


@pytest.mark.parametrize("cost", ["-1", "nan", "much"])
def test_a_refused_form_keeps_what_was_typed(site, cost):
    ok(site.put("/v1/fleets/f", json={}), 201)
    response = site.post("/ui/fleets/f/settings", data={"failure": cost, "preventive": "123"})
    assert response.status_code == 422
    assert re.search(r'role="alert">[^<]*failure', response.text)
    assert 'value="123"' in response.text


@pytest.mark.parametrize("path", ["/ui/nothing", "/ui/fleets/nothing", "/ui/jobs/nothing"])
def test_what_is_not_there_is_a_page_with_a_way_on(site, path):
    response = site.get(path)
    assert response.status_code == 404
    assert "All fleets" in response.text

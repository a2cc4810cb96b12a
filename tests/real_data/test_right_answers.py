import pytest

from tests.support import kitchener
from tests.support.engines import from_file_to_decision
from tests.support.http import codes, ok, refused
from tests.support.imports import histories, send
from tests.support.public_data import public_file
from tests.support.server import running


def fitted(client, name, query, **request):
    ok(send(client, public_file(name), **query))
    fit = ok(client.post("/v1/fits", json={"fleet": "f", **request}))
    return fit, [*fit["model"]["parameters"].values(), fit["log_likelihood"]]


def warnings(client):
    return {each["code"]: each["message"] for each in ok(client.get("/v1/fleets/f/histories"))["warnings"]}


def test_engines_from_file_to_decision_and_across_a_restart(database_url):
    public_file("offroad_engines.csv")
    with running(database_url) as client:
        fit = from_file_to_decision(client)
    with running(database_url) as client:
        assert ok(client.get(f"/v1/fits/{fit['id']}")) == fit


def test_engines_with_preventive_work_as_replacement(client):
    """VAM and SurPyval reach the same maximum."""
    _, found = fitted(client, "offroad_engines.csv", {"replacement": "preventive"}, model={"family": "ara1"})
    assert found == pytest.approx([15515.0, 2.53660, 0.55557, -2114.51567], rel=2e-5)


@pytest.mark.parametrize(
    ("family", "ties", "expected"),
    [
        ("nhpp", "keep", [553.643, 1.39958, -346.49030]),
        ("nhpp", "merge", [570.774, 1.40062, -334.00105]),
        ("ara1", "merge", [570.774, 1.40062, 0, -334.00105]),
        ("ara_inf", "merge", [570.774, 1.40062, 0, -334.00105]),
    ],
)
def test_valve_seats(client, family, ties, expected):
    """Nelson and Doganaksoy (1989). SurPyval reaches the same maxima."""
    fit, found = fitted(client, "valve_seats.txt", {"failure": "replacement"}, model={"family": family}, ties=ties)
    assert found == pytest.approx(expected, rel=1e-5)
    assert ("ties_merged" in codes(fit)) == (ties == "merge")


@pytest.mark.parametrize(
    ("family", "expected"),
    [("ara1", [4.9409, 1.3291, 0.9758, -304.704]), ("ara_inf", [7.5941, 1.8064, 0.4016, -300.316])],
)
def test_dump_trucks(client, family, expected):
    _, found = fitted(client, "dump_trucks.txt", {"failure": "1", "end": "0"}, model={"family": family})
    assert found == pytest.approx(expected, rel=2e-4)


def test_lasers(client):
    """Meeker and Escobar (1998)."""
    ok(send(client, public_file("gaas_laser.txt"), level="Increase"))
    found, cautions = histories(client)
    assert (len(found), cautions) == (15, set())
    assert found["101.0000"]["events"][0] == {"time": 0, "kind": "inspection", "level": 0}
    assert {(each["start"], each["end"], len(each["events"])) for each in found.values()} == {("new", 4000, 17)}
    maxima = {
        "wiener_process": {"drift": 0.0020379, "sigma": 0.012660},
        "gamma_process": {"coefficient": 0.028784, "rate": 14.124},
    }
    for family, expected in maxima.items():
        model = {"family": family, "failure_level": 10, "parameters": {"exponent": 1}}
        fit = ok(client.post("/v1/fits", json={"fleet": "f", "model": model}))
        assert fit["model"]["parameters"] == pytest.approx({"exponent": 1, **expected}, rel=1e-4)


def test_the_pump_has_no_asset_column(client):
    refused(send(client, public_file("uwa_pump_workorders.csv")), "asset", "single_asset")
    report = ok(send(client, public_file("uwa_pump_workorders.csv"), single_asset="pump"))
    assert (report["accepted"], report["mapping"]["date_format"]) == (27, "dmy")
    assert [each["kind"] for each in histories(client)[0]["pump"]["events"]].count("preventive") == 9


def test_the_chillers_mark_preventive_work_with_true(client):
    file, query = (
        public_file("ibm_chiller_workorders.csv"),
        {"kind": "preventive", "preventive": "TRUE", "failure": "FALSE"},
    )
    report = ok(send(client, file, **query))
    assert (report["accepted"], report["mapping"]["date_format"], report["mapping"]["id"]) == (4249, "mdy", "wo_id")
    found, cautions = histories(client)
    assert (len(found), "same_day_failures" in cautions) == (11, True)
    report = ok(send(client, file, exclude="primary_code_description:Oil Analysis,Vibration Analysis"))
    assert report["withdrawn"] == report["ignored"]["exclude"] == 720


@pytest.mark.slow
def test_kitchener_goes_in_as_two_uploads(client):
    register = {"content": "assets", "asset": "WATMAINID", "covariates": "MATERIAL,Shape__Length"}
    assert ok(send(client, public_file("kitchener_mains.csv"), **register))["accepted"] == 15_931
    report = ok(send(client, public_file("kitchener_breaks.csv")))
    assert (report["accepted"], report["ignored"]) == (2736, {"cancelled": 30})
    found = warnings(client)
    assert {"events_before_installation", "not_in_register", "placeholder_asset"} <= found.keys()
    assert "before 1997-01" in found["late_records"]

    def breaks(**query):
        found = histories(client, **query)[0]
        return {name: len(history["events"]) for name, history in found.items()}

    ok(client.put("/v1/fleets/f", json=kitchener.SETTINGS))
    earlier, later = breaks(as_of="2016-01-01"), breaks()
    assert (len(earlier), sum(earlier.values())) == (13_075, 1429)
    assert sum(later[name] - earlier[name] for name in earlier) == 491

    fit = ok(client.post("/v1/fits", json={"fleet": "f", "as_of": "2016-01-01", "model": kitchener.MODEL}))
    assert (fit["converged"], fit["data"]["assets"], fit["data"]["failures"]) == (True, 13_075, 1429)
    effects = fit["model"]["effects"]
    assert effects["MATERIAL=PVC"] < effects["MATERIAL=DI"] < effects["MATERIAL=CI"]
    assert 0.5 < effects["log(Shape__Length)"] < 1.5

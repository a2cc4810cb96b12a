import pytest

from tests.support.engines import from_file_to_decision
from tests.support.http import codes, ok
from tests.support.public_data import public_file
from tests.support.server import running


def fitted(client, content, **request):
    ok(client.post("/v1/fleets/f/imports", content=content))
    fit = ok(client.post("/v1/fits", json={"fleet": "f", **request}))
    return fit, [*fit["model"]["parameters"].values(), fit["log_likelihood"]]


def as_plain(name, kinds):
    rows = [line.split() for line in public_file(name).decode().splitlines()[1:] if line.strip()]
    return "asset,time,kind\n" + "".join(f"{asset},{time},{kinds[kind]}\n" for asset, time, kind in rows)


def test_engines_from_file_to_decision_and_across_a_restart(database_url):
    public_file("offroad_engines.csv")
    with running(database_url) as client:
        fit = from_file_to_decision(client)
    with running(database_url) as client:
        assert ok(client.get(f"/v1/fits/{fit['id']}")) == fit


def test_engines_with_preventive_work_as_replacement(client):
    """VAM and SurPyval reach the same maximum."""
    content = public_file("offroad_engines.csv").replace(b"preventive", b"replacement")
    _, found = fitted(client, content, model={"family": "ara1"})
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
    content = as_plain("valve_seats.txt", {"replacement": "failure", "end": "end"})
    fit, found = fitted(client, content, model={"family": family}, ties=ties)
    assert found == pytest.approx(expected, rel=1e-5)
    assert ("ties_merged" in codes(fit)) == (ties == "merge")


@pytest.mark.parametrize(
    ("family", "expected"),
    [("ara1", [4.9409, 1.3291, 0.9758, -304.704]), ("ara_inf", [7.5941, 1.8064, 0.4016, -300.316])],
)
def test_dump_trucks(client, family, expected):
    _, found = fitted(client, as_plain("dump_trucks.txt", {"1": "failure", "0": "end"}), model={"family": family})
    assert found == pytest.approx(expected, rel=2e-4)

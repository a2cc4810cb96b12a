"""The GaAs lasers of Meeker and Escobar (1998), which have failed once their current has risen by 10%."""

import pytest
from scipy import stats

from tests.support.http import ok
from tests.support.public_data import public_file


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("wiener_process", {"drift": 0.0020379, "sigma": 0.012660}),
        ("gamma_process", {"coefficient": 0.028784, "rate": 14.124}),
    ],
)
def test_lasers_from_stored_readings_to_the_next_inspection(client, family, expected):
    rows = [list(map(float, line.split())) for line in public_file("gaas_laser.txt").decode().strip().splitlines()[1:]]
    events = [
        {"asset": f"{unit:.0f}", "time": time, "kind": "inspection", "level": level} for level, unit, time in rows
    ]
    model = {"family": family, "failure_level": 10, "parameters": {"exponent": 1}}
    ok(client.put("/v1/fleets/lasers", json={"time_unit": "hours", "model": model}))
    ok(client.post("/v1/fleets/lasers/events", json={"events": events}))
    found = ok(client.post("/v1/fits", json={"fleet": "lasers"}), 201)["model"]["parameters"]
    assert found == pytest.approx(expected | {"exponent": 1}, rel=5e-5)

    last = {event["asset"]: event["level"] for event in events}
    assert (len(last), sum(level >= 10 for level in last.values())) == (15, 3)
    for asset, level in last.items():
        request = {"fleet": "lasers", "asset": asset, "risk": 0.05, "uncertainty": "plug_in"}
        answer = ok(client.post("/v1/next-inspection", json=request))
        due, left = answer["due_in"], 10 - level
        if left <= 0:
            assert (due, answer["action"]) == (0, "corrective_replace")
            continue
        if family == "gamma_process":
            risk = stats.gamma.sf(left, found["coefficient"] * due, scale=1 / found["rate"])
        else:
            shape = (left / found["sigma"]) ** 2
            risk = stats.invgauss.cdf(due, left / found["drift"] / shape, scale=shape)
        assert (risk, answer["action"]) == (pytest.approx(0.05), "none")

"""The main job on the mining-truck engines of Toledo, Freitas, Colosimo and Gilardoni (2016)."""

import math

from pytest import approx  # noqa: PT013

from tests.support.http import codes, ok
from tests.support.public_data import public_file

# scale, shape, rho, rho_pm and the log-likelihood, as the R package VAM finds them.
MAXIMA = {
    "ara1": (16040.8, 2.66272, 0.54369, 0.89355, -2110.96493),
    "ara_inf": (16240.2, 2.64968, 0.47625, 0.83022, -2112.40909),
}


def from_file_to_decision(client):
    """Import, fit, predict and optimise. Returns the last fit."""
    report = ok(client.post("/v1/fleets/engines/imports", content=public_file("offroad_engines.csv")))
    assert (report["rows"], report["accepted"]) == (260, 260)
    for family, (*parameters, log_likelihood) in MAXIMA.items():
        fit = ok(client.post("/v1/fits", json={"fleet": "engines", "model": {"family": family}}), 201)
        assert list(fit["model"]["parameters"].values()) == approx(parameters, rel=1e-4)
        assert fit["log_likelihood"] == approx(log_likelihood, abs=1e-5)
        assert not {"no_wear", "not_identified"} & codes(fit)

    # Engine 141 failed twice and has just been repaired, so its remaining life is in closed form.
    engine = ok(client.get("/v1/fleets/engines/histories", params={"asset": "141"}))["histories"][0]
    first, second = (event["time"] for event in engine["events"])
    scale, shape, rho, *_ = MAXIMA["ara_inf"]
    age = (1 - rho) * ((1 - rho) * first + second - first)
    request = {"fit": fit["id"], "fleet": "engines", "asset": "141", "horizons": [5000], "uncertainty": "plug_in"}
    life = ok(client.post("/v1/rul", json=request))
    survival = math.exp((age / scale) ** shape - ((age + 5000) / scale) ** shape)
    assert life["failure_probability"][0]["probability"] == approx(1 - survival, rel=1e-3)

    request = {"fit": fit["id"], "policy": {"kind": "pm_interval"}, "costs": {"failure": 10, "preventive": 1}}
    best = ok(client.post("/v1/policies", json=request))
    assert best["cost_rate"] == min(point["cost_rate"] for point in best["curve"]) < best["run_to_failure_cost_rate"]
    return fit

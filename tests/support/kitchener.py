"""The City of Kitchener's water mains and their breaks, as the stored fleet `f`."""

from datetime import date

from tests.support.http import ok
from tests.support.imports import send
from tests.support.public_data import public_file

SETTINGS = {"observed_from": "1997-01-01", "observed_until": "2023-01-01", "start": "in_service", "merge_within": "day"}
MODEL = {"family": "nhpp", "frailty": "gamma", "covariates": ["MATERIAL", "log(Shape__Length)"]}


def store(client, register=None, covariates="MATERIAL,Shape__Length"):
    register = register or public_file("kitchener_mains.csv")
    ok(send(client, register, content="assets", asset="WATMAINID", covariates=covariates))
    ok(send(client, public_file("kitchener_breaks.csv")))
    ok(client.put("/v1/fleets/f", json=SETTINGS))


def seven_years_from(client, year, model, **more):
    """The backtest's answer for a cut-off at the start of `year`."""
    days = (date(year + 7, 1, 1) - date(year, 1, 1)).days
    request = {"fleet": "f", "model": model, "cutoffs": [f"{year}-01-01"], "horizon": days}
    return ok(client.post("/v1/backtests", json=request | more))["cutoffs"][0]

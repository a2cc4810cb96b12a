"""/v1/rul under load, and /healthz during a long fit."""

import json
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from overhaul.core.model import Model
from overhaul.core.prediction.remaining import remaining_life
from overhaul.core.prediction.uncertainty import drawn_models
from overhaul.fleets import keys
from overhaul.fleets.sources import find_fit
from overhaul.store.database import Database
from tests.benchmarks import fleets, load, stored
from tests.benchmarks.measuring import Run, once, peak_megabytes
from tests.benchmarks.table import Row
from tests.support.http import ok
from tests.support.server import client_of, started

_ASSETS, _TURNS, _WARMING = 10_000, 3, 250
_BARE = (sys.executable, "-m", "tests.benchmarks.load")


def rows():
    fleet = fleets.failures("ara_inf", _ASSETS)
    for name in stored.DATABASES:
        with stored.database(name) as url, stored.served(url) as client:
            stored.store(url, {"f": fleet})
            if name == "SQLite":
                yield _health(client)
            fit = stored.fit(client, "f", "ara_inf")["id"]
            with closing(Database(url)) as database:
                key = keys.create(database, "benchmark")
                with database.reading() as transaction:
                    result = find_fit(transaction, fit).result
            yield from _rates(name, client, key, _checker(result, fleet.histories()))


def _rates(name, client, key, check):
    """The two servers take turns, and each figure is the median turn."""
    requests = [load.post("/v1/rul", {"fleet": "f", "asset": f"A{index}"}, key) for index in range(_ASSETS)]
    each = (_ASSETS - _WARMING) // _TURNS
    unasked = [range(first, first + each) for first in range(_WARMING, _ASSETS - each + 1, each)]
    with started("", command=_BARE) as process, client_of(process) as bare:
        for server in (client, bare):
            load.send_all(server.base_url.port, requests[:_WARMING])
        for work, turns in (("each asset once", unasked), ("100 assets over and over", [[*range(100)] * 100] * _TURNS)):
            ours, theirs = [], []
            for assets in turns:
                seconds, answers = load.send_all(client.base_url.port, [requests[index] for index in assets], 2)
                for index, answer in list(zip(assets, answers, strict=False))[::97]:
                    check(index, json.loads(answer))
                ours.append(seconds)
                theirs.append(load.send_all(bare.base_url.port, requests * 2, 2)[0])
            yield Row(
                f"/v1/rul, {load.CLIENTS} clients, {work}, {name}: time a request",
                "a bare FastAPI route",
                Run(statistics.median(ours), peak_megabytes(client.process.pid)),
                Run(statistics.median(theirs), peak_megabytes(process.pid)),
                slower=5,
            )


def _checker(result, histories):
    model = Model.from_document(result["model"])
    drawn = drawn_models(model, result["draws"])

    def check(index, answer):
        life = remaining_life(model, histories[index], drawn=drawn)
        assert answer["uncertainty"] == "predictive"
        for found, expected in ((answer["mean"], life.mean), (answer["quantiles"][1]["time"], life.quantile(0.5))):
            assert abs(found / expected - 1) < 1e-6

    return check


def _health(client):
    def latency(going):
        times = []
        while going(times):
            times.append(once(lambda: ok(client.get("/healthz")))[0])
            time.sleep(0.01)
        return Run(statistics.quantiles(times, n=20)[-1], peak_megabytes(client.process.pid))

    idle = latency(lambda times: len(times) < 200)
    with ThreadPoolExecutor(1) as thread:
        fits = thread.submit(lambda: [stored.fit(client, "f", "ara_inf") for _ in range(10)])
        busy = latency(lambda _: not fits.done())
        fits.result()
    return Row("/healthz during fits of 10,000 assets, 95th percentile", "the idle service", busy, idle, slower=5)

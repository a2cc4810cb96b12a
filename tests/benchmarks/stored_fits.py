"""Fits and plans of a stored fleet, over HTTP. The memory is that of the service's largest process."""

from functools import partial
from itertools import count

from tests.benchmarks import fleets, stored
from tests.benchmarks.fits import assert_same_fit, their_fit
from tests.benchmarks.measuring import Run, measure, once, timed
from tests.benchmarks.table import Growth, Row
from tests.support.http import ok

_ASSETS = 10_000
_FAMILIES = ("ara_inf", "ara1")
_SIZES = {"small": 10**5, "large": 10**6}
_SHAPES = {
    "assets of 10 events": lambda events: fleets.failures("ara_inf", events // 10),
    "one asset": lambda events: fleets.failures("ara_inf", 1, events),
}


def rows():
    theirs = {family: measure(their_fit, family, _ASSETS) for family in _FAMILIES}
    for name in stored.DATABASES:
        yield from _beside_surpyval(name, theirs)
    for shape, simulate in _SHAPES.items():
        yield from _growth(shape, {name: simulate(events) for name, events in _SIZES.items()})


def _beside_surpyval(database, theirs):
    with stored.database(database) as url, stored.served(url) as client:
        stored.store(url, {family: fleets.failures(family, _ASSETS) for family in _FAMILIES})
        for family in _FAMILIES:
            seconds, fit = timed(partial(stored.fit, client, family, family))
            found = [fit["model"]["parameters"][name] for name in ("rho", "scale", "shape")]
            assert_same_fit((fit["log_likelihood"], found), theirs[family].answer)
            work = f"`{family}` fit over HTTP, {_ASSETS:,} stored assets, {database}"
            ours = Run(seconds, stored.largest_process(client.process))
            yield Row(work, "SurPyval `ARA.fit` in process", ours, theirs[family], faster=3)


def _growth(shape, simulated):
    """On SQLite. Each plan has another horizon, so it is made anew; only a fleet's first prices its policy."""
    horizons = count(10)

    def fit(client, name):
        found = stored.fit(client, name, "ara_inf")
        assert found["data"]["failures"] == _SIZES[name]
        for parameter, truth in (("scale", fleets.SCALE), ("shape", fleets.SHAPE), ("rho", fleets.RHO)):
            assert abs(found["model"]["parameters"][parameter] / truth - 1) < 0.05, found["model"]

    def plan(client, name):
        found = ok(client.get(f"/v1/fleets/{name}/plan", params={"horizon": next(horizons)}))
        assert found["in_service"] == len(simulated[name].ends)
        assert all(line["risk"] is not None for line in found["assets"])

    with stored.database("SQLite") as url:
        stored.store(url, simulated, costs={"failure": 8, "preventive": 1})
        for work, title, megabytes in ((fit, "`ara_inf` fit", 1000), (plan, "plan", None)):
            with stored.served(url) as client:  # a new one, for a peak of its own
                small, large = (_quicker(client, partial(work, client, name)) for name in _SIZES)
            yield Growth(f"{title} over HTTP, {shape}", small, large, megabytes)


def _quicker(client, work):
    return Run(min(once(work)[0] for _ in range(2)), stored.largest_process(client.process))

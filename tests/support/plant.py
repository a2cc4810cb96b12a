"""A simulated plant with a known truth: its work orders as a CMMS would export them, and what a policy really costs.

It imports nothing from the product. Times are in days, and a policy is a dictionary as the API writes it.
"""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from statistics import NormalDist

import numba
import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_ndtr

OPENS = datetime.fromisoformat("2015-01-01")
YEAR, SCALE = 365.25, 900.0
RUN_TO_FAILURE = {"kind": "run_to_failure"}
INTERVAL_OF = {"calendar_pm": "period", "pm_interval": "interval"}

_LOG_AGES = np.linspace(-12, 14, 2601)
_SLIP = 0.1  # of the interval, either way
_INDUCED_WITHIN = 14.0


@dataclass(frozen=True)
class Truth:
    """Kijima II ageing with gamma frailty. Lives are Weibull with `shape`, or log-normal with the same spread."""

    shape: float
    rho: float
    rho_pm: float
    variance: float = 0.0
    failure_cost: float = 10.0
    """In preventive jobs."""
    log_normal: bool = False
    induced: float = 0.0
    """The probability that preventive work causes a failure within two weeks."""

    @property
    def log_hazards(self):
        """The logarithm of the cumulative hazard at `_LOG_AGES`."""
        log_ages = _LOG_AGES - math.log(SCALE)
        if not self.log_normal:
            return self.shape * log_ages
        sigma = math.pi / math.sqrt(6) / self.shape
        scores = log_ages / sigma + NormalDist().inv_cdf(1 - math.exp(-1))
        return np.where(scores < -6, log_ndtr(scores), np.log(-log_ndtr(-np.maximum(scores, -6))))


def interval_of(policy):
    return policy.get(INTERVAL_OF.get(policy["kind"])) or math.inf


def policy_of(kind, interval):
    return {"kind": kind, INTERVAL_OF[kind]: interval}


@numba.njit(cache=True)
def _cumulative_hazard(log_hazards, age):
    place = min(max((math.log(age + 1e-300) + 12) * 100, 0.0), 2599.999)
    cell = int(place)
    return math.exp(log_hazards[cell] + (place - cell) * (log_hazards[cell + 1] - log_hazards[cell]))


@numba.njit(cache=True)
def _age_at(log_hazards, cumulative_hazard):
    wanted = math.log(cumulative_hazard)
    cell = min(max(np.searchsorted(log_hazards, wanted) - 1, 0), 2599)
    return math.exp((cell + (wanted - log_hazards[cell]) / (log_hazards[cell + 1] - log_hazards[cell])) / 100 - 12)


@numba.njit(cache=True)
def _long_run(log_hazards, rho, rho_pm, induced, frailties, intervals, restarts, gains):
    """Each asset's failures and preventive jobs a day. Failures are counted by their compensator, to cut the noise."""
    rates = np.zeros((frailties.size, 2))
    for asset in range(frailties.size):
        age, due, failures, jobs, elapsed = 0.0, intervals[asset], 0.0, 0.0, 0.0
        for step in range(gains.shape[1]):
            if step == 100:
                failures = jobs = elapsed = 0.0
            before = _cumulative_hazard(log_hazards, age)
            gain = frailties[asset] * (_cumulative_hazard(log_hazards, age + due) - before)
            failures -= math.expm1(-gain)
            if gains[asset, step] < gain:
                run = min(max(_age_at(log_hazards, before + gains[asset, step] / frailties[asset]) - age, 0.0), due)
                age, due = (1 - rho) * (age + run), intervals[asset] if restarts[asset] else due - run
            else:
                run, jobs = due, jobs + 1
                age, due = (1 - rho_pm) * (age + run), intervals[asset]
            elapsed += run
        rates[asset] = (failures + induced * jobs) / elapsed, jobs / elapsed
    return rates


def true_cost_rate(truth, frailties, policies, events=400_000):
    """The long-run cost of one asset a day, in preventive jobs. Every call uses the same random numbers.

    An induced failure is charged, but its repair is taken to leave the age as it was.
    """
    gains = np.random.default_rng(0).standard_exponential((len(frailties), 100 + events // len(frailties)))
    intervals = np.array([min(interval_of(policy), 1e30) for policy in policies])
    restarts = np.array([policy["kind"] != "calendar_pm" for policy in policies])
    effects = truth.rho, truth.rho_pm, truth.induced
    rates = _long_run(truth.log_hazards, *effects, np.asarray(frailties, float), intervals, restarts, gains)
    return float((rates @ [truth.failure_cost, 1]).mean())


def best_policy(truth, frailties, kinds=tuple(INTERVAL_OF)):
    """The cheapest policy that is the same for all assets."""

    def cost(policy):
        return true_cost_rate(truth, frailties, [policy] * len(frailties), events=30_000)

    def best_of(kind):
        found = minimize_scalar(
            lambda x: cost(policy_of(kind, math.exp(x))), bounds=np.log([30, 3000]), options={"xatol": 0.02}
        )
        return policy_of(kind, math.exp(found.x))

    return min([*map(best_of, kinds), RUN_TO_FAILURE], key=cost)


@dataclass
class Asset:
    name: str
    frailty: float
    installed: float
    now: float
    planned_from: float
    """The date from which the calendar counts."""
    age: float = 0.0
    events: list = field(default_factory=list)


class Plant:
    """Assets that are watched from day 0. Old ones were installed 1 to 25 years before it."""

    def __init__(self, truth, assets, *, old, seed):
        self.truth, self.random, self.now = truth, np.random.default_rng(seed), 0.0
        variance, draw = truth.variance, self.random
        self.frailties = draw.gamma(1 / variance, variance, assets) if variance else np.ones(assets)
        days = np.floor(-draw.uniform(1, 25, assets) * YEAR if old else draw.uniform(0, YEAR / 2, assets))
        self.assets = [
            Asset(f"P-{number:03}", frailty, day, day, day)
            for number, (frailty, day) in enumerate(zip(self.frailties, days, strict=True), 1)
        ]

    def run(self, policies, years):
        """Follow one policy for each asset. Preventive work slips by up to a tenth of its interval."""
        self.now += years * YEAR
        log_hazards = self.truth.log_hazards
        for asset, policy in zip(self.assets, policies, strict=True):
            self._run(asset, policy, log_hazards)

    def _run(self, asset, policy, log_hazards):
        truth, draw, interval = self.truth, self.random, interval_of(policy)
        slip, induced = draw.uniform(-_SLIP, _SLIP), math.inf
        while asset.now < self.now:
            since = asset.events[-1][0] if asset.events else asset.installed
            planned = (asset.planned_from if policy["kind"] == "calendar_pm" else since) + interval
            due = max(planned + slip * interval, asset.now + draw.uniform(0, 7)) if interval < math.inf else math.inf
            gained = _cumulative_hazard(log_hazards, asset.age) + draw.exponential() / asset.frailty
            fails = min(asset.now + max(_age_at(log_hazards, gained) - asset.age, 1e-3), induced)
            moment = min(due, fails, self.now)
            asset.age, asset.now = asset.age + moment - asset.now, moment
            if moment == fails:
                asset.age *= 1 if moment == induced else 1 - truth.rho
                induced = math.inf if moment == induced else induced
                asset.events.append((moment, "failure"))
            elif moment == due:
                asset.age *= 1 - truth.rho_pm
                asset.planned_from = planned if moment < planned + 2 * _SLIP * interval else moment
                asset.events.append((moment, "preventive"))
                slip = draw.uniform(-_SLIP, _SLIP)
                induced = moment + draw.uniform(0, _INDUCED_WITHIN) if draw.random() < truth.induced else induced

    def work_orders(self):
        """The log from day 0 on, as a CSV file."""
        orders = sorted((time, asset.name, kind) for asset in self.assets for time, kind in asset.events if time > 0)
        rows = [
            f"WO{number:06},{name},{'CM' if kind == 'failure' else 'PM'},{date_of(time):%Y-%m-%d %H:%M}"
            for number, (time, name, kind) in enumerate(orders, 1)
        ]
        return "\n".join(["Work Order,Asset,Work Type,Date", *rows])

    def register(self, *, dated):
        if not dated:
            return "\n".join(["Asset,Description", *(f"{asset.name},Pump" for asset in self.assets)])
        rows = [f"{asset.name},{date_of(asset.installed):%Y-%m-%d}" for asset in self.assets]
        return "\n".join(["Asset,Installation Date", *rows])


def date_of(day):
    return OPENS + timedelta(day)

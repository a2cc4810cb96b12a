"""How far a plan can be trusted, on simulated fleets: python -m tests.studies.planning [PART ...]

The lives come from the brute-force simulator in tests/support, not from the product's own.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from overhaul.core import Event, History, Model, Policy, fit, price
from overhaul.core.advice.candidates import simplest
from overhaul.core.fitting.choosing import choose_and_fit
from overhaul.core.prediction.lives import lives_of
from overhaul.core.prediction.uncertainty import drawn_models
from overhaul.core.registry import family_of
from tests.support.families import ara_inf_of
from tests.support.old_assets import Lives

WINDOW = 2.0  # scales; about five failures of a settled asset
COSTS = {"failure": 10, "preventive": 1}
FLEETS_A_KIND = {(10, False): 96, (10, True): 64, (100, False): 64, (100, True): 32}  # by assets, and whether old


def fleet_of(shape, rho, variance, assets, old, seed):
    """Histories over the window, and the lives as they stand at its end."""
    lives = Lives("ara_inf", shape, rho, rho, variance, assets, seed)
    ages = np.exp(lives.random.uniform(np.log(0.1), np.log(12), assets)) if old else np.zeros(assets)
    lives.now = -ages
    lives.run_until(WINDOW)
    owners, times = (np.concatenate(column) for column in zip(*lives.failures, strict=True))
    starts = [{"start": "in_service", "calendar_age": age} if old else {} for age in ages]
    events = [[Event(time) for time in times[(owners == asset) & (times > 0)]] for asset in range(assets)]
    return [History(own, end=WINDOW, **start) for own, start in zip(events, starts, strict=True)], lives


def coverage_of(kind, number):
    """The chance that an asset's next failure falls in its 80% intervals, given its true age and frailty."""
    assets, old, variance = kind
    truth = ara_inf_of(2.5, 0.4, variance)
    histories, lives = fleet_of(2.5, 0.4, variance, assets, old, [1, assets, old, bool(variance), number])
    found = fit(Model("ara_inf", frailty=truth.frailty), histories, draws=True)

    def covered(models):
        predicted, age = lives_of(models, histories), lives.reachable
        early, late = (np.exp(-lives.frailty * ((age + predicted.quantiles(p)) ** 2.5 - age**2.5)) for p in (0.1, 0.9))
        return (early - late).mean()

    inside = [low <= truth.parameters[name] <= high for name, (low, high) in found.intervals.items()]
    return covered(drawn_models(found.model, found.draws)), covered([found.model]), np.mean(inside)


def coverage(pool):
    print("| assets | start | frailty | fleets | 80% predictive | 80% plug-in | 95% parameter |\n" + "|---" * 7 + "|")
    everything = []
    for kind in itertools.product((10, 100), (False, True), (0, 0.5)):
        rows = list(pool.map(coverage_of, itertools.repeat(kind), range(FLEETS_A_KIND[kind[:2]])))
        everything += rows
        print(f"| {kind[0]} | {'old' if kind[1] else 'new'} | {kind[2]} | {summary(rows)} |", flush=True)
    print(f"| all | | | {summary(everything)} |")


def summary(rows):
    means, errors = np.mean(rows, axis=0), np.std(rows, axis=0, ddof=1) / np.sqrt(len(rows))
    return " | ".join([str(len(rows)), *(f"{100 * m:.1f} ± {100 * e:.1f}" for m, e in zip(means, errors, strict=True))])


def advice_for(histories):
    model = choose_and_fit(Model("auto"), histories, stored=False).fit.model
    return model, simplest(price(model, Policy("auto"), COSTS))


def cost_at_believed_age(truth, model, limit, seed):
    """A virtual age limit is kept by the fitted model's reckoning of the age, while the truth decides the failures."""
    believed, values = family_of(model).ageing(model), truth.parameters
    lives = Lives(
        "ara_inf", values["shape"], values["rho"], values["rho"], values.get("frailty_variance", 0), 4000, seed
    )
    lasting, reachable, spent, elapsed = np.zeros((4, 4000))
    for step in range(400):
        age = lives.reachable
        life = (age**lives.shape + lives.random.exponential(size=4000) / lives.frailty) ** (1 / lives.shape) - age
        span = np.minimum(life, np.maximum(limit - lasting - reachable, 0))
        lives.reachable, reachable = (1 - values["rho"]) * (age + span), (1 - believed.rho) * (reachable + span)
        lasting, reachable = (lasting + reachable, 0 * reachable) if believed.memory else (lasting, reachable)
        spent, elapsed = (spent + np.where(span == life, 10, 1), elapsed + span) if step >= 40 else (spent, elapsed)
    return np.mean(spent / np.maximum(elapsed, 1e-9))


def regret_of(number):
    random = np.random.default_rng([2, number])
    process = random.uniform(1.5, 4), random.uniform(0.2, 0.9), 0.5 * (number % 2)
    truth = ara_inf_of(*process)
    model, policy = advice_for(fleet_of(*process, 100, number % 4 > 1, [3, number])[0])
    best = min(price(truth, Policy(kind), COSTS).cost_rate for kind in ("pm_interval", "virtual_age_limit"))
    if limit := policy.variables.get("limit"):
        return cost_at_believed_age(truth, model, limit, [4, number]) / best - 1, model.family, policy.kind
    return price(truth, policy, COSTS).cost_rate / best - 1, model.family, policy.kind


def regret(pool):
    regrets, families, kinds = zip(*pool.map(regret_of, range(40)), strict=True)
    median, high = 100 * np.quantile(regrets, [0.5, 0.9])
    print(f"Over {len(regrets)} fleets the advice costs {median:.2f}% more than the best at the median, ", end="")
    print(f"and {high:.1f}% at the 90th percentile.")
    for names in (families, kinds):
        print("Chosen:", {name: names.count(name) for name in sorted(set(names))}, flush=True)


def advises_work(number):
    _, policy = advice_for(fleet_of(1, 1, 0.5 * (number % 2), 100, False, [5, number])[0])
    return any(value is not None for value in policy.variables.values())


def false_alarms(pool):
    advised = list(pool.map(advises_work, range(100)))
    print(f"With a constant rate, preventive work is advised for {sum(advised)} of {len(advised)} fleets.", flush=True)


if __name__ == "__main__":
    parts = {"coverage": coverage, "regret": regret, "false_alarms": false_alarms}
    with ProcessPoolExecutor(int(os.environ.get("PROCESSES", os.cpu_count()))) as processes:
        for part in sys.argv[1:] or parts:
            parts[part](processes)

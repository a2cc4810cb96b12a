"""How often intervals hold the truth, on simulated fleets: python -m tests.studies.planning

The lives come from the brute-force simulator in tests/support, not from the product's own.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import itertools
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from overhaul.core import Event, History, Model, fit
from overhaul.core.prediction.lives import lives_of
from overhaul.core.prediction.uncertainty import drawn_models
from tests.support.families import ara_inf_of
from tests.support.old_assets import Lives

WINDOW = 2.0  # scales; about five failures of a settled asset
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


if __name__ == "__main__":
    with ProcessPoolExecutor(int(os.environ.get("PROCESSES", os.cpu_count()))) as processes:
        coverage(processes)

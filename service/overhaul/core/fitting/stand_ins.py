"""How well simpler models stand in for a series system whose failed component goes unrecorded (Liu, 2020, 5.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from overhaul.core.errors import Caution, InputError
from overhaul.core.failure.laws.sampled import law_under
from overhaul.core.failure.series.family import Series
from overhaul.core.failure.series.life import SeriesAssets
from overhaul.core.fitting.attempt import attempt
from overhaul.core.history import Event, History
from overhaul.core.law import Law, Quantity
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats
from overhaul.core.numerics.statistics import standard_error
from overhaul.core.registry import family_of
from overhaul.core.simulated import run_to_failure

STAND_INS = ("hpp", "empirical_renewal", "copula_renewal", "ara_inf", "brown_proschan")

_SETTLING, _FAILURES = 400, 20  # of each simulated system, before and in its history
_FITTED, _PREDICTED = 100, 240  # systems
_LEVELS = (np.arange(20) + 0.5) / 20
_CELLS, _KNOTS = 600, 32
_INTERVAL = Quantity("interval")


@dataclass(frozen=True)
class StandIn:
    """A model fitted to the system's failures, its steady interval, and how much worse it predicts the next one."""

    model: Model
    interval: Law
    gini: float
    gini_standard_error: float


@dataclass(frozen=True)
class Comparison:
    interval: Law
    stand_ins: tuple[StandIn, ...]
    warnings: tuple[Caution, ...]


def compare_stand_ins(model: Model, seed: int = 0) -> Comparison:
    """Fit each stand-in to simulated systems in their steady state, and let it predict others."""
    family = family_of(model)
    if not isinstance(family, Series):
        raise InputError("model.family", "must be series: the stand-ins are simpler models of such a system")
    if not 1e-25 < family.failure_rate(model) < 1e25:
        raise InputError("model.components", "must all settle in a steady state; use renewal or ara_inf components")
    random = np.random.default_rng(seed)
    systems = family.simulated_assets(model, History(), _FITTED + _PREDICTED, random)
    histories = _steady_histories(systems, random)
    times, truth = _true_laws(systems, _FITTED)

    found = []
    for name in STAND_INS:
        fitted = attempt(Model(name), histories[:_FITTED], {}).fit.model
        own = family_of(fitted)
        guesses = [
            _chances(own.remaining_life(fitted, each), x) for each, x in zip(histories[_FITTED:], times, strict=True)
        ]
        ginis = np.array(list(map(_gini, truth, guesses)))
        error = standard_error(ginis)
        found.append(StandIn(fitted, law_under(own, fitted, _INTERVAL), float(ginis.mean()), error))
    message = (
        f"The stand-ins are fitted to {_FITTED * _FAILURES:,} simulated failures, so their figures vary a little with "
        "`seed`. Fitted to fewer, they would do worse."
    )
    interval = law_under(family, model, _INTERVAL)
    return Comparison(interval, tuple(found), (Caution("simulated", message), *interval.warnings))


def _steady_histories(systems: SeriesAssets, random: np.random.Generator) -> list[History]:
    everyone, lives = np.arange(systems.age.size), []
    for _ in range(_SETTLING + _FAILURES):
        lives.append(systems.draw_lives(everyone, random))
        run_to_failure(systems, lives[-1], random)
    failures = np.cumsum(lives[_SETTLING:], axis=0).T
    return [History(list(map(Event, times.tolist())), start="stationary_after_repair") for times in failures]


def _true_laws(systems: SeriesAssets, first: int) -> tuple[Floats, Floats]:
    """For each system from `first` on, even times that span its next interval, and the chance of a failure by each."""
    ages = systems.ages[first:, None, :]
    times = systems.parts.spans(ages, 7.0).min(axis=-1) * np.linspace(0, 1, _CELLS + 1)
    return times, -np.expm1(-systems.parts.hazards(ages, times)[0])


def _chances(life: RemainingLife, times: Floats) -> Floats:
    knots = times[-1] * np.linspace(0, 1, _KNOTS) ** 1.5
    return np.asarray(PchipInterpolator(knots, [life.failure_probability(min(knot, 1e30)) for knot in knots])(times))


def _gini(truth: Floats, guess: Floats) -> float:
    """2·∫(1 − α − p_α) dα, from the true and the guessed distribution function on one even grid.

    The shortest window that truly holds 1 − α sets the width. p_α is the true chance of the window of that
    width which the stand-in thinks likeliest.
    """
    cells = np.arange(truth.size)
    shortest = (np.interp(truth + _LEVELS[:, None], truth, cells, right=np.inf) - cells).min(axis=1)
    losses = []
    for width in np.clip(shortest.round().astype(int), 1, _CELLS):
        held = truth[width:] - truth[:-width]
        losses.append(held.max() - held[(guess[width:] - guess[:-width]).argmax()])
    return 2 * float(np.mean(losses))

"""The likelihood of assets with an unrecorded earlier life, at one shape and one pair of repair effects."""

import math
from dataclasses import dataclass

import numpy as np

from overhaul.core.failure import frailty, steady_state
from overhaul.core.failure.ages import ANY_DAY, Pieces
from overhaul.core.failure.earlier import kernel
from overhaul.core.failure.earlier.accuracy import Accuracy
from overhaul.core.numerics.arrays import Floats, Indices, exp


@dataclass(frozen=True)
class OpenPieces:
    """The pieces, in order, whose age is `share` × the initial age + `rest`, for each of `assets`."""

    assets: Indices
    pieces: Indices
    share: Floats
    rest: Floats


class EarlierLives:
    """Holds the kernel's tables, which serve every scale and frailty variance."""

    def __init__(
        self, pieces: Pieces, opened: OpenPieces, process: tuple[float, float, float, int | None], accuracy: Accuracy
    ) -> None:
        shape, rho, rho_pm, memory = process
        self.assets = opened.assets
        self._rules = _rules(shape, rho, rho_pm, memory == 1, accuracy)
        self._lives = _lives(pieces, opened, self._rules)
        self._tables = _tables(self._rules, self._lives)
        failed = pieces.by_asset(pieces.failed[opened.pieces].astype(float), opened.pieces)
        self._open_failures = failed[opened.assets]

    def log_likelihoods(
        self, log_scales: Floats, variance: float, log_products: Floats, log_hazards: Floats, power: int = 0
    ) -> Floats:
        """`log_products` and `log_hazards` are the walk's known terms of `assets`, which lack the open pieces' ages.

        With `power`, the likelihood has the further factor Z^power.
        """
        lives = self._lives._replace(failures=self._lives.failures + power)
        closed = np.column_stack([lives.failures - self._open_failures, exp(np.minimum(log_hazards, 600))])
        integrals = kernel.log_integrals(self._rules, self._tables, lives, np.array(log_scales), variance, closed)
        prior = frailty.log_kernel(np.zeros(1), 1 / variance) if variance else 0
        return np.asarray(integrals + prior + log_products + self._open_failures * self._rules.shape * log_scales)

    def terms(
        self, log_scale: float, log_hazard: float, log_frailties: Floats, row: int = 0
    ) -> tuple[Floats, Floats, Floats]:
        """For one of `assets`, by frailty and point: the initial age, its open part, and log(weight × likelihood)."""
        found = kernel.terms_at(self._rules, self._tables, self._lives, row, log_scale, np.array(log_frailties))
        failures = self._lives.failures[row] - self._open_failures[row]
        closed = failures * log_frailties - exp(np.minimum(log_frailties + log_hazard, 600))
        return found[..., 0], found[..., 1], found[..., 2] + closed[:, None]


def _rules(shape: float, rho: float, rho_pm: float, short_memory: bool, accuracy: Accuracy) -> kernel.Rules:
    sharpness = shape if shape < 1 else math.sqrt(max(shape / 2.5, 1))
    ripple_life = min(0.8 * shape * rho**2, 6) + 0.1
    return kernel.Rules(
        float(shape),
        float(rho),
        float(rho_pm),
        short_memory,
        accuracy.points,
        accuracy.calendar_points,
        accuracy.hazard_step,
        step=accuracy.grid_step / sharpness,
        least_age=float(0.02 ** (1 / min(shape, 1))),
        ripple=max(min(shape, 20) - 1, 0) * rho * ripple_life / (1.5 * sharpness),
        ripple_life=float(ripple_life),
        frailty_step=accuracy.frailty_step,
        depth=accuracy.depth,
    )


def _lives(pieces: Pieces, opened: OpenPieces, rules: kernel.Rules) -> kernel.Lives:
    assets = opened.assets
    period, since = pieces.earlier_period[assets], pieces.since_earlier_preventive[assets]
    steady, age = pieces.start[assets] == ANY_DAY, pieces.calendar_age[assets]
    served = (period > 0) & (steady | (age > since))
    periods, phase = np.divmod(np.where(served & ~steady, age - since, 0), np.where(served, period, 1))
    # A life of more periods than the table holds is taken as one of fewer and longer ones.
    stretch = np.maximum(periods / (kernel.MOST_PERIODS - 2), 1) if rules.short_memory else 1
    periods = np.where(steady, kernel.MOST_PERIODS, np.minimum(periods, kernel.MOST_PERIODS - 2))

    owner = pieces.asset[opened.pieces]
    firsts = np.searchsorted(owner, np.append(assets, pieces.start.size))
    # With memory 1, the first recorded maintenance takes back its share of the piece that was open.
    first_effect = np.array([rules.rho, rules.rho_pm, 1, 0])[pieces.closer[opened.pieces[firsts[:-1]]]]
    open_share = -np.repeat(first_effect, np.diff(firsts)) * opened.share * rules.short_memory
    open_share[firsts[:-1]] = 0
    columns = opened.share, open_share, opened.rest, pieces.length[opened.pieces], pieces.failed[opened.pieces]
    return kernel.Lives(
        period * stretch,
        np.where(served, periods, -1).astype(np.intp),
        phase / np.where(served, period, 1),
        np.where(served, since, age),
        pieces.failures[assets],
        firsts,
        np.ascontiguousarray(np.column_stack(columns)),
    )


def _tables(rules: kernel.Rules, lives: kernel.Lives) -> kernel.Tables:
    """Room for any age and time that floats allow. The memory of entries that are never read is never touched."""
    gentleness = 1 / min(rules.shape, 1)
    low, high = math.log(1e-4) * gentleness, min(16 * gentleness, 300 / rules.shape)
    times = _grid_times(rules, low, high)
    ages = rules.least_age * np.expm1(rules.step * np.arange((high - math.log(rules.least_age)) / rules.step))
    decay = max(steady_state.decay_of(rules.rho, rules.shape), 1e-12)
    settling = (12 + rules.shape * np.log1p(ages)) / -math.expm1(-decay) + (rules.shape * rules.rho) ** 2 / 2
    longest = int(lives.periods[lives.periods < kernel.MOST_PERIODS].max(initial=0))
    slots = (kernel.PHASES + 1) * (kernel.EXACT_PERIODS + 2) + longest
    periods = math.ceil((high - low) / rules.step) if lives.periods.max() > 0 else 0
    return kernel.Tables(
        times,
        np.empty((ages.size, times.size, 2 * rules.points - 1)),
        np.zeros(ages.size, dtype=np.intp),
        settling,
        np.empty((periods, slots, 2 * rules.calendar_points - 1)),
        np.zeros((periods, kernel.PHASES + 1), dtype=np.intp),
    )


def _grid_times(rules: kernel.Rules, low: float, high: float) -> Floats:
    def position(log_time: Floats) -> Floats:
        return np.asarray(log_time - low - rules.ripple * np.expm1(-np.exp(log_time) / rules.ripple_life))

    wanted = np.arange(0, high - low + rules.ripple, rules.step)
    rough = np.linspace(low - 1, high, 600)
    log_times = np.interp(wanted, position(rough), rough)
    for _ in range(3):
        slope = (position(log_times + 1e-6) - position(log_times)) / 1e-6
        log_times -= (position(log_times) - wanted) / slope
    return np.asarray(np.exp(np.append(low, log_times[1:])))

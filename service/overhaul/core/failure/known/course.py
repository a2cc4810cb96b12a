"""The intensity along each piece of a history, and what it adds up to for each asset."""

import math
from dataclasses import dataclass

import numpy as np

from overhaul.core.failure import frailty, weibull
from overhaul.core.failure.ages import END, REPLACEMENT, Pieces
from overhaul.core.model import Values
from overhaul.core.numerics.arrays import Flags, Floats, log, safe_log, shifted


@dataclass(frozen=True)
class Course:
    """At t into a piece the intensity is e^log_factor·(λ(age + t) − relief·λ(age)), with λ the Weibull hazard."""

    age: Floats
    log_factor: Floats
    relief: Floats


def ages_in(pieces: Pieces, *, failure_renews: bool = False) -> Floats:
    """The age at the start of each piece, if preventive work changes nothing."""
    return pieces.known_ages(1, 0, None) if failure_renews else pieces.known_ages(0, 0, 1)


def count_before(pieces: Pieces, counted: Flags) -> Floats:
    """For each piece, how many of those `counted` came before it since the asset was last new."""
    before: Floats = np.cumsum(counted, dtype=float) - counted
    fresh = shifted(pieces.closer >= REPLACEMENT)
    return np.asarray(before - np.maximum.accumulate(before * fresh))


def log_gain(log_age: Floats, log_span: Floats, shape: float, relief: Floats) -> Floats:
    """log(Λ(age + span) − Λ(age) − relief·λ(age)·span) at scale 1."""
    whole = weibull.log_hazard_gain(log_age, log_span, shape)
    if not relief.any():
        return whole
    linear = np.minimum(math.log(shape) + (shape - 1) * log_age + log_span - whole, 0) * (shape > 1)
    return whole + log(1 - relief * np.exp(linear))


def likelihood_terms(pieces: Pieces, course: Course, shape: float) -> tuple[Floats, Floats]:
    """At scale 1, each asset's log product of the intensities at its failures, and its log summed hazard."""
    log_age, log_end = safe_log(course.age), safe_log(course.age + pieces.length)
    log_rates = course.log_factor + math.log(shape) + (shape - 1) * log_end
    if course.relief.any():
        log_rates += log(1 - course.relief * np.exp(np.minimum((shape - 1) * (log_age - log_end), 0)))
    gains = course.log_factor + log_gain(log_age, safe_log(pieces.length), shape, course.relief)
    peak = np.maximum(np.maximum.reduceat(gains, np.flatnonzero(shifted(pieces.closer == END))), -1e300)
    log_hazard = peak + log(pieces.by_asset(np.exp(gains - peak[pieces.asset]) * (pieces.length > 0)))
    return pieces.by_asset(np.where(pieces.failed, log_rates, 0)), log_hazard


def frailties_after(pieces: Pieces, course: Course, values: Values, log_scales: Floats) -> tuple[Floats, Floats]:
    """The log mean and the order of each asset's frailty, which is Gamma(1/v + n, rate 1/v + H) given its records."""
    if not (variance := frailty.variance_in(values)):
        return np.zeros(log_scales.size), np.full(log_scales.size, math.inf)
    log_hazards = likelihood_terms(pieces, course, values["shape"])[1] - values["shape"] * log_scales
    orders = 1 / variance + pieces.failures.astype(float)
    return frailty.log_posterior_mean(pieces.failures, log_hazards, variance), orders

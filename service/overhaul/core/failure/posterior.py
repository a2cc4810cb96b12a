"""What one asset's history says about its age and frailty, and the remaining life that follows."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from overhaul.core.failure import frailty, weibull
from overhaul.core.failure.ages import Ageing, Pieces
from overhaul.core.failure.walk import UnknownStart, Walk
from overhaul.core.history import History
from overhaul.core.life import RemainingLife, impossible_history
from overhaul.core.numerics.arrays import Floats, Indices, exp, log, log_sum, softplus
from overhaul.core.numerics.quadrature import Grid, fitted_rules
from overhaul.core.numerics.statistics import mixed_hazard


@dataclass(frozen=True)
class Posterior(RemainingLife):
    """Weights on triples of initial age, age at the end and frailty. Ages are in units of the scale.

    All are held as logarithms: under a wide frailty they span more than floats can.
    """

    ageing: Ageing
    log_weights: Floats
    log_initial_ages: Floats
    log_ages: Floats
    log_frailties: Floats
    heavy_tailed: bool = False
    """Whether E[Z^(−1/shape)], and with it the mean life, is infinite."""
    age_is_bounded: bool = True
    unrepaired: Floats | None = None
    """With memory 1, the part of each initial age that the first maintenance still reaches."""

    @cached_property
    def mean(self) -> float:
        """Σ weight·Z^(−1/shape)·(the mean life at frailty 1 from the hazard Z·age^shape)."""
        if self.heavy_tailed:
            return math.inf
        shape = self.ageing.shape
        log_lives = weibull.log_mean_residual(self.log_frailties + shape * self.log_ages, shape)
        return self.ageing.scale * self._mean_of(log_lives - self.log_frailties / shape)

    @property
    def state(self) -> dict[str, float]:
        unbounded = self.heavy_tailed and not self.age_is_bounded
        return {
            "virtual_age": math.inf if unbounded else self.ageing.scale * self._mean_of(self.log_ages),
            "frailty": self._mean_of(self.log_frailties) if self.ageing.variance else 1.0,
        }

    def _mean_of(self, logs: Floats) -> float:
        return float(exp(log_sum(self.log_weights + logs)))

    def hazard(self, horizon: float) -> float:
        """From P(no failure within t) = Σ weight·exp(−Z·((age + t)^shape − age^shape))."""
        if horizon == 0:
            return 0.0
        log_span = math.log(horizon) - math.log(self.ageing.scale)
        hazards = exp(self.log_frailties + weibull.log_hazard_gain(self.log_ages, log_span, self.ageing.shape))
        return mixed_hazard(np.exp(self.log_weights), hazards, self.log_weights)

    def typical_time(self) -> float:
        return self.ageing.scale


def posterior(ageing: Ageing, history: History, *, fineness: int = 1) -> Posterior:
    """Weigh each initial age and frailty by the likelihood of `history`, on nodes `fineness` times denser."""
    walk = Walk(Pieces.of([history]), ageing.shape, ageing.rho, ageing.rho_pm, ageing.memory)
    log_scale = math.log(ageing.scale)
    lives = walk.earlier_lives
    failures = int(walk.pieces.failures[0])
    open_failures = 0 if lives else int(walk.pieces.failed[walk.open].sum())
    # How fast the posterior of Z thins out towards 0, less the power of Z by which the mean life grows.
    thinning = math.inf
    if ageing.variance:
        thinning = 1 / ageing.variance + failures - open_failures + (open_failures - 1) / ageing.shape
    lift = 1 / ageing.shape if thinning > 1e-9 else 0.0

    log_hazard, unrepaired = walk.known_terms(log_scale)[1], None
    if lives:
        nodes = _over_earlier_life(
            partial(lives.terms, log_scale, float(log_hazard[0])), ageing, failures, lift, fineness
        )
        log_weights, log_frailties, starts, unrepaired = nodes
        effect = (ageing.rho, ageing.rho_pm, 1, 0)[walk.pieces.closer[0]]
        log_initial_ages = log(starts) - log_scale
        log_starts = log(np.maximum(starts - effect * unrepaired, 0)) - log_scale
    elif unknown := walk.unknown_starts(log_scale, ageing.variance):
        log_weights, y, log_frailties = _over_unknown_start(unknown[0], lift, thinning, fineness)
        log_starts = y / ageing.shape
        log_initial_ages = log_starts + log(walk.share[0])
    else:
        log_weights, log_frailties = _over_frailty(failures, log_hazard, ageing.variance, lift, fineness)
        log_starts = np.zeros_like(log_weights)
        log_initial_ages = log_starts + log(history.initial_age) - log_scale

    total = float(log_sum(log_weights))
    if not abs(total) < 1e9:
        raise impossible_history()
    known_age = walk.rest[-1] + walk.pieces.length[-1]
    return Posterior(
        ageing,
        log_weights - total,
        log_initial_ages,
        np.logaddexp(log(walk.share[-1]) + log_starts, log(known_age) - log_scale),
        log_frailties,
        heavy_tailed=not lift,
        age_is_bounded=lives is not None or not walk.share[-1],
        unrepaired=unrepaired,
    )


def _over_earlier_life(
    terms: Callable[[Floats], tuple[Floats, Floats, Floats]], ageing: Ageing, failures: int, lift: float, fineness: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Log weights, log Z, initial ages and their open parts, from the `terms` of an earlier life at each Z."""
    x, log_steps = np.zeros(1), np.zeros(1)
    if ageing.variance:
        prior = 1 / ageing.variance
        order = prior + failures
        highest = math.log((order + 9 * math.sqrt(order) + 30) / prior)  # beyond, lives are dear and weigh nothing

        def guide(_: Indices, x: Floats) -> Floats:
            return np.asarray(
                frailty.log_kernel(x, prior) + log_sum(terms(np.minimum(x[0], highest))[2]) + softplus(-lift * x)
            )

        (rule,) = fitted_rules(guide, _refined(frailty.grid(order), fineness, left=30 / (order - lift), right=0))
        x, log_steps = (row[rule.nodes <= highest] for row in (rule.nodes, rule.log_weights))
        log_steps += frailty.log_kernel(x, prior)
    ages, unrepaired, log_terms = terms(x)
    kept = log_terms > -np.inf
    log_frailties = np.broadcast_to(x[:, None], kept.shape)
    return (log_terms + log_steps[:, None])[kept], log_frailties[kept], ages[kept], unrepaired[kept]


def _over_frailty(
    failures: int, log_hazard: Floats, variance: float, lift: float, fineness: int
) -> tuple[Floats, Floats]:
    """Log weights and nodes in log Z. With a known age, Z is Gamma(1/variance + n, rate 1/variance + H)."""
    if not variance:
        return np.zeros(1), np.zeros(1)
    order = 1 / variance + failures
    grid = _refined(frailty.grid(order), fineness, left=30 / (order - lift), right=0)
    (rule,) = fitted_rules(lambda _, x: frailty.log_kernel(x, order) + softplus(-lift * x), grid)
    x = rule.nodes[0]
    log_mean = frailty.log_posterior_mean(failures, log_hazard, variance)
    return rule.log_weights[0] + frailty.log_kernel(x, order), x + log_mean


def _over_unknown_start(
    start: UnknownStart, lift: float, thinning: float, fineness: int
) -> tuple[Floats, Floats, Floats]:
    """Log weights and nodes in (y, log Z). The nodes in y serve the mean life too, which lies further out."""
    centre = float(start.grid.centre[0])
    right = 30 / (thinning if lift else thinning + 1 / start.law.shape)
    grid = _refined(start.grid, 2 * fineness, left=min(start.law.left_tail, 30), right=right)
    (rule,) = fitted_rules(lambda rows, y: start.log_integrand(rows, y) + softplus(lift * (y - centre)), grid)
    y = rule.nodes[0]
    log_weights = rule.log_terms[0] - softplus(lift * (y - centre))
    if not start.variance:
        return log_weights, y, np.zeros_like(y)

    reach = np.maximum(log_weights - log_weights.max(), rule.log_terms[0] - rule.log_terms.max())
    y, log_weights = y[reach > -45], log_weights[reach > -45]
    rows, log_shares, log_frailties = _frailty_given_start(start, y, fineness)
    kept = log_shares > -30
    return (log_weights[rows] + log_shares)[kept], y[rows][kept], log_frailties[kept]


def _frailty_given_start(start: UnknownStart, y: Floats, fineness: int) -> tuple[Indices, Floats, Floats]:
    """For each y, shares on nodes in log Z."""
    given, law = start.frailty_given(np.zeros(1, dtype=np.intp), y[None, :]), start.law
    steps = np.minimum(0.3, 0.6 * given.spread) / fineness
    tail = min(law.left_tail, 30 / (given.order[0] + law.tilt)) / steps[0]
    grid = Grid(given.centre, steps, (14 * fineness, 14 * fineness), (tail + 14, 14 * fineness))
    parts = [
        (
            np.repeat(rule.rows, rule.nodes.shape[1]),
            (rule.log_terms - log_sum(rule.log_terms)[:, None]).ravel(),
            rule.nodes.ravel(),
        )
        for rule in fitted_rules(given.log_density, grid)
    ]
    rows, log_shares, log_frailties = (np.concatenate(column) for column in zip(*parts, strict=True))
    return rows, log_shares, log_frailties


def _refined(grid: Grid, fineness: int, left: float, right: float) -> Grid:
    """`grid` with denser nodes, and longer tails whose first stretch is as dense: far quantiles lie there."""
    step = grid.step / fineness
    tails = np.array([left, right]) / float(step[0])
    core = np.array(grid.core) * fineness + np.minimum(tails, 400)
    reach = np.array(grid.reach) * fineness + tails
    return replace(grid, step=step, core=(core[0], core[1]), reach=(reach[0], reach[1]))

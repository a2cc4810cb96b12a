"""The decision that a fleet faces, the rule that settles it, and the outcome."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from overhaul.core.advice.practice import Practice
from overhaul.core.errors import Caution
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Flags, Floats, Indices
from overhaul.core.policies.policy import Costs, NextWork, Policy

LEAST_SAVING = 0.01
"""The share of the cost that a change must save on average. A simpler or more usual policy is kept within it too."""

LEAST_PROBABILITY, LEAST_TO_START, LEAST_ON_TRIAL = 0.8, 0.9, 0.5
"""The probability of a saving that a change needs: as a rule, to start planned work, and while on trial."""

CONFIDENCE = 0.9

Json = dict[str, Any]


@dataclass(frozen=True)
class Problem:
    """`histories` are the assets in service, and `own_costs` has the whole costs of each."""

    model: Model
    draws: Sequence[Model]
    """Equally likely models around `model`. With none, it is taken as true."""
    histories: Sequence[History]
    costs: Costs
    own_costs: Sequence[Costs]
    reward: Mapping[str, Any] | None
    asked: Policy
    """`auto`, or a policy whose given variables are to be followed."""
    practice: Practice | None
    """`None` where it is unknown."""
    settles: bool = True
    """Whether policies are compared in the long run, and not over a finite horizon from each asset's present state."""
    repairable: bool = True
    wear_probability: float = 1.0
    """That the failure rate is not constant, which the draws take for granted. It bears on starting planned work."""
    recall: Callable[[Any, Callable[[], Json]], Json] = lambda _, find: find()
    """Gives what `find` gave earlier for the same key, if that was kept."""

    def only(self, rows: Indices) -> "Problem":
        """The same for some of the assets."""
        return replace(
            self, histories=[self.histories[row] for row in rows], own_costs=[self.own_costs[row] for row in rows]
        )

    @property
    def least_probability(self) -> float:
        """An interval that has only just been lengthened has no claim to be kept."""
        return LEAST_ON_TRIAL if self.practice and self.practice.is_on_trial else LEAST_PROBABILITY

    def justifies(self, costs: Floats, today: Floats, probabilities: Floats, starts_work: Flags | bool) -> Flags:
        """Which changes probably pay, given their expected `costs`, today's, and their `probabilities` of a saving."""
        needed = np.where(starts_work, LEAST_TO_START / max(self.wear_probability, 1e-9), self.least_probability)
        with np.errstate(invalid="ignore"):
            pays = (costs < today - LEAST_SAVING * np.abs(today)) | (np.isinf(today) & np.isfinite(costs))
        return np.asarray(pays & (probabilities >= needed))


@dataclass(frozen=True)
class Alternative:
    """The change with the least expected cost, and its saving as a share of today's cost under the draws."""

    policy: Policy
    mean: float
    deviation: float
    probability: float

    @classmethod
    def of(cls, policy: Policy, costs: Floats, today: Floats) -> "Alternative":
        shares = 1 - costs / today
        return cls(policy, float(1 - costs.mean() / today.mean()), float(shares.std()), float((shares > 0).mean()))


@dataclass(frozen=True)
class Advice:
    """Cost rates are for one asset, and NaN where they are unknown. With a reward, they are net of it."""

    pricing: Json
    """For a typical asset at the fleet's costs: the `policy`, and its price as far as that is known."""
    policies: Sequence[Policy | None]
    rates: Floats
    """For each asset, the cost rates of its policy, of today's practice and of running to failure."""
    delay_costs: Callable[[Sequence[NextWork], float], Floats]
    """For each asset, the expected extra cost of putting its next work off by the given time."""
    today_rate: float | None = None
    totals: Floats | None = None
    """For each draw, the whole fleet's cost rate under the advice and under today's practice."""
    unlimited: Policy | None = None
    """What would be advised with no limit on the step."""
    alternative: Alternative | None = None
    cautions: Sequence[Caution] = field(default_factory=tuple)

    @classmethod
    def joined(cls, typical: "Advice", parts: Sequence[tuple[Indices, "Advice"]]) -> "Advice":
        """The advice of `typical` for a typical asset, and that of each part for the assets in its rows."""
        order = np.argsort(np.concatenate([rows for rows, _ in parts]))
        policies = [policy for _, part in parts for policy in part.policies]
        totals = [part.totals for _, part in parts if part.totals is not None]

        def delay_costs(works: Sequence[NextWork], delay: float) -> Floats:
            return np.concatenate([part.delay_costs([works[row] for row in rows], delay) for rows, part in parts])[
                order
            ]

        return replace(
            typical,
            policies=[policies[index] for index in order],
            rates=np.concatenate([part.rates for _, part in parts])[order],
            delay_costs=delay_costs,
            totals=np.sum(totals, axis=0) if len({each.shape for each in totals}) == 1 else None,
            cautions=[caution for each in (typical, *(part for _, part in parts)) for caution in each.cautions],
        )


def credible_interval(values: Floats) -> tuple[tuple[float, float], float]:
    """The central range of equally likely `values`, and the probability that it holds one more of them."""
    ordered, size = np.sort(values), values.size
    outside = max(round((size + 1) * (1 - CONFIDENCE) / 2), 1)
    return (float(ordered[outside - 1]), float(ordered[-outside])), 1 - 2 * outside / (size + 1) if size > 1 else 1.0

"""Try every policy that the model and the given costs allow, and take the best."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from overhaul.core.errors import Caution, InputError
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.policies.long_run import LEAST_SAVING, USUAL_LIVES, usual_horizon
from overhaul.core.policies.policy import NextWork, Policy, PolicyKind, Pricing, Situation
from overhaul.core.registry import sees_failures
from overhaul.core.simulated import Schedule, SimulatedAssets

_UNRESOLVED = InputError("policy", "price `auto` first, and use the policy that it returns")


class Auto(PolicyKind):
    """Of policies that cost the same, the first of `kinds` wins, so the simplest should come first."""

    name = "auto"
    summary = "Try every policy that the model and the given costs allow; return the best, and all as `candidates`."
    variables = ()
    costs = ()

    def __init__(self, kinds: Sequence[PolicyKind]) -> None:
        self._kinds = kinds

    def unsuitable(self, family: Family) -> str | None:
        return None

    def is_complete(self, policy: Policy) -> bool:
        return False

    def price(self, situation: Situation, policy: Policy) -> Pricing:
        found, cautions = self._candidates(situation)
        if situation.horizon is None and sees_failures(situation.family) and not any(map(_has_rate, found)):
            horizon = usual_horizon(situation)
            found, _ = self._candidates(replace(situation, horizon=horizon))
            message = (
                f"No policy that these costs allow has a long-run rate under this model, so they were priced over "
                f"{horizon:.4g}, which is {USUAL_LIVES} median lives of a new asset. Give `horizon` for another."
            )
            cautions.append(Caution("horizon_assumed", message))
        best = found[0]
        for each in found[1:]:
            best = each if _beats(each, best) else best
        if best.policy.kind == found[0].policy.kind and not best.policy.variables and len(found) > 1:
            cautions += [w for each in found for w in each.warnings if w.code == "no_preventive_benefit"][:1]
        candidates = [
            {"policy": each.policy.document(), "cost_rate": each.cost_rate}
            | {name: each.details[name] for name in ("profit_rate", "standard_error") if name in each.details}
            for each in sorted(found, key=lambda each: (each is not best, _rank(each)))
        ]
        return replace(best, warnings=(*cautions, *best.warnings), details={**best.details, "candidates": candidates})

    def _candidates(self, situation: Situation) -> tuple[list[Pricing], list[Caution]]:
        """The prices that can be compared, and why any others cannot."""
        found, refusals, doubts = [], [], []
        for kind in self._kinds:
            if not kind.unsuitable(situation.family):
                try:
                    kind.check_costs(situation)
                    doubts += (own := kind.doubts(situation))
                    found += [] if own else [kind.price(situation, Policy(kind.name))]
                except InputError as refusal:
                    refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found, list(dict.fromkeys(doubts))

    def next_work(self, situation: Situation, policy: Policy, history: History) -> NextWork:
        raise _UNRESOLVED

    def schedule(
        self, situation: Situation, policy: Policy, assets: SimulatedAssets, random: np.random.Generator
    ) -> Schedule:
        raise _UNRESOLVED


def _has_rate(pricing: Pricing) -> bool:
    return pricing.cost_rate not in (None, 0, math.inf)


def _rank(pricing: Pricing) -> tuple[bool, float]:
    """A profit cannot be set against a cost. Whoever gives a reward asks for profit, so those come first."""
    if (profit := pricing.details.get("profit_rate")) is not None:
        return False, -profit
    return True, math.inf if pricing.cost_rate is None else pricing.cost_rate


def _beats(challenger: Pricing, holder: Pricing) -> bool:
    """By more than rounding, or than the noise of a simulation."""
    (group, loss), (best_group, best_loss) = _rank(challenger), _rank(holder)
    if group != best_group or best_loss == math.inf:
        return (group, loss) < (best_group, best_loss)
    return loss + max(LEAST_SAVING * abs(best_loss), challenger.details.get("standard_error") or 0) < best_loss

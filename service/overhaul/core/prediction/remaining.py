"""An asset's remaining life, and when it next needs attention."""

import math
from dataclasses import replace

from overhaul.core.errors import Caution
from overhaul.core.history import History
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model
from overhaul.core.policies.policy import NextWork, Policy, Situation
from overhaul.core.policies.registry import kind_of
from overhaul.core.registry import for_asset


def remaining_life(model: Model, history: History) -> RemainingLife:
    """The law of the time from the end of `history` to the next failure, with the parameters taken as true."""
    family, own_model, _ = for_asset(model, history)
    return family.remaining_life(own_model, history)


def assumptions(model: Model, history: History) -> list[Caution]:
    """What any prediction from `history` assumes that its reader should know."""
    family, own_model, cautions = for_asset(model, history)
    return cautions + family.cautions(own_model, history)


def due_by_risk(model: Model, history: History, risk: float) -> NextWork:
    """The time by which the probability of a failure reaches `risk`."""
    life = remaining_life(model, history)
    return NextWork(life.quantile(risk), life.action)


def due_by_policy(situation: Situation, policy: Policy, history: History) -> NextWork:
    """The next planned work under a complete `policy`."""
    work = kind_of(policy, situation).next_work(situation, policy, history)
    if work.due_in < math.inf:
        return work
    return replace(work, warnings=(*work.warnings, Caution("never_due", "This policy sets no date for more work.")))

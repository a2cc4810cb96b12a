"""An asset's remaining life, and when it next needs attention."""

import math
from dataclasses import dataclass

from overhaul.core.errors import Caution
from overhaul.core.history import History
from overhaul.core.life import RemainingLife
from overhaul.core.model import Model
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import complete, kind_of
from overhaul.core.registry import family_of


@dataclass(frozen=True)
class NextWork:
    """When work is next due, counted from the end of the history, and what is due right then."""

    due_in: float
    action: str = "none"
    policy: Policy | None = None
    warnings: tuple[Caution, ...] = ()


def remaining_life(model: Model, history: History) -> RemainingLife:
    """The law of the time from the end of `history` to the next failure, with the parameters taken as true."""
    return family_of(model, history).remaining_life(model, history)


def assumptions(model: Model, history: History) -> list[Caution]:
    """What any prediction from `history` assumes that its reader should know."""
    return family_of(model, history).cautions(model, history)


def due_by_risk(model: Model, history: History, risk: float) -> NextWork:
    """The time by which the probability of a failure reaches `risk`."""
    return NextWork(remaining_life(model, history).quantile(risk))


def due_by_policy(model: Model, history: History, policy: Policy, costs: Costs) -> NextWork:
    """The next planned work under `policy`, which is optimised first if it is incomplete."""
    family_of(model, history)
    policy, pricing = complete(model, policy, costs)
    due_in = kind_of(policy).due_in(model, policy, history)
    cautions = pricing.warnings if pricing else ()
    if due_in == math.inf:
        cautions += (Caution("never_due", "This policy plans no work, so nothing falls due."),)
    return NextWork(due_in, "preventive" if due_in == 0 else "none", policy, cautions)

"""An asset's remaining life, and when it next needs attention."""

import math
from collections.abc import Sequence
from dataclasses import replace

from overhaul.core.errors import Caution, InputError
from overhaul.core.history import History
from overhaul.core.life import RemainingLife
from overhaul.core.lives import Lives
from overhaul.core.model import Model
from overhaul.core.policies.policy import NextWork, Policy, Situation
from overhaul.core.policies.registry import kind_of
from overhaul.core.prediction.lives import PredictiveLife, lives_of
from overhaul.core.registry import for_asset


def remaining_life(model: Model, history: History, *, drawn: Sequence[Model] = ()) -> RemainingLife:
    """The law of the time from the end of `history` to the next failure.

    The parameters are taken as true, unless it is mixed over the equally likely models `drawn`.
    """
    family, own_model, _ = for_asset(model, history)
    life = family.remaining_life(own_model, history)
    return PredictiveLife(life, lives_of(drawn, [history])) if drawn else life


def remaining_lives(model: Model, histories: Sequence[History]) -> Lives:
    """The same for a whole fleet at once, with the parameters taken as true."""
    if not histories:
        raise InputError("histories", "is empty; give at least one history")
    return lives_of([model], histories)


def assumptions(model: Model, history: History) -> list[Caution]:
    """What any prediction from `history` assumes that its reader should know."""
    family, own_model, cautions = for_asset(model, history)
    return cautions + family.cautions(own_model, history)


def due_by_risk(model: Model, history: History, risk: float, drawn: Sequence[Model] = ()) -> NextWork:
    """The time by which the probability of a failure reaches `risk`."""
    life = remaining_life(model, history, drawn=drawn)
    return replace(NextWork.after(life.quantile(risk) or -life.overdue_by(risk), "inspect"), action=life.action)


def due_by_policy(situation: Situation, policy: Policy, history: History) -> NextWork:
    """The next planned work under a complete `policy`."""
    kind = kind_of(policy, situation)
    work = kind.next_work(situation, policy, history)
    never = [Caution("never_due", "This policy sets no date for more work.")] * (work.due_in == math.inf)
    return replace(work, warnings=(*work.warnings, *kind.assumptions(policy, history), *never))

"""What the plan holds for a request that names a fleet and no policy, so that every route gives the same answer."""

from typing import NamedTuple

from overhaul.core.policies.policy import Policy
from overhaul.core.policies.registry import POLICIES, is_complete
from overhaul.core.registry import family_of
from overhaul.fleets.plan import drafting, making
from overhaul.fleets.posteriors import able_to_follow
from overhaul.fleets.sources import Subject
from overhaul.store import plans
from overhaul.store.database import Database, Document

_WHAT_IFS = ("model", "fit", "overrides", "costs", "reward", "as_of")
_OWN_PRICING = {"model", "fit", "overrides", "history", "horizon"}


class Planned(NamedTuple):
    """The plan's summary and, if the request names an asset in service, its line."""

    summary: Document
    line: Document | None

    @property
    def policy(self) -> Policy | None:
        document = (self.line or self.summary["pricing"] or {}).get("policy")
        return Policy.from_document(document) if document else None

    def follower(self, subject: Subject) -> Subject:
        """`subject`, with a model that can follow `policy`."""
        return able_to_follow(subject, self.summary["stand_in"], [self.policy])


def planned(database: Database, subject: Subject) -> Planned | None:
    """`None` if the plan has no say: the policy is given in full, or is to be optimised for another model or span."""
    asset = subject.request.get("asset")
    if not subject.fleet or "policy" in subject.request or (subject.setting("policy") and not decides(subject)):
        return None
    summary, lines = _plan(database, subject, [] if asset is None else [asset])
    return Planned(summary, next(iter(lines), None))


def decides(subject: Subject) -> bool:
    """Whether the plan settles what the fleet's `policy` setting leaves open."""
    asked, family = drafting.asked_policy(subject), family_of(subject.model, complete=False)
    is_settled = is_complete(asked) and not POLICIES[asked.kind].unsuitable(family)
    return not is_settled and not _OWN_PRICING & subject.request.keys()


def all_planned(database: Database, subject: Subject) -> tuple[Subject, Policy | None, dict[str | None, Policy | None]]:
    """A subject that can follow the fleet's plan, the policy of a typical asset, and that of each asset in service."""
    summary, lines = _plan(database, subject, None)
    typical, own = Planned(summary, None).policy, {each["asset"]: Planned(summary, each).policy for each in lines}
    return able_to_follow(subject, summary["stand_in"], [typical, *own.values()]), typical, own


def _plan(database: Database, subject: Subject, assets: list[str] | None) -> tuple[Document, list[Document]]:
    """The summary, and the lines of `assets` or of all: of the current plan, or of that with the request's changes."""
    request = subject.request
    if changes := {name: request[name] for name in _WHAT_IFS if name in request}:
        summary, lines = making.unsaved(database, {"fleet": request["fleet"], **changes})
        return summary, [line.row for line in lines if assets is None or line.asset in assets]
    plan = making.current(database, request["fleet"])
    with database.reading() as transaction:
        if assets is None:
            return plan.summary, plans.rows(transaction, plan, 0, plan.summary["in_service"], "urgency")
        return plan.summary, [line for asset in assets if (line := plans.line_of(transaction, plan, asset))]

"""What the service can fit and price."""

from typing import Any, Literal

from fastapi import APIRouter
from pydantic import BaseModel, Field

from overhaul.core.family import Family
from overhaul.core.model import Parameter
from overhaul.core.policies.policy import PolicyKind
from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES, sees_failures, settings_of

router = APIRouter(tags=["models"])


class Entry(BaseModel):
    name: str
    meaning: str
    required: bool = Field(description="Whether it must be given, other than to a fit or an optimiser.")
    minimum: float | None
    maximum: float | None
    example: Any


class FamilyEntry(BaseModel):
    family: str
    kind: Literal["failure", "wear"]
    summary: str
    parameters: list[Entry]
    settings: list[Entry]
    frailty: bool = Field(description='Whether it takes `"frailty": "gamma"`.')
    starts: list[str]
    policies: list[str]


class PolicyEntry(BaseModel):
    kind: str
    summary: str
    variables: list[Entry]
    settings: list[Entry]
    costs: list[str]


class Catalogue(BaseModel):
    models: list[FamilyEntry]
    policies: list[PolicyEntry]


@router.get("/models")
async def list_models() -> Catalogue:
    """Every family with its parameters, starts and policies, and every policy with its variables and costs."""
    return Catalogue(models=list(map(_family, FAMILIES.values())), policies=list(map(_policy, POLICIES.values())))


def _entry(declared: Any, *, required: bool) -> Entry:
    low, high = declared.valid or (None, None)
    return Entry(
        name=declared.name,
        meaning=declared.meaning,
        required=required,
        minimum=low,
        maximum=high,
        example=declared.example,
    )


def _parameter(parameter: Parameter) -> Entry:
    return _entry(parameter, required=not (parameter.optional or parameter.defaults_to))


def _family(family: Family) -> FamilyEntry:
    frailty = [_entry(family.frailty, required=False)] if family.frailty else []
    return FamilyEntry(
        family=family.name,
        kind="failure" if sees_failures(family) else "wear",
        summary=family.summary,
        parameters=[*map(_parameter, family.parameters), *frailty],
        settings=[_entry(setting, required=setting.required) for setting in settings_of(family)],
        frailty=bool(frailty),
        starts=list(family.starts),
        policies=[name for name, kind in POLICIES.items() if not kind.unsuitable(family)],
    )


def _policy(kind: PolicyKind) -> PolicyEntry:
    return PolicyEntry(
        kind=kind.name,
        summary=kind.summary,
        variables=[_entry(variable, required=False) for variable in kind.variables],
        settings=[_entry(setting, required=setting.required) for setting in kind.settings],
        costs=list(kind.costs),
    )

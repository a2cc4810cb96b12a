"""Models, policies and costs. Their schemas are made from the core's declarations, one for each family or kind."""

from collections.abc import Iterable
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import ConfigDict, Field, create_model

from overhaul.api.schemas.common import Input, Number, Whole
from overhaul.core.family import Family
from overhaul.core.policies.policy import COST_RANGE, COSTS, PolicyKind
from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES


def _optional(kind: Any, valid: tuple[float, float], meaning: str) -> tuple[Any, Any]:
    """A field that may be left out, but is not null."""
    return kind, Field(default_factory=lambda: None, ge=valid[0], le=valid[1], description=meaning)


def _schema(name: str, summary: str, example: dict[str, Any], fields: dict[str, Any]) -> type[Input]:
    class Base(Input):
        model_config = ConfigDict(json_schema_extra={"examples": [example]})

    return create_model(name.title().replace("_", ""), __base__=Base, __doc__=summary, **fields)


def _model_schema(family: Family) -> type[Input]:
    declared = [*family.parameters, *([family.frailty] if family.frailty else [])]
    example = {parameter.name: parameter.example for parameter in family.parameters}
    parameters = _schema(
        f"{family.name}_parameters",
        "A fit holds those that are given and estimates the rest. Every other route needs them all.",
        example,
        {parameter.name: _optional(Number, parameter.valid, parameter.meaning) for parameter in declared},
    )
    fields: dict[str, Any] = {
        "family": (Literal[family.name], ...),
        "parameters": (parameters, Field(default_factory=parameters)),
    }
    if family.frailty:
        fields["frailty"] = (Literal["gamma"] | None, Field(None, description="Lets the assets differ at random."))
    for setting in family.settings:
        fields[setting.name] = (Whole, Field(ge=setting.valid[0], le=setting.valid[1], description=setting.meaning))
    settings = {setting.name: setting.example for setting in family.settings}
    return _schema(
        f"{family.name}_model", family.summary, {"family": family.name, **settings, "parameters": example}, fields
    )


def _policy_schema(kind: PolicyKind) -> type[Input]:
    hint = "Leave it out to find the best; null means never."
    fields = {each.name: _optional(Number | None, each.valid, f"{each.meaning} {hint}") for each in kind.variables}
    example = {"kind": kind.name} | {each.name: each.example for each in kind.variables}
    return _schema(f"{kind.name}_policy", kind.summary, example, {"kind": (Literal[kind.name], ...), **fields})


def _tagged(schemas: Iterable[type[Input]], tag: str) -> Any:
    return Annotated[reduce(or_, schemas), Field(discriminator=tag)]


if TYPE_CHECKING:
    Model = Input
    Policy = Input
    Costs = Input
else:
    Model = _tagged(map(_model_schema, FAMILIES.values()), "family")
    Policy = _tagged(map(_policy_schema, POLICIES.values()), "kind")
    Costs = _schema(
        "costs",
        "In any one currency.",
        {"failure": 8000, "preventive": 1200},
        {name: _optional(Number, COST_RANGE, meaning) for name, meaning in COSTS.items()},
    )

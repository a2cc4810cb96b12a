"""Models, policies and costs. Their schemas are made from the core's declarations, one for each family or kind."""

from collections.abc import Iterable
from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, Field, create_model
from typing_extensions import is_typeddict

from overhaul.api.schemas.common import Input, Number, Text, Whole
from overhaul.core import model as core
from overhaul.core.family import Family
from overhaul.core.model import Setting
from overhaul.core.policies.policy import COSTS, LARGEST_COST, PolicyKind
from overhaul.core.policies.registry import POLICIES
from overhaul.core.priors import PRIORS
from overhaul.core.registry import FAMILIES, settings_of

_FORMS = {"number": float, "whole": int, "number_or_list": float | list[float]}
_LONGEST_LIST = 100_000


def _field(kind: Any, valid: tuple[float, float] | None, meaning: str, *, required: bool = False) -> tuple[Any, Any]:
    """A field of the declared type. Unless `required` it may be left out, which is not the same as null."""
    default: dict[str, Any] = {} if required else {"default_factory": lambda: None}
    return _strict(kind, valid), Field(description=meaning, **default)


def _strict(kind: Any, valid: tuple[float, float] | None) -> Any:
    """A type of the core's as the API takes it, with its numbers finite and within `valid`."""
    if kind in (float, int):
        limits = Field(ge=valid[0], le=valid[1]) if valid else Field()
        return Annotated[Number if kind is float else Whole, limits]
    origin, members = get_origin(kind), get_args(kind)
    if origin in (list, dict):
        return Annotated[origin[tuple(_strict(member, valid) for member in members)], Field(max_length=_LONGEST_LIST)]
    if origin in (Union, UnionType):
        return reduce(or_, (_strict(member, valid) for member in members))
    if kind is core.Model:
        return _tagged((_model_schema(family) for family in FAMILIES.values() if not _nests(family)), "family")
    if is_typeddict(kind):
        return _record_schema(kind)
    return Text if kind is str else kind


@cache
def _record_schema(record: Any) -> type[Input]:
    fields: dict[str, Any] = {
        name: (_strict(kind, None), ... if name in record.__required_keys__ else Field(default_factory=lambda: None))
        for name, kind in get_type_hints(record).items()
    }
    return create_model(record.__name__, __base__=Input, __doc__=record.__doc__, **fields)


def _nests(family: Family) -> bool:
    return any(core.Model in get_args(setting.type) for setting in family.settings)


def _settings(settings: Iterable[Setting]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Their fields, and their part of an example."""
    fields = {each.name: _field(each.type, each.valid, each.meaning, required=each.required) for each in settings}
    return fields, {each.name: each.example for each in settings if each.example is not None}


def _schema(name: str, summary: str, example: dict[str, Any], fields: dict[str, Any]) -> type[Input]:
    class Base(Input):
        model_config = ConfigDict(json_schema_extra={"examples": [example]})

    return create_model(name.title().replace("_", ""), __base__=Base, __doc__=summary, **fields)


@cache
def _model_schema(family: Family) -> type[Input]:
    declared = [*family.parameters, *([family.frailty] if family.frailty else [])]
    example = {parameter.name: parameter.example for parameter in family.parameters if not parameter.optional}
    parameters = _schema(
        f"{family.name}_parameters",
        "A fit holds those that are given and estimates the rest. Every other route needs them all.",
        example,
        {each.name: _field(_FORMS[each.form], each.valid, each.meaning) for each in declared},
    )
    fields: dict[str, Any] = {
        "family": (Literal[family.name], ...),
        "parameters": (parameters, Field(default_factory=parameters)),
    }
    if family.frailty:
        fields["frailty"] = (Literal["gamma"] | None, Field(None, description="Lets the assets differ at random."))
    settings, examples = _settings(settings_of(family))
    whole_example = {"family": family.name, **examples, "parameters": example}
    return _schema(f"{family.name}_model", family.summary, whole_example, fields | settings)


@cache
def _policy_schema(kind: PolicyKind) -> type[Input]:
    hint = "Leave it out to find the best; null means never."
    fields = {each.name: _field(each.type | None, each.valid, f"{each.meaning} {hint}") for each in kind.variables}
    settings, examples = _settings(kind.settings)
    example = {"kind": kind.name} | {each.name: each.example for each in kind.variables} | examples
    return _schema(
        f"{kind.name}_policy", kind.summary, example, {"kind": (Literal[kind.name], ...), **fields, **settings}
    )


def _tagged(schemas: Iterable[type[Input]], tag: str) -> Any:
    return Annotated[reduce(or_, schemas), Field(discriminator=tag)]


class AutoModel(Input):
    """Fit the families that suit the data, and take the simplest that fits about as well as any."""

    family: Literal["auto"]
    frailty: Literal["gamma"] | None = Field(None, description="Try only models with frailty. Default: both.")
    covariates: list[Text] | None = Field(None, max_length=40)
    failure_level: Number | None = Field(None, description="For wear, as are the settings that follow.")
    initial_level: Number | None = None
    resolution: Number | None = None
    repair: Text | None = None
    priors: dict[Text, list[Number]] | None = Field(None, max_length=50, description=PRIORS.meaning)


class PlanPolicy(Input):
    """Each asset follows its own policy in the fleet's current plan."""

    kind: Literal["plan"]


if TYPE_CHECKING:
    Model = Input
    ModelToFit = Input
    Policy = Input
    PolicyOrPlan = Input
    Costs = Input
else:
    Model = _tagged(map(_model_schema, FAMILIES.values()), "family")
    ModelToFit = _tagged([*map(_model_schema, FAMILIES.values()), AutoModel], "family")
    Policy = _tagged(map(_policy_schema, POLICIES.values()), "kind")
    PolicyOrPlan = _tagged([*map(_policy_schema, POLICIES.values()), PlanPolicy], "kind")
    Costs = _schema(
        "costs",
        "In any one currency.",
        {"failure": 8000, "preventive": 1200},
        {name: _field(float, (0, LARGEST_COST), meaning) for name, meaning in COSTS.items()},
    )

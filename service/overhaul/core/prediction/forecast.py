"""The failures, planned work, cost and spares to come, for a fleet and for each of its assets."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from overhaul.core.errors import Caution, InputError, counted
from overhaul.core.history import History, Kind
from overhaul.core.model import Model
from overhaul.core.numerics.arrays import Floats, Indices
from overhaul.core.policies.dynamic_pm import DynamicPm
from overhaul.core.policies.policy import Costs, Policy
from overhaul.core.policies.registry import POLICIES, RUN_TO_FAILURE, complete, kind_of, situation_of
from overhaul.core.policies.spending import MOST_STEPS
from overhaul.core.prediction.futures.fleet import Batch, Futures
from overhaul.core.prediction.futures.journal import DOWNTIME, ENTRIES, RUNAWAY
from overhaul.core.prediction.futures.plans import ByPolicy
from overhaul.core.registry import family_of, sees_failures

BY_ASSET = ("failures", "planned_work", "cost")
QUANTITIES = (*BY_ASSET, "inspections", "spares")

_RUNAWAY = Caution(
    "runaway",
    f"In some simulated futures an asset's events pile up without limit or pass {MOST_STEPS:,}, so the figures that "
    "those futures decide are left open. Go by the quantiles, shorten `horizons`, or use count_replacement.",
)


@dataclass(frozen=True)
class Terms:
    """What is done, and how it is counted. Costs are discounted by exp(−`discount_rate`·time)."""

    policy: Policy
    costs: Costs
    own_costs: Sequence[Costs] | None = None
    """For each asset, those that differ from `costs`."""
    reward: Mapping[str, Any] | None = None
    discount_rate: float = 0.0
    spares_for: Sequence[Kind] = ("failure", "replacement")
    own_policies: Mapping[str | None, Policy] = field(default_factory=dict)
    """By asset, complete policies in place of `policy`."""
    last_events: Sequence[Kind] = ()
    """For parts that live once, the events that end a life."""


@dataclass(frozen=True)
class Forecast:
    """By quantity: `totals` for each period and replication; for each asset, `means` by period and the `quantiles`
    of its sum over all periods."""

    totals: Mapping[str, Floats]
    means: Mapping[str, Floats]
    quantiles: Mapping[str, Floats]
    replications: int
    warnings: tuple[Caution, ...]


def quantiles_of(samples: Floats, levels: Sequence[float]) -> Floats:
    """Along the last axis, the least value that is enough in the share `level` of the samples."""
    return np.moveaxis(np.quantile(samples, levels, axis=-1, method="inverted_cdf"), 0, -1)


def forecast(
    models: Sequence[Model],
    histories: Sequence[History],
    horizons: Sequence[float],
    terms: Terms,
    levels: Sequence[float],
    seed: int = 0,
) -> Forecast:
    """The periods end at `horizons`, which belong to them. `models` are equally likely."""
    if (np.diff([0, *horizons]) <= 0).any():
        raise InputError("horizons", "must rise from above 0, as each ends a period")
    weights = _weights(models[0], terms, len(histories))
    plan = ByPolicy(terms.policy, terms.costs, terms.reward, terms.own_policies)
    futures = Futures(models, histories, horizons[-1], plan, seed, downtime=bool(weights["cost"][:, DOWNTIME].any()))
    periods, count, edges = len(horizons), futures.replications, np.array(horizons[:-1]) * (1 + 1e-9)
    totals = {name: np.zeros((periods, count)) for name in QUANTITIES}
    means = {name: np.zeros((len(histories), periods)) for name in BY_ASSET}
    quantiles = {name: np.zeros((len(histories), len(levels))) for name in BY_ASSET}
    for batch in futures:
        members, member, replication, time, entry, amount = _first_lives(batch, count, terms.last_events)
        period, lost, size = np.searchsorted(edges, time), entry == RUNAWAY, members.size
        for name in QUANTITIES:
            if not weights[name].any():
                continue
            values = amount * weights[name][members[member], entry]
            values *= np.exp(-terms.discount_rate * time) if name == "cost" else 1
            values[lost] = np.inf
            totals[name] += _summed(period, replication, values, periods, count)
            if name in BY_ASSET:
                means[name][members] = _summed(member, period, values, size, periods) / count
                quantiles[name][members] = quantiles_of(_summed(member, replication, values, size, count), levels)
    for table in (*(each.T for each in totals.values()), *means.values()):
        table[np.logical_or.accumulate(np.isinf(table), axis=1)] = np.inf
    cautions = (_RUNAWAY,) * bool(np.isinf(totals["failures"]).any())
    return Forecast(totals, means, quantiles, count, cautions)


def _first_lives(batch: Batch, replications: int, last_events: Sequence[Kind]) -> Batch:
    """Without what follows the first of `last_events` in each replication of each asset."""
    if not last_events:
        return batch
    path, ends = batch.member * replications + batch.replication, np.full(batch.members.size * replications, np.inf)
    is_last = np.isin(batch.entry, [ENTRIES.index(kind) for kind in last_events])
    np.minimum.at(ends, path[is_last], batch.time[is_last])
    return Batch(batch.members, *(column[batch.time <= ends[path]] for column in batch[1:]))


def _summed(rows: Indices, columns: Indices, values: Floats, height: int, width: int) -> Floats:
    return np.bincount(rows * width + columns, values, height * width).astype(float).reshape(height, width)


def settled(model: Model, histories: Sequence[History], terms: Terms) -> tuple[Terms, list[Caution]]:
    """`terms` once checked, with the variables that its policy leaves out at their best for a typical asset."""
    if terms.policy == RUN_TO_FAILURE and not sees_failures(family_of(model, complete=False)):
        raise InputError(
            "policy",
            "is missing. Wear fails unseen, so what is to come depends on the inspections: give periodic_inspection or "
            "predictive_inspection. /v1/rul gives the probability of a failure with none",
        )
    only = histories[0] if len(histories) == 1 else None
    situation, _ = situation_of(model, terms.costs, only, terms.reward, terms.policy)
    policy, cautions = complete(situation, terms.policy)
    policies = [terms.own_policies.get(history.asset, policy) for history in histories]
    assumed = _assumptions(kind_of(terms.policy).completed(model, situation.family), histories, policies)
    kind = kind_of(policy)
    if not sees_failures(situation.family) and "corrective_replacement" not in kind.costs:
        raise InputError("policy.kind", f"{kind.name} never looks for a failure; take a policy that inspects")
    if isinstance(kind, DynamicPm) and not only and "interval" not in terms.policy.variables:
        policy = Policy(kind.name)
    if terms.costs:
        kind.check_costs(situation)
    if "preventive" in kind.costs and sees_failures(situation.family):
        assumed += situation.family.preventive_cautions(situation.model)
    return replace(terms, policy=policy, costs=kind.applied(situation, policy).costs), [*cautions, *assumed]


def _assumptions(model: Model, histories: Sequence[History], policies: Sequence[Policy]) -> list[Caution]:
    """One caution of each kind. This also refuses a history that the model cannot take."""
    family, found = family_of(model), defaultdict(list)
    for index, (history, policy) in enumerate(zip(histories, policies, strict=True)):
        try:
            family.check_start(model, history)
            own, cautions = family.for_asset(model, history)
            cautions += POLICIES[policy.kind].assumptions(policy, history)
            for caution in {each.code: each for each in (*cautions, *family.cautions(own, history))}.values():
                found[caution.code].append(caution.message)
        except InputError as error:
            if error.field.startswith("model"):
                raise
            path = f"histories.{index}.{error.field}".replace(".history", "", 1)
            raise InputError(path, error.message) from None
    return [
        Caution(code, f"For {counted(len(messages), 'asset')}: {min(messages)}" if histories[1:] else messages[0])
        for code, messages in found.items()
    ]


def _weights(model: Model, terms: Terms, assets: int) -> dict[str, Floats]:
    """By quantity, what each entry of each asset adds. A visit takes one spare at most."""
    unseen = not sees_failures(family_of(model, complete=False))
    visits = dict.fromkeys(ENTRIES[:4] if unseen else (), 1.0)
    uses = {kind: float(kind in terms.spares_for) for kind in ("failure", "preventive", "replacement")}
    uses["replacement_at_failure"] = max(uses["replacement"] - uses["failure"], 0)
    uses["replacement_at_repair"] = max(uses["replacement"] - uses["preventive"], 0)
    planned = (
        ("preventive", "replacement", "replacement_at_failure")
        if terms.policy != RUN_TO_FAILURE or terms.own_policies
        else ()
    )
    tables = {
        "failures": [{"failure": 1.0}],
        "planned_work": [dict.fromkeys(planned, 1.0)],
        "inspections": [visits],
        "spares": [uses],
        "cost": [_prices({**terms.costs, **own}, unseen) for own in terms.own_costs or [{}]],
    }
    return {
        name: np.broadcast_to([[row.get(entry, 0.0) for entry in ENTRIES] for row in rows], (assets, len(ENTRIES)))
        for name, rows in tables.items()
    }


def _prices(costs: Costs, unseen: bool) -> dict[str, float]:
    """A failure that is met by a replacement costs that replacement alone. Wear is read at every visit."""
    prices = {name: costs.get(name, 0.0) for name in ("failure", "preventive", "replacement")}
    if not unseen:
        return prices | {"replacement_at_failure": prices["replacement"] - prices["failure"]}
    prices |= {"failure": costs.get("corrective_replacement", 0.0), "inspection": 0.0}
    return {name: price + costs.get("inspection", 0.0) for name, price in prices.items()} | {
        "replacement_at_repair": costs.get("failed_repair_extra", 0.0),
        "downtime": costs.get("downtime", 0.0),
    }

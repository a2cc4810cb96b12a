"""What a calculation is about: a model or a stored fit, and histories sent inline or stored data."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from overhaul.core.errors import Caution, InputError, within
from overhaul.core.fitting.earlier_life import with_period
from overhaul.core.fitting.selection import AUTO
from overhaul.core.history import History
from overhaul.core.model import Model
from overhaul.core.prediction.uncertainty import Draws, drawn_models
from overhaul.core.registry import family_of
from overhaul.fleets import fleet as fleets
from overhaul.fleets import single_lives
from overhaul.fleets.biases import late_events
from overhaul.fleets.documents import history_from
from overhaul.fleets.errors import NotFoundError
from overhaul.fleets.fleet import Fleet
from overhaul.fleets.histories import Calendar, observe, stale_records
from overhaul.store import fits, subjects
from overhaul.store.assets import AssetRow
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.fits import FitRow


@dataclass
class Subject:
    """The model and the histories of a request, with whatever must be said about where they came from."""

    request: Document
    model: Model
    fit: FitRow | None
    fleet: Fleet | None
    histories: list[History] = field(default_factory=list)
    calendars: dict[str, Calendar] = field(default_factory=dict)
    cautions: list[Caution] = field(default_factory=list)
    asset_details: Document = field(default_factory=dict)
    dated: bool = False
    late_events: dict[str, int] = field(default_factory=dict)
    """By asset, the stored events that come after `observed_until`."""
    draws: Draws | None = None
    """In place of the fit's, where `model` is not the fitted one."""

    @property
    def history(self) -> History:
        if not self.histories:
            raise InputError("history", "is missing; give `history`, or `fleet` and `asset`")
        return self.histories[0]

    @property
    def calendar(self) -> Calendar | None:
        """The calendar of a single dated asset."""
        return next(iter(self.calendars.values()), None)

    @property
    def time_unit(self) -> str | None:
        if self.fleet:
            return str(self.fleet.setting("time_unit"))
        return self.fit.result.get("time_unit") if self.fit else None

    @property
    def repairable(self) -> bool:
        """As the fleet's setting says, or else as the fit found."""
        if self.fleet and (given := self.fleet.setting("repairable")) is not None:
            return bool(given)
        return not (
            self.fit and any(each["code"] == single_lives.INFERRED.code for each in self.fit.result["warnings"])
        )

    @cached_property
    def drawn(self) -> list[Model]:
        """Equally likely models, for a `predictive` answer; empty for a plug-in one. An override stays put."""
        if not self.fit or self.request.get("uncertainty") == "plug_in":
            return []
        if self.draws:
            return drawn_models(self.model, self.draws)
        overridden = self.request.get("overrides", {})
        draws = {name: values for name, values in self.fit.result["draws"].items() if name not in overridden}
        find = partial(drawn_models, self.model, draws)
        if self.fleet and self.fit.key == self.fleet.row.current_fit and not overridden:
            return self.fleet.recall("drawn", find)
        return find()

    def setting(self, name: str) -> Any:
        """`costs`, `reward` or a policy: the request's, else the asset's own over its fleet's."""
        if name in self.request:
            return self.request[name]
        return (self.fleet.setting(name) or {} if self.fleet else {}) | self.asset_details.get(name, {})

    @contextmanager
    def blaming_stored_data(self) -> Iterator[None]:
        """Report a fault in a history that was built from stored data against its asset."""
        try:
            yield
        except InputError as error:
            source, *path = error.field.split(".")
            if not self.fleet or source not in ("history", "histories"):
                raise
            if not path:
                raise InputError("fleet", error.message) from None
            asset = self.histories[int(path[0]) if source == "histories" else 0].asset
            hint = "" if "events" in path else f". Its own settings decide its {path[-1]}, or else the fleet's"
            raise InputError(f"fleet.{path[-1]}", f"asset {asset!r}: {error.message}{hint}") from None


def for_fitting(database: Database, request: Document) -> Subject:
    """A whole fleet's histories. The model defaults to the fleet's `model`, or else to `auto`."""
    with database.reading() as transaction:
        fleet, asset = _stored(transaction, request, inline="histories")
        if not {"model", "fit"} & request.keys():
            request = request | {"model": (fleet and fleet.setting("model")) or {"family": AUTO}}
        subject = _with_model(transaction, request, fleet, request.get("fit"), complete=False)
        subject.cautions.clear()
        if fleet:
            _observe(transaction, subject, fleet, asset)
    _add_inline(subject)
    return subject


def for_prediction(database: Database, request: Document, *, whole_fleet: bool = False) -> Subject:
    """One asset's history at most or, with `whole_fleet`, any number. The model defaults to the fleet's current fit."""
    with database.reading() as transaction:
        fleet, asset = _stored(transaction, request, inline="histories" if whole_fleet else "history")
        current = fleet.row.current_fit if fleet and "model" not in request else None
        subject = _with_model(transaction, request, fleet, request.get("fit", current), complete=True)
        subject.asset_details = asset.details if asset else {}
        if fleet and (whole_fleet or "asset" in request):
            _observe(transaction, subject, fleet, asset)
            if not subject.histories and asset:
                raise InputError("asset", "was not in service in the fleet's window of observation, or by `as_of`")
            period = subject.fit.result.get("earlier_preventive_period") if subject.fit else None
            subject.histories = [with_period(history, period) for history in subject.histories]
            subject.cautions += late_events(subject.late_events)
            subject.cautions += [] if "as_of" in request else stale_records(subject.calendars.values())
    if "history" in request:
        with within("history"):
            subject.histories.append(history_from(request["history"]))
    if whole_fleet:
        _add_inline(subject)
    elif subject.calendar and subject.calendar.closed:
        message = f"The asset was retired or its records end at {subject.calendar.date(0)}; times count from then."
        subject.cautions.append(Caution("asset_ended", message))
    if request.get("uncertainty") == "predictive" and not subject.fit:
        raise InputError("uncertainty", "a given `model` has no estimation error to include; send a `fit`")
    return subject


def _add_inline(subject: Subject) -> None:
    if not subject.fleet and "histories" not in subject.request:
        raise InputError("histories", "is missing; give `histories`, or `fleet`")
    for index, document in enumerate(subject.request.get("histories", ())):
        with within(f"histories.{index}"):
            subject.histories.append(history_from(document))


def find_fit(transaction: Transaction, key: str) -> FitRow:
    if (fit := fits.find(transaction, key)) is None:
        raise NotFoundError("fit", f"there is no fit {key!r}; GET /v1/fits lists those that are stored")
    return fit


def _stored(transaction: Transaction, request: Document, inline: str) -> tuple[Fleet | None, AssetRow | None]:
    """The fleet that the request names and, if it has it, the asset."""
    if "fleet" not in request:
        for name in ("asset", "as_of"):
            if name in request:
                raise InputError(name, "picks from stored data, so it needs `fleet`")
        return None, None
    if inline in request:
        raise InputError(inline, f"give either `{inline}` or `fleet`, not both")
    if "asset" in request and (found := subjects.asset_with_fleet(transaction, request["fleet"], request["asset"])):
        return Fleet(found[0]), found[1]
    return fleets.find(transaction, request["fleet"]), None


def _with_model(
    transaction: Transaction, request: Document, fleet: Fleet | None, fit_key: str | None, *, complete: bool
) -> Subject:
    if "model" in request and fit_key is not None:
        raise InputError("fit", "give either `model` or `fit`, not both")
    if "model" in request:
        subject = Subject(request, Model.from_document(request["model"]), None, fleet)
    elif fit_key is not None:
        find = partial(find_fit, transaction, fit_key)
        fit = fleet.recall("current_fit", find) if fleet and fit_key == fleet.row.current_fit else find()
        subject = Subject(request, Model.from_document(fit.result["model"]), fit, fleet)
        subject.cautions += [Caution(**warning) for warning in fit.result["warnings"]]
        unit = fit.result.get("time_unit")
        if unit not in (None, subject.time_unit):
            raise InputError("fit", f"counts time in {unit} and the fleet in {subject.time_unit}; fit the fleet again")
    elif fleet and complete:
        raise InputError(
            "model", f"the fleet has no fit yet; POST /v1/fits with {json.dumps({'fleet': fleet.name})} makes one"
        )
    else:
        raise InputError("model", 'is missing; give `model`, such as {"family": "ara_inf"}, or `fit`')
    if subject.model.family == AUTO and not complete and "overrides" not in request:
        return subject
    if overrides := request.get("overrides"):
        subject.model = _overridden(subject.model, overrides)
    family_of(subject.model, complete=False)
    return subject


def _overridden(model: Model, overrides: Document) -> Model:
    names = {setting.name for setting in family_of(model, complete=False).settings}
    changed = replace(
        model,
        parameters={**model.parameters, **{name: value for name, value in overrides.items() if name not in names}},
        settings={**model.settings, **{name: value for name, value in overrides.items() if name in names}},
    )
    try:
        family_of(changed, complete=False)
    except InputError as error:
        raise InputError(
            f"overrides.{error.field.removeprefix('model.').removeprefix('parameters.')}", error.message
        ) from None
    return changed


def _observe(transaction: Transaction, subject: Subject, fleet: Fleet, asset: AssetRow | None) -> None:
    observed = observe(transaction, fleet, asset or subject.request.get("asset"), subject.request.get("as_of"))
    subject.histories, subject.calendars, subject.dated = observed.histories, observed.calendars, observed.dated
    subject.cautions += observed.cautions
    subject.late_events = observed.late_events

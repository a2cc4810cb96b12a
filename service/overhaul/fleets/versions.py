"""Which of a fleet's fits is its current one: the checks on a new fit, what it changes, and pins."""

from overhaul.fleets import fleet as fleets
from overhaul.fleets.errors import ConflictError
from overhaul.fleets.sources import find_fit
from overhaul.store import fleets as fleet_rows
from overhaul.store import refits
from overhaul.store.database import Database, Document, Transaction
from overhaul.store.fits import FitRow
from overhaul.store.fleets import FleetRow
from overhaul.store.refits import RefitRow

_GRAVE_WARNINGS = ("not_identified", "few_failures")


def consider(transaction: Transaction, fleet: FleetRow, fit: FitRow, refit: RefitRow) -> RefitRow:
    """Make a stored fit of the whole fleet its current one, if it may be. The outcome is recorded in `refit`."""
    current = find_fit(transaction, fleet.current_fit) if fleet.current_fit else None
    # Whoever asks for a fit reads its warnings; nobody is there to read those of a re-fit.
    rival = current.result if current and refit.trigger != "fit" else None
    refit = refit._replace(fit=fit.key, changes=_changes(current, fit) if current else None)
    if objection := _objection(fit.result, rival):
        refit = refit._replace(outcome="rejected", reason=objection)
    elif refits.is_pinned(transaction, fleet):
        refit = refit._replace(outcome="held", reason=f"The fit {fleet.current_fit} is pinned.")
    elif current and current.created_at > fit.created_at and refit.trigger != "fit":
        refit = refit._replace(outcome="held", reason=f"The fit {current.key}, of later data, finished first.")
    else:
        fleet_rows.save(transaction, fleet._replace(current_fit=fit.key))
    refits.add(transaction, fleet, refit)
    return refit


def _objection(new: Document, old: Document | None) -> str | None:
    """Why the fit `new` should not take the place of `old`."""
    if not new["converged"]:
        return "The fit did not converge."
    if old is None or old["time_unit"] != new["time_unit"]:
        return None
    known = {warning["code"] for warning in old["warnings"]}
    # More records let `auto` try a richer model, or bring a fleet's first failures. Doubts about that fit are no fault.
    is_richer = "candidates" in new and new["intervals"].keys() != old["intervals"].keys()
    has_learnt = new["data"]["failures"] > old["data"]["failures"] and (is_richer or "no_failures" in known)
    for warning in () if has_learnt else new["warnings"]:
        if warning["code"] in _GRAVE_WARNINGS and warning["code"] not in known:
            return f"Unlike the current fit, it has the warning {warning['code']}: {warning['message']}"
    for name, before in old["data"].items():
        if name in ("assets", "failures", "readings") and (after := new["data"].get(name, before)) < before / 2:
            return f"The {name} fell from {before:,} to {after:,}, so records may have been lost."
    return None


def _changes(old: FitRow, new: FitRow) -> Document:
    def differences(before: Document, after: Document) -> Document:
        names = [name for name in before | after if before.get(name) != after.get(name)]
        return {name: {"before": before.get(name), "after": after.get(name)} for name in names}

    def parts(fit: FitRow) -> dict[str, Document]:
        model = dict(fit.result["model"])
        parameters = model.pop("parameters", {}) | model.pop("effects", {})
        model.pop("kaplan_meier", None)  # a whole curve; the fits hold it
        return {"model": model, "parameters": parameters, "data": fit.result["data"]}

    was = parts(old)
    return {"previous_fit": old.key, **{name: differences(was[name], part) for name, part in parts(new).items()}}


def pin(database: Database, key: str) -> Document:
    """Make a fit its fleet's current one until it is unpinned."""
    with database.writing() as transaction:
        fleet, fit = _with_fleet(transaction, key)
        unit, fitted_in = fleets.Fleet(fleet).setting("time_unit"), fit.result["time_unit"]
        if unit != fitted_in:
            raise ConflictError("fit", f"counts time in {fitted_in} and the fleet in {unit}; fit the fleet again")
        refits.pin(transaction, fleet)
        return _made_current(transaction, fleet, key)


def unpin(database: Database, key: str) -> Document:
    """Let the newest fit that passed its checks be current again, if it is newer than the pinned one."""
    with database.writing() as transaction:
        fleet, fit = _with_fleet(transaction, key)
        if fleet.current_fit != key or not refits.is_pinned(transaction, fleet):
            return standing(transaction, fleet)
        refits.unpin(transaction, fleet)
        newest = refits.latest(transaction, fleet, "accepted", "held")
        return _made_current(transaction, fleet, newest.fit if newest and newest.created_at > fit.created_at else key)


def standing(transaction: Transaction, fleet: FleetRow) -> Document:
    return {"fleet": fleet.name, "current_fit": fleet.current_fit, "pinned": refits.is_pinned(transaction, fleet)}


def _made_current(transaction: Transaction, fleet: FleetRow, key: str | None) -> Document:
    fleet = fleet._replace(current_fit=key)
    fleet_rows.save(transaction, fleet)
    return standing(transaction, fleet)


def _with_fleet(transaction: Transaction, key: str) -> tuple[FleetRow, FitRow]:
    """The fit's fleet, locked, and the fit as it is once nobody else can delete it."""
    if (name := find_fit(transaction, key).fleet) is None:
        raise ConflictError("fit", "was made from inline histories, so it has no fleet to be pinned in")
    return fleets.find(transaction, name, lock=True).row, find_fit(transaction, key)

"""Example fleets: one real and too small to tell much, and two simulated with a known truth."""

import json
from datetime import UTC, datetime, timedelta
from itertools import accumulate

from overhaul.core import History, Model, Policy, simulate
from overhaul.fleets import assets, events, fits, fleet
from overhaul.fleets.documents import history_document
from overhaul.fleets.errors import NotFoundError
from overhaul.store.database import Database, Document

SIGNALS, PUMPS, LINERS = "bane-nor-signals", "simulated-pumps", "simulated-liners"

# Days between the failures of nine dwarf signals at Brumunddal; the last of each row is censored. Bane NOR's
# data, from Liu (2020), Table 6.8. A stray 370 in the second row is left out: with it that signal would
# have been watched 370 days longer than the others, and the thesis's own mean does not reproduce.
_SIGNAL_INTERVALS = (
    (250, 23, 163, 533, 55, 1528, 637),
    (529, 17, 735, 1026, 883),
    (82, 872, 928, 1308),
    (1608, 94, 1488),
    (424, 1887, 879),
    (84, 3106),
    (268, 2922),
    (2667, 523),
    (3190,),
)
_PUMP_TRUTH = Model(
    "ara_inf", {"scale": 900, "shape": 2.7, "rho": 0.4, "rho_pm": 0.8, "frailty_variance": 0.3}, frailty="gamma"
)
_PUMPS_FROM, _UNTIL = datetime(2015, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC)
_LINER_SETTINGS = {"initial_level": 40, "failure_level": 10, "resolution": 0.1, "repair": "beta"}
_LINER_TRUTH = Model(
    "inverse_gaussian_process",
    {"mu": 0.03, "lambda": 0.001, "repair_alpha": 2, "repair_beta": 5},
    settings=_LINER_SETTINGS,
)
_LINERS_FROM = datetime(2019, 1, 1, tzinfo=UTC)


def load(database: Database) -> None:
    """Store and fit the example fleets. One that has a fit already is left as it is."""
    for name, fill in ((SIGNALS, _fill_signals), (PUMPS, _fill_pumps), (LINERS, _fill_liners)):
        try:
            if fleet.get(database, name)["current_fit"]:
                continue
        except NotFoundError:
            pass
        fill(database)
        fits.create(database, {"fleet": name})


def what_to_try(url: str) -> str:
    def post(path: str, request: Document) -> str:
        return f"  curl -s {url}/v1/{path} -H 'Content-Type: application/json' -d '{json.dumps(request)}'"

    return "\n".join(
        [
            f"\nThe demo has three fitted fleets. {PUMPS} and {LINERS} are simulated; {SIGNALS} is real.\n",
            "How long has this pump left?",
            post("rul", {"fleet": PUMPS, "asset": "P-007", "horizons": [90]}),
            "What is the best interval between services, and when is this pump's next?",
            post("policies", {"fleet": PUMPS, "asset": "P-007"}),
            "Should this worn liner be left, repaired or replaced, and when should it be measured next?",
            post("next-inspection", {"fleet": LINERS, "asset": "L-07"}),
            "Do the signals wear? (The data cannot tell, and the warnings say so.)",
            f"  curl -s '{url}/v1/fits?fleet={SIGNALS}'\n",
        ]
    )


def _fill_signals(database: Database) -> None:
    settings = {
        "description": "Nine dwarf signals at Brumunddal station. Bane NOR's data, from Liu (2020), Table 6.8.",
        "start": "stationary",
        "model": {"family": "ara_inf"},
    }
    fleet.put(database, SIGNALS, settings)
    rows = [
        {"asset": f"S{number}", "time": time, "kind": "end" if time == sum(intervals) else "failure"}
        for number, intervals in enumerate(_SIGNAL_INTERVALS, 1)
        for time in accumulate(intervals)
    ]
    events.add(database, SIGNALS, rows)


def _fill_pumps(database: Database) -> None:
    settings = {
        "description": f"Simulated, not real: 120 pumps serviced 600 days after any maintenance. {_truth(_PUMP_TRUTH)}",
        "observed_from": _PUMPS_FROM.isoformat(),
        "observed_until": _UNTIL.isoformat(),
        "model": {"family": "ara_inf", "frailty": "gamma"},
        "costs": {"failure": 8000, "preventive": 1200},
        "currency": "EUR",
        "policy": {"kind": "pm_interval"},
    }
    fleet.put(database, PUMPS, settings)
    policy, days = Policy("pm_interval", {"interval": 600}), (_UNTIL - _PUMPS_FROM).days
    histories = simulate(_PUMP_TRUTH, assets=120, horizon=days, policy=policy, seed=1)
    _store(database, PUMPS, {f"P-{number:03}": history for number, history in enumerate(histories, 1)}, _PUMPS_FROM)


def _fill_liners(database: Database) -> None:
    settings = {
        "description": "Simulated, not real: the thickness in mm of 30 chute liners, which are built up again by "
        f"welding or else replaced. {_truth(_LINER_TRUTH)}",
        "observed_from": _LINERS_FROM.isoformat(),
        "observed_until": _UNTIL.isoformat(),
        "model": {"family": _LINER_TRUTH.family, **_LINER_SETTINGS, "parameters": {"exponent": 1}},
        "costs": {
            "inspection": 300,
            "preventive": 4000,
            "replacement": 9000,
            "corrective_replacement": 20000,
            "failed_repair_extra": 9000,
            "downtime": 150,
        },
        "policy": {"kind": "predictive_inspection"},
    }
    fleet.put(database, LINERS, settings)
    policy = Policy("predictive_inspection", {"risk": 0.02, "threshold": 17, "replace_above": 12})
    histories = simulate(_LINER_TRUTH, assets=30, horizon=(_UNTIL - _LINERS_FROM).days, policy=policy, seed=1)
    _store(database, LINERS, {f"L-{number:02}": history for number, history in enumerate(histories, 1)}, _LINERS_FROM)


def _truth(model: Model) -> str:
    return f"Truth: {', '.join(f'{name} {value}' for name, value in model.parameters.items())}."


def _store(database: Database, name: str, histories: dict[str, History], opened: datetime) -> None:
    """Store simulated histories as dated events, of assets that were installed two weeks apart."""
    register, rows = [], []
    for number, (asset, history) in enumerate(histories.items(), 1):
        installed = opened + timedelta(weeks=2 * number)
        register.append({"asset": asset, "installed_at": installed.isoformat()})
        for event in history_document(history)["events"]:
            if (at := installed + timedelta(minutes=round(event.pop("time") * 1440))) < _UNTIL:
                rows.append({"asset": asset, "at": at.isoformat(), **event})
    assets.upsert(database, name, register)
    events.add(database, name, rows)

"""Two example fleets: one real and too small to tell much, one simulated with a known truth."""

import json
from datetime import UTC, datetime, timedelta
from itertools import accumulate

from overhaul.core import Model, Policy, simulate
from overhaul.fleets import assets, events, fits, fleet
from overhaul.fleets.errors import NotFoundError
from overhaul.store.database import Database, Document

SIGNALS, PUMPS = "bane-nor-signals", "simulated-pumps"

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
_PUMPS_FROM, _PUMPS_UNTIL = datetime(2015, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC)


def load(database: Database) -> None:
    """Store and fit the example fleets. One that has a fit already is left as it is."""
    for name, fill in ((SIGNALS, _fill_signals), (PUMPS, _fill_pumps)):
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
            f"\nThe demo has two fitted fleets. {PUMPS} is simulated; {SIGNALS} is real.\n",
            "How long has this pump left?",
            post("rul", {"fleet": PUMPS, "asset": "P-007", "horizons": [90]}),
            "What is the best interval between services, and when is this pump's next?",
            post("policies", {"fleet": PUMPS, "asset": "P-007"}),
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
    truth = ", ".join(f"{name} {value}" for name, value in _PUMP_TRUTH.parameters.items())
    settings = {
        "description": f"Simulated, not real: 120 pumps serviced 600 days after any maintenance. Truth: {truth}.",
        "observed_from": _PUMPS_FROM.isoformat(),
        "observed_until": _PUMPS_UNTIL.isoformat(),
        "model": {"family": "ara_inf", "frailty": "gamma"},
        "costs": {"failure": 8000, "preventive": 1200},
        "policy": {"kind": "pm_interval"},
    }
    fleet.put(database, PUMPS, settings)
    policy, days = Policy("pm_interval", {"interval": 600}), (_PUMPS_UNTIL - _PUMPS_FROM).days
    register, rows = [], []
    for number, history in enumerate(simulate(_PUMP_TRUTH, assets=120, horizon=days, policy=policy, seed=1), 1):
        asset, installed = f"P-{number:03}", _PUMPS_FROM + timedelta(weeks=2 * number)
        register.append({"asset": asset, "installed_at": installed.isoformat()})
        moments = [(installed + timedelta(minutes=round(event.time * 1440)), event.kind) for event in history.events]
        rows += [{"asset": asset, "at": at.isoformat(), "kind": kind} for at, kind in moments if at < _PUMPS_UNTIL]
    assets.upsert(database, PUMPS, register)
    events.add(database, PUMPS, rows)

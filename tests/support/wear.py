"""Wear models, and simulated readings of them."""

from dataclasses import replace

from overhaul.core import Event, History, Model, Policy, simulate

PROCESSES = {
    "gamma_process": {"coefficient": 4, "rate": 3},
    "inverse_gaussian_process": {"mu": 1.2, "lambda": 4},
    "wiener_process": {"drift": 1.2, "sigma": 0.6},
}
REPAIRS = {
    None: {},
    "ard1": {"rho": 0.6},
    "ara1": {"rho": 0.6},
    "ard_inf": {"rho": 0.45},
    "beta": {"repair_alpha": 3, "repair_beta": 4},
}


def wear_model(family, repair=None, settings=None, **parameters):
    settings = ({"repair": repair} if repair else {}) | (settings or {})
    return Model(family, PROCESSES[family] | REPAIRS[repair] | parameters, settings=settings)


def readings(*rows, **fields):
    """An inline history. A row is a time and a level, for an inspection, or the fields of an event in order."""
    events = [Event(row[0], "inspection", row[1]) if not isinstance(row[1], str) else Event(*row) for row in rows]
    return History(events, **fields)


def repaired_fleet(model, assets, repairs=4, period=2, seed=1):
    """Assets that are repaired at even intervals and read before and after, and once more a period later."""
    policy = Policy("periodic_repair", {"periods": repairs + 1, "period": period})
    return simulate(model, assets=assets, horizon=period * (repairs + 1), policy=policy, seed=seed)


def read_only(history, keep):
    """`history` with only those readings at its repairs for which keep(number) names 'before' or 'after'."""
    events = [
        event._replace(
            level=event.level if "before" in keep(number) else None,
            level_after=event.level_after if "after" in keep(number) else None,
        )
        if event.kind == "preventive"
        else event
        for number, event in enumerate(history.events)
    ]
    return replace(history, events=events)

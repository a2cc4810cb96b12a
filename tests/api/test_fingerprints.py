from dataclasses import replace

from overhaul.core.history import Event, History
from overhaul.fleets.fits import fingerprint

PLAIN = History([Event(1.0), Event(2.0, "preventive", 3.0)], end=5, asset="A")
TIED = [Event(1.0, "inspection", 1.0), Event(1.0, "inspection", 2.0)]


def test_a_fingerprint_tells_every_difference():
    changes = [
        {},
        {"asset": "B"},
        {"end": 6},
        {"start": "stationary"},
        {"start": "stationary", "earlier_preventive_period": 2},
        {"start": "in_service", "calendar_age": 1},
        {"start": "in_service", "calendar_age": 2},
        {"initial_age": 1},
        {"covariates": {"load": 1}},
        *({"events": [Event(*first), PLAIN.events[1]]} for first in [(1.5,), (1.0, "replacement"), (0.0,)]),
        *(
            {"events": [Event(1.0), Event(2.0, "preventive", *levels)]}
            for levels in [(), (4.0,), (3.0, 0.0), (3.0, 1.0)]
        ),
        {"events": TIED},
        {"events": TIED, "end": 6},
    ]
    assert len({fingerprint([replace(PLAIN, **change)]) for change in changes}) == len(changes)


def test_it_ignores_order_and_the_ends_that_the_clock_moves():
    assert fingerprint([PLAIN, History(TIED)]) == fingerprint([History(TIED[::-1]), PLAIN])
    assert fingerprint([PLAIN], {"A"}) == fingerprint([replace(PLAIN, end=6)], {"A"})

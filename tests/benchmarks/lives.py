"""Three quantiles of remaining life for each asset of a fleet, from a fitted model and the assets' records."""

import numpy as np

from tests.benchmarks import fleets
from tests.benchmarks.measuring import measure
from tests.benchmarks.table import Row

_ASSETS = 10_000
_CHANCES = (0.1, 0.5, 0.9)


def rows():
    for family, beside, ours, theirs in (
        ("ara_inf", "next_failure_qf", our_lives, their_lives),
        ("gamma_process", "predict_rul", our_wear_lives, their_wear_lives),
    ):
        peer = measure(theirs)
        own = measure(ours, peer.answer[0])
        np.testing.assert_allclose(own.answer, peer.answer[1], rtol=1e-5)
        yield Row(f"three RUL quantiles, {_ASSETS:,} assets, `{family}`", f"SurPyval `{beside}`", own, peer, faster=5)


def _quantiles(model, histories):
    from overhaul.core import remaining_lives

    def work():
        lives = remaining_lives(model, histories)
        return [lives.quantiles(p) for p in _CHANCES]

    return work


def our_lives(parameters):
    from overhaul.core import Model

    model = Model("ara_inf", dict(zip(("rho", "scale", "shape"), parameters, strict=True)))
    return _quantiles(model, fleets.failures("ara_inf", _ASSETS).histories())


def their_lives():
    model = fleets.surpyval_fit("ara_inf", fleets.failures("ara_inf", _ASSETS))()
    return lambda: (model.params.tolist(), model.next_failure_qf(_CHANCES).T)


def our_wear_lives(parameters):
    from overhaul.core import Model

    values = dict(zip(("coefficient", "rate"), parameters, strict=True))
    model = Model("gamma_process", values, settings={"failure_level": fleets.WEAR["threshold"]})
    return _quantiles(model, fleets.readings(_ASSETS).histories())


def their_wear_lives():
    from surpyval.degradation import GammaProcess

    fleet = fleets.readings(_ASSETS)
    model = GammaProcess.fit(*fleet.arrays(), threshold=fleets.WEAR["threshold"])

    def work():
        lives = [model.predict_rul(level, alpha_ci=2 * _CHANCES[0]) for level in fleet.levels[:, -1]]
        return model.params.tolist(), np.transpose([sorted([each.rul, *each.rul_interval]) for each in lives])

    return work

"""Fits with their intervals. SurPyval is timed for the estimate alone."""

import pytest

from tests.benchmarks import fleets
from tests.benchmarks.measuring import in_turns
from tests.benchmarks.table import Row

_VARIANCE = 0.3


def rows():
    for family in ("ara_inf", "ara1"):
        for assets in (100, 1000, 10_000):
            ours, theirs = in_turns((our_fit, family, assets), (their_fit, family, assets))
            assert_same_fit(ours.answer, theirs.answer)
            yield Row(f"`{family}` fit, {assets:,} assets", "SurPyval `ARA.fit`", ours, theirs, faster=10)

    ours, theirs = in_turns((our_wear_fit, 10_000), (their_wear_fit, 10_000))
    assert_same_fit(ours.answer, theirs.answer)
    yield Row("gamma process fit, 10,000 assets", "SurPyval `GammaProcess.fit`", ours, theirs, faster=20)

    ours, theirs = in_turns((our_settled_fit, 1000), (their_settled_fit, 1000))
    truth = {"scale": fleets.SCALE, "shape": fleets.SHAPE, "rho": fleets.RHO, "frailty_variance": _VARIANCE}
    # No peer has this model, so its answer is checked against the values that the fleet was simulated from.
    for name, (estimate, error) in ours.answer.items():
        assert abs(estimate - truth[name]) < 3 * error, name
    yield Row("stationary start with frailty, 1,000 assets", "SurPyval's plain fit", ours, theirs, slower=20)


def assert_same_fit(ours, theirs):
    """The same parameters, and never a lower likelihood but for rounding."""
    (height, parameters), (their_height, their_parameters) = ours, theirs
    assert height >= their_height - 1e-6, (ours, theirs)
    assert parameters == pytest.approx(their_parameters, rel=1e-3), (ours, theirs)


def _fit(model, histories, *names):
    from overhaul.core import fit

    def work():
        found = fit(model, histories)
        assert all(low < found.model.parameters[name] < high for name, (low, high) in found.intervals.items())
        return found.log_likelihood, [found.model.parameters[name] for name in names]

    return work


def our_fit(family, assets):
    from overhaul.core import Model

    return _fit(Model(family), fleets.failures(family, assets).histories(), "rho", "scale", "shape")


def their_fit(family, assets, **options):
    fitting = fleets.surpyval_fit(family, fleets.failures(family, assets, **options))
    return lambda: _summary(fitting())


def _summary(model):
    return float(model.log_likelihood), list(model.params)


def our_wear_fit(assets):
    """SurPyval's process is linear in time, so the exponent is held."""
    from overhaul.core import Model

    model = Model("gamma_process", {"exponent": 1}, settings={"failure_level": fleets.WEAR["threshold"]})
    return _fit(model, fleets.readings(assets).histories(), "coefficient", "rate")


def their_wear_fit(assets):
    from surpyval.degradation import GammaProcess

    arrays = fleets.readings(assets).arrays()
    return lambda: _summary(GammaProcess.fit(*arrays, threshold=fleets.WEAR["threshold"]))


def our_settled_fit(assets):
    from overhaul.core import Model, fit

    histories = fleets.failures("ara_inf", assets, variance=_VARIANCE, settled=True).histories("stationary")

    def work():
        found = fit(Model("ara_inf", frailty="gamma"), histories)
        return {name: (value, found.standard_errors[name]) for name, value in found.model.parameters.items()}

    return work


def their_settled_fit(assets):
    return their_fit("ara_inf", assets, variance=_VARIANCE, settled=True)

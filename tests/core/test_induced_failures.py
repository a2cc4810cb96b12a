"""The warning about failures that cluster after preventive work, on the simulated plants of the advice study."""

import pytest

from overhaul.core import Event, History
from overhaul.core.advice.induced_failures import induced_failures
from overhaul.core.advice.practice import current_practice
from tests.studies.advice import plant_of


def is_warned(plant):
    histories = [
        History([Event(float(time), kind) for time, kind in asset.events if time > 0], end=plant.now, asset=asset.name)
        for asset in plant.assets
    ]
    return bool(induced_failures(histories, current_practice(histories)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "least", "most"), [("harmful_pm", 95, 100), ("useless_pm", 0, 1), ("needless_pm", 0, 1)]
)
def test_it_finds_harmful_pm_and_leaves_other_plants_alone(row, least, most):
    assert least <= sum(is_warned(plant_of(row, number)[0]) for number in range(100)) <= most

"""Arithmetic reduction of age: maintenance takes back a share of the age gained in the last intervals."""

from overhaul.core.failure.intensity import SCALE, SHAPE
from overhaul.core.failure.virtual_age import VirtualAgeFamily
from overhaul.core.history import STARTS
from overhaul.core.model import Model, Parameter, Setting, ShareAxis, Values

RHO = Parameter(
    "rho",
    "The share of age that a repair takes back: 0 is as bad as old, 1 as good as new.",
    valid=(0, 1),
    search=(0, 1),
    example=0.4,
    axis=ShareAxis(),
    trials=(1, 0.8, 0.55, 0.3, 0.12, 0.04, 0.01, 0),
    special_cases=(("perfect_repair", 1.0), ("minimal_repair", 0.0)),
)
RHO_PM = Parameter(
    "rho_pm",
    "The same for preventive work. It defaults to `rho`.",
    valid=(0, 1),
    search=(0, 1),
    example=0.7,
    axis=ShareAxis(),
    trials=(1, 0.7, 0.3, 0.08, 0.02, 0),
    defaults_to="rho",
)
MEMORY = Setting("memory", "How many intervals back maintenance reaches.", int, 3, valid=(1, 1000), required=True)


class AraInf(VirtualAgeFamily):
    name = "ara_inf"
    summary = "Maintenance takes back a share of the whole age (Kijima II), so the asset settles in a steady state."
    parameters = (SCALE, SHAPE, RHO, RHO_PM)
    starts = STARTS

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return *_effects(values), None


class Ara1(VirtualAgeFamily):
    name = "ara1"
    summary = "Maintenance takes back a share of the age gained since the last one (Kijima I); the rest stays."
    parameters = (SCALE, SHAPE, RHO, RHO_PM)
    starts = ("new", "in_service")

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return *_effects(values), 1


class AraM(VirtualAgeFamily):
    name = "ara_m"
    summary = "Maintenance takes back a share of what is left of the last `memory` intervals."
    parameters = (SCALE, SHAPE, RHO, RHO_PM)
    settings = (*VirtualAgeFamily.settings, MEMORY)
    starts = ("new",)

    def maintenance(self, model: Model, values: Values) -> tuple[float, float, int | None]:
        return *_effects(values), model.settings["memory"]


def _effects(values: Values) -> tuple[float, float]:
    return values["rho"], values.get("rho_pm", values["rho"])

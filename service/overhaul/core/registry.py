"""Every family, by name. Nothing outside this table asks which family a model belongs to."""

from overhaul.core.errors import Caution, InputError, within
from overhaul.core.failure.ara import Ara1, AraInf, AraM
from overhaul.core.failure.brown_proschan.family import BrownProschan
from overhaul.core.failure.empirical.family import CopulaRenewal, EmpiricalRenewal
from overhaul.core.failure.hpp import Hpp
from overhaul.core.failure.intensity import IntensityFamily
from overhaul.core.failure.known.ari import Ari1, AriInf
from overhaul.core.failure.known.geometric import Geometric
from overhaul.core.failure.known.polya import Polya
from overhaul.core.failure.mixture import MIXTURE, Mixed
from overhaul.core.failure.nhpp import Nhpp
from overhaul.core.failure.renewal import Renewal
from overhaul.core.failure.series.family import Series
from overhaul.core.family import Family
from overhaul.core.history import History
from overhaul.core.model import Model, Setting
from overhaul.core.priors import PRIORS
from overhaul.core.wear import WEAR_FAMILIES

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Hpp(),
        Nhpp(),
        Renewal(),
        Ara1(),
        AraInf(),
        AraM(),
        Ari1(),
        AriInf(),
        BrownProschan(),
        Geometric(),
        Polya(),
        Series(),
        EmpiricalRenewal(),
        CopulaRenewal(),
        *WEAR_FAMILIES,
    )
}


def sees_failures(family: Family) -> bool:
    """Whether it is a model of failures, and not of measured wear."""
    return family not in WEAR_FAMILIES


def settings_of(family: Family) -> tuple[Setting, ...]:
    """The family's own settings, `priors`, and `mixture` if it can have one."""
    return (*family.settings, PRIORS, *([MIXTURE] if isinstance(family, IntensityFamily) else []))


def family_of(model: Model, history: History | None = None, *, complete: bool = True) -> Family:
    """The family of `model`, once the model, and the start of any `history`, have passed its checks."""
    if model.family not in FAMILIES:
        raise InputError("model.family", f"{model.family!r} is not a family; use one of {', '.join(FAMILIES)}")
    family = FAMILIES[model.family]
    if MIXTURE.name in model.settings and MIXTURE in settings_of(family):
        family = Mixed(family)
    family.check(model, complete=complete)
    if history is not None:
        with within("history"):
            family.check_start(model, history)
    return family


def for_asset(model: Model, history: History | None) -> tuple[Family, Model, list[Caution]]:
    """The checked family, and the model of the asset with `history`: without one, of a typical asset."""
    family = family_of(model, history)
    return family, *family.for_asset(model, history or History())

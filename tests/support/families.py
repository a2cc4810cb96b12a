"""Models for tests that run over the registry."""

from overhaul.core import Model


def example_of(family, **changes):
    """The family's documented example, with a frailty if `changes` give its variance."""
    values = {each.name: each.example for each in family.parameters if not each.optional}
    settings = {each.name: each.example for each in family.settings if each.example is not None}
    return Model(
        family.name, values | changes, frailty="gamma" if "frailty_variance" in changes else None, settings=settings
    )


def model_of(family, settings=None, **values):
    """A Weibull model at scale 1, with a frailty if `values` give its variance."""
    frailty = "gamma" if "frailty_variance" in values else None
    return Model(family, {"scale": 1} | values, frailty=frailty, settings=settings or {})


def ara_inf_of(shape, rho, variance=0):
    return model_of("ara_inf", shape=shape, rho=rho, **({"frailty_variance": variance} if variance else {}))


def series_of(*components):
    return Model("series", settings={"components": list(components)})

"""A fit's draws as models."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from overhaul.core.model import Model

Draws = Mapping[str, Sequence[float]]


def drawn_models(model: Model, draws: Draws) -> list[Model]:
    """Equally likely models: `model` with each draw of its parameters and effects."""
    models = []
    for values in (dict(zip(draws, row, strict=True)) for row in zip(*draws.values(), strict=True)):
        parameters = {name: values.get(name, value) for name, value in model.parameters.items()}
        effects = {name: values.get(name, value) for name, value in model.settings.get("effects", {}).items()}
        settings = {**model.settings, "effects": effects} if effects else model.settings
        models.append(replace(model, parameters=parameters, settings=settings))
    return models

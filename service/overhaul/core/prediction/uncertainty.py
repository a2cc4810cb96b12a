"""A fit's draws as models."""

from collections.abc import Mapping, Sequence

from overhaul.core.model import Model
from overhaul.core.registry import family_of

Draws = Mapping[str, Sequence[float]]


def drawn_models(model: Model, draws: Draws) -> list[Model]:
    """Equally likely models: `model` with each draw of its parameters and effects."""
    family, rows = family_of(model, complete=False), zip(*draws.values(), strict=True)
    return [family.with_values(model, dict(zip(draws, row, strict=True))) for row in rows]

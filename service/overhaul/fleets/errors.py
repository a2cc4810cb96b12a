"""Refusals that depend on what is stored."""

from overhaul.core.errors import InputError


class NotFoundError(InputError):
    """The request names something that is not stored."""


class ConflictError(InputError):
    """The request is sound, but what is stored forbids it."""

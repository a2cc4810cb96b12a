"""An earlier life that was not recorded: the start `in_service`, and preventive work before the records.

The law of the age at which the records begin has no closed form, so a few weighted ages are carried through
that life. Its steps depend on one another, and on arrays this small numpy spends nearly all its time between
calls, so these loops are compiled. Numba is imported only once a history needs them, or by `compile_ahead`.
"""


def compile_ahead() -> None:
    """Compile the loops, or load them from their cache, so that no request has to wait for that."""
    from overhaul.core.failure.earlier import kernel  # noqa: F401

"""An earlier life that was not recorded: the start `in_service`, and preventive work before the records.

The law of the age at which the records begin has no closed form, so a few weighted ages are carried through
that life. Its steps depend on one another, and on arrays this small numpy spends nearly all its time between
calls, so these loops are compiled. Numba is imported only once a history needs them, or by `compile_ahead`.
"""

from functools import cache
from importlib import import_module

from filelock import FileLock
from platformdirs import user_cache_path


@cache
def compile_ahead() -> None:
    """Compile the loops, or load them from their cache. While one process compiles, the others wait for it."""
    try:
        with FileLock(user_cache_path("overhaul", appauthor=False, ensure_exists=True) / "compiling.lock"):
            import_module(f"{__name__}.kernel")
    except OSError:  # nowhere to keep a lock
        import_module(f"{__name__}.kernel")

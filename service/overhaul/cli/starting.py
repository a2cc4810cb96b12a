"""What the subcommands do first."""

import logging
import os
import signal
import sys
import threading
from typing import TYPE_CHECKING

from overhaul import logs

if TYPE_CHECKING:
    from overhaul.settings import Settings
    from overhaul.store.database import Database

_LONGEST_UNWINDING = 15  # seconds, once the requests under way have been answered


def settings() -> "Settings":
    from pydantic import ValidationError

    from overhaul.core.errors import InputError
    from overhaul.settings import Settings

    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"OVERHAUL_{str(first['loc'][0]).upper()}", first["msg"].replace("Input should", "must")
        ) from None


def database(chosen: "Settings") -> "Database":
    """The configured database, with its tables and those of the job queue up to date."""
    from overhaul.jobs import queue
    from overhaul.store.database import Database

    opened = Database(chosen.database_url)
    queue.migrate(opened)
    return opened


def warm_children() -> None:
    from overhaul.jobs import forking

    forking.warm_up("overhaul.api.tasks")


def compile_in_background() -> None:
    """The first start after an installation takes a while over this; later ones only check the cache."""
    from overhaul.core.failure.earlier import compile_ahead
    from overhaul.jobs.forking import CONTEXT

    CONTEXT.Process(target=compile_ahead, daemon=True).start()


def stop_on_signals() -> None:
    """Have SIGTERM and Ctrl-C unwind the command, which then exits with 0.

    Python waits at exit for the queue's threads, and one of those can wait for ever, as for a database that is away.
    So the process leaves without them in the end. Their work is still in the queue, as it would be after a kill.
    """

    def leave() -> None:
        waiting = [thread.name for thread in threading.enumerate() if not thread.daemon]
        logs.note("stopped without waiting longer", logging.WARNING, threads=waiting)
        os._exit(0)

    def stop(*_: object) -> None:
        deadline = threading.Timer(_LONGEST_UNWINDING, leave)
        deadline.daemon = True
        deadline.start()
        sys.exit(0)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)

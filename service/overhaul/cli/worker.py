"""`overhaul worker` and `overhaul migrate`."""

import argparse
import time
from collections.abc import Callable

from overhaul import __version__, logs
from overhaul.cli import starting


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    add_parser("worker", help="run jobs, schedules and webhooks, without the API").set_defaults(run=_work)
    add_parser("migrate", help="bring the database's tables up to date, and exit").set_defaults(run=_migrate)


def _work(_: argparse.Namespace) -> int:
    starting.warm_children()
    from overhaul.api import tasks
    from overhaul.jobs.worker import Worker

    settings = starting.settings()
    logs.configure(settings.log_level)
    database = starting.database(settings)
    starting.compile_in_background()
    starting.stop_on_signals()
    with Worker(database, settings, tasks.perform):
        print(f"Overhaul {__version__} is running the jobs of {database}.", flush=True)
        while True:
            time.sleep(3600)


def _migrate(_: argparse.Namespace) -> int:
    print(f"{starting.database(starting.settings())} is up to date for Overhaul {__version__}.")
    return 0

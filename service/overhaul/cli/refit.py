"""`overhaul refit`."""

import argparse
import asyncio
import json
import sys
from collections.abc import Callable
from contextlib import closing

from overhaul.cli import starting


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    refit = add_parser(
        "refit", help="re-fit fleets now, as a schedule would; exits with 1 if any failed or was rejected"
    )
    refit.add_argument("fleets", nargs="*", metavar="FLEET", help="default: all")
    refit.add_argument("--force", action="store_true", help="fit even a fleet in which nothing has changed")
    refit.set_defaults(run=_refit)


def _refit(options: argparse.Namespace) -> int:
    starting.warm_children()
    from overhaul.api import tasks
    from overhaul.fleets.refits import fleet_names
    from overhaul.jobs import refits
    from overhaul.jobs.children import Children, InterruptedWorkError, Limit
    from overhaul.jobs.work import refusal
    from overhaul.store.database import Unit

    settings = starting.settings()
    database = starting.database(settings)
    names, all_well = options.fleets or fleet_names(database), True
    if not names:
        print("There is no fleet to re-fit.", file=sys.stderr)
    with closing(Children(tasks.perform, settings, Limit.of_jobs(settings))) as children:
        for name in names:
            work = refits.work(name, "command", force=options.force)
            try:
                answer = asyncio.run(children.run(work))
            except InterruptedWorkError:
                answer = refusal(500, "Its process died, perhaps for lack of memory.")
            refit = json.loads(answer.body)
            if not answer.succeeded:
                refit = {"outcome": "failed", "reason": refit["detail"]}
                with closing(Unit(database)) as unit:
                    refits.record_failure(unit, work.request, answer)
                    unit.commit()
            print(f"{name}: {refit['outcome']}. {refit['reason'] or 'The current fit is ' + refit['fit']}", flush=True)
            all_well &= refit["outcome"] not in ("rejected", "failed")
    return 0 if all_well else 1

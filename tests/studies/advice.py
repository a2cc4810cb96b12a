"""What following the plan really costs, on simulated plants: python -m tests.studies.advice [ROW ...]

Each fleet takes the default path: a log and a register are imported, two costs are set, and the fleet is fitted and
planned with no model named. The truth and the true costs come from tests/support/plant.py.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import io
import json
import math
import shutil
import tempfile
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import count, islice
from pathlib import Path

import numpy as np

from overhaul.fleets import fits, fleet, imports, refits
from overhaul.fleets.plan import reading
from overhaul.store.database import Database
from tests.support.plant import OPENS, RUN_TO_FAILURE, Plant, Truth, best_policy, interval_of, policy_of, true_cost_rate

REFITS, PREVENTIVE_COST = 5, 1000
USUAL_SIZE, SIZES = (40, 6), {"wear_200": (200, 6), "yearly": (20, 4)}
"""The assets, and the years of records at the first fit."""
ROWS = {
    "wear": "Wear, 40 assets",
    "wear_200": "Wear, 200 assets",
    "needless_pm": "Constant rate, needless PM",
    "no_pm": "Constant rate, no PM",
    "log_normal": "Log-normal lives",
    "useless_pm": "Wear, PM does nothing",
    "harmful_pm": "Wear, PM does harm",
    "wear_no_pm": "Wear, no PM",
    "yearly": "Five yearly re-fits",
}
STARTS = ("new", "undated", "new", "new", "undated", "new", "dated", "new", "undated", "new")
"""In turn. Old assets have an installation date in the register, or none."""
SKIPPED = dict.fromkeys(("log_normal", "useless_pm", "harmful_pm", "wear_no_pm", "yearly"), (4, 6, 8))
"""Places in `STARTS` that some rows leave out, since old assets take ten times as long to fit."""


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def plant_of(row, number):
    """A plant that has followed today's practice for some years, and that practice."""
    seed = [list(ROWS).index(row), number]
    random = np.random.default_rng([*seed, 0])
    effects = random.uniform(1.8, 4), random.uniform(0.2, 0.9), random.uniform(0.6, 1)
    truth = Truth(*effects, random.choice([0, 0.4]), random.choice([5, 10, 20]), log_normal=row == "log_normal")
    if row in ("needless_pm", "no_pm"):
        truth = replace(truth, shape=1.0)
    elif row == "useless_pm":
        truth = replace(truth, rho_pm=0.0)
    elif row == "harmful_pm":
        truth = replace(truth, rho_pm=random.uniform(0, 0.5), induced=random.uniform(0.05, 0.25))
    assets, years = SIZES.get(row, USUAL_SIZE)
    plant = Plant(truth, assets, old=STARTS[number % 10] != "new", seed=[*seed, 1])

    kind = "pm_interval" if random.random() < 0.2 else "calendar_pm"
    if row in ("no_pm", "wear_no_pm"):
        today = RUN_TO_FAILURE
    elif row in ("needless_pm", "useless_pm", "harmful_pm"):
        today = policy_of(kind, log_uniform(random, 90, 365))
    else:
        best = min(interval_of(best_policy(truth, plant.frailties, [kind])), 700)
        today = policy_of(kind, best * log_uniform(random, 0.5, 2))
    plant.run([today] * assets, years)
    return plant, today


def fit_log(database, plant):
    """Import the log as it stands, and fit it."""
    imports.import_file(database, "f", io.BytesIO(plant.work_orders().encode()), {})
    fits.create(database, {"fleet": "f"})


def first_fit(plant, number, folder):
    """Store and fit the fleet in a database in `folder`, unless an earlier run has done so."""
    if folder.exists():
        return
    with tempfile.TemporaryDirectory() as scratch:
        with database_in(scratch) as database:
            register = plant.register(dated=STARTS[number % 10] != "undated")
            imports.import_file(database, "f", io.BytesIO(register.encode()), {"content": "assets"})
            costs = {"failure": PREVENTIVE_COST * float(plant.truth.failure_cost), "preventive": PREVENTIVE_COST}
            window = {"observed_from": OPENS.isoformat()} if STARTS[number % 10] == "new" else {}
            fleet.patch(database, "f", {"costs": costs, **window})
            fit_log(database, plant)
        shutil.copytree(scratch, folder)


@contextmanager
def database_in(folder):
    database = Database(f"sqlite:///{folder}/overhaul.sqlite")
    database.migrate()
    with closing(database):
        yield database


def advice_of(database, plant):
    """The plan, and the policy that it gives each asset."""
    plan = reading.page(database, {"fleet": "f"})
    policies = {row["asset"]: row["policy"] for row in plan["assets"]}
    return plan, [policies[asset.name] for asset in plant.assets]


def true_costs(plant, today):
    """The true cost of a policy for each asset, that of today's practice, and that of the best common policy."""
    cost, size = partial(true_cost_rate, plant.truth, plant.frailties), len(plant.assets)
    return cost, cost([today] * size), cost([best_policy(plant.truth, plant.frailties)] * size)


def outcome(keep, row, number):
    plant, today = plant_of(row, number)
    first_fit(plant, number, keep / f"{row}-{number}")
    with copy_of(keep / f"{row}-{number}") as database:
        plan, policies = advice_of(database, plant)
    cost, today_cost, best = true_costs(plant, today)
    found, inferred, saving = cost(policies), plan["today"]["policy"], plan["saving_against_today"]
    # The plan states its saving against the practice that it inferred, which is off by the slips of the dates.
    is_kept = all(line["policy"] == line["today"]["policy"] for line in plan["assets"])
    return {
        "row": row,
        "number": number,
        "start": STARTS[number % 10],
        "family": plan["model"]["family"],
        "truth": repr(plant.truth),
        "today": today,
        "inferred": inferred,
        "advice": plan["pricing"]["policy"],
        "over_today": found / today_cost - 1,
        "over_best": found / best - 1,
        "today_over_best": today_cost / best - 1,
        "has_pm": any(interval_of(policy) < math.inf for policy in policies),
        "is_kept": is_kept,
        "saving": saving,
        "warnings": [each["code"] for each in plan["warnings"]],
        "is_covered": is_kept or saving["interval"][0] <= 1 - found / today_cost <= saving["interval"][1],
    }


def yearly(keep, number):
    """The true cost over the optimum of today's practice and of each year's advice, for a plant that follows it."""
    plant, today = plant_of("yearly", number)
    first_fit(plant, number, keep / f"yearly-{number}")
    cost, today_cost, best = true_costs(plant, today)
    costs = [today_cost]
    with copy_of(keep / f"yearly-{number}") as database:
        for year in range(REFITS + 1):
            policies = advice_of(database, plant)[1]
            costs.append(cost(policies))
            if year < REFITS:
                plant.run(policies, 1)
                imports.import_file(database, "f", io.BytesIO(plant.work_orders().encode()), {})
                refits.run(database, "f", "schedule")
    return {"row": "yearly", "number": number, "over_best": [each / best - 1 for each in costs]}


@contextmanager
def copy_of(folder):
    with tempfile.TemporaryDirectory() as scratch, database_in(shutil.copytree(folder, Path(scratch, "f"))) as database:
        yield database


def summary(row, outcomes):
    over, changed = np.array([each["over_today"] for each in outcomes]), [e for e in outcomes if not e["is_kept"]]
    cells = [
        ROWS[row],
        len(outcomes),
        f"{over.mean():+.1%} ± {over.std(ddof=1) / math.sqrt(over.size):.1%}",
        f"{over.max():+.0%}",
        int((over > 0.1).sum()),
        f"{np.median([each['today_over_best'] for each in outcomes]):+.1%}",
        f"{np.median([each['over_best'] for each in outcomes]):+.1%}",
        len(changed),
        f"{sum(each['is_covered'] for each in changed)}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", default=list(ROWS), help=f"Any of {', '.join(ROWS)}.")
    parser.add_argument("--fleets", type=int, default=100, help="For each row.")
    parser.add_argument("--first", type=int, default=0, help="The number, and so the seed, of the first fleet.")
    parser.add_argument("--keep", type=Path, help="A folder for the first fits, which a later run then uses again.")
    parser.add_argument("--log", type=Path, help="A file to which each fleet's outcome is added, as a line of JSON.")
    asked = parser.parse_args()
    processes = int(os.environ.get("PROCESSES", os.cpu_count()))
    print("| row | fleets | mean against today | worst | over +10% | today against the optimum, median ", end="")
    print("| advice against the optimum, median | changed | of those, covered |\n" + "|---" * 9 + "|")
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(processes) as pool:
        keep = asked.keep or Path(scratch)
        for row in asked.rows:
            outcomes, work = [], partial(yearly, keep) if row == "yearly" else partial(outcome, keep, row)
            numbers = (each for each in count(asked.first) if each % 10 not in SKIPPED.get(row, ()))
            for each in pool.map(work, islice(numbers, asked.fleets)):
                outcomes.append(each)
                with (asked.log or Path(scratch, "log")).open("a") as log:
                    print(json.dumps(each), file=log)
            if row != "yearly":
                print(summary(row, outcomes), flush=True)
                continue
            over = np.array([each["over_best"] for each in outcomes])
            print(f"Over the optimum, in {len(over)} fleets: today, the first advice, and after each yearly re-fit")
            for name, values in (
                ("mean", over.mean(axis=0)),
                ("median", np.median(over, axis=0)),
                ("worst", over.max(axis=0)),
            ):
                print(f"| {name} | " + " | ".join(f"{value:+.1%}" for value in values) + " |")


if __name__ == "__main__":
    main()

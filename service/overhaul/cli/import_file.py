"""`overhaul import`."""

import argparse
import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, cast

_COLUMNS = "asset time kind level level_after id status installed_at retired_at usage_per_day covariates"
_CODES = "failure preventive replacement inspection end ignore skip_status"
_MOST_SHOWN = 20

# The fields of the route's query, by group, each with what it takes. They are named here so that --help is instant.
OPTIONS = {
    "the file": {
        "content": "events|assets",
        "date_format": "dmy|mdy|ymd|excel|epoch",
        "decimal": "point|comma",
        "encoding": "NAME",
        "sheet": "NAME",
        "single_asset": "NAME",
        "on_error": "refuse|skip",
    },
    "columns, where their headers are not the usual ones": dict.fromkeys(_COLUMNS.split(), "COLUMN"),
    "what the codes and statuses mean": dict.fromkeys(_CODES.split(), "CODE,..."),
    "rows to keep or drop (repeatable)": dict.fromkeys(("only", "exclude"), "COLUMN:VALUE,..."),
}


def register(add_parser: Callable[..., argparse.ArgumentParser]) -> None:
    parser = add_parser(
        "import",
        help="store a log or a register in a fleet",
        usage="%(prog)s FILE --fleet NAME [options]",
        description="Store a CSV, text or Excel file as it was saved. The fleet keeps the options for its next file.",
    )
    parser.add_argument("file", metavar="FILE", help="the file, or - for standard input")
    parser.add_argument("--fleet", required=True, metavar="NAME", help="the fleet, which is made if it is new")
    parser.add_argument("--dry-run", action="store_true", help="report, and store nothing")
    parser.add_argument("--json", action="store_true", help="print the report as the API gives it")
    for title, fields in OPTIONS.items():
        group = parser.add_argument_group(title)
        for name, takes in fields.items():
            action = "append" if name in ("only", "exclude") else "store"
            group.add_argument(f"--{name.replace('_', '-')}", metavar=takes, action=action)
    parser.set_defaults(run=_import)


def _import(options: argparse.Namespace) -> int:
    from pydantic import ValidationError
    from tqdm import tqdm

    from overhaul.api.schemas.imports import ImportQuery
    from overhaul.core.errors import InputError
    from overhaul.fleets.imports import import_file
    from overhaul.intake.records import RefusedError, name_fault
    from overhaul.settings import Settings
    from overhaul.store.database import Database

    given = {name: value for name in ImportQuery.model_fields if (value := getattr(options, name)) is not None}
    try:
        if fault := name_fault(options.fleet):
            raise InputError("fleet", fault)
        query = ImportQuery(**given).document()
        with _opened(options.file) as source, closing(Database(Settings().database_url)) as database:
            database.migrate()
            with tqdm(
                total=1.0, desc="Importing", bar_format="{l_bar}{bar}| {elapsed}", leave=False, disable=None
            ) as bar:
                report = import_file(database, options.fleet, source, query, lambda done: _move(bar, done))
    except OSError as error:
        return _refuse([f"cannot read {options.file}: {error.strerror}"])
    except ValidationError as error:
        return _refuse([f"{each['loc'][0]}: {each['msg']}" for each in error.errors()])
    except InputError as error:
        return _refuse([str(error)])
    except RefusedError as refusal:
        return _refuse(list(map(str, refusal.problems)))
    print(json.dumps(report, indent=2) if options.json else "\n".join(_summary(report)))
    return 0


@contextmanager
def _opened(name: str) -> Iterator[BinaryIO]:
    """The file, or a copy of it if it is a pipe, since it is read more than once."""
    with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
        if file.seekable():
            yield file
            return
        with tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(file, copy)
            yield cast(BinaryIO, copy)


def _move(bar: Any, done: float) -> None:
    bar.update(done - bar.n)


def _first(lines: list[str]) -> list[str]:
    return lines[:_MOST_SHOWN] + ["and more"] * (len(lines) > _MOST_SHOWN)


def _refuse(lines: list[str]) -> int:
    print("\n".join(f"overhaul: {line}" for line in [*_first(lines), "nothing was stored"]), file=sys.stderr)
    return 1


def _summary(report: dict[str, Any]) -> Iterator[str]:
    from overhaul.intake.records import Problem

    counts = {name: report[name] for name in ("rows", "accepted")}
    counts |= {name: report[name] for name in ("corrected", "duplicates", "rejected", "withdrawn") if report[name]}
    counts |= {f"ignored ({reason})": count for reason, count in report["ignored"].items()}
    yield from (f"{count:>11,}  {name}" for name, count in counts.items())
    yield "Read with: " + "; ".join(f"{name}={value}" for name, value in report["mapping"].items())
    yield from _first([str(Problem(*problem.values())) for problem in report["problems"]])
    yield from (f"Warning: {warning['message']}" for warning in report["warnings"])
    if report["dry_run"]:
        yield "This was a dry run: nothing was stored."

"""Doing a piece of work to the last byte of its answer. In the service this runs in a child process."""

from collections.abc import Callable
from contextlib import closing
from tempfile import TemporaryFile

from pydantic import BaseModel

from overhaul.api import idempotency, problems
from overhaul.api.calculations import CALCULATIONS
from overhaul.api.schemas.fits import Fit
from overhaul.api.schemas.imports import ImportReport
from overhaul.api.schemas.plans import Plan
from overhaul.api.schemas.refits import FinishedRefit
from overhaul.fleets import fits, imports
from overhaul.fleets.errors import ConflictError
from overhaul.fleets.plan import reading
from overhaul.jobs import plans, refits
from overhaul.jobs.work import Lasting, Progress, Work
from overhaul.store import jobs
from overhaul.store.database import Database, Document, Unit
from overhaul.store.receipts import Answer

FITS, IMPORTS = "fits", "imports"

_CALCULATIONS = {calculation.name: calculation for calculation in CALCULATIONS}


def perform(database: Database, work: Work, progress: Progress) -> Answer:
    """What the work stores is stored together with its answer, or not at all."""
    try:
        with closing(Unit(database)) as unit:
            answer = _STORING.get(work.kind, _calculate)(unit, work, progress)
            if work.receipt:
                idempotency.keep(unit, work.receipt, answer)
            if work.job:
                with unit.writing() as transaction:
                    if not jobs.end(transaction, work.job, "succeeded", answer.body):
                        raise ConflictError("id", "the job was cancelled, or another worker finished it")
            unit.commit()
    except problems.REFUSALS as error:
        return problems.explain(error)
    return answer


def stores(work: Work) -> bool:
    return work.kind in _STORING


def is_repeatable(work: Work) -> bool:
    return work.kind in _CALCULATIONS and _CALCULATIONS[work.kind].repeatable


def _calculate(database: Database, work: Work, _: Progress) -> Answer:
    calculation = _CALCULATIONS[work.kind]
    found = calculation.run(database, work.request)
    text = calculation.answer.model_validate(found).model_dump_json(by_alias=True, exclude_unset=True)
    return (Lasting if calculation.repeatable and not found["follows_clock"] else Answer)(200, text, {})


def _fit(database: Database, work: Work, _: Progress) -> Answer:
    fit = fits.create(database, work.request)
    return Answer(201, _text(Fit, fit), {"Location": f"/v1/fits/{fit['id']}"})


def _refit(database: Database, work: Work, _: Progress) -> Answer:
    return Answer(200, _text(FinishedRefit, refits.run(database, work.request)), {})


def _plan(database: Database, work: Work, _: Progress) -> Answer:
    made = plans.refresh if work.kind == plans.REFRESH else reading.page
    return Answer(200, _text(Plan, made(database, work.request)), {})


def _import(database: Database, work: Work, progress: Progress) -> Answer:
    with work.file.open("rb") if work.file else TemporaryFile() as file:
        if work.job:
            with database.reading() as transaction:
                jobs.copy_file(transaction, work.job, file)
            file.seek(0)
        report = imports.import_file(database, work.request["fleet"], file, work.request["query"], progress)
    return Answer(200, _text(ImportReport, report), {})


def _text(schema: type[BaseModel], document: Document) -> str:
    return schema.model_validate(document).model_dump_json(by_alias=True)


_STORING: dict[str, Callable[[Database, Work, Progress], Answer]] = {
    FITS: _fit,
    IMPORTS: _import,
    refits.KIND: _refit,
    plans.KIND: _plan,
    plans.REFRESH: _plan,
}

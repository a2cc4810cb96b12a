"""Having work done for a request: at once in a child process, or as a job."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated

from anyio import from_thread
from fastapi import Depends, Request, Response
from starlette.concurrency import run_in_threadpool

from overhaul.api import idempotency, problems, tasks
from overhaul.api.dependencies import database_of
from overhaul.api.schemas.jobs import Job
from overhaul.fleets.sources import find_fit
from overhaul.jobs import ledger
from overhaul.jobs.children import FewChildren
from overhaul.jobs.work import Work, refusal
from overhaul.settings import Settings
from overhaul.store import jobs
from overhaul.store.database import Document
from overhaul.store.receipts import Answer

RESPONSES: dict[int | str, Document] = {
    202: {"model": Job, "description": "The job, for a request with `Prefer: respond-async`"},
    **problems.documented(429),
}
_ASYNC = re.compile(r"(^|,)\s*respond-async\s*($|[,;])", re.IGNORECASE)


class Processes:
    """The children that answer direct requests. Fits and imports have their own, so they hold up no calculation."""

    def __init__(self, settings: Settings) -> None:
        mend = "Send it as a job, with the header Prefer: respond-async."
        self._storing, self._calculating = (FewChildren(tasks.perform, settings, mend) for _ in range(2))

    async def run(self, work: Work, request: Request) -> Answer:
        """What stores something goes on if its client hangs up, as impatient callers count on that."""
        if tasks.stores(work) or work.receipt:
            return await self._storing.run(work)
        return await self._calculating.run(work, wanted=partial(is_waiting, request))

    def close(self) -> None:
        self._storing.close()
        self._calculating.close()


async def is_waiting(request: Request) -> bool:
    return not await request.is_disconnected()


async def dispatched(request: Request, work: Work) -> Response:
    if _ASYNC.search(",".join(request.headers.getlist("prefer"))):
        return await run_in_threadpool(as_job, request, work)
    return await directly(request, work)


async def directly(request: Request, work: Work) -> Response:
    state = request.app.state
    if receipt := idempotency.hand_over(request):
        work = replace(work, receipt=receipt)

    async def calculate(work: Work) -> Answer:
        if state.processes is None:
            return await run_in_threadpool(tasks.perform, state.database, work, lambda _: None)
        answer: Answer = await state.processes.run(work, request)
        return answer

    return problems.response(
        await (state.repeats.answer(work, calculate) if tasks.is_repeatable(work) else calculate(work))
    )


def as_job(request: Request, work: Work) -> Response:
    with database_of(request).writing() as transaction:
        if (waiting := jobs.waiting(transaction)) >= request.app.state.settings.queue_limit:
            detail = f"The queue is full, with {waiting:,} waiting. Try again later."
            raise problems.Answered(refusal(429, detail, {"Retry-After": "30"}))
        fleet = work.request.get("fleet")
        if fleet is None and "fit" in work.request:
            fleet = find_fit(transaction, work.request["fit"]).fleet
        job = ledger.submit(transaction, work, fleet, request.state.key.name)
    headers = {"Location": f"/v1/jobs/{job.key}", "Preference-Applied": "respond-async"}
    return problems.response(Answer(202, Job(**ledger.document(job)).model_dump_json(), headers))


async def _dispatch(request: Request) -> Callable[[Work], Response]:
    """For a route that runs in a thread."""
    return lambda work: from_thread.run(dispatched, request, work)


Dispatch = Annotated[Callable[[Work], Response], Depends(_dispatch)]

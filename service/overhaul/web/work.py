"""Having work done for a page, as for the API: at once in a child process, or as a job."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from anyio import from_thread
from fastapi import Depends, Request, Response

from overhaul.api import problems
from overhaul.api.dispatch import as_job, directly, is_waiting
from overhaul.jobs.children import FewChildren
from overhaul.jobs.work import Work
from overhaul.settings import Settings
from overhaul.store.database import Document
from overhaul.store.receipts import Answer
from overhaul.web.pages import go_to
from overhaul.web.views.tasks import perform


class Viewers(FewChildren):
    """The children that read files and draw charts."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(perform, settings, "Have the operator raise OVERHAUL_TIME_LIMIT, or use a job of the API.")


@dataclass(frozen=True)
class _Doing:
    request: Request

    def now(self, work: Work) -> Document:
        """The API's answer."""
        return _document(from_thread.run(directly, self.request, work))

    def as_job(self, work: Work) -> Response:
        """Leads to the page that shows the job's progress."""
        return go_to(self.request, f"/ui/jobs/{_document(as_job(self.request, work))['id']}")

    def view(self, work: Work) -> Document:
        request, state = self.request, self.request.app.state
        if state.viewers is None:
            return _document(problems.response(perform(state.database, work, lambda _: None)))
        answer = from_thread.run(partial(state.viewers.run, work, wanted=partial(is_waiting, request)))
        return _document(problems.response(answer))


def _document(response: Response) -> Document:
    text = bytes(response.body).decode()
    if response.status_code >= 400:
        raise problems.Answered(Answer(response.status_code, text, {}))
    return dict(json.loads(text))


Doing = Annotated[_Doing, Depends(_Doing)]

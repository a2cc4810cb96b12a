"""Making a view for a page."""

import json

from overhaul.api import problems
from overhaul.jobs.work import Progress, Work
from overhaul.store.database import Database
from overhaul.store.receipts import Answer

PREVIEW, EVIDENCE, ASSET = "preview", "evidence", "asset"


def perform(database: Database, work: Work, _: Progress) -> Answer:
    """Views are imported when first wanted, so that the server itself never loads Matplotlib."""
    try:
        if work.file:
            from overhaul.web.views.preview import preview

            view = preview(work.file, **work.request)
        else:
            from overhaul.web.views import asset, evidence

            view = {EVIDENCE: evidence.view, ASSET: asset.view}[work.kind](database, work.request)
    except problems.REFUSALS as error:
        return problems.explain(error)
    return Answer(200, json.dumps(view), {})

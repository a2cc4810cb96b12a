"""A fleet's plan."""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from overhaul.api.dependencies import AS_CSV, PathName, Store, wants_csv
from overhaul.api.dispatch import RESPONSES, Dispatch
from overhaul.api.schemas.plans import Plan, PlanQuery
from overhaul.fleets.plan import reading
from overhaul.jobs import plans
from overhaul.jobs.work import Work

router = APIRouter(prefix="/fleets/{fleet}", tags=["decisions"])


@router.get("/plan", response_model=Plan, responses={200: AS_CSV, **RESPONSES})
def get_plan(
    fleet: PathName, query: Annotated[PlanQuery, Query()], request: Request, database: Store, dispatch: Dispatch
) -> Response:
    """Every asset in service with its risk and next work, most urgent first, by the current fit and all events."""
    asked = {"fleet": fleet, **query.document()}
    if not wants_csv(request, query.format):
        return dispatch(Work(plans.KIND, asked))
    answer = dispatch(Work(plans.KIND, asked | {"limit": 1}))
    if answer.status_code != 200:
        return answer
    plan = reading.find(database, fleet, json.loads(bytes(answer.body))["id"])
    headers = {"Content-Disposition": 'attachment; filename="plan.csv"'}
    return Response(reading.as_csv(database, plan), headers=headers, media_type="text/csv")

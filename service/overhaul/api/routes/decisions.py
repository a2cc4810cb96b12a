"""Calculations from a given model or a stored fit."""

from fastapi import APIRouter, Request, Response

from overhaul.api.calculations import CALCULATIONS
from overhaul.api.calculations.calculation import Calculation
from overhaul.api.dispatch import RESPONSES, dispatched
from overhaul.api.schemas.common import Input
from overhaul.jobs.work import Work

router = APIRouter(tags=["decisions"], responses=RESPONSES)


def _serve(calculation: Calculation) -> None:
    async def calculate(body: Input, request: Request) -> Response:
        return await dispatched(request, Work(calculation.name, body.document()))

    calculate.__annotations__["body"] = calculation.request
    router.post(
        f"/{calculation.name}",
        name=calculation.name,
        description=calculation.summary,
        response_model=calculation.answer,
    )(calculate)


for each in CALCULATIONS:
    _serve(each)

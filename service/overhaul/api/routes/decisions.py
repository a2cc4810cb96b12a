"""Calculations from a given model or a stored fit."""

from fastapi import APIRouter, Response

from overhaul.api.calculations import CALCULATIONS
from overhaul.api.calculations.calculation import Calculation
from overhaul.api.dispatch import RESPONSES, Dispatch
from overhaul.api.schemas.common import Input
from overhaul.jobs.work import Work

router = APIRouter(tags=["decisions"], responses=RESPONSES)


def _serve(calculation: Calculation) -> None:
    def calculate(request: Input, dispatch: Dispatch) -> Response:
        return dispatch(Work(calculation.name, request.document()))

    calculate.__annotations__["request"] = calculation.request
    router.post(
        f"/{calculation.name}",
        name=calculation.name,
        description=calculation.summary,
        response_model=calculation.answer,
    )(calculate)


for each in CALCULATIONS:
    _serve(each)

"""Calculations from a given model or a stored fit."""

from fastapi import APIRouter

from overhaul.api.calculations import CALCULATIONS
from overhaul.api.calculations.calculation import Calculation
from overhaul.api.dependencies import Store
from overhaul.api.schemas.common import Input
from overhaul.store.database import Document

router = APIRouter(tags=["decisions"])


def _serve(calculation: Calculation) -> None:
    def calculate(request: Input, database: Store) -> Document:
        return calculation.run(database, request.document())

    calculate.__annotations__["request"] = calculation.request
    router.post(
        f"/{calculation.name}",
        name=calculation.name,
        description=calculation.summary,
        response_model=calculation.answer,
        response_model_exclude_unset=True,
    )(calculate)


for each in CALCULATIONS:
    _serve(each)

"""Calculations from a given model or a stored fit."""

from fastapi import APIRouter

from overhaul.api.dependencies import Store
from overhaul.api.schemas import calculations as schemas
from overhaul.fleets import decisions
from overhaul.store.database import Document

router = APIRouter(tags=["decisions"])


@router.post("/rul", response_model=schemas.Rul, response_model_exclude_unset=True)
def remaining_life(request: schemas.RulRequest, database: Store) -> Document:
    """The time to an asset's next failure, if it gets no more preventive work."""
    return decisions.remaining_life(database, request.document())


@router.post("/next-inspection", response_model=schemas.Inspection, response_model_exclude_unset=True)
def next_inspection(request: schemas.InspectionRequest, database: Store) -> Document:
    """When an asset's probability of a failure reaches `risk`, or when a policy next calls for work."""
    return decisions.next_inspection(database, request.document())


@router.post("/policies", response_model=schemas.PricedPolicy, response_model_exclude_unset=True)
def price_policy(request: schemas.PolicyRequest, database: Store) -> Document:
    """The long-run cost of a policy, with the variables that it leaves out at their best."""
    return decisions.price_policy(database, request.document())


@router.post("/simulations", response_model=schemas.Simulation, response_model_exclude_unset=True)
def simulate(request: schemas.SimulationRequest, database: Store) -> Document:
    """Simulated histories of a fleet or, given a history, simulated futures of that asset."""
    return decisions.simulation(database, request.document())

"""Every calculation that stores nothing."""

from overhaul.api.calculations.calculation import Calculation
from overhaul.api.calculations.evidence import EVIDENCE_CALCULATIONS
from overhaul.api.calculations.wear import WEAR_CALCULATIONS
from overhaul.api.schemas import calculations as schemas
from overhaul.fleets import decisions

CALCULATIONS = (
    Calculation(
        "rul",
        "The time to an asset's next failure, if it gets no more preventive work.",
        schemas.RulRequest,
        schemas.Rul,
        decisions.remaining_life,
        repeatable=True,
    ),
    Calculation(
        "next-inspection",
        "When an asset's probability of a failure reaches `risk`, or when a policy next calls for work.",
        schemas.InspectionRequest,
        schemas.Inspection,
        decisions.next_inspection,
        repeatable=True,
    ),
    Calculation(
        "policies",
        "The cost of a policy, with the variables that it leaves out at their best.",
        schemas.PolicyRequest,
        schemas.PricedPolicy,
        decisions.price_policy,
        repeatable=True,
    ),
    Calculation(
        "distributions",
        "The mean, variance and survival function of a quantity under a model.",
        schemas.DistributionRequest,
        schemas.Distribution,
        decisions.distribution,
    ),
    Calculation(
        "simulations",
        "Simulated histories of a fleet or, given a history, simulated futures of that asset.",
        schemas.SimulationRequest,
        schemas.Simulation,
        decisions.simulation,
    ),
    Calculation(
        "stand-ins",
        "How well each of five simpler models stands in for a series system.",
        schemas.StandInRequest,
        schemas.StandIns,
        decisions.stand_ins,
    ),
    *WEAR_CALCULATIONS,
    *EVIDENCE_CALCULATIONS,
)

"""Check an estimate, whatever the optimiser thought of it."""

from overhaul.core.errors import Caution
from overhaul.core.family import Findings
from overhaul.core.model import Parameter


def review(findings: Findings) -> list[Caution]:
    """Cautions for a search that did not settle, estimates on a bound, and parameters that the data leave open."""
    estimate, cautions = findings.estimate, []
    if not estimate.converged:
        message = "The search had not come to rest. Hold a parameter, or take a simpler family."
        cautions.append(Caution("not_converged", message))

    if findings.likelihood.is_all_censored:  # the priors then decide, and the family says so
        return cautions

    unidentified, flat = [], []
    for parameter in findings.likelihood.parameters:
        name = parameter.name
        if name not in estimate.intervals:
            continue
        value, (low, high) = estimate.values[name], estimate.intervals[name]
        if name in findings.unidentified or _is_open(parameter, low, high):
            unidentified.append(f"{name} ({low:.3g} to {high:.3g})")
        if value in parameter.search:
            message = (
                f"{name} is on its bound, {value:g}, so it has no standard error, and the other errors take it "
                "as known. Go by the intervals."
            )
            cautions.append(Caution("at_bound", message))
        elif estimate.standard_errors[name] is None:
            flat.append(name)
    if flat:
        message = f"The likelihood is too flat for standard errors of {', '.join(flat)}. Go by the intervals."
        cautions.append(Caution("no_standard_error", message))
    if unidentified:
        message = (
            f"The data do not identify {', '.join(unidentified)}: very different values fit about as well. "
            "Hold what you know, take a simpler family, or add records."
        )
        cautions.append(Caution("not_identified", message))
    return cautions


def _is_open(parameter: Parameter, low: float, high: float) -> bool:
    """Whether an interval spans the whole range, or ends only because the search does."""
    ends_of_search = {low, high} & set(parameter.search)
    natural = {end for end in parameter.valid if end in (0, 1)}
    return len(ends_of_search) == 2 or bool(ends_of_search - natural)

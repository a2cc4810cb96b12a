"""The penalised log-likelihood: that of the data plus the log density of the priors. Its peak is the posterior mode."""

from collections.abc import Mapping

from overhaul.core.family import Likelihood
from overhaul.core.model import Values
from overhaul.core.priors import Prior, Ranges


def priors_for(likelihood: Likelihood, held: Values, ranges: Ranges) -> dict[str, Prior]:
    """The priors of those parameters of `likelihood` that are estimated and have a range."""
    free = (each for each in likelihood.parameters if each.name in ranges and each.name not in held)
    return {each.name: Prior.between(each, ranges[each.name]) for each in free}


class Penalised(Likelihood):
    """A closed form for the best scale or shape holds only while that parameter has no prior."""

    def __init__(self, data: Likelihood, priors: Mapping[str, Prior]) -> None:
        self.data, self.priors = data, priors
        self.parameters, self.observations, self.anchored = data.parameters, data.observations, data.anchored
        self.is_smooth, self.roughness = data.is_smooth, data.roughness

    def __call__(self, values: Values) -> float:
        return self.data(values) + self.log_prior(values)

    def log_prior(self, values: Values) -> float:
        return sum(prior.log_density(values[name]) for name, prior in self.priors.items())

    def has_prior(self, name: str) -> bool:
        return name in self.priors

    def guesses(self, held: Values) -> list[Values]:
        guesses = self.data.guesses(held)
        medians = {name: prior.at(0) for name, prior in self.priors.items() if name != self.anchored}
        return [*guesses, {**(guesses[0] if guesses else {}), **medians}]

    def anchor(self, values: Values) -> float:
        return self.data.anchor(values)

    def anchor_is_best(self, held: Values) -> bool:
        return self.anchored not in self.priors and self.data.anchor_is_best(held)

    @property
    def concave_in(self) -> str | None:
        return None if self.data.concave_in in self.priors else self.data.concave_in

    def concave_peak(self, values: Values) -> float:
        return self.data.concave_peak(values)

    def sketch(self) -> Likelihood:
        return self if (sketch := self.data.sketch()) is self.data else Penalised(sketch, self.priors)

    def has_cusp(self, values: Values) -> bool:
        return self.data.has_cusp(values)

    def is_spurious(self, values: Values) -> bool:
        return self.data.is_spurious(values)

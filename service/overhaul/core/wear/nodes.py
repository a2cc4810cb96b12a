"""Laws of hidden levels, held as weighted nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from overhaul.core.numerics.arrays import Flags, Floats, Indices, log

_NEGLIGIBLE = -36.0


@dataclass(frozen=True)
class Nodes:
    """Several laws at once: `owners` says to which each node belongs."""

    owners: Indices
    levels: Floats
    log_weights: Floats

    @classmethod
    def certain(cls, levels: Floats, owners: Indices | None = None) -> Self:
        return cls(np.zeros(levels.size, np.intp) if owners is None else owners, levels, np.zeros(levels.size))

    @classmethod
    def unworn(cls) -> Self:
        """The level of one new asset."""
        return cls.certain(np.zeros(1))

    @classmethod
    def joined(cls, parts: Sequence["Nodes"]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__dataclass_fields__))

    @property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    def where(self, kept: Flags) -> "Nodes":
        return Nodes(self.owners[kept], self.levels[kept], self.log_weights[kept])

    def normalised(self) -> tuple["Nodes", float]:
        """Each law with weights that sum to 1, and the logarithm of the product of the sums as they were.

        A law with no weight at all gets equal weights, so that a prediction can go on.
        """
        peaks = np.full(self.owners.max(initial=0) + 1, -np.inf)
        terms = np.where(self.log_weights < np.inf, self.log_weights, -np.inf)
        np.maximum.at(peaks, self.owners, terms)
        terms = np.where(peaks[self.owners] > -np.inf, terms - peaks[self.owners], 0)
        sums = np.bincount(self.owners, np.exp(terms), peaks.size).astype(float)
        nodes = Nodes(self.owners, self.levels, terms - log(sums)[self.owners])
        return nodes.where(terms > _NEGLIGIBLE), float((peaks + log(sums))[sums > 0].sum())

    def reduced(self, most: int) -> "Nodes":
        """Each normalised law that has more than `most` nodes as its Gauss rule, by the Lanczos recurrence."""
        crowded = np.bincount(self.owners)[self.owners] > most
        if not crowded.any():
            return self
        many = self.where(crowded)
        owners, law = np.unique(many.owners, return_inverse=True)
        weights = many.weights
        mean = np.bincount(law, weights * many.levels)
        spread = np.sqrt(np.bincount(law, weights * (many.levels - mean[law]) ** 2)) + 1e-14 * np.abs(mean) + 1e-150
        scores = np.nan_to_num((many.levels - mean[law]) / spread[law])

        jacobi, link = np.zeros((owners.size, most + 1, most)), np.zeros(owners.size)
        previous, vector = np.zeros(law.size), np.sqrt(weights)
        for degree in range(most):
            residual = scores * vector - link[law] * previous
            jacobi[:, degree, degree] = centre = np.bincount(law, residual * vector)
            residual -= centre[law] * vector
            link = np.sqrt(np.bincount(law, residual * residual))
            jacobi[:, degree + 1, degree] = link = np.where(link > 1e-7, link, 0)
            previous, vector = vector, residual * np.where(link > 0, 1 / link, 0)[law]
        roots, vectors = np.linalg.eigh(jacobi[:, :most])
        levels = mean[:, None] + spread[:, None] * roots
        few = Nodes(np.repeat(owners, most), levels.ravel(), log(vectors[:, 0] ** 2).ravel())
        return Nodes.joined([self.where(~crowded), few.where(few.log_weights > _NEGLIGIBLE)])

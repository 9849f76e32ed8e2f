"""Totals built from claims by three operations: mixing, adding and compounding.

A model describes its total as such an expression. The expression then knows its moments, its
transform, its masses by recursion and how to simulate itself.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np

from crm._arguments import Complexes, Floats
from crm._distributions.claims import Claim, product
from crm._distributions.counts import Count
from crm._distributions.span import common_span
from crm._engine import panjer
from crm._engine.discretization import lattice_moments, lattice_survival
from crm._engine.fourier import Points, survival_by_fft
from crm._engine.grid import Grid
from crm._engine.result import Piece
from crm._engine.simulation import summed_claims


class Risk(ABC):
    """A random amount that the engine can put on a lattice."""

    parts: Sequence[Risk] = ()

    @abstractmethod
    def moments(self, grid: Grid | None = None) -> tuple[float, float]:
        """The mean and variance: exact, or with the claims moved onto `grid`."""

    @abstractmethod
    def deficit(self, points: Points) -> Complexes:
        """1 - pgf at the points. The caller must not change the array."""

    @abstractmethod
    def masses(self, grid: Grid) -> Floats:
        """The mass at each point, found without transforms."""

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """Independent draws."""

    @abstractmethod
    def hit_probability(self) -> float:
        """Pr(S > 0)."""

    @abstractmethod
    def largest(self) -> float:
        """A bound on the amount, or `inf`."""

    def claims(self) -> list[Claim]:
        """The distinct claim sizes in the expression."""
        return list(dict.fromkeys(claim for part in self.parts for claim in part.claims()))

    def span(self) -> float:
        """The step of the coarsest lattice that holds every atom, as `common_span` gives it."""
        return common_span([claim.span for claim in self.claims()])

    def tail_depth(self) -> float:
        """How far into the tail, as a share of Pr(S > 0), an automatic grid goes."""
        return max((part.tail_depth() for part in self.parts), default=1e-10)


class OneClaim(Risk):
    """A single claim."""

    def __init__(self, claim: Claim) -> None:
        self.claim = claim

    def moments(self, grid: Grid | None = None) -> tuple[float, float]:
        return self.claim.moments if grid is None else lattice_moments(self.claim, grid)

    def deficit(self, points: Points) -> Complexes:
        return points.deficit(self.claim)

    def masses(self, grid: Grid) -> Floats:
        return Piece.from_survival(grid, lattice_survival(self.claim, grid)).masses

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.claim.sample(size, rng)

    def hit_probability(self) -> float:
        return self.claim.hit_probability

    def largest(self) -> float:
        return self.claim.largest

    def claims(self) -> list[Claim]:
        return [self.claim]


class Mixture(Risk):
    """One of the parts, chosen at random. Weight that is left over stands for an amount of 0."""

    def __init__(self, weights: Sequence[float] | Floats, parts: Sequence[Risk]) -> None:
        self.parts = [part for weight, part in zip(weights, parts, strict=True) if weight > 0]
        self.weights = np.array([weight for weight in weights if weight > 0], dtype=float)

    def moments(self, grid: Grid | None = None) -> tuple[float, float]:
        means, variances = np.reshape([part.moments(grid) for part in self.parts], (-1, 2)).T
        mean = float(self.weights @ means)
        if np.isinf(variances).any():
            return mean, np.inf
        spread = self.weights @ (variances + (means - mean) ** 2) + self._rest() * mean**2
        return mean, float(spread)

    def deficit(self, points: Points) -> Complexes:
        return sum(
            (weight * part.deficit(points) for weight, part in self._terms()), points.zeros()
        )

    def masses(self, grid: Grid) -> Floats:
        nothing = self._rest() * np.eye(1, grid.size)[0]
        return sum((weight * part.masses(grid) for weight, part in self._terms()), nothing)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        uniform, amounts = rng.random(size), np.zeros(size)
        edges = np.append(0, np.cumsum(self.weights))
        for low, high, part in zip(edges, edges[1:], self.parts, strict=False):
            where = np.flatnonzero((uniform >= low) & (uniform < high))
            amounts[where] = part.sample(where.size, rng)
        return amounts

    def hit_probability(self) -> float:
        return min(sum(weight * part.hit_probability() for weight, part in self._terms()), 1.0)

    def largest(self) -> float:
        return max((part.largest() for part in self.parts), default=0.0)

    def _terms(self) -> list[tuple[float, Risk]]:
        return list(zip(self.weights.tolist(), self.parts, strict=True))

    def _rest(self) -> float:
        rest = 1 - float(self.weights.sum())
        return rest if rest > 1e-15 else 0.0


class IndependentSum(Risk):
    """The sum of independent parts; a part listed twice is drawn twice."""

    def __init__(self, parts: Sequence[Risk]) -> None:
        self.parts = list(parts)

    def moments(self, grid: Grid | None = None) -> tuple[float, float]:
        mean, variance = np.reshape([part.moments(grid) for part in self.parts], (-1, 2)).sum(
            axis=0
        )
        return float(mean), float(variance)

    def deficit(self, points: Points) -> Complexes:
        deficits = (part.deficit(points) for part in self.parts)
        return reduce(lambda u, v: u + v * (1 - u), deficits, points.zeros())

    def masses(self, grid: Grid) -> Floats:
        nothing = np.eye(1, grid.size)[0]
        return reduce(panjer.convolve, (part.masses(grid) for part in self.parts), nothing)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        draws = (part.sample(size, rng) for part in self.parts)
        return reduce(np.add, draws, next(draws, np.zeros(size)))

    def hit_probability(self) -> float:
        return reduce(lambda u, v: u + v * (1 - u), (p.hit_probability() for p in self.parts), 0.0)

    def largest(self) -> float:
        return sum(part.largest() for part in self.parts)


class CompoundSum(Risk):
    """The sum of a random number of independent copies of a term."""

    def __init__(self, count: Count, term: Risk) -> None:
        self.count, self.term, self.parts = count, term, [term]

    def moments(self, grid: Grid | None = None) -> tuple[float, float]:
        (number, spread), (mean, variance) = self.count.moments, self.term.moments(grid)
        return product(number, mean), product(number, variance) + product(spread, mean, mean)

    def deficit(self, points: Points) -> Complexes:
        return self.count.deficit(self.term.deficit(points))

    def masses(self, grid: Grid) -> Floats:
        term, recursion = self.term.masses(grid), self.count.recursion
        # Taking 1 - term[0] loses the digits of a rare claim, which a large count magnifies.
        hit = 1 - term[0]
        if isinstance(self.term, OneClaim):
            hit = lattice_survival(self.term.claim, grid)[0]
        if hit <= 0:
            return np.eye(1, grid.size)[0]
        if recursion is not None:
            with np.errstate(over="ignore", invalid="ignore"):  # an unstable run is caught below
                masses = panjer.by_recursion(recursion, self.count.log_pgf(hit), term, hit)
            if recursion.a >= 0 or panjer.is_stable(masses, self._masses_by_fft(grid)):
                return np.maximum(masses, 0)
        return panjer.by_convolution(self.count, term, hit)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return summed_claims(self.count.sample(size, rng), self.term.sample, rng)

    def hit_probability(self) -> float:
        return float(-np.expm1(self.count.log_pgf(self.term.hit_probability())))

    def largest(self) -> float:
        return product(self.count.largest, self.term.largest())

    def tail_depth(self) -> float:
        return max(1e-5 if self.count.has_power_tail else 0.0, super().tail_depth())

    def _masses_by_fft(self, grid: Grid) -> Floats:
        return Piece.from_survival(grid, survival_by_fft(self, grid)).masses

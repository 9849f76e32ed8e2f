"""The two gross claims that one event brings."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crm._arguments import Floats, as_amounts
from crm._distributions.claims import Claim, TableClaim, product
from crm._distributions.discrete import Discrete
from crm._distributions.frozen import describe
from crm._distributions.inputs import as_claim
from crm._distributions.layered import Band, LayeredClaim, band_knots
from crm._engine.bivariate import LatticePair
from crm._engine.discretization import exceedance_thresholds, lattice_survival
from crm._engine.grid import Grid
from crm._engine.risks import IndependentSum, OneClaim, Risk

Bands = tuple[Band, Band]
Grids = tuple[Grid, Grid]


class Pair(ABC):
    """Two gross claims. The methods concern Z1 and Z2, the parts that two bands pay."""

    _marginals: tuple[Claim, Claim]

    @abstractmethod
    def _sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Gross claims."""

    @abstractmethod
    def _sum(self, bands: Bands) -> Risk:
        """Z1 + Z2."""

    @abstractmethod
    def _cross_moment(self, bands: Bands) -> float:
        """E[Z1 Z2]."""

    @abstractmethod
    def _both(self, bands: Bands, grids: Grids, first: Floats, second: Floats) -> Floats:
        """Pr(Z1 > i, Z2 > j) on the lattice, as far as the two given survival functions go."""

    def _layered(self, bands: Bands) -> list[Claim]:
        return list(map(LayeredClaim, self._marginals, bands))

    def _on_lattice(self, bands: Bands, claims: list[Claim], grids: Grids) -> LatticePair:
        first, second = map(lattice_survival, claims, grids)
        reached = (s[: np.count_nonzero(s) + 1] for s in (first, second))
        return LatticePair(first, second, self._both(bands, grids, *reached))


class Independent(Pair):
    """Two independent claim sizes, `x` and `y`: the totals share only the count."""

    def __init__(self, x: Any, y: Any) -> None:
        self._marginals, self._arguments = (as_claim("x", x), as_claim("y", y)), (x, y)

    def __repr__(self) -> str:
        return f"Independent({', '.join(map(describe, self._arguments))})"

    def _sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self._marginals[0].sample(size, rng), self._marginals[1].sample(size, rng)

    def _sum(self, bands: Bands) -> Risk:
        return IndependentSum([OneClaim(claim) for claim in self._layered(bands)])

    def _cross_moment(self, bands: Bands) -> float:
        return product(*(claim.moments[0] for claim in self._layered(bands)))

    def _both(self, bands: Bands, grids: Grids, first: Floats, second: Floats) -> Floats:
        return np.outer(first, second)


class SameRisk(Pair):
    """One claim of size `x`, to whose gross amount both layers apply."""

    def __init__(self, x: Any) -> None:
        claim = as_claim("x", x)
        self._marginals, self._argument = (claim, claim), x

    def __repr__(self) -> str:
        return f"SameRisk({describe(self._argument)})"

    def _sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        gross = self._marginals[0].sample(size, rng)
        return gross, gross

    def _sum(self, bands: Bands) -> Risk:
        return OneClaim(LayeredClaim(self._marginals[0], *bands))

    def _cross_moment(self, bands: Bands) -> float:
        """Between two knots the product is a quadratic in the part W of the claim lying there."""
        knots, (first, second) = band_knots(bands)
        total = 0.0
        for knot, width, a, b in zip(
            knots, np.diff(knots, append=np.inf), first, second, strict=True
        ):
            mean, variance = LayeredClaim(self._marginals[0], Band(width, knot)).moments
            total += product(a * bands[1].pays(knot) + b * bands[0].pays(knot), mean)
            total += product(a * b, variance + mean**2)
        return total

    def _both(self, bands: Bands, grids: Grids, first: Floats, second: Floats) -> Floats:
        return np.minimum.outer(first, second)  # both rise with the one claim


class JointPmf(Pair):
    """A table of Pr(X = x[i], Y = y[j]). By default `x` and `y` are 0, 1, 2, ..."""

    def __init__(
        self, probabilities: ArrayLike, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> None:
        table = as_amounts("probabilities", probabilities)
        if table.ndim != 2 or abs(table.sum() - 1) > 1e-9:
            raise ValueError("probabilities must be a two-dimensional table that sums to 1")
        values = []
        for name, given, size, cells in zip(
            "xy", (x, y), table.shape, table.nonzero(), strict=True
        ):
            amounts = as_amounts(name, np.arange(size) if given is None else given)
            if amounts.shape != (size,):
                raise ValueError(f"{name} must list {size} amounts, to match probabilities")
            values.append(amounts[cells])
        self._x, self._y, self._masses = values[0], values[1], table[table.nonzero()]
        self._marginals = self._law(self._x), self._law(self._y)

    def __repr__(self) -> str:
        return f"JointPmf({self._masses.size} points)"

    def _law(self, amounts: Floats) -> Claim:
        return TableClaim(Discrete(amounts, self._masses))

    def _sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        cell = rng.choice(self._masses.size, size, p=self._masses)
        return self._x[cell], self._y[cell]

    def _sum(self, bands: Bands) -> Risk:
        return OneClaim(self._law(bands[0].pays(self._x) + bands[1].pays(self._y)))

    def _cross_moment(self, bands: Bands) -> float:
        return float(self._masses @ (bands[0].pays(self._x) * bands[1].pays(self._y)))

    def _both(self, bands: Bands, grids: Grids, first: Floats, second: Floats) -> Floats:
        exceeds, cells = [], []
        for band, grid, gross, size in zip(
            bands, grids, (self._x, self._y), (first.size, second.size), strict=True
        ):
            amounts, cell = np.unique(band.pays(gross), return_inverse=True)
            if grid.discretization == "moment":
                exceeds.append(np.clip(amounts[:, np.newaxis] / grid.step - np.arange(size), 0, 1))
            else:
                exceeds.append(
                    amounts[:, np.newaxis] > exceedance_thresholds(grid, size, atoms=True)
                )
            cells.append(cell)
        table = np.zeros((len(exceeds[0]), len(exceeds[1])))
        np.add.at(table, tuple(cells), self._masses)
        return exceeds[0].T @ table @ exceeds[1]

"""The two gross claims that one event brings."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from crm._arguments import Floats, as_amounts, as_positive
from crm._distributions.claims import Claim, TableClaim, gauss_rule, product
from crm._distributions.discrete import Discrete
from crm._distributions.frozen import describe
from crm._distributions.inputs import as_claim
from crm._distributions.layered import Band, LayeredClaim, band_knots
from crm._distributions.span import SAME_POINT
from crm._distributions.survival_curve import SurvivalCurve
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


class BivariatePareto(Pair):
    """Claims with Pr(X > x, Y > y) = (1 + x / scale1 + y / scale2)^(-shape)."""

    def __init__(self, shape: float, scale1: float, scale2: float) -> None:
        self._shape = as_positive("shape", shape)
        self._scales = as_positive("scale1", scale1), as_positive("scale2", scale2)
        x, y = (as_claim("shape", stats.lomax(self._shape, scale=s)) for s in self._scales)
        self._marginals = x, y

    def __repr__(self) -> str:
        return "BivariatePareto({:g}, {:g}, {:g})".format(self._shape, *self._scales)

    def _sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        x, y = rng.standard_exponential((2, size)) / rng.standard_gamma(self._shape, size)
        return self._scales[0] * x, self._scales[1] * y

    def _sum(self, bands: Bands) -> Risk:
        return OneClaim(_ParetoSum(self, bands))

    def _base(self, bands: Bands, z1: Any, z2: Any) -> Any:
        """Inside both layers, Pr(Z1 > z1, Z2 > z2) is this to the power -shape."""
        x, y = bands[0].retention + z1, bands[1].retention + z2
        return 1 + x / self._scales[0] + y / self._scales[1]

    def _cross_moment(self, bands: Bands) -> float:
        (limit1, _), (limit2, _) = bands
        if limit2 == np.inf and self._shape <= 1:
            return np.inf

        def strip(z1: Floats) -> Floats:
            inner = _power_integral(self._base(bands, z1, 0), limit2 / self._scales[1], self._shape)
            return np.where(z1 < limit1, inner * self._scales[1], 0.0)

        ends = np.array([limit1] if limit1 < np.inf else [])
        return float(SurvivalCurve(strip, ends, discrete=False).partial_moment(np.zeros(1), 1)[0])

    def _both(self, bands: Bands, grids: Grids, first: Floats, second: Floats) -> Floats:
        if grids[0].discretization != "moment":
            z1 = exceedance_thresholds(grids[0], first.size, atoms=True)[:, np.newaxis]
            return self._across(bands, grids[1], z1, second.size) * (z1 < bands[0].limit)
        # The average over each row's cell, by Gauss's rule on pieces short enough for it.
        edges = np.minimum(grids[0].step * np.arange(first.size + 1), bands[0].limit)
        origin, growth = self._scales[0] + bands[0].retention, 0.2 / (1 + self._shape)
        knots = origin * np.expm1(np.arange(0, np.log1p(edges[-1] / origin), growth))
        cuts = np.union1d(edges, knots[: 10 * first.size + 2000])
        both, row = (
            np.zeros((first.size, second.size)),
            np.searchsorted(edges, cuts[:-1], "right") - 1,
        )
        for z1, weight in zip(*(a.T[..., np.newaxis] for a in gauss_rule(cuts, 4)), strict=True):
            strips = weight / grids[0].step * self._across(bands, grids[1], z1, second.size)
            both[: row[-1] + 1] += np.add.reduceat(strips, np.unique(row, return_index=True)[1])
        return both

    def _across(self, bands: Bands, grid: Grid, z1: Floats, size: int) -> Floats:
        """Pr(Z1 > z1, Z2 > j), with Z2 on its lattice."""
        limit, scale = bands[1].limit, self._scales[1]
        if grid.discretization != "moment":
            z2 = exceedance_thresholds(grid, size, atoms=True)
            return self._base(bands, z1, z2) ** -self._shape * (z2 < limit)
        edges = np.minimum(grid.step * np.arange(size + 1), limit)
        start, widths = self._base(bands, z1, edges[:-1]), np.diff(edges) / scale
        return _power_integral(start, widths, self._shape) * scale / grid.step


class _ParetoSum(Claim):
    """Z1 + Z2 for bivariate Pareto claims, by conditioning on Z1."""

    def __init__(self, pair: BivariatePareto, bands: Bands) -> None:
        self._pair, self._bands = pair, bands
        self.largest = bands[0].limit + bands[1].limit
        corners = np.unique([bands[0].limit, bands[1].limit, self.largest])
        self.jumps = corners[corners < np.inf]

    def sf(self, x: Floats) -> Floats:
        pair, bands, ((limit1, retention1), (limit2, _)) = self._pair, self._bands, self._bands
        shape, (scale1, scale2), z = pair._shape, pair._scales, np.maximum(x, 0)
        inside1, inside2, inside = (
            z * (1 + SAME_POINT) < end for end in (limit1, limit2, self.largest)
        )
        # Z1 is 0, and Z2 exceeds z alone.
        alone = pair._base(bands, -retention1, z)
        total = inside2 * shape * _power_integral(alone, retention1 / scale1, shape + 1)
        # Z1 exceeds z alone, or is full and leaves Z2 the rest.
        full = np.minimum(z, limit1)
        total += inside * (1 + (retention1 + full) / scale1) ** -shape * inside1
        total += inside * pair._base(bands, full, z - full) ** -shape * ~inside1
        # Z1 is inside its layer and under z; the base is linear along Z1 + Z2 = z.
        low = np.clip(z - limit2, 0, full)
        start = np.minimum(pair._base(bands, low, z - low), pair._base(bands, full, z - full))
        rise = (full - low) * abs(1 / scale1 - 1 / scale2) / start
        average = start ** -(shape + 1) * _relative_power_mean(rise, shape + 1)
        return np.where(x < 0, 1.0, total + inside * shape / scale1 * (full - low) * average)

    def cdf(self, x: Floats) -> Floats:
        return 1 - self.sf(x)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        x, y = self._pair._sample(size, rng)
        return self._bands[0].pays(x) + self._bands[1].pays(y)


def _relative_power_mean(rise: Any, power: float) -> Any:
    """The mean of t^(-power) over t from 1 to 1 + rise."""
    logarithm = np.log1p(rise)
    return special.exprel((1 - power) * logarithm) / special.exprel(logarithm)


def _power_integral(start: Any, width: Any, power: float) -> Any:
    """The integral of t^(-power) from `start` over `width`, with no cancellation."""
    if np.ndim(width) == 0 and width == np.inf:
        return start ** (1 - power) / (power - 1)
    return width * start**-power * _relative_power_mean(width / start, power)

"""A continuous SciPy distribution as a claim size."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats

from crm._arguments import Floats
from crm._distributions.claims import Claim
from crm._distributions.frozen import family, parameters

# The exp-sinh rule for an integral over (0, inf).
_TAIL_NODES = np.exp(np.pi / 2 * np.sinh(np.arange(-64, 33) / 16))
_TAIL_WEIGHTS = _TAIL_NODES * np.pi / 2 * np.cosh(np.arange(-64, 33) / 16) / 16


class ContinuousClaim(Claim):
    """A frozen continuous SciPy distribution."""

    def __init__(self, frozen: Any) -> None:
        self.frozen, self._keeps_tail = frozen, False
        self._family, self._parameters = family(frozen), parameters(frozen)
        self.largest = float(frozen.support()[1])

    def sf(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):  # far out, SciPy overflows on its way to a correct 0
            survival = self.frozen.sf(x)
            far = ~(survival > 1e-3)
            if not self._keeps_tail:  # 1 - cdf is never this small without being 0
                self._keeps_tail = bool(np.any((survival > 0) & (survival < 1e-20)))
            if not self._keeps_tail and far.any() and self._tail_is_lost:
                survival[far] = self._integrated_density(x[far])
        return survival

    def cdf(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.frozen.cdf(x)

    def pdf(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.frozen.pdf(x)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        """The usual families skip SciPy's checks, which would keep other threads waiting."""
        name, given = self._family, self._parameters
        if name == "lognorm":
            draws = np.exp(given["s"] * rng.standard_normal(size))
        elif name == "weibull_min":
            draws = rng.standard_exponential(size) ** (1 / given["c"])
        elif name == "gamma" and given["a"] < 1:  # twice as fast as NumPy's rule for small shapes
            draws = rng.standard_gamma(given["a"] + 1, size) * rng.random(size) ** (1 / given["a"])
        else:
            return self.frozen.rvs(size=size, random_state=rng)
        draws *= given["scale"]
        draws += given["loc"]
        return draws

    def decay_rate(self) -> float:
        """The slope of the log density far out, unless it is still falling there."""
        if self.largest < np.inf:
            return np.inf
        end = self.curve.edges[-1]
        for x in (end * np.array([1e20, 2e20, 4e20]), end * np.array([0.125, 0.25, 0.5])):
            with np.errstate(all="ignore"):
                nearer, farther = -np.diff(self.frozen.logpdf(x)) / np.diff(x)
            if np.isfinite(farther):
                return (
                    float(farther)
                    if farther > nearer * (1 - (1e-9 if x[0] > end else 0.02))
                    else 0.0
                )
        return np.inf

    def erlang_phases(self) -> tuple[Floats, float] | None:
        if self._gamma is None or not (self._gamma[0].is_integer() and self._gamma[0] < 1e5):
            return None
        return np.append(np.zeros(int(self._gamma[0])), 1.0), 1 / self._gamma[1]

    def laplace_deficit(self, t: float) -> float:
        if self._gamma is None:
            return super().laplace_deficit(t)
        shape, scale = self._gamma
        return float(-np.expm1(-shape * np.log1p(t * scale)))

    def transform_is_complete(self, t: float) -> bool:
        return self._gamma is not None or super().transform_is_complete(t)

    @cached_property
    def _gamma(self) -> tuple[float, float] | None:
        """The shape and scale, if this is a gamma law from 0."""
        given = self._parameters
        if self._family not in ("expon", "gamma", "erlang") or given["loc"] != 0:
            return None
        return float(given.get("a", 1)), float(given["scale"])

    @cached_property
    def _tail_is_lost(self) -> bool:
        """Whether SciPy takes sf as 1 - cdf, which is noise where the density says it is tiny."""
        if self.largest < np.inf:
            return False
        x = self.frozen.median() * 2.0 ** np.arange(0.25, 200, 0.25)
        weight = self.frozen.pdf(x) * x
        peak = np.nanargmax(weight)
        faint = peak + np.flatnonzero(weight[peak:] < 1e-19)[:4]
        survival, weight = self.frozen.sf(x[faint]), weight[faint]
        return bool(np.any(~(survival < 1e-17) | ((survival <= 0) & (weight > 1e-200))))

    def _integrated_density(self, x: Floats) -> Floats:
        total = np.zeros(x.size)
        for node, weight in zip(_TAIL_NODES, _TAIL_WEIGHTS, strict=True):
            point = x * np.exp(node)
            total += weight * np.nan_to_num(self.frozen.pdf(point) * point, posinf=0)
        return total

    def _moments(self) -> tuple[float, float]:
        """SciPy's formulas where the tail bears them out: some go on past where moments exist."""
        mean, variance = super()._moments()
        generator = type(self.frozen.dist)
        if all(
            getattr(generator, f) is getattr(stats.rv_continuous, f) for f in ("_stats", "_munp")
        ):
            return mean, variance
        with np.errstate(all="ignore"):
            stated_mean = float(self.frozen.mean()) if mean < np.inf else np.nan
            stated_variance = float(self.frozen.var()) if variance < np.inf else np.nan
        if abs(stated_variance - variance) < 1e-9 * (variance + mean**2):
            variance = stated_variance
        return stated_mean if abs(stated_mean - mean) < 1e-9 * mean else mean, variance

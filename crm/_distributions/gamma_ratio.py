"""The closed form of a total of dependent Pareto claims, or of exponential ones.

Given n claims, the total is scale * Gamma(n) / G, where G is Gamma(shape) for Pareto claims and
1 for exponential ones. An infinite `shape` stands for the second case throughout.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from crm._arguments import Floats, as_choice, as_floats, as_levels, as_positive
from crm._distributions.base import Distribution, elementwise, on_half_line
from crm._distributions.claims import Claim, product
from crm._distributions.counts import Count, Recursion
from crm._distributions.hypergeometric import (
    log_hypergeometric,
    log_power_series,
    log_rising,
    sparse_terms,
)

_LARGEST_COUNT = 2**32


class Claims(NamedTuple):
    """Claims scale * Exponential / G that share one G."""

    shape: float
    scale: float

    def inverse_moment(self, order: float) -> float:
        """E[(scale / G)^order]."""
        if self.shape <= order:
            return np.inf
        divisor = special.poch(self.shape - order, order) if self.shape < np.inf else 1.0
        return float(self.scale**order / divisor)

    def covariance(self) -> float:
        """The covariance of two claims, which is the variance of scale / G."""
        return self.inverse_moment(1) ** 2 / (self.shape - 2) if self.shape > 2 else np.inf

    def total_moments(self, count: Count) -> tuple[float, float]:
        """The mean and variance of the total."""
        (number, spread), mean = count.moments, self.inverse_moment(1)
        variance = product(number + spread, self.inverse_moment(2))
        return product(number, mean), variance + product(number, number, self.covariance())

    def sample_totals(self, count: Count, size: int, rng: np.random.Generator) -> Floats:
        """Simulated totals."""
        totals = self.scale * rng.standard_gamma(count.sample(size, rng))
        if self.shape == np.inf:
            return totals
        return np.divide(totals, rng.standard_gamma(self.shape, size), out=totals, where=totals > 0)

    def kernel(self, x: Floats) -> tuple[Floats, Floats]:
        """log f and log y, where n claims have the density f y^(n - 1) c(n - 1).

        c(k) is (shape + 1)_k / k! for Pareto claims, and 1 / k! for exponential ones.
        """
        ratio = np.maximum(x / self.scale, 1e-300)
        if self.shape == np.inf:
            return -np.log(self.scale) - ratio, np.log(ratio)
        single = np.log(self.shape / self.scale) - (self.shape + 1) * np.log1p(ratio)
        return single, -np.log1p(1 / ratio)


def closed_form_log_density(
    recursion: Recursion, log_no_claims: float, claims: Claims, x: Floats
) -> Floats:
    """The density for a Poisson, negative binomial, geometric or logarithmic count."""
    a, b, surplus = recursion
    log_single, log_y = claims.kernel(x)
    log_one_claim = np.log(surplus) if surplus else np.log(a + b) + log_no_claims
    upper = [claims.shape + 1] if claims.shape < np.inf else []
    if a == 0 and not surplus:
        return log_one_claim + log_single + log_hypergeometric(upper, np.log(b) + log_y)
    if b == 0:  # a geometric number of such claims is one such claim, only larger
        return (
            log_one_claim
            + claims._replace(scale=claims.scale / (1 - a)).kernel(x)[0]
            - np.log1p(-a)
        )
    if surplus:  # the logarithmic count: a difference of two survival functions, over x
        ratio = np.maximum(x / claims.scale, 1e-300)
        log_sf, gap = -(1 - a) * ratio, a * ratio
        if upper:
            log_sf = -claims.shape * np.log1p((1 - a) * ratio)
            gap = claims.shape * np.log1p(a * ratio / (1 + (1 - a) * ratio))
        return log_one_claim + log_sf + np.log(-np.expm1(-gap) / (a * ratio)) - np.log(claims.scale)
    series = log_hypergeometric([2 + b / a, *upper], np.log(a) + log_y)
    return log_one_claim + log_single + series


class ClosedForm(Distribution):
    """The total's exact distribution: an atom at 0, and a density above it."""

    def __init__(self, count: Count, claims: Claims, description: str) -> None:
        self._count, self._claims, self._description = count, claims, description

    def mean(self) -> float:
        """The mean; `inf` if it does not exist."""
        return self._claims.total_moments(self._count)[0]

    def var(self) -> float:
        """The variance; `inf` if it does not exist."""
        return self._claims.total_moments(self._count)[1]

    def pdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """The density of the part above 0. The atom at 0 is `cdf(0)`."""
        return np.exp(self.logpdf(x, method=method))

    def logpdf(self, x: ArrayLike, *, method: str = "auto") -> Any:
        """The log density. `method="mixture"` sums over the count, and uses no closed form."""
        recursion = self._count.recursion
        closed = as_choice("method", method, ("auto", "mixture")) == "auto"

        def log_density(x: Floats) -> Floats:
            if self._count.moments[0] == 0:
                return np.full(x.size, -np.inf)
            if not closed or recursion is None or recursion.a < 0:
                return self._mixture_log_density(x)
            return closed_form_log_density(recursion, self._count.log_pgf(1.0), self._claims, x)

        x = as_floats("x", x)
        if self._claims.shape == np.inf:  # so far out, the log density itself is beyond summing
            x = np.where(x > 1e9 * max(self.mean(), self._claims.scale), np.inf, x)
        return on_half_line(log_density, x, below=-np.inf, at_infinity=-np.inf)

    def tail_moment(self, order: float, level: ArrayLike) -> Any:
        """E[S^order | S > VaR], with VaR at `level`; `inf` if it does not exist."""
        order = as_positive("order", order)

        def moment(level: Floats) -> Floats:
            quantile = self._ppf(level)
            return self._partial_moment(quantile, order) / self._sf(quantile)

        if self._count.moments[0] == 0:
            raise ValueError("count is always 0, so the total has no tail to condition on")
        return elementwise(moment, as_levels("level", level))

    def __repr__(self) -> str:
        return f"the closed form of {self._description}"

    def _sf(self, x: Floats) -> Floats:
        return np.minimum(self._partial_moment(x, 0), 1)

    def _cdf(self, x: Floats) -> Floats:
        above = self._sf(x)
        below, low = 1 - above, above > 0.5
        nothing = self._count.cdf(np.zeros(1))[0]
        below[low] = nothing + self._mixed(*self._counts, self._claims.shape, x[low], above=False)
        return below

    def _stop_loss(self, retention: Floats) -> Floats:
        if np.isinf(self.mean()):
            return np.full(retention.size, np.inf)
        n, masses = self._counts
        unlisted = self.mean() - product(float(n @ masses), self._claims.inverse_moment(1))
        premium = self._partial_moment(retention, 1) - retention * self._sf(retention)
        return np.maximum(premium, 0) + (unlisted if self._count.has_power_tail else 0)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._claims.sample_totals(self._count, size, rng)

    def _partial_moment(self, x: Floats, order: float) -> Floats:
        """E[S^order; S > x]: weighting by a power of S only shifts the two gamma shapes."""
        (n, masses), factor = self._counts, self._claims.inverse_moment(order)
        count_index = (
            self._count.as_claim().curve.tail_index if self._count.has_power_tail else np.inf
        )
        if n.size and (np.isinf(factor) or count_index <= order + 1e-4):
            return np.full(x.size, np.inf)
        weights = masses * special.poch(n, order)
        mixed = self._mixed(n + order, weights, self._claims.shape - order, x, above=True)
        return factor * mixed if n.size else mixed

    def _mixed(self, n: Floats, weights: Floats, shape: float, x: Floats, above: bool) -> Floats:
        """The weighted sum over n of the chance that n claims exceed x, or do not."""
        sums = []
        with np.errstate(over="ignore"):
            ratios = np.minimum(x / self._claims.scale, 1e300)
        for ratio in np.array_split(ratios[:, np.newaxis], x.size * n.size // 2**18 + 1):
            if shape == np.inf:
                terms = (special.gammaincc if above else special.gammainc)(n, ratio)
            else:  # each side of 1 takes the argument that is not rounded to 1
                terms, small = np.empty((len(ratio), n.size)), ratio[:, 0] < 1
                near, far = (special.betaincc, special.betainc)[:: 1 if above else -1]
                terms[small] = near(n, shape, ratio[small] / (1 + ratio[small]))
                terms[~small] = far(shape, n, 1 / (1 + ratio[~small]))
            sums.append(terms @ weights)
        return np.concatenate(sums)

    def _mixture_log_density(self, x: Floats) -> Floats:
        (n, masses), shape = self._counts, self._claims.shape
        logs = np.log(masses) - special.gammaln(n)
        if shape < np.inf:
            logs += log_rising(shape + 1, n - 1)
        log_single, log_y = self._claims.kernel(x)
        return log_single + log_power_series(n - 1, logs, log_y)

    @cached_property
    def _counts(self) -> tuple[Floats, Floats]:
        """The positive counts to sum over, and their weights."""
        count = self._count
        if count.largest < np.inf:
            n = count.as_claim().jumps if count.largest > 2**12 else np.arange(count.largest + 1)
            masses = count.pmf(n)
        else:
            # Pareto tails come from G. Exponential ones come from ever larger counts.
            deep = (
                16 * count.window[1] + 200 if self._claims.shape == np.inf else 2 * count.window[1]
            )
            n, weights = sparse_terms(
                int(min(deep, 2**24 if self._count.has_power_tail else _LARGEST_COUNT))
            )
            masses = count.pmf(n) * weights
            masses[-1] += count.sf(n[-1:])[0]
        kept = (masses > 0) & (n > 0)
        return n[kept], masses[kept]


class ClosedFormClaim(Claim):
    """Such a total taken as one claim: a policy's year, within a portfolio of policies."""

    def __init__(self, total: ClosedForm) -> None:
        self._total = total

    def sf(self, x: Floats) -> Floats:
        return self._total.sf(x)

    def cdf(self, x: Floats) -> Floats:
        return self._total.cdf(x)

    def pdf(self, x: Floats) -> Floats:
        return self._total.pdf(x)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._total._sample(size, rng)

    def decay_rate(self) -> float:
        count, (shape, scale) = self._total._count, self._total._claims
        if shape < np.inf or count.has_power_tail:
            return 0.0
        return (1 - max(count.recursion.a, 0) if count.recursion else 1) / scale

    def _moments(self) -> tuple[float, float]:
        return self._total.mean(), self._total.var()

"""Totals of dependent Pareto claims, and of exponential claims, in closed form."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from crm._arguments import Floats, Seed, as_floats, as_generator, as_positive, as_whole
from crm._distributions.base import law_of
from crm._distributions.special import log_rising
from crm._engine.expression import Expression, OneClaim
from crm._models.base import Conditional, Model
from crm._models.compound import Compound
from crm._models.pareto.closed_form import ClosedForm
from crm._models.pareto.densities import Claims
from crm._scipy.factors import as_factor
from crm._scipy.frozen import describe
from crm._scipy.inputs import CountLike, as_count


class DependentPareto(Model):
    """Pareto claims that share one gamma variable: claim i is scale * Exponential_i / Gamma(shape).

    Together the claims are multivariate Pareto II, and each is `stats.lomax(shape, scale=scale)`.

    Parameters
    ----------
    count
        A count, as for `Compound`; or a whole number of claims, which is the individual model.
    shape, scale
        Those of one claim. Moments of order `shape` and above do not exist.

    See Also
    --------
    CompoundExponential : Its limit, with independent claims.
    fit : Either model, fitted to totals.

    References
    ----------
    Sarabia, Gómez-Déniz, Prieto and Jordá, "Risks aggregation in multivariate dependent Pareto
    distributions" (arXiv 1506.00559). Definition 1 has the claims, and Lemma 3 the moments.

    Examples
    --------
    >>> model = crm.DependentPareto(stats.poisson(2), shape=3, scale=10)
    >>> model.mean(), model.var(), round(model.claim_correlation(), 4)
    (10.0, 300.0, 0.3333)
    >>> print(f"{model.distribution().cdf(0):.4f}")
    0.1353
    """

    def __init__(self, count: CountLike | int, shape: float, scale: float) -> None:
        self._claims = Claims(as_positive("shape", shape), as_positive("scale", scale))
        self.count, self.shape, self.scale = count, *self._claims
        self._count, self._given_count = as_count("count", count), count

    def distribution(self, **grid: Any) -> Any:
        """The distribution of the total, in closed form.

        Returns
        -------
        ClosedForm
            Or, given a grid, what `Model.distribution` returns.
        """
        if grid:
            return super().distribution(**grid)
        return ClosedForm(self._count, self._claims, repr(self))

    def claim_covariance(self) -> float:
        """The covariance of two claims.

        Returns
        -------
        float
            scale^2 / ((shape - 1)^2 (shape - 2)), or `inf` for a shape up to 2.

        References
        ----------
        Sarabia et al., Section 3.1.
        """
        return self._claims.covariance()

    def claim_correlation(self) -> float:
        """The correlation of two claims.

        Returns
        -------
        float
            1 / shape.

        References
        ----------
        Sarabia et al., Section 3.1.
        """
        if self._claims.shape <= 2:
            raise ValueError("shape must exceed 2 for claims to have a variance and a correlation")
        return 1 / self._claims.shape

    def joint_pdf(self, x: ArrayLike) -> Any:
        """The joint density of as many claims as the last axis of `x` is long.

        Returns
        -------
        float or ndarray
            Gamma(shape + n) / (Gamma(shape) scale^n (1 + sum(x) / scale)^(shape + n)).

        References
        ----------
        Sarabia et al., equation (5).
        """
        x, (shape, scale) = np.atleast_1d(as_floats("x", x)), self._claims
        n = x.shape[-1]
        logs = log_rising(shape, np.array(float(n))) - n * np.log(scale)
        return np.exp(logs - (shape + n) * self._log_base(x)) * (x >= 0).all(axis=-1)

    def joint_sf(self, x: ArrayLike) -> Any:
        """The probability that each claim exceeds its entry along the last axis of `x`.

        Returns
        -------
        float or ndarray
            (1 + sum(x) / scale)^(-shape).

        References
        ----------
        Sarabia et al., the Remark after Proposition 1.
        """
        return np.exp(-self._claims.shape * self._log_base(np.atleast_1d(as_floats("x", x))))

    def joint_moment(self, powers: ArrayLike) -> float:
        """A product moment of the claims.

        Returns
        -------
        float
            E[X1^r1 X2^r2 ...] for the given powers, or `inf` if it does not exist.

        References
        ----------
        Sarabia et al., Section 3.1.
        """
        powers = as_floats("powers", powers)
        if (powers <= -1).any():
            return np.inf
        return self._claims.inverse_moment(powers.sum()) * float(special.gamma(1 + powers).prod())

    def claims_rvs(self, size: int, claims: int, rng: Seed = None) -> Floats:
        """Simulated claims, which within a row share one gamma variable.

        Returns
        -------
        ndarray
            Of shape (size, claims).
        """
        size, claims, rng = as_whole("size", size), as_whole("claims", claims), as_generator(rng)
        shared = rng.standard_gamma(self._claims.shape, (size, 1))
        return self._claims.scale * rng.standard_exponential((size, claims)) / shared

    def __repr__(self) -> str:
        count, (shape, scale) = describe(self._given_count), self._claims
        return f"DependentPareto({count}, shape={shape:g}, scale={scale:g})"

    @cached_property
    def _expression(self) -> Expression:
        return OneClaim(law_of(self.distribution()))

    @property
    def _conditional(self) -> Conditional:
        """Given G, the claims are independent and exponential: Definition 1."""
        frailty, scale = as_factor("shape", stats.gamma(self._claims.shape)), self._claims.scale
        return Conditional(frailty, lambda g: CompoundExponential(self._given_count, scale / g))

    def _moments(self) -> tuple[float, float]:
        return self._claims.total_moments(self._count)

    def _sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self._claims.sample_totals(self._count, size, rng)

    def _log_base(self, x: Floats) -> Floats:
        return np.log1p(np.maximum(x, 0).sum(axis=-1) / self._claims.scale)


class CompoundExponential(Compound):
    """A `Compound` of exponential claims with mean `scale`: the limit of `DependentPareto`.

    See Also
    --------
    DependentPareto, fit

    References
    ----------
    Sarabia et al., Section 6, where these are the rival models.

    Examples
    --------
    >>> total = crm.CompoundExponential(stats.geom(0.5, loc=-1), scale=1).distribution()
    >>> print(f"{total.pdf(2):.6f} {np.exp(-1) / 4:.6f}")
    0.091970 0.091970
    """

    def __init__(self, count: CountLike, scale: float) -> None:
        self.scale = self._scale = as_positive("scale", scale)
        super().__init__(count, stats.expon(scale=self._scale))

    def distribution(self, **grid: Any) -> Any:
        """The distribution of the total, in closed form.

        Returns
        -------
        ClosedForm
            Or, given a grid, what `Model.distribution` returns.
        """
        if grid:
            return super().distribution(**grid)
        return ClosedForm(self._count, Claims(np.inf, self._scale), repr(self))

    def __repr__(self) -> str:
        return f"CompoundExponential({describe(self.count)}, scale={self._scale:g})"

"""Fitting a collective risk model to per-policy totals."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, stats

from crm._arguments import Floats, as_choice
from crm._distributions.base import new_axes
from crm._fitting.likelihood import Family, Sample
from crm._fitting.search import Maximum, global_maximum
from crm._models.pareto.model import CompoundExponential, DependentPareto

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fitted model.

    Attributes
    ----------
    params, stderr
        Estimates and standard errors by name: `lambda`, or `p` and `r`, as in SciPy (the
        geometric count starts at 0); and `shape` and `scale`. NaN is "no standard error".
    loglik, aic, caic
        The maximum, and the two criteria; smaller criteria are better.
    at_boundary
        Whether the likelihood keeps rising toward an edge of the model. If that edge is a simpler
        model, `r` or `shape` is `inf`, and `lambda` or `claim_mean` is the limit's parameter.
    model : DependentPareto or CompoundExponential
        The fitted model.
    """

    count: str
    severity: str
    params: dict[str, float]
    stderr: dict[str, float]
    loglik: float
    aic: float
    caic: float
    at_boundary: bool
    model: DependentPareto | CompoundExponential
    _sample: Sample = field(repr=False)

    def summary(self) -> str:
        """The estimates and criteria, as text."""
        claimed = int(self._sample.weights.sum())
        lines = [
            f"{self.count} count, {self.severity} claims: "
            f"{claimed + self._sample.zeros:,} policies, {claimed:,} with a claim",
            f"{'':<12}{'estimate':>12}{'std. error':>12}",
        ]
        for name, value in self.params.items():
            error = "none" if np.isnan(self.stderr[name]) else f"{self.stderr[name]:.3g}"
            lines.append(f"{name:<12}{value:>12.5g}{error:>12}")
        lines.append(
            f"log-likelihood {self.loglik:,.2f}, AIC {self.aic:,.2f}, CAIC {self.caic:,.2f}"
        )
        if self.at_boundary:
            lines.append(
                "The maximum is on the boundary: the likelihood keeps rising toward a limit."
            )
            lines.append(f"The model, and any standard errors, are those of {self.model!r}.")
        return "\n".join(lines)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the observed and the fitted chance of exceeding each amount, on log scales."""
        ax, (zeros, amounts, weights) = new_axes(ax), self._sample
        observed = np.cumsum(weights[::-1])[::-1] / (zeros + weights.sum())
        ax.loglog(amounts, observed, ".", ms=3, color="0.5", label="observed", rasterized=True)
        x = np.geomspace(amounts[0], amounts[-1], 200)
        ax.loglog(x, self.model.distribution().sf(x), label=f"{self.count}, {self.severity}")
        ax.set(xlabel="Amount", ylabel="Chance of exceeding it", ylim=(observed[-1] / 10, None))
        ax.legend()
        return ax

    def __repr__(self) -> str:
        return self.summary()


def fit(amounts: ArrayLike, count: str, severity: str) -> Fit:
    """Fit a model by maximum likelihood. No starting values are needed, and any unit will do.

    Parameters
    ----------
    amounts
        The total claimed on each policy, zeros included.
    count
        `"poisson"`, `"geometric"` or `"nbinom"`.
    severity
        `"exponential"`, or `"pareto"` for the claims of `DependentPareto`.

    Examples
    --------
    >>> truth = crm.DependentPareto(stats.poisson(0.5), shape=3, scale=1000)
    >>> fitted = crm.fit(truth.rvs(20_000, rng=1), "poisson", "pareto")
    >>> bool(abs(fitted.params["shape"] - 3) < 3 * fitted.stderr["shape"])
    True
    """
    family = Family(
        as_choice("count", count, ("poisson", "geometric", "nbinom")),
        as_choice("severity", severity, ("exponential", "pareto")),
    )
    totals = _as_totals(amounts)
    values, repeats = np.unique(totals[totals > 0], return_counts=True)
    sample = Sample(int(np.sum(totals == 0)), values, repeats.astype(float))
    unit = float(np.median(totals[totals > 0]))
    best = global_maximum(family, sample._replace(amounts=values / unit))
    params, stderr = _estimates(best, unit)
    model = _model(best.family, params)
    for table, infinite, one in [(params, np.inf, 1.0), (stderr, np.nan, np.nan)]:
        if best.family.count != count:
            table.update(r=infinite, p=one)
        if best.family.severity != severity:
            table.update(claim_mean=table["scale"], shape=infinite, scale=infinite)
    loglik, size = float(best.loglik - repeats.sum() * np.log(unit)), len(family.bounds())
    aic, caic = (float(size * penalty - 2 * loglik) for penalty in (2, 1 + np.log(totals.size)))
    at_boundary = best.family != family or best.covariance is None
    return Fit(count, severity, params, stderr, loglik, aic, caic, at_boundary, model, sample)


def _estimates(best: Maximum, unit: float) -> tuple[dict[str, float], dict[str, float]]:
    """The parameters in the user's unit, and their standard errors by the delta method."""
    point = best.point + np.log(unit) * (np.arange(best.point.size) == 1)
    params = {name: float(value) for name, value in best.family.parameters(point).items()}
    errors = np.full(len(params), np.nan)
    if best.covariance is not None:
        slopes = optimize.approx_fprime(
            point, lambda p: [*best.family.parameters(p).values()], 1e-7
        )
        errors = np.sqrt(np.diag(slopes @ best.covariance @ slopes.T))
    return params, dict(zip(params, errors.tolist(), strict=True))


def _model(family: Family, params: dict[str, float]) -> DependentPareto | CompoundExponential:
    if family.count == "poisson":
        count = stats.poisson(params["lambda"])
    elif family.count == "geometric":
        count = stats.geom(params["p"], loc=-1)
    else:
        count = stats.nbinom(params["r"], params["p"])
    if family.severity == "pareto":
        return DependentPareto(count, params["shape"], params["scale"])
    return CompoundExponential(count, params["scale"])


def _as_totals(amounts: Any) -> Floats:
    try:
        if hasattr(amounts, "to_numpy"):
            amounts = amounts.to_numpy(dtype=float, na_value=np.nan)
        totals: Floats = np.ma.filled(np.ma.asarray(amounts, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise TypeError("amounts must be numbers: convert text and fill gaps first") from None
    if totals.ndim != 1:
        raise ValueError(
            f"amounts must be one column, a total for each policy; got shape {totals.shape}"
        )
    if not totals.size:
        raise ValueError("amounts is empty: pass the total of each policy")
    for wrong, fault, remedy in [
        (np.isnan(totals), "missing (NaN)", "write 0 for no claim, or drop those policies"),
        (np.isinf(totals), "infinite", "correct or drop those policies"),
        (totals < 0, "negative", "net recoveries against their claims, or drop those policies"),
    ]:
        if wrong.any():
            raise ValueError(
                f"amounts has {fault} values ({wrong.sum()}, the first at position "
                f"{wrong.argmax()}): {remedy}"
            )
    if not totals.any():
        raise ValueError("amounts are all zero: a claim size cannot be fitted without a claim")
    return totals

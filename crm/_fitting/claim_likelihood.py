"""The likelihood of single claims, seen above a deductible and capped at a limit."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special, stats

from crm._arguments import Floats
from crm._fitting.likelihood import Box, Likelihood, Maximum
from crm._fitting.nodes import COARSE, FINE
from crm._fitting.observed import Body, Observed
from crm._fitting.result import plot_tails
from crm._fitting.uncertainty import posterior_points, stratified
from crm._models.combined import mixture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# For each family: SciPy's, the range of each coordinate, and the shapes to start from.
_FAMILIES: dict[str, tuple[Any, Box, list[float]]] = {
    "exponential": (stats.expon, [(-40.0, 30.0)], []),
    "gamma": (stats.gamma, [(-40.0, 30.0), (-7.0, 14.0)], [0.1, 1, 10, 1000]),
    "lognormal": (stats.lognorm, [(-3.75, 3.75), (-7.0, 3.0)], [0.02, 0.3, 1, 2.5]),
    "weibull": (stats.weibull_min, [(-5.45, 20.0), (-4.7, 6.0)], [0.3, 1, 4, 40]),
    "pareto": (stats.lomax, [(-40.0, 30.0), (-4.0, 12.0)], [0.7, 2, 6, 40]),
    "pareto1": (stats.pareto, [(-4.0, 12.0)], []),
}
SEVERITIES = tuple(_FAMILIES)
_IMPOSSIBLE = -1e100  # in place of a log-likelihood that overflows: an optimiser needs a number
_UNDERFLOW = 1e-300


@dataclass(frozen=True, eq=False)
class ClaimLikelihood(Likelihood):
    """`sample` holds the claims seen in full, the limits that the others reached, and deductibles.

    All are excesses over any `threshold`. A family is given by m, the log of a typical size, and by
    its shape k (for the lognormal, sigma). The coordinates are m and log k, with two exceptions.
    Above a deductible, the lognormal and the Weibull approach a power law along a ridge on which m
    runs off. So their first coordinate says how rare the median claim is, which straightens that
    ridge: it is asinh(m / sigma), and k m.
    """

    severity: str
    observed: Observed
    threshold: float | None
    body: Body | None

    def loglik(self, point: Floats) -> Any:
        return self._loglik_of(self._log_size_and_shape(point))

    def _loglik_of(self, logs: Floats) -> Any:
        """At m and log k, or at an array of them along the later axes."""
        size, shape = logs[0, ..., None], np.exp(logs[-1, ..., None])
        exact, capped, deductibles = self.sample
        with np.errstate(all="ignore"):
            total = (self._log_density(exact.logs - size, shape) - exact.logs) @ exact.weights
            total += self._log_sf(capped.logs - size, shape) @ capped.weights
            total -= self._log_sf(deductibles.logs - size, shape) @ deductibles.weights
        return np.where(np.isfinite(total), np.maximum(total, _IMPOSSIBLE), _IMPOSSIBLE)[()]

    def bounds(self) -> Box:
        return _FAMILIES[self.severity][1]

    def starts(self) -> list[Floats]:
        """The best two of a grid around the median and the mean excess over the deductible."""
        exact, capped, deducted = (np.exp(logs) @ weights for logs, weights in self.sample)
        excess = max(exact + capped - deducted, 1e-9) / self.sample[0].weights.sum()
        _, box, shapes = _FAMILIES[self.severity]
        firsts = np.log([1, excess])
        grid = list(product(firsts, np.log(shapes))) if shapes else firsts[:, np.newaxis]
        return sorted(np.clip(grid, *np.transpose(box)), key=self.loglik)[-2:]

    def parameters(self, point: Floats) -> dict[str, float]:
        return self._parameters_of(self._log_size_and_shape(point))

    def _parameters_of(self, logs: Floats) -> dict[str, float]:
        size, shape = self.unit * np.exp(logs[0]), np.exp(logs[-1])
        if self.severity == "exponential":
            return {"scale": size}
        if self.severity == "lognormal":
            return {"mu": np.log(size), "sigma": shape}
        power = {"gamma": -1, "weibull": 0, "pareto": 1}[self.severity]
        return {"shape": shape, "scale": size * shape**power}

    def other_estimates(self) -> dict[str, tuple[float, float]]:
        if not self.body:
            return {} if self.threshold is None else {"share": (1.0, 0.0)}
        _, share, size = self.body
        return {"share": (share, np.sqrt(share * (1 - share) / size))}

    def model(self, point: Floats) -> Any:
        return self._model_of(self._log_size_and_shape(point), self.body.share if self.body else 1)

    def _model_of(self, logs: Floats, share: float) -> Any:
        """The fitted family, or the observed claims spliced to it with the chance `share`."""
        tail = self._frozen(logs)
        return mixture([self.body.claims, tail], [1 - share, share]) if self.body else tail

    def _frozen(self, logs: Floats) -> Any:
        params = self._parameters_of(logs)
        placing = {"loc": self.threshold} if self.threshold else {}
        placing["scale"] = float(params["scale"] if "scale" in params else np.exp(params["mu"]))
        return _FAMILIES[self.severity][0](*np.exp(logs[1:]).tolist(), **placing)

    def draws(self, best: Maximum, size: int, rng: np.random.Generator) -> list[Any]:
        """The prior is flat in m and log k, but Jeffreys's for a Pareto tail and the share."""
        sketch: ClaimLikelihood = self.condensed(FINE).condensed(COARSE)

        def log_posterior(logs: Floats) -> Floats:
            index = np.exp(-logs[-1])
            prior = index / (1 + index) / np.sqrt(1 + 2 * index) if self.severity == "pareto" else 1
            return sketch._loglik_of(logs) + np.log(prior)

        # Along a ridge the likelihood never falls away, so the prior has to end: at m = -40, and
        # at a Weibull's log k = -4, or twice as far out as an estimate that is near those.
        twice = 2 * self._log_size_and_shape(best.point)
        box = [(np.clip(twice[0], -600, -40), 30.0), *self.bounds()[1:]]
        if self.severity == "weibull":
            box[1] = (np.clip(twice[1], box[1][0], -4), box[1][1])
        points, shares = posterior_points(log_posterior, box, size, rng), np.ones(size)
        if self.body:
            above, below = self.body.size * np.array([self.body.share, 1 - self.body.share])
            shares = stats.beta.ppf(stratified(size, rng), above + 0.5, below + 0.5)
        return list(map(self._model_of, points, shares))

    def remedy_at_edge(self) -> str:
        if self.severity != "pareto1" and self.observed.deductibles.any():
            return (
                'for a power law from the deductible on, fit "pareto1"; or choose another '
                "severity, or pass the deductible as the threshold too"
            )
        return "choose another severity, or a lower threshold"

    def describe_data(self) -> str:
        amounts, deductibles, capped = self.observed
        kinds = {"with a deductible": np.count_nonzero(deductibles), "at their limit": capped.sum()}
        if self.threshold:
            kinds[f"above the threshold of {self.threshold:,g}"] = np.sum(amounts > self.threshold)
        details = "".join(f", {number:,} {kind}" for kind, number in kinds.items() if number)
        return f"{amounts.size:,} claims{details}"

    def plot(self, ax: Axes, best: Maximum) -> None:
        """Both lines are for a claim that exceeds the smallest deductible."""
        values, survival, _ = self.observed.product_limit()
        model = best.likelihood.model(best.point)
        seen = 1.0 if self.body else model.sf(self.observed.deductibles.min())
        reached = np.append(1.0, survival[:-1])
        plot_tails(ax, values, reached, lambda x: model.sf(x) / seen, self.severity)
        if self.threshold and self.body:
            ax.axvline(self.threshold, color="0.5", lw=0.8, ls=":", label="threshold")

    def _log_size_and_shape(self, point: Floats) -> Floats:
        if self.severity == "lognormal":
            return np.array([np.sinh(point[0]) * np.exp(point[1]), point[1]])
        if self.severity == "weibull":
            return np.array([point[0] * np.exp(-point[1]), point[1]])
        return point

    def _log_density(self, z: Floats, shape: Floats) -> Floats:
        """The log density of z, the logarithm of a claim over the typical size."""
        if self.severity == "exponential":
            return z - np.exp(z)
        if self.severity == "gamma":
            constant = shape * (np.log(shape) - 1) - special.gammaln(shape)
            return constant + shape * (z - np.expm1(z))
        if self.severity == "lognormal":
            return -((z / shape) ** 2) / 2 - np.log(shape * np.sqrt(2 * np.pi))
        if self.severity == "weibull":
            return np.log(shape) + shape * z - np.exp(shape * z)
        return z - (shape + 1) * np.log1p(np.exp(z) / shape)

    def _log_sf(self, z: Floats, shape: Floats) -> Floats:
        if self.severity == "exponential":
            return -np.exp(z)
        if self.severity == "gamma":
            x = shape * np.exp(z)
            sf = special.gammaincc(shape, x)
            far = self._log_density(z, shape) - np.log(x - shape + 1)  # Legendre's fraction, cut
            return np.where(sf > _UNDERFLOW, np.log(sf), far)
        if self.severity == "lognormal":
            return special.log_ndtr(-z / shape)
        if self.severity == "weibull":
            return -np.exp(shape * z)
        return -shape * np.log1p(np.exp(z) / shape)


class SingleParetoLikelihood(ClaimLikelihood):
    """Pr(X > x) = (unit / x)^k from `unit` on. The sample holds whole claims, and no excesses.

    The one coordinate is log k. With n claims seen in full, the log-likelihood is n log k - k T and
    a constant, where T sums log(claim / deductible). So the estimate is n / T. With one
    threshold and no limit, that is Hill's estimator of the tail index.
    """

    def _loglik_of(self, logs: Floats) -> Any:
        exact, capped, deductibles = (nodes.logs @ nodes.weights for nodes in self.sample)
        number = self.sample[0].weights.sum()
        return number * logs[0] - np.exp(logs[0]) * (exact + capped - deductibles) - exact

    def _parameters_of(self, logs: Floats) -> dict[str, float]:
        return {"shape": np.exp(logs[0])}

    def _frozen(self, logs: Floats) -> Any:
        return stats.pareto(float(np.exp(logs[0])), scale=self.unit)

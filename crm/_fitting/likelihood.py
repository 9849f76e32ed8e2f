"""The likelihood of the six models, in coordinates that suit an optimiser.

The coordinates are logarithms of: -log Pr(N = 0), which the zeros all but fix; the size of a
positive total; for a negative binomial count, (1 - p) / p; and for Pareto claims, the shape.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from crm._arguments import Floats
from crm._distributions.counts import Recursion
from crm._distributions.gamma_ratio import Claims, closed_form_log_density

_BINS = 150


class Sample(NamedTuple):
    """The number of zeros, and the positive amounts with how often each occurs."""

    zeros: int
    amounts: Floats
    weights: Floats

    def binned(self) -> Sample:
        """A sketch of fixed size, on which the search for the global maximum is cheap."""
        if self.amounts.size <= _BINS:
            return self
        logs = np.log(self.amounts)
        weights, edges = np.histogram(logs, _BINS, weights=self.weights)
        sums = np.histogram(logs, edges, weights=self.weights * logs)[0]
        used = weights > 0
        return Sample(self.zeros, np.exp(sums[used] / weights[used]), weights[used])


@dataclass(frozen=True)
class Family:
    """One of the six models."""

    count: str
    severity: str

    def bounds(self) -> list[tuple[float, float]]:
        """The box searched. A maximum on its edge is one at the boundary of the model."""
        box = [(-30.0, np.log(16 if self.count == "geometric" else 1e5)), (-30.0, 30.0)]
        box += [(-12.0, 9.0)] if self.count == "nbinom" else []
        return box + ([(-4.0, 12.0)] if self.severity == "pareto" else [])

    def parameters(self, point: Floats) -> dict[str, float]:
        """The model's own parameters at a point."""
        rate, size = np.exp(point[:2])
        if self.count == "poisson":
            named, mean = {"lambda": rate}, rate
        elif self.count == "geometric":
            named, mean = {"p": np.exp(-rate)}, np.expm1(rate)
        else:
            odds = np.exp(point[2])
            named = {"r": rate / np.log1p(odds), "p": 1 / (1 + odds)}
            mean = named["r"] * odds
        scale = size * -np.expm1(-rate) / mean
        if self.severity == "pareto":
            return named | {"shape": np.exp(point[-1]), "scale": scale * np.exp(point[-1])}
        return named | {"scale": scale}

    def loglik(self, point: Floats, sample: Sample) -> float:
        """The log-likelihood at a point."""
        named, rate = self.parameters(point), np.exp(point[0])
        if self.count == "poisson":
            recursion = Recursion(0.0, rate)
        else:
            a = -np.expm1(-rate / named.get("r", 1))
            recursion = Recursion(a, (named.get("r", 1) - 1) * a)
        claims = Claims(named.get("shape", np.inf), named["scale"])
        logs = closed_form_log_density(recursion, -rate, claims, sample.amounts)
        return float(sample.weights @ logs - sample.zeros * rate)

    def limits(self) -> list[Family]:
        """The simpler models that this one approaches as r or the shape grows without bound."""
        simpler = [replace(self, count="poisson")] if self.count == "nbinom" else []
        return simpler + (
            [replace(self, severity="exponential")] if self.severity == "pareto" else []
        )

"""Laws made from others: a multiple with a shift, and a mixture."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np

from crm._arguments import Floats
from crm._distributions.law import Law
from crm._distributions.moments import weighted_moments
from crm._distributions.panels import CELL_MOMENTS
from crm._distributions.table import Table, Tail, fixed_claim, merged


class AffineClaim(Law):
    """factor * X + shift, for a positive factor and a shift that is not negative."""

    def __init__(self, claim: Law, factor: float, shift: float) -> None:
        self._claim, self.factor, self._shift, self.sources = claim, factor, shift, [claim]
        atoms = np.union1d(claim.jumps, [0.0] if claim.p_positive < 1 else [])
        self.jumps = factor * atoms + shift
        self.discrete = claim.discrete
        self.largest = factor * claim.largest + shift
        self.known_below, self.remedy = factor * claim.known_below + shift, claim.remedy
        self.rounding, self.if_rough = claim.rounding, claim.if_rough

    def sf(self, x: Floats) -> Floats:
        return self._claim.sf(self._original(x))

    def cdf(self, x: Floats) -> Floats:
        return self._claim.cdf(self._original(x))

    def isf(self, q: Floats) -> Floats:
        return self.factor * self._claim.isf(q) + self._shift

    def stop_loss(self, x: Floats) -> Floats:
        z = self._original(x)
        return self.factor * (self._claim.stop_loss(np.maximum(z, 0)) - np.minimum(z, 0))

    def sf_error_bound(self, x: Floats) -> Floats:
        return self._claim.sf_error_bound(self._original(x))

    def stop_loss_error_bound(self, x: Floats) -> Floats:
        return self.factor * self._claim.stop_loss_error_bound(self._original(x))

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.factor * self._claim.sample(size, rng) + self._shift

    def pdf(self, x: Floats) -> Floats:
        return self._claim.pdf(self._original(x)) / self.factor

    def support(self) -> tuple[float, float]:
        low, high = self._claim.support()
        return self.factor * low + self._shift, self.factor * high + self._shift

    def decay_rate(self) -> float:
        return self._claim.decay_rate() / self.factor

    def erlang_phases(self) -> tuple[Floats, float] | None:
        erlang = None if self._shift else self._claim.erlang_phases()
        return erlang and (erlang[0], erlang[1] / self.factor)

    def one_minus_laplace(self, t: float) -> float:
        own = self._claim.one_minus_laplace(self.factor * t)
        return float(own - (1 - own) * np.expm1(-t * self._shift))

    def transform_is_complete(self, t: float) -> bool:
        return self._claim.transform_is_complete(self.factor * t)

    def cell_moments(self, step: float, cells: int, origin: float = 0.0) -> Floats:
        """From the original claim's curve, which all its multiples then share."""
        return self._claim.cell_moments(step / self.factor, cells, self._original(origin))

    def _original(self, x: Any) -> Any:
        return (x - self._shift) / self.factor

    def _moments(self) -> tuple[float, float]:
        mean, variance = self._claim.moments
        return self.factor * mean + self._shift, self.factor**2 * variance


def multiple(law: Law, c: float) -> Law:
    """c X, for a c that is not negative. A table stays a table."""
    if isinstance(law, AffineClaim):  # a public one has no shift, and multiples do not nest
        c, law = c * law.factor, law.sources[0]
    if not (c and isinstance(law, Table)):
        return AffineClaim(law, c, 0.0) if c else fixed_claim(0.0)
    (low, high), (mean, variance) = law.support(), law.moments
    known = law.precision
    known.update(step=c * law.step, moments=(c * mean, c * c * variance))
    tail = Tail(*np.multiply(law.tail, [c, 1, c, c * c]))
    return Table(c * law.values, law.probabilities, tail, ends=(c * low, c * high), **known)


class MixedClaim(Law):
    """`parts[i]` with probability `weights[i]`."""

    def __init__(self, weights: Floats, parts: Sequence[Law]) -> None:
        parts = list(compress(parts, weights))
        self.weights, self.sources = weights[weights > 0], parts
        jumps = np.concatenate([part.jumps for part in parts])
        self.jumps = merged(jumps, jumps)[0] if jumps.size else jumps
        self.discrete = all(part.discrete for part in parts)
        self.largest = max(part.largest for part in parts)
        self.known_below = min(part.known_below for part in parts)

    def sf(self, x: Floats) -> Floats:
        return np.minimum(self.weights @ [part.sf(x) for part in self.sources], 1)

    def cdf(self, x: Floats) -> Floats:
        return np.minimum(self.weights @ [part.cdf(x) for part in self.sources], 1)

    def pdf(self, x: Floats) -> Floats:
        return self.weights @ [0 * x if part.discrete else part.pdf(x) for part in self.sources]

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return drawn_from_one(self.weights, [part.sample for part in self.sources], size, rng)

    def cell_moments(self, step: float, cells: int, origin: float = 0.0) -> Floats:
        """From the parts' own curves, so that no curve need follow all their kinks at once."""
        moments = np.zeros((CELL_MOMENTS, cells))
        for weight, part in zip(self.weights, self.sources, strict=True):
            own = part.cell_moments(step, cells, origin)
            moments[:, : own.shape[1]] += weight * own
        return moments

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(part.support() for part in self.sources), strict=True)
        return min(lows), max(highs)

    def decay_rate(self) -> float:
        return min(part.decay_rate() for part in self.sources)

    def one_minus_laplace(self, t: float) -> float:
        return float(self.weights @ [part.one_minus_laplace(t) for part in self.sources])

    def transform_is_complete(self, t: float) -> bool:
        return all(part.transform_is_complete(t) for part in self.sources)

    def _moments(self) -> tuple[float, float]:
        return weighted_moments(self.weights, [part.moments for part in self.sources])


def drawn_from_one(
    weights: Floats,
    samplers: Sequence[Callable[[int, np.random.Generator], Floats]],
    size: int,
    rng: np.random.Generator,
) -> Floats:
    """Draws that each come from one of the samplers, or are 0 with the chance that is left over."""
    uniform, amounts = rng.random(size), np.zeros(size)
    edges = np.append(0, np.cumsum(weights))
    for low, high, sampler in zip(edges, edges[1:], samplers, strict=False):
        where = np.flatnonzero((uniform >= low) & (uniform < high))
        amounts[where] = sampler(where.size, rng)
    return amounts

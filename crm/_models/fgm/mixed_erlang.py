"""Mixtures of Erlang distributions with one rate."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from crm._arguments import Floats, as_positive, as_probabilities
from crm._distributions.base import Distribution
from crm._distributions.counts import Count
from crm._distributions.table import Table, mass_above, masses_of
from crm._models.built import Built
from crm._models.pareto.closed_form import ClosedFormLaw
from crm._models.pareto.densities import Claims


class ErlangClaim(ClosedFormLaw):
    """A random number of exponential phases: a compound sum that has a closed form."""

    def __init__(self, phases: Floats, rate: float) -> None:
        super().__init__(Count.of(phases), Claims(np.inf, 1 / rate))
        self._phases, self._rate = phases, rate

    def erlang_phases(self) -> tuple[Floats, float]:
        return self._phases, self._rate


def ordered_phases(phases: Floats, larger: float) -> Table:
    """The phases, at twice the rate, of the larger or smaller of two mixed Erlang claims.

    Each tick of the joint clock belongs to either claim with chance 1/2, so after k ticks the
    smaller is unfinished if both are. The larger's weight follows from min + max = first + second.

    References
    ----------
    Section 5.4, which states that both are mixed Erlang at twice the rate.
    """
    unfinished, size = mass_above(phases), phases.size
    ticks = np.arange(2 * size + 30 * math.isqrt(size) + 200)
    both, one = np.zeros(ticks.size), np.zeros(ticks.size)
    for own in np.flatnonzero(unfinished):
        share = unfinished[own] * stats.binom.pmf(own, ticks, 0.5)
        one += share
        both[own : own + size] += share[own : own + size] * unfinished
    return Table.of(ticks, np.maximum(masses_of(both + 2 * larger * (one - both)), 0))


class MixedErlang(Distribution, Built):
    """A mixture of Erlang distributions, for use as a severity.

    Parameters
    ----------
    weights
        The probabilities of the shapes 1, 2, 3, ...
    rate
        The rate that they share: shape k has mean k / rate.

    See Also
    --------
    crm.FGM.exact_distribution

    Examples
    --------
    >>> crm.fgm.MixedErlang([0.5, 0.5], rate=0.1).mean()
    15.0
    """

    def __init__(self, weights: ArrayLike, rate: float) -> None:
        weights = np.atleast_1d(as_probabilities("weights", weights))
        if weights.ndim != 1:
            raise ValueError("weights must be a flat list of probabilities that sum to 1")
        rate = as_positive("rate", rate)
        self.weights, self.rate = weights.copy(), rate
        super().__init__(ErlangClaim(np.append(0.0, weights), rate))

    def __repr__(self) -> str:
        return f"MixedErlang(shapes up to {self.weights.size:,}, rate {self.rate:.6g})"


class ErlangTotal(MixedErlang):
    """A total that is mixed Erlang. Its `phases` start from shape 0, which is the atom at 0."""

    def __init__(self, phases: Floats, rate: float) -> None:
        self.weights, self.rate = phases[1:], rate
        Distribution.__init__(self, ErlangClaim(phases, rate))

"""The two gross claims that one event brings: the models of the paper's Section 2."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from crm._arguments import as_amounts, as_positive, as_probabilities
from crm._errors import warn
from crm._models.base import Model, as_severity
from crm._models.built import Built
from crm._reinsurance.two_layers.bivariate_pareto import ParetoPair
from crm._reinsurance.two_layers.claim_pairs import (
    ClaimPair,
    IndependentPair,
    Layers,
    SameRiskPair,
    paid_of_table,
)
from crm._scipy.inputs import SeverityLike


class Pair(Built):
    """Two gross claims."""

    _paid: Callable[[Layers], ClaimPair]


def paid_of(pair: Pair, layers: Layers) -> ClaimPair:
    """What these layers pay of the pair."""
    return pair._paid(layers)  # noqa: SLF001


class Independent(Pair):
    """Two independent claim sizes, `x` and `y`: the totals share only the count.

    See Also
    --------
    crm.TwoLayers

    References
    ----------
    Mata (2001), Model 1b.
    """

    def __init__(self, x: SeverityLike | Model, y: SeverityLike | Model) -> None:
        self.x, self.y = x, y
        self._paid = partial(IndependentPair, (as_severity("x", x), as_severity("y", y)))


class SameRisk(Pair):
    """One claim of size `x`, to whose gross amount both layers apply.

    See Also
    --------
    crm.TwoLayers

    References
    ----------
    Mata (2001), Model 2. There the layers are consecutive; here they may be any two.
    """

    def __init__(self, x: SeverityLike | Model) -> None:
        self.x, claim = x, as_severity("x", x)
        self._paid = partial(SameRiskPair, (claim, claim))


class BivariatePareto(Pair):
    """Claims with Pr(X > x, Y > y) = (1 + x / scale1 + y / scale2)^(-shape).

    See Also
    --------
    crm.TwoLayers

    References
    ----------
    Mata (2001), Example 1, set-up (b), which gives the density.
    """

    def __init__(self, shape: float, scale1: float, scale2: float) -> None:
        shape = as_positive("shape", shape)
        scales = as_positive("scale1", scale1), as_positive("scale2", scale2)
        self.shape, (self.scale1, self.scale2) = shape, scales
        self._paid = partial(ParetoPair, shape, scales)


class JointPmf(Pair):
    """A table of Pr(X = x[i], Y = y[j]). By default `x` and `y` are 0, 1, 2, ...

    See Also
    --------
    crm.TwoLayers

    References
    ----------
    Mata (2001), Model 1a, with the probability function f(x, y) of Section 3.
    """

    def __init__(
        self, probabilities: ArrayLike, x: ArrayLike | None = None, y: ArrayLike | None = None
    ) -> None:
        table = as_probabilities("probabilities", probabilities)
        if table.ndim != 2:
            raise ValueError("probabilities must be a two-dimensional table that sums to 1")
        labels, amounts = getattr(probabilities, "axes", None), []
        for axis, (name, given) in enumerate({"x": x, "y": y}.items()):
            size = table.shape[axis]
            if given is None and labels and list(labels[axis]) != list(range(size)):
                warn(
                    f"{name} is taken as 0, 1, 2, ..., and not from the labels of probabilities: "
                    "pass x=probabilities.index and y=probabilities.columns to use them"
                )
            amounts.append(as_amounts(name, np.arange(size) if given is None else given))
            if amounts[axis].shape != (size,):
                raise ValueError(f"{name} must list {size} amounts, to match probabilities")
        x, y = amounts
        rows, columns = table.nonzero()
        self.probabilities, self.x, self.y = table.copy(), x.copy(), y.copy()
        self._paid = partial(paid_of_table, x[rows], y[columns], table[rows, columns])

    def __repr__(self) -> str:
        return f"JointPmf({np.count_nonzero(self.probabilities)} points)"

"""The surplus process, and the refinement that both lattice methods share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crm._arguments import Floats, Integers
from crm._engine.risks import Risk

LARGEST_SIZE = 2**23


class Process(NamedTuple):
    """Events of size `event` come at `rate`, and premium comes at `premium` per unit of time."""

    rate: float
    event: Risk
    premium: float

    @property
    def mean_event(self) -> float:
        """The mean size of an event."""
        return self.event.moments()[0]

    @property
    def loss_ratio(self) -> float:
        """Expected claims over premium: if under 1, the chance of ruin from nothing."""
        return self.rate * self.mean_event / self.premium if self.premium else np.inf


def cubic_stencil(x: Floats) -> tuple[Integers, Floats]:
    """The four whole numbers around each x, none negative, and their interpolation weights."""
    x = np.where(np.abs(x - np.rint(x)) < 1e-9, np.rint(x), x)
    nodes = np.maximum(np.floor(x).astype(int) - 1, 0)[:, np.newaxis] + np.arange(4)
    a, b, c, d = (x[:, np.newaxis] - nodes).T
    return nodes, np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])


def extrapolated(
    on_lattice: Callable[[float, Integers], Floats],
    extent: Floats,
    step: float,
    tolerance: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """Halve the step until Richardson's extrapolation settles. Returns values and their errors.

    `on_lattice(step, which)` gives the chosen values with an error of order step squared, and
    `extent` is how long a lattice each needs. A value that has settled is computed no more.
    """
    latest, values, errors = (np.full(extent.size, np.nan) for _ in range(3))
    pending = np.arange(extent.size)
    while pending.size:
        plain = on_lattice(step, pending)
        improved = plain + (plain - latest[pending]) / 3
        change = np.abs(improved - values[pending])
        # Two extrapolations can agree by chance while the lattices are still far apart.
        errors[pending] = np.maximum(change, np.abs(plain - latest[pending]) / 100)
        latest[pending], values[pending] = plain, improved
        settled = (errors[pending] <= tolerance(improved)) & (extent[pending] >= 16 * step)
        step /= 2
        pending = pending[~settled & (extent[pending] <= LARGEST_SIZE * step)]
    return values, errors

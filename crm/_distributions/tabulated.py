"""A discrete SciPy distribution as a table."""

from __future__ import annotations

from typing import Any

import numpy as np

from crm._arguments import Floats
from crm._distributions.discrete import Discrete, Tail
from crm._distributions.frozen import parameters
from crm._errors import AccuracyError

_LONGEST_TABLE = 2**22


def tabulate(name: str, frozen: Any) -> Discrete:
    """A discrete SciPy distribution as a table. A power tail too long to list is its `Tail`."""
    shapes = parameters(frozen)
    shift, _ = shapes.pop("loc"), shapes.pop("scale")
    if hasattr(frozen.dist, "xk"):
        return Discrete(frozen.dist.xk + shift, frozen.dist.pk)
    lowest, highest = frozen.dist.support(**shapes)
    masses = np.empty(0)
    while masses.size < _LONGEST_TABLE and lowest + masses.size <= highest:
        points = lowest + np.arange(masses.size, max(2 * masses.size, 1024))
        masses = np.append(masses, frozen.dist.pmf(points[points <= highest], **shapes))
        rest = masses[3 * masses.size // 4 :].sum()
        negligible = 1e-300 if masses.size < 2**13 else 1e-40
        if masses.sum() > 1 - 1e-8 and rest <= negligible * masses[1:].sum():
            highest = lowest + masses.size - 1
        elif masses.size >= 2**16 and 0 < rest < 1e-13 and _falls_as_a_power(masses):
            break
    values = lowest + np.arange(masses.size, dtype=float)
    tail = Tail() if values[-1] >= highest else _power_tail(values, masses, shift)
    if not abs(masses.sum() + tail.mass - 1) < 1e-8:
        raise AccuracyError(
            f"{name} spreads over more than {_LONGEST_TABLE:,} whole numbers, too many to list: "
            "measure it in larger units, or use a continuous distribution for claim sizes"
        )
    return Discrete._with_tail(values + shift, masses, tail)


def _falls_as_a_power(masses: Floats) -> bool:
    earlier, later = np.diff(np.log(masses[[masses.size // 4, masses.size // 2, -1]] + 1e-300))
    return bool(abs(later - earlier) < -1e-3 * later)


def _power_tail(values: Floats, masses: Floats, shift: float) -> Tail:
    middle = masses.size // 2
    if not masses[middle] > masses[-1] > 0:
        return Tail()
    index = np.log(masses[middle] / masses[-1]) / np.log(values[-1] / values[middle]) - 1
    start, mass = values[-1] + 1 + shift, masses[-1] * values[-1] / index
    excess = mass * start / (index - 1) if index > 1 + 1e-4 else np.inf
    squared = 2 * excess * start / (index - 2) if index > 2 + 1e-4 else np.inf
    return Tail(start, mass, excess, squared)

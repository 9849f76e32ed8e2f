"""The FFT route, free of wrap-around.

A transform of length n folds the value at k + n onto k. Evaluating generating functions on a
circle just inside the unit one damps what is folded, at the price of magnifying the rounding at
the far end. Padding lets both be small. The sequence transformed is the survival function, whose
generating function is (1 - pgf) / (1 - z), so that tails come out directly.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from crm._arguments import Complexes, Floats
from crm._distributions.claims import Claim
from crm._engine.discretization import as_survival, lattice_survival
from crm._engine.grid import Grid, make_room

if TYPE_CHECKING:
    from crm._engine.risks import Risk

_LIGHT_DAMPING = 2.0


class Circle:
    """The `length` points z at which generating functions are evaluated, up to conjugates.

    Their modulus, to the power `length`, is exp(-damping).
    """

    def __init__(self, grid: Grid, length: int, damping: float) -> None:
        self.grid = grid
        self._length = 2 * fft.next_fast_len(math.ceil(length / 2), real=True)
        rate = damping / self._length
        self._tilt = np.exp(np.arange(grid.size) * -rate)
        sine = np.sin(np.arange(self._length // 2 + 1) * (np.pi / self._length))
        scaled = 2 * math.exp(-rate) * sine
        self._one_minus_z = np.empty(sine.size, complex)
        self._one_minus_z.real = scaled * sine - math.expm1(-rate)
        self._one_minus_z.imag = scaled * sine[::-1]
        self._deficits: dict[Claim, Complexes] = {}

    def zeros(self) -> Complexes:
        """The deficit of an amount that is always 0."""
        return np.zeros(self._one_minus_z.size, complex)

    def deficit(self, claim: Claim) -> Complexes:
        """1 - pgf of a claim."""
        if claim not in self._deficits:
            make_room(self._deficits)
            tilted = lattice_survival(claim, self.grid) * self._tilt
            self._deficits[claim] = fft.rfft(tilted, self._length) * self._one_minus_z
        return self._deficits[claim]

    def survival(self, deficit: Complexes) -> Floats:
        """Pr(S > point) at each point of the grid, given 1 - pgf."""
        tilted = fft.irfft(deficit / self._one_minus_z, self._length, overwrite_x=True)
        return tilted[: self.grid.size] / self._tilt


def survival_by_fft(risk: Risk, grid: Grid) -> Floats:
    """Pr(S > point) at each point, to about 1e-13 of Pr(S > 0).

    A first transform with no padding bounds the mass beyond the grid; often none needs damping.
    """
    survival = _inverted(risk, Circle(grid, grid.size, _LIGHT_DAMPING))
    folded = survival[-1] / survival[0] if survival[0] > 0 else 0.0
    if folded > 2e-14:
        damping = max(math.log(folded / 5e-15), _LIGHT_DAMPING)
        survival = _damped(risk, grid, damping, magnification=5.5 if grid.size <= 2**21 else 10)
    return as_survival(survival)


def rough_survival_by_fft(risk: Risk, grid: Grid, beyond: float) -> Floats:
    """The same to about 1e-11, for less work. `beyond` bounds Pr(S >= grid.end | S > 0)."""
    damping = max(math.log(max(beyond, 1e-300) / 1e-11), 5.0)
    return as_survival(_damped(risk, grid, damping, magnification=10))


def _damped(risk: Risk, grid: Grid, damping: float, magnification: float) -> Floats:
    """Pad until rounding at the end of the grid grows by at most exp(magnification)."""
    length = math.ceil(grid.size * max(damping / magnification, 1))
    return _inverted(risk, Circle(grid, length, damping))


def _inverted(risk: Risk, circle: Circle) -> Floats:
    return circle.survival(risk.deficit(circle))

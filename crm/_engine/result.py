"""A distribution computed on one lattice, or on several that grow coarser into the tail."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from crm._arguments import Floats
from crm._distributions.discrete import Discrete, Tail, mass_above
from crm._distributions.span import lattice_points
from crm._engine.grid import Grid
from crm._errors import warn_inaccurate

PROMISED_LEVELS = (0.9, 0.999)
PROMISED_ERROR = 1e-4


class Piece(NamedTuple):
    """A distribution on one lattice from 0."""

    step: float
    masses: Floats
    survival: Floats

    @classmethod
    def from_survival(cls, grid: Grid, survival: Floats) -> Piece:
        """From Pr(S > point) at each point."""
        return cls(grid.step, np.append(1.0, survival[:-1]) - survival, survival)

    @classmethod
    def from_masses(cls, grid: Grid, masses: Floats) -> Piece:
        """From the mass at each point; what is missing lies beyond."""
        beyond = max(1 - masses.sum(), 0.0)
        return cls(grid.step, masses, np.minimum(mass_above(masses, beyond), 1.0))


class GridDistribution(Discrete):
    """A `Discrete` that the engine computed, with its grid and its estimated error."""

    _exact_moments: tuple[float, float] | None = None
    # Quantiles under this amount are not resolved, unless the chance of exceeding 0 rules them out.
    _unresolved = (0.0, 0.0)

    def __init__(
        self,
        pieces: Sequence[Piece],
        moments: tuple[float, float],
        error: float | Callable[[Discrete], float] | None = None,
    ) -> None:
        """`pieces` run from fine to coarse; `moments` are those of the last one, tail included."""
        self._steps = tuple(piece.step for piece in pieces)
        self._error = error
        self._fill(*_joined(pieces), _tail_of(pieces[-1], *moments))
        if len(pieces) == 1 and pieces[0].survival[-1] == self.tail_mass:
            self._survival = np.append(1.0, pieces[0].survival)  # spares summing the masses again

    @property
    def step(self) -> float:
        """The distance between points; the smallest one, where the grid widens into the tail."""
        return self._steps[0]

    @property
    def size(self) -> int:
        """The number of points."""
        return self._values.size

    @cached_property
    def estimated_error(self) -> float | None:
        """The relative error of VaR and TVaR at levels 0.9 to 0.999, against the true model.

        It is None for a discretised claim, which stands for no total.
        """
        return self._error(self) if callable(self._error) else self._error

    def mean(self) -> float:
        """The mean; `inf` if it does not exist."""
        return self._exact_moments[0] if self._exact_moments else super().mean()

    def var(self) -> float:
        """The variance; `inf` if it does not exist."""
        return self._exact_moments[1] if self._exact_moments else super().var()

    def __repr__(self) -> str:
        steps = " to ".join(f"{step:.4g}" for step in sorted({self._steps[0], self._steps[-1]}))
        tail = f"{self.tail_mass:.2g}" if not 0 < self.tail_mass < 1e-12 else "< 1e-12"
        error = self.estimated_error
        return (
            f"Discrete({self.size:,} points up to {self._values[-1]:.6g}, step {steps}, "
            f"tail_mass {tail}{'' if error is None else f', estimated_error {error:.0e}'})"
        ).replace("0e+00", "0")

    def _ppf(self, level: Floats) -> Floats:
        quantile = super()._ppf(level)
        floor, hit = self._unresolved
        doubtful = (quantile < floor) & (1 - level < hit * (1 - 1e-9)) & (level >= 0.9)
        if doubtful.any():
            warn_inaccurate(
                f"level {level[doubtful][0]:.12g} is so near Pr(S = 0) that its quantile is not "
                f"resolved: pass step={floor / 2**20:.1e} and size=2**20 to see that far down"
            )
        return quantile

    def _tvar(self, level: Floats) -> Floats:
        if np.isinf(self.mean()):
            return np.full(level.shape, np.inf)
        quantile = super()._ppf(level)  # TVaR is flat in the quantile, so no doubt reaches it
        return quantile + self._stop_loss(quantile) / (1 - level)


def _joined(pieces: Sequence[Piece]) -> tuple[Floats, Floats]:
    """Use each lattice from where the finer one before it ends."""
    values, masses = [lattice_points(pieces[0].step, pieces[0].masses.size)], [pieces[0].masses]
    end, left = pieces[0].step * pieces[0].masses.size, pieces[0].survival[-1]
    for step, _, survival in pieces[1:]:
        first = round(end / step)
        kept = np.minimum(survival[first:], left)
        values.append(lattice_points(step, survival.size)[first:])
        masses.append(np.append(left, kept[:-1]) - kept)
        end, left = step * survival.size, kept[-1]
    return np.concatenate(values), np.concatenate(masses)


def _tail_of(piece: Piece, mean: float, variance: float) -> Tail:
    """What the moments say of the mass beyond the grid."""
    start, mass = piece.step * piece.masses.size, float(piece.survival[-1])
    if np.isinf(mean):
        return Tail(start, max(mass, 1e-300), np.inf, np.inf)
    if mass == 0 and variance < np.inf:
        return Tail()
    excess = max(mean - piece.step * float(piece.survival.sum()), 0.0)
    on_grid = (np.arange(piece.masses.size) * piece.step - mean) ** 2 * piece.masses
    beyond = variance - on_grid.sum() - mass * (start - mean) ** 2 - 2 * (start - mean) * excess
    return Tail(start, max(mass, 1e-300), excess, max(float(beyond), 0.0))

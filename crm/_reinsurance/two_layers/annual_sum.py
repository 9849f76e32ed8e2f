"""The sum of two totals after annual terms, which takes their joint distribution.

On a lattice, the sum t1(S1) + t2(S2) is read off the joint table. For the model itself, a lattice
that keeps each claim's mean gives the averages of the survival function over its cells. A cubic
spline between the jumps turns those into values, Richardson's rule takes out the leading error, and
the step is halved until two results agree. The atoms of a table of claims are listed apart.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy import interpolate, optimize

from crm._arguments import Floats
from crm._distributions.counts import Count
from crm._distributions.law import Law
from crm._distributions.span import SAME_POINT, lattice_points
from crm._distributions.table import Table, mass_above, merged
from crm._engine import lattices
from crm._engine.adaptive.atoms import sums_of_atoms
from crm._engine.discretization import moved_masses
from crm._engine.grid import Grid
from crm._engine.refinement import SAFETY, extrapolated, refine
from crm._engine.result import GridDistribution, Moments, result_of
from crm._engine.solve import distance_from, warn_if_coarse
from crm._engine.tables import completed
from crm._reinsurance.two_layers.claim_pairs import TablePair
from crm._reinsurance.two_layers.polyline import CheckedPolyline, Polyline
from crm._reinsurance.two_layers.totals import JointTotals
from crm._tolerances import EXACT_ROUNDING, NEGLIGIBLE_TAIL, PROMISED_ERROR, ROUNDING

# The first joint grid has about the square of the first number of cells. The last takes seconds.
_FIRST_POINTS, MOST_CELLS = 96, 2**22
_POINTS_FOR_A_BOUND = 2048
# A joint grid is so short beside a single one that listing atoms may take longer here.
_MOST_PAIRS = 2**22
# A cubic is fitted between each two jumps, and is then read at so many points in each cell.
_FEWEST_CELLS_BETWEEN_JUMPS, _PARTS = 4, 8


class Spread(NamedTuple):
    """A survival function up to `end`, beyond which there is mass if it `is_cut`."""

    survival: interpolate.PPoly
    end: float
    is_cut: bool


class AnnualSum:
    """The sum has this `mean`. `moments` gives its variance too, which is far more work."""

    def __init__(self, totals: JointTotals, mean: float, moments: Moments) -> None:
        self._totals, self._mean, self._moments = totals, mean, moments
        self._extents = [totals.extent(axis) for axis in (0, 1)]
        self._finest = math.sqrt(math.prod(self._extents) / MOST_CELLS)
        span, is_discrete = totals.span(0, 1), all(each.lattice for each in totals.expressions)
        self._exact_step = span if is_discrete and span >= self._finest else None

    def distribution(
        self, step: float | None, size: int | None, method: str, discretization: str
    ) -> GridDistribution:
        """The arguments are those of every model's `distribution`."""
        if step is None and size is None and discretization == "moment":
            return result_of(self._true_model(method))
        wanted = 2 * sum(self._extents) / (size or _POINTS_FOR_A_BOUND)
        aligned = lattices.aligned_step(wanted, self._totals.unit(wanted, 0, 1))
        step = step or self._exact_step or aligned
        piece = self._piece(self._totals, step, size, method, discretization)
        for expression in self._totals.expressions:
            warn_if_coarse(expression, Grid(step, piece.values.size, discretization))
        table = self._result(piece)
        default = partial(self._true_model, "fft")
        return GridDistribution(table, partial(distance_from, table, default))

    def _true_model(self, method: str) -> Law:
        if self._exact_step:
            return self._result(self._piece(self._totals, self._exact_step, None, method))
        shortest = 2 * _FEWEST_CELLS_BETWEEN_JUMPS * 4 * self._finest
        unit = self._totals.unit(shortest, 0, 1)
        step = lattices.aligned_step(math.sqrt(math.prod(self._extents)) / _FIRST_POINTS, unit)
        if unit >= shortest:
            step = min(step, unit / (2 * _FEWEST_CELLS_BETWEEN_JUMPS))
        spread = cache(partial(self._spread, unit if unit >= shortest else np.inf, method))

        @lru_cache(maxsize=1)
        def checked(fine: Polyline, coarse: Polyline) -> CheckedPolyline:
            return CheckedPolyline(fine, coarse, self._moments, self._totals.support())

        def gap(fine: Polyline, coarse: Polyline) -> float:
            return checked(fine, coarse).worst_error() / SAFETY / PROMISED_ERROR

        fine, coarse, _ = refine(partial(self._line, spread), gap, step, self._finest)
        return checked(fine, coarse)

    def _result(self, piece: Table) -> Table:
        moments = self._moments() if piece.survival[-1] else (0.0, 0.0)
        rounding = EXACT_ROUNDING * piece.survival[0]
        return completed([piece], moments, rounding=rounding, ends=self._totals.support())

    def _spread(self, unit: float, method: str, step: float) -> Spread:
        """The sum apart from its listed atoms. It may jump at the multiples of `unit`."""
        averages, alone = self._piece(self._totals, step, None, method).survival, self._listed[1]
        is_cut = bool(averages[-1] > 0)
        if alone is not None:
            averages = averages - self._piece(alone, step, averages.size, "fft").survival
        period = round(min(unit / step, averages.size))
        return Spread(_between_jumps(averages, step, period), step * averages.size, is_cut)

    def _line(self, spread_at: Callable[[float], Spread], step: float) -> Polyline:
        """The whole sum, from a joint grid of this step."""
        fine, (listed, alone) = spread_at(step), self._listed
        points = lattice_points(step / _PARTS, round(_PARTS * fine.end / step) + 1)
        sides = points[:, np.newaxis] * [1 - 4 * SAME_POINT, 1 + 4 * SAME_POINT]

        def heights_at(h: float) -> Floats:
            return spread_at(h).survival(np.minimum(sides, spread_at(h).end))

        # A table of claims has an error of no regular order, which Richardson's rule would enlarge.
        heights = (extrapolated(heights_at) if alone is None else heights_at)(step).ravel()[1:]
        if not any(terms.retention for terms in self._totals.terms):
            hit = -math.expm1(self._totals.count.log_pgf(self._totals.pair.hits().hit))
            heights[0] = hit - listed.p_positive
        if not fine.is_cut:
            heights[-1] = 0
        start = max(heights[0], 0)
        falling = np.clip(optimize.isotonic_regression(heights, increasing=False).x, 0, start)
        at = np.append(start, falling[2::2])
        spread = Polyline(points, np.append(1, falling[1::2]) - at, at)

        inside = listed.atoms[0] <= points[-1] * (1 + SAME_POINT)
        jumps = np.where(spread.masses > ROUNDING * start, spread.masses, 0)
        knots, masses = merged(*np.hstack([(points, jumps), np.array(listed.atoms)[:, inside]]))
        at = np.minimum.accumulate(spread.sf(knots) + listed.sf(knots))
        return Polyline(knots, masses, at, self._mean if fine.is_cut else 0.0)

    @cached_property
    def _listed(self) -> tuple[Table, JointTotals | None]:
        """For a table of claims: the sums of the fewest of them, and the totals of just those."""
        nothing = Table.of_atoms(np.empty(0), np.empty(0)), None
        if (table := self._totals.pair.table()) is None:
            return nothing
        # A pair is held as a complex number, so that pairs add and sort as amounts do.
        pairs, masses = merged(table.x + 1j * table.y, table.masses)
        pairs, masses = pairs[pairs != 0], masses[pairs != 0]
        hit, terms = float(masses.sum()), self._totals.terms
        chances, sums, weights = sums_of_atoms(self._totals.count, hit, pairs, masses, _MOST_PAIRS)
        if not chances.size:
            return nothing
        count = Count.of(np.append(max(1 - chances.sum(), 0), chances))
        pair = TablePair(pairs.real, pairs.imag, masses / hit)
        both = terms[0].pays_exactly(sums.real) + terms[1].pays_exactly(sums.imag)
        paid, weights = merged(both, weights)
        alone = JointTotals(count, pair, terms)
        return Table.of_atoms(paid[paid > 0], weights[paid > 0]), alone

    def _piece(
        self,
        totals: JointTotals,
        step: float,
        size: int | None,
        method: str,
        discretization: str = "moment",
    ) -> Table:
        """With no size, the sum as far as both totals are known."""
        ends = self._extents
        if size is not None:
            ends = [each.retention + min(each.limit, size * step) for each in totals.terms]
        sizes = [math.ceil(end / step * (1 - SAME_POINT)) for end in ends]
        first, second = (Grid(step, each, discretization) for each in sizes)
        sums = totals.on((first, second))
        paid = totals.paid(sums, method, rough=not self._exact_step)
        if size is None:
            known = [paid.values[0][-1] + paid.values[1][-1] + 2 * step]
            is_cut = [survival[-1] > NEGLIGIBLE_TAIL * survival[0] for survival in sums.totals]
            known += compress(paid.ends, is_cut)
            size = max(math.floor(min(known) / step * (1 + SAME_POINT)), 1)
        amounts = np.add.outer(*paid.values).ravel()
        masses = moved_masses(amounts, paid.probabilities.ravel(), Grid(step, size, discretization))
        missing = 1 - masses.sum()
        survival = mass_above(masses, missing if missing > ROUNDING else 0.0)
        return Table.on_lattice(step, survival, masses)


def _between_jumps(averages: Floats, step: float, period: int) -> interpolate.PPoly:
    """A function with these averages over the cells, which is smooth but at every `period`-th."""
    pieces = []
    for first in range(0, averages.size, period):
        integral = step * np.append(0.0, np.cumsum(averages[first : first + period]))
        points = step * np.arange(integral.size)
        pieces.append(interpolate.CubicSpline(points, integral).derivative().c)
    return interpolate.PPoly(np.hstack(pieces), lattice_points(step, averages.size + 1))

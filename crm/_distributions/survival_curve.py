"""A survival function as piecewise polynomials, which can be integrated exactly.

Discretising, limited moments and stop-loss premiums are all integrals of the survival function.
Fitting it once makes them accurate on any grid, however coarse, whatever kinks it has.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from crm._arguments import Floats
from crm._distributions.span import SAME_POINT

Survival = Callable[[Floats], Floats]

_NODES = np.polynomial.chebyshev.chebpts1(14)
_VANDERMONDE = np.vander(_NODES, increasing=True)
_OCTAVES = 2.0 ** np.arange(-352, 353)
_SMALLEST_TAIL = 1e-120
_MOST_UNFINISHED_PANELS = 8192  # past this, what is left of the misfit is the function's own noise


@dataclass(frozen=True)
class _Panels:
    """One polynomial between each two edges, in a variable that runs from -1 to 1."""

    edges: Floats
    coefficients: Floats  # [power, panel]

    def integrals(self, points: Floats) -> Floats:
        """The integral between each two neighbours among the sorted points."""
        edges = _snapped(self.edges, points)
        start, end = max(edges[0], points[0]), min(edges[-1], points[-1])
        if start >= end:
            return np.zeros(points.size - 1)
        inner = [array[(array > start) & (array < end)] for array in (points, edges)]
        cuts = np.sort(np.concatenate([[start], *inner, [end]]), kind="stable")
        pieces = [self._between(cuts[i : i + 8193], edges) for i in range(0, cuts.size - 1, 8192)]
        cells = np.searchsorted(points, cuts[:-1], side="right") - 1
        return np.bincount(cells, np.concatenate(pieces), points.size - 1).astype(float)

    def _between(self, cuts: Floats, edges: Floats) -> Floats:
        """Divided differences of the antiderivative, by Horner's rule, so nothing cancels."""
        panel = np.searchsorted(edges, cuts[:-1], side="right") - 1
        left, width = edges[panel], edges[panel + 1] - edges[panel]
        a, b = 2 * (cuts[:-1] - left) / width - 1, 2 * (cuts[1:] - left) / width - 1
        value, average = np.zeros(a.size), np.zeros(a.size)
        for power in range(len(self.coefficients), 0, -1):
            value *= a
            value += self.coefficients[power - 1][panel] / power
            average *= b
            average += value
        return average * np.diff(cuts)

    def times_x(self) -> _Panels:
        """The same function multiplied by its argument."""
        half = np.diff(self.edges) / 2
        same, raised = (np.pad(self.coefficients, [pad, (0, 0)]) for pad in [(0, 1), (1, 0)])
        return _Panels(self.edges, (self.edges[:-1] + half) * same + half * raised)


class SurvivalCurve:
    """The integrals of a survival function.

    `jumps` are the amounts that carry mass. If `discrete`, the function is flat between them.
    Beyond the last panel the tail is continued as a power, which tells which moments exist.
    """

    def __init__(self, sf: Survival, jumps: Floats, discrete: bool) -> None:
        edges = np.union1d([0.0], jumps)
        self._parts = []
        if discrete and edges.size > 1:
            self._parts.append(_Panels(edges, sf((edges[:-1] + edges[1:]) / 2)[np.newaxis]))
            edges = edges[-1:]
        self._end, self._end_mass, self.tail_index = edges[-1], 0.0, np.inf
        hit = sf(edges[:1] * (1 + 10 * SAME_POINT))[0]
        if hit > 0:
            octaves, survival = _octaves_that_matter(sf, hit)
            edges = np.union1d(edges, octaves[octaves > edges[0]])
            self._parts.append(_fitted_panels(sf, edges))
            self._end = edges[-1]
            if survival[-1] > 0:
                self._end_mass = survival[-1]
                self.tail_index = float(np.log2(survival[-2] / survival[-1]))

    @property
    def edges(self) -> Floats:
        """Amounts between which sf is smooth, from 0 to where it has all but vanished."""
        return np.unique(np.concatenate([[0.0], *(part.edges for part in self._parts)]))

    def integrals(self, points: Floats) -> Floats:
        """The integral of sf between each two neighbours among the sorted points."""
        return sum((part.integrals(points) for part in self._parts), np.zeros(points.size - 1))

    def partial_moment(self, x: Floats, order: int) -> Floats:
        """E[max(X^order - x^order, 0)] for order 1 or 2; at 0 this is the moment."""
        if self.tail_index <= order + 1e-9:
            return np.full(x.shape, np.inf)
        points, position = np.unique(np.append(x, self._end), return_inverse=True)
        cells = np.zeros(points.size)
        for part in self._parts:
            cells[:-1] += (part if order == 1 else part.times_x()).integrals(points)
        integral = np.cumsum(cells[::-1])[::-1][position[:-1]]
        if self._end_mass:
            decay = (self._end / np.maximum(x, self._end)) ** (self.tail_index - order)
            integral += self._end_mass * self._end**order * decay / (self.tail_index - order)
        return order * integral


def _snapped(edges: Floats, points: Floats) -> Floats:
    """Move edges onto the points that they miss by rounding, so that atoms stay whole."""
    index = np.searchsorted(points, edges * (1 - 2 * SAME_POINT))
    nearest = points[np.minimum(index, points.size - 1)]
    return np.where(np.abs(nearest - edges) <= 2 * SAME_POINT * edges, nearest, edges)


def _octaves_that_matter(sf: Survival, hit: float) -> tuple[Floats, Floats]:
    """Powers of two from far below the median to the far tail, and sf there.

    The search goes outward from 1, since SciPy's functions can fail far from their scale.
    """
    low = high = _OCTAVES.size // 2
    while low > 0 and sf(_OCTAVES[low : low + 1])[0] < hit / 2:
        low -= 16
    low = max(low - 64, 0)
    survival = sf(_OCTAVES[low:high])
    while high < _OCTAVES.size and survival[-1] > _SMALLEST_TAIL * hit:
        survival = np.append(survival, sf(_OCTAVES[high : high + 16]))
        high += 16
    last = min(max(int(np.sum(survival > _SMALLEST_TAIL * hit)), 1) + 1, survival.size)
    return _OCTAVES[low : low + last], survival[:last]


def _fitted_panels(sf: Survival, edges: Floats) -> _Panels:
    """Interpolate at Chebyshev nodes, halving each panel that misses sf at its two ends.

    The error of such a fit peaks at the ends, and a monotone function cannot hide a drop there.
    """
    left, right = edges[:-1], edges[1:]
    lefts, fits = [], []
    while left.size:
        half = (right - left) / 2
        inside = np.maximum(1 - 4 * SAME_POINT * right / half, _NODES[-1])  # clear of any jump
        t = np.vstack([np.outer(_NODES, np.ones(left.size)), -inside, inside])
        values = sf((left + half * (1 + t)).ravel()).reshape(t.shape)
        level = values[-2]
        fit = np.linalg.solve(_VANDERMONDE, values[:-2] - level)
        fit[0] += level
        ends = np.polynomial.polynomial.polyval(t[-2:], fit, tensor=False)
        misfit = np.abs(ends - values[-2:]).max(axis=0)
        tolerance = 1e-13 * (1 - np.log(np.maximum(level, 1e-300))) + 1e-15 * right / half
        done = (misfit <= tolerance * level) | (level < 1e-280) | (left == 0)
        if np.sum(~done) > _MOST_UNFINISHED_PANELS:
            done[:] = True
        lefts.append(left[done])
        fits.append(fit[:, done])
        middle = (left + half)[~done]
        left, right = np.append(left[~done], middle), np.append(middle, right[~done])
    starts = np.concatenate(lefts)
    order = np.argsort(starts)
    return _Panels(np.append(starts[order], edges[-1]), np.hstack(fits)[:, order])

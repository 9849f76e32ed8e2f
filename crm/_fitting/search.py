"""Finding the global maximum of a likelihood, and telling whether it is on the boundary."""

from collections.abc import Callable
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np
from scipy import optimize

from crm._arguments import Floats
from crm._fitting.likelihood import Family, Sample

_STARTS = 4
_INDISTINGUISHABLE = 1e-4  # in log-likelihood


class Maximum(NamedTuple):
    """The best point of `family`. `covariance` is None where it lies on an edge or a ridge."""

    family: Family
    point: Floats
    loglik: float
    covariance: Floats | None


def global_maximum(family: Family, sample: Sample) -> Maximum:
    """The maximum over the family and its limits. A limit wins unless it is clearly worse."""
    maxima: dict[Family, Maximum] = {}

    def best_of(each: Family) -> Maximum:
        if each not in maxima:
            own = _own_maximum(each, sample)
            limit = max(map(best_of, each.limits()), key=lambda m: m.loglik, default=None)
            maxima[each] = (
                limit if limit and limit.loglik > own.loglik - _INDISTINGUISHABLE else own
            )
        return maxima[each]

    return best_of(family)


def _own_maximum(family: Family, sample: Sample) -> Maximum:
    """Climb the sketch from the best of a grid of starts, then finish on all the data."""
    sketch = sample.binned()
    starts = sorted(_starts(family, sample), key=lambda point: -family.loglik(point, sketch))
    if family.count == "nbinom":  # the likelihood can have two peaks in r: start on every side
        starts = list({point[2]: point for point in reversed(starts)}.values())
    else:
        starts = starts[:_STARTS]
    peaks = [_climb(family, sketch, start) for start in starts]
    point = max(peaks, key=lambda peak: family.loglik(peak, sample))
    return _polished(family, sample, _climb(family, sample, point))


def _starts(family: Family, sample: Sample) -> list[Floats]:
    positive = sample.weights.sum()
    rates = [np.log1p(positive / sample.zeros)] if sample.zeros else []
    rates += [3, 30, 300] if sample.zeros < 0.1 * positive else []
    sizes = [1.0, sample.weights @ sample.amounts / positive]
    axes = [np.log(rates), np.log(sizes if family.severity == "pareto" else sizes[1:])]
    axes += [np.array([-4.0, -1, 1, 3])] if family.count == "nbinom" else []
    axes += [np.log([0.7, 2, 6, 40])] if family.severity == "pareto" else []
    return [np.clip(point, *np.transpose(family.bounds())) for point in product(*axes)]


def _climb(family: Family, sample: Sample, start: Floats) -> Floats:
    claims = sample.weights.sum()
    box = family.bounds()
    if (
        family.severity == "exponential"
    ):  # its fitted mean is the sample's; far off, series are long
        box[1] = (start[1] - 3, start[1] + 3)
    return optimize.minimize(
        lambda point: -family.loglik(point, sample) / claims,
        start,
        method="L-BFGS-B",
        bounds=box,
        options={"ftol": 1e-13, "gtol": 1e-7, "eps": 1e-7, "maxfun": 1000},
    ).x


def _polished(family: Family, sample: Sample, point: Floats) -> Maximum:
    """Newton's steps. They stall at once on a true peak, and run off along a ridge."""
    low, high = np.transpose(family.bounds())

    def loglik(point: Floats) -> float:
        return family.loglik(point, sample)

    value = loglik(point)
    for _ in range(40):
        gradient, hessian = _derivatives(loglik, point)
        if np.linalg.eigvalsh(-hessian)[0] < _INDISTINGUISHABLE:
            break
        step = np.linalg.solve(-hessian, gradient)
        if np.abs(step).max() < 1e-3 and gradient @ step < 1e-7:
            point = point + step  # one more step, so that every machine ends on the same digits
            gradient, hessian = _derivatives(loglik, point)
            covariance = np.linalg.inv(-hessian)
            point = point + covariance @ gradient
            return Maximum(family, point, loglik(point), covariance)
        trials = (np.clip(point + step / 2**k, low, high) for k in range(8))
        better = next((trial for trial in trials if loglik(trial) > value + 1e-10), None)
        if better is None:
            break
        point, value = better, loglik(better)
    return Maximum(family, point, value, None)


def _derivatives(function: Callable[[Floats], float], point: Floats) -> tuple[Floats, Floats]:
    """The gradient and the Hessian by central differences, in far fewer calls than SciPy's."""
    h = 1e-3
    steps, hessian = h * np.eye(point.size), np.empty((point.size, point.size))
    gradient = np.empty(point.size)
    for i, j in combinations_with_replacement(range(point.size), 2):
        up, down, left, right = (
            function(point + a * steps[i] + b * steps[j])
            for a, b in [(1, 1), (-1, -1), (1, -1), (-1, 1)]
        )
        hessian[i, j] = hessian[j, i] = (up + down - left - right) / (4 * h**2)
        if i == j:
            near = function(point + steps[i]) - function(point - steps[i])
            gradient[i] = (8 * near - (up - down)) / (12 * h)
    return gradient, hessian

"""Long power series at many complex points."""

import math

import numpy as np
from scipy import special

from crm._arguments import Complexes, Floats

_TAYLOR_TERMS = 24  # enough for exp(x) with |x| up to 2
_SHORTEST_BLOCK = 256


def power_series(coefficients: Floats, log_z: Complexes) -> Complexes:
    """The sum of coefficients[n] z^n."""
    if coefficients.size < 16 * _SHORTEST_BLOCK:
        return _term_by_term(coefficients, log_z)
    calm = np.minimum(2 / np.maximum(np.abs(log_z), 1e-300), min(coefficients.size, 2**18))
    widths = 4 ** np.floor(np.log2(np.maximum(calm, 1)) / 2).astype(int)
    total, plain = np.empty(log_z.size, complex), np.ones(log_z.size, bool)
    for width, points in zip(*np.unique(widths, return_counts=True), strict=True):
        if width >= _SHORTEST_BLOCK and points > _TAYLOR_TERMS:
            chosen = widths == width
            total[chosen], plain[chosen] = _by_moments(coefficients, log_z[chosen], width), False
    total[plain] = _term_by_term(coefficients, log_z[plain])
    return total


def _by_moments(coefficients: Floats, log_z: Complexes, width: int) -> Complexes:
    """Near z = 1, z^n is a short polynomial over a whole block, so a few moments replace it."""
    blocks = np.pad(coefficients, (0, -coefficients.size % width)).reshape(-1, width)
    moments = blocks @ np.vander(np.arange(width) / width, _TAYLOR_TERMS, increasing=True)
    moments /= special.factorial(np.arange(_TAYLOR_TERMS))
    sums = []
    for x in np.array_split(width * log_z, log_z.size * (len(blocks) + 24) // 2**18 + 1):
        within = np.vander(x, _TAYLOR_TERMS, increasing=True) @ moments.T
        sums.append(np.sum(within * np.vander(np.exp(x), len(blocks), increasing=True), axis=1))
    return np.concatenate(sums)


def _term_by_term(coefficients: Floats, log_z: Complexes) -> Complexes:
    """A matrix product within blocks, Horner's rule across."""
    width = math.isqrt(coefficients.size) + 1
    blocks = np.pad(coefficients, (0, -coefficients.size % width)).reshape(-1, width)
    total = np.zeros(log_z.size, complex)
    batch = max(2**18 // width, 1)
    for first in range(0, log_z.size, batch):
        part = slice(first, first + batch)
        powers = np.ones((width, log_z[part].size), complex)
        powers[1:] = np.exp(log_z[part])
        sums = (blocks @ np.cumprod(powers, axis=0).view(float)).view(complex)
        stride = np.exp(width * log_z[part])
        for block_sum in sums[::-1]:
            total[part] = total[part] * stride + block_sum
    return total

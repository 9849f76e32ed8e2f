"""Answers by routes that share no code with `crm`."""

import mpmath
import numpy as np
from scipy import integrate, optimize, special, stats

LEVELS = np.array([0.9, 0.95, 0.99, 0.995, 0.999])
LOGNORMAL = stats.lognorm(np.sqrt(np.log(1.25)), scale=20 / np.sqrt(1.25))  # mean 20, variance 100


def convolved(count_masses, claim_masses, size):
    """The compound pmf, straight from its definition."""
    total, power = np.zeros(size), np.eye(1, size)[0]
    for mass in count_masses:
        total += mass * power
        power = np.convolve(power, claim_masses)[:size]
    return total


def gamma_total(count, shape, scale, levels=LEVELS):
    """VaR and TVaR for gamma claims, of which n sum to a gamma."""
    n = np.arange(max(count.ppf(1e-13), 1), count.isf(1e-13) + 20)
    masses = count.pmf(n)

    def sf(x, extra=0, weights=1):
        return masses * weights @ special.gammaincc(n * shape + extra, x)

    quantiles = np.array(
        [
            optimize.brentq(lambda x, p=p: sf(x) - (1 - p), 0, 20 * (n[-1] * shape + 5), xtol=1e-30)
            if masses.sum() > 1 - p
            else 0.0
            for p in levels
        ]
    )
    tvar = np.array([sf(x, 1, n * shape) for x in quantiles]) / (1 - levels)
    return scale * quantiles, scale * tvar


def inverted(transform, x):
    """Laplace inversion in many digits."""
    with mpmath.workdps(25):
        return float(mpmath.invertlaplace(transform, x, method="dehoog", degree=24))


def lomax_deficit(shape):
    """t -> 1 - E[exp(-t X)] for a Pareto claim of scale 1."""
    return lambda t: t * mpmath.exp(t) * mpmath.expint(shape, t)


def poisson_total(rate, deficit, x):
    """Pr(S > x) and E[min(S, x)] for a Poisson count."""

    def survival(t):
        return -mpmath.expm1(-rate * deficit(t)) / t

    return inverted(survival, x), inverted(lambda t: survival(t) / t, x)


def ultimate_ruin(rate, mean, premium, deficit, u):
    """From the transform of the ruin probability."""
    return inverted(
        lambda t: 1 / t - (premium - rate * mean) / (premium * t - rate * deficit(t)), u
    )


def exponential_ruin(rate, mean, premium, u, horizon):
    """The classical integral for finite-time ruin with exponential claims."""
    b, u, t = rate * mean / premium, u / mean, horizon * premium / mean
    root = np.sqrt(b)

    def integrand(angle):
        decay = b * np.exp((2 * root * np.cos(angle) - 1 - b) * t + u * (root * np.cos(angle) - 1))
        phase = u * root * np.sin(angle)
        return (
            decay * (np.cos(phase) - np.cos(phase + 2 * angle)) / (1 + b - 2 * root * np.cos(angle))
        )

    correction = integrate.quad(integrand, 0, np.pi, limit=500, points=[1e-3, 1e-2, 0.1])[0] / np.pi
    return (b * np.exp(-(1 - b) * u) if b < 1 else 1) - correction


def assert_mean(sample, expected):
    """A sample's mean lies within 4.5 standard errors."""
    sample = np.asarray(sample, dtype=float)
    error = sample.std() / np.sqrt(sample.size)
    assert abs(sample.mean() - expected) <= 4.5 * error + 1e-9 * abs(expected)


def assert_simulation_agrees(model, size=40_000):
    """Simulated totals have the model's mean, and its chance of passing two quantiles."""
    totals, distribution = model.rvs(size, rng=7), model.distribution()
    assert_mean(totals, model.mean())
    for x in distribution.ppf([0.5, 0.95]) * (1 + 1e-3):
        chance = distribution.sf(x)
        assert abs(np.mean(totals > x) - chance) <= 4.5 * np.sqrt(chance / size) + 1e-4

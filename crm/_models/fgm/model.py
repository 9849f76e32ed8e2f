"""The collective risk model with FGM dependence."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crm._arguments import Floats, Integers, Seed, as_amounts, as_generator, as_number, as_whole
from crm._distributions.base import Distribution, elementwise
from crm._distributions.moments import product
from crm._engine.expression import Expression
from crm._engine.fourier import laplace_points
from crm._engine.solve import solve
from crm._errors import AccuracyError
from crm._models.base import Model, as_severity
from crm._models.fgm.mixed_erlang import ErlangTotal, MixedErlang, ordered_phases
from crm._models.fgm.moments import Moments, VarianceComponents
from crm._models.fgm.order_statistics import larger_with_chance, one_of_two
from crm._models.fgm.structures import (
    Structure,
    algorithm_1,
    algorithm_2,
    represented,
)
from crm._scipy.inputs import CountLike, SeverityLike, as_count
from crm._tolerances import ROUNDING


class Sample(NamedTuple):
    """Simulated periods. `claims` holds every claim, period after period."""

    counts: Integers
    claims: Floats
    totals: Floats


class FGM(Model):
    """The count and all the claims are joined by a Farlie-Gumbel-Morgenstern copula.

    Each of them is the smaller or the larger of two independent draws, as a symmetric Bernoulli
    variable decides. `structure` says how those variables depend on each other.

    Parameters
    ----------
    count, severity
        As for `Compound`.
    structure
        One of the structures in `crm.fgm`.

    See Also
    --------
    crm.fgm.Alpha, crm.fgm.General, crm.fgm.Thetas : Structures.
    Compound : The same sum under independence.

    References
    ----------
    Blier-Wong, Cossette and Marceau, "Collective risk models with FGM dependence" (arXiv
    2209.13543). Theorem 1 is the representation, and Theorems 3 and 4 are the mean and variance.

    Examples
    --------
    >>> model = crm.FGM(stats.geom(10 / 11, loc=-1), stats.expon(scale=2000), crm.fgm.POSITIVE)
    >>> round(model.mean(), 2), round(model.var())
    (291.67, 1444375)
    """

    def __init__(
        self, count: CountLike, severity: SeverityLike | Model, structure: Structure
    ) -> None:
        self._count, self._claim = as_count("count", count), as_severity("severity", severity)
        if not isinstance(structure, Structure):
            raise TypeError(
                f"structure must come from crm.fgm, such as crm.fgm.POSITIVE; got {structure!r}"
            )
        structure._check(self._count)  # noqa: SLF001
        self.count, self.severity, self.structure = count, severity, structure
        self._structure, self._formulas = structure, Moments(self._count, self._claim, structure)

    def variance_components(self) -> VarianceComponents:
        """The three terms whose sum is the variance of the total.

        Returns
        -------
        named tuple
            `within_claims` is E[N Var(X | N)], `between_claims` E[N (N - 1) Cov(X1, X2 | N)], and
            `between_counts` Var(N E[X | N]).

        References
        ----------
        Blier-Wong et al., Theorem 4, equations (35) to (37).
        """
        return self._formulas.variance_components()

    def claim_covariance(self) -> float:
        """The covariance of two claims.

        Returns
        -------
        float
            theta12 d^2, where d = E[max(X, X')] - E[X] for two independent draws.

        References
        ----------
        Blier-Wong et al., Corollary 4.
        """
        return self._structure.theta12 * self._finite_shift() ** 2

    def count_claim_covariance(self) -> float:
        """The covariance of the count and a claim.

        Returns
        -------
        float
            theta01 d e, with d as for `claim_covariance`, and e the same for the count.

        References
        ----------
        Blier-Wong et al., Corollary 4.
        """
        count_shift = self._formulas.weighted(1, [0, 1])
        return product(self._structure.theta01, self._finite_shift(), count_shift)

    def claim_given(self, n: int) -> Distribution:
        """The distribution of a claim given that there are n.

        Returns
        -------
        Distribution
            The larger of two draws with the chance (1 + theta01 r) / 2, and else the smaller.
            Here r = Pr(N < n) - Pr(N > n).

        References
        ----------
        Blier-Wong et al., Corollary 1, in the form of its equation (24).
        """
        larger = (1 + self._structure.theta01 * self._rank(as_number("n", n))) / 2
        claim = larger_with_chance(self._claim, float(larger))
        return Distribution(claim, f"a claim of {self!r}, given {n}")

    def conditional_mean(self, n: ArrayLike) -> Any:
        """The mean of a claim, given that there are n.

        Returns
        -------
        float or ndarray
            E[X] + theta01 r d, with r as for `claim_given` and d as for `claim_covariance`.

        References
        ----------
        Blier-Wong et al., Corollary 2, equation (29).
        """
        return self._conditional_moment(n, self._claim.moments[0], order=1)

    def conditional_second_moment(self, n: ArrayLike) -> Any:
        """The second moment of a claim, given that there are n.

        Returns
        -------
        float or ndarray
            E[X^2 | N = n], which is `conditional_mean` for the squares of the claims.

        References
        ----------
        Blier-Wong et al., Corollary 3.
        """
        mean, variance = self._claim.moments
        return self._conditional_moment(n, variance + mean**2, order=2)

    def conditional_covariance(self, n: ArrayLike) -> Any:
        """The covariance of two claims, given that there are n.

        Returns
        -------
        float or ndarray
            d^2 (theta12 - theta012 r - theta01^2 r^2), with r and d as for `conditional_mean`.

        References
        ----------
        Blier-Wong et al., Lemma 1. It divides the last term by 4 where we find 16.
        """
        polynomial = np.polynomial.Polynomial(self._formulas.covariance_polynomial())
        return self._finite_shift() ** 2 * polynomial(self._rank(n))

    def laplace_transform(self, t: ArrayLike) -> Any:
        """The Laplace-Stieltjes transform of the total, for t of at least 0.

        Returns
        -------
        float or ndarray
            E[exp(-t S)], to an absolute error of about 1e-14.

        References
        ----------
        Blier-Wong et al., Theorem 5 and Corollary 6.
        """

        def transform(t: Floats) -> Floats:
            return 1 - self._expression.one_minus_pgf(laplace_points(t)).real if t.size else t

        return np.maximum(elementwise(transform, as_amounts("t", t)), 0)

    def exact_distribution(self) -> MixedErlang:
        """The total of mixed Erlang claims, which is mixed Erlang too: nothing is discretised.

        The severity is a `crm.fgm.MixedErlang`, or SciPy's exponential or whole-shape gamma.

        Returns
        -------
        crm.fgm.MixedErlang
            At twice the rate of the claims, with an atom at 0.

        References
        ----------
        Blier-Wong et al., Section 5.4.
        """
        erlang = self._claim.erlang_phases()
        if erlang is None:
            raise ValueError(
                "severity must be mixed Erlang for an exact distribution (crm.fgm.MixedErlang, "
                "stats.expon, or stats.gamma with a whole shape): use distribution() for others"
            )

        phases_of = partial(ordered_phases, erlang[0])
        phases = solve(represented(self._structure, self._count, phases_of))
        if phases.step != 1 or phases.tail_mass > ROUNDING:
            raise AccuracyError("count is too large to list the total's phases: use distribution()")
        return ErlangTotal(np.array(phases.probabilities), 2 * erlang[1])

    def simulate(self, size: int, rng: Seed = None, *, algorithm: int = 2) -> Sample:
        """Simulate `size` periods, with every claim. `rvs` gives totals alone, in less memory.

        Algorithm 1 draws a Bernoulli variable for as many claims as the larger count has.
        Algorithm 2 settles the count first.

        Returns
        -------
        named tuple
            `counts` and `totals`, one for each period; and `claims`, period after period.

        References
        ----------
        Blier-Wong et al., Algorithms 1 and 2.
        """
        if algorithm not in (1, 2):
            raise ValueError(f"algorithm must be 1 or 2; got {algorithm!r}")
        size, rng = as_whole("size", size), as_generator(rng)
        draw = algorithm_1 if algorithm == 1 else algorithm_2
        counts, claim_is_larger = draw(self._structure, self._count, size, rng)
        claims = one_of_two(self._claim, claim_is_larger, rng)
        totals = np.bincount(np.repeat(np.arange(size), counts), claims, size)
        return Sample(counts, claims, totals.astype(float))

    def _mean(self) -> float:
        return self._formulas.mean()

    def _moments(self) -> tuple[float, float]:
        return self._formulas.mean(), sum(self.variance_components())

    @cached_property
    def _expression(self) -> Expression:
        return represented(self._structure, self._count, partial(larger_with_chance, self._claim))

    def _rank(self, n: ArrayLike) -> Any:
        n = as_amounts("n", n)
        beyond = (n != np.rint(n)) | (n < self._count.support()[0]) | (n > self._count.largest)
        gaps = self._count.is_listed and self._count.largest < 2**16
        if beyond.any() or (gaps and (self._count.pmf(n.ravel()) == 0).any()):
            raise ValueError("n must be a number of claims that count can take")
        return elementwise(self._formulas.rank, n)

    def _conditional_moment(self, n: ArrayLike, moment: float, order: int) -> Any:
        shift = self._formulas.shifts[order - 1] if moment < np.inf else 0.0
        return moment + self._structure.theta01 * shift * self._rank(n)

    def _finite_shift(self) -> float:
        if np.isinf(self._claim.moments[0]):
            raise ValueError("severity has no finite mean, so claims have no covariance")
        return self._formulas.shifts[0]

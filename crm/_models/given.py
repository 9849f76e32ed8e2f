"""A model that is independent given a random factor."""

from collections.abc import Callable
from functools import cached_property, partial
from numbers import Number
from typing import Any

from scipy import stats

from crm._distributions.moments import mixed_moments
from crm._engine.expression import Mixture
from crm._engine.scenarios import expectation, settled_mixture
from crm._models.base import Conditional, Model, as_model, expression_of, moments_of
from crm._models.combined import Mixed, mixture
from crm._scipy.factors import as_factor
from crm._scipy.frozen import describe


def given(factor: Any, model: Callable[[Any], Any]) -> Mixed:
    """The model that is `model(z)` when a random factor is z. One z holds for the whole total.

    This is any model whose parts are independent given a factor: a frailty, a one-factor copula,
    a frequency that lines share, or inflation before a layer. Its distribution function is

        Pr(S <= x) = E[Pr(S(Z) <= x | Z)].

    That is the law of total probability. For a continuous factor the expectation is taken by the
    trapezoid rule, over scenarios at evenly spaced normal scores. The spacing is halved until the
    result keeps the promise of `Model.distribution`, or it warns. The rule's error is in
    `estimated_error`. That takes a hundred calls of `model` or more, and so a second or several.

    `model` should be smooth in z. A jump or a kink, such as a cap, usually warns. But a band of z
    that is narrower than a quarter of the factor's standard deviation can be missed unseen. For
    regimes, use `mixture`.

    The scenarios leave out 1e-13 of the factor's probability, and `support` is theirs. A moment
    follows the factor further for as long as it keeps growing, and is then `inf`, or warns. One
    that settles first, and diverges only beyond that 1e-13, is given as finite.

    Parameters
    ----------
    factor
        A `Discrete`, or any SciPy distribution, of either sign. For a table with negative values,
        pass `stats.rv_discrete(values=(values, probabilities))`.
    model
        A function from one value of the factor to a model, or to the distribution of a total.
        It is called later too, so in a loop bind the loop's variable: `lambda z, k=k: ...`.

    Returns
    -------
    Model
        It keeps `factor` and `model`. If every `model(z)` has the same lines, it has `allocate` and
        `covariance` too. For a `stats.Mixture` it is instead the
        `mixture` of one such model for each component.

    See Also
    --------
    mixture : The same for a list of models.
    CommonFactors, DependentPareto : Two such models, with formulas of their own.
    Surplus : Ruin, with one z for all time.

    Examples
    --------
    The claims of `DependentPareto` are exponential, given a gamma frailty:

    >>> def given_frailty(z):
    ...     return crm.Compound(stats.poisson(2), stats.expon(scale=10 / z))
    >>> model = crm.given(stats.gamma(3), given_frailty)
    >>> print(f"{model.mean():.4f} {model.distribution().tvar(0.99):.2f}")
    10.0000 117.76
    """
    if not callable(model):
        raise TypeError(
            "model must be a function from a value of the factor to a model, such as "
            f"lambda z: crm.Compound(stats.poisson(z), severity); got {describe(model)}"
        )
    if isinstance(factor, stats.Mixture):  # its regimes may lie far apart
        return mixture([given(part, model) for part in factor.components], factor.weights)
    return Given(factor, model)


class Given(Mixed):
    """A mixture whose scenarios are chosen anew for each question, until its answer settles."""

    def __init__(self, factor: Any, model: Callable[[Any], Any]) -> None:
        self.factor, self.model = factor, model
        super().__init__(as_factor("factor", factor), partial(_checked_call, model))

    def __repr__(self) -> str:
        return f"given({describe(self.factor)}, {getattr(self.model, '__name__', 'a function')})"

    @cached_property
    def _expression(self) -> Mixture:
        return self._settled[1]

    @cached_property
    def _settled(self) -> tuple[list[Any], Mixture]:
        factor, at = self._conditional
        return settled_mixture(factor, lambda z: expression_of(at(z)))

    @property
    def _conditional(self) -> Conditional:
        """Scenarios from before and after a change of `model` must not be mixed."""
        z, first = next(iter(self._built.items()))
        if self._factor.goes_on and moments_of(self._model_at(z)) != moments_of(first):
            raise ValueError(
                f"model no longer gives what it gave at {z:g}: if it reads a variable that has "
                "since changed, bind that as in lambda z, k=k: ..."
            )
        return super()._conditional

    def _parts(self) -> list[Model]:
        return list(map(self._at, self._settled[0]))

    def _expected(self, f: Callable[[Model], Any]) -> Any:
        factor, at = self._conditional
        return expectation(factor, lambda z: f(at(z)))

    def _mean(self) -> float:
        return float(self._expected(Model.mean))

    def _moments(self) -> tuple[float, float]:
        return self._settled_moments

    @cached_property
    def _settled_moments(self) -> tuple[float, float]:
        return mixed_moments(lambda f: self._expected(lambda model: f(moments_of(model))))


def _checked_call(model: Callable[[Any], Any], z: Any) -> Model:
    try:
        found = model(z)
    except Exception as error:
        error.add_note(f"This was in model({z:g}), which must serve every value of factor.")
        raise
    if isinstance(found, Number | None):
        raise TypeError(f"model must return a model, such as a Compound; at {z:g} it gave {found}")
    return as_model(f"what model returns at {z:g}", found)

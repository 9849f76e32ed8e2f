"""Deriving formulas in SymPy, and holding the printed ones against them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import sympy as sp

from bookkit.output import show


class Formula(NamedTuple):
    """A derived formula beside the printed one.

    `erratum` names the errata entry if the two differ. `shown` is a tidier form of `derived`.
    """

    label: str
    left: str
    derived: Any
    printed: Any = None
    erratum: str = ""
    shown: Any = None


def equal(first: Any, second: Any) -> bool:
    """Whether two expressions are the same function."""
    difference = sp.together(sp.sympify(first) - second)
    return sp.expand(sp.numer(difference)) == 0 or sp.simplify(difference) == 0


def formulas(*entries: Formula, where: Mapping[Any, Any] | None = None) -> None:
    """Show derived formulas, and fail unless each relates to the printed one as it claims.

    `where` defines the shorthand symbols that they use.
    """

    def same(first: Any, second: Any) -> bool:
        return equal(*(sp.sympify(each).subs(where or {}) for each in (first, second)))

    blocks = []
    for label, left, derived, printed, erratum, shown in entries:
        agrees = printed is not None and same(derived, printed)
        if printed is not None and agrees == bool(erratum):
            raise AssertionError(f"{label}: derived {derived}, printed {printed}")
        if shown is not None and not same(shown, derived):
            raise AssertionError(f"{label}: {shown} is not the derived {derived}")
        tidy = shown if shown is not None else printed if agrees else derived
        note = " ✓ Equals the printed formula." if agrees else ""
        if erratum:
            note = f" ✗ [Differs from the printed formula](#{erratum})."
        blocks.append(f"**{label}.**{note}\n\n$$\n{_display(left, tidy)}\n$$")
    show("\n\n".join(blocks))


def _display(left: str, expression: Any) -> str:
    """The simplest term first; on one line if that fits the page, else a line for each term."""
    terms = sorted(sp.sympify(expression).as_ordered_terms(), key=sp.count_ops)
    first, *rest = (sp.latex(term) for term in terms)
    lines = [first, *(text if text.startswith("-") else f"+ {text}" for text in rest)]
    if not rest or sp.count_ops(expression) < 22:
        return f"{left} = {' '.join(lines)}"
    return rf"\begin{{aligned}} {left} ={{}} & " + r" \\ & ".join(lines) + r" \end{aligned}"


def expect(expression: Any, moments: Mapping[Any, Sequence[Any]]) -> Any:
    """The expectation of a polynomial in independent variables.

    `moments` gives each variable its mean and variance.
    """
    total = sp.Integer(0)
    for powers, coefficient in sp.Poly(expression, *moments).terms():
        for power, (mean, variance) in zip(powers, moments.values(), strict=True):
            coefficient *= [1, mean, variance + mean**2][power]
        total += coefficient
    return sp.expand(total)


def random_sum_moments(count: Sequence[Any], mean: Any, square: Any, cross: Any) -> tuple[Any, Any]:
    """The mean and variance of a sum of N exchangeable terms that are independent of N.

    Given N, the square of the sum has N terms with expectation `square` and N (N - 1) with
    expectation `cross`. `count` is the mean and the variance of N.
    """
    n = sp.Dummy("N")
    first = expect(n * mean, {n: count})
    return first, sp.expand(expect(n * square + n * (n - 1) * cross, {n: count}) - first**2)

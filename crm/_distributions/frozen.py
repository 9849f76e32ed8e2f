"""Reading SciPy's frozen distributions."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import stats


def is_frozen(candidate: Any) -> bool:
    """Whether this is a SciPy distribution with its parameters filled in."""
    return isinstance(getattr(candidate, "dist", None), stats.rv_continuous | stats.rv_discrete)


def parameters(frozen: Any) -> dict[str, Any]:
    """The parameters by name, with `loc` and `scale`, however they were passed."""
    names = (frozen.dist.shapes or "").replace(",", " ").split() + ["loc", "scale"]
    return {"loc": 0, "scale": 1, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}


def family(candidate: Any) -> str | None:
    """SciPy's name for the distribution, or None for anything but SciPy's own."""
    if not is_frozen(candidate):
        return None
    name = candidate.dist.name
    return name if type(candidate.dist) is type(getattr(stats, name, None)) else None


def describe(candidate: Any) -> str:
    """A short description, such as `poisson(10)`."""
    if not is_frozen(candidate):
        return repr(candidate)

    def short(value: Any) -> str:
        return f"{value:.6g}" if np.ndim(value) == 0 else str(value)

    named = [f"{name}={short(value)}" for name, value in candidate.kwds.items()]
    return f"{candidate.dist.name}({', '.join([*map(short, candidate.args), *named])})"

"""What the models with several lines of business share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from crm._arguments import Floats, as_levels, as_number
from crm._engine.allocation import Scenario, allocate
from crm._engine.result import GridDistribution
from crm._models.base import Model

if TYPE_CHECKING:
    import pandas as pd


class Lines(Model):
    """A model whose total is the sum of the lines in `_names`."""

    _names: Any

    @abstractmethod
    def _line_means(self) -> Floats:
        """The mean of each line."""

    @abstractmethod
    def _scenarios(self) -> list[Scenario]:
        """The total as a mixture, with the place of each line in each part."""

    def allocate(self, level: float) -> pd.Series:
        """Each line's mean in the tail that the TVaR at `level` averages.

        This is the Euler allocation of the TVaR, also called the co-TVaR. For a line Z of a
        continuous total S it is E[Z | S > VaR], and it is found by the FFT.

        The shares sum to the TVaR. If the total has an atom at its VaR, the part of that atom
        which the TVaR takes is shared too. Each is within 1e-4 of the TVaR, or the call warns.
        The shares of c times the total are c times these.

        Returns
        -------
        pandas.Series
            The share of each line, by its name.
        """
        import pandas as pd

        level, means = float(as_levels("level", as_number("level", level))), line_means_of(self)
        if np.inf in means.values():
            raise ValueError(
                "the total has no finite mean, so its TVaR is infinite and cannot be allocated: "
                "cap the claims with a Layer"
            )
        shares = allocate(self._scenarios(), means, self._default_distribution, level)
        names = pd.Index(self._names, name="line", tupleize_cols=False)
        return pd.Series(shares, names, name=f"TVaR {level:g}")

    @cached_property
    def _default_distribution(self) -> GridDistribution:
        return self.distribution()


def line_means_of(model: Lines) -> dict[Hashable, float]:
    """The mean of each line, by its name."""
    return dict(zip(model._names, model._line_means(), strict=True))  # noqa: SLF001


def scenarios_of(model: Any) -> list[Scenario]:
    """Its total as a mixture, with the place of each line in each part."""
    return model._scenarios()  # noqa: SLF001

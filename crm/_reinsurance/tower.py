"""A programme of layers on the same gross claim."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from crm._arguments import Floats, Seed, as_generator, as_whole
from crm._distributions.base import Distribution, law_of
from crm._engine.simulation import summed_claims
from crm._models.base import Model, as_severity
from crm._models.built import Built
from crm._reinsurance.layer import Layer, treaty_of, warn_of_annual_terms
from crm._reinsurance.layered import Payout, net_claim, rest_of
from crm._scipy.frozen import describe
from crm._scipy.inputs import CountLike, SeverityLike, as_count

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = _GROSS, _PREMIUMS, _RETAINED = "gross", "reinstatement premiums", "retained"
_JUST_UNDER = 1 - 1e-9
_FULL = 1 + 2e-7  # shares in single precision can pass 100% by this much


class Tower(Built):
    """Excess-of-loss layers on the same gross claim, each with annual terms of its own.

    Each layer's terms are those of `Layer`, after Mata (2001), Section 3.1. One layer's recoveries
    and premium need no simulation. The year's joint result, and so the total retained under
    annual terms, is found by Monte Carlo simulation.

    Parameters
    ----------
    layers
        A dict from each layer's name to its `Layer`. There may be gaps. Layers may overlap only
        as far as their shares come to 100%.

    See Also
    --------
    Layer : One layer, with its exact `recoveries` and `retained`.
    TwoLayers : The exact joint distribution of two layers.

    Examples
    --------
    >>> tower = crm.Tower({"first": crm.Layer(10, 10), "second": crm.Layer(10, 20)})
    >>> tower.net_of(30).mean()
    10.0
    >>> tower.simulate(count=2, severity=25, size=1, rng=1)
       gross  first  second  reinstatement premiums  retained
    0   50.0   20.0    10.0                     0.0      20.0
    """

    def __init__(self, layers: Mapping[Hashable, Layer]) -> None:
        if not isinstance(layers, Mapping):
            raise TypeError(
                'layers must be a dict from names to layers, such as {"first": crm.Layer(10, 10)}; '
                f"got {type(layers).__name__}"
            )
        if not layers or layers.keys() & _COLUMNS:
            raise ValueError(f"layers must hold a layer or more, and none named as in {_COLUMNS}")
        self.layers, self._layers = dict(layers), dict(layers)
        self._treaties = [treaty_of(f"layers[{name!r}]", each) for name, each in layers.items()]
        self._payout = payout = Payout([treaty.per_claim for treaty in self._treaties])
        if (over := np.flatnonzero(payout.slopes > _FULL)).size:
            names = [n for n, own in zip(layers, payout.own_slopes, strict=True) if own[over[0]]]
            raise ValueError(
                f"layers {names} overlap, and pay {100 * payout.slopes[over[0]]:g}% just above "
                f"{payout.knots[over[0]]:g}: move a retention or a limit, or lower their shares"
            )

    def net_of(self, severity: SeverityLike | Model) -> Distribution:
        """What is retained of one claim, for use as a severity: the claim less what all layers pay.

        Annual terms do not apply to one claim, so with them it warns.

        Returns
        -------
        Distribution
        """
        warn_of_annual_terms(self._treaties, "net_of", "simulate")
        claim = net_claim(as_severity("severity", severity), *self._payout.layers)
        return Distribution(claim, f"{self!r}.net_of({describe(severity)})")

    def summary(self, count: CountLike, severity: SeverityLike | Model) -> pd.DataFrame:
        """A price table, from each layer's exact `Layer.recoveries` R in a year.

        Returns
        -------
        pandas.DataFrame
            A row for each layer. `expected loss` and `standard deviation` are those of R, and
            `premium` is the pure initial `Layer.premium`. `chance of a hit` is Pr(R > 0).
            `chance of exhaustion` is that of R reaching the most that is paid in a year. It is 0
            if there is no such limit, or if it is lost in rounding or under 1e-9 of the
            chance of a hit.
        """
        import pandas as pd

        rows = []
        for layer, treaty in zip(self._layers.values(), self._treaties, strict=True):
            paid, cap = layer.recoveries(count, severity), treaty.annual.limit
            hit = (law := law_of(paid)).p_positive
            full = law.sf(np.array([_JUST_UNDER * cap]))[0] if cap < np.inf else 0.0
            chances = hit, full if full > max(1e-9 * hit, law.rounding) else 0.0
            rows.append([paid.mean(), paid.std(), layer.premium(count, severity), *chances])
        columns = ["expected loss", "standard deviation", "premium"]
        names = pd.Index(self._layers, name="layer", tupleize_cols=False)
        return pd.DataFrame(rows, names, [*columns, "chance of a hit", "chance of exhaustion"])

    def simulate(
        self, count: CountLike, severity: SeverityLike | Model, size: int, rng: Seed = None
    ) -> pd.DataFrame:
        """Simulate `size` years. The memory that it takes does not grow with the number of claims.

        Returns
        -------
        pandas.DataFrame
            A row for each year. `gross` is the sum of its claims. Each layer's column is its
            recovery after annual terms, and `retained` is `gross` less those. `reinstatement
            premiums` are those of all the layers, at their pure initial premiums. They are not in
            `retained`. The initial premiums are those of this count and severity, so years that
            are pooled over several do not share one price.
        """
        import pandas as pd

        events, claim = as_count("count", count), as_severity("severity", severity)
        size, rng = as_whole("size", size), as_generator(rng)
        layers, rest = self._payout.layers, rest_of(*self._payout.layers)

        def with_its_parts(number: int, stream: np.random.Generator) -> Floats:
            gross = claim.sample(number, stream)
            net = sum((each.pays(gross) for each in rest), np.zeros(number))
            return np.column_stack([gross, net, *(each.pays(gross) for each in layers)])

        shape = (2 + len(layers),)
        gross, net, *totals = summed_claims(events.sample(size, rng), with_its_parts, rng, shape).T
        paid, premiums = {}, np.zeros(size)
        for name, treaty, total in zip(self._layers, self._treaties, totals, strict=True):
            paid[name] = treaty.annual.pays_exactly(total)
            net += total - paid[name]  # and not gross less recoveries, where a huge claim cancels
            if treaty.rates.any():
                initial = self._layers[name].premium(count, severity)
                premiums += initial * treaty.reinstated(paid[name])
        return pd.DataFrame({_GROSS: gross, **paid, _PREMIUMS: premiums, _RETAINED: net})

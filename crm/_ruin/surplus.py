"""An insurer's surplus, and the probability that it turns negative."""

from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crm._arguments import (
    Floats,
    Seed,
    as_amount,
    as_amounts,
    as_choice,
    as_floats,
    as_generator,
    as_number,
    as_whole,
    broadcast,
)
from crm._engine.scenarios import has_scenarios
from crm._errors import AccuracyError, warn_inaccurate
from crm._models.base import Model
from crm._models.built import Built
from crm._ruin import finite, lundberg, mixtures, ultimate
from crm._ruin.process import Process
from crm._ruin.simulation import RuinEstimate, count_ruined
from crm._tolerances import FINITE_RUIN_ERROR, ULTIMATE_RUIN_ERROR

_METHODS = ("auto", "closed-form", "pollaczek-khinchine")
_MOST_SCENARIOS = 2**14
_FINER = "no lattice is so fine. Use simulate_ruin, or shorten horizon if it spans many claims"
_LOWER = "u spans too many claims for so small a loading. Lower u, or raise loading or premium_rate"


class Surplus(Built):
    """The surplus u + premium_rate * t - (claims up to time t). Ruin is its falling below 0.

    This is the Cramér-Lundberg model, in continuous time.

    Parameters
    ----------
    model
        The claims of one unit of time: any model that is compound Poisson, such as a `Compound`
        or `Events` with a Poisson count, a `ThinningShock`, or a sum or multiple of those.
        Or a mixture of such models, whose factor is drawn once for all time: a `mixture` or
        `given`, and with Poisson counts a `CommonFactors`, `DependentPareto` or `Portfolio`.
    premium_rate
        The premium of one unit of time, which is the same in every scenario.
    loading
        Instead of `premium_rate`: the premium is (1 + loading) times the expected claims.
        Write 20% as 0.2.

    See Also
    --------
    ThinningShock, Compound

    References
    ----------
    Wan, Yuen and Li (2006), Journal of Actuarial Practice, equation (3).

    Examples
    --------
    >>> claims = crm.Compound(stats.poisson(3), stats.expon(scale=0.2))
    >>> surplus = crm.Surplus(claims, premium_rate=1)
    >>> surplus.ruin_probability([0, 1]).round(4)
    array([0.6   , 0.0812])
    >>> print(f"{surplus.ruin_probability(1, horizon=2):.4f}")
    0.0535
    >>> shared = crm.Surplus(crm.DependentPareto(stats.poisson(1), 3, 2), premium_rate=1.5)
    >>> shared.ruin_probability([10, 1e6]).round(4)
    array([0.1946, 0.1506])
    """

    #: The premium of one unit of time, as a float.
    premium_rate: float = np.nan

    def __init__(
        self, model: Model, *, premium_rate: float | None = None, loading: float | None = None
    ) -> None:
        if not isinstance(model, Model):
            raise TypeError(f"model must be a model from crm, such as a Compound; got {model!r}")
        if (premium_rate is None) == (loading is None):
            raise ValueError("give exactly one of premium_rate and loading")
        if loading is not None:
            loading = as_number("loading", loading)
            if not -1 <= loading < np.inf:
                raise ValueError(f"loading must be finite and at least -1; got {loading:g}")
            if np.isinf(model.mean()):
                raise ValueError("loading needs claims with a finite mean: give premium_rate")
            premium_rate = (1 + loading) * model.mean()
        self._model, self.model, self.loading = model, model, loading
        self.premium_rate = self._premium = as_amount("premium_rate", premium_rate)
        each = list(islice(mixtures.processes(model, self._premium), _MOST_SCENARIOS + 1))
        if len(each) > _MOST_SCENARIOS:
            raise AccuracyError(
                f"model has more than {_MOST_SCENARIOS:,} scenarios: give its factors fewer values"
            )
        if any(process.event.known_below < np.inf for process in each):
            warn_inaccurate(
                "model's severity has tail_mass beyond its table, on which ruin depends: "
                "pass the original severity, or discretize it with a larger size"
            )
        self._process = None if each[1:] else each[0]

    def adjustment_coefficient(self) -> float:
        """Lundberg's exponent: the root R > 0 of rate * (E[exp(R Z)] - 1) = premium_rate * R.

        Z is the amount of one event. Where none exists, as for heavy tails, it raises `ValueError`.
        So it does for a mixture, each of whose scenarios has its own.

        Returns
        -------
        float

        See Also
        --------
        lundberg_bound

        References
        ----------
        Wan, Yuen and Li (2006), Section 3, after equation (9).
        """
        if self._process is None:
            raise ValueError(
                "model is a mixture, and has no one adjustment coefficient: use ruin_probability, "
                "or make a Surplus of each scenario"
            )
        if has_scenarios(self._process.event):
            warn_inaccurate(
                "the adjustment coefficient leaves out the far values of the claims' factor, and "
                "may not exist: use ruin_probability, or pass a crm.Discrete as the factor"
            )
        return lundberg.adjustment_coefficient(self._process)

    def lundberg_bound(self, u: ArrayLike) -> Any:
        """Lundberg's bound exp(-R u), which the probability of ruin never exceeds.

        Returns
        -------
        float or ndarray
            In the shape of `u`.

        See Also
        --------
        adjustment_coefficient, ruin_probability

        References
        ----------
        Wan, Yuen and Li (2006), equation (9).
        """
        return np.exp(-self.adjustment_coefficient() * as_amounts("u", u))[()]

    def ruin_probability(
        self, u: ArrayLike, horizon: ArrayLike = np.inf, *, method: str = "auto"
    ) -> Any:
        """The probability of ruin from the surplus `u` by the time `horizon`, without simulation.

        It is within 1e-6 of the truth for an infinite horizon and 1e-4 for a finite one, or the
        call warns. `u` and `horizon` broadcast against each other, and but for a mixture no answer
        depends on the others.

        For an infinite horizon, `method` may force `"closed-form"` (for exponential or
        Erlang claims) or `"pollaczek-khinchine"`. A finite horizon takes Seal's formula. One that
        spans more than about two million claims raises `AccuracyError`, unless ruin by then is all
        but certain, all but impossible, or as likely as ultimate ruin.

        Returns
        -------
        float or ndarray
            In the shape of `u` and `horizon` together.

        See Also
        --------
        simulate_ruin, lundberg_bound

        References
        ----------
        Wan, Yuen and Li (2006), Section 3 and equation (27), for the two definitions.
        """
        u, horizon = _surplus_and_horizon(u, horizon)
        as_choice("method", method, _METHODS)
        if method != "auto" and (horizon < np.inf).any():
            raise ValueError("method applies to ultimate ruin: leave it out for a finite horizon")
        ruin = np.zeros(u.shape)
        for chosen in horizon == np.inf, (horizon > 0) & (horizon < np.inf):
            if chosen.any():
                ruin[chosen] = self._ruin(u[chosen], horizon[chosen], method)
        return ruin[()]

    def simulate_ruin(
        self,
        u: ArrayLike,
        horizon: ArrayLike,
        paths: int,
        rng: Seed = None,
        *,
        runs: int = 1,
        retire_below: float | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> RuinEstimate:
        """Estimate the probability of ruin from `runs` runs of `paths` paths each.

        All u and horizons share the paths. For a mixture each path draws its own scenario, the
        horizon must be finite, and no path retires.

        Parameters
        ----------
        retire_below
            A path stops once its remaining chance of ruin is below this, which bounds the bias.
            By default it is 1e-5 or a tenth of one path, whichever is less; 0 follows all paths.
        workers
            The number of threads; by default one a core. It does not change the result.
        progress
            Whether to show a progress bar; by default, on long runs in a terminal.

        Returns
        -------
        named tuple
            `probability` and its `standard_error`, in the shape of `u` and `horizon` together; and
            `by_run`, the share of each run's paths that are ruined, with a first axis of runs.

        See Also
        --------
        ruin_probability
        """
        u, horizon = _surplus_and_horizon(u, horizon)
        paths, runs = as_whole("paths", paths, minimum=1), as_whole("runs", runs, minimum=1)
        workers = None if workers is None else as_whole("workers", workers, minimum=1)
        chance = min(1e-5, 0.1 / (paths * runs)) if retire_below is None else retire_below
        if not 0 <= as_number("retire_below", chance) < 1:
            raise ValueError(f"retire_below must be a probability under 1; got {chance:g}")
        ruined, rng = np.zeros((runs, u.size), np.int64), as_generator(rng)
        count = partial(count_ruined, u.ravel(), horizon.ravel(), rng, workers)
        if self._process:
            safe = self._safe_surplus(self._process, chance, horizon, u)
            ruined += count(self._process, paths, runs, safe, progress)
        elif np.inf in horizon:
            raise ValueError("horizon must be finite for a mixture: or use ruin_probability")
        else:
            for run in ruined:
                drawn = mixtures.shared_out(self._model, self._premium, paths, rng)
                run += sum(count(process, number)[0] for process, number in drawn)
        by_run = ruined.reshape(runs, *u.shape) / paths
        share = by_run.mean(axis=0)
        return RuinEstimate(share, np.sqrt(share * (1 - share) / (paths * runs)), by_run)

    def __repr__(self) -> str:
        return f"Surplus({self.model!r}, premium_rate={self.premium_rate:.6g})"

    def _ruin(self, u: Floats, horizon: Floats, method: str) -> Floats:
        """For horizons that are all finite, or all infinite."""
        for_ever = horizon[0] == np.inf
        promised = ULTIMATE_RUIN_ERROR if for_ever else FINITE_RUIN_ERROR
        remedy = _LOWER if for_ever else _FINER

        def of_process(process: Process) -> Any:
            if not process.mean_event:
                return np.zeros((2, u.size))
            if for_ever:
                return ultimate.ultimate_ruin(process, u, method)
            return finite.finite_ruin(process, u, horizon)

        if self._process:
            ruin, errors = of_process(self._process)
        else:
            ruin, errors = mixtures.averaged(self._model, self._premium, of_process, promised)
            remedy = f"if the model jumps as its factor moves, use a crm.mixture. Or else {remedy}"
        if not errors[worst := np.argmax(errors)] <= promised / 2:
            warn_inaccurate(
                f"the ruin probability at u={u[worst]:g}, horizon={horizon[worst]:g} may be off by "
                f"{errors[worst]:.0e}: {remedy}"
            )
        return ruin

    def _safe_surplus(self, process: Process, chance: float, horizons: Floats, u: Floats) -> float:
        """A surplus from which ruin has less than this chance, if the paths could reach one."""
        horizon = horizons.max(initial=0) if process.mean_event else 0
        if chance > 0 and process.loss_ratio < 1 and process.rate * horizon > 100:
            level = process.mean_event
            farthest = min(u.max() + process.premium * horizon, 1e6 * level)
            while level < farthest:
                levels = level * np.geomspace(1, 8, 25)
                ruin = self.ruin_probability(levels)
                if ruin[-1] < chance:
                    return float(levels[np.argmax(ruin < chance)])
                level *= 8
        if horizon == np.inf:
            raise ValueError(
                "horizon must be finite unless paths can retire, which takes a premium above the "
                "expected claims and a large enough retire_below: or use ruin_probability"
            )
        return np.inf


def _surplus_and_horizon(u: ArrayLike, horizon: ArrayLike) -> tuple[Floats, ...]:
    u, horizon = as_amounts("u", u), as_floats("horizon", horizon)
    if (horizon < 0).any():
        raise ValueError(f"horizon must not be negative; got {horizon.min():g}")
    return broadcast(u=u, horizon=horizon)

"""What every distribution that `crm` returns can do."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from references import assert_mean
from scipy import stats

import crm

RETURNED = {
    "table": lambda: crm.Discrete([0, 1, 5], [0.2, 0.5, 0.3]),
    "grid": lambda: crm.Compound(stats.poisson(2), stats.gamma(2)).distribution(),
    "closed form": lambda: crm.DependentPareto(stats.poisson(2), 6, 10).distribution(),
    "exponential": lambda: crm.CompoundExponential(stats.nbinom(2, 0.5), 2).distribution(),
    "layer": lambda: crm.Layer(4, 1).of(stats.lomax(3, scale=10)),
    "maximum": lambda: crm.fgm.maximum(stats.gamma(2)),
    "mixed Erlang": lambda: crm.fgm.MixedErlang([0.3, 0, 0.7], 1.5),
    "multiple": lambda: 0.5 * crm.Compound(stats.poisson(4), stats.gamma(2)).distribution(),
    "mixed claims": lambda: crm.mixture([crm.fgm.order_statistic(stats.expon(), 2, 3), 1]),
}


@pytest.fixture(params=RETURNED, scope="module")
def returned(request):
    return RETURNED[request.param]()


@pytest.mark.parametrize(
    "method", ["cdf", "sf", "ppf", "isf", "value_at_risk", "tvar", "stop_loss"]
)
def test_arguments_are_shaped_as_scipy_shapes_them(returned, method):
    function = getattr(returned, method)
    one = function(0.75)
    assert np.ndim(one) == 0 and isinstance(one, float)
    assert function(np.array(0.75)) == one
    for many in ([0.75, 0.75], pd.Series([0.75, 0.75]), np.full((2, 3), 0.75), []):
        assert function(many).shape == np.shape(many)
        assert_allclose(function(many), one, rtol=1e-12)


def test_tvar_is_the_average_of_var(returned):
    levels = 0.6 + 0.4 * (np.arange(1000) + 0.5) / 1000
    assert returned.tvar(0.6) == pytest.approx(returned.ppf(levels).mean(), rel=1e-3)


def test_the_edges_of_the_support(returned):
    assert list(returned.cdf([-1, np.inf])) == [0, 1]
    assert returned.cdf(1.5) + returned.sf(1.5) == pytest.approx(1, abs=1e-12)
    assert_allclose(
        returned.stop_loss([-2, 0, np.inf]), [returned.mean() + 2, returned.mean(), 0], 1e-8
    )


def test_draws_are_seeded_and_have_the_moments(returned):
    draws = returned.rvs(20_000, rng=1)
    assert np.array_equal(draws, returned.rvs(20_000, rng=np.random.default_rng(1)))
    assert_mean(draws, returned.mean())
    assert_mean((draws - returned.mean()) ** 2, returned.var())
    assert returned.rvs((2, 3), rng=1).shape == (2, 3)


def test_plot_repr_and_pickle(returned):
    ax = returned.plot()
    assert returned.plot(ax) is ax and len(ax.lines) == 2 and ax.get_xlabel()
    assert len(repr(returned)) < 140
    assert pickle.loads(pickle.dumps(returned)).tvar(0.9) == returned.tvar(0.9)


@pytest.mark.parametrize("level", [0, 1, 99, -0.1, np.nan, [0.5, 1.5]])
def test_a_level_outside_the_unit_interval_is_named(returned, level):
    with pytest.raises(ValueError, match="level"):
        returned.tvar(level)


def test_scipys_quantile_methods_agree(returned):
    assert_allclose(returned.isf([0.75, 0.1]), returned.ppf([0.25, 0.9]), rtol=1e-12)
    assert_allclose(returned.interval(0.9), returned.ppf([0.05, 0.95]), rtol=1e-12)
    assert returned.median() == returned.ppf(0.5)
    ends = returned.support()
    assert (
        ends == tuple(returned.ppf([0, 1])) == tuple(returned.isf([1, 0])) == returned.interval(1)
    )
    assert ends[0] == 0 and ends[1] in (4, 5, np.inf)
    for method in returned.ppf, returned.isf, returned.interval, returned.value_at_risk:
        with pytest.raises(ValueError, match=r"0\.99"):
            method(99)


@pytest.mark.parametrize(
    ("count", "severity", "ends"),
    [
        (stats.poisson(1000), 1, (0, np.inf)),
        (stats.binom(2000, 0.5), crm.Discrete([1, 2]), (0, 4000)),
        (3, stats.poisson(800), (0, np.inf)),
        (stats.geom(0.5), stats.pareto(3), (1, np.inf)),
        (30, crm.mixture([stats.uniform(2, 1), 5]), (60, 150)),
        (2, crm.Layer(4, 1).of(stats.expon(2)), (2, 8)),
        (0, stats.expon(), (0, 0)),
    ],
)
def test_the_support_is_the_models_however_unlikely_its_ends(count, severity, ends):
    model = crm.Compound(count, severity)
    assert model.distribution().support() == ends
    assert tuple((2 * model + 1).distribution().ppf([0, 1])) == (2 * ends[0] + 1, 2 * ends[1] + 1)


def test_isf_keeps_the_digits_of_a_small_chance():
    assert crm.Discrete([1, 2, 3], [1, 1e-20, 1e-30]).isf([1e-19, 1e-25]).tolist() == [1, 2]
    for one_claim in crm.mixture([stats.lomax(3)]), crm.DependentPareto(1, 3, 1).distribution():
        assert one_claim.isf(1e-60) == pytest.approx(1e20, rel=1e-10)
    rare = crm.Compound(stats.bernoulli(1e-18), stats.expon()).distribution()
    assert rare.isf(1e-20) == pytest.approx(np.log(100), rel=1e-6)


def test_random_state_is_another_name_for_the_seed(returned):
    for source in returned, crm.Compound(stats.poisson(5), stats.expon()):
        assert np.array_equal(source.rvs(9, random_state=1), source.rvs(9, rng=1))
        legacy = np.random.RandomState(1)
        first, second = (source.rvs(20, random_state=legacy) for _ in range(2))
        assert np.array_equal(first, source.rvs(20, random_state=np.random.RandomState(1)))
        assert not np.array_equal(first, second)
        with pytest.raises(TypeError, match="only one"):
            source.rvs(rng=1, random_state=1)


def test_a_default_result_has_a_density_unless_it_is_all_atoms():
    x, n = np.array([0.01, 1, 5, 20]), np.arange(1, 60)
    expected = stats.gamma.pdf(x[:, np.newaxis], 2 * n) @ stats.poisson(2).pmf(n)
    assert_allclose(RETURNED["grid"]().pdf(x), expected, rtol=1e-4)
    for atoms in RETURNED["table"](), crm.mixture([1, 2]), crm.Compound(2, 3).distribution():
        with pytest.raises(TypeError, match=r"no density.*pmf"):
            atoms.pdf(1)


def test_a_summary_survives_infinite_moments_and_a_cut_off_table():
    heavy = crm.DependentPareto(1, 0.5, 1).distribution().summary().value
    assert heavy["mean"] == heavy["TVaR 99%"] == np.inf and heavy["median"] == pytest.approx(3)
    short = crm.discretize(stats.lomax(1.5), 1, 10).summary().value
    assert short["mean"] == pytest.approx(2) and np.isnan(short[["VaR 99%", "TVaR 99%"]]).all()


@pytest.mark.parametrize("kind", ["cdf", "pdf", "sf"])
def test_plots_do_not_warn(returned, kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ax = plt.Figure().subplots()
        for each in returned, crm.Discrete([0]), crm.discretize(stats.lomax(1.5), 1, 10):
            assert each.plot(ax, kind, color="red") is ax


def test_a_plotted_density_leaves_the_atoms_to_their_stems():
    ax = crm.Layer(2, 1).of(stats.expon()).plot(plt.Figure().subplots(), "pdf")
    x, density = ax.lines[0].get_data()
    assert_allclose(density[x < 1.99], np.exp(-1 - x[x < 1.99]), rtol=1e-5)
    assert density.max() < np.exp(-1)
    assert_allclose(ax.lines[1].get_xydata()[1::3], [[0, 1 - np.exp(-1)], [2, np.exp(-3)]])


@pytest.mark.parametrize("count", [stats.poisson(0.07), stats.binom(40, 0.5)])
def test_a_closed_form_as_a_claim_keeps_its_far_tail(count):
    x, n = np.array([[0], [1e-9], [1], [30], [400], [1e30]]), np.arange(1, 100)
    for model, law in [
        (crm.DependentPareto(count, 2.1, 2), stats.betaprime(n, 2.1, scale=2)),
        (crm.CompoundExponential(count, 2), stats.gamma(n, scale=2)),
    ]:
        claim = crm.mixture([model.distribution()])
        assert_allclose(claim.sf(x[:, 0]), law.sf(x) @ count.pmf(n), rtol=1e-11)


def test_a_mixtures_density_leaves_out_its_atoms():
    atoms, x = crm.mixture([1, 2]), np.array([0.3, 1, 2.5, 7])
    mixed = crm.mixture([stats.gamma(2), atoms, stats.expon(scale=3)], [2, 1, 1])
    assert mixed.pdf(x) == pytest.approx(x * np.exp(-x) / 2 + np.exp(-x / 3) / 12, rel=1e-12)
    with pytest.raises(TypeError, match="made of atoms"):
        atoms.pdf(x)

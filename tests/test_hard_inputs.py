"""Inputs on which other libraries go wrong, and published values. Each says where it is from."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import LOGNORMAL, convolved
from scipy import stats

import crm

ONE = crm.Discrete([1], [1])


def assert_routes_agree(model):
    by_fft, by_panjer = model.distribution(), model.distribution(method="panjer")
    assert_allclose(by_panjer.probabilities, by_fft.probabilities, rtol=0, atol=1e-12)
    assert by_panjer.probabilities.sum() == pytest.approx(1, abs=1e-10)
    assert by_panjer.values @ by_panjer.probabilities == pytest.approx(model.mean(), rel=1e-9)


@pytest.mark.parametrize(
    "count",
    [
        *map(stats.poisson, [740, 745, 746, 5000, 10**5]),
        stats.nbinom(3000, 0.5),
        stats.binom(10**4, 0.2),
    ],
)
def test_a_start_value_that_underflows(count):
    assert_routes_agree(crm.Compound(count, crm.Discrete([1, 2], [0.5, 0.5])))


def test_an_unstable_binomial_recursion():
    assert_routes_agree(crm.Compound(stats.binom(100, 0.95), stats.randint(1, 11)))


@pytest.mark.parametrize("count", [stats.nbinom(5, 0.2), stats.binom(40, 0.6), stats.logser(0.9)])
def test_claims_with_mass_at_zero(count):
    assert_routes_agree(crm.Compound(count, crm.Discrete([0, 1, 4], [0.6, 0.1, 0.3])))


@pytest.mark.parametrize("method", ["fft", "panjer"])
@pytest.mark.parametrize(
    "count",
    [
        stats.poisson(4),
        stats.binom(9, 0.4),
        stats.nbinom(2, 0.3),
        stats.geom(0.2),
        stats.logser(0.7),
    ],
)
def test_claims_of_one_give_the_count(count, method):
    total = crm.Compound(count, ONE).distribution(method=method)
    assert_allclose(total.probabilities, count.pmf(total.values), rtol=0, atol=1e-13)


@pytest.mark.parametrize("method", ["fft", "panjer"])
@pytest.mark.parametrize("size", [32, 128])
def test_a_short_grid_does_not_wrap(size, method):
    count = stats.poisson(128)
    total = crm.Compound(count, ONE).distribution(size=size, method=method)
    assert_allclose(total.probabilities, count.pmf(np.arange(size)), rtol=0, atol=2e-13)
    assert total.tail_mass == pytest.approx(count.sf(size - 1), abs=1e-12)
    assert_allclose([total.mean(), total.var()], 128, rtol=1e-9)


@pytest.mark.parametrize(
    ("count", "claim", "level", "expected"),
    [
        (1000, LOGNORMAL, 0.99, 21_667.8),
        (10**5, LOGNORMAL, 0.99, 2_016_473),
        (10, stats.lomax(1.5, scale=10), 0.999, 4_829.36),
    ],
)
def test_default_grids_for_large_counts_and_long_tails(count, claim, level, expected):
    """Expected values: a separate recomputation on very fine lattices."""
    total = crm.Compound(stats.poisson(count), claim).distribution()
    assert total.value_at_risk(level) == pytest.approx(expected, rel=1e-4)


def test_tvar_splits_the_atom():
    """By hand: (0.05 * 3 + 0.2 * 4) / 0.25."""
    uniform = crm.Discrete(range(5), [0.2] * 5)
    assert (uniform.value_at_risk(0.75), uniform.tvar(0.75)) == (3, pytest.approx(3.8))


@pytest.mark.parametrize("n", [10, 1000, 100_000])
def test_a_level_that_a_cumulative_sum_misses_by_rounding(n):
    table = crm.Discrete(np.arange(1, n + 1), np.full(n, 1 / n))
    levels = np.arange(1, 10) / 10
    for distribution in (table, crm.Compound(ONE, table).distribution()):
        assert_allclose(distribution.value_at_risk(levels), n * levels)


@pytest.mark.parametrize(
    ("claim", "has_mean"),
    [
        (stats.lomax(0.7), False),
        (stats.lomax(1), False),
        (stats.lomax(1.5), True),
        (stats.lomax(2), True),
        (stats.invweibull(0.9), False),
        (stats.invweibull(1.5), True),
        (stats.fisk(2), True),
        (stats.halfcauchy(), False),
        (stats.zipf(2.8), True),
    ],
)
def test_moments_that_do_not_exist(claim, has_mean):
    model = crm.Compound(stats.poisson(2), claim)
    total = model.distribution(step=1, size=1000)
    assert model.var() == total.var() == np.inf
    for figure in (model.mean(), total.mean(), total.tvar(0.9), total.stop_loss(5)):
        assert np.isfinite(figure) if has_mean else figure == np.inf


@pytest.mark.parametrize(
    "claim",
    [
        stats.lognorm(1),
        stats.lognorm(0.05),
        stats.lomax(30),
        stats.weibull_min(0.99),
        stats.zipf(5),
        crm.Layer(None, 3).of(stats.lognorm(1)),
        crm.fgm.minimum(stats.lomax(3)),
    ],
)
def test_heavy_tails_have_no_adjustment_coefficient(claim):
    with pytest.raises(ValueError, match="moment generating function"):
        crm.Surplus(crm.Compound(stats.poisson(1), claim), loading=0.2).adjustment_coefficient()


def test_ruin_with_an_infinite_density_at_zero():
    """Expected values: Laplace inversion, as in the ruin tests."""
    surplus = crm.Surplus(crm.Compound(stats.poisson(1), stats.gamma(0.5, scale=6)), loading=0.2)
    expected = [0.394388, 0.190803, 0.092326, 0.044676]
    assert_allclose(surplus.ruin_probability([20, 40, 60, 80]), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("premium", "expected"), [(0.9, 0.57207), (1, 0.02749), (1.1, 0.00007)])
def test_thorin_and_wikstad(premium, expected):
    """Thorin and Wikstad (1973), quoted second-hand, and good to 1e-4."""
    surplus = crm.Surplus(crm.Compound(stats.poisson(1), stats.expon()), premium_rate=premium)
    assert surplus.ruin_probability(100, 1000) == pytest.approx(expected, abs=1e-4)
    assert (surplus.ruin_probability(100) == 1) == (premium <= 1)


def test_each_layer_applies_to_the_gross_loss():
    claims = crm.layers.SameRisk(crm.Discrete([84], [1]))
    model = crm.TwoLayers(ONE, claims, crm.Layer(30, 20), crm.Layer(50, 50))
    assert model.joint().pmf(30, 34) == pytest.approx(1) and model.rvs(1, rng=1) == 64


def test_a_negative_binomial_fit_that_rises_toward_poisson():
    amounts = crm.Compound(stats.poisson(1), stats.gamma(3)).rvs(5000, rng=1)
    fitted = crm.fit(amounts, "nbinom", "exponential")
    assert fitted.at_boundary and fitted.params["r"] == np.inf and np.isnan(fitted.stderr["r"])
    assert fitted.loglik == pytest.approx(crm.fit(amounts, "poisson", "exponential").loglik)


@pytest.mark.parametrize("x", [0.01, 500, 1e5])
def test_densities_where_scipys_hypergeometric_functions_fail(x):
    """Expected values: Theorems 3 and 4 of the Pareto paper, in mpmath."""
    y, single = mpmath.mpf(x) / (1 + x), 2 / mpmath.mpf(1 + x) ** 3
    cases = [
        (stats.poisson(800), 800 * mpmath.exp(-800) * mpmath.hyp1f1(3, 2, 800 * y)),
        (stats.nbinom(2000, 0.5), 1000 * mpmath.mpf(2) ** -2000 * mpmath.hyp2f1(2001, 3, 2, y / 2)),
    ]
    for count, rest in cases:
        total = crm.DependentPareto(count, 2, 1).distribution()
        assert total.logpdf(x) == pytest.approx(float(mpmath.log(single * rest)), abs=1e-9)
        assert total.pdf(x) == pytest.approx(total.pdf(x, method="mixture"), rel=1e-9, abs=1e-250)


def test_actuar_vignette():
    """The vignette "risk" of the R package actuar 3.3-7."""
    total = crm.Compound(stats.poisson(10), stats.gamma(2)).distribution(step=0.5)
    quantiles = total.ppf([0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999])
    assert list(quantiles) == [14.5, 19.5, 25, 30.5, 34, 41, 49.5]
    first = crm.Surplus(crm.Compound(stats.poisson(2), stats.expon()), premium_rate=2.4)
    assert round(first.adjustment_coefficient(), 4) == 0.1667
    second = crm.Surplus(crm.Compound(stats.poisson(3), stats.expon(scale=0.2)), premium_rate=1)
    for method in ("closed-form", "pollaczek-khinchine"):
        ruin = second.ruin_probability([0, 1, 5, 10], method=method)
        assert [f"{p:.3e}" for p in ruin] == ["6.000e-01", "8.120e-02", "2.724e-05", "1.237e-09"]


@pytest.mark.parametrize(("step", "expected"), [(1, 5849), (1 / 16, 5853.06)])
def test_shevchenko(step, expected):
    """Shevchenko, arXiv 1008.1108, quoted second-hand."""
    model = crm.Compound(stats.poisson(100), stats.lognorm(2))
    total = model.distribution(step=step, discretization="round")
    assert round(total.value_at_risk(0.999), 2) == expected


def test_loss_data_analytics():
    """Loss Data Analytics, Example 5.4.1."""
    count = stats.geom(0.2, loc=-1)
    expected = [0.2, 0.04, 0.048, 0.0576]
    assert_allclose(crm.Compound(count, stats.randint(1, 5)).distribution().pmf(range(4)), expected)
    assert_allclose(convolved(count.pmf(range(4)), [0] + [0.25] * 4, 4), expected)


def test_gemact_layer():
    """The notebook of GEMAct's manuscript."""
    assert round(crm.Layer(20, 5).premium(stats.poisson(4), stats.gamma(5)), 2) == 3.51

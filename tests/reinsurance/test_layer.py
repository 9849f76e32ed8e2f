"""One layer: a claim to it, its premium, and its recoveries under annual terms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from references import LEVELS, assert_mean, gamma_tail, gamma_total
from scipy import integrate, stats

import crm
from crm import Layer

PARETO = stats.lomax(3, scale=10)


@pytest.mark.parametrize(("limit", "retention"), [(10, 20), (np.inf, 5), (10, 1e5), (0.1, 0)])
def test_a_claim_to_a_layer_has_exact_atoms_and_moments(limit, retention):
    claim = Layer(limit, retention).of(PARETO)
    moments = [
        integrate.quad(
            lambda z, k=k: k * z ** (k - 1) * PARETO.sf(retention + z), 0, limit, epsabs=0
        )[0]
        for k in (1, 2)
    ]
    assert_allclose([claim.mean(), claim.var() + claim.mean() ** 2], moments, rtol=1e-9)
    assert_allclose(
        claim.pmf([0, limit]), [PARETO.cdf(retention), PARETO.sf(retention + limit)], 1e-11
    )
    if limit < np.inf:
        assert claim.ppf(1 - claim.pmf(limit) / 2) == limit


def test_a_layer_on_a_table_stays_a_table():
    claim = Layer(2, 1.1).of(crm.Discrete([1, 1.1, 1.3, 3.1, 9], [0.2] * 5))
    total = crm.Compound(crm.Discrete([1], [1]), claim).distribution()
    assert_allclose(total.pmf([0, 0.2, 2]), [0.4, 0.2, 0.4])
    assert total.estimated_error == 0


@pytest.mark.parametrize(("reinstatements", "rate"), [(0, 0), (1, 0), (2, 1), (None, 0.5)])
def test_the_premium_balances_simulated_years(reinstatements, rate):
    layer = Layer(
        10, 5, aggregate_deductible=4, reinstatements=reinstatements, reinstatement_rate=rate
    )
    rng, restorable = (
        np.random.default_rng(1),
        np.inf if reinstatements is None else 10 * reinstatements,
    )
    claims = np.clip(PARETO.rvs((100_000, 25), random_state=rng) - 5, 0, 10)
    year = np.sum(claims * (np.arange(25) < rng.poisson(5, (100_000, 1))), axis=1)
    paid = np.clip(year - 4, 0, restorable + 10)
    income = layer.premium(stats.poisson(5), PARETO) * (
        1 + rate * np.minimum(paid, restorable) / 10
    )
    assert_mean(income - paid, 0)
    assert_mean(paid, layer.recoveries(stats.poisson(5), PARETO).mean())


def test_one_claim_says_that_annual_terms_do_not_apply():
    with pytest.warns(UserWarning, match="reinstatements"):
        Layer(10, 5, reinstatements=1).of(PARETO)


@pytest.mark.parametrize(
    ("ask", "named"),
    [
        (lambda: Layer(0, 1), "limit"),
        (lambda: Layer(1, -1), "retention"),
        (lambda: Layer(1, 1, aggregate_deductible=np.nan), "aggregate_deductible"),
        (lambda: Layer(1, 1, reinstatements=1.5), "reinstatements"),
        (lambda: Layer(None, 1, reinstatement_rate=1), "finite limit"),
    ],
)
def test_bad_input_is_named(ask, named):
    with pytest.raises((TypeError, ValueError), match=named):
        ask()


def test_a_layer_beyond_a_cut_off_table_warns():
    with pytest.warns(crm.AccuracyWarning, match="tail_mass"):
        Layer(10, 30).of(crm.discretize(PARETO, 1, 35))


@pytest.mark.parametrize(("rate", "deductible"), [(1e5, 1.01e8), (10, 3e4), (1000, 1.2e6)])
def test_recoveries_above_a_deductible_that_takes_nearly_everything(rate, deductible):
    count, claim = stats.poisson(rate), stats.expon(scale=1000)
    layer = Layer(None, 0, aggregate_deductible=deductible)
    recoveries = layer.recoveries(count, claim)
    chance, premium = gamma_tail(count, 1, np.array([deductible / 1000]))
    assert layer.premium(count, claim) == pytest.approx(1000 * premium[0], rel=1e-4)
    assert recoveries.mean() == pytest.approx(1000 * premium[0], rel=1e-4)
    assert recoveries.sf(0) == pytest.approx(chance[0], rel=1e-4)
    quantiles = np.maximum(gamma_total(count, 1, 1000)[0] - deductible, 0)
    assert_allclose(recoveries.ppf(LEVELS), quantiles, rtol=1e-6)
    x = deductible / 1000 + np.sqrt(2 * rate) * np.linspace(0, 10, 201)
    square = 2e6 * integrate.simpson(gamma_tail(count, 1, x)[1], x=x)
    assert recoveries.var() == pytest.approx(square - recoveries.mean() ** 2, rel=1e-4)
    assert recoveries.estimated_error < 1e-6


def test_a_deductible_that_is_all_but_never_reached_warns():
    with pytest.warns(crm.AccuracyWarning, match="rarely"):
        Layer(None, 0, aggregate_deductible=80).premium(stats.poisson(10), stats.expon())


def test_a_capped_layer_on_claims_with_no_mean():
    layer, claim = Layer(10, 5, aggregate_deductible=3, reinstatements=1), stats.lomax(0.8)
    paid = np.clip(crm.Compound(stats.poisson(4), Layer(10, 5).of(claim)).rvs(10**5, 1) - 3, 0, 20)
    assert_mean(paid, layer.premium(stats.poisson(4), claim))


def test_with_no_limit_on_reinstatements_every_recovery_is_paid_for():
    recoveries = 3 * 10 * (np.exp(-0.5) - np.exp(-1.5))
    layer = crm.Layer(10, 5, reinstatement_rate=0.5)
    premium = layer.premium(stats.poisson(3), stats.expon(scale=10))
    assert premium * (1 + 0.5 * recoveries / 10) == pytest.approx(recoveries, rel=1e-12)

"""Distributions whose class leaves SciPy to fill in a cdf or a survival function."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from scipy.stats._distr_params import distcont

import crm
from crm._scipy.continuous import SOUND_TAILS
from crm._scipy.inputs import as_claim

COUNT = stats.poisson(3)
EXAMPLES = dict(reversed(distcont))  # SciPy's own choice of parameters for each family


def own(base=stats.rv_continuous, a=0, b=np.inf, **formulas):
    """A user's class with these formulas and no others."""

    def method(formula):
        return lambda self, x: formula(x)

    methods = {f"_{name}": method(formula) for name, formula in formulas.items()}
    return type("Own", (base,), methods)(a=a, b=b, name="own")


def own_discrete(**arguments):
    return own(stats.rv_discrete, **arguments)


def moments(severity):
    one = crm.Compound(crm.Discrete([1], [1]), severity)
    return one.mean(), one.var()


def test_a_family_whose_cdf_is_a_quadrature():
    """Expected: the moments are ratios of Bessel functions; TVaR is a separate recomputation."""
    model = crm.Compound(stats.poisson(10), stats.geninvgauss(0.5, 2))
    assert_allclose([model.mean(), model.var()], [15, 32.5], rtol=1e-12)
    assert model.distribution().tvar(0.99) == pytest.approx(33.13, abs=0.005)


@pytest.mark.parametrize("pdf", [lambda x: np.exp(-x), lambda x: math.exp(-x)])
def test_ruin_with_a_density_alone(pdf):
    """Expected: the closed form for exponential claims."""
    model = crm.Compound(COUNT, own(pdf=pdf))
    surplus = crm.Surplus(model, premium_rate=3.6)
    assert model.mean() == pytest.approx(3, rel=1e-13)
    assert surplus.ruin_probability(5) == pytest.approx(np.exp(-5 / 6) / 1.2, abs=1e-6)
    assert surplus.adjustment_coefficient() == pytest.approx(1 / 6, rel=1e-9)


def test_a_lomax_with_a_cdf_alone():
    """Expected: the same model with SciPy's Lomax, whose tail needs no continuing."""
    model = crm.Compound(stats.poisson(5), own(cdf=lambda x: 1 - (1 + x / 1e4) ** -1.1))
    truth = crm.Compound(stats.poisson(5), stats.lomax(1.1, scale=1e4)).distribution().tvar(0.999)
    assert (model.mean(), model.var()) == (pytest.approx(500_000, rel=1e-7), np.inf)
    assert model.distribution().tvar(0.999) == pytest.approx(truth, rel=1e-6)
    assert truth == pytest.approx(2.538e8, rel=2e-4)


@pytest.mark.parametrize("formula", ["pdf", "cdf", "sf"])
@pytest.mark.parametrize(
    "law",
    [
        stats.lomax(1),
        stats.lomax(2, scale=7),
        stats.lomax(3, scale=1e-6),
        stats.pareto(1.3, scale=1e5),
        stats.gamma(0.05),
        stats.lognorm(2, scale=1e3),
        stats.lognorm(1e-3, scale=1234567),
        stats.weibull_min(0.3),
        stats.uniform(3, 4),
    ],
)
def test_any_one_formula_is_enough(law, formula):
    assert_allclose(moments(own(**{formula: getattr(law, formula)})), law.stats(), rtol=1e-6)


@pytest.mark.parametrize(
    ("severity", "mean", "variance"),
    [
        (own(pdf=lambda x: 0.5 if x < 1 else 1.5 * x**-4), 1, 2 / 3),
        (own(pdf=lambda x: x**9 / (1 + x) ** 11.1 / special.beta(10, 1.1)), 100, np.inf),
        (own(a=1e6, pdf=lambda x: np.exp(1e6 - x)), 1e6 + 1, None),
        (own(b=1, pdf=lambda x: 0.1 * (1 - x) ** -0.9), 1 / 1.1, 0.1 / 1.21 / 2.1),
        (own(pdf=lambda x: 0.999 * np.exp(-x) + stats.norm.pdf(x, 3e6, 3e2) / 1e3), 3000.999, None),
        (own(cdf=lambda x: x**2.5 / (1 + x**2.5)), *stats.fisk(2.5).stats()),
        (own(sf=lambda x: 1 - stats.lomax.cdf(x, 1.25)), 4, np.inf),
        (own(cdf=lambda x: 0.9999999999 * (1 - (1 + x) ** -1.5)), 2, np.inf),
        (own(cdf=lambda x: 1 - 0.7 * np.exp(-x)), 0.7, 0.91),
        (own(cdf=lambda x: (1 - np.exp(-x) + (x >= 1.7)) / 2), 1.35, 0.6225),
        (own(b=2, cdf=lambda x: 1 - np.exp(-x)), 1 - np.exp(-2), None),
        (own(pdf=lambda x: np.exp(-x))(loc=2, scale=5), 7, 25),
    ],
)
def test_jumps_overflows_atoms_and_narrow_peaks(severity, mean, variance):
    """Expected: by hand."""
    found = moments(severity)
    assert found[0] == pytest.approx(mean, rel=1e-8)
    assert variance is None or found[1] == pytest.approx(variance, rel=1e-8)


def test_an_atom_of_a_cdf_stays_an_atom():
    capped = own(cdf=lambda x: np.where(x < 2.3, 1 - 0.7 * np.exp(-x), 1))
    claim = crm.Layer(None, 0).of(capped)
    assert_allclose(claim.pmf([0, 2.3]), [0.3, 0.7 * np.exp(-2.3)], rtol=1e-9)


def test_a_rebuilt_claim_can_be_pickled():
    total = crm.Compound(COUNT, stats.rice(1)).distribution()
    assert pickle.loads(pickle.dumps(total)).tvar(0.99) == total.tvar(0.99)


def test_draws_follow_the_density():
    draws = crm.Layer(None, 0).of(own(pdf=stats.lomax(1.5).pdf)).rvs(20_000, rng=1)
    assert stats.kstest(draws, stats.lomax(1.5).cdf).pvalue > 0.001


@pytest.mark.parametrize("law", [stats.lomax(3), stats.lognorm(0.5), stats.weibull_min(0.99)])
def test_a_heavy_tail_is_seen_in_a_density(law):
    surplus = crm.Surplus(crm.Compound(COUNT, own(pdf=law.pdf)), loading=0.2)
    with pytest.raises(ValueError, match="moment generating function"):
        surplus.adjustment_coefficient()


OTHERS = "alpha burr exponweib foldcauchy gausshyper geninvgauss invgauss kappa3 mielke rice triang"


@pytest.mark.parametrize("name", [*sorted(SOUND_TAILS), *OTHERS.split()])
def test_scipys_families_keep_their_tails(name):
    """Expected: the density, integrated between amounts where sf is about 1e-25 and 1e-27."""
    law = getattr(stats, name)(*EXAMPLES[name])
    claim, end = as_claim("severity", law), law.support()[1]

    def amount(chance):
        return np.exp(
            optimize.bisect(lambda u: claim.sf(np.exp([u]))[0] - chance, -9, 150, xtol=1e-3)
        )

    x = np.array([amount(1e-25) / 1.01, amount(1e-27)] if end == np.inf else [0.999, 0.9999])
    between = integrate.fixed_quad(lambda u: law.pdf(np.exp(u)) * np.exp(u), *np.log(x), n=40)[0]
    assert -np.diff(claim.sf(x))[0] == pytest.approx(
        between, rel=1e-7 if name == "ncf" else 1e-9, abs=0
    )


@pytest.mark.parametrize(
    ("severity", "message"),
    [
        (own(pdf=lambda x: np.exp(-2 * x)), "total probability of 0.5 "),
        (own(pdf=lambda x: 1 / (1 + x)), "total probability"),
        (own(pdf=lambda x: np.exp(-x), cdf=stats.expon(scale=2).cdf), "_pdf and its _cdf"),
        (own(sf=lambda x: np.exp(-x), cdf=stats.expon(scale=2).cdf), "_sf and its _cdf"),
        (own(b=1, pdf=lambda x: 6 * x - 2), "negative probabilities"),
        (own(cdf=lambda x: 1 - np.exp(-x) * (1 + 0.9 * np.sin(3 * x))), "negative probabilities"),
        (own(cdf=lambda x: 0.9 * (1 - np.exp(-x))), "ends at 0.9,"),
        (own(cdf=lambda x: np.exp(-x)), "cdf of 1 just above"),
        (own(), "at least one of _pdf"),
        (own(a=-np.inf, pdf=lambda x: np.exp(-x)), "a=0"),
        (own_discrete(pmf=lambda k: 0.5**k), "total probability of 2 "),
        (own_discrete(pmf=COUNT.pmf, cdf=stats.poisson(4).cdf), "_pmf and its _cdf"),
        (own_discrete(b=2, pmf=lambda k: [-0.1, 0.6, 0.5][k]), "negative probabilities"),
        (own_discrete(pmf=lambda k: 150**k / special.factorial(k) / np.exp(150)), "logarithms"),
        (own_discrete(), "at least one of _pmf"),
    ],
)
def test_a_class_that_contradicts_itself_is_refused(severity, message):
    with pytest.raises((TypeError, ValueError), match=f"severity .*{message}"):
        crm.Compound(COUNT, severity)


def test_a_rounded_constant_warns():
    with pytest.warns(crm.AccuracyWarning, match="total probability of 1.00001"):
        assert moments(own(pdf=lambda x: 0.7979 * np.exp(-x * x / 2)))[0] == pytest.approx(
            np.sqrt(2 / np.pi)
        )


@pytest.mark.parametrize(
    ("severity", "stated", "word"),
    [
        (own(pdf=stats.expon.pdf), (2, 1), "mean"),
        (own(pdf=stats.lomax(1.5).pdf), (2, -12), "variance"),
        (own_discrete(pmf=COUNT.pmf), (3, 4), "variance"),
    ],
)
def test_stated_moments_are_held_against_the_probabilities(severity, stated, word):
    class Stated(type(severity)):
        def _stats(self):
            return *stated, None, None

    with pytest.warns(crm.AccuracyWarning, match=f"severity .* states a {word}"):
        crm.Compound(COUNT, Stated(a=0))


def test_a_doubtful_continuation_warns_and_a_density_mends_it():
    def mixed(name):
        return lambda x: (
            0.9 * getattr(stats.lomax, name)(x, 1.3) + 0.1 * getattr(stats.lomax, name)(x, 1.2)
        )

    with pytest.warns(crm.AccuracyWarning, match="severity .* in doubt .* _pdf"):
        crm.Compound(COUNT, own(cdf=mixed("cdf")))
    assert moments(own(cdf=mixed("cdf"), pdf=mixed("pdf")))[0] == pytest.approx(3.5, rel=1e-12)


def test_a_peak_too_narrow_to_find_is_found_between_its_ends():
    pdf = stats.norm(1234567, 1).pdf
    with pytest.raises(ValueError, match="a and b"):
        moments(own(pdf=pdf))
    assert moments(own(a=1234500, b=1234600, pdf=pdf))[0] == pytest.approx(1234567, rel=1e-12)


@pytest.mark.parametrize(
    ("count", "mean", "variance"),
    [
        (own_discrete(pmf=lambda k: math.exp(-3) * 3**k / math.factorial(k)), 3, 3),
        (own_discrete(cdf=COUNT.cdf), 3, 3),
        (own_discrete(sf=stats.nbinom(2, 0.01).sf), 198, 19_800),
        (own_discrete(a=1, cdf=stats.yulesimon(3).cdf), 1.5, 2.25),
        (
            own_discrete(a=1, pmf=lambda k: k % 2 * k**-4.0 * 96 / np.pi**4),
            84 * special.zeta(3) / np.pi**4,
            12 / np.pi**2 - (84 * special.zeta(3) / np.pi**4) ** 2,
        ),
    ],
)
def test_a_count_by_any_one_formula(count, mean, variance):
    total = crm.Compound(count, crm.Discrete([1], [1]))
    assert_allclose([total.mean(), total.var()], [mean, variance], rtol=1e-6)


@pytest.mark.parametrize(("mean", "deviation"), [(2000, 170), (1000, 190), (0.7, 0.3)])
def test_a_support_that_is_negative_by_rounding_alone(mean, deviation):
    law = stats.truncnorm(np.nextafter(-mean / deviation, -np.inf), np.inf, mean, deviation)
    model = crm.Compound(COUNT, law)
    assert law.support()[0] < 0
    assert model.mean() == pytest.approx(3 * law.mean(), rel=1e-12)
    assert model.distribution().cdf(0) == pytest.approx(np.exp(-3), rel=1e-9)
    with pytest.raises(ValueError, match="severity must not be negative"):
        crm.Compound(COUNT, stats.truncnorm(-mean / deviation - 1e-6, np.inf, mean, deviation))


def test_a_law_given_by_its_cdf_alone_has_a_density_far_into_its_tail():
    class Lomax(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - (1 + x) ** -2.5

    x = np.array([1e-9, 0.3, 7, 1e3, 1e6, 1e9])
    density = crm.mixture([Lomax(a=0)()]).pdf(x)
    assert density == pytest.approx(2.5 * (1 + x) ** -3.5, rel=1e-4, abs=0)

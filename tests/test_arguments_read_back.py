"""What a model or a layer was built from can be read back."""

import inspect
import pickle

import numpy as np
import pytest
from scipy import stats

import crm

COUNT, CLAIM = stats.poisson(2), stats.gamma(2)
LINE, LAYER, PAIR = crm.Compound(COUNT, CLAIM), crm.Layer(2, 1), crm.layers.SameRisk(CLAIM)
TERMS = {"aggregate_deductible": 1, "reinstatements": 2, "reinstatement_rate": [1, 0.5]}
CALLS = [
    (crm.Layer, (None, 5), {}),
    (crm.Layer, (10, 5), TERMS | {"aggregate_limit": 25, "share": 0.8}),
    (crm.Compound, (COUNT, CLAIM), {}),
    (crm.CommonFactors, (COUNT, CLAIM, stats.lognorm(0.1), 2, True), {}),
    (crm.FGM, (COUNT, CLAIM, crm.fgm.POSITIVE), {}),
    (crm.DependentPareto, (4, 3, 2), {}),
    (crm.CompoundExponential, (COUNT, 2), {}),
    (crm.ThinningShock, ([1, 2], [[1, 0.2], [0.3, 1]], 1, [CLAIM, CLAIM]), {}),
    (crm.Portfolio, ({"a": LINE},), {"index": 1.1}),
    (crm.Events, (COUNT, [[1, 2], [3, 0]]), {"weights": [1, 2]}),
    (crm.TwoLayers, (COUNT, PAIR, LAYER, LAYER), {}),
    (crm.fgm.Alpha, (0.3,), {}),
    (crm.fgm.Thetas, (0.1, 0.3, 0.2), {}),
    (crm.fgm.General, ([[0.5, 0, 0], [0, 0, 0.5]],), {}),
    (crm.fgm.MixedErlang, ([0.5, 0.5], 0.1), {}),
    (crm.layers.Independent, (CLAIM, 3), {}),
    (crm.layers.SameRisk, (CLAIM,), {}),
    (crm.layers.BivariatePareto, (3, 4, 5), {}),
    (crm.layers.JointPmf, ([[0.5, 0], [0, 0.5]], [1, 2], [3, 4]), {}),
]


@pytest.mark.parametrize(("kind", "args", "named"), CALLS, ids=[c[0].__name__ for c in CALLS])
@pytest.mark.filterwarnings("error")
def test_each_argument_is_an_attribute(kind, args, named):
    built, given = kind(*args, **named), inspect.signature(kind).bind(*args, **named)
    given.apply_defaults()
    for name, value in given.arguments.items():
        assert np.array_equal(getattr(built, name), value), name
        setattr(built, name, getattr(built, name))
    assert repr(pickle.loads(pickle.dumps(built))) == repr(built)


def test_a_later_change_to_a_list_changes_nothing():
    rates, lines = [1, 0.5], {"a": LINE}
    layer, book = crm.Layer(10, 5, reinstatement_rate=rates), crm.Portfolio(lines)
    rates.append(2), lines.clear()
    assert layer.reinstatement_rate == [1, 0.5] and book.lines == {"a": LINE}


def test_a_users_own_attribute_can_still_be_set():
    layer = crm.Layer(10, 5)
    layer.name = "first"
    layer.name = "working"
    assert layer.name == "working" and repr(layer) == "Layer(10, 5)"


@pytest.mark.parametrize(
    ("kind", "args", "named"), CALLS[:11], ids=lambda x: getattr(x, "__name__", "")
)
def test_setting_an_argument_warns_and_changes_no_result(kind, args, named):
    def result(built):
        if kind is crm.Layer:
            return built.premium(COUNT, CLAIM)
        return built.var(), (2 * built).mean(), built.distribution().tvar(0.9), *built.rvs(2, rng=1)

    built = kind(*args, **named)
    for name in inspect.signature(kind).parameters:
        with pytest.warns(UserWarning, match=f"setting {name} changes no result: build a new"):
            setattr(built, name, "a label")
        assert getattr(built, name) == "a label"
    assert result(built) == result(kind(*args, **named))


def test_nor_does_it_change_ruin_under_a_factor():
    def built():
        return crm.Surplus(crm.DependentPareto(COUNT, 3, 2), premium_rate=3)

    surplus = built()
    with pytest.warns(UserWarning, match="changes no result"):
        surplus.model.count = surplus.model.scale = surplus.premium_rate = surplus.model.shape = 1
    assert surplus.ruin_probability(2) == built().ruin_probability(2)


@pytest.mark.filterwarnings("error")
def test_a_subclass_keeps_attributes_of_its_own():
    class Line(crm.Compound):
        def __init__(self, rate, mean, name):
            self.severity = "exponential"
            super().__init__(stats.poisson(rate), stats.expon(scale=mean))
            self.name = name

    line = Line(2, 3, "motor")
    assert repr(line) == "Compound(poisson(2), expon(scale=3))"
    line.name, line.count = "fire", 7
    assert (line.name, line.count, line.mean()) == ("fire", 7, 6)


def test_a_subclass_may_have_a_read_only_property_named_like_an_argument():
    class Treaty(crm.Layer):
        @property
        def limit(self):
            return "its own"

        broker = limit

    treaty = Treaty(10, 5)
    assert treaty.limit == "its own"
    assert treaty.of(stats.expon(scale=10)).mean() == pytest.approx(
        10 * (np.exp(-0.5) - np.exp(-1.5))
    )
    for name in ("limit", "broker"):
        with pytest.raises(AttributeError):
            setattr(treaty, name, 20)


@pytest.mark.parametrize(
    ("kind", "args", "named"),
    [*CALLS, (crm.Surplus, (LINE,), {"loading": 0.2})],
    ids=lambda x: getattr(x, "__name__", ""),
)
def test_no_constructor_reads_such_a_property(kind, args, named):
    own = {
        name: property(lambda _: pytest.fail("read")) for name in inspect.signature(kind).parameters
    }
    assert isinstance(type("Own", (kind,), own)(*args, **named), kind)

import pandas as pd
import pytest
from pyomo.environ import ComponentMap, ConcreteModel, Constraint, NonNegativeReals, Param, Var

import pyge
from economies import snapshot


@pytest.fixture
def m():
    m = ConcreteModel()
    m.rate = Param(["a", "b"], [2020, 2021], initialize=2.0, mutable=True)
    m.scalar = Param(initialize=10, mutable=True, within=NonNegativeReals)
    m.frozen = Param(["a", "b"], initialize=1.0)
    m.constant = Param(initialize=1.0)
    m.unused = Param(initialize=1.0, mutable=True)
    m.stock = Var(initialize=100.0)
    m.stock.fix()
    m.total = Var(initialize=0.0)
    m.adds = Constraint(expr=m.total == sum(m.rate.values()) + m.scalar + m.stock)
    return m


@pytest.mark.parametrize(
    ("shock", "change"),
    [
        (lambda m: {"scalar": 15}, 5),
        (lambda m: {"rate": 3}, 4),
        (lambda m: {m.rate: 3}, 4),
        (lambda m: {"rate[a,2020]": 3}, 1),
        (lambda m: {m.rate["a", :]: 3}, 2),
        (lambda m: {"rate[*,2021]": 3}, 2),
        (lambda m: {"rate": {("a", 2021): 5, ("b", 2020): pyge.percent(50)}}, 4),
        (lambda m: {"rate": {"a,2021": 5}}, 3),
        (lambda m: {"rate": pd.Series({("b", 2021): 0.0})}, -2),
        (lambda m: {"stock": pyge.percent(-5)}, -5),
        (lambda m: [(m.stock, 90), (m.rate["b", 2020], 4)], -8),
        (lambda m: ComponentMap([(m.scalar, 0)]), -10),
        (lambda m: {"rate[a,2020]": 7, "rate": 0}, -1),
        (lambda m: {"rate": 0, "rate[a,2020]": 7}, -1),
        (lambda m: {}, 0),
    ],
)
def test_ways_to_write_a_shock(m, shock, change):
    pyge.apply_shock(m, shock(m))
    assert m.total.value == pytest.approx(118 + change)
    assert m.stock.fixed


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"scaler": 1}, "no scaler; did you mean scalar"),
        ({"rate[c,2020]": 1}, r"no rate\[c,2020\]; did you mean"),
        ({"rate": {("a", 2022): 1}}, r"no rate\[a,2022\]"),
        ({"frozen": 2}, "frozen is an immutable Param"),
        ({"frozen[a]": 2}, "immutable Param"),
        ({"frozen": {"a": 2}}, "immutable Param"),
        ({"constant": 2}, "constant is an immutable Param"),
        ({"total": 2}, "solves for total, and a free Var"),
        ({"adds": 2}, "only a mutable Param or a fixed Var can be moved, not adds"),
        ({"scalar": "5"}, "scalar must be a finite number"),
        ({"scalar": float("nan")}, "scalar must be a finite number"),
        ({"scalar": {"a": 1}}, "scalar has no index"),
        ({"rate": 1, "scalar": -1}, "scalar cannot be -1: its domain"),
        ([("scalar", 1), ("scalar", 2)], "gives scalar two values"),
        ("scalar", "a shock maps names to values"),
        (0.1, "a shock maps names to values"),
    ],
)
def test_a_bad_shock_is_named_and_changes_nothing(m, shock, message):
    before = snapshot(m)
    with pytest.raises(pyge.ModelError, match=message):
        pyge.apply_shock(m, shock)
    assert snapshot(m) == before


def test_a_component_of_another_model_is_refused(m):
    with pytest.raises(pyge.ModelError, match="another model"):
        pyge.apply_shock(m.clone(), {m.rate: 1})


def test_a_shock_that_no_condition_sees_is_pointed_out(m):
    with pytest.warns(pyge.ModelWarning, match="no condition or bound uses unused"):
        pyge.apply_shock(m, {"unused": 2, "scalar": 0})


def test_a_percentage_must_be_a_number():
    with pytest.raises(pyge.ModelError, match="percentage"):
        pyge.percent("5%")

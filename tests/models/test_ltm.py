import pytest
from pyomo.environ import value

import pyge
from pyge.blocks import quantity
from pyge_models import ltm


@pytest.mark.parametrize("regions", [3, 4])
def test_the_premium_is_positive_just_where_the_deficit_is_at_its_cap(regions):
    m = ltm.build(regions)
    pyge.solve(m)
    room = {}
    for t in m.premium:
        key = "debtor", t
        earned = sum(value(p[key] * quantity(m, m.Y[key], p[key])) for p in (m.w, m.rk))
        spent = value(m.pa[key] * quantity(m, m.A[key], m.pa[key]))
        room[t] = 1.02 - spent / earned
        assert min(room[t], m.premium[t].value) == pytest.approx(0, abs=1e-7)
    assert m.premium[0].value > 0.01
    assert room[5] > 0.001
    assert not pyge.find_leaks(m, m.pa, sample=3).found


def test_cold_and_warm_starts_reach_the_same_equilibrium():
    cold, warm = (pyge.solve(make(), "slcp") for make in (ltm.build, ltm.warm))
    assert warm.table["level"].tolist() == pytest.approx(cold.table["level"].tolist(), abs=1e-6)
    assert warm.iterations + warm.pivots < cold.iterations + cold.pivots


def test_it_is_labelled_a_stand_in():
    assert "stand-in" in ltm.run().title

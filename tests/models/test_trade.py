"""The synthetic trade model, at a size that GMRES solves."""

import numpy as np
import pytest

import pyge
from pyge_models import trade, trade_data


def shocked(regions, goods, quotas=False):
    m = trade.build(regions, goods, quotas)
    for name, values in trade.shock(regions, goods, quotas).items():
        m.component(name).store_values(values)
    return m


def largest_error(m):
    """The worst pair, by Pyomo's own arithmetic."""
    errors = []
    for pair in m.component_data_objects(m.production.ctype):
        sides = [(side.args[1] - side.args[0])() for side in pair._args]
        errors.append(abs(min(sides)))
    return max(errors)


def test_the_benchmark_is_an_equilibrium_of_the_stated_size():
    m = trade.build(5, 4)
    assert pyge.check_benchmark(m, tol=1e-10).empty
    assert len(pyge.solve(m).table) == 6 * 5 * 4 + 3 * 5


def test_sizes_spread_over_three_orders_of_magnitude():
    output = trade_data.generate(20, 20).output
    for sizes in output.sum(axis=0), output.sum(axis=1):
        assert 500 < np.max(sizes) / np.min(sizes) < 2000


@pytest.mark.parametrize("solver", ["auto", "interior"])
def test_tariffs(solver):
    m = shocked(16, 16)
    assert largest_error(m) > 0.1
    pyge.solve(m, solver)
    assert largest_error(m) < 1e-6


def test_quotas_of_which_some_bind():
    m = shocked(16, 16, quotas=True)
    pyge.solve(m)
    assert largest_error(m) < 1e-6
    assert 25 < sum(rent.value > 0 for rent in m.rent.values()) < 230

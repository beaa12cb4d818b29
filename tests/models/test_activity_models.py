"""Von Thünen, Scarf and Hansen, against their references."""

import pytest

import pyge
from pyge_models import hansen, scarf, von_thunen
from references import levels, reference

solvers = pytest.mark.parametrize("solver", ["auto", "slcp", "interior", "ipopt"])


def assert_is_table_3(m):
    """The paper solved to 1e-5, which leaves its rents good to that and its outputs to 1e-4.

    Rings past the paper's last lie fallow.
    """
    for variable, accuracy in (m.p, 1e-6), (m.w, 1e-6), (m.tau, 1e-6), (m.r, 1e-5), (m.Y, 1e-4):
        published, found = reference("von_thunen", variable.name), levels(variable)
        assert found == pytest.approx(dict.fromkeys(found, 0) | published, abs=accuracy)


@solvers
def test_von_thunen(solver):
    m = von_thunen.build()
    pyge.solve(m, solver)
    assert_is_table_3(m)


@pytest.mark.parametrize(
    ("solver", "start", "rings"),
    [("slcp", "paper", 20), ("slcp", "paper", 40)] + [("auto", "ones", n) for n in (18, 40, 100)],
)
def test_von_thunen_with_more_rings(solver, start, rings):
    m = von_thunen.build(rings, start)
    pyge.solve(m, solver)
    assert_is_table_3(m)


@solvers
def test_scarf(solver):
    m = scarf.build()
    pyge.solve(m, solver)
    total = sum(levels(m.p).values())
    for variable, unit in (m.p, total), (m.I, total), (m.y, 1):
        found = {name: level / unit for name, level in levels(variable).items()}
        assert found == pytest.approx(reference("scarf", variable.name), abs=1e-7)


@solvers
def test_hansen(solver):
    m = hansen.build()
    pyge.solve(m, solver)
    for variable in m.p, m.y, m.I:
        assert levels(variable) == pytest.approx(reference("hansen", variable.name), abs=1e-6)

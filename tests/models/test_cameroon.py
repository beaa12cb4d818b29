import pytest

import pyge
from pyge_models import cameroon
from references import levels, reference

FIGURES = ["X", "Q", "pd", "pe", "p", "w", "px", "pva", "pk", "D", "DK", "C", "E", "M", "L"]
TOTALS = ["Y", "Dep", "Tar", "Ind", "Sg", "S", "U"]


@pytest.mark.parametrize("solver", ["auto", "slcp", "interior"])
@pytest.mark.parametrize("case", ["benchmark", "tariff15"])
def test_reference_solution(case, solver):
    m = cameroon.build()
    if case == "tariff15":
        m.tariff.store_values(0.15)
    result = pyge.solve(m, solver, tol=1e-10)
    assert (result.numeraire, m.er.value) == ("er", 0.21)
    assert result.walras == pytest.approx(0, abs=1e-6)
    for name in FIGURES + TOTALS:
        expected = reference("cameroon", f"{case}.{name}")
        assert levels(m.component(name)) == pytest.approx(expected, rel=1e-8, abs=1e-8), name


def test_run():
    welfare = cameroon.run().tables["totals"].loc["welfare"]
    assert welfare["benchmark"] == pytest.approx(191.734624, abs=1e-6)
    assert welfare["reform"] == pytest.approx(reference("cameroon", "tariff15.U")[""])

import pytest

import pyge
from pyge_models import shoven_whalley
from references import levels, reference

both_forms = pytest.mark.parametrize("build", [shoven_whalley.build, shoven_whalley.algebra])


@both_forms
@pytest.mark.parametrize(("case", "tax"), [("no_tax", 0), ("capital_tax", 0.5)])
def test_reference_solution(build, case, tax):
    m = build()
    m.t["mfrs", "capital"] = tax
    pyge.solve(m, tol=1e-10)
    for name in "w", "p", "y", "I", "R":
        expected = reference("shoven_whalley", f"{case}.{name}")
        assert levels(m.component(name)) == pytest.approx(expected, abs=1e-7)


@both_forms
def test_the_sales_tax_yields_what_the_capital_tax_did(build):
    m, revenue = build(), reference("shoven_whalley", "capital_tax.R")[""]
    m.target = revenue
    m.sales_tax.unfix()
    pyge.solve(m)
    sales = sum(m.p[j].value * m.y[j].value for j in m.y)
    assert m.sales_tax.value * sales == pytest.approx(revenue)


def test_the_report_shows_the_equal_yield():
    revenue = shoven_whalley.run().tables["equilibria"].loc["revenue"].tolist()
    assert revenue == pytest.approx([0, *[reference("shoven_whalley", "capital_tax.R")[""]] * 2])

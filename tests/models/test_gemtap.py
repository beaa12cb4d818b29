import pytest

import pyge
from pyge_models import gemtap
from references import levels, reference

VARIABLES = ["y", "c", "n", "u", "g", *gemtap.PRICES, "I", "Ig"]


def assert_matches(m, case):
    for name in VARIABLES:
        expected = reference("gemtap", f"{case}.{name}")
        assert levels(m.component(name)) == pytest.approx(expected, abs=1e-6), name


@pytest.mark.parametrize("solver", ["auto", "interior"])
@pytest.mark.parametrize("case", ["benchmark", *gemtap.REFORMS])
def test_reference_solution(case, solver):
    m = gemtap.build()
    for name, rate in gemtap.shock(case).items() if case != "benchmark" else ():
        m.component(name).store_values(rate)
    result = pyge.solve(m, solver)
    assert (len(result.table), result.numeraire) == (158, "w")
    assert_matches(m, case)


@pytest.mark.parametrize("share", [0.1, 0.2, 0.4])
def test_the_papers_perturbed_starts(share):
    m = gemtap.build(share)
    assert [m.py["agri"].value, m.py["mines"].value] == [1 + share, 1 - share]
    pyge.solve(m)
    assert_matches(m, "benchmark")


def test_the_data_balance_to_their_rounding():
    assert pyge.check_benchmark(gemtap.build(), tol=1e-5).empty


def test_run_reports_each_households_change_in_utility():
    gains = gemtap.run().tables["equivalent_variation_percent"]["consumption_tax"]
    for h, utility in reference("gemtap", "consumption_tax.u").items():
        assert gains[f"I[{h}]"] == pytest.approx(100 * (utility - 1), abs=1e-5)


def test_an_unknown_reform_is_refused():
    with pytest.raises(pyge.ModelError, match="flat_income_tax"):
        gemtap.shock("poll_tax")

"""Problems from the literature, with the solutions that their authors give."""

import numpy as np
import pytest

import pyge
from pyge_models import gemtap, hard_problems, von_thunen
from references import levels, reference

own_solvers = pytest.mark.parametrize("solver", ["auto", "slcp", "interior"])
DEGENERATE = [6**0.5 / 2, 0, 0, 0.5]


def solution(m, solver):
    return pyge.solve(m, solver).table["level"].tolist()


@own_solvers
def test_kojima_shindo(solver):
    found = solution(hard_problems.kojima_shindo(), solver)
    assert found in (pytest.approx(DEGENERATE, abs=1e-6), pytest.approx([1, 0, 3, 0], abs=1e-6))


@own_solvers
@pytest.mark.parametrize(
    ("build", "expected", "digits"),
    [
        (hard_problems.josephy, DEGENERATE, 6),
        (hard_problems.kanzow, [0, 0, 1, 2, 3], 6),
        (hard_problems.murty, [0] * 29 + [1], 6),
        (hard_problems.nash_cournot, [36.93, 41.82, 43.71, 42.66, 39.18], 2),
    ],
)
def test_published_solution(solver, build, expected, digits):
    assert solution(build(), solver) == pytest.approx(expected, abs=0.5 * 10**-digits)


def test_billups():
    assert solution(hard_problems.billups(), "auto") == pytest.approx([1 + 1.01**0.5])


@own_solvers
@pytest.mark.parametrize("numeraire", ["g1", "g2", "g3"])
def test_mathiesen_under_each_numeraire(solver, numeraire):
    m, prices = hard_problems.mathiesen(), reference("mathiesen", "p")
    pyge.solve(m, solver, m.p[numeraire])
    assert levels(m.p) == pytest.approx({i: p / prices[numeraire] for i, p in prices.items()})
    assert levels(m.y) == pytest.approx(reference("mathiesen", "y"))


@own_solvers
@pytest.mark.parametrize(
    ("case", "sigma", "alpha"),
    [("leontief", 0, 0.5), ("library", 0.8, 0.9), ("unstable_ces", 0.2, 0.9)],
)
def test_scarfs_exchange_economy(solver, case, sigma, alpha):
    m = hard_problems.scarf_exchange(sigma, alpha)
    m.p["g2"], m.p["g3"] = 3, 0.4
    pyge.solve(m, solver)
    assert levels(m.p) == pytest.approx(reference("scarf_exchange", f"{case}.p"), abs=1e-6)


@pytest.mark.parametrize("seed", range(15))
def test_random_economies_are_in_equilibrium_by_pyomos_own_arithmetic(seed):
    m = hard_problems.random_economy(seed)
    pyge.solve(m)
    p, y = np.array([each() for each in m.p.values()]), np.array([each() for each in m.y.values()])
    A = np.array([[m.net_output[j, i] for i in m.goods] for j in m.activities])
    owned = np.array([sum(m.endowment[h, i]() for h in m.consumers) for i in m.goods])
    wanted = np.array([sum(each() for each in m.demand[:, i]) for i in m.goods])
    assert np.minimum(y, -A @ p) == pytest.approx(0, abs=1e-6)
    assert np.minimum(p, owned + y @ A - wanted) == pytest.approx(0, abs=1e-6)


def test_the_merit_of_slcp_falls_except_on_steps_marked_uphill():
    history = pyge.solve(von_thunen.build(), "slcp").history
    assert history["merit"][~history["note"].str.contains("uphill")].is_monotonic_decreasing
    assert history["deviation"].iloc[-1] < 1e-6 < history["deviation"].iloc[0]
    monotone = pyge.solve(von_thunen.build(), "slcp", monotone=True).history
    assert monotone["merit"].is_monotonic_decreasing


def test_auto_says_which_method_succeeded():
    result = pyge.solve(von_thunen.build(100, "ones"))
    assert result.history["solver"].iloc[0] == "slcp"
    assert result.solver == result.history["solver"].iloc[-1]


def test_auto_starts_again_from_unit_prices_when_the_start_is_hopeless():
    """Prices a hundredfold apart, raised to GEMTAP's export elasticity of ten."""
    m, lines = gemtap.build(), []
    m.tk.store_values(gemtap.shock("flat_capital_tax")["tk"])
    for k, price in enumerate([m.e, *m.py.values(), *m.pw.values()]):
        price.value = 0.1 if k % 2 else 10.0
    m.w = 3
    pyge.solve(m, log=lines.append)
    assert any("starting again" in line for line in lines)
    assert m.r.value / 3 == pytest.approx(reference("gemtap", "flat_capital_tax.r")[""], abs=1e-6)

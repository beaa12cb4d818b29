import casadi
import pytest
from pyomo.environ import Constraint, Var, value

import pyge
from pyge_models import ramsey
from references import levels, reference


@pytest.mark.parametrize("solver", ["auto", "slcp", "interior"])
@pytest.mark.parametrize("periods", [10, 11, 20, 40])
def test_reference_solution(periods, solver):
    m = ramsey.build(periods)
    pyge.solve(m, solver, tol=1e-10)
    for name in "c", "i", "k", "p", "q", "mu", "U":
        expected = reference("ramsey", f"T{periods}.{name}") | ({"1": 3} if name == "k" else {})
        assert levels(m.component(name)) == pytest.approx(expected, abs=1e-8)


def test_the_ceiling_on_investment_binds_early_and_not_late():
    m = ramsey.build(40)
    pyge.solve(m)
    assert m.i[2].value == pytest.approx(0.05 * 1.15)
    assert 0.05 < m.i[40].value < 0.05 * 1.15**39


def test_the_published_optimum():
    assert ramsey.compare()["difference"].abs().max() < 5e-5


def solve_with_ipopt(plan):
    """CasADi carries Ipopt, and Pyomo's nodes can do their arithmetic on its symbols."""
    free = [each for each in plan.component_data_objects(Var) if not each.fixed]
    x = casadi.SX.sym("x", len(free))
    symbols = {id(each): x[k] for k, each in enumerate(free)}

    def translated(node):
        if isinstance(node, int | float) or not node.is_expression_type():
            return symbols[id(node)] if id(node) in symbols else value(node)
        arguments = [translated(each) for each in node.args]
        if node.getname() == "log":
            return casadi.log(*arguments)
        return node._apply_operation(arguments)

    rows = [each.expr.args for each in plan.component_data_objects(Constraint)]
    slacks = [translated(large) - translated(small) for small, large in rows]
    problem = {"x": x, "f": -translated(plan.utility), "g": casadi.vertcat(*slacks)}
    options = {"print_level": 0, "sb": "yes", "tol": 1e-12, "bound_relax_factor": 0}
    ipopt = casadi.nlpsol("plan", "ipopt", problem, {"ipopt": options, "print_time": False})
    found = ipopt(
        x0=[each.value for each in free],
        lbx=[each.lb for each in free],
        ubx=[each.ub or casadi.inf for each in free],
        lbg=0,
    )
    assert ipopt.stats()["success"]
    for each, level in zip(free, found["x"].elements(), strict=True):
        each.set_value(level, skip_validation=True)


@pytest.mark.parametrize(("periods", "length"), [(10, 1), (20, 1), (40, 1), (400, 0.1)])
def test_the_equilibrium_is_the_plan_that_ipopt_finds(periods, length):
    m, plan = ramsey.build(periods, length), ramsey.planner(periods, length)
    pyge.solve(m)
    solve_with_ipopt(plan)
    assert m.U() == pytest.approx(plan.U(), rel=1e-7)
    for name in "c", "i", "k":
        assert levels(m.component(name)) == pytest.approx(levels(plan.component(name)), abs=1e-6)


def test_a_horizon_too_short_to_be_feasible_is_refused():
    with pytest.raises(pyge.ModelError, match="5 periods are too few"):
        ramsey.build(5)


def test_run():
    path = ramsey.run(periods=10).tables["path"]
    assert list(path["capital"][1:]) == pytest.approx(list(reference("ramsey", "T10.k").values()))

"""An exchange economy with and without an income leak: Table 1 of Rutherford (2008).

Three CES households trade three goods. The invalid model adds a spurious sum of money to each
income, after which no numeraire's market clears and relative prices depend on the numeraire.

Source: T. F. Rutherford, "Detecting income 'leaks' in general equilibrium models formulated with
GAMS/MCP", ETH Zürich, 2008.
"""

from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, Constraint, Expression, Param, Set, Var
from pyomo.mpec import complements

import pyge
from pyge_models.datasets import comparison, read_table
from pyge_models.gams_random import GamsRandom

GOODS, HOUSEHOLDS = ["g1", "g2", "g3"], ["h1", "h2", "h3"]


def build(leak: bool = False, macros: bool = False) -> ConcreteModel:
    """With `macros`, the prices are the only variables and all else is an Expression."""
    random = GamsRandom()
    theta = pd.DataFrame(random.uniform(0, 1, 3, 3), GOODS, HOUSEHOLDS)
    sigma = dict(zip(HOUSEHOLDS, random.uniform(0, 3, 3).tolist(), strict=True))
    omega = pd.DataFrame(random.uniform(0, 1, 3, 3), GOODS, HOUSEHOLDS)
    bug = pd.Series(random.uniform(0, 1, 3) * leak, HOUSEHOLDS)

    m = ConcreteModel("exchange with a leak" if leak else "exchange")
    m.goods, m.households = Set(initialize=GOODS), Set(initialize=HOUSEHOLDS)
    m.theta = Param(m.goods, m.households, initialize=(theta / theta.sum()).stack().to_dict())
    m.omega = Param(m.goods, m.households, initialize=omega.stack().to_dict(), mutable=True)
    m.bug = Param(m.households, initialize=bug.to_dict(), mutable=True)
    m.p = Var(m.goods, bounds=(0, None), initialize=1, doc="price")

    def income(m: Any, h: str) -> Any:
        return sum(m.p[g] * m.omega[g, h] for g in m.goods) + m.bug[h]

    def cost(m: Any, h: str) -> Any:
        return sum(m.theta[g, h] * m.p[g] ** (1 - sigma[h]) for g in m.goods) ** (
            1 / (1 - sigma[h])
        )

    def demand(m: Any, g: str, h: str) -> Any:
        return m.Y[h] / m.C[h] * m.theta[g, h] * (m.C[h] / m.p[g]) ** sigma[h]

    def market(m: Any, g: str) -> Any:
        return sum(m.D[g, h] - m.omega[g, h] for h in m.households)

    define = _as_macro if macros else _as_variable
    define(m, "Y", income, m.households)
    define(m, "C", cost, m.households)
    define(m, "D", demand, m.goods, m.households)
    define(m, "XI", market, m.goods)

    @m.Complementarity(m.goods)
    def equilibrium(m: Any, g: str) -> Any:
        return complements(-m.XI[g] == 0, m.p[g] >= 0)

    return m


def _as_macro(m: ConcreteModel, name: str, rule: Any, *sets: Any) -> None:
    m.add_component(name, Expression(*sets, rule=rule))


def _as_variable(m: ConcreteModel, name: str, rule: Any, *sets: Any) -> None:
    """A variable, and an equation with the name of `rule` that defines it."""
    m.add_component(name, variable := Var(*sets, initialize=1))
    equation = Constraint(*sets, rule=lambda m, *index: variable[index] == rule(m, *index))
    m.add_component(rule.__name__, equation)


def _halves(solver: str, macros: bool) -> dict[str, Any]:
    models = {"valid": build(False, macros), "invalid": build(True, macros)}
    return {half: pyge.find_leaks(m, m.p, solver) for half, m in models.items()}


def _table(leaks: Any) -> pd.DataFrame:
    return pd.concat([leaks.prices, leaks.walras.to_frame("Walras").T]).rename_axis("numeraire:")


def run(solver: str = "auto", macros: bool = False) -> pyge.Report:
    halves = _halves(solver, macros)
    tables = {f"{half}_model": _table(leaks) for half, leaks in halves.items()}
    notes = [f"{half} model. {leaks}" for half, leaks in halves.items()]
    title = "Equilibrium prices under each numeraire (Rutherford 2008, Table 1)"
    return pyge.Report(title, tables, notes, dict.fromkeys(tables, ".3f"))


def compare(solver: str = "auto") -> pd.DataFrame:
    """Table 1 as published, beside pyge's figures."""
    computed = {
        f"{half}: {row} under {numeraire}": value
        for half, leaks in _halves(solver, macros=False).items()
        for (row, numeraire), value in _table(leaks).stack().items()
    }
    return comparison(read_table("leaks", "table1")["value"].to_dict(), computed)

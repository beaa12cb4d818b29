"""Von Thünen's rings of farmland around a town: Table 3 of Rutherford (1987).

Four goods grow on rings of land, from labour and land, and are carried to the town. Workers,
landowners and porters spend their incomes there. Far enough out nothing pays for its transport,
so land lies fallow and its rent is zero. docs/models.md explains how the data differ from the
paper's text.

Source: T. F. Rutherford, "Implementational issues and computational performance solving applied
general equilibrium models with SLCP", Cowles Foundation Discussion Paper 837, 1987.
"""

from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, Expression, NonNegativeReals, Param, RangeSet, Set, Var
from pyomo.mpec import Complementarity, complements

import pyge
from pyge_models.datasets import comparison, read_table

PRODUCTIVITY = {1: 1.0, 2: 2.0, 3: 3.0, 4: 4.0}
LABOR_SHARE = {1: 0.9, 2: 0.7, 3: 0.5, 4: 0.3}
FREIGHT = {1: 0.015, 2: 0.006, 3: 0.004, 4: 0.01}
BUDGET_WEIGHTS = {
    "workers": {1: 0.3, 2: 0.3, 3: 0.2, 4: 0.2, "leisure": 0.11},
    "owners": {1: 0.2, 2: 0.3, 3: 0.1, 4: 0.3, "leisure": 0.0},
    "porters": {1: 0.6, 2: 0.2, 3: 0.1, 4: 0.1, "leisure": 0.0},
}
#: The labour that a unit of land takes. It keeps the demand for land finite at zero rent.
RENT_FLOOR = 1e-10


def distance(ring: int) -> float:
    return 5 * (2 * ring - 1)


def area(ring: int) -> float:
    return 2 * 3.1415 * distance(ring) / 100


def build(rings: int = 18, start: str = "paper") -> ConcreteModel:
    """The model, started from the paper's heuristic or, with start="ones", from all ones."""
    if rings < 1:
        raise pyge.ModelError(f"rings must be at least 1, not {rings}")
    if start not in ("paper", "ones"):
        raise pyge.ModelError(f"start must be 'paper' or 'ones', not {start!r}")
    m = ConcreteModel("von Thünen")
    m.goods, m.rings = RangeSet(4), RangeSet(rings)
    m.consumers = Set(initialize=list(BUDGET_WEIGHTS))
    m.labor = Param(initialize=30.0, mutable=True)
    m.transport = Param(initialize=20.0, mutable=True)
    m.freight = Param(m.goods, initialize=FREIGHT, mutable=True)

    m.Y = Var(m.goods, m.rings, within=NonNegativeReals, initialize=1, doc="output")
    m.p = Var(m.goods, within=NonNegativeReals, initialize=1, doc="price in town")
    m.w = Var(within=NonNegativeReals, initialize=1, doc="wage")
    m.tau = Var(within=NonNegativeReals, initialize=1, doc="price of transport")
    m.r = Var(m.rings, within=NonNegativeReals, initialize=1, doc="rent")
    m.I = Var(m.consumers, within=NonNegativeReals, initialize=1, doc="income")
    m.default_numeraire = "p[1]"

    @m.Expression(m.goods, m.rings)
    def unit_cost(m: Any, i: int, j: int) -> Any:
        beta, rent = LABOR_SHARE[i], m.r[j] + RENT_FLOOR * m.w
        return (m.w / beta) ** beta * (rent / (1 - beta)) ** (1 - beta) / PRODUCTIVITY[i]

    @m.Expression(m.goods, m.rings)
    def land_per_unit(m: Any, i: int, j: int) -> Any:
        return (1 - LABOR_SHARE[i]) * m.unit_cost[i, j] / (m.r[j] + RENT_FLOOR * m.w)

    @m.Expression(m.goods, m.rings)
    def profit(m: Any, i: int, j: int) -> Any:
        return m.p[i] - m.tau * distance(j) * m.freight[i] - m.unit_cost[i, j]

    rents = sum(area(j) * m.r[j] for j in m.rings)
    earnings = {"workers": m.w * m.labor, "owners": rents, "porters": m.tau * m.transport}
    m.earnings = Expression(m.consumers, initialize=earnings)

    def spending(item: int | str) -> Any:
        shares = {k: weights[item] / sum(weights.values()) for k, weights in BUDGET_WEIGHTS.items()}
        return sum(share * m.I[k] for k, share in shares.items() if share)

    @m.Complementarity(m.goods, m.rings)
    def zero_profit(m: Any, i: int, j: int) -> Any:
        return complements(m.profit[i, j] <= 0, m.Y[i, j] >= 0)

    @m.Complementarity(m.goods)
    def goods_market(m: Any, i: int) -> Any:
        return complements(sum(m.Y[i, j] for j in m.rings) >= spending(i) / m.p[i], m.p[i] >= 0)

    @m.Complementarity(m.rings)
    def land_market(m: Any, j: int) -> Any:
        used = sum(m.land_per_unit[i, j] * m.Y[i, j] for i in m.goods)
        return complements(area(j) >= used, m.r[j] >= 0)

    @m.Complementarity(m.consumers)
    def income_balance(m: Any, k: str) -> Any:
        return complements(m.I[k] >= m.earnings[k], m.I[k] >= 0)

    wages = sum((m.unit_cost[i, j] - m.r[j] * m.land_per_unit[i, j]) * m.Y[i, j] for i, j in m.Y)
    carried = sum(distance(j) * m.freight[i] * m.Y[i, j] for i, j in m.Y)
    labor_demand = (wages + spending("leisure")) / m.w
    m.labor_market = Complementarity(expr=complements(m.labor >= labor_demand, m.w >= 0))
    m.transport_market = Complementarity(expr=complements(m.transport >= carried, m.tau >= 0))

    if start == "paper":
        _start_as_the_paper(m)
    return m


def _start_as_the_paper(m: ConcreteModel) -> None:
    """Unit prices, rents that halve from ring to ring, and each ring's best crop if it pays."""
    for j in m.rings:
        m.r[j] = 0.5 ** (j - 1)
        best = max(m.goods, key=lambda i: m.profit[i, j]())
        for i in m.goods:
            grown = i == best and m.profit[i, j]() > 0
            m.Y[i, j] = area(j) / m.land_per_unit[i, j]() if grown else 0.0
    for k in m.consumers:
        m.I[k] = m.earnings[k]()


def run(solver: str = "auto", rings: int = 18, start: str = "paper") -> pyge.Report:
    m = build(rings, start)
    result = pyge.solve(m, solver)
    levels = result.table["level"]
    prices = levels[[*(f"p[{i}]" for i in m.goods), "w", "tau"]].to_frame("price")
    columns = {"r": m.r.extract_values()}
    columns |= {f"Y{i}": {j: m.Y[i, j].value for j in m.rings} for i in m.goods}
    tables = {"prices": prices, "rings": pd.DataFrame(columns).rename_axis("ring")}
    title = f"Von Thünen's model with {rings} rings (Rutherford 1987, Table 3)"
    return pyge.Report(title, tables, [str(result)], {"prices": ".6f", "rings": ".6f"})


def compare(solver: str = "auto") -> pd.DataFrame:
    """Table 3 as published, beside pyge's figures."""
    m = build()
    levels = pyge.solve(m, solver).table["level"]
    table = read_table("von_thunen", "table3")
    return comparison(table["value"].to_dict(), levels)

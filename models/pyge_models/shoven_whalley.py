"""Shoven and Whalley's two-sector tax model, with an equal-yield reform.

The rich own the capital and the poor the labour. A tax on the capital used in manufacturing is
handed back to them, and is then replaced by a uniform sales tax that yields as much in wage
units. `build` states the economy in blocks, and `algebra` writes out the same conditions.

Source: J. B. Shoven and J. Whalley, "Applied general-equilibrium models of taxation and
international trade", Journal of Economic Literature 22 (1984). The numbers are those of model
TWO3MCP in the GAMS model library.
"""

from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, Expression, NonNegativeReals, Param, Var
from pyomo.mpec import Complementarity, complements

import pyge
from pyge.blocks import CES, Economy, Flow, Tax, welfare

GOODS, FACTORS, HOUSEHOLDS = ["mfrs", "nonmfrs"], ["labor", "capital"], ["rich", "poor"]
PHI = {"mfrs": 1.5, "nonmfrs": 2.0}
SIGMA = {"mfrs": 2.0, "nonmfrs": 0.5, "rich": 1.5, "poor": 0.75}
DELTA = {"mfrs": {"labor": 0.6, "capital": 0.4}, "nonmfrs": {"labor": 0.7, "capital": 0.3}}
ALPHA = {"rich": {"mfrs": 0.5, "nonmfrs": 0.5}, "poor": {"mfrs": 0.3, "nonmfrs": 0.7}}
OWNED = {"rich": {"labor": 0, "capital": 25}, "poor": {"labor": 60, "capital": 0}}
REBATE = {"rich": 0.4, "poor": 0.6}


def build() -> ConcreteModel:
    """The economy with no taxes. Unfix `sales_tax` to have it raise the revenue `target`."""
    economy = Economy("Shoven and Whalley")
    y, p = economy.sector("y", GOODS), economy.commodity("p", GOODS)
    w, income = economy.commodity("w", FACTORS), economy.consumer("I", HOUSEHOLDS)
    t, target = (
        economy.parameter("t", GOODS, FACTORS, value=0),
        economy.parameter("target", value=0),
    )
    sales_tax = economy.auxiliary("sales_tax")
    sales_tax.fix(0)

    def rebated(rate: Any) -> list[Tax]:
        return [Tax(share * rate, income[h]) for h, share in REBATE.items()]

    for j in GOODS:
        # Equal amounts of the factors are chosen when their prices are in proportion to DELTA.
        factors = [Flow(w[f], 1 / PHI[j], DELTA[j][f], rebated(t[j, f])) for f in FACTORS]
        economy.production(y[j], Flow(p[j], 1), CES(SIGMA[j], factors))
    for h in HOUSEHOLDS:
        basket = CES(SIGMA[h], [Flow(p[j], ALPHA[h][j]) for j in GOODS], tax=rebated(sales_tax))
        economy.demand(income[h], basket, [Flow(w[f], OWNED[h][f]) for f in FACTORS])
    economy.model.R = Expression(expr=sum(economy.tax_revenue(income[h]) for h in HOUSEHOLDS))
    economy.constraint(sales_tax, target * w["labor"] == economy.model.R)
    return economy.build(numeraire=w["labor"])


def algebra() -> ConcreteModel:
    """The same economy, with the same names."""
    m = ConcreteModel("Shoven and Whalley")
    m.t = Param(GOODS, FACTORS, initialize=0.0, mutable=True)
    m.target = Param(initialize=0.0, mutable=True)
    for name, index in {"y": GOODS, "p": GOODS, "w": FACTORS, "I": HOUSEHOLDS}.items():
        m.add_component(name, Var(index, within=NonNegativeReals, initialize=1))
    m.sales_tax = Var()
    m.sales_tax.fix(0)
    m.default_numeraire = "w[labor]"

    @m.Expression(GOODS)
    def cost(m: Any, j: str) -> Any:
        s = SIGMA[j]
        mix = sum(DELTA[j][f] ** s * (m.w[f] * (1 + m.t[j, f])) ** (1 - s) for f in FACTORS)
        return mix ** (1 / (1 - s)) / PHI[j]

    @m.Expression(GOODS, FACTORS)
    def hired(m: Any, j: str, f: str) -> Any:
        paid = m.w[f] * (1 + m.t[j, f])
        return m.y[j] / PHI[j] * (DELTA[j][f] * PHI[j] * m.cost[j] / paid) ** SIGMA[j]

    @m.Expression(GOODS, HOUSEHOLDS)
    def x(m: Any, j: str, h: str) -> Any:
        mix = sum(ALPHA[h][k] * m.p[k] ** (1 - SIGMA[h]) for k in GOODS)
        return m.I[h] / (1 + m.sales_tax) * ALPHA[h][j] * m.p[j] ** -SIGMA[h] / mix

    on_factors = sum(m.t[j, f] * m.w[f] * m.hired[j, f] for j, f in m.hired)
    m.R = Expression(expr=on_factors + m.sales_tax * sum(m.p[j] * m.x[j, h] for j, h in m.x))

    @m.Complementarity(GOODS)
    def zero_profit(m: Any, j: str) -> Any:
        return complements(m.cost[j] >= m.p[j], m.y[j] >= 0)

    @m.Complementarity(GOODS)
    def goods_market(m: Any, j: str) -> Any:
        return complements(m.y[j] >= sum(m.x[j, h] for h in HOUSEHOLDS), m.p[j] >= 0)

    @m.Complementarity(FACTORS)
    def factor_market(m: Any, f: str) -> Any:
        supply = sum(OWNED[h][f] for h in HOUSEHOLDS)
        return complements(supply >= sum(m.hired[j, f] for j in GOODS), m.w[f] >= 0)

    @m.Complementarity(HOUSEHOLDS)
    def income_balance(m: Any, h: str) -> Any:
        earned = sum(OWNED[h][f] * m.w[f] for f in FACTORS)
        return complements(m.I[h] >= earned + REBATE[h] * m.R, m.I[h] >= 0)

    m.equal_yield = Complementarity(expr=complements(m.target * m.w["labor"] == m.R, m.sales_tax))
    return m


def run(solver: str = "auto", tax: float = 0.5) -> pyge.Report:
    m = build()
    levels, gains, notes = {}, {}, []

    def solve(case: str) -> None:
        result = pyge.solve(m, solver)
        levels[case] = pd.concat([result.table["level"], pd.Series({"revenue": m.R()})])
        notes.append(f"{case}: {result}")

    solve("no tax")
    untaxed = welfare(m)
    m.t["mfrs", "capital"] = tax
    solve("capital tax")
    gains["capital tax"] = welfare(m, untaxed)["ev"]
    m.target, m.t["mfrs", "capital"] = m.R(), 0.0
    m.sales_tax.unfix()
    solve("sales tax")
    gains["sales tax"] = welfare(m, untaxed)["ev"]
    tables = {
        "equilibria": pd.DataFrame(levels).rename_axis("variable"),
        "equivalent_variation": pd.DataFrame(gains),
    }
    title = "Shoven and Whalley's tax model: a capital tax, and a sales tax of equal yield"
    return pyge.Report(title, tables, notes, dict.fromkeys(tables, ".6f"))

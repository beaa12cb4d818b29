"""The World Bank's model of Cameroon, and a uniform tariff of 15%.

Eleven sectors hire three kinds of labour and have fixed capital. They split their output between
exports and home sales, which buyers blend with imports, and saving decides investment. Values are
in billions of 1979-80 CFA francs.

Source: T. Condon, H. Dahl and S. Devarajan, "Implementing a computable general equilibrium model
on GAMS: the Cameroon model", World Bank, 1987. The numbers are those of model CAMCGE in the GAMS
model library.
"""

from math import prod
from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, Expression, NonNegativeReals, Param, Set, Var
from pyomo.mpec import Complementarity, complements

import pyge
from pyge_models.datasets import read_matrix, read_table


def build() -> ConcreteModel:
    """The model at its benchmark. The experiment moves the Param `tariff`."""
    base: dict[Any, Any] = {
        row.Index: row for row in read_table("cameroon", "sectors").itertuples()
    }
    a, B = read_matrix("cameroon", "input_output"), read_matrix("cameroon", "capital_composition")
    jobs = read_table("cameroon", "employment", keys=2)
    L0, premium = jobs["employment"].to_dict(), jobs["wage_factor"].to_dict()
    w0 = read_table("cameroon", "labor")["wage"].to_dict()
    scalars = read_table("cameroon", "scalars")["value"].to_dict()
    er0, saving_rate = scalars["exchange_rate"], scalars["saving_rate"]
    D0 = {i: s.output - s.exports for i, s in base.items()}
    Q0 = {i: D0[i] + s.imports for i, s in base.items()}
    v0 = {j: 1 - sum(a.get((i, j), 0) for i in base) - s.indirect_tax for j, s in base.items()}
    alpha = {(i, k): premium[i, k] * w0[k] * L0[i, k] / (v0[i] * base[i].output) for i, k in L0}

    m = ConcreteModel("Cameroon")
    m.sectors, m.labor = Set(initialize=list(base)), Set(initialize=list(w0))
    m.traded = Set(initialize=[i for i, s in base.items() if s.imports > 0])
    m.tariff = Param(m.traded, initialize=lambda m, i: base[i].tariff, mutable=True)
    m.G = Param(initialize=scalars["government_consumption"], mutable=True)
    m.foreign_saving = Param(initialize=scalars["foreign_saving"], mutable=True, doc="dollars")

    def variable(*index: Any, start: Any, doc: str) -> Var:
        return Var(*index, within=NonNegativeReals, initialize=start, doc=doc)

    m.X = variable(m.sectors, start=lambda m, i: base[i].output, doc="output")
    m.Q = variable(m.sectors, start=Q0, doc="supply of the blend of imports and home goods")
    m.p = variable(m.sectors, start=1, doc="price of that blend")
    m.pd = variable(m.sectors, start=1, doc="price of home sales")
    m.pe = variable(m.traded, start=1, doc="price of exports")
    m.r = variable(m.sectors, start=1, doc="rental of capital, relative to the benchmark")
    m.w = variable(m.labor, start=w0, doc="average wage")
    m.er = variable(start=er0, doc="exchange rate")
    m.default_numeraire = "er"

    def define(name: str, index: Any, rule: Any) -> None:
        m.add_component(name, Expression(index, rule=lambda m, *key: rule(*key)))

    def mean_price(i: str, foreign: float, price: Any, power: float) -> Any:
        mix = (foreign * price**power + D0[i] * m.pd[i] ** power) / (foreign + D0[i])
        return mix ** (1 / power)

    def sales_price(i: str) -> Any:
        s = base[i]
        return mean_price(i, s.exports, m.pe[i], 1 + s.omega) if i in m.traded else m.pd[i]

    def blend_cost(i: str) -> Any:
        s = base[i]
        return mean_price(i, s.imports, m.pm[i], 1 - s.sigma) if i in m.traded else m.pd[i]

    def factor_cost(i: str) -> Any:
        shares = {k: alpha[i, k] for k in m.labor if (i, k) in alpha}
        wages = prod((m.w[k] / w0[k]) ** share for k, share in shares.items())
        return v0[i] * wages * m.r[i] ** (1 - sum(shares.values()))

    def sales(i: str, benchmark: float, price: Any) -> Any:
        return benchmark * m.X[i] / base[i].output * (price / m.px[i]) ** base[i].omega

    def purchases(i: str, benchmark: float, price: Any) -> Any:
        return benchmark * m.Q[i] / Q0[i] * (m.c[i] / price) ** base[i].sigma

    define("pm", m.traded, lambda i: m.er / er0 * (1 + m.tariff[i]) / (1 + base[i].tariff))
    define("px", m.sectors, sales_price)
    define("c", m.sectors, blend_cost)
    define("pva", m.sectors, factor_cost)
    define("pk", m.sectors, lambda j: sum(B[i, j] * m.p[i] for i in base if (i, j) in B))
    define("E", m.traded, lambda i: sales(i, base[i].exports, m.pe[i]))
    define("D", m.sectors, lambda i: sales(i, D0[i], m.pd[i]))
    define("M", m.traded, lambda i: purchases(i, base[i].imports, m.pm[i]))
    define("L", list(L0), lambda i, k: alpha[i, k] * m.pva[i] * m.X[i] / (premium[i, k] * m.w[k]))

    def total(doc: str, term: Any, index: Any = base) -> Expression:
        return Expression(expr=sum(term(i, base[i]) for i in index), doc=doc)

    m.Dep = total("depreciation", lambda i, s: s.depreciation * s.capital * m.pk[i])
    m.Tar = total("tariffs", lambda i, s: m.pm[i] * m.M[i] * (1 - 1 / (1 + m.tariff[i])), m.traded)
    m.Ind = total("indirect taxes", lambda i, s: s.indirect_tax * m.px[i] * m.X[i])
    m.Gov = total("government spending", lambda i, s: m.G * s.government_share * m.p[i])
    m.Inv = total("change in stocks", lambda i, s: s.inventory_ratio * m.X[i] * m.p[i])
    m.Y = Expression(expr=sum(m.pva[i] * m.X[i] for i in base) - m.Dep, doc="private income")
    m.Sg = Expression(expr=m.Tar + m.Ind - m.Gov, doc="government saving")
    m.S = Expression(expr=saving_rate * m.Y + m.Sg + m.Dep + m.er * m.foreign_saving, doc="saving")
    define("DK", m.sectors, lambda j: base[j].investment_share * (m.S - m.Inv) / m.pk[j])
    define("C", m.sectors, lambda i: base[i].consumption_share * (1 - saving_rate) * m.Y / m.p[i])
    m.U = Expression(expr=prod(m.C[i] ** s.consumption_share for i, s in base.items()))

    @m.Complementarity(m.sectors)
    def production(m: Any, j: str) -> Any:
        cost = m.pva[j] + sum(a[i, j] * m.p[i] for i in base if (i, j) in a)
        return complements(cost >= (1 - base[j].indirect_tax) * m.px[j], m.X[j] >= 0)

    @m.Complementarity(m.sectors)
    def blending(m: Any, i: str) -> Any:
        return complements(m.c[i] >= m.p[i], m.Q[i] >= 0)

    @m.Complementarity(m.sectors)
    def goods_market(m: Any, i: str) -> Any:
        firms = sum(a.get((i, j), 0) * m.X[j] + B.get((i, j), 0) * m.DK[j] for j in base)
        others = m.C[i] + base[i].government_share * m.G + base[i].inventory_ratio * m.X[i]
        return complements(m.Q[i] >= firms + others, m.p[i] >= 0)

    @m.Complementarity(m.sectors)
    def home_market(m: Any, i: str) -> Any:
        return complements(m.D[i] >= purchases(i, D0[i], m.pd[i]), m.pd[i] >= 0)

    @m.Complementarity(m.traded)
    def export_market(m: Any, i: str) -> Any:
        wanted = base[i].exports * (m.er / er0 / m.pe[i]) ** base[i].eta
        return complements(m.E[i] >= wanted, m.pe[i] >= 0)

    @m.Complementarity(m.sectors)
    def capital_market(m: Any, i: str) -> Any:
        used = m.pva[i] * m.X[i] / (v0[i] * base[i].output * m.r[i])
        return complements(base[i].capital >= base[i].capital * used, m.r[i] >= 0)

    @m.Complementarity(m.labor)
    def labor_market(m: Any, k: str) -> Any:
        hiring = [i for i in base if (i, k) in L0]
        hired = sum(m.L[i, k] for i in hiring)
        return complements(sum(L0[i, k] for i in hiring) >= hired, m.w[k] >= 0)

    earned = sum(m.pe[i] * m.E[i] for i in m.traded) / m.er + m.foreign_saving
    spent = sum(m.M[i] / (1 + base[i].tariff) for i in m.traded) / er0
    m.balance_of_payments = Complementarity(expr=complements(earned >= spent, m.er >= 0))
    return m


def run(solver: str = "auto", tariff: float = 0.15) -> pyge.Report:
    m = build()
    system = pyge.System(m)
    by_sector = {"output": m.X, "price": m.p, "imports": m.M, "exports": m.E}
    totals = {"welfare": m.U, "private income": m.Y, "tariff revenue": m.Tar, "saving": m.S}
    totals |= {f"wage, {k}": m.w[k] for k in m.labor}

    def solved() -> tuple[pyge.Result, pd.DataFrame, pd.Series]:
        result = pyge.solve(system, solver)
        sectors = {name: {i: each[i]() for i in each} for name, each in by_sector.items()}
        return result, pd.DataFrame(sectors), pd.Series({k: each() for k, each in totals.items()})

    _, sectors_before, before = solved()
    m.tariff.store_values(tariff)
    result, sectors_after, after = solved()
    tables = {
        "totals": pd.DataFrame({"benchmark": before, "reform": after}).rename_axis("figure"),
        "percent_change": (100 * (sectors_after / sectors_before - 1)).rename_axis("sector"),
    }
    title = f"Cameroon with a uniform tariff of {100 * tariff:g}%"
    return pyge.Report(title, tables, [str(result)], {"totals": ".6f", "percent_change": ".3f"})

"""GEMTAP: four reforms of the United States' taxes, in blocks, on data for 1983.

Nineteen sectors make 18 consumer goods, of which the last is saving. Thirteen households choose
between leisure, private goods and a public good, and face affine income taxes. Government output
absorbs any change in revenue. Values are in units of 100 billion dollars.

Source: C. L. Ballard, D. Fullerton, J. B. Shoven and J. Whalley, A General Equilibrium Model for
Tax Policy Evaluation, University of Chicago Press, 1985. The data and the reforms are those of
model GEMMGE in the GAMS model library, after its balancing steps.
"""

from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel

import pyge
from pyge.blocks import CES, Economy, Flow, Tax, welfare
from pyge_models.datasets import read_matrix, read_table

REFORMS = ("flat_income_tax", "flat_capital_tax", "flat_labor_tax", "consumption_tax")
SAVING = "savng"
PRICES = ("py", "pc", "w", "r", "pr", "pb", "pw", "pg", "e")


def _accounts() -> list[pd.DataFrame]:
    return [read_table("gemtap", name) for name in ("sectors", "consumer_goods", "households")]


def build(perturbation: float = 0.0) -> ConcreteModel:
    """The benchmark. `perturbation` raises and lowers alternate starting prices by that share."""
    if not 0 <= perturbation < 1:
        raise pyge.ModelError(f"perturbation must be a share from 0 to 1, not {perturbation}")
    sectors, goods, households = _accounts()
    S, K, H = sectors.index, goods.index, households.index
    A, bridge = read_matrix("gemtap", "input_output"), read_matrix("gemtap", "bridge")
    c0 = read_matrix("gemtap", "consumption")
    scalars = read_table("gemtap", "scalars")["value"]
    G0 = scalars.government_labor + scalars.government_labor_tax + scalars.government_capital
    G0 += sectors.government_demand.sum()

    economy = Economy("GEMTAP")
    sector, commodity, parameter = economy.sector, economy.commodity, economy.parameter
    y, c, g = sector("y", S), sector("c", K), sector("g")  # goods, consumer goods, government
    n, u = sector("n", H), sector("u", H)  # labour supply, utility
    py, pc, w, r = commodity("py", S), commodity("pc", K), commodity("w"), commodity("r")
    pr, pb, pw = (commodity(name, H) for name in ("pr", "pb", "pw"))  # time, public good, utility
    pg, e = commodity("pg"), economy.auxiliary("e")  # e is the exchange rate
    home, state = economy.consumer("I", H), economy.consumer("Ig")
    ty = parameter("ty", S, value=sectors.output_tax / sectors.output)
    tl = parameter("tl", S, value=sectors.labor_tax / sectors.labor)
    tk = parameter("tk", S, value=sectors.capital_tax / sectors.capital)
    tc = parameter("tc", K, value=goods.tax / goods.expenditure)
    tau = households.marginal_tax_rate
    tm = parameter("tm", H, value=tau / (1 - tau))
    ta = parameter("ta", H, value=households.income_tax / (households.labor + households.capital))

    def taxed(price: Any, amount: float, rate: Any, name: str) -> Flow:
        return Flow(price, amount, 1 + rate.value, Tax(rate, state, name))

    owned, net_exports = [], {}
    for j, s in sectors.iterrows():
        factors = taxed(w, s.labor, tl[j], "labour"), taxed(r, s.capital, tk[j], "capital")
        inputs = [Flow(py[i], A.get((i, j), 0)) for i in S], CES(s.sigma_kl, factors)
        economy.production(y[j], Flow(py[j], s.output, tax=Tax(ty[j], state, "output")), inputs)
        exports = s.exports * (e / py[j]) ** scalars.export_elasticity
        net_exports[j] = exports - s.imports * (py[j] / e) ** scalars.import_elasticity
        owned.append(Flow(py[j], s.government_endowment - net_exports[j]))
    economy.constraint(e, sum(py[j] * net_exports[j] for j in S) >= 0)

    for k, good in goods.iterrows():
        bought = [Flow(py[i], bridge.get((i, k), 0) * (good.expenditure - good.tax)) for i in S]
        sold = Flow(pc[k], good.expenditure, tax=Tax(tc[k], state, "consumption"))
        economy.production(c[k], sold, bought)
        owned.append(Flow(pc[k], -good.residual_household_demand))

    for h, row in households.iterrows():
        work, leisure = (1 - tau[h]) * row.labor, (scalars.time_ratio - 1) * row.labor
        economy.production(n[h], Flow(w, row.labor), taxed(pr[h], work, tm[h], "labour income"))

        public = G0 * row.population / households.population.sum()
        whole = leisure + public + sum(c0.get((k, h), 0) for k in K)
        sigma = scalars.labor_supply_elasticity / (scalars.time_ratio - 1) + work / whole
        private = CES(scalars.sigma_goods, [Flow(pc[k], c0.get((k, h), 0)) for k in K])
        consumed = CES(scalars.sigma_public, private, Flow(pb[h], public))
        enjoyed = CES(sigma / (1 - leisure / whole), Flow(pr[h], leisure), consumed)
        economy.production(u[h], Flow(pw[h], whole), enjoyed)

        # The intercept of the income tax, and the transfers, are paid in units of utility.
        lump_sum = row.transfers + row.adjustment - ta[h] * (row.labor + row.capital)
        lump_sum += tm[h] * (row.capital + work)
        means = [Flow(pr[h], leisure + work), Flow(r, (1 - tm[h]) * row.capital)]
        means += [Flow(pb[h], public * g), Flow(pc[SAVING], -row.saving), Flow(pw[h], lump_sum)]
        economy.demand(home[h], Flow(pw[h], whole), means)
        owned += [Flow(r, tm[h] * row.capital), Flow(pw[h], -lump_sum)]

    payroll = Tax(scalars.government_labor_tax / scalars.government_labor, state, "labour")
    hired = [Flow(w, scalars.government_labor, tax=payroll), Flow(r, scalars.government_capital)]
    bought = [Flow(py[i], sectors.government_demand[i]) for i in S]
    economy.production(g, Flow(pg, G0), hired + bought)
    owned += [
        Flow(w, scalars.residual_household_labor),
        Flow(r, scalars.residual_household_capital + scalars.government_capital_endowment),
        Flow(pc[SAVING], -scalars.government_saving),
    ]
    economy.demand(state, Flow(pg, G0), owned)

    m = economy.build(numeraire=w)
    prices = [price for name in PRICES for price in m.component(name).values() if price is not w]
    for k, price in enumerate(prices):
        price.set_value(1 + (-1) ** k * perturbation)
    return m


def shock(reform: str) -> dict[str, float]:
    """The uniform tax rates that one of `REFORMS` sets, by parameter."""
    if reform not in REFORMS:
        raise pyge.ModelError(f"the reforms are {', '.join(REFORMS)}; there is no {reform!r}")
    sectors, goods, households = (table.sum() for table in _accounts())
    if reform == "flat_income_tax":
        rate = float(households.income_tax / (households.labor + households.capital))
        return {"tm": rate, "ta": rate}
    if reform == "flat_capital_tax":
        return {"tk": float(sectors.capital_tax / sectors.capital)}
    if reform == "flat_labor_tax":
        return {"tl": float(sectors.labor_tax / sectors.labor)}
    revenue = households.income_tax + sectors.labor_tax + sectors.capital_tax + goods.tax
    revenue += read_table("gemtap", "scalars")["value"].government_labor_tax
    return {"tl": 0.0, "tk": 0.0, "tm": 0.0, "ta": 0.0, "tc": float(revenue / goods.expenditure)}


def run(solver: str = "auto", perturbation: float = 0.0) -> pyge.Report:
    gains, levels, notes = {}, {}, []
    for case in "benchmark", *REFORMS:
        m = build(perturbation)
        for name, rate in shock(case).items() if case in REFORMS else ():
            m.component(name).store_values(rate)
        result = pyge.solve(m, solver)
        levels[case] = result.table["level"][["r", "e", "g", *(y.name for y in m.y.values())]]
        gains[case] = welfare(m)["ev_percent"]
        notes.append(f"{case}: {result}")
    tables = {"levels": pd.DataFrame(levels), "equivalent_variation_percent": pd.DataFrame(gains)}
    formats = {"levels": ".6f", "equivalent_variation_percent": ".3f"}
    return pyge.Report("GEMTAP: the benchmark and four tax reforms", tables, notes, formats)

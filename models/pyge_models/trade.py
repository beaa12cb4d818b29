"""A GTAP-like world trade model of any size, on synthetic data.

Each region makes every good from all the others, in fixed proportions, and from two factors.
Buyers combine the home good with imports from every other region (Armington), and a consumer
per region spends factor income and tariff revenue. R regions and G goods make 6RG + 3R variables.
"""

from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, NonNegativeReals, Param, Set, Var
from pyomo.mpec import complements

import pyge
from pyge_models.trade_data import generate


def build(regions: int = 10, goods: int = 10, quotas: bool = False, seed: int = 0) -> ConcreteModel:
    """The model at its benchmark. `quotas` adds a ceiling on each import, and a rent for it."""
    world = generate(regions, goods, seed)
    G = {g: k for k, g in enumerate(world.goods)}
    R = {r: k for k, r in enumerate(world.regions)}
    F = {f: k for k, f in enumerate(world.factors)}
    d0, x0, v0 = world.home_sales.tolist(), world.shipments.tolist(), world.intermediates.tolist()
    f0, c0 = world.factor_use.tolist(), world.consumption.tolist()
    y0, m0, va0 = world.output.tolist(), world.imports.tolist(), world.factor_use.sum(0).tolist()
    sf, sd = world.sigma_factors.tolist(), world.sigma_home.tolist()
    so = world.sigma_origins.tolist()
    income0 = dict(zip(R, world.consumption.sum(0).tolist(), strict=True))
    supply = {(f, r): sum(f0[F[f]][j][R[r]] for j in G.values()) for f in F for r in R}

    m = ConcreteModel("synthetic world trade")
    m.goods, m.regions, m.factors = (Set(initialize=list(each)) for each in (G, R, F))
    markets = m.goods, m.regions
    m.tariff = Param(*markets, initialize=0.0, mutable=True)
    m.endowment = Param(m.factors, m.regions, initialize=supply, mutable=True)
    for name in "y", "m", "a", "py", "pm", "pa":  # output, imports, the composite; their prices
        m.add_component(name, Var(*markets, within=NonNegativeReals, initialize=1))
    m.pf = Var(m.factors, m.regions, within=NonNegativeReals, initialize=1)
    m.income = Var(m.regions, within=NonNegativeReals, initialize=income0)
    m.default_numeraire = f"pf[labor,{max(R, key=income0.__getitem__)}]"
    if quotas:
        m.quota = Param(*markets, initialize=1.5, mutable=True, doc="share of benchmark imports")
        m.rent = Var(*markets, within=NonNegativeReals, initialize=0, doc="as a tariff rate")

        @m.Complementarity(*markets)
        def import_ceiling(m: Any, g: str, r: str) -> Any:
            return complements(m.quota[g, r] - m.m[g, r] >= 0, m.rent[g, r] >= 0)

    @m.Expression(*markets)
    def wedge(m: Any, g: str, r: str) -> Any:
        return 1 + m.tariff[g, r] + (m.rent[g, r] if quotas else 0)

    @m.Expression(*markets)
    def pva(m: Any, g: str, r: str) -> Any:
        i, k = G[g], R[r]
        mix = sum(f0[F[f]][i][k] / va0[i][k] * m.pf[f, r] ** (1 - sf[i]) for f in F)
        return mix ** (1 / (1 - sf[i]))

    @m.Complementarity(*markets)
    def production(m: Any, g: str, r: str) -> Any:
        j, k = G[g], R[r]
        cost = sum(v0[i][j][k] * m.pa[good, r] for good, i in G.items()) + va0[j][k] * m.pva[g, r]
        return complements(cost >= y0[j][k] * m.py[g, r], m.y[g, r] >= 0)

    @m.Complementarity(*markets)
    def importing(m: Any, g: str, r: str) -> Any:
        i, k = G[g], R[r]
        mix = sum(x0[i][R[s]][k] / m0[i][k] * m.py[g, s] ** (1 - so[i]) for s in R if s != r)
        return complements(m.wedge[g, r] * mix ** (1 / (1 - so[i])) >= m.pm[g, r], m.m[g, r] >= 0)

    @m.Complementarity(*markets)
    def blending(m: Any, g: str, r: str) -> Any:
        i, k = G[g], R[r]
        home = d0[i][k] / (d0[i][k] + m0[i][k])
        mix = home * m.py[g, r] ** (1 - sd[i]) + (1 - home) * m.pm[g, r] ** (1 - sd[i])
        return complements(mix ** (1 / (1 - sd[i])) >= m.pa[g, r], m.a[g, r] >= 0)

    @m.Complementarity(*markets)
    def output_market(m: Any, g: str, s: str) -> Any:
        i, k = G[g], R[s]
        at_home = d0[i][k] * m.a[g, s] * (m.pa[g, s] / m.py[g, s]) ** sd[i]
        abroad = sum(
            x0[i][k][R[r]] * m.m[g, r] * (m.pm[g, r] / (m.wedge[g, r] * m.py[g, s])) ** so[i]
            for r in R
            if r != s
        )
        return complements(y0[i][k] * m.y[g, s] >= at_home + abroad, m.py[g, s] >= 0)

    @m.Complementarity(*markets)
    def import_market(m: Any, g: str, r: str) -> Any:
        wanted = m.a[g, r] * (m.pa[g, r] / m.pm[g, r]) ** sd[G[g]]
        return complements(m0[G[g]][R[r]] * (m.m[g, r] - wanted) >= 0, m.pm[g, r] >= 0)

    @m.Complementarity(*markets)
    def composite_market(m: Any, g: str, r: str) -> Any:
        i, k = G[g], R[r]
        by_firms = sum(v0[i][j][k] * m.y[sector, r] for sector, j in G.items())
        consumed = c0[i][k] / income0[r] * m.income[r] / m.pa[g, r]
        return complements(
            (d0[i][k] + m0[i][k]) * m.a[g, r] >= by_firms + consumed, m.pa[g, r] >= 0
        )

    @m.Complementarity(m.factors, m.regions)
    def factor_market(m: Any, f: str, r: str) -> Any:
        hired = sum(
            f0[F[f]][j][R[r]] * m.y[g, r] * (m.pva[g, r] / m.pf[f, r]) ** sf[j]
            for g, j in G.items()
        )
        return complements(m.endowment[f, r] >= hired, m.pf[f, r] >= 0)

    @m.Complementarity(m.regions)
    def income_balance(m: Any, r: str) -> Any:
        earned = sum(m.pf[f, r] * m.endowment[f, r] for f in F)
        levied = sum(m0[G[g]][R[r]] * m.m[g, r] * m.pm[g, r] * (1 - 1 / m.wedge[g, r]) for g in G)
        return complements(m.income[r] >= earned + levied, m.income[r] >= 0)

    return m


def shock(regions: int, goods: int, quotas: bool = False, seed: int = 0) -> dict[str, Any]:
    """The experiment, {parameter: {(good, region): value}}: tariffs of 10 to 26%, and quotas."""
    world = generate(regions, goods, seed)
    markets = [(g, r) for g in world.goods for r in world.regions]
    tables = {"tariff": world.tariffs} | ({"quota": world.quotas} if quotas else {})
    return {
        name: dict(zip(markets, each.ravel().tolist(), strict=True))
        for name, each in tables.items()
    }


def run(
    solver: str = "auto", regions: int = 10, goods: int = 10, quotas: bool = False
) -> pyge.Report:
    m = build(regions, goods, quotas)
    before = pd.Series(m.income.extract_values())
    for name, values in shock(regions, goods, quotas).items():
        m.component(name).store_values(values)
    result = pyge.solve(m, solver)

    world = generate(regions, goods)
    prices = [[m.pa[g, r].value for r in m.regions] for g in m.goods]
    cost_of_living = (prices ** (world.consumption / world.consumption.sum(0))).prod(axis=0)
    welfare = pd.Series(m.income.extract_values()) / cost_of_living / before
    table = pd.DataFrame({"benchmark income": before, "welfare, % change": 100 * (welfare - 1)})
    title = f"A tariff war among {regions} regions with {goods} goods (synthetic data)"
    return pyge.Report(title, {"regions": table.rename_axis("region")}, [str(result)])

"""The synthetic world trade model of `trade.py`, in blocks. `trade.shock` applies to both."""

from pyomo.environ import ConcreteModel

from pyge.blocks import CES, Economy, Flow, Tax
from pyge_models.trade_data import generate


def build(regions: int = 10, goods: int = 10, quotas: bool = False, seed: int = 0) -> ConcreteModel:
    """The model at its benchmark. `quotas` adds a ceiling on each import, and a rent for it."""
    world = generate(regions, goods, seed)
    G, R, F = world.goods, world.regions, world.factors
    output, imports, home = world.output, world.imports, world.home_sales
    owned = world.factor_use.sum(axis=1)

    economy = Economy("synthetic world trade")
    y, m, a = (economy.sector(name, G, R) for name in ("y", "m", "a"))
    py, pm, pa = (economy.commodity(name, G, R) for name in ("py", "pm", "pa"))
    pf, income = economy.commodity("pf", F, R), economy.consumer("income", R)
    tariff = economy.parameter("tariff", G, R, value=0)
    supply = {(f, r): owned[n, k] for n, f in enumerate(F) for k, r in enumerate(R)}
    endowment = economy.parameter("endowment", F, R, value=supply)
    if quotas:
        quota = economy.parameter("quota", G, R, value=1.5)
        rent = economy.auxiliary("rent", G, R, start=0)

    origins = {g: [py[g, s] for s in R] for g in G}
    for k, r in enumerate(R):
        composites, factors = [pa[g, r] for g in G], [pf[f, r] for f in F]
        for j, g in enumerate(G):
            materials = map(Flow, composites, world.intermediates[:, j, k].tolist())
            value_added = CES(world.sigma_factors[j], map(Flow, factors, world.factor_use[:, j, k]))
            economy.production(y[g, r], Flow(py[g, r], output[j, k]), [materials, value_added])

            duties = [Tax(tariff[g, r], income[r], "tariff")]
            if quotas:
                duties.append(Tax(rent[g, r], income[r], "quota rent"))
                economy.constraint(rent[g, r], m[g, r] <= quota[g, r])
            shipments = map(Flow, origins[g], world.shipments[j, :, k].tolist())
            bought = CES(world.sigma_origins[j], shipments, name="imports", tax=duties)
            economy.production(m[g, r], Flow(pm[g, r], imports[j, k]), bought)

            sources = Flow(py[g, r], home[j, k]), Flow(pm[g, r], imports[j, k])
            blend = Flow(pa[g, r], home[j, k] + imports[j, k])
            economy.production(a[g, r], blend, CES(world.sigma_home[j], sources))

        basket = CES(1, map(Flow, composites, world.consumption[:, k]))
        economy.demand(income[r], basket, [Flow(pf[f, r], endowment[f, r]) for f in F])
    return economy.build(numeraire=pf["labor", R[world.consumption.sum(axis=0).argmax()]])

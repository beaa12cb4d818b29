"""A small economy with production and a tax, written apart from the package's own."""

from pyomo.environ import ConcreteModel, NonNegativeReals, Param, Var
from pyomo.mpec import complements

GOODS, FACTORS = ["mfrs", "nonmfrs"], ["labor", "capital"]
SCALE, SIGMA = {"mfrs": 1.5, "nonmfrs": 2.0}, {"mfrs": 2.0, "nonmfrs": 0.5}
LABOR_WEIGHT = {"mfrs": 0.6, "nonmfrs": 0.7}
#: Elasticity, the factor owned, share of revenue, and weight of manufactures.
PEOPLE = {"rich": (1.5, "capital", 0.4, 0.5), "poor": (0.75, "labor", 0.6, 0.3)}


def production(units=1.0):
    """The firms and factor markets of Shoven and Whalley (1984), with no consumers yet."""
    m = ConcreteModel()
    m.tax = Param(GOODS, initialize=0.0, mutable=True)
    m.endowment = Param(
        FACTORS, initialize={"labor": 60 * units, "capital": 25 * units}, mutable=True
    )
    m.y = Var(GOODS, within=NonNegativeReals, initialize=30 * units)
    m.p = Var(GOODS, within=NonNegativeReals, initialize=1)
    m.w = Var(FACTORS, within=NonNegativeReals, initialize=1)

    def paid(f, j):
        return m.w[f] * (1 + m.tax[j]) if f == "capital" else m.w[f]

    def weight(f, j):
        return LABOR_WEIGHT[j] if f == "labor" else 1 - LABOR_WEIGHT[j]

    @m.Expression(GOODS)
    def cost(m, j):
        mix = sum(weight(f, j) ** SIGMA[j] * paid(f, j) ** (1 - SIGMA[j]) for f in FACTORS)
        return mix ** (1 / (1 - SIGMA[j])) / SCALE[j]

    @m.Expression(FACTORS, GOODS)
    def hired(m, f, j):
        return m.y[j] / SCALE[j] * (weight(f, j) * SCALE[j] * m.cost[j] / paid(f, j)) ** SIGMA[j]

    @m.Expression()
    def revenue(m):
        return sum(m.tax[j] * m.w["capital"] * m.hired["capital", j] for j in GOODS)

    @m.Complementarity(GOODS)
    def zero_profit(m, j):
        return complements(m.cost[j] >= m.p[j], m.y[j] >= 0)

    @m.Complementarity(FACTORS)
    def factor_market(m, f):
        return complements(m.endowment[f] >= sum(m.hired[f, j] for j in GOODS), m.w[f] >= 0)

    return m


def tax_economy(units=1.0):
    """The whole model. `rebated` and `gift` are there to break it with."""
    m = production(units)
    m.rebated = Param(initialize=1.0, mutable=True)
    m.gift = Param(list(PEOPLE), initialize=0.0, mutable=True)
    m.income = Var(list(PEOPLE), within=NonNegativeReals, initialize=40 * units)

    @m.Expression(GOODS, list(PEOPLE))
    def demand(m, j, h):
        sigma, _, _, alpha = PEOPLE[h]
        weights = {"mfrs": alpha, "nonmfrs": 1 - alpha}
        index = sum(weights[k] * m.p[k] ** (1 - sigma) for k in GOODS)
        return m.income[h] * weights[j] * m.p[j] ** -sigma / index

    @m.Complementarity(GOODS)
    def goods_market(m, j):
        return complements(m.y[j] >= sum(m.demand[j, h] for h in PEOPLE), m.p[j] >= 0)

    @m.Complementarity(list(PEOPLE))
    def budget(m, h):
        _, f, share, _ = PEOPLE[h]
        earned = m.w[f] * m.endowment[f] + share * m.rebated * m.revenue + m.gift[h]
        return complements(m.income[h] >= earned, m.income[h] >= 0)

    return m

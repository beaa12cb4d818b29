"""Ramsey's growth model over a finite horizon, with bounds on investment.

Output is consumed or invested. Investment may neither fall below its first level nor grow faster
than the economy can absorb it, and in the last period it must let capital grow as labour does.
`build` states the equilibrium, and `planner` the optimisation problem with the same solution.

Source: A. S. Manne, "GAMS/MINOS: three examples", Stanford University, 1986, after F. P. Ramsey,
Economic Journal 38 (1928). The numbers are those of model RAMSEY in the GAMS model library.
"""

from typing import Any

import pandas as pd
from pyomo.environ import (
    ConcreteModel,
    Constraint,
    Expression,
    NonNegativeReals,
    Objective,
    Param,
    RangeSet,
    Var,
    inequality,
    log,
    maximize,
)
from pyomo.mpec import Complementarity, complements

import pyge
from pyge_models.datasets import comparison

CAPITAL_SHARE = 0.25
FIRST_CAPITAL = 3.0
# These are per year.
DISCOUNT_FACTOR = 0.95
LABOR_GROWTH = 0.03
CEILING_GROWTH = 0.15
FIRST_INVESTMENT = 0.05
FIRST_CONSUMPTION = 0.95


def _economy(periods: int, period_length: float) -> ConcreteModel:
    """The data, quantities and technology that both forms of the model share."""
    if not period_length > 0:
        raise pyge.ModelError(f"period_length must be positive, not {period_length}")
    beta, g = DISCOUNT_FACTOR**period_length, (1 + LABOR_GROWTH) ** period_length - 1
    i0, c0 = FIRST_INVESTMENT * period_length, FIRST_CONSUMPTION * period_length
    b, k0 = CAPITAL_SHARE, FIRST_CAPITAL

    def ceiling(m: Any, t: int) -> float:
        return i0 * (1 + CEILING_GROWTH) ** (period_length * (t - 1))

    if periods < 2 or ceiling(None, periods) < g * (k0 + (periods - 1) * i0):
        raise pyge.ModelError(
            f"{periods} periods are too few: investment cannot rise to its terminal level in time"
        )
    m = ConcreteModel("Ramsey")
    m.periods, m.later = RangeSet(periods), RangeSet(2, periods)
    m.growth = Param(initialize=g, mutable=True)
    m.floor = Param(initialize=i0, mutable=True)
    m.ceiling = Param(m.periods, initialize=ceiling, mutable=True)
    # The last period stands for all that follow it.
    weights = {t: beta**t for t in m.periods} | {periods: beta**periods / (1 - beta)}
    m.weight = Param(m.periods, initialize=weights)

    m.c = Var(m.periods, within=NonNegativeReals, initialize=c0, doc="consumption")
    m.i = Var(m.periods, initialize=i0, doc="investment")
    m.k = Var(m.periods, within=NonNegativeReals, initialize=k0, doc="capital")
    m.k[1].fix()

    @m.Expression(m.periods)
    def output(m: Any, t: int) -> Any:
        return (c0 + i0) * (1 + m.growth) ** ((1 - b) * (t - 1)) * (m.k[t] / k0) ** b

    m.U = Expression(expr=sum(m.weight[t] * log(m.c[t]) for t in m.periods), doc="utility")
    return m


def build(periods: int = 40, period_length: float = 1.0) -> ConcreteModel:
    """The equilibrium, started as if the first period lasted for ever.

    `period_length` is in years; discounting, growth and flows are scaled to it.
    """
    m = _economy(periods, period_length)
    prices = {t: m.weight[t] / m.c[t].value for t in m.periods}
    m.p = Var(m.periods, within=NonNegativeReals, initialize=prices, doc="price of output")
    m.q = Var(m.later, within=NonNegativeReals, initialize=lambda m, t: prices[t - 1])
    m.mu = Var(within=NonNegativeReals, initialize=prices[periods], doc="terminal multiplier")
    m.default_numeraire = None  # prices are in units of utility

    @m.Complementarity(m.periods)
    def consumption(m: Any, t: int) -> Any:
        return complements(m.p[t] >= m.weight[t] / m.c[t], m.c[t] >= 0)

    @m.Complementarity(m.periods)
    def investment(m: Any, t: int) -> Any:
        worth = m.q[t + 1] if t < periods else m.mu
        return complements(m.p[t] - worth, inequality(m.floor, m.i[t], m.ceiling[t]))

    @m.Complementarity(m.later)
    def capital_holding(m: Any, t: int) -> Any:
        rental = m.p[t] * CAPITAL_SHARE * m.output[t] / m.k[t]
        resale = m.q[t + 1] if t < periods else -m.growth * m.mu
        return complements(m.q[t] >= rental + resale, m.k[t] >= 0)

    @m.Complementarity(m.periods)
    def output_market(m: Any, t: int) -> Any:
        return complements(m.output[t] >= m.c[t] + m.i[t], m.p[t] >= 0)

    @m.Complementarity(m.later)
    def capital_market(m: Any, t: int) -> Any:
        return complements(m.k[t - 1] + m.i[t - 1] >= m.k[t], m.q[t] >= 0)

    m.terminal = Complementarity(
        expr=complements(m.i[periods] >= m.growth * m.k[periods], m.mu >= 0)
    )
    return m


def planner(periods: int = 40, period_length: float = 1.0) -> ConcreteModel:
    """The planner's problem, for an optimiser such as Ipopt."""
    m = _economy(periods, period_length)
    for t in m.periods:
        m.i[t].bounds = m.floor, m.ceiling[t]
    m.utility = Objective(expr=m.U, sense=maximize)
    m.resources = Constraint(m.periods, rule=lambda m, t: m.c[t] + m.i[t] <= m.output[t])
    m.accumulation = Constraint(m.later, rule=lambda m, t: m.k[t] <= m.k[t - 1] + m.i[t - 1])
    m.terminal = Constraint(expr=m.growth * m.k[periods] <= m.i[periods])
    return m


def run(solver: str = "auto", periods: int = 40, period_length: float = 1.0) -> pyge.Report:
    m = build(periods, period_length)
    result = pyge.solve(m, solver)
    columns = {"consumption": m.c, "investment": m.i, "ceiling": m.ceiling, "capital": m.k}
    path = pd.DataFrame({name: each.extract_values() for name, each in columns.items()})
    path["price"] = pd.Series(m.p.extract_values())
    title = f"Ramsey's growth model over {periods} periods"
    notes = [f"utility {m.U():.8f}", str(result)]
    return pyge.Report(title, {"path": path.rename_axis("period")}, notes, {"path": ".6f"})


def compare(solver: str = "auto") -> pd.DataFrame:
    """The optimum that the GAMS model library states for 11 periods, beside pyge's."""
    m = build(11)
    pyge.solve(m, solver)
    return comparison({"utility": 2.4875}, {"utility": m.U()})

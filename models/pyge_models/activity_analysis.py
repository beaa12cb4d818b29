"""An economy of linear activities and CES consumers, the form of Scarf's and Hansen's models."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, NonNegativeReals, Param, Set, Var
from pyomo.mpec import complements

from pyge_models.datasets import read_matrix, read_table

Matrix = Mapping[tuple[str, str], float]


def economy(
    goods: Sequence[str],
    sigma: Mapping[str, float],
    endowments: Matrix,
    weights: Matrix,
    net_outputs: Matrix,
    name: str = "activity analysis",
) -> ConcreteModel:
    """`endowments` and `weights` are by (consumer, good), `net_outputs` by (activity, good)."""
    m = ConcreteModel(name)
    m.goods, m.consumers = Set(initialize=goods), Set(initialize=list(sigma))
    m.activities = Set(initialize=list(dict.fromkeys(j for j, _ in net_outputs)))
    m.endowment = Param(m.consumers, m.goods, initialize=endowments, default=0.0, mutable=True)
    m.net_output = Param(m.activities, m.goods, initialize=net_outputs, default=0.0)

    m.y = Var(m.activities, within=NonNegativeReals, initialize=1, doc="activity level")
    m.p = Var(m.goods, within=NonNegativeReals, initialize=1, doc="price")
    m.I = Var(m.consumers, within=NonNegativeReals, doc="income")

    @m.Expression(m.consumers)
    def wealth(m: Any, h: str) -> Any:
        return sum(m.endowment[h, i] * m.p[i] for i in m.goods)

    @m.Expression(m.consumers)
    def weighted_prices(m: Any, h: str) -> Any:
        return sum(weights[h, i] * m.p[i] ** (1 - sigma[h]) for i in m.goods if (h, i) in weights)

    @m.Expression(list(weights))
    def demand(m: Any, h: str, i: str) -> Any:
        return m.I[h] * weights[h, i] * m.p[i] ** -sigma[h] / m.weighted_prices[h]

    @m.Complementarity(m.activities)
    def zero_profit(m: Any, j: str) -> Any:
        profit = sum(m.net_output[j, i] * m.p[i] for i in m.goods if (j, i) in net_outputs)
        return complements(profit <= 0, m.y[j] >= 0)

    @m.Complementarity(m.goods)
    def market_clearance(m: Any, i: str) -> Any:
        made = sum(m.net_output[j, i] * m.y[j] for j in m.activities if (j, i) in net_outputs)
        owned = sum(m.endowment[h, i] for h in m.consumers)
        wanted = sum(m.demand[h, i] for h in m.consumers if (h, i) in weights)
        return complements(made + owned - wanted >= 0, m.p[i] >= 0)

    @m.Complementarity(m.consumers)
    def income_balance(m: Any, h: str) -> Any:
        return complements(m.I[h] >= m.wealth[h], m.I[h] >= 0)

    for h in m.consumers:
        m.I[h] = m.wealth[h]()
    return m


def shipped(name: str) -> ConcreteModel:
    """The economy whose files are in data/<name>."""
    return economy(
        list(read_table(name, "goods").index),
        read_table(name, "consumers")["sigma"].to_dict(),
        read_matrix(name, "endowments"),
        read_matrix(name, "preferences"),
        read_matrix(name, "activities"),
        name.capitalize(),
    )


def tables(m: ConcreteModel, price_unit: float = 1.0) -> dict[str, pd.DataFrame]:
    """Prices, activity levels and incomes, with the nominal ones divided by `price_unit`."""

    def column(variable: Any, index: str, name: str, unit: float) -> pd.DataFrame:
        return (pd.Series(variable.extract_values()) / unit).rename_axis(index).to_frame(name)

    return {
        "prices": column(m.p, "good", "price", price_unit),
        "activities": column(m.y, "activity", "level", 1.0),
        "incomes": column(m.I, "consumer", "income", price_unit),
    }

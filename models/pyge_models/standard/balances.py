"""The government's budget, saving and investment, the balance of payments, and their closures."""

from collections.abc import Mapping
from typing import Any

from pyomo.environ import Expression, Param, Reals, Var, quicksum
from pyomo.mpec import Complementarity, complements

from pyge import DataError
from pyge_models.standard.economy import Economy, ces, index


def add_closure(economy: Economy, closure: Mapping[str, Any]) -> None:
    """Each of these is a variable if the closure lets it adjust, and otherwise a parameter."""
    flows, government = economy.flows, closure["government"]
    is_driven = closure["investment"] == "investment-driven"
    for name, value, adjusts in (
        ("government_saving", flows.government_saving, government in ("saving", "shares")),
        (
            "government_spending",
            sum(flows.government.values()),
            government in ("spending", "shares"),
        ),
        ("tax_shift", 0.0, government == "direct-tax"),
        ("investment", sum(flows.investment.values()), not is_driven),
        ("saving_shift", 0.0, is_driven),
        ("foreign_saving", flows.foreign_saving, closure["foreign"] == "foreign-saving"),
    ):
        component = Var(initialize=value) if adjusts else _scalar(value)
        economy.m.add_component(name, component)


def _scalar(value: float) -> Param:
    return Param(initialize=value, mutable=True, within=Reals)


def _adjusting(balance: Any, variable: Any) -> Complementarity:
    return Complementarity(expr=complements(balance, variable))


def _spend(economy: Economy, name: str, basket: Mapping[str, float], level: Any) -> Any:
    """Buy `level` of a CES bundle, and return its cost. An empty basket becomes the consumers'."""
    m, basket = economy.m, basket or economy.consumer_basket
    total, elasticity = sum(basket.values()), m.component(f"{name}_elasticity")
    if total <= 0:
        raise DataError(f"accounts: the purchases for {name} are not positive in total")
    price = index(doc=f"price of the bundle for {name}")
    m.add_component(f"{name}_price", price)
    cost = ces([(value, economy.price(g)) for g, value in basket.items()], elasticity)
    m.add_component(f"{name}_cost", _adjusting(price == cost, price))
    shares = {g: v / total * (price / economy.price(g)) ** elasticity for g, v in basket.items()}
    demand = Expression(list(basket), rule=lambda m, g: level * shares[g])
    m.add_component(f"{name}_demand", demand)
    economy.buy(demand)
    return price * level


def add_government(economy: Economy, closure: str) -> None:
    m = economy.m
    m.aid = _scalar(economy.flows.aid)
    economy.from_abroad.append(m.aid * m.exchange_rate)
    economy.revenue["other revenue"].append(m.aid * m.exchange_rate)
    m.revenue = Expression(list(economy.revenue), rule=lambda m, kind: sum(economy.revenue[kind]))

    revenue, saving = quicksum(m.revenue.values()), m.government_saving * m.cpi
    purchases = _spend(economy, "government", economy.flows.government, m.government_spending)
    outlays = purchases + sum(m.transfer.values()) * m.cpi + saving
    adjusts = {"saving": m.government_saving, "direct-tax": m.tax_shift}
    m.government_budget = _adjusting(
        outlays == revenue, adjusts.get(closure, m.government_spending)
    )
    if closure == "shares":
        if not revenue():
            raise DataError("closure.government: shares needs a government that has revenue")
        m.government_saving_rate = _scalar(saving() / revenue())
        rule = saving == m.government_saving_rate * revenue
        m.government_saving_rule = _adjusting(rule, m.government_saving)
    economy.saved.append(saving)


def add_investment(economy: Economy, closure: str) -> None:
    m, flows = economy.m, economy.flows
    economy.buy(flows.stocks)
    invested = _spend(economy, "investment", flows.investment, m.investment)
    saved = sum(economy.saved) + m.foreign_saving * m.exchange_rate
    adjusts = m.investment if closure == "savings-driven" else m.saving_shift
    m.saving_balance = _adjusting(invested + economy.value(flows.stocks) == saved, adjusts)


def add_balance_of_payments(economy: Economy, closure: str) -> None:
    m = economy.m
    surplus = sum(economy.from_abroad) / m.exchange_rate + m.foreign_saving
    m.balance_of_payments = Complementarity(expr=complements(surplus >= 0, m.exchange_rate >= 0))
    if closure == "foreign-saving":
        m.real_exchange_rate = _scalar(1.0)
        m.peg = _adjusting(m.real_exchange_rate * m.cpi == m.exchange_rate, m.foreign_saving)

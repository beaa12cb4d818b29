"""Write the equilibrium conditions that the accounts imply."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core import Set
from pyomo.core.expr import EqualityExpression, InequalityExpression, SumExpression
from pyomo.mpec import Complementarity, complements

from pyge.blocks.ledger import SUPPLYING, Account, Trades, key_of
from pyge.blocks.terms import Term, evaluate, over, power, times, total

CONDITIONS = ("zero_profit", "market_clearance", "income_balance", "auxiliary_constraint")


def write_sectors(model: Any, sectors: list[Account]) -> None:
    pairs = [(_at_least(each.outlay, each.receipts), each.agent) for each in sectors]
    _add(model, "zero_profit", pairs)


def write_markets(model: Any, commodities: Iterable[Any], accounts: list[Account]) -> list[Any]:
    """Clear the commodities that are traded, and return the others."""
    trades = [each for account in accounts for each in account.trades]
    supplies = _by_market(each for each in trades if each.role in SUPPLYING)
    demands = _by_market(each for each in trades if each.role not in SUPPLYING)
    pairs, idle = [], []
    for price in commodities:
        if (key := id(price)) in supplies or key in demands:
            pairs.append((_at_least(total(supplies[key]), total(demands[key])), price))
        else:
            idle.append(price)
    _add(model, "market_clearance", pairs)
    return idle


def _by_market(trades: Iterable[Trades]) -> dict[int, list[Term]]:
    """The terms of each market. Flows that respond alike to its price share that factor."""
    terms: dict[int, list[Term]] = defaultdict(list)
    alike: dict[float, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
    commodities = {}
    for each in trades:
        scale = each.scale
        shared = alike[each.exponent] if type(each.exponent) is float else None
        for k, commodity in enumerate(each.commodities):
            commodities[key := id(commodity)] = commodity
            if shared is not None and each.prices[k] is commodity:
                shared[key].append(times(each.amounts[k], scale))
            else:
                terms[key].append(each.quantity(k))
    for exponent, markets in alike.items():
        for key, parts in markets.items():
            terms[key].append(times(total(parts), power(commodities[key], exponent)))
    return terms


def write_consumers(model: Any, consumers: list[Account], accounts: list[Account]) -> None:
    revenues = defaultdict(list)
    for account in accounts:
        for levy in account.levies:
            revenues[id(levy.tax.to)].append(times(levy.tax.rate, levy.base))
    pairs = []
    for each in consumers:
        income, key = each.agent, key_of(each.agent)
        model.accounts.tax_revenue[key] = total(revenues[id(income)])
        revenue = model.accounts.tax_revenue[key]
        earned = total([each.receipts, revenue]) if revenues[id(income)] else each.receipts
        pairs.append((EqualityExpression((income, earned)), income))
        model.accounts.utility[key] = over(over(income, each.outlay), each.cost_of_living)
    _add(model, "income_balance", pairs)


def write_constraints(model: Any, constraints: Iterable[tuple[Any, Any]]) -> None:
    # The bounds stay on the variable alone, where the modeller can move them.
    pairs = {key_of(variable): complements(stated, variable) for stated, variable in constraints}
    _add_component(model, "auxiliary_constraint", pairs)


def start_incomes(consumers: list[Account]) -> None:
    """Start each income at the value of its demands, so that a gap shows in its own balance."""
    waiting = [each for each in consumers if each.agent.value is None]
    for each, outlay in zip(waiting, evaluate([each.outlay for each in waiting]), strict=True):
        each.agent.set_value(float(outlay) if outlay >= 0 else 1.0)


def greatest_endowment(consumers: list[Account]) -> Any:
    """The commodity of which most is owned, by value: as a numeraire, seldom a free good."""
    owned = [each for account in consumers for each in account.trades if each.role == "endowment"]
    prices = [price for each in owned for price in each.commodities]
    amounts = np.nan_to_num(evaluate([amount for each in owned for amount in each.amounts]))
    worth: dict[int, float] = defaultdict(float)
    for price, amount in zip(prices, amounts.tolist(), strict=True):
        worth[id(price)] += amount * (price.value or 0.0)
    return max(prices, key=lambda price: worth[id(price)], default=None)


def _at_least(large: Term, small: Term) -> Any:
    # A bare variable on this side could be taken for the one that the condition is paired with.
    sides = [SumExpression([each]) if _is_variable(each) else each for each in (small, large)]
    return InequalityExpression(tuple(sides), False)


def _is_variable(term: Term) -> bool:
    return type(term) is not float and term.is_variable_type()


def _add(model: Any, name: str, pairs: list[tuple[Any, Any]]) -> None:
    stated = {
        key_of(variable): complements(relation, InequalityExpression((0, variable), False))
        for relation, variable in pairs
    }
    _add_component(model, name, stated)


def _add_component(model: Any, name: str, pairs: dict[tuple[Any, ...], Any]) -> None:
    conditions = Complementarity(Set(initialize=list(pairs), dimen=None))
    model.add_component(name, conditions)
    for key, pair in pairs.items():
        conditions.add(key, pair)

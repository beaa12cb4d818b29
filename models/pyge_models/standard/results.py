"""The figures that a study reports. None depends on the numeraire.

Quantities are at benchmark prices; money and prices are divided by the consumer price index.
"""

from typing import Any

import pandas as pd
from pyomo.environ import Expression, value

from pyge_models.standard.choices import ELASTICITIES
from pyge_models.standard.economy import Economy
from pyge_models.standard.flows import MARGINS

#: What a study decomposes, unless its scenario says otherwise.
OUTCOMES = ["welfare", "real_gdp", "real_exports", "real_imports"]
PRICES = ["cpi", "exchange_rate", "price", "activity_price"]
CAPTIONS = {
    "macro": "In the matrix's units. Quantities are at benchmark prices; revenue, government "
    "saving and the exchange rate are relative to consumer prices.",
    "welfare": "The equivalent variation is the change in spending at benchmark prices that would "
    "do as much as the shocks. It counts private consumption only, not saving or public services.",
    "factors": "Prices are relative to consumer prices.",
    "sectors": "Gross output at benchmark prices, and its price relative to consumer prices.",
    "commodities": "Trade at benchmark border prices, total use at home, and the price that buyers "
    "pay relative to consumer prices.",
}


def add_aggregates(economy: Economy) -> None:
    m, flows = economy.m, economy.flows
    consumption = sum(m.consumption.values())
    government, investment = sum(m.government_demand.values()), sum(m.investment_demand.values())
    absorption = consumption + government + investment + sum(flows.stocks.values())
    imported_inputs = sum(flows.imported_inputs[a] * m.input_use[a] for a in m.activities)
    m.real_exports = Expression(expr=sum(m.exports.values()) + sum(economy.re_exports.values()))
    m.real_imports = Expression(expr=sum(m.imports.values()) + imported_inputs)
    m.real_gdp = Expression(expr=absorption + m.real_exports - m.real_imports)
    m.welfare = Expression(expr=sum(m.equivalent_variation.values()))
    macro = {
        "GDP": m.real_gdp,
        "absorption": absorption,
        "private consumption": consumption,
        "government consumption": government,
        "fixed investment": investment,
        "exports": m.real_exports,
        "imports": m.real_imports,
        "government revenue": sum(m.revenue.values()) / m.cpi,
        **{kind: revenue / m.cpi for kind, revenue in m.revenue.items()},
        "government saving": m.government_saving,
        "foreign saving": m.foreign_saving,
        "real exchange rate": m.exchange_rate / m.cpi,
    }
    for name, shift in ("direct tax rates", m.tax_shift), ("saving rates", m.saving_shift):
        if shift.is_variable_type():
            macro[f"points added to {name}"] = 100 * shift
    m.macro = Expression(list(macro), initialize=macro)
    sectors = [a for a in m.activities if flows.roles[a] not in MARGINS]
    m.output = Expression(sectors, rule=lambda m, a: flows.output(a) * m.activity[a])


def describe(m: Any) -> dict[str, str]:
    """The closure and the elasticities in words, for the record of a run."""

    def span(parameter: Any) -> str:
        values = sorted({each.value for each in parameter.values()})
        return f"{values[0]:g}" + (f" to {values[-1]:g}" if len(values) > 1 else "")

    closure = dict(m.closure)
    markets = closure.pop("factors")
    closure |= {f: market for f, market in markets.items() if market != "mobile"}
    closure["other factors" if len(closure) > 3 else "factors"] = "mobile"
    spans = {name: span(m.component(f"{name}_elasticity")) for name in ELASTICITIES}
    return {
        "closure": "; ".join(f"{name}: {choice}" for name, choice in closure.items()),
        "elasticities": "; ".join(f"{name}: {text}" for name, text in spans.items()),
    }


def snapshot(m: Any) -> dict[str, pd.DataFrame]:
    """The levels behind the report's tables, as the model stands now."""

    def levels(component: Any, unit: Any = 1.0) -> pd.Series:
        return pd.Series({k: value(each) for k, each in component.items()}, dtype=float) / unit

    cpi, output = m.cpi.value, levels(m.output)
    goods = {"price": levels(m.price, cpi), "exports": levels(m.exports)}
    goods |= {"imports": levels(m.imports), "use": levels(m.composite)}
    commodities = list(m.armington_elasticity)
    employment = levels(m.employment)
    columns = {
        "macro": {"level": levels(m.macro)},
        "sectors": {"output": output, "price": levels(m.activity_price, cpi)[output.index]},
        "commodities": {name: column.reindex(commodities) for name, column in goods.items()},
        "factors": {"employment": employment, "price": levels(m.earnings, cpi) / employment},
        "welfare": {
            "spending": levels(m.spending, cpi),
            "income": levels(m.income, cpi)[list(m.consumers)],
            "variation": levels(m.equivalent_variation),
        },
    }
    return {name: pd.DataFrame(table) for name, table in columns.items()}


def compare_states(
    before: dict[str, pd.DataFrame], after: dict[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """The report's tables, from two snapshots."""

    def percent(table: str, column: str) -> pd.Series:
        old, new = before[table][column], after[table][column]
        return 100 * (new - old) / old.abs().where(old.abs() > 1e-12 * old.abs().max())

    def changes(table: str, levels: list[str], others: list[str]) -> dict[str, pd.Series]:
        columns = {}
        for name in levels:
            columns[f"benchmark {name}"] = before[table][name]
            columns[f"{name} %"] = percent(table, name)
        return columns | {f"{name} %": percent(table, name) for name in others}

    old, new = before["macro"]["level"], after["macro"]["level"]
    macro = {"benchmark": old, "scenario": new, "change": new - old}
    spending, variation = before["welfare"]["spending"], after["welfare"]["variation"]
    welfare = {
        "benchmark consumption": spending,
        "equivalent variation": variation,
        "equivalent variation %": 100 * variation / spending,
        "real income %": percent("welfare", "income"),
    }
    tables = {
        "macro": ("aggregate", macro | {"change %": percent("macro", "level")}),
        "welfare": ("household", welfare),
        "factors": ("factor", changes("factors", ["employment"], ["price"])),
        "sectors": ("activity", changes("sectors", ["output"], ["price"])),
        "commodities": (
            "commodity",
            changes("commodities", ["exports", "imports"], ["use", "price"]),
        ),
    }
    return {key: pd.DataFrame(table).rename_axis(rows) for key, (rows, table) in tables.items()}

"""A stand-in for LTM: world growth with a balance-of-payments constraint, on made-up data.

Rutherford (1987) timed LTM, Manne and Rutherford's long-term model, whose data are not public.
This model is of its kind and no more. Each region makes its own good from labour, capital and
oil, absorbs a blend of all the goods, and plans its consumption over the whole horizon. The
debtor starts short of capital and would borrow, but its trade deficit is capped in every period.
Where the cap binds, a premium raises all its prices over the world's.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
from pyomo.environ import ConcreteModel

import pyge
from pyge.blocks import CES, Economy, Flow, Tax, welfare

#: A year's flows in the steady state, the share of the world's oil that each region owns, and
#: its first capital stock relative to the steady state's.
REGIONS = pd.DataFrame(
    [[60, 30, 5.0, 3, 1.1], [6, 4, 0.5, 7, 0.9], [11, 7, 1.5, 0, 0.5], [14, 8, 2.0, 1, 0.8]],
    index=["industrial", "oil exporter", "debtor", "emerging"],
    columns=["wages", "rentals", "oil_use", "oil_reserves", "capital"],
)
GROWTH, INTEREST, DEPRECIATION = 0.02, 0.05, 0.05  # per year
SIGMA_OIL, SIGMA_ORIGINS, SIGMA_TIME = 0.4, 4.0, 0.5
HOME_SHARE = 0.7


def build(regions: int = 3, periods: int = 6, period_length: float = 5.0) -> ConcreteModel:
    """Oil is a tenth scarcer than in the steady state, from which the model starts (cold).

    `period_length` is in years.
    """
    if regions not in (3, 4) or periods < 1 or not period_length > 0:
        raise pyge.ModelError(
            "ltm needs 3 or 4 regions, a period or more and a positive period_length, not "
            f"{regions}, {periods} and {period_length}"
        )
    data = REGIONS.iloc[:regions]
    R, T, edges = data.index, range(periods), range(periods + 1)
    g, i = (1 + GROWTH) ** period_length - 1, (1 + INTEREST) ** period_length - 1
    delta = 1 - (1 - DEPRECIATION) ** period_length
    wages, rentals, oil_use = (data[key] * period_length for key in ("wages", "rentals", "oil_use"))
    oil_owned = oil_use.sum() * data.oil_reserves / data.oil_reserves.sum()
    stock = rentals / (i + delta)
    invested = (g + delta) * stock
    output, absorbed = wages + rentals + oil_use, wages + rentals + oil_owned
    kept = HOME_SHARE * output.clip(upper=absorbed)
    pool = (output - kept).sum()
    shipped = {
        (s, r): (output[s] - kept[s]) * (absorbed[r] - kept[r]) / pool + (s == r) * kept[r]
        for s in R
        for r in R
    }
    size = {(r, t): (1 + g) ** t for r in R for t in T}
    worth = {(r, t): (1 + i) ** -t for r in R for t in T}

    economy = Economy("LTM stand-in")
    Y, A, J, K = (economy.sector(name, R, T, start=size) for name in "YAJK")  # J is investment
    py, pa, w, rk = (economy.commodity(n, R, T, start=worth) for n in ("py", "pa", "w", "rk"))
    pk = economy.commodity(
        "pk", R, edges, start={(r, t): (1 + i) ** (1 - t) for r in R for t in edges}
    )
    oil = economy.commodity("oil", T, start={t: (1 + i) ** -t for t in T})
    wealth = economy.consumer("wealth", R)
    bequest = economy.auxiliary("bequest", R, bounds=(0, None))
    premium = economy.auxiliary("premium", T, start=0)
    first_capital = economy.parameter("first_capital", R, value=data.capital)
    oil_supply = economy.parameter("oil_supply", value=0.9)
    cap = economy.parameter("cap", value=0.02)  # on the deficit, as a share of factor income

    for r in R:
        for t in T:
            levy = Tax(premium[t] if r == "debtor" else 0, wealth[r], "premium")
            bonus = Tax(-levy.rate, wealth[r], "premium")
            value_added = CES(1, Flow(w[r, t], wages[r]), Flow(rk[r, t], rentals[r]))
            inputs = CES(SIGMA_OIL, value_added, Flow(oil[t], oil_use[r], tax=levy))
            economy.production(Y[r, t], Flow(py[r, t], output[r], tax=bonus), inputs)
            goods = CES(SIGMA_ORIGINS, [Flow(py[s, t], shipped[s, r]) for s in R], tax=levy)
            economy.production(A[r, t], Flow(pa[r, t], absorbed[r]), goods)
            economy.production(
                J[r, t], Flow(pk[r, t + 1], invested[r]), Flow(pa[r, t], invested[r])
            )
            yields = Flow(rk[r, t], rentals[r]), Flow(pk[r, t + 1], (1 - delta) * stock[r])
            economy.production(K[r, t], yields, Flow(pk[r, t], stock[r]))
            if r == "debtor":
                earned = wages[r] * size[r, t] * w[r, t] + rentals[r] * K[r, t] * rk[r, t]
                spent = absorbed[r] * A[r, t] * pa[r, t]
                economy.constraint(premium[t], (1 + cap) * earned >= spent)

        consumed = absorbed[r] - invested[r]
        plan = CES(SIGMA_TIME, [Flow(pa[r, t], consumed * size[r, t], worth[r, t]) for t in T])
        owned = [Flow(w[r, t], wages[r] * size[r, t]) for t in T]
        owned += [Flow(oil[t], oil_owned[r] * size[r, t] * oil_supply) for t in T]
        left = stock[r] * (1 + g) ** periods * bequest[r]
        owned += [Flow(pk[r, 0], stock[r] * first_capital[r]), Flow(pk[r, periods], -left)]
        economy.demand(wealth[r], plan, owned)
        # Enough capital is left at the end for the stock to grow at the steady rate.
        economy.constraint(bequest[r], J[r, periods - 1] >= K[r, periods - 1])
    return economy.build(numeraire=pa["industrial", 0])


def warm(regions: int = 3, periods: int = 6, period_length: float = 5.0) -> ConcreteModel:
    """The model of `build`, started from the saved solution of a case with no shortage of oil."""
    related, m = build(regions, periods, period_length), build(regions, periods, period_length)
    related.oil_supply = 1.0
    pyge.solve(related)
    with TemporaryDirectory() as folder:
        pyge.save_solution(related, Path(folder, "related.json"))
        pyge.load_solution(m, Path(folder, "related.json"))
    return m


def run(
    solver: str = "auto", regions: int = 3, periods: int = 6, period_length: float = 5.0
) -> pyge.Report:
    starts, notes = {}, []
    for start, make in ("cold", build), ("warm", warm):
        m = make(regions, periods, period_length)
        result = pyge.solve(m, solver)
        starts[start] = {"iterations": result.iterations, "pivots": result.pivots}
        notes.append(f"{start}: {result}")
    path = {
        "output": [m.Y["debtor", t].value for t in m.premium],
        "capital": [m.K["debtor", t].value for t in m.premium],
        "premium": [each.value for each in m.premium.values()],
    }
    tables = {
        "starts": pd.DataFrame(starts).T.rename_axis("start"),
        "debtor": pd.DataFrame(path).rename_axis("period"),
        "welfare_against_the_steady_state": welfare(m)[["ev", "ev_percent"]],
    }
    title = f"A stand-in for LTM with {regions} regions (made-up data)"
    return pyge.Report(title, tables, notes, dict.fromkeys(tables, ".4f"))

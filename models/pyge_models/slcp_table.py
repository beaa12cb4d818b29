"""Table 1 of Rutherford (1987) for pyge: the size of each model, and the work to solve it.

As in the paper, a case is solved once its deviation, max(-z, -F, |z F|), is at most 1e-5.

Source of the published figures: T. F. Rutherford, "Implementational issues and computational
performance solving applied general equilibrium models with SLCP", Cowles Foundation Discussion
Paper 837, 1987.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel

import pyge
from pyge_models import cameroon, gemtap, hansen, ltm, ramsey, scarf, von_thunen
from pyge_models.datasets import read_table

TOLERANCE = 1e-5


def _cameroon() -> ConcreteModel:
    m = cameroon.build()
    m.tariff.store_values(0.15)
    return m


#: For each row of the table, a function that returns its model, ready to solve.
CASES: dict[str, Callable[[], ConcreteModel]] = {
    "Scarf": scarf.build,
    "Hansen": hansen.build,
    **{f"von Thünen {n}": partial(von_thunen.build, n) for n in (15, 18)},
    **{f"GEMTAP {n}%": partial(gemtap.build, n / 100) for n in (10, 20, 40)},
    **{f"Ramsey {n}": partial(ramsey.build, n) for n in (10, 20, 40)},
    **{
        f"LTM {n} {start}": partial(make, n)
        for n in (3, 4)
        for start, make in (("warm", ltm.warm), ("cold", ltm.build))
    },
    "Cameroon": _cameroon,
}

#: Each model's activity levels, incomes and auxiliary variables. The rest are prices.
_KINDS = {
    "Scarf": ("y", "I", ""),
    "Hansen": ("y", "I", ""),
    "von": ("Y", "I", ""),
    "GEMTAP": ("y c n u g", "I Ig", "e"),
    "Ramsey": ("c i k", "", ""),
    "LTM": ("Y A J K", "wealth", "bequest premium"),
    "Cameroon": ("X Q", "", ""),
}


def _statistics(case: str, solver: str) -> dict[str, Any]:
    try:
        result = pyge.solve(CASES[case](), solver)
    except pyge.SolveError:
        return {"solver": "failed"}
    stems = result.table.index.str.split("[").str[0]
    sectors, consumers, others = (stems.isin(k.split()).sum() for k in _KINDS[case.split()[0]])
    # The solve goes on to pyge's own tolerance, so count only the steps that the paper would.
    history = result.history
    steps = history.loc[: next(iter(history.index[history["deviation"] <= TOLERANCE]), None)]
    return {
        "S": sectors,
        "M": len(stems) - sectors - consumers - others,
        "C": consumers,
        "A": others,
        "nonzeros": result.nonzeros,
        "iterations": len(steps),
        "pivots": steps["pivots"].sum(),
        "solver": result.solver,
    }


def run(solver: str = "slcp") -> pyge.Report:
    published = read_table("slcp_table", "table1")
    counts = ["S", "M", "C", "A", "nonzeros", "pivots", "iterations"]
    rows = [_statistics(case, solver) for case in CASES]
    table = pd.DataFrame(rows, list(CASES), [*counts, "solver"]).rename_axis("case")
    table = table.astype(dict.fromkeys(counts, "Int64"))
    table.insert(len(counts), "published", published["iterations"])
    notes = [
        "S, M, C and A count sectors, markets, consumers and auxiliary variables.",
        "The column `published` holds the paper's iterations.",
        "LTM is a stand-in on made-up data, and GEMTAP a later version than the paper's.",
    ]
    title = "Solution statistics at a deviation of 1e-5 (Rutherford 1987, Table 1)"
    return pyge.Report(title, {"statistics": table, "as_published": published}, notes)

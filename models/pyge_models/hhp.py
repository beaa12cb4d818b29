"""Whose tariff costs whom: the HHP decomposition in Böhringer and Rutherford's exchange model.

Three regions each own one good and consume all three. Every region levies a tariff of 10%, and
the change in each one's real consumption is split among the three tariffs.

Source: C. Böhringer and T. F. Rutherford, "Numerical implementation of the HHP decomposition in
GAMS models: an illustrative example".
"""

from typing import Any

import pandas as pd
from pyomo.environ import ConcreteModel, Param, Set, Var
from pyomo.mpec import complements

import pyge
from pyge_models.datasets import comparison, read_table

REGIONS = ["r1", "r2", "r3"]
#: Base-year sales, from the row's region to the column's.
FLOWS = pd.DataFrame([[0.167, 0.333, 0.5], [0.333, 0.667, 1.0], [0.5, 1.0, 1.5]], REGIONS, REGIONS)
#: Substitution between the home good and imports, and among imports.
SIGMA_DM, SIGMA_MM = 2, 4
SHOCK = {"tm": 0.1}


def build(flows: pd.DataFrame = FLOWS) -> ConcreteModel:
    """The model at its benchmark, for any table of flows in which trade is balanced."""
    regions, c0 = list(flows.index), flows.stack().to_dict()
    gdp = flows.sum(axis=1).to_dict()
    partners = {r: [s for s in regions if s != r] for r in regions}
    m0 = {r: sum(c0[s, r] for s in partners[r]) for r in regions}

    m = ConcreteModel("multi-region exchange")
    m.regions = Set(initialize=regions)
    m.tm = Param(m.regions, initialize=0.0, mutable=True, doc="tariff rate")
    m.c = Var(m.regions, initialize=1, doc="real consumption")
    m.m = Var(m.regions, initialize=1, doc="imports")
    m.p = Var(m.regions, bounds=(1e-5, None), initialize=1, doc="price of the region's good")
    m.pc = Var(m.regions, bounds=(1e-5, None), initialize=1, doc="price of consumption")
    m.pm = Var(m.regions, bounds=(1e-5, None), initialize=1, doc="price of imports")
    m.default_numeraire = f"p[{regions[-1]}]"

    @m.Expression([(s, r) for r in regions for s in partners[r]])
    def shipped(m: Any, s: str, r: str) -> Any:
        return c0[s, r] * m.m[r] * (m.pm[r] / (m.p[s] * (1 + m.tm[r]))) ** SIGMA_MM

    @m.Complementarity(m.regions)
    def zprf_c(m: Any, r: str) -> Any:
        home, rho = c0[r, r] / gdp[r], 1 - SIGMA_DM
        cost = (home * m.p[r] ** rho + (1 - home) * m.pm[r] ** rho) ** (1 / rho)
        return complements(cost - m.pc[r] == 0, m.c[r])

    @m.Complementarity(m.regions)
    def zprf_m(m: Any, r: str) -> Any:
        rho = 1 - SIGMA_MM
        mix = sum(c0[s, r] / m0[r] * (m.p[s] * (1 + m.tm[r])) ** rho for s in partners[r])
        return complements(mix ** (1 / rho) - m.pm[r] == 0, m.m[r])

    @m.Complementarity(m.regions)
    def mkt_pm(m: Any, r: str) -> Any:
        wanted = m.c[r] * (m.pc[r] / m.pm[r]) ** SIGMA_DM
        return complements(m0[r] * (m.m[r] - wanted) == 0, m.pm[r])

    @m.Complementarity(m.regions)
    def mkt_p(m: Any, r: str) -> Any:
        at_home = c0[r, r] * m.c[r] * (m.pc[r] / m.p[r]) ** SIGMA_DM
        abroad = sum(m.shipped[r, s] for s in partners[r])
        return complements(gdp[r] - at_home - abroad == 0, m.p[r])

    @m.Complementarity(m.regions)
    def mkt_pc(m: Any, r: str) -> Any:
        revenue = m.tm[r] * sum(m.p[s] * m.shipped[s, r] for s in partners[r])
        return complements(gdp[r] * (m.c[r] * m.pc[r] - m.p[r]) - revenue == 0, m.pc[r])

    return m


def _both_ways(solver: str) -> dict[str, Any]:
    system = pyge.System(build())
    return {
        method: pyge.decompose(system, SHOCK, "c", solver, method=method)
        for method in ("exact", "stepped")
    }


def run(solver: str = "auto") -> pyge.Report:
    exact, stepped = _both_ways(solver).values()
    tables = {
        "exact": exact.table,
        "exact_percentages": exact.percentages,
        "stepped": stepped.table,
        "stepped_percentages": stepped.percentages,
    }
    notes = [
        f"Exact: {exact.solves} solves, largest handshake {exact.handshake.abs().max():.1e}.",
        f"Stepped, the paper's scheme: {stepped.solves} solves. It sums eleven rectangles over ten "
        "intervals, and so overshoots by a tenth.",
    ]
    formats = {key: ".0f" if "percentages" in key else ".8f" for key in tables}
    title = "Real consumption under 10% tariffs, by whose tariff (Böhringer and Rutherford)"
    return pyge.Report(title, tables, notes, formats, {"decomposition": exact.plot})


def compare(solver: str = "auto") -> pd.DataFrame:
    """The paper prints no results, so these come from a separate solution of its program."""
    computed = {
        f"{method}: {outcome} from {instrument}": value
        for method, parts in _both_ways(solver).items()
        for (outcome, instrument), value in parts.contributions.stack().items()
    }
    return comparison(read_table("hhp", "contributions")["value"].to_dict(), computed)

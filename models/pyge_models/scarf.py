"""Scarf's economy of six goods, eight activities and five CES consumers.

Source: H. Scarf with T. Hansen, The Computation of Economic Equilibria, Yale University Press,
1973. The numbers are those of model SCARFMCP in the GAMS model library.
"""

from pyomo.environ import ConcreteModel

import pyge
from pyge_models import activity_analysis


def build() -> ConcreteModel:
    m = activity_analysis.shipped("scarf")
    m.default_numeraire = "p"
    return m


def run(solver: str = "auto") -> pyge.Report:
    m = build()
    result = pyge.solve(m, solver)
    tables = activity_analysis.tables(m, price_unit=sum(m.p.extract_values().values()))
    return pyge.Report("Scarf's production economy; prices sum to one", tables, [str(result)])

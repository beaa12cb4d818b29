"""Hansen's open economy of fourteen goods, 26 activities and four Cobb-Douglas consumers.

Source: H. Scarf with T. Hansen, The Computation of Economic Equilibria, Yale University Press,
1973. The numbers are those of model HANSMCP in the GAMS model library.
"""

from pyomo.environ import ConcreteModel

import pyge
from pyge_models import activity_analysis


def build() -> ConcreteModel:
    m = activity_analysis.shipped("hansen")
    m.default_numeraire = "p[agric]"
    return m


def run(solver: str = "auto") -> pyge.Report:
    m = build()
    result = pyge.solve(m, solver)
    return pyge.Report("Hansen's open economy", activity_analysis.tables(m), [str(result)])

"""State who buys and sells what in the benchmark, and get the equilibrium as a Pyomo model.

economy = Economy()
y, home = economy.sector("y"), economy.consumer("home")
p, w, r = (economy.commodity(name) for name in ("p", "w", "r"))
economy.production(y, Flow(p, 100), CES(0.5, Flow(w, 60), Flow(r, 40)))
economy.demand(home, Flow(p, 100), endowments=[Flow(w, 60), Flow(r, 40)])
model = economy.build()
"""

from pyge.blocks.economy import Economy
from pyge.blocks.language import CES, CET, Flow, Tax
from pyge.blocks.representative import as_agent
from pyge.blocks.tables import flows, quantity, taxes, welfare

__all__ = [
    "CES",
    "CET",
    "Economy",
    "Flow",
    "Tax",
    "as_agent",
    "flows",
    "quantity",
    "taxes",
    "welfare",
]

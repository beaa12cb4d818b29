"""General equilibrium modelling for Python.

The public names load on first use, so that importing pyge, or asking it for help, is quick.
"""

from importlib import import_module
from typing import Any

from pyge.errors import DataError, ModelError, ModelWarning, PygeError, SolveError
from pyge.registration import register_with_pyomo

register_with_pyomo()

_HOMES = {
    "System": "pyge.mcp.system",
    "solve": "pyge.mcp.solve",
    "Result": "pyge.mcp.result",
    "check_benchmark": "pyge.mcp.benchmark",
    "save_solution": "pyge.mcp.saved",
    "load_solution": "pyge.mcp.saved",
    "square_system": "pyge.mcp.export",
    "find_leaks": "pyge.procedures.leaks",
    "recalibrate": "pyge.procedures.recalibration",
    "Households": "pyge.procedures.households",
    "apply_shock": "pyge.procedures.slicing",
    "percent": "pyge.procedures.shock",
    "swap_closure": "pyge.procedures.closure",
    "run_dynamics": "pyge.procedures.dynamics",
    "decompose": "pyge.procedures.decomposition",
    "sensitivity": "pyge.procedures.sensitivity",
    "read_sam": "pyge.sam.reading",
    "balance_sam": "pyge.sam.balancing",
    "read_survey": "pyge.sam.survey",
    "Report": "pyge.reports.report",
}

__all__ = ["DataError", "ModelError", "ModelWarning", "PygeError", "SolveError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "blocks":
        return import_module("pyge.blocks")
    if name not in _HOMES:
        raise AttributeError(f"module 'pyge' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted([*__all__, "blocks"])

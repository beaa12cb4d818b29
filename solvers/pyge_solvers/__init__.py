"""Solvers for mixed complementarity problems given as arrays, and what a new one needs."""

from pyge_solvers.backend import Backend, UnavailableError
from pyge_solvers.options import Monitor, OptionError, Options
from pyge_solvers.problem import Problem
from pyge_solvers.residual import Point
from pyge_solvers.result import Iteration, Result, Status

__all__ = [
    "Backend",
    "Iteration",
    "Monitor",
    "OptionError",
    "Options",
    "Point",
    "Problem",
    "Result",
    "Status",
    "UnavailableError",
]

"""What every back end returns."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from pyge_solvers.problem import Vector


class Status(Enum):
    SOLVED = "solved"
    ITERATION_LIMIT = "the iteration limit was reached"
    TIME_LIMIT = "the time limit was reached"
    STALLED = "no further progress was possible"
    RAY = "a linearised problem had no solution"
    #: Trying again cannot help: a licence limit, too little memory, a broken executable.
    REFUSED = "the back end could not take the problem"


class Iteration(NamedTuple):
    """One line of the log. A back end leaves NaN in the figures that it does not have."""

    solver: str
    residual: float
    #: Rutherford's measure: the largest infeasibility or product of a variable and its slack.
    deviation: float = float("nan")
    merit: float = float("nan")
    step: float = float("nan")
    pivots: int = 0
    note: str = ""


@dataclass
class Result:
    """The last point of a back end, and how it got there: one `Iteration` per step taken."""

    x: Vector
    status: Status
    solver: str
    history: list[Iteration] = field(default_factory=list)
    message: str = ""

    @property
    def iterations(self) -> int:
        return len(self.history)

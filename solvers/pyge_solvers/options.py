"""The options that all back ends share, and the bookkeeping that honours them."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real

from pyge_solvers.problem import Vector
from pyge_solvers.result import Iteration, Result, Status


class OptionError(TypeError, ValueError):
    """An option, or a solver, is unknown or has an impossible value."""


@dataclass(frozen=True)
class Options:
    tol: float = 1e-8
    #: None leaves the limit to the back end.
    max_iterations: int | None = None
    #: In seconds.
    time_limit: float = math.inf
    #: Receives the log, a line at a time.
    log: Callable[[str], object] | None = None
    #: Told of each iteration as it ends.
    callback: Callable[[Iteration], object] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.tol, Real) and 0 < self.tol < math.inf):
            raise OptionError(f"tol must be a positive number, not {self.tol!r}")
        limit = self.max_iterations
        if limit is not None and not (isinstance(limit, Integral) and limit >= 0):
            raise OptionError(f"max_iterations must be a whole number from 0 up, not {limit!r}")
        if not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise OptionError(f"time_limit must be a number of seconds, not {self.time_limit!r}")


class Monitor:
    """Keeps the history and the clock of one run, and writes its log."""

    def __init__(self, solver: str, options: Options, default_iterations: float = math.inf) -> None:
        self.solver = solver
        self.options = options
        self.history: list[Iteration] = []
        given = options.max_iterations
        self.max_iterations = default_iterations if given is None else given
        self._deadline = time.monotonic() + options.time_limit

    @property
    def seconds_left(self) -> float:
        return max(self._deadline - time.monotonic(), 0.0)

    def exhausted(self) -> Status | None:
        """The limit that has been reached, if any."""
        if len(self.history) >= self.max_iterations:
            return Status.ITERATION_LIMIT
        return Status.TIME_LIMIT if self.seconds_left == 0 else None

    def remaining(self) -> Options:
        """The options for a further attempt within the same limits."""
        given = self.options.max_iterations
        left = None if given is None else max(given - len(self.history), 0)
        return replace(self.options, max_iterations=left, time_limit=self.seconds_left)

    def absorb(self, history: Sequence[Iteration]) -> None:
        """Count the iterations of an attempt that kept its own log."""
        self.history.extend(history)

    def say(self, line: str) -> None:
        if self.options.log is not None:
            self.options.log(line)

    def record(self, iteration: Iteration) -> None:
        self.history.append(iteration)
        if self.options.callback is not None:
            self.options.callback(iteration)
        if self.options.log is None:
            return
        if len(self.history) == 1:
            self.say(f"{self.solver:>8}  residual deviation     merit      step pivots")
        figures = iteration.residual, iteration.deviation, iteration.merit, iteration.step
        cells = "".join(" " * 10 if math.isnan(value) else f"{value:10.2e}" for value in figures)
        self.say(f"{len(self.history):8}{cells}{iteration.pivots:7}  {iteration.note}".rstrip())

    def finish(self, x: Vector, status: Status, message: str = "") -> Result:
        self.say(f"{self.solver}: {message or status.value}")
        return Result(x, status, self.solver, self.history, message)

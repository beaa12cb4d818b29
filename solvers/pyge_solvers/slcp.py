"""Mathiesen's sequence of linear complementarity problems, after Rutherford (1987, section 3).

Each iteration scales the problem, linearises it, solves that from the previous basis, and
searches back along the step until the merit function falls. When the basis no longer changes,
this is Newton's method. If the linearised problem has no solution, the caller may change the
numeraire; failing that, a proximal term shortens the step until it has one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyge_solvers.backend import Backend, own_version
from pyge_solvers.lemke import AT_LOWER, AT_UPPER, BASIC, Ending, Lcp, States
from pyge_solvers.linear import LinearSolver
from pyge_solvers.matrices import plus_diagonal, scaled
from pyge_solvers.merit import error_slopes, errors, merit
from pyge_solvers.options import Monitor, Options
from pyge_solvers.problem import Problem, Vector
from pyge_solvers.residual import Point
from pyge_solvers.result import Iteration, Result, Status
from pyge_solvers.scaling import Scales, scales_at
from pyge_solvers.subproblem import solve_subproblem

PROXIMAL_WEIGHTS = (1e-4, 1e-2, 1e-1, 1.0, 10.0)
#: Give up after this many iterations without a new lowest residual.
PATIENCE = 30


class _Step(NamedTuple):
    point: Point
    length: float
    merit: float


def solve(problem: Problem, options: Options) -> Result:
    return Slcp(problem, Monitor("slcp", options, default_iterations=300)).run()


class Slcp:
    """`hasty` gives up at the first trouble, for a caller that has other methods to try."""

    def __init__(self, problem: Problem, monitor: Monitor, hasty: bool = False) -> None:
        self.problem, self.monitor, self.hasty = problem, monitor, hasty
        self.linear = LinearSolver(problem.cache)
        self.point = Point(problem, problem.start)
        self.states = _basis_at(self.point)
        self.pivots = 0

    @np.errstate(all="ignore")
    def run(self) -> Result:
        lowest, waited = np.inf, 0
        while self.point.residual > self.monitor.options.tol:
            progress = self.point.residual < 0.9 * lowest
            lowest, waited = (self.point.residual, 0) if progress else (lowest, waited + 1)
            stuck = Status.STALLED if waited > (6 if self.hasty else PATIENCE) else None
            if status := self.monitor.exhausted() or stuck or self._iterate():
                return self.monitor.finish(self.point.x, status)
        return self.monitor.finish(self.point.x, Status.SOLVED)

    def _iterate(self) -> Status | None:
        scales = scales_at(self.point)
        current, self.pivots = merit(self.point, scales), 0
        for direction, note in self._directions(scales, current):
            if direction is None:
                return Status.RAY
            step = self._search(direction, scales, current)
            if step is not None:
                self.point = point = step.point
                figures = point.residual, point.deviation, step.merit / current, step.length
                self.monitor.record(Iteration("slcp", *figures, self.pivots, note))
                return None
        return self.monitor.exhausted() or Status.STALLED

    def _directions(self, scales: Scales, current: float) -> Iterator[tuple[Vector | None, str]]:
        """Scaled steps, the most ambitious first. None asks for another numeraire."""
        point, problem = self.point, self.problem
        M = scaled(point.jacobian, 1 / scales.rows, scales.columns)
        bounds = ((bound - point.x) / scales.columns for bound in (problem.lower, problem.upper))
        lcp = Lcp(M, point.f / scales.rows, *bounds)
        largest = np.abs(errors(point, scales)).max()
        # Far from a solution the linearisation is rough, and need not be solved exactly.
        slack = 0.01 * min(largest, 1.0) * largest
        max_pivots = 50 + 2 * problem.size if self.hasty else None
        for weight in (0.0, *PROXIMAL_WEIGHTS[: 1 if self.hasty else None]):
            damped = (
                lcp._replace(M=plus_diagonal(M, np.full(problem.size, weight))) if weight else lcp
            )
            result = solve_subproblem(
                damped, self.states, slack, self.linear, self.monitor.exhausted, max_pivots
            )
            self.pivots += result.pivots
            if result.is_usable:
                self.states = result.states
                yield result.z, _note(result.restarts, result.ending, weight)
            elif self.monitor.exhausted():
                return
            elif result.ending is Ending.RAY and problem.can_change_numeraire and not self.hasty:
                yield None, ""
        if not self.hasty:
            own, through = error_slopes(point, scales)
            terms = errors(point, scales)
            gradient = own * terms + (through * terms) @ M
            yield -gradient * current**2 / (gradient @ gradient + 1e-300), "steepest descent"

    def _search(self, direction: Vector, scales: Scales, current: float) -> _Step | None:
        """Halve the step until F is defined and the merit has fallen by a share of the promise."""
        problem, x = self.problem, self.point.x
        target = problem.clip(x + direction * scales.columns)
        # Rounding must not leave a variable a hair's breadth from the bound that it belongs on.
        for bound in problem.lower, problem.upper:
            target = np.where(direction == (bound - x) / scales.columns, bound, target)
        for length in 0.5 ** np.arange(7 if self.hasty else 12):
            trial = Point(problem, target if length == 1 else x + length * (target - x))
            if (reached := merit(trial, scales)) <= (1 - 1e-3 * length) * current:
                return _Step(trial, float(length), reached)
        return None


def _basis_at(point: Point) -> States:
    """The start's own basis: what is positive there is basic."""
    problem = point.problem
    at_upper = np.where(point.x >= problem.upper, AT_UPPER, BASIC)
    return np.where(point.x <= problem.lower, AT_LOWER, at_upper).astype(np.int8)


def _note(restarts: int, ending: Ending, weight: float) -> str:
    notes = [
        f"restarts: {restarts}" * bool(restarts),
        "inexact" * (ending is Ending.NEAR_ENOUGH),
        f"proximal {weight:g}" * bool(weight),
    ]
    return ", ".join(filter(None, notes))


BACKEND = Backend(solve, "Sequential linear complementarity, with Lemke's method", own_version)

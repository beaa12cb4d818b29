"""Mathiesen's sequence of linear complementarity problems, after Rutherford (1987, section 3).

Each iteration scales the problem, linearises it, solves that from the previous basis, and
searches back along the step. When the basis no longer changes, this is Newton's method. If the
linearised problem has no solution, the caller may change the numeraire; failing that, a proximal
term shortens the step until it has one.

The merit function falls from each checkpoint to the next. In between, a watchdog lets a few steps
go uphill, which is the quick way across the kinks; if they do not pay, the method returns to the
checkpoint and takes a step that does.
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
STEP_LENGTHS = (1.0, 0.9, 0.5, 0.25, 0.1)
#: Near its end a descent may need steps far shorter than any worth taking on a linearisation.
DESCENT_LENGTHS = tuple(0.25**k for k in range(12))
#: The watchdog allows this many steps in a row above the checkpoint, each this many times worse.
UPHILL_STEPS, UPHILL_FACTOR = 8, 100.0
#: Far up a power or an exponential, each Newton step lowers the merit by a factor in this range.
CREEPING = 0.25, 0.5
#: Give up when this many iterations have not lowered the merit by a tenth.
PATIENCE = 40
#: Or when the deviation has grown this much: the merit can fall while prices run off to infinity.
RUNAWAY = 1e14


class _Checkpoint(NamedTuple):
    """The point with the lowest merit so far."""

    point: Point
    states: States
    scales: Scales
    merit: float
    #: The product of the factors by which the merit fell from each checkpoint to the next.
    progress: float


def solve(problem: Problem, options: Options, *, monotone: bool = False) -> Result:
    """With `monotone`, the merit falls at every iteration, which usually takes more of them."""
    return Slcp(problem, Monitor("slcp", options, default_iterations=300), monotone=monotone).run()


class Slcp:
    """`hasty` gives up at the first trouble, for a caller that has other methods to try."""

    def __init__(
        self, problem: Problem, monitor: Monitor, hasty: bool = False, monotone: bool = False
    ) -> None:
        self.problem, self.monitor, self.hasty = problem, monitor, hasty
        self.linear = LinearSolver(problem.cache)
        self.point = Point(problem, problem.start)
        self.states = _basis_at(self.point)
        self.pivots = 0
        self.uphill_steps = 0 if monotone else UPHILL_STEPS // 2 if hasty else UPHILL_STEPS

    @np.errstate(all="ignore")
    def run(self) -> Result:
        monitor, tol = self.monitor, self.monitor.options.tol
        best: _Checkpoint | None = None
        uphill, progress, milestone, waited = 0, 1.0, 1.0, 0
        ceiling = RUNAWAY * max(self.point.deviation, 1.0)
        while self.point.residual > tol:
            is_lost = waited > PATIENCE or self.point.deviation > ceiling
            if status := monitor.exhausted() or (Status.STALLED if is_lost else None):
                return monitor.finish(best.point.x if best else self.point.x, status)
            scales = scales_at(self.point)
            current = merit(self.point, scales)
            if best is None or uphill == 0:
                best = _Checkpoint(self.point, self.states, scales, current, progress)
            bold = 0 <= uphill < self.uphill_steps
            outcome = self._step(scales, current, UPHILL_FACTOR if bold else 1.0)
            if isinstance(outcome, Status):
                if uphill <= 0 or self.hasty or outcome is not Status.STALLED:
                    return monitor.finish(best.point.x, outcome)
                uphill = self.uphill_steps + 1
            else:
                progress = best.progress * merit(self.point, best.scales) / best.merit
                uphill = 0 if progress < (1 - 1e-5) * best.progress else abs(uphill) + 1
                self._record(progress, *outcome, is_uphill=uphill > 0)
            milestone, waited = (
                (progress, 0) if progress < 0.9 * milestone else (milestone, waited + 1)
            )
            if uphill > self.uphill_steps and self.point.residual > tol:
                if self.hasty:
                    return monitor.finish(best.point.x, Status.STALLED)
                self.point, self.states, uphill = best.point, best.states, -1
        return monitor.finish(self.point.x, Status.SOLVED)

    def _record(self, progress: float, length: float, note: str, is_uphill: bool) -> None:
        note = ", ".join(filter(None, [note, "uphill" * is_uphill]))
        figures = self.point.residual, self.point.deviation, progress, length
        self.monitor.record(Iteration("slcp", *figures, self.pivots, note))
        self.pivots = 0

    def _step(self, scales: Scales, current: float, allowance: float) -> tuple[float, str] | Status:
        """Move to a point whose merit is below `allowance` times the current one."""
        problem, x = self.problem, self.point.x
        for direction, lengths, note in self._directions(scales, current):
            if direction is None:
                return Status.RAY
            target = problem.clip(x + direction * scales.columns)
            # Rounding must not leave a variable a hair's breadth from the bound it belongs on.
            for bound in problem.lower, problem.upper:
                target = np.where(direction == (bound - x) / scales.columns, bound, target)
            for length in lengths:
                trial = Point(problem, target if length == 1 else x + length * (target - x))
                reached = merit(trial, scales)
                if reached <= (1 - 1e-4 * max(length, 0.2)) * allowance * current:
                    self.point = trial
                    if length == 1 and CREEPING[0] < reached / current < CREEPING[1]:
                        length = self._stretch(x, scales, reached)
                    return length, note
        return self.monitor.exhausted() or Status.STALLED

    def _stretch(self, origin: Vector, scales: Scales, reached: float) -> float:
        """Double the last step for as long as that halves the merit, and return its length."""
        length, step = 1.0, self.point.x - origin
        while True:
            trial = Point(self.problem, self.problem.clip(origin + 2 * length * step))
            further = merit(trial, scales)
            if not further < reached / 2:
                return length
            self.point, reached, length = trial, further, 2 * length

    def _directions(
        self, scales: Scales, current: float
    ) -> Iterator[tuple[Vector | None, tuple[float, ...], str]]:
        """Scaled steps, the most ambitious first. None asks for another numeraire."""
        point, problem = self.point, self.problem
        M = scaled(point.jacobian, 1 / scales.rows, scales.columns)
        bounds = ((bound - point.x) / scales.columns for bound in (problem.lower, problem.upper))
        lcp = Lcp(M, point.f / scales.rows, *bounds)
        terms = errors(point, scales)
        largest = np.abs(terms).max()
        # Far from a solution the linearisation is rough, and need not be solved exactly.
        slack = 0.01 * min(largest, 1.0) * largest
        for weight in (0.0, *PROXIMAL_WEIGHTS[: 1 if self.hasty else None]):
            if weight:
                lcp = lcp._replace(M=plus_diagonal(M, np.full(problem.size, weight)))
            result = solve_subproblem(
                lcp, self.states, slack, self.linear, self.monitor.exhausted, self.hasty
            )
            self.pivots += result.pivots
            if result.is_usable:
                self.states = result.states
                yield result.z, STEP_LENGTHS, _note(result.restarts, result.ending, weight)
            elif self.monitor.exhausted():
                return
            elif result.ending is Ending.RAY and problem.can_change_numeraire and not self.hasty:
                yield None, (), ""
        if not self.hasty:
            own, through = error_slopes(point, scales)
            gradient = own * terms + (through * terms) @ M
            descent = -gradient * current**2 / (gradient @ gradient + 1e-300)
            yield descent, DESCENT_LENGTHS, "steepest descent"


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

"""A path-following method, which is slower than Newton's from a good start and far safer.

Give each finite bound a multiplier, so that F(x) = below - above, and follow the solutions of

    (x - lower) * below = mu * weight,    (upper - x) * above = mu * weight

down to mu = 0. The weights put the start on the path whatever its units. No step goes more than
90% of the way to a bound, so a price never reaches zero, where CES functions blow up.

If the path is lost, the method starts again on the conditions restated as ratios.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from pyge_solvers.backend import Backend, own_version
from pyge_solvers.linear import LinearSolver, SingularError
from pyge_solvers.matrices import plus_diagonal, scaled
from pyge_solvers.options import Monitor, Options
from pyge_solvers.problem import Problem, Vector
from pyge_solvers.residual import Point
from pyge_solvers.result import Iteration, Result, Status
from pyge_solvers.scaling import Scales, scales_at

TO_BOUNDARY = 0.9
#: No step changes a condition, through any one variable, by more than this times its size.
LONGEST_STEP = 2.0
#: The path counts as lost when this many steps add up to less than one whole step.
PATIENCE = 25
ITERATIONS_PER_PATH = 150
#: The ratios hand back to the problem itself at this residual.
HANDOVER = 1e-5


@np.errstate(all="ignore")
def solve(problem: Problem, options: Options) -> Result:
    monitor = Monitor("interior", options)
    end = Path(problem, monitor).follow(options.tol)
    if end.residual > options.tol and problem.as_ratios and not monitor.exhausted():
        monitor.say("interior: starting again, on the conditions as ratios")
        end = min(end, through_ratios(problem, monitor), key=lambda point: point.residual)
    solved = end.residual <= options.tol
    return monitor.finish(end.x, Status.SOLVED if solved else monitor.exhausted() or Status.STALLED)


def through_ratios(problem: Problem, monitor: Monitor) -> Point:
    assert problem.as_ratios is not None
    near = Path(replace(problem.as_ratios(), start=problem.start), monitor).follow(HANDOVER)
    if near.residual > HANDOVER:
        return Point(problem, near.x)
    return Path(replace(problem, start=near.x), monitor, warm=True).follow(monitor.options.tol)


class Path:
    """Arrays of two rows hold the lower bounds' figures and the upper bounds'."""

    def __init__(self, problem: Problem, monitor: Monitor, warm: bool = False) -> None:
        self.problem, self.monitor, self.warm = problem, monitor, warm
        self.linear = LinearSolver(problem.cache)
        self.bounds = np.array([problem.lower, problem.upper])
        self.bounded = np.isfinite(self.bounds)
        self.inward = np.array([[1.0], [-1.0]]) * self.bounded
        self.point = Point(problem, problem.start)

    def follow(self, tol: float) -> Point:
        """The end of the path, or else the best point that was met on it."""
        best = self.point
        if best.residual <= tol or not self._enter():
            return best
        lengths: deque[float] = deque([0.5] * PATIENCE, maxlen=PATIENCE)
        for _ in range(ITERATIONS_PER_PATH):
            if self.monitor.exhausted() or sum(lengths) < 1.0:
                break
            products = self._gaps() * self.multipliers / self.weights
            mu = products.sum() / max(self.bounded.sum(), 1) * (0.1 if lengths[-1] > 0.85 else 0.5)
            lengths.append(self._step(mu))
            if not lengths[-1]:
                break
            point = self.point
            self.monitor.record(
                Iteration("interior", point.residual, point.deviation, mu, lengths[-1])
            )
            best = min(best, point, key=lambda each: each.residual)
            if best.residual <= tol:
                break
        return best

    def _gaps(self) -> Vector:
        return np.where(self.bounded, np.abs(self.point.x - self.bounds), 1.0)

    def _enter(self) -> bool:
        """Move off the bounds and choose the multipliers. False if F is undefined there."""
        problem, x = self.problem, self.point.x
        on_bound = (self.inward * (x == self.bounds)).sum(axis=0)
        if on_bound.any():
            units = scales_at(self.point).columns
            units = np.where(self.warm, 1e-6 * units, np.maximum(units, np.median(units)))
            margin = np.minimum(0.1 * units, (problem.upper - problem.lower) / 4)
            trials = (Point(problem, x + on_bound * margin * 0.1**k) for k in range(8))
            self.point = next((trial for trial in trials if trial.defined), self.point)
        scales, gaps = scales_at(self.point), self._gaps()
        self.multipliers = self.bounded * scales.rows
        if self.warm:
            near_zero = 1e-6 * scales.rows * np.minimum(scales.columns / gaps, 1.0)
            self.multipliers = self.bounded * np.maximum(self.inward * self.point.f, near_zero)
        self.weights = np.where(self.bounded, gaps * self.multipliers, 1.0)
        return bool(gaps.all())

    def _step(self, mu: float) -> float:
        """Take a Newton step towards the path at `mu`. Return its length, or zero if stuck."""
        gaps, scales = self._gaps(), scales_at(self.point)
        wanted = self.bounded * mu * self.weights / gaps
        stiffness = self.multipliers / gaps
        right = (self.inward * wanted).sum(axis=0) - self.point.f
        change = self._solve(scales, stiffness.sum(axis=0), right)
        if change is None:
            return 0.0
        closing = (-self.inward * change / gaps).max() / TO_BOUNDARY
        length = 1 / max(1.0, closing, np.abs(change / scales.columns).max() / LONGEST_STEP)
        while not (trial := Point(self.problem, self.point.x + length * change)).defined:
            length /= 2
            if length < 1e-12:
                return 0.0
        # A multiplier that would turn negative is held back alone, not the whole step with it.
        moved = self.multipliers + length * (
            wanted - self.multipliers - stiffness * self.inward * change
        )
        self.multipliers = np.maximum(moved, (1 - TO_BOUNDARY) * self.multipliers)
        self.point = trial
        return length if self._gaps().all() else 0.0

    def _solve(self, scales: Scales, diagonal: Vector, right: Vector) -> Vector | None:
        """(J + diag(diagonal)) change = right, regularised if that is singular."""
        diagonal = diagonal * scales.columns
        rows = 1 / (scales.rows + diagonal)
        matrix = scaled(self.point.jacobian, rows, scales.columns)
        for shift in 0.0, 1e-8, 1e-4, 1.0:
            try:
                factor = self.linear.factor(plus_diagonal(matrix, diagonal * rows + shift), True)
                return factor.solve(right * rows, 1e-6) * scales.columns
            except SingularError:
                continue
        return None


BACKEND = Backend(solve, "Interior path following", own_version)

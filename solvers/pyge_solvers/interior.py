"""A path-following method, which is slower than Newton's from a good start and far safer.

Give each finite bound a multiplier, so that F(x) = below - above, and follow the solutions of

    (x - lower) * below = mu * weight,    (upper - x) * above = mu * weight

down to mu = 0. No step goes more than 90% of the way to a bound, so a price never reaches zero,
where CES functions blow up.
"""

import numpy as np

from pyge_solvers.backend import Backend, own_version
from pyge_solvers.linear import LinearSolver, SingularError
from pyge_solvers.matrices import plus_diagonal, scaled
from pyge_solvers.options import Monitor, Options
from pyge_solvers.problem import Problem, Vector
from pyge_solvers.residual import Point
from pyge_solvers.result import Iteration, Result, Status
from pyge_solvers.scaling import scales_at


def solve(problem, options):
    monitor = Monitor("interior", options, 300)
    with np.errstate(all="ignore"):
        return follow(problem, monitor)


def follow(problem, monitor):
    lo, up = problem.lower, problem.upper
    hl, hu = np.isfinite(lo), np.isfinite(up)
    point = Point(problem, problem.start)
    if point.residual <= monitor.options.tol:
        return monitor.finish(point.x, Status.SOLVED)
    sc = scales_at(point)
    m = np.minimum(0.1, (up - lo) / 4)
    x = np.where(point.x <= lo, lo + m, np.where(point.x >= up, up - m, point.x))
    point = Point(problem, x)
    sc = scales_at(point)
    zl = hl * sc.rows
    zu = hu * sc.rows
    linear = LinearSolver(problem.cache)
    alpha = 0.0
    while True:
        if point.residual <= monitor.options.tol:
            return monitor.finish(point.x, Status.SOLVED)
        if s := monitor.exhausted():
            return monitor.finish(point.x, s)
        x = point.x
        gl = np.where(hl, x - lo, 1.0)
        gu = np.where(hu, up - x, 1.0)
        mu = (gl @ zl + gu @ zu) / max(hl.sum() + hu.sum(), 1) * (0.5 if alpha < 0.9 else 0.1)
        sc = scales_at(point)
        D = zl / gl + zu / gu
        r = -point.f + hl * mu / gl - hu * mu / gu
        rows = 1 / (sc.rows + D * sc.columns)
        M = scaled(point.jacobian, rows, sc.columns)
        for reg in 0, 1e-8, 1e-4, 1:
            try:
                dx = (
                    linear.factor(plus_diagonal(M, D * rows * sc.columns + reg), True).solve(
                        r * rows, 1e-8
                    )
                    * sc.columns
                )
                break
            except SingularError:
                pass
        else:
            return monitor.finish(x, Status.STALLED)
        dzl = hl * (mu / gl - zl - zl * dx / gl)
        dzu = hu * (mu / gu - zu + zu * dx / gu)
        worst = max(
            (-dx / gl * hl).max(),
            (dx / gu * hu).max(),
            (-dzl / np.where(hl, zl, 1)).max(),
            (-dzu / np.where(hu, zu, 1)).max(),
            0.9,
        )
        alpha = 0.9 / worst
        for _ in range(40):
            point = Point(problem, x + alpha * dx)
            if point.defined:
                break
            alpha /= 2
        else:
            return monitor.finish(x, Status.STALLED)
        zl = zl + alpha * dzl
        zu = zu + alpha * dzu
        monitor.record(Iteration("interior", point.residual, point.deviation, mu, alpha))


BACKEND = Backend(solve, "Interior path following", own_version)

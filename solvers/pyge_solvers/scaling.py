"""Units in which every condition and every variable of a problem matters about equally."""

from typing import NamedTuple

import numpy as np

from pyge_solvers.problem import Vector
from pyge_solvers.residual import Point, absolute_product, entry_rows


class Scales(NamedTuple):
    """Divide F by `rows` and x by `columns`, and no entry of the Jacobian exceeds one."""

    rows: Vector
    columns: Vector


def scales_at(point: Point) -> Scales:
    """A condition's unit is the size of its terms. A variable's is the change in it that moves
    some condition by one unit, which makes sense even for a variable that is now zero."""
    jacobian, rows = point.jacobian, point.sizes + np.abs(point.f)
    vanishing = rows <= 1e-14 * np.partition(rows, len(rows) // 2)[len(rows) // 2]
    weights = np.where(vanishing, 0.0, 1 / np.maximum(rows, 1e-300))
    effects = np.zeros(len(rows))
    np.maximum.at(effects, jacobian.indices, np.abs(jacobian.data) * weights[entry_rows(jacobian)])
    columns = np.where(effects > 0, 1 / np.maximum(effects, 1e-300), np.maximum(abs(point.x), 1.0))
    if vanishing.any():
        reach = absolute_product(jacobian, columns)
        rows = np.where(vanishing, np.where(reach > 0, reach, 1.0), rows)
    return Scales(rows, columns)


def off_the_bounds(point: Point, push: float) -> Point | None:
    """Move each variable on a bound inward by `push` units, or by less if F is undefined there."""
    problem, x = point.problem, point.x
    inward = (x == problem.lower) * 1.0 - (x == problem.upper)
    if not inward.any():
        return point
    units = scales_at(point).columns
    margin = np.minimum(
        push * np.maximum(units, np.median(units)), (problem.upper - problem.lower) / 4
    )
    trials = (Point(problem, x + inward * margin * 0.1**k) for k in range(8))
    return next((trial for trial in trials if trial.defined), None)

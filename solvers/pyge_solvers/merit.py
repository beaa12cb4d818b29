"""The Fischer-Burmeister merit function: smooth once squared, and zero only at a solution."""

import numpy as np

from pyge_solvers.problem import Vector
from pyge_solvers.residual import Point
from pyge_solvers.scaling import Scales

#: An infinite gap to a bound becomes this, for which the function is F to the last digit.
_FAR = 1e30


def _smooth_minimum(a: Vector, b: Vector) -> Vector:
    """a + b - sqrt(a^2 + b^2), written so as not to cancel when one of them is large."""
    total, length = a + b, np.hypot(a, b)
    return np.where(total > 0, 2 * a * (b / (np.abs(total) + length + 1e-300)), total - length)


def _gap(distance: Vector, scales: Scales) -> Vector:
    return np.minimum(distance / scales.columns, _FAR)


def errors(point: Point, scales: Scales) -> Vector:
    """For each pair, a number that is zero exactly if the pair holds."""
    problem, f = point.problem, point.f / scales.rows
    if problem.has_upper_bounds:
        f = -_smooth_minimum(_gap(problem.upper - point.x, scales), -f)
    return _smooth_minimum(_gap(point.x - problem.lower, scales), f)


def length_of(terms: Vector) -> float:
    return float(terms.dot(terms)) ** 0.5


def merit(point: Point, scales: Scales) -> float:
    """The length of `errors`, or infinity where F is undefined."""
    length = length_of(errors(point, scales))
    return length if length < np.inf else np.inf


def error_slopes(point: Point, scales: Scales) -> tuple[Vector, Vector]:
    """The derivative of each error with respect to its own scaled variable and scaled F."""
    below = _gap(point.x - point.problem.lower, scales)
    above = _gap(point.problem.upper - point.x, scales)
    f = point.f / scales.rows
    inner = -_smooth_minimum(above, -f)
    outer_length, inner_length = np.hypot(below, inner) + 1e-300, np.hypot(above, f) + 1e-300
    through = 1 - inner / outer_length
    own = 1 - below / outer_length + through * (1 - above / inner_length)
    return own, through * (1 + f / inner_length)

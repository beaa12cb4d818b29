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


def _gaps(point: Point, scales: Scales) -> tuple[Vector, Vector]:
    below = np.minimum((point.x - point.problem.lower) / scales.columns, _FAR)
    return below, np.minimum((point.problem.upper - point.x) / scales.columns, _FAR)


def errors(point: Point, scales: Scales) -> Vector:
    """For each pair, a number that is zero exactly if the pair holds."""
    below, above = _gaps(point, scales)
    return _smooth_minimum(below, -_smooth_minimum(above, -point.f / scales.rows))


def merit(point: Point, scales: Scales) -> float:
    """The length of `errors`, or infinity where F is undefined."""
    if not point.defined:
        return np.inf
    terms = errors(point, scales)
    return float(np.sqrt(terms @ terms))


def error_slopes(point: Point, scales: Scales) -> tuple[Vector, Vector]:
    """The derivative of each error with respect to its own scaled variable and scaled F."""
    below, above = _gaps(point, scales)
    f = point.f / scales.rows
    inner = -_smooth_minimum(above, -f)
    outer_length, inner_length = np.hypot(below, inner) + 1e-300, np.hypot(above, f) + 1e-300
    through = 1 - inner / outer_length
    own = 1 - below / outer_length + through * (1 - above / inner_length)
    return own, through * (1 + f / inner_length)

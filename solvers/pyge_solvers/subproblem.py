"""Solve one linearised problem, as cheaply as it allows."""

from collections.abc import Callable

import numpy as np

from pyge_solvers.lemke import (
    AT_LOWER,
    AT_UPPER,
    BASIC,
    FEASIBILITY,
    Ending,
    Lcp,
    LcpResult,
    States,
    solve_lcp,
)
from pyge_solvers.linear import LinearSolver, SingularError
from pyge_solvers.matrices import LARGEST_DENSE, submatrix

BLOCK_PIVOTS = 8


def solve_subproblem(
    lcp: Lcp,
    states: States,
    slack: float,
    solver: LinearSolver,
    interrupted: Callable[[], object],
    hasty: bool = False,
) -> LcpResult:
    """Try the basis `states`, which is Newton's step; then block pivots; then Lemke's method.

    An answer that is wrong by no more than `slack` will do. A block pivot exchanges all the
    infeasible pairs at once: it is how a large model opens or closes hundreds of activities.
    A `hasty` caller would rather fail than wait for a long run of single pivots.
    """
    is_large = len(lcp.q) > LARGEST_DENSE
    accuracy = min(max(slack / np.abs(lcp.q).max(initial=1e-300), 1e-10), 1e-2)
    best, fewest, pivots = states, np.inf, 0
    for _ in range(BLOCK_PIVOTS if is_large else 1):
        basic = np.flatnonzero(states == BASIC)
        z = lcp.nonbasic_values(states)
        try:
            factor = solver.factor(submatrix(lcp.M, basic), balanced=True)
            z[basic] = factor.solve(-(lcp.q + lcp.M @ z)[basic], accuracy)
        except SingularError:
            break
        inside = z.clip(lcp.lower, lcp.upper)
        wrongness = np.abs(z - inside) + np.maximum(states * (lcp.q + lcp.M @ z), 0.0)
        wrong = wrongness > FEASIBILITY
        exchanged = np.where(states != BASIC, BASIC, np.where(z < inside, AT_LOWER, AT_UPPER))
        following = np.where(wrong, exchanged, states).astype(np.int8)
        if not wrong.any():
            return LcpResult(Ending.SOLVED, inside, states, pivots)
        if is_large and wrongness.max() <= slack:
            return LcpResult(Ending.NEAR_ENOUGH, inside, following, pivots + int(wrong.sum()))
        if wrong.sum() < fewest:
            best, fewest = states, wrong.sum()
        states, pivots = following, pivots + int(wrong.sum()) * is_large
    if hasty and not solver.is_narrow(lcp.M):
        return LcpResult(Ending.LIMIT, np.zeros(len(lcp.q)), best, pivots)
    max_pivots = min(50 + 2 * len(lcp.q), 600) if hasty else None
    result = solve_lcp(lcp, best, slack, max_pivots, solver, interrupted)
    result.pivots += pivots
    return result

"""GMRES on a matrix whose rows have been ordered to put large entries on the diagonal."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from pyge_solvers.problem import Indices, Vector

#: GMRES starts again once it holds this many directions, up to `CYCLES` times.
DIRECTIONS, CYCLES = 250, 4
#: The relative accuracy that rounding allows.
TIGHTEST = 5e-12


def large_diagonal(matrix: sparse.csr_array) -> Indices | None:
    """For each column the row that maximises the diagonal's product, or None if singular."""
    costs = matrix.copy()
    costs.eliminate_zeros()
    # Whole numbers: the matching can loop for ever on costs that differ only by rounding.
    logarithms = np.log2(np.abs(costs.data))
    costs.data = np.rint(4 * (logarithms.max(initial=0.0) - logarithms)) + 1
    try:
        rows, columns = min_weight_full_bipartite_matching(costs)
    except ValueError:
        return None
    return rows[np.argsort(columns)]


class Krylov:
    """`matrix` is the given one with its rows in `order`, each divided by its diagonal entry."""

    def __init__(self, matrix: sparse.csr_array, order: Indices, is_reused: bool = False) -> None:
        self.matrix, self._order, self.is_reused = matrix[order], order, is_reused
        self._diagonal = self.matrix.diagonal()
        if self._diagonal.all():
            self.matrix.data /= self._diagonal.repeat(np.diff(self.matrix.indptr))
        self._space = _Space(self.matrix)

    @classmethod
    def reusing(cls, matrix: sparse.csr_array, order: Indices | None) -> "Krylov | None":
        """With the order found for an earlier matrix, if it leaves no zero on the diagonal."""
        if order is None or len(order) != matrix.shape[0]:
            return None
        krylov = cls(matrix, order, is_reused=True)
        return krylov if krylov._diagonal.all() else None

    def arranged(self, right: Vector) -> Vector:
        return right[self._order] / self._diagonal

    def solve(self, right: Vector, accuracy: float) -> Vector | None:
        """The solution, or None if GMRES stalls."""
        residual = right = self.arranged(right)
        x, error = np.zeros(len(right)), float(np.linalg.norm(right))
        enough = max(accuracy, TIGHTEST) * error
        for _ in range(CYCLES):
            is_fresh = not self._space.count
            x += self._space.minimise(residual, enough)
            residual = right - self.matrix @ x
            before, error = error, float(np.linalg.norm(residual))
            if error <= 2 * enough:
                return x
            self._space.count = 0
            if is_fresh and not error < 0.3 * before:
                break
        return None


class _Space:
    """Directions Z, kept with A Z = Q R, so that a later right side needs few new ones.

    This is the adaptive simpler GMRES of Jiránek and Rozložník (2010). SciPy's GMRES starts
    afresh for each right side, and orthogonalises one vector at a time in Python.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix, self.count = matrix, 0
        self._z, self._q = np.empty((2, DIRECTIONS, matrix.shape[0]))
        self._r = np.zeros((DIRECTIONS, DIRECTIONS))

    def minimise(self, right: Vector, enough: float) -> Vector:
        """The best x in the space, once its residual is `enough` or the space is full."""
        shares = np.zeros(DIRECTIONS)
        shares[: self.count] = self._q[: self.count] @ right
        residual = right - shares[: self.count] @ self._q[: self.count]
        before = np.inf
        while (error := float(np.linalg.norm(residual))) > enough and self.count < DIRECTIONS:
            # A residual that hardly fell is nearly in the space already.
            direction = residual / error if error < 0.9 * before else self._q[self.count - 1]
            if not self._add(direction):
                break
            k, before = self.count - 1, error
            shares[k] = self._q[k] @ residual
            residual -= shares[k] * self._q[k]
        k = self.count
        return solve_triangular(self._r[:k, :k], shares[:k], check_finite=False) @ self._z[:k]

    def _add(self, direction: Vector) -> bool:
        k, image = self.count, self._matrix @ direction
        known, length = self._q[:k], np.linalg.norm(image)
        self._r[:, k], first = 0.0, length
        for _ in range(2):
            self._r[:k, k] += (overlap := known @ image)
            image -= overlap @ known
            before, length = length, np.linalg.norm(image)
            if length > 0.02 * before:  # too little cancelled to need a second pass
                break
        if not length > 1e-13 * first:
            return False
        self._z[k], self._q[k], self._r[k, k] = direction, image / length, length
        self.count += 1
        return True

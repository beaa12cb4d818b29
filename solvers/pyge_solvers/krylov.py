"""GMRES on a matrix whose rows have been ordered to put large entries on the diagonal."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.sparse.linalg import gmres

from pyge_solvers.problem import Indices, Vector

RESTART = 150
CYCLES = 4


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
        right = self.arranged(right)
        x, size = np.zeros(len(right)), np.linalg.norm(right)
        error = size
        for _ in range(CYCLES):
            x = gmres(self.matrix, right, x, rtol=accuracy, restart=RESTART, maxiter=1)[0]
            before, error = error, np.linalg.norm(right - self.matrix @ x)
            if error <= max(2 * accuracy, 1e-11) * size:
                return x
            if not error < 0.3 * before:
                break
        return None

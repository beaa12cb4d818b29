"""Linear systems, for every solver and procedure: dense LU, sparse LU or GMRES, as suits each.

Small systems go to LAPACK. Large ones go to SuperLU if they are narrow, as dynamic models are,
and otherwise to GMRES, because the factors of a world trade model are nearly full. When GMRES
stalls, sparse LU takes over.
"""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from pyge_solvers.krylov import Krylov, large_diagonal
from pyge_solvers.matrices import LARGEST_DENSE, Matrix, largest_entries, plus_diagonal, scaled
from pyge_solvers.problem import Indices, Vector
from pyge_solvers.residual import entry_rows

#: The memory that one factorisation may need, in bytes.
MEMORY_LIMIT = 8 * 2**30
#: A solution this much larger than the right side, after scaling, is noise from a zero pivot.
LARGEST_GROWTH = 1e13


class SingularError(ArithmeticError):
    """The matrix is singular, to working precision."""


class TooLargeError(MemoryError):
    """A factorisation would need more than MEMORY_LIMIT."""


class Factor(Protocol):
    def solve(self, right: Vector, accuracy: float = 1e-12) -> Vector:
        """x with A x = right, a vector or a matrix. Only GMRES uses the relative `accuracy`."""


class LinearSolver:
    """Factors a family of similar matrices, and remembers which method suits them."""

    def __init__(self, memory: dict[str, Any] | None = None) -> None:
        self._memory = {} if memory is None else memory
        self._stalls = 0

    def factor(self, matrix: Matrix, balanced: bool = False) -> Factor:
        """Raises SingularError, here or in `solve`. A `balanced` matrix needs no scaling."""
        size = matrix.shape[0]
        if not balanced:
            rows, columns = equilibrate(matrix)
            return _Scaled(self.factor(scaled(matrix, rows, columns), True), rows, columns)
        if not sparse.issparse(matrix):
            return _dense_lu(matrix)
        if size <= LARGEST_DENSE:
            return _dense_lu(matrix.toarray())
        if self.is_narrow(matrix):
            return _sparse_lu(matrix)
        return _Iterative(self, matrix)

    def is_narrow(self, matrix: Matrix) -> bool:
        """Whether LU is cheap for matrices like this one."""
        size = matrix.shape[0]
        if size <= 600:
            return True
        if not 0.5 < self._memory.get("judged at", 0) / size < 2:
            work = (_widths(matrix) ** 2).sum()
            self._memory.update({"judged at": size, "narrow": work < max(3e7, 500 * matrix.nnz)})
        return self._memory["narrow"]


def equilibrate(matrix: Matrix) -> tuple[Vector, Vector]:
    """Row and column factors that bring the largest entry of each near to one."""
    ones = np.ones(matrix.shape[1])
    rows = 1 / largest_entries(matrix, 1)
    return rows, 1 / largest_entries(scaled(matrix, rows, ones), 0)


def dependent_rows(matrix: sparse.csr_array) -> Indices:
    """Rows of which some combination vanishes. None are reported if LU would be costly."""
    row_count, column_count = matrix.shape
    balanced = sparse.csr_array(scaled(matrix, *equilibrate(matrix)))
    # Inverse iteration on this symmetric matrix magnifies the left null space by 1e10 a step.
    shift = np.append(np.full(row_count, 1e-10), np.full(column_count, -1e-10))
    augmented = plus_diagonal(sparse.bmat([[None, balanced], [balanced.T, None]], "csr"), shift)
    solver, weights = LinearSolver(), np.random.default_rng(0).uniform(1, 2, row_count)
    if not solver.is_narrow(augmented):
        return np.empty(0, np.intp)
    try:
        factor = solver.factor(augmented, balanced=True)
        for _ in range(2):
            weights = factor.solve(np.append(weights, np.zeros(column_count)))[:row_count]
            weights /= np.abs(weights).max()
    except SingularError:
        return np.empty(0, np.intp)
    vanishes = np.abs(weights @ balanced).max() < 1e-12
    return np.flatnonzero(vanishes & (np.abs(weights) > 1e-7))


class _Direct:
    def __init__(self, substitute: Callable[[Vector], Vector]) -> None:
        self._substitute = substitute

    def solve(self, right: Vector, accuracy: float = 1e-12) -> Vector:
        x = self._substitute(right)
        if not np.vdot(x, x) <= LARGEST_GROWTH**2 * np.vdot(right, right):
            raise SingularError
        return x


class _Scaled:
    def __init__(self, inner: Factor, rows: Vector, columns: Vector) -> None:
        self._inner, self._rows, self._columns = inner, rows, columns

    def solve(self, right: Vector, accuracy: float = 1e-12) -> Vector:
        return (self._inner.solve((right.T * self._rows).T, accuracy).T * self._columns).T


class _Iterative:
    """GMRES, with sparse LU to fall back on."""

    def __init__(self, owner: LinearSolver, matrix: sparse.csr_array) -> None:
        self._owner, self._matrix = owner, matrix
        self._direct: Factor | None = None
        # The last matrix's matching usually serves, and finding one costs as much as a solve.
        order = owner._memory.get("matching")
        self._krylov = Krylov.reusing(matrix, order) or self._matched()

    def _matched(self) -> Krylov:
        order = large_diagonal(self._matrix)
        if order is None:
            raise SingularError
        self._owner._memory["matching"] = order
        return Krylov(self._matrix, order)

    def solve(self, right: Vector, accuracy: float = 1e-12) -> Vector:
        if right.ndim == 2:
            columns = [self.solve(column, accuracy) for column in right.T]
            return np.array(columns).reshape(right.shape[::-1]).T
        if self._direct is None and self._owner._stalls < 2:
            x = self._krylov.solve(right, accuracy)
            if x is None and self._krylov.is_reused:
                self._krylov = self._matched()
                x = self._krylov.solve(right, accuracy)
            if x is not None:
                return x
            self._owner._stalls += 1
        if self._direct is None:
            self._direct = _wide_lu(self._krylov)
        return self._direct.solve(right)


def _dense_lu(matrix: Matrix) -> Factor:
    if not len(matrix):
        return _Direct(np.copy)
    factors, pivots, zero_pivot = lapack.dgetrf(matrix)
    if zero_pivot:
        raise SingularError
    return _Direct(lambda right: lapack.dgetrs(factors, pivots, right)[0])


def _superlu(matrix: Matrix, **settings: Any) -> Any:
    # SuperLU can crash the process on a matrix that is singular by its pattern alone.
    if not matrix.diagonal().all() and (csgraph.maximum_bipartite_matching(matrix) < 0).any():
        raise SingularError
    try:
        return splu(matrix.tocsc(), **settings)
    except RuntimeError:
        raise SingularError from None


def _sparse_lu(matrix: sparse.csr_array) -> Factor:
    return _Direct(_superlu(matrix).solve)


def _wide_lu(matched: Krylov) -> Factor:
    """LU of a matrix whose large entries are on the diagonal already."""
    needed = 2 * 12 * _widths(matched.matrix).sum()  # two triangles; a value and an index each
    if needed > MEMORY_LIMIT:
        raise TooLargeError(
            f"GMRES stalled on a system of {matched.matrix.shape[0]:,} equations, and factoring "
            f"it could take {needed / 2**30:.3g} GiB, past pyge's limit of "
            f"{MEMORY_LIMIT / 2**30:.3g} GiB. Start nearer to the solution, or slice the shock."
        )
    factors = _superlu(matched.matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    return _Direct(lambda right: factors.solve(matched.arranged(right)))


def _widths(matrix: sparse.csr_array) -> Vector:
    """Each row's width in a banded ordering, with the nearly full rows and columns last.

    Their sum bounds the size of an LU factor, and the sum of their squares its cost.
    """
    size = matrix.shape[0]
    pattern = sparse.csr_array(
        (np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), (size,) * 2
    )
    graph = pattern + pattern.T
    degrees = np.diff(graph.indptr)
    ordinary = np.flatnonzero(degrees <= max(10 * np.median(degrees), 30))
    if len(ordinary) < size:
        graph = graph[ordinary][:, ordinary]
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True))
    first = place.copy()
    np.minimum.at(first, entry_rows(graph), place[graph.indices])
    border = size - len(ordinary)
    return np.append(place - first + border, np.arange(border)).astype(float)

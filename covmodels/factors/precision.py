"""The inverse of a factored matrix, by Woodbury's identity."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from covmodels.arrays import Array
from covmodels.factors.matrix import Factored, by_cluster


class Precision:
    """rest^-1 - U U', where the rest is sparse, and so is its inverse."""

    def __init__(self, matrix: Factored) -> None:
        self._rest = sparse.diags_array(1 / matrix.specific).tocsr()
        self.log_determinant = float(np.log(matrix.specific).sum())
        if matrix.spread_local.shape[1]:
            blocks = by_cluster(matrix.local / np.sqrt(matrix.specific)[:, None], matrix.clusters)
            blocks += np.eye(blocks.shape[1])
            inverse = sparse.bsr_array((np.linalg.inv(blocks), np.arange(len(blocks)), np.arange(len(blocks) + 1)))
            weighted = self._rest @ matrix.spread_local
            self._rest = (self._rest - weighted @ inverse @ weighted.T).tocsr()
            self.log_determinant += float(np.linalg.slogdet(blocks)[1].sum())
        weighted = self._rest @ matrix.common
        root = np.linalg.cholesky(np.eye(weighted.shape[1]) + matrix.common.T @ weighted)
        self._removed = solve_triangular(root, weighted.T, lower=True).T
        self.log_determinant += 2 * float(np.log(root.diagonal()).sum())

    def __matmul__(self, columns: Array) -> Array:
        return self._rest @ columns - self._removed @ (self._removed.T @ columns)

    def inner_products(self, matrices: Sequence[Factored]) -> Array:
        """For each pair A and B, the trace of P A P B: their inner product once they are whitened."""
        solved = [self @ own.common for own in matrices]
        rests = [self._rest @ own.rest for own in matrices]
        moved = [own.rest @ self._removed for own in matrices]
        small, products = [self._removed.T @ own for own in moved], np.empty((len(matrices), len(matrices)))
        for a, one in enumerate(matrices):
            for b, other in enumerate(matrices[: a + 1]):
                products[a, b] = products[b, a] = (
                    np.sum((one.common.T @ solved[b]) ** 2)
                    + np.vdot(one.rest @ solved[b], solved[b])
                    + np.vdot(other.rest @ solved[a], solved[a])
                    + rests[a].multiply(rests[b].T).sum()
                    - 2 * np.vdot(moved[a], self._rest @ moved[b])
                    + np.vdot(small[a], small[b])
                )
        return products

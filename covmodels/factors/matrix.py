"""A covariance matrix as loadings and specific variances."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from covmodels.arrays import Array, Indices

_NEGLIGIBLE = 1e-13
"""Of the largest factor's variance."""


@dataclass(frozen=True, eq=False)
class Factored:
    """common @ common.T + diag(specific), plus local @ local.T between the assets of one cluster.

    Factors are uncorrelated and have unit variance. A cluster is a few near-twins, with factors of their own.
    """

    common: Array
    specific: Array
    clusters: Indices
    """By asset, or -1."""
    local: Array

    __array_ufunc__ = None

    @classmethod
    def of(cls, common: Array, specific: Array | None = None) -> "Factored":
        n_assets = len(common)
        specific = np.zeros(n_assets) if specific is None else specific
        return cls(common, specific, np.full(n_assets, -1), np.empty((n_assets, 0)))

    def __len__(self) -> int:
        return len(self.specific)

    def __matmul__(self, columns: Array) -> Array:
        return self.common @ (self.common.T @ columns) + self.rest @ columns

    def __mul__(self, factor: float) -> "Factored":
        return self.scaled(np.full(len(self), np.sqrt(factor)))

    def diagonal(self) -> Array:
        return np.einsum("ik,ik->i", self.common, self.common) + np.sum(self.local**2, axis=1) + self.specific

    def scaled(self, sizes: Array) -> "Factored":
        """With each asset's return multiplied by its size."""
        rows = sizes[:, None]
        return Factored(self.common * rows, self.specific * sizes**2, self.clusters, self.local * rows)

    def among(self, rows: Indices) -> "Factored":
        return Factored(self.common[rows], self.specific[rows], self.clusters[rows], self.local[rows])

    def rounded(self) -> "Factored":
        """With loadings in single precision, as they are stored."""
        common, local = (own.astype(np.float32).astype(np.float64) for own in (self.common, self.local))
        return replace(self, common=common, local=local)

    @cached_property
    def spread_local(self) -> Any:
        """Sparse, with columns of its own for each cluster."""
        rows, width = np.flatnonzero(self.clusters >= 0), self.local.shape[1]
        columns = self.clusters[rows, None] * width + np.arange(width)
        shape = len(self), (self.clusters.max() + 1) * width
        return sparse.csr_array((self.local[rows].ravel(), (np.repeat(rows, width), columns.ravel())), shape=shape)

    @cached_property
    def rest(self) -> Any:
        """Sparse: all but the common factors' part."""
        return (sparse.diags_array(self.specific) + self.spread_local @ self.spread_local.T).tocsr()

    @property
    def loadings(self) -> Array:
        """On the common factors, and then on the clusters'."""
        is_used = abs(self.spread_local).sum(axis=0) > 0
        return np.hstack([self.common, self.spread_local[:, np.flatnonzero(is_used)].toarray()])

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in self.__dataclass_fields__}


Covariance = Array | Factored


def dense(matrix: Covariance) -> Array:
    if not isinstance(matrix, Factored):
        return matrix
    whole, rest = matrix.common @ matrix.common.T, matrix.rest.tocoo()
    whole[rest.row, rest.col] += rest.data
    return whole


def among(matrix: Covariance, rows: Indices) -> Covariance:
    return matrix.among(rows) if isinstance(matrix, Factored) else matrix[np.ix_(rows, rows)]


def mixed(parts: Sequence[Factored], weights: Array) -> Factored:
    """The weighted sum, on no more factors than it needs. Parts that have clusters have the same ones."""
    scaled = [part * weight for part, weight in zip(parts, weights, strict=True) if weight > 0]
    common, local = np.hstack([own.common for own in scaled]), np.hstack([own.local for own in scaled])
    clusters = np.max([own.clusters for own in scaled], axis=0)
    whole = Factored(common, np.sum([own.specific for own in scaled], axis=0), clusters, local)
    unit = 1 / np.sqrt(whole.diagonal())[:, None]
    variances, directions = np.linalg.eigh((common * unit).T @ (common * unit))
    common = common @ directions[:, variances > _NEGLIGIBLE * variances.max(initial=0)][:, ::-1]
    signs = np.where(np.sum(common * unit, axis=0) < 0, -1.0, 1.0)
    return replace(whole, common=common * signs, local=_fewer_local(local * unit, clusters) / unit)


def with_added(matrix: Factored, columns: Array, between: Array) -> Factored:
    """Plus columns @ between @ columns.T. What that would take from beyond the common factors is not taken."""
    sizes, n_factors = np.sqrt(matrix.diagonal())[:, None], matrix.common.shape[1]
    basis, triangle = np.linalg.qr(np.hstack([matrix.common, columns]) / sizes)
    old, new = triangle[:, :n_factors], triangle[:, n_factors:]
    variances, directions = np.linalg.eigh(old @ old.T + new @ between @ new.T)
    is_kept = variances > _NEGLIGIBLE * variances[-1]
    return replace(matrix, common=sizes * (basis @ (directions[:, is_kept] * np.sqrt(variances[is_kept]))))


def by_cluster(rows: Array, clusters: Indices) -> Array:
    """For each cluster, the sum of its rows' outer products."""
    sums, is_in = np.zeros((clusters.max() + 1, rows.shape[1], rows.shape[1])), clusters >= 0
    np.add.at(sums, clusters[is_in], rows[is_in, :, None] * rows[is_in, None, :])
    return sums


def _fewer_local(local: Array, clusters: Indices) -> Array:
    if clusters.max() < 0:
        return local[:, :0]
    variances, directions = np.linalg.eigh(by_cluster(local, clusters))
    is_kept = variances > _NEGLIGIBLE
    turned = np.einsum("ij,ijk->ik", local, (directions * is_kept[:, None, :])[clusters])
    return turned[:, ::-1][:, : is_kept.sum(axis=1).max()]

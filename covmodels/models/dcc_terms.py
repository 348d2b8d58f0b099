"""What each period adds to DCC's full likelihood and its gradient.

Q[t] = target + a S[t] + g A[t], where S[t] = b S[t-1] + z z' - target, and A is the same for the falls min(z, 0).
So dQ/da = S, dQ/dg = A, and dQ/db = D, with D[t] = b D[t-1] + a S[t-1] + g A[t-1].

The sample is cut into stretches, one for each lane, so that every step of the algebra serves several periods.
"""

import math
from collections.abc import Callable

import numpy as np

from covmodels.arrays import Array
from covmodels.compiled import kernel, part
from covmodels.lanes import ROW_WIDTH, filled_row, logarithm, row, set_row, square_root, where_negative

_N_TERMS = 8


def terms_of(
    standardised: Array, target: Array, falls_target: Array | None = None
) -> Callable[[float, float, float], Array]:
    """From a, b and g to eight rows by period: log det R and z' inv(R) z, and each one's derivatives by the three."""
    n_periods, n = standardised.shape
    length = math.ceil(n_periods / ROW_WIDTH)
    padded = np.vstack([standardised, np.zeros((length * ROW_WIDTH - n_periods, n))])
    z = padded.reshape(ROW_WIDTH, length * n).T.copy()
    is_asymmetric = falls_target is not None
    targets = np.array([target, target if falls_target is None else falls_target]).reshape(2, n * n)
    by_a, by_b, by_g, root, *vectors = (_aligned(size) for size in [n * n] * 4 + [n] * 3)
    inverse_diagonal, scaled, solved = vectors
    terms = np.empty((_N_TERMS * length, ROW_WIDTH))

    def at(a: float, b: float, g: float) -> Array:
        _fill(a, b, g, is_asymmetric, z, targets, by_a, by_b, by_g, root, inverse_diagonal, scaled, solved, terms)
        return terms.reshape(_N_TERMS, length, ROW_WIDTH).transpose(0, 2, 1).reshape(_N_TERMS, -1)[:, :n_periods]

    return at


def _aligned(n_rows: int) -> Array:
    """A load that straddles two cache lines takes twice as long."""
    flat = np.zeros(n_rows * ROW_WIDTH + 8)
    return flat[-flat.ctypes.data % 64 // 8 :][: n_rows * ROW_WIDTH].reshape(n_rows, ROW_WIDTH)


@kernel
def _fill(
    a: float,
    b: float,
    g: float,
    is_asymmetric: bool,
    z: Array,
    targets: Array,
    by_a: Array,
    by_b: Array,
    by_g: Array,
    root: Array,
    inverse_diagonal: Array,
    scaled: Array,
    solved: Array,
    terms: Array,
) -> None:
    """Element (i, j) of a matrix is its row i n + j. Only lower triangles are used."""
    n, zero = len(scaled), filled_row(0.0)
    length = len(z) // n
    _start_stretches(a, b, g, is_asymmetric, z, targets, by_a, by_b, by_g, n)
    for t in range(length):
        determinant, log_determinant, distance = filled_row(1.0), zero, zero
        for i in range(n):
            for j in range(i + 1):
                q = targets[0, i * n + j] + a * row(by_a, i * n + j)
                if is_asymmetric:
                    q += g * row(by_g, i * n + j)
                rest = q
                for k in range(j):
                    rest -= row(root, i * n + k) * row(root, j * n + k)
                if j < i:
                    set_row(root, i * n + j, rest * row(root, j * n + j))
                else:
                    inverse = 1.0 / q
                    determinant *= rest * inverse
                    set_row(inverse_diagonal, i, inverse)
                    set_row(scaled, i, row(z, t * n + i) * square_root(q))
                    set_row(root, i * n + i, 1.0 / square_root(rest))
            if i % 32 == 31 or i == n - 1:
                determinant, log_determinant = filled_row(1.0), log_determinant + logarithm(determinant)
        # The Cholesky factor, whose diagonal is held inverted, becomes its inverse.
        for i in range(n):
            white = row(root, i * n + i) * row(scaled, i)
            for j in range(i):
                total = zero
                for k in range(j, i):
                    total -= row(root, i * n + k) * row(root, k * n + j)
                total *= row(root, i * n + i)
                set_row(root, i * n + j, total)
                white += total * row(scaled, j)
            distance += white * white
            set_row(solved, i, zero)
            for j in range(i + 1):
                set_row(solved, j, row(solved, j) + white * row(root, i * n + j))
        size_a = size_b = size_g = distance_a = distance_b = distance_g = zero
        for i in range(n):
            for j in range(i + 1):
                cell, precision, pull = i * n + j, zero, zero - row(solved, i) * row(solved, j)
                for k in range(i, n):
                    precision += row(root, k * n + i) * row(root, k * n + j)
                if j == i:
                    precision = 0.5 * (precision - row(inverse_diagonal, i))
                    pull = 0.5 * (pull + row(solved, i) * row(scaled, i) * row(inverse_diagonal, i))
                own, later, left, right = row(by_a, cell), row(by_b, cell), row(z, t * n + i), row(z, t * n + j)
                size_a, distance_a = size_a + precision * own, distance_a + pull * own
                size_b, distance_b = size_b + precision * later, distance_b + pull * later
                later = b * later + a * own
                set_row(by_a, cell, b * own + left * right - targets[0, cell])
                if is_asymmetric:
                    own = row(by_g, cell)
                    size_g, distance_g, later = size_g + precision * own, distance_g + pull * own, later + g * own
                    set_row(
                        by_g,
                        cell,
                        b * own + where_negative(left, where_negative(right, left * right)) - targets[1, cell],
                    )
                set_row(by_b, cell, later)
        for term, value in enumerate(
            (log_determinant, distance, size_a, size_b, size_g, distance_a, distance_b, distance_g)
        ):
            set_row(terms, term * length + t, value if term < 2 else 2.0 * value)


@part
def _start_stretches(
    a: float,
    b: float,
    g: float,
    is_asymmetric: bool,
    z: Array,
    targets: Array,
    by_a: Array,
    by_b: Array,
    by_g: Array,
    n: int,
) -> None:
    """The recursions are linear: each stretch is run from zero, and then given what the earlier ones left."""
    length = len(z) // n
    kept, kept_by_b = b ** float(length), length * b ** (length - 1.0)
    for i in range(n):
        for j in range(i + 1):
            cell = i * n + j
            own = later = fallen = filled_row(0.0)
            for t in range(length):
                left, right = row(z, t * n + i), row(z, t * n + j)
                later, own = b * later + a * own, b * own + (left * right - targets[0, cell])
                if is_asymmetric:
                    later += g * fallen
                    fallen = b * fallen + (where_negative(left, where_negative(right, left * right)) - targets[1, cell])
            set_row(by_a, cell, own)
            set_row(by_b, cell, later)
            set_row(by_g, cell, fallen)
            s = d = f = 0.0
            for lane in range(ROW_WIDTH):
                ends = by_a[cell, lane], by_b[cell, lane], by_g[cell, lane]
                by_a[cell, lane], by_b[cell, lane], by_g[cell, lane] = s, d, f
                s, d, f = ends[0] + kept * s, ends[1] + kept * d + kept_by_b * (a * s + g * f), ends[2] + kept * f

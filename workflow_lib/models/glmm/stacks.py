"""A small matrix for each study, as an array (rows, columns, studies).

On a few entries, NumPy's matrix product costs more to start than to do. Here each step is taken for all studies at
once, and in the same order however many there are, so that a study's rounding does not depend on its batch.
"""

import numpy as np

from workflow_lib.core.numerics.groups import Floats


def studies_last(values: Floats) -> Floats:
    return np.ascontiguousarray(values.transpose(*range(1, values.ndim), 0))


def studies_first(values: Floats) -> Floats:
    return np.ascontiguousarray(values.transpose(-1, *range(values.ndim - 1)))


def transposed(a: Floats) -> Floats:
    return a.swapaxes(-3, -2)


def times(a: Floats, b: Floats) -> Floats:
    """The matrix product. Any leading axes are broadcast."""
    product = a[..., :, :1, :] * b[..., :1, :, :]
    for j in range(1, a.shape[-2]):
        product += a[..., :, j : j + 1, :] * b[..., j : j + 1, :, :]
    return product


def squared_length(column: Floats) -> Floats:
    return times(transposed(column), column)[0, 0]


def inverse_root(precision: Floats) -> Floats:
    """An upper triangular R with RR' the inverse of a matrix that is at least the identity.

    Written out, because LAPACK's cost for each tiny matrix is greater, and one bad matrix would stop the batch.
    """
    root = np.zeros_like(precision)
    for j in range(len(precision)):
        rest = precision[j, j]
        if j:
            known = times(transposed(root[:j, :j]), precision[:j, j, None])
            root[:j, j] = -times(root[:j, :j], known)[:, 0]
            rest = rest - squared_length(known)
        root[j, j] = 1
        root[:, j] /= np.sqrt(np.maximum(rest, 1))
    return root

"""Products and inverses of large stacks of small matrices."""

from contextlib import suppress

import numpy as np

from ..support.arrays import Array

_MOST_BY_HAND = 4


def stacked_product(left: Array, right: Array) -> Array:
    # NumPy's matmul is slow on a large stack of 1 x 1 matrices.
    return left * right if left.shape[-1] == 1 else left @ right


def inverted(matrices: Array) -> tuple[Array, Array]:
    """The inverses of (replicates, blocks, k, k), and the replicates' log determinants: NaN if not positive."""
    size = matrices.shape[-1]
    if size > _MOST_BY_HAND:
        inverses, logs = np.full_like(matrices, np.nan), np.full(len(matrices), np.nan)
        for i, blocks in enumerate(matrices):
            with suppress(np.linalg.LinAlgError):
                logs[i] = 2 * np.log(np.einsum("bii->bi", np.linalg.cholesky(blocks))).sum()
                inverses[i] = np.linalg.inv(blocks)
        return inverses, logs
    # The sweep operator, on all blocks at once.
    swept, logs = matrices.copy(), np.zeros(len(matrices))
    for j in range(size):
        pivot = swept[..., j, j, None].copy()
        logs += np.log(pivot).sum(axis=(1, 2))
        if size > 1:
            line = swept[..., j, :] / pivot
            swept -= swept[..., :, j, None] * line[..., None, :]
            swept[..., j, :] = swept[..., :, j] = line
        swept[..., j, j] = -1 / pivot[..., 0]
    return -swept, logs

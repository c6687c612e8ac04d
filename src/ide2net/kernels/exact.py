"""Branch and bound for the 1-bit vector of least MSE."""

import numpy as np

from ide2net.kernels.simd.jit import kernel


@kernel
def search(R: np.ndarray, matched: np.ndarray, signs: np.ndarray) -> None:
    """Set `signs` to the x in {±1}ⁿ that maximises (matchedᵀx)² / ‖Rx‖²; R is upper triangular."""
    n = len(R)
    x, tried = np.empty(n), np.zeros(n, np.intp)
    norm, correlation = np.zeros(n + 1), np.zeros(n + 1)
    reach = np.zeros(n + 1)  # the most that the entries before i can add to the correlation
    for i in range(n):
        reach[i + 1] = reach[i] + abs(matched[i])
    i, best = n - 1, 0.0
    while i < n:
        if tried[i] == 2:
            i += 1
            continue
        x[i] = 1.0 if (matched[i] >= 0) == (tried[i] == 0) else -1.0
        tried[i] += 1
        row = 0.0
        for j in range(i, n):
            row += R[i, j] * x[j]
        norm[i], correlation[i] = norm[i + 1] + row * row, correlation[i + 1] + matched[i] * x[i]
        bound = correlation[i] + reach[i]
        # x and −x tie, so only positive correlations need a look.
        if bound <= 0 or bound * bound <= best * norm[i]:
            continue
        if i > 0:
            i -= 1
            tried[i] = 0
        else:
            best = bound * bound / max(norm[0], 1e-300)
            for j in range(n):
                signs[j] = x[j]

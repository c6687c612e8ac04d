"""The paper's complexity table, beside what the kernels do."""

import pandas as pd

from ide2net.precoders.core.registry import precoder
from ide2net.report.style import look

_PRODUCTS, _SQUARE = "O(2NK + N)", "O(N²K + NK)"


def complexity_table(N: int, K: int) -> pd.DataFrame:
    """Complex multiplications in one layer, to leading order, and its learnable variables."""
    products = ("2NK + N", 2 * N * K + N)
    methods = {
        "ide2": (_PRODUCTS, 0, *products),
        "ide2net": (_PRODUCTS, 2, *products),
        "c2po": (_SQUARE, 0, "2NK + N + 2K", 2 * N * K + N + 2 * K),
        "nno_c2po": (_SQUARE, 2, "2NK + N + 2K", 2 * N * K + N + 2 * K),
        "squid": (_PRODUCTS, 0, "2NK + K²", 2 * N * K + K * K),
        "ide2net_plus": ("", "", "2NK + 2N", 2 * N * K + 2 * N),
    }
    rows = [
        {
            "Precoder": look(name).name,
            "Multiplications, paper": stated,
            "Multiplications, here": formula,
            f"At N={N}, K={K}": count,
            "Learnable, paper": variables,
            "Learnable, here": sum(p.numel() for p in precoder(name, T=1).parameters()),
        }
        for name, (stated, variables, formula, count) in methods.items()
    ]
    return pd.DataFrame(rows)

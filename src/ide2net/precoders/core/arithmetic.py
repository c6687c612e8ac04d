"""The complex multiplications and additions in each of torch's operations, by their textbook count.

A product of two complex numbers is one multiplication. A complex number times a real one is half of
one, and a product of real numbers is a quarter. A sum of real numbers is half an addition.
Copies, comparisons, rounding and functions of one entry, such as tanh or the root, are free.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor


@dataclass(frozen=True)
class Work:
    """An amount of arithmetic, in complex multiplications and complex additions."""

    multiplications: float = 0.0
    additions: float = 0.0

    def __add__(self, other: "Work") -> "Work":
        return Work(self.multiplications + other.multiplications, self.additions + other.additions)

    def __mul__(self, times: float) -> "Work":
        return Work(times * self.multiplications, times * self.additions)

    @property
    def operations(self) -> float:
        """The multiplications and the additions together."""
        return self.multiplications + self.additions


def _size(value: object) -> float:
    """Return 1 for complex numbers, ½ for real ones, and 0 for the masks of a comparison."""
    if isinstance(value, Tensor):
        return 0.0 if value.dtype == torch.bool else 1.0 if value.is_complex() else 0.5
    return 1.0 if isinstance(value, complex) else 0.5


def _product(a: object, b: object) -> Work:
    """Return the work of one entry of a times one of b."""
    return Work(multiplications=_size(a) * _size(b))


def _sum(a: object, b: object) -> Work:
    """Return the work of one entry of a plus one of b."""
    return Work(additions=min(_size(a), _size(b)))


def _term(a: object, b: object) -> Work:
    """Return the work of one product that is added to a running sum."""
    return _product(a, b) + Work(additions=max(_size(a), _size(b)))


def _squared_magnitude(a: Tensor) -> Work:
    """Return the work of |a|² for one entry."""
    return Work(0.5, 0.5) if a.is_complex() else Work(0.25)


def _quotient(a: object, b: object) -> Work:
    """Return the work of a/b, as a product with 1/b. For a complex b that is b*/|b|²."""
    if isinstance(b, Tensor) and b.is_complex():
        return _product(a, b) + _squared_magnitude(b) + _product(b, 1.0)
    return _product(a, b)


# Each rule takes the operation's first result, and then its arguments.


def _multiply(out: Tensor, a: object, b: object) -> Work:
    return _product(a, b) * out.numel()


def _divide(out: Tensor, a: object, b: object, **_: object) -> Work:
    return _quotient(a, b) * out.numel()


def _add(out: Tensor, a: object, b: object, alpha: complex = 1) -> Work:
    scaling = Work() if alpha == 1 else _product(alpha, b)
    return (_sum(a, b) + scaling) * out.numel()


def _add_product(out: Tensor, _: Tensor, a: Tensor, b: Tensor, value: complex = 1) -> Work:
    scaling = Work() if value == 1 else _product(value, out)
    return (_term(a, b) + scaling) * out.numel()


def _interpolate(out: Tensor, a: Tensor, b: Tensor, weight: object) -> Work:
    return (_sum(a, b) + _term(out, weight)) * out.numel()


def _power(out: Tensor, a: object, exponent: object) -> Work:
    """Count a whole power by repeated squaring. Any other is a function of one entry."""
    if not isinstance(exponent, int | float) or exponent % 1 or exponent == 0:
        return Work()
    whole = abs(int(exponent))
    squarings = whole.bit_length() - 1
    return _product(a, a) * (squarings + whole.bit_count() - 1) * out.numel()


def _reciprocal(out: Tensor, a: Tensor) -> Work:
    return (_squared_magnitude(a) + _product(a, 1.0)) * out.numel() if a.is_complex() else Work()


def _magnitude(out: Tensor, a: Tensor) -> Work:
    return _squared_magnitude(a) * out.numel() if a.is_complex() else Work()


def _add_up(out: Tensor, a: Tensor, *_: object, **__: object) -> Work:
    return _sum(a, a) * max(0, a.numel() - out.numel())


def _mean(out: Tensor, a: Tensor, *_: object, **__: object) -> Work:
    return _add_up(out, a) + _product(a, 1.0) * out.numel()


def _variance(out: Tensor, a: Tensor, *_: object, **__: object) -> Work:
    return _mean(out, a) + _sum(a, a) * a.numel() + _norm(out, a)


def _norm(out: Tensor, a: Tensor, *_: object, **__: object) -> Work:
    return _squared_magnitude(a) * a.numel() + _sum(out, out) * (a.numel() - out.numel())


def _running_sum(out: Tensor, a: Tensor, *_: object, **__: object) -> Work:
    return _sum(a, a) * a.numel()


def _matrix_product(out: Tensor, a: Tensor, b: Tensor) -> Work:
    """Count each entry of the result as an inner product along the last axis of a."""
    return (_term(a, b) * a.shape[-1] + _sum(out, out) * -1) * out.numel()


def _matrix_product_with_bias(out: Tensor, _: Tensor, a: Tensor, b: Tensor, **__: object) -> Work:
    return _term(a, b) * a.shape[-1] * out.numel()


def _convolution(out: Tensor, a: Tensor, weight: Tensor, *options: Any) -> Work:
    is_transposed = options[4]
    entries = a.numel() if is_transposed else out.numel()
    return _term(a, weight) * weight[0].numel() * entries


def _fft(out: Tensor, a: Tensor, axes: list[int], *_: object) -> Work:
    """Count F/2·log₂F butterflies for a length F, and half as many for a real signal."""
    signal = out if a.is_complex() and not out.is_complex() else a
    length = math.prod(signal.shape[axis] for axis in axes)
    butterflies = signal.numel() / 2 * math.log2(length) * _size(signal)
    return Work(multiplications=1, additions=2) * butterflies


def _on_matrices(share_of_cube: float) -> Callable[..., Work]:
    """Return the rule for a factorisation that takes this share of n³ terms for an n × n matrix."""

    def rule(out: Tensor, matrices: Tensor, *_: object, **__: object) -> Work:
        return _term(matrices, matrices) * share_of_cube * matrices.numel() * matrices.shape[-1]

    return rule


def _solve_triangular(out: Tensor, triangle: Tensor, b: Tensor, **_: object) -> Work:
    return _term(triangle, b) * (triangle.shape[-1] / 2) * out.numel()


def _solve_factorised(out: Tensor, b: Tensor, factor: Tensor, *_: object, **__: object) -> Work:
    return _solve_triangular(out, factor, b) * 2


def _solve(out: Tensor, matrices: Tensor, b: Tensor, **_: object) -> Work:
    return _on_matrices(1 / 3)(out, matrices) + _solve_factorised(out, b, matrices)


RULES: dict[str, Callable[..., Work]] = {
    "mul": _multiply,
    "div": _divide,
    **dict.fromkeys(["add", "sub", "rsub"], _add),
    **dict.fromkeys(["addcmul", "addcdiv"], _add_product),
    "lerp": _interpolate,
    "pow": _power,
    **dict.fromkeys(["reciprocal", "sgn"], _reciprocal),
    "abs": _magnitude,
    "sum": _add_up,
    "mean": _mean,
    **dict.fromkeys(["var", "var_mean", "std"], _variance),
    "linalg_vector_norm": _norm,
    "cumsum": _running_sum,
    **dict.fromkeys(["mm", "bmm", "mv", "dot", "vdot"], _matrix_product),
    **dict.fromkeys(["addmm", "baddbmm", "addmv"], _matrix_product_with_bias),
    "convolution": _convolution,
    **dict.fromkeys(["_fft_c2c", "_fft_r2c", "_fft_c2r"], _fft),
    "linalg_inv_ex": _on_matrices(1),
    "linalg_lu_factor_ex": _on_matrices(1 / 3),
    "linalg_cholesky_ex": _on_matrices(1 / 6),
    "cholesky_inverse": _on_matrices(1 / 3),
    "linalg_solve_triangular": _solve_triangular,
    "cholesky_solve": _solve_factorised,
    "_linalg_solve_ex": _solve,
}

# These only make, move, compare or select entries. So do views, which torch marks as such.
FREE = {
    *("new_zeros", "new_ones", "new_full", "new_empty", "new_empty_strided", "fill", "zero"),
    *("zeros_like", "ones_like", "full_like", "empty_like", "rand_like", "randn_like"),
    *("clone", "copy", "_to_copy", "_unsafe_view", "complex", "convert_element_type"),
    *("cat", "stack", "repeat", "roll", "flip", "constant_pad_nd", "diag_embed", "tril", "triu"),
    *("index", "index_put", "index_select", "gather", "scatter", "nonzero", "masked_select"),
    *("max", "min", "amax", "amin", "argmax", "argmin", "sort", "topk", "_unique2", "bucketize"),
    *("max_pool2d_with_indices", "embedding"),
    *("any", "all", "equal", "_local_scalar_dense", "_linalg_check_errors"),
}

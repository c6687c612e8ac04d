"""Long signals are worked on in pieces, so that no step needs several copies of the whole."""

_VALUES_AT_ONCE = 2**19  # 4 MB in single precision


def pieces(length: int, values: int) -> list[slice]:
    """Cut an axis of this length into slices, given how many values the whole work has."""
    at_once = max(1, _VALUES_AT_ONCE * length // max(values, 1))
    return [slice(first, first + at_once) for first in range(0, length, at_once)]

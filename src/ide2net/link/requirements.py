"""What some precoders ask of the system."""

from typing import TYPE_CHECKING

from ide2net.errors import InputError

if TYPE_CHECKING:
    from ide2net.link.alphabets import Alphabet


def require_inverse(name: str, K: int, N: int) -> None:
    if K > N:
        raise InputError(
            f"{name} inverts HHᴴ, which needs K ≤ N, but K={K} and N={N}: "
            "lower K or raise N (H is users × antennas)."
        )


def require_one_bit(name: str, alphabet: "Alphabet") -> None:
    if not alphabet.one_bit:
        raise InputError(
            f"{name} works with 1-bit DACs only, not {alphabet.name}: "
            "use alphabet=1bit, or a precoder such as ide2, ide2net or ide2net_plus."
        )

"""C3PO (Castañeda, Jacobsson, Durisi, Goldstein and Studer, 2018) is C2PO for eight phases."""

from typing import Any

from torch import Tensor

from ide2net.errors import InputError
from ide2net.precoders.c2po import C2po
from ide2net.precoders.core.unfolded import Values


class C3po(C2po):
    """C2PO with the filled octagon of the eight unit phases in place of the box.

    It minimises the interference ‖Ax‖², with A = (I − ssᴴ/‖s‖²)H. From x = Hᴴs, it repeats::

        x ← the nearest point of the octagon to ρ·(x − τ·AᴴAx)

    and the output is Π(x), the nearest phase for each antenna.

    The authors' corners are at multiples of π/4, and this alphabet is turned by π/8: turn s by
    π/8, and x turns with it.

    Args:
        iterations: the number of iterations.
        tau: the step size τ, as for `C2po`.
        rho: the push ρ towards the corners of the octagon, as for `C2po`.
        alphabet: it must be "8psk".
        common: the other options of `Precoder`, and `tries` of `Unfolded`.
    """

    name = "c3po"
    has_kernel = True
    one_bit_only = False

    def __init__(
        self,
        *,
        iterations: int = 9,
        tau: Values | None = None,
        rho: Values = 1.25,
        alphabet: object = "8psk",
        **common: Any,
    ) -> None:
        super().__init__(iterations=iterations, tau=tau, rho=rho, alphabet=alphabet, **common)
        if self.alphabet.name != "8psk":
            raise InputError(
                f"c3po works with eight phases only, not {self.alphabet.name}: "
                "use alphabet=8psk, or c2po for 1-bit DACs."
            )

    def _confine(self, x: Tensor, rho: Tensor) -> Tensor:
        return self.project.soft(x, rho, N=1)  # N=1 puts the corners on the unit circle

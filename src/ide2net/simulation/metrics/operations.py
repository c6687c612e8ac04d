"""How much arithmetic a precoder does, and how many parameters it has learned."""

from torch import nn

from ide2net.precoders.core.base import Precoder
from ide2net.precoders.core.custom import Custom
from ide2net.simulation.metrics.base import MetricOfPrecoder
from ide2net.simulation.replayed import Replayed
from ide2net.simulation.trial import Trial


class Operations(MetricOfPrecoder):
    """The complex multiplications of a precoder's torch form, counted while it runs.

    `multiplications` is for a vector, or for an OFDM symbol. `channel_multiplications` is what
    depends on the channel alone, and so is done once for each. `operations` and
    `channel_operations` have the additions too. A count that is not known is left empty, and
    `not_counted` says why. `parameters` is the number of real values that training sets.
    """

    name = "operations"

    def profile(self, trial: Trial) -> dict[str, object]:
        for_vector, for_channel, not_counted = trial.counted
        return {
            "multiplications": for_vector and for_vector.multiplications,
            "channel_multiplications": for_channel and for_channel.multiplications,
            "operations": for_vector and for_vector.operations,
            "channel_operations": for_channel and for_channel.operations,
            "parameters": None
            if _hides_weights(trial.precoder)
            else learned_values(trial.precoder),
            "not_counted": not_counted,
        }


def _hides_weights(precoder: Precoder) -> bool:
    """Say whether it may have learned values that torch does not list, as any function may."""
    if isinstance(precoder, Custom):
        return not isinstance(precoder.function, nn.Module)
    return isinstance(precoder, Replayed)


def learned_values(network: nn.Module) -> int:
    """Return how many real values a network's parameters hold. A complex entry is two."""
    return sum(each.numel() * (2 if each.is_complex() else 1) for each in network.parameters())

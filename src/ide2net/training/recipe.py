"""The settings of a training run."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from ide2net.choices.options import Count, Options, Share, real, whole
from ide2net.errors import InputError

if TYPE_CHECKING:  # it loads Numba, which --help and tab completion need not wait for
    from ide2net.simulation.system import System

_MAX_BATCH_ENTRIES = 2**27  # of H, or of the population's x: 1 GB
_Positive = Annotated[float, real(1e-12, 1e12)]


@dataclass(frozen=True)
class Recipe(Options):
    """The keys under `training` say how a network is trained.

    estimator: how gradients are found: an evolution strategy (es), or straight-through (ste)
    objective: what to minimise: ber, mse or iui (interference); auto is ber for es, mse for ste
    log_loss: minimise the logarithm of the objective
    coordinates: scaled takes steps in log γ, log(1−α) and the like; raw in the values themselves
    epochs: the number of epochs, each of which ends with a validation
    steps_per_epoch: the number of the optimiser's steps in an epoch
    batch_size: the number of symbol vectors in a step
    validation_size: the number of symbol vectors in a validation
    optimizer: the optimiser, which is adam or sgd
    learning_rate: the learning rate of the first step
    schedule: how the learning rate falls: linear (to 0), tenfold (in stages), or constant
    tenfold_every: with schedule=tenfold, the epochs after which the learning rate falls to a tenth
    min_learning_rate: the learning rate never falls below this
    gradient_clip: the largest norm that a gradient may have; null sets no limit
    pairs: for es, the number of pairs of opposite random perturbations in a step
    deviation: for es, the standard deviation of the perturbations
    smoothing: for es, the share of the perturbations' variance that changes slowly over the layers
    tempering: the order of the power mean of a batch's BERs; below 1, bad vectors count for less
    surrogate_width: for ste, the width of the tanh that stands in for the DACs; null has slope 1
    aclr_db: the adjacent-channel leakage ratio to reach; ide2net_shaped defaults to the 5G limit
    """

    key_prefix = "training."

    estimator: Literal["es", "ste"] = "es"
    objective: Literal["auto", "ber", "mse", "iui"] = "auto"
    log_loss: bool = True
    coordinates: Literal["scaled", "raw"] = "scaled"
    epochs: Count = 10
    steps_per_epoch: Count = 100
    batch_size: Count = 100
    validation_size: Count = 4096
    optimizer: Literal["adam", "sgd"] = "adam"
    learning_rate: _Positive = 0.035
    schedule: Literal["linear", "tenfold", "constant"] = "linear"
    tenfold_every: Count = 200
    min_learning_rate: Annotated[float, real(0, 1e12)] = 0.0
    gradient_clip: _Positive | None = None
    pairs: Annotated[int, whole(1, 1024)] = 16
    deviation: Annotated[float, real(1e-6, 10)] = 0.1
    smoothing: Share = 0.3
    tempering: Annotated[float, real(0.05, 1)] = 0.5
    surrogate_width: Annotated[float, real(1e-3, 1e3)] | None = None
    aclr_db: Annotated[float, real(0, 100)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.objective == "ber" and self.estimator != "es":
            raise InputError("training.objective=ber needs training=es: use mse instead.")

    def rate(self, step: int) -> float:
        """Return the learning rate at a step counted from 0."""
        share = {
            "linear": 1 - step / (self.epochs * self.steps_per_epoch),
            "tenfold": 0.1 ** (step // self.steps_per_epoch // self.tenfold_every),
            "constant": 1.0,
        }[self.schedule]
        return max(self.learning_rate * share, self.min_learning_rate)

    def check(self, system: "System") -> None:
        """Refuse a system that this recipe cannot train for."""
        if self.aclr_db is not None and not system.has_filter:
            raise InputError(
                "training.aclr_db needs a filter to measure behind: "
                "use waveform=nr with frontend=butterworth or table."
            )
        members = 2 * self.pairs if self.estimator == "es" else 1
        on_channel = system.N * max(system.K, system.receiver.coherence * members)
        further_matrices = system.waveform.vectors_in_symbol - 1  # H has one for each
        on_channel += system.N * system.K * further_matrices
        if self.channels_per_batch(system) * on_channel > _MAX_BATCH_ENTRIES:
            raise InputError("A training batch would take over 1 GB: lower training.batch_size.")
        system.channel.check_part("train")
        system.channel.check_part("validation")

    def idle_options(self) -> dict[str, str]:
        """Return the options that the others leave unused, each with what it would need."""
        idle = {}
        if self.estimator == "es":
            idle["surrogate_width"] = "without training=ste"
        else:
            idle |= dict.fromkeys(["pairs", "deviation", "smoothing"], "without training=es")
        if self.chosen_objective != "ber":
            idle["tempering"] = "unless the objective is ber"
        if self.schedule != "tenfold":
            idle["tenfold_every"] = "without training.schedule=tenfold"
        return idle

    @property
    def chosen_objective(self) -> str:
        """The objective, with "auto" replaced by the one that suits the estimator."""
        if self.objective == "auto":
            return "ber" if self.estimator == "es" else "mse"
        return self.objective

    def channels_per_batch(self, system: "System") -> int:
        """Return how many channels carry `batch_size` vectors, at one coherence block each."""
        return -(-self.batch_size // system.receiver.coherence)


STRAIGHT_THROUGH = Recipe(
    "ste", epochs=12, steps_per_epoch=25, learning_rate=0.02, surrogate_width=0.1
)


def recipe_of(settings: Mapping[str, object]) -> Recipe:
    """Build a recipe from the settings, with the defaults of their estimator."""
    defaults = asdict(STRAIGHT_THROUGH) if settings.get("estimator") == "ste" else {}
    return Recipe.of({**defaults, **settings})

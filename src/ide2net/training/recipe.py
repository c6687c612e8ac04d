"""The settings of a training run. conf/training/ explains each of them."""

from dataclasses import dataclass
from typing import Any

from ide2net.errors import InputError, check_options, one_of, real_number, whole_number
from ide2net.simulation.system import System

_MAX_BATCH_ENTRIES = 2**27  # of H, or of the population's x: 1 GB


@dataclass
class Recipe:
    estimator: str = "es"
    objective: str = "auto"
    log_loss: bool = True
    coordinates: str = "scaled"
    epochs: int = 10
    steps_per_epoch: int = 100
    batch_size: int = 100
    validation_size: int = 4096
    optimizer: str = "adam"
    learning_rate: float = 0.035
    schedule: str = "linear"
    tenfold_every: int = 200
    min_learning_rate: float = 0.0
    gradient_clip: float | None = None
    pairs: int = 16
    deviation: float = 0.1
    smoothing: float = 0.3
    tempering: float = 0.5
    surrogate_width: float | None = None

    def __post_init__(self) -> None:
        for key, choices in {
            "estimator": ("es", "ste"),
            "objective": ("auto", "ber", "mse", "iui"),
            "coordinates": ("scaled", "raw"),
            "optimizer": ("adam", "sgd"),
            "schedule": ("linear", "tenfold", "constant"),
        }.items():
            one_of(f"training.{key}", getattr(self, key), choices)
        counts = ("epochs", "steps_per_epoch", "batch_size", "validation_size", "tenfold_every")
        for key in (*counts, "pairs"):
            most = 1024 if key == "pairs" else 10**6
            setattr(self, key, whole_number(f"training.{key}", getattr(self, key), 1, most))
        for key, (low, high) in {
            "learning_rate": (1e-12, 1e12),
            "min_learning_rate": (0, 1e12),
            "deviation": (1e-6, 10),
            "smoothing": (0, 1),
            "tempering": (0.05, 1),
            "gradient_clip": (1e-12, 1e12),
            "surrogate_width": (1e-3, 1e3),
        }.items():
            if getattr(self, key) is not None or key not in ("gradient_clip", "surrogate_width"):
                setattr(self, key, real_number(f"training.{key}", getattr(self, key), low, high))

    def rate(self, step: int) -> float:
        """The learning rate at a step counted from 0."""
        share = {
            "linear": 1 - step / (self.epochs * self.steps_per_epoch),
            "tenfold": 0.1 ** (step // self.steps_per_epoch // self.tenfold_every),
            "constant": 1.0,
        }[self.schedule]
        return max(self.learning_rate * share, self.min_learning_rate)

    def check(self, system: System) -> None:
        """Refuse a system that this recipe cannot train for."""
        self.objective_for(system)
        self.channels_per_batch(system)
        system.channel.check_part("train")
        system.channel.check_part("validation")

    def objective_for(self, system: System) -> str:
        has_ber = self.estimator == "es" and system.constellation.ladder is not None
        if self.objective == "ber" and not has_ber:
            raise InputError(
                "training.objective=ber needs training=es and BPSK or square QAM: use mse instead."
            )
        return self.objective if self.objective != "auto" else "ber" if has_ber else "mse"

    def channels_per_batch(self, system: System) -> int:
        """`batch_size` counts symbol vectors, which come in whole coherence blocks."""
        block = system.receiver.block
        channels = -(-self.batch_size // block)
        members = 2 * self.pairs if self.estimator == "es" else 1
        if channels * system.N * max(system.K, block * members) > _MAX_BATCH_ENTRIES:
            raise InputError("A training batch would take over 1 GB: lower training.batch_size.")
        return channels


_STRAIGHT_THROUGH: dict[str, Any] = {
    "epochs": 12,
    "steps_per_epoch": 25,
    "learning_rate": 0.02,
    "surrogate_width": 0.1,
}


def recipe(**settings: Any) -> Recipe:
    """A recipe with the defaults of its estimator."""
    check_options("training", Recipe, settings)
    return Recipe(**(_STRAIGHT_THROUGH if settings.get("estimator") == "ste" else {}) | settings)

"""The LightningModule around a network."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytorch_lightning as pl
import torch
from torch import Tensor, nn

from ide2net.errors import DivergenceError
from ide2net.precoders.base import Precoder
from ide2net.simulation.scoring import score
from ide2net.simulation.settings import Sampling
from ide2net.training.coordinates import Coordinates
from ide2net.training.data import Draw
from ide2net.training.estimators import ESTIMATORS
from ide2net.training.mix import Scenario
from ide2net.training.objective import Objective
from ide2net.training.recipe import Recipe


class PrecoderModule(pl.LightningModule):
    """Optimises θ (see `Coordinates`) and remembers the θ that validated best."""

    def __init__(self, network: Precoder, mix: Sequence[Scenario], recipe: Recipe) -> None:
        super().__init__()
        self.network, self.recipe = network, recipe
        self.counted = any(Sampling().counted(scenario.system) for scenario in mix)
        self.coordinates = Coordinates(network, scaled=recipe.coordinates == "scaled")
        objective = Objective(recipe)
        self.estimator = ESTIMATORS[recipe.estimator](network, self.coordinates, objective, recipe)
        self.theta = nn.Parameter(self.coordinates.read())
        self.optimizer: torch.optim.Optimizer
        if recipe.optimizer == "adam":
            self.optimizer = torch.optim.Adam([self.theta], recipe.learning_rate, betas=(0.8, 0.95))
        else:
            self.optimizer = torch.optim.SGD([self.theta], recipe.learning_rate)
        self.steps_done, self.history = 0, list[dict[str, Any]]()
        self.best_theta, self.best_score, self.best_epoch = self.theta.detach().clone(), math.inf, 0
        self._losses: list[float] = []
        self._validated: dict[int, list[tuple[int, np.ndarray]]] = {}  # by scenario

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.optimizer

    def transfer_batch_to_device(self, batch: Draw, device: Any, dataloader_idx: int) -> Draw:
        return batch  # NumPy arrays, for the kernels

    def training_step(self, batch: Draw, batch_idx: int) -> Tensor:
        self.optimizer.param_groups[0]["lr"] = self.recipe.rate(self.steps_done)
        loss = self.estimator(self.theta, batch)
        self._stop_unless_finite("loss", loss)
        self._losses.append(loss.item())
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Draw, batch_idx: int) -> None:
        for name, value in self.coordinates.values(self.theta.detach()).items():
            self._stop_unless_finite(f"parameter {name}", value)
        self.steps_done += 1

    def on_validation_epoch_start(self) -> None:
        self.coordinates.write(self.theta)

    def validation_step(self, batch: Draw, batch_idx: int) -> None:
        block, state, means = batch.block, batch.block.known(batch.epsilon), []
        for noise_var in batch.noise_vars:
            found = self.network.solve(block.s, state, np.full(block.s.shape[:2], noise_var, "f4"))
            means.append(
                score(block, state, found, np.array([noise_var]), self.counted)[0].mean(-1)
            )
        self._validated.setdefault(batch.scenario, []).append((len(block.s), np.array(means)))

    def on_validation_epoch_end(self) -> None:
        # Over scenarios and SNRs, the geometric mean counts each alike.
        logarithms = []
        for batches in self._validated.values():
            counts, values = zip(*batches, strict=True)
            means = np.average(values, axis=0, weights=counts)
            logarithms.append(np.log(means + 1e-300).mean(0))
        ber, _, mse, _ = np.exp(np.mean(logarithms, axis=0)).tolist()
        epoch = self.steps_done // self.recipe.steps_per_epoch
        record = {"epoch": epoch, "step": self.steps_done, "val_ber": ber, "val_mse": mse}
        self.history.append(
            record | ({"loss": float(np.mean(self._losses))} if self._losses else {})
        )
        self._losses, self._validated = [], {}
        # Counted errors are too few to rank weights by, and so are errors that underflow.
        merit = mse if self.counted else ber + 1e-35 * mse
        if merit < self.best_score:
            self.best_theta, self.best_score, self.best_epoch = (
                self.theta.detach().clone(),
                merit,
                epoch,
            )

    def progress(self) -> dict[str, Any]:
        """All that a resumed run needs; it loads with weights_only=True."""
        kept = ("steps_done", "history", "best_theta", "best_score", "best_epoch")
        state = {"theta": self.theta.detach(), "optimizer": self.optimizer.state_dict()}
        state["network"], state["torch_rng"] = self.network.state_dict(), torch.get_rng_state()
        return state | {key: getattr(self, key) for key in kept}

    def resume(self, progress: dict[str, Any]) -> None:
        self.theta.data.copy_(progress.pop("theta"))
        self.optimizer.load_state_dict(progress.pop("optimizer"))
        self.network.load_state_dict(progress.pop("network"))
        torch.set_rng_state(progress.pop("torch_rng"))
        vars(self).update(progress)

    def _stop_unless_finite(self, what: str, value: Tensor) -> None:
        if not value.isfinite().all():
            raise DivergenceError(
                f"Training diverged at step {self.steps_done + 1}: the {what} is not finite, so no "
                "weights were saved. Lower training.learning_rate, or use training=es."
            )

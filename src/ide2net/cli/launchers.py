"""What Hydra's launchers leave undone: sharing the cores, and looking after Slurm's jobs."""

import logging
import os
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from omegaconf import DictConfig

import ide2net
from ide2net.errors import InputError, whole_number
from ide2net.kernels.simd.threads import available_cores
from ide2net.tracking import Tracking

_POLL_SECONDS = 10

log = logging.getLogger("ide2net")


def on_slurm(config: DictConfig) -> bool:
    return bool(config.hydra.launcher._target_.endswith("SlurmLauncher"))


def check_launcher(config: DictConfig, tracking: Tracking) -> None:
    if not on_slurm(config):
        return
    if not shutil.which("sbatch"):
        raise InputError(
            "launcher=slurm needs sbatch on PATH: use a cluster's login node, or launcher=local."
        )
    if tracking.in_sqlite:
        log.warning(
            "SQLite is unsafe on a disk that several nodes share: "
            "point MLFLOW_TRACKING_URI at a server, or add tracking.enabled=false."
        )


def threads_for_each(config: DictConfig, jobs: int) -> int | None:
    """A job's share of the cores, if jobs run side by side on this machine.

    Joblib's own share would be too small in a short sweep, and too large with OMP_NUM_THREADS set.
    """
    if "n_jobs" not in config.hydra.launcher:
        return None
    workers, cores = config.hydra.launcher.n_jobs, available_cores()
    workers = cores if workers == -1 else whole_number("launcher.jobs", workers, 1, 1024)
    return max(1, cores // min(workers, jobs))


@contextmanager
def launching(config: DictConfig, sweep: Path) -> Iterator[None]:
    """Workers import this very code, and none outlives the sweep."""
    before, earlier_jobs = os.environ.get("PYTHONPATH"), _submitted(sweep)
    if not {"site-packages", "dist-packages"} & set(Path(ide2net.__file__).parts):
        paths = [str(Path(ide2net.__file__).parents[1]), before]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    try:
        try:
            yield
        except Exception:  # submitit gives up at the first job that was killed
            while on_slurm(config) and _queued(_submitted(sweep) - earlier_jobs):
                time.sleep(_POLL_SECONDS)
            raise
    except BaseException:
        if on_slurm(config) and (left := _queued(_submitted(sweep) - earlier_jobs)):
            log.info(f"Cancelling the Slurm job {', '.join(left)}.")
            subprocess.run(["scancel", *left], check=False)
        raise
    finally:
        # Hydra's copy of the config may hold the tracking server's password; run.json does not.
        (sweep / "multirun.yaml").unlink(missing_ok=True)
        if before is None:
            os.environ.pop("PYTHONPATH", None)
        else:
            os.environ["PYTHONPATH"] = before


def _submitted(sweep: Path) -> set[str]:
    """The ids of the job arrays that were submitted from this folder."""
    return {path.name.partition("_")[0] for path in sweep.glob(".submitit/*/*_submitted.pkl")}


def _queued(ids: set[str]) -> list[str]:
    if not ids:
        return []
    command = ["squeue", "--noheader", "--format=%F", f"--jobs={','.join(ids)}"]
    listed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    return sorted(ids & set(listed.split()))

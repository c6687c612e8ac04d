"""`dvc repro`, with the stages that do not depend on each other side by side.

DVC runs one stage at a time, and much of a stage is Python, which keeps only one core busy.
"""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, as_completed

from ide2net.kernels.simd.threads import available_cores

_PHASES = (("train", "seeds"), ("evaluate",), ("plot",))  # each needs those before it
_MOST_AT_ONCE = 8  # each takes about 1 GB


class StageFailed(Exception):
    pass


def dvc(*arguments: str, threads: int = 1) -> str:
    command = [sys.executable, "-m", "dvc", "--wait-for-lock", *arguments]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise StageFailed(f"{done.stdout}{done.stderr}error: dvc {' '.join(arguments)} failed.")
    for line in done.stderr.splitlines():
        if line.startswith("warning:"):
            print(f"{arguments[-1]}: {line}", file=sys.stderr)
    return done.stdout


def run_stage(stage: str, threads: int) -> None:
    began = time.monotonic()
    dvc("repro", "--single-item", stage, threads=threads)
    print(f"  {stage} took {time.monotonic() - began:.0f} s", flush=True)


def run_side_by_side(stages: list[str]) -> None:
    cores = available_cores()
    workers = min(cores, len(stages), _MOST_AT_ONCE)
    print(f"Running {len(stages)} of them, {workers} at a time.", flush=True)
    pool = ThreadPoolExecutor(workers)
    try:
        for done in as_completed([pool.submit(run_stage, s, cores // workers) for s in stages]):
            done.result()
    finally:
        pool.shutdown(cancel_futures=True)  # the stages that are running keep their results


def main() -> None:
    for groups in _PHASES:
        print(f"Stages for {' and '.join(groups)}:", end=" ", flush=True)
        if outdated := list(json.loads(dvc("status", "--json", *groups))):
            run_side_by_side(outdated)
        else:
            print("up to date.")


if __name__ == "__main__":
    try:
        main()
    except StageFailed as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        print("Interrupted. The finished stages are kept: run it again to go on.", file=sys.stderr)
        sys.exit(130)

"""`python -m benchmarks.cost RESULTS OUT.csv`: the time that each precoder in a ber.csv takes."""

import json
import sys
from functools import partial
from pathlib import Path

import ide2net
from benchmarks.timing import NOISE_VAR, best_times, hardware, problems, threads
from ide2net.formats.results import write_table
from ide2net.simulation.system import System

if __name__ == "__main__":
    rows = ide2net.read_results(sys.argv[1])
    s, H, _ = problems(1024, system=System(int(rows.N[0]), int(rows.K[0])))
    calls, vectors = {}, [64 if model.startswith("sdr") else 1024 for model in rows.model]
    for i, row in enumerate(rows.astype(object).where(rows.notna(), None).itertuples()):
        build = ide2net.precoder if row.train_seed is None else ide2net.pretrained
        precoder = build(
            row.model, **json.loads(row.options), **({"T": row.layers} if row.layers else {})
        )
        calls[i] = partial(precoder, s[: vectors[i], 0], H[: vectors[i]], NOISE_VAR)
    with threads(1):
        microseconds = [1e6 * seconds / vectors[i] for i, seconds in best_times(calls).items()]
    table = rows[["precoder", "layers"]].assign(microseconds=microseconds, machine=hardware())
    write_table(Path(sys.argv[2]), table)

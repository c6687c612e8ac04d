"""`python -m benchmarks.cost FOLDER OUT.csv`: the time of each precoder in FOLDER/cost*/ber.csv."""

import json
import sys
from functools import partial
from pathlib import Path

import pandas as pd

import ide2net
from benchmarks.timing import best_times, hardware, problems, threads
from ide2net.formats.results import write_table
from ide2net.simulation.system import System, noise_variance

_SLOW = ("sdr1", "sdrr", "msm")  # they are timed on fewer vectors


def timed(folder: Path) -> pd.DataFrame:
    rows = ide2net.read_results(folder)
    link = {"modulation": rows.modulation[0], "alphabet": rows.alphabet[0]}
    s, H, _ = problems(1024, system=System(int(rows.N[0]), int(rows.K[0]), **link))
    calls, vectors = {}, [64 if model in _SLOW else 1024 for model in rows.model]
    for i, row in enumerate(rows.astype(object).where(rows.notna(), None).itertuples()):
        build = ide2net.precoder if row.train_seed is None else ide2net.pretrained
        depth = {"T": row.layers} if row.layers else {}
        precoder = build(row.model, **json.loads(row.options), **link, **depth)
        inputs = s[: vectors[i], 0], H[: vectors[i]], noise_variance(row.snr_db)
        calls[i] = partial(precoder, *inputs)
    with threads(1):
        microseconds = [1e6 * seconds / vectors[i] for i, seconds in best_times(calls).items()]
    place = f"{folder.parent.name}/{folder.name}"
    return rows[["precoder", "layers"]].assign(folder=place, microseconds=microseconds)


if __name__ == "__main__":
    table = pd.concat(map(timed, sorted(Path(sys.argv[1]).glob("cost*"))))
    write_table(Path(sys.argv[2]), table.assign(machine=hardware()))

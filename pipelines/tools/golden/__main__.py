"""`make golden` rewrites the golden values that have moved, and names the studies so reached.

What has not moved is left as it is, so that another processor's rounding reaches no study.
"""

from pipelines.tools.golden import chains, parts, stored
from pipelines.tools.schedule import short_errors
from pipelines.tools.stages import open_repo, phases_of, pipelines


def rewrite_parts() -> None:
    """Measure each part, and rewrite those that have moved or are new."""
    golden = stored.read(stored.PARTS)
    values = {}
    for name, part in parts.parts().items():
        now = parts.measure(part)
        if name in golden and not parts.has_moved(golden[name], now):
            values[name] = golden[name]
        else:
            values[name] = now
            print(f"Rewritten: {name}", flush=True)
    stored.write(stored.PARTS, values)


def rewrite_chains() -> None:
    """Run each study at a small size, and rewrite those that have moved or are new."""
    repo = open_repo()
    for study in pipelines():
        now = chains.measure(study, phases_of(repo, study))
        if moved := chains.what_moved(stored.read(study), now):
            stored.write(study, now)
            print(f"Rewritten: the chain of {study}, first for {moved[0]}", flush=True)


if __name__ == "__main__":
    with short_errors():
        rewrite_parts()
        rewrite_chains()
    reached = ", ".join(stored.reached_studies()) or "none"
    print(f"Studies that changes have reached, which `make release` runs: {reached}.")

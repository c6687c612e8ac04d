"""A pipeline's last stage: `python -m pipelines.tools.verdict STUDY`.

It holds the new results against the published ones, writes the verdict into the report, gives both
to MLflow's run for the study, and fails if the results disagree.
"""

import shlex
import sys
from pathlib import Path

from omegaconf import OmegaConf
from pipelines.tools.judging import Rules, Verdict, judge
from pipelines.tools.published import folder_of, read_computed, read_published
from pipelines.tools.stages import pipeline_settings
from pipelines.tools.trainings import retrainings

from ide2net import tracking
from ide2net.errors import InputError
from ide2net.report.verdict import write_verdict

_MOST_FAILURES_SHOWN = 40


def rules_of(study: str) -> Rules:
    """Return the rules for all studies in conf/pipeline.yaml, with this one's in their place."""
    settings = pipeline_settings()["verdict"]
    return Rules(**settings["all"] | settings.get(study, {}))


def verdict_on(study: str) -> tuple[Verdict, str]:
    """Return the verdict on a study's results, and the words for it."""
    results = Path("results", study)
    published = read_published(study)
    computed = read_computed(results)
    if not published.tables:
        return Verdict(), f"No verdict: {study} has no published results."
    if computed.overrides != published.overrides:
        reason = f"the published numbers are not for the overrides {computed.overrides}"
        return Verdict(), f"No verdict: {reason}."

    verdict = judge(published, computed, retrainings(published, computed, results), rules_of(study))
    lines = [line for line in verdict.trainings if line not in verdict.failures]
    lines += [f"DISAGREES {line}" for line in verdict.failures[:_MOST_FAILURES_SHOWN]]
    lines.append(f"Verdict: {_outcome(verdict, len(published.networks))}")
    if published.points is None:
        lines.append("Only this study's tables are published, so each cell has to be the same.")
    else:
        lines.append(
            f"Of the numbers in {folder_of(study).as_posix()}, {verdict.identical} are identical, "
            f"{verdict.within_rounding} differ by rounding, and {verdict.retrained} moved with a "
            "training."
        )
    if verdict.failures:
        lines.append("If you changed the results on purpose, `make docs` publishes the new ones.")
    return verdict, "\n".join(lines)


def _outcome(verdict: Verdict, trainings: int) -> str:
    if verdict.failures:
        return (
            f"NOT REPRODUCED. Points, trainings and cells that disagree: {len(verdict.failures)}."
        )
    if verdict.trainings:
        return (
            f"consistent, but not the same. {len(verdict.trainings)} of {trainings} trainings took "
            "another path, and ended as another seed might."
        )
    return "reproduced."


def _tracking_of_stages() -> tracking.Tracking:
    """Return the tracking settings that the pipeline's evaluations have."""
    overrides = shlex.split(pipeline_settings()["evaluate_overrides"])
    prefix = tracking.Tracking.key_prefix
    chosen = [word.removeprefix(prefix) for word in overrides if word.startswith(prefix)]
    values = OmegaConf.from_dotlist(chosen)
    return tracking.Tracking.of({str(key): value for key, value in values.items()})


def _track(results: Path, verdict: Verdict, text: str) -> None:
    """Complete the study's parent run."""
    run = tracking.connect(_tracking_of_stages()).study_run(str(results))
    counts = {
        "identical": verdict.identical,
        "agreeing": verdict.within_rounding,
        "retrained": verdict.retrained,
        "disagreeing": len(verdict.failures),
    }
    run.metrics((f"verdict/{name}", count, 0) for name, count in counts.items())
    run.describe(text)
    run.artifacts([results / "verdict.txt", *sorted(results.glob("report/[!.]*"))])
    run.end("FAILED" if verdict.failures else "FINISHED")


def main(study: str) -> None:
    """Write, print and track the verdict, and exit with an error if anything disagrees."""
    results = Path("results", study)
    verdict, text = verdict_on(study)
    write_verdict(results, text)
    print(text)
    try:
        _track(results, verdict, text)
    except InputError as error:
        print(f"warning: {error}", file=sys.stderr)
    sys.exit(1 if verdict.failures else 0)


if __name__ == "__main__":
    main(sys.argv[1])

"""Run and publish the paper and each study that a change has reached: `make release`.

With names of studies as its arguments, it runs those in their place.
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main(named: list[str]) -> None:
    """Refresh each study's results, lock and docs, or exit with one line that says why not."""
    # These are found only once the project's root is on the path.
    from pipelines.tools.golden.stored import reached_studies
    from pipelines.tools.manual import publish_and_refresh
    from pipelines.tools.schedule import Schedule, short_errors
    from pipelines.tools.verdict import verdict_on

    reached = reached_studies()
    with short_errors():
        for study in named or dict.fromkeys(["paper", "quick", *reached]):
            print(f"The study {study}:", flush=True)
            Schedule(study).run(with_verdict=False)
            verdict, text = verdict_on(study)
            print(text, flush=True)
            if verdict.failures and study not in reached:
                sys.exit(f"error: {study} has moved, and no golden value has: add one that does.")
            publish_and_refresh([study])
            Schedule(study).run()  # the verdict on what is now published, for the lock
    print("Read the changes with git diff, check the prose around each table, and commit them.")


if __name__ == "__main__":
    os.chdir(ROOT)
    sys.path[0] = str(ROOT)
    main(sys.argv[1:])

"""Do what `dvc repro` does, but sooner: `python pipelines/reproduce.py [STUDY]`.

DVC runs one stage at a time, each in a new Python. This runs independent stages side by side, in
processes that have the libraries imported already. It ends with the study's verdict.
"""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main(study: str) -> None:
    """Bring a study up to date, or exit with one line that says why not."""
    # This is found only once the project's root is on the path.
    from pipelines.tools.schedule import Schedule, short_errors

    with short_errors():
        Schedule(study).run()
    print(f"The report is results/{study}/report/report.html")
    print(Path("results", study, "verdict.txt").read_text(encoding="utf-8"), end="")


if __name__ == "__main__":
    os.chdir(ROOT)
    sys.path[0] = str(ROOT)
    main(sys.argv[1] if len(sys.argv) > 1 else "paper")

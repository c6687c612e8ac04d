"""Show a study's verdict in its report, which is drawn before that verdict is reached.

The verdict's stage writes it into the finished page, which DVC does not hash. DVC skips that stage
if a report is merely drawn again, so a new page also takes the verdict that its results have.
"""

import hashlib
import html
import re
from pathlib import Path

from ide2net.formats.atomic import write_text
from ide2net.formats.records import has_record, read_record, write_record

_PLACE_IN_PAGE = re.compile(r'(?<=<div id="verdict">).*?(?=</div>)', re.DOTALL)
_NO_VERDICT = "No verdict yet: the pipeline's last stage has not judged these results."


def write_verdict(results: Path, text: str) -> None:
    """Write verdict.txt into a study's folder, and the same words into its report."""
    write_text(results / "verdict.txt", f"{text}\n{_which_results(results)}\n")
    report = results / "report"
    page = report / "report.html"
    if not page.exists():  # DVC leaves it out of what it restores
        return
    write_text(page, with_verdict(page.read_text(encoding="utf-8"), results))
    if has_record(report):
        record = read_record(report)
        record["outputs"][page.name] = hashlib.sha256(page.read_bytes()).hexdigest()
        write_record(report, record)


def with_verdict(page: str, results: Path) -> str:
    """Return a report's HTML with the verdict on these results in place of any earlier one."""
    lines = _verdict_on(results)
    outcome = next(line for line in lines if line.startswith(("Verdict:", "No verdict")))
    paragraphs = [f"<p><strong>{html.escape(outcome)}</strong></p>"]
    paragraphs += [f"<p>{html.escape(line)}</p>" for line in lines if line != outcome]
    return _PLACE_IN_PAGE.sub(lambda _: "\n".join(paragraphs), page, count=1)


def _verdict_on(results: Path) -> list[str]:
    """Return the lines of verdict.txt, unless it is missing or was written for other results."""
    file = results / "verdict.txt"
    lines = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    if lines[-1:] != [_which_results(results)]:
        return [_NO_VERDICT]
    return lines[:-1]


def _which_results(results: Path) -> str:
    """Return the last line of verdict.txt, which ties it to the numbers that were judged."""
    checksum = hashlib.sha256()
    for file in sorted(results.glob("*/**/ber.csv"), key=Path.as_posix):
        if file.parent != results / "report":  # where a table may have that name
            checksum.update(file.read_bytes())
    return f"The results that were judged have the checksum {checksum.hexdigest()[:12]}."

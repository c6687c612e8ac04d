"""Collect a study's figures and tables, as files and as one self-contained HTML page."""

import base64
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import jinja2
import pandas as pd
from markupsafe import Markup, escape

from ide2net.errors import InputError
from ide2net.formats.atomic import write_text
from ide2net.formats.records import RESTORED, read_record, runs_below
from ide2net.formats.results import read_results
from ide2net.report.curves import draw_curves
from ide2net.report.results import curves_of, plot_results
from ide2net.report.style import Style
from ide2net.report.tables import write_tables
from ide2net.report.verdict import with_verdict

_TEMPLATE = Path(__file__).parent / "page.html"
_NUMBER_WITH_MINUS = re.compile(r"-?[\d.]+e-\d+|(?<![\w-])-\d[\d.]*")  # a line may end at a minus


@dataclass
class Page:
    """A study's report, which grows by a section at a time until `finish` writes it.

    Args:
        results: the folder of the study's pipeline.
        out: the folder for the report.
        style: how the figures look.
        files: the files that have been written so far.
        sections: what the template page.html needs to show each section.
    """

    results: Path
    out: Path
    style: Style
    files: list[Path] = field(default_factory=list)
    sections: list[dict[str, object]] = field(default_factory=list)

    def rows(self, *patterns: str) -> pd.DataFrame:
        """Return the results of several runs, with each run's path in the column `folder`.

        Args:
            patterns: glob patterns for the runs' folders under `results`. Each must match a run.
        """
        tables = []
        for pattern in patterns:
            files = sorted(self.results.glob(f"{pattern}/ber.csv"))
            if not files:
                raise InputError(
                    f"{self.results / pattern} has no ber.csv: run the pipeline first."
                )
            for file in files:
                tables.append(read_results(file).assign(folder=self._name_of(file.parent)))
        return pd.concat(tables, ignore_index=True)

    def figure(self, title: str, files: list[Path], note: str = "") -> None:
        """Add a section with a figure that has been drawn already.

        Args:
            title: the section's heading.
            files: the figure's files. The first PNG among them is embedded in the page.
            note: the section's text.
        """
        self.files += files
        picture = next(path for path in files if path.suffix == ".png")
        encoded = base64.b64encode(picture.read_bytes()).decode()
        self.sections.append({"title": title, "note": note, "png": encoded, "files": files})

    def curves(self, title: str, rows: pd.DataFrame, x: str, note: str = "") -> None:
        """Add a section with BER curves.

        Args:
            title: the section's heading.
            rows: the results to draw.
            x: the column for the x axis, after which the files are named.
            note: the section's text.
        """
        self.figure(title, plot_results(rows, self.out, self.style, x), note)

    def panels(
        self, title: str, name: str, parts: Mapping[str, pd.DataFrame], x: str, note: str = ""
    ) -> None:
        """Add a section with BER curves in panels, one above the other.

        Args:
            title: the section's heading.
            name: the files' name without a suffix.
            parts: the results for each panel, by its title.
            x: the column for the x axis.
            note: the section's text.
        """
        panels = {heading: curves_of(rows, x) for heading, rows in parts.items()}
        self.figure(title, draw_curves(panels, x, self.out / name, self.style), note)

    def down_to(self, ber: float) -> None:
        """End later figures' axes at this BER at the lowest, unless the user has chosen a floor."""
        if self.style.ber_floor == Style.ber_floor:
            self.style = replace(self.style, ber_floor=ber)

    def table(
        self,
        title: str,
        name: str,
        table: pd.DataFrame,
        note: str = "",
        folded: bool = False,
        empty: str = "the number was not measured or does not exist",
    ) -> None:
        """Add a section with a table, and write the table as Markdown, LaTeX and CSV.

        Args:
            title: the section's heading.
            name: the files' name without a suffix.
            table: the cells as they are to be shown.
            note: the section's text.
            folded: whether the page hides the table until the reader opens it.
            empty: ends the sentence "An empty cell means that", which follows a table with one.
        """
        files = write_tables(table, self.out / name)
        self.files += files
        body = table.fillna("").to_numpy().tolist()
        has_empty_cell = any("" in row for row in body)
        section = {
            "title": title,
            "note": note,
            "head": list(table.columns),
            "body": body,
            "folded": folded,
            "empty": empty if has_empty_cell else "",
            "files": files,
        }
        self.sections.append(section)

    def finish(self, title: str, introduction: str) -> list[Path]:
        """Write report.html, with the provenance of every job, and return all the report's files.

        Args:
            title: the page's heading.
            introduction: the text before the first section.
        """
        jobs = self._jobs()
        environment = jinja2.Environment(autoescape=True)
        environment.filters["unbroken_numbers"] = _with_unbroken_numbers
        template = environment.from_string(_TEMPLATE.read_text(encoding="utf-8"))
        html = template.render(
            title=title,
            introduction=introduction,
            sections=self.sections,
            jobs=jobs,
            builds=_distinct_builds(jobs),
        )
        path = self.out / "report.html"
        write_text(path, with_verdict(html, self.results))
        return [*self.files, path]

    def _jobs(self) -> list[dict[str, object]]:
        """Return the record of each training and evaluation, with its name and its settings."""
        jobs = []
        for folder in runs_below(self.results):
            record = read_record(folder)
            if record["command"] in ("train", "evaluate"):
                name = self._name_of(folder)
                settings = json.dumps(record["config"], ensure_ascii=False)
                jobs.append(record | {"name": name, "settings": settings})
        return jobs

    def _name_of(self, folder: Path) -> str:
        """Return a run's path under `results`."""
        return folder.relative_to(self.results).as_posix()


def _with_unbroken_numbers(text: object) -> Markup:
    """Return text as HTML in which a number such as 3.2e-4 stays on one line."""
    marked = _NUMBER_WITH_MINUS.sub(r'<span class="number">\g<0></span>', str(escape(text)))
    return Markup(marked)


def _distinct_builds(jobs: list[dict[str, object]]) -> list[dict[str, object]]:
    """Return each combination of commit, package versions and machine that a job ran on."""
    builds = []
    for job in jobs:
        build = {key: job[key] for key in ("git", "versions", "machine")}
        build["is_restored"] = job["id"] == RESTORED
        if build not in builds:
            builds.append(build)
    return builds


def describe_system(rows: pd.DataFrame) -> str:
    """Return two sentences that describe the first row's system and explain the intervals."""
    row = rows.iloc[0]
    return (
        f"N={row.N} antennas, K={row.K} users, {row.modulation} symbols, {row.alphabet} alphabet, "
        f"{row.channel} channel. Bars and ± are 95% intervals across channels that no training saw."
    )

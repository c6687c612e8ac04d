"""A study's figures and tables, as files and as one self-contained HTML page."""

import base64
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from ide2net.errors import InputError
from ide2net.formats.atomic import write_text
from ide2net.formats.records import RECORD, read_record
from ide2net.formats.results import read_results
from ide2net.report.curves import draw_curves
from ide2net.report.results import curves_of, plot_results
from ide2net.report.style import Style
from ide2net.report.tables import write_tables


@dataclass
class Page:
    results: Path
    out: Path
    style: Style
    files: list[Path] = field(default_factory=list)
    sections: list[dict[str, Any]] = field(default_factory=list)

    def rows(self, *patterns: str) -> pd.DataFrame:
        """The results in the folders that match, with each one's path in the column `folder`."""
        tables = []
        for pattern in patterns:
            files = sorted(self.results.glob(f"{pattern}/ber.csv"))
            if not files:
                raise InputError(
                    f"{self.results / pattern} has no ber.csv: run the pipeline first."
                )
            tables += [
                read_results(f).assign(folder=f.parent.relative_to(self.results).as_posix())
                for f in files
            ]
        return pd.concat(tables, ignore_index=True)

    def figure(self, title: str, files: list[Path], note: str = "") -> None:
        self.files += files
        picture = next(path for path in files if path.suffix == ".png").read_bytes()
        self.sections.append(
            {"title": title, "note": note, "png": base64.b64encode(picture).decode()}
        )

    def curves(self, title: str, rows: pd.DataFrame, x: str, note: str = "") -> None:
        """The BER against the column x."""
        self.figure(title, plot_results(rows, self.out, self.style, x), note)

    def panels(
        self, title: str, name: str, parts: Mapping[str, pd.DataFrame], x: str, note: str = ""
    ) -> None:
        """The same, with a panel for each part, in the files of that `name`."""
        panels = {heading: curves_of(rows, x) for heading, rows in parts.items()}
        self.figure(title, draw_curves(panels, x, self.out / name, self.style), note)

    def down_to(self, ber: float) -> None:
        """End the BER axes there at the lowest, unless the user has chosen a floor."""
        if self.style.ber_floor == Style.ber_floor:
            self.style = replace(self.style, ber_floor=ber)

    def table(
        self, title: str, name: str, table: pd.DataFrame, note: str = "", folded: bool = False
    ) -> None:
        self.files += write_tables(table, self.out / name)
        body = table.fillna("").to_numpy().tolist()
        self.sections.append(
            {
                "title": title,
                "note": note,
                "head": list(table.columns),
                "body": body,
                "folded": folded,
            }
        )

    def finish(self, title: str, introduction: str) -> list[Path]:
        jobs = []
        for path in sorted(self.results.glob(f"*/**/{RECORD}")):
            record = read_record(path.parent)
            if record["command"] in ("train", "evaluate"):
                name = path.parent.relative_to(self.results).as_posix()
                jobs.append(
                    record
                    | {"name": name, "settings": json.dumps(record["config"], ensure_ascii=False)}
                )
        builds = [{key: job[key] for key in ("git", "versions", "machine")} for job in jobs]
        distinct = [build for i, build in enumerate(builds) if build not in builds[:i]]
        template = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
        html = jinja2.Environment(autoescape=True).from_string(template)
        content = {"title": title, "introduction": introduction, "sections": self.sections}
        write_text(self.out / "report.html", html.render(**content, jobs=jobs, builds=distinct))
        return [*self.files, self.out / "report.html"]


def describe_system(rows: pd.DataFrame) -> str:
    row = rows.iloc[0]
    return (
        f"N={row.N} antennas, K={row.K} users, {row.modulation} symbols, {row.alphabet} alphabet, "
        f"{row.channel} channel. Bars and ± are 95% intervals across channels that no training saw."
    )

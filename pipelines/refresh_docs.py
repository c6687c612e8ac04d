"""Copies the pipelines' figures into docs/figures, and their tables into the pages that ask.

A page links a figure as `figures/STUDY-NAME.png`, and marks a table's place with
`<!-- STUDY/NAME -->` and `<!-- end -->`. What has not been computed is left as it is.
"""

import re
from pathlib import Path

from ide2net.formats.atomic import write_bytes, write_text


def result(study: str, name: str) -> bytes | None:
    path = Path("results", study, "report", name)
    if not path.exists():
        print(f"Kept as it is: {path} has not been computed.")
        return None
    return path.read_bytes()


def fresh_table(marked: re.Match[str]) -> str:
    table = result(marked[1], f"{marked[2]}.md")
    return (
        marked[0]
        if table is None
        else f"<!-- {marked[1]}/{marked[2]} -->\n{table.decode()}\n<!-- end -->"
    )


if __name__ == "__main__":
    for page in [Path("README.md"), *Path("docs").glob("*.md")]:
        text = page.read_text(encoding="utf-8")
        for study, name in re.findall(r"figures/(\w+)-(\w+\.png)", text):
            if picture := result(study, name):
                write_bytes(Path(f"docs/figures/{study}-{name}"), picture)
        write_text(page, re.sub(r"(?s)<!-- (\w+)/(\w+) -->.*?<!-- end -->", fresh_table, text))

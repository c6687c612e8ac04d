"""From the bytes of a text table to rows of cells: encoding, separator, comments, blank rows."""

import codecs
import csv
import re
from pathlib import Path
from typing import NamedTuple

from ide2net.errors import InputError

_BYTE_ORDER_MARKS = [  # UTF-32 first: its little-endian mark begins with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
]
# A comment or a code fence, but no spreadsheet error such as #N/A, #DIV/0! or ####.
_COMMENT = re.compile(r"\s*(?:%|```|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]))")
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def decode(path: Path) -> str:
    content = path.read_bytes()
    encoding = next((name for marks, name in _BYTE_ORDER_MARKS if content.startswith(marks)), None)
    if encoding is None and b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    # Numbers are ASCII in every code page, so an unknown one can only garble labels.
    text = content.decode(encoding or "utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} holds binary data, not a text table: export it as CSV again.")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{MINUS SIGN}", "-")


def split_rows(path: Path, text: str, skip_lines: int) -> list[Row]:
    """The rows that hold anything, with their cells trimmed."""
    lines = list(enumerate(text.split("\n"), start=1))
    declared = _EXCEL_SEPARATOR.fullmatch(lines[0][1])
    lines = lines[max(skip_lines, bool(declared)) :]
    lines = [(n, line) for n, line in lines if line.strip(' \t,;"') and not _COMMENT.match(line)]
    separator = declared[1] if declared else _separator([line for _, line in lines])
    rows = []
    for number, line in lines:
        try:
            cells = _cells(line, separator)
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}: mend this line.") from error
        if any(cells):
            rows.append(Row(number, cells))
    return rows


def _separator(lines: list[str]) -> str:
    # Titles come first and may hold any punctuation; the very last line may be cut short.
    line = max(lines[-2:], key=lambda line: sum(map(str.isdigit, line)), default="")
    line = line.strip().rstrip(";")
    if ";" in line:
        return ";"
    if "\t" in line and ",\t" not in line:
        return "\t"
    return next((separator for separator in ",|" if separator in line), " ")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        # The spaces in "1 - 2i" do not part cells.
        line = re.sub(r"(?<=\S)\s+([-+])\s+", r"\1", " ".join(line.split()))
        if re.search(r"(?:^| )\S*[\d.] [-+][\d.]+(?:[eE][-+]?\d+)?[ij](?: |$)", line):
            raise csv.Error("a form like '1 -2i' may be one number or two, unless commas part them")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]

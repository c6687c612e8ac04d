"""A table of numbers in a text file. Labels are skipped only where they cannot be values."""

import logging
import re
from functools import cached_property
from pathlib import Path

import numpy as np

from ide2net.errors import InputError
from ide2net.formats.arrays.base import UNNAMED, ArrayFile, Variable, check_size, describe
from ide2net.formats.arrays.text_numbers import meant_as_number, parse_number
from ide2net.formats.arrays.text_rows import Row, decode, split_rows

_MEMORY_PER_BYTE = 10  # the text, its lines, its cells and their values are all held at once
_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

log = logging.getLogger("ide2net")


class TextFile(ArrayFile):
    """`skip_rows` (lines at the top) and `skip_columns` are detected when None."""

    format = "text"

    def __init__(
        self, path: Path, max_gb: float, skip_rows: int | None, skip_columns: int | None
    ) -> None:
        super().__init__(path, max_gb)
        self._skip_rows, self._skip_columns = skip_rows, skip_columns

    def _list(self) -> list[Variable]:
        return [describe(UNNAMED, self._table.shape, self._table.dtype)]

    def _read(self, variable: Variable) -> np.ndarray:
        return self._table

    @cached_property
    def _table(self) -> np.ndarray:
        needed = self.path.stat().st_size * _MEMORY_PER_BYTE
        check_size(f"{self.path}: parsing the text", needed, self.max_gb)
        text = decode(self.path)
        header, rows = self._split_header(split_rows(self.path, text, self._skip_rows or 0))
        columns = self._value_columns(header, rows)
        self._check_decimal_marks(rows, columns)
        values, written_complex = self._parse(rows, columns, below_header=header is not None)
        self._check_numbering(header, rows, columns)
        if not text.endswith("\n"):
            self._check_last_cell(rows[-1], written_complex)
        self._warn_of_real_lines(rows, columns, written_complex)
        if header:
            self.notes.append(f"skipped the title or header above line {rows[0].line}")
        if columns.start:
            self.notes.append(f"skipped the labels left of column {columns.start + 1}")
        if columns.stop < _end(rows[0]):
            self.notes.append(f"skipped the remarks right of column {columns.stop}")
        return values if written_complex.any() else values.real.copy()

    def _split_header(self, rows: list[Row]) -> tuple[Row | None, list[Row]]:
        """The last row above the values, and the rows of values."""
        width = max((_filled(row) for row in rows[-2:]), default=0)
        for index, row in enumerate(rows):
            if self._skip_rows is not None or _holds_values(row, width):
                return rows[index - 1] if index else None, rows[index:]
        raise InputError(f"{self.path} holds no rows of numbers: export the table again.")

    def _value_columns(self, header: Row | None, rows: list[Row]) -> range:
        end = _end(rows[0])
        for row in rows:
            # A separator at the end of a line is harmless; a row of another length is not.
            if _end(row) != end:
                raise InputError(
                    f"{self.path}, line {row.line} has {_end(row)} cells but line {rows[0].line} "
                    f"has {end}: mend the incomplete or truncated row, or skip titles with "
                    "channel.skip_rows=<lines>."
                )
        if header and _end(header) >= end:  # anything shorter is a title
            for column, heading in enumerate(header.cells):
                cells = [row.cells[column] for row in rows if column < len(row.cells)]
                if heading and cells and not any(cells):
                    raise InputError(
                        f"{self.path}: column {column + 1} has a heading on line {header.line} "
                        "but no values: fill it or delete it."
                    )
        start = self._skip_columns
        if start is None:
            # pandas and R leave the heading of their row numbers blank.
            indexed = header and not header.cells[0] and _counts([row.cells[0] for row in rows])
            start = int(bool(indexed or _is_words(rows, 0)))
        while end > start and _is_words(rows, end - 1):
            end -= 1
        if start >= end:
            raise InputError(
                f"{self.path} has no numbers after column {start}: "
                "check the file and channel.skip_columns."
            )
        return range(start, end)

    def _check_decimal_marks(self, rows: list[Row], columns: range) -> None:
        cells = [(row, column) for row in rows if "," in "".join(row.cells) for column in columns]
        commas = [(row, column) for row, column in cells if "," in row.cells[column]]
        if not commas:
            return
        has_points = any("." in row.cells[column] for row in rows for column in columns)
        if has_points or all(_GROUPED_THOUSANDS.fullmatch(row.cells[c]) for row, c in commas):
            raise self._cell_error(
                *commas[0],
                "has a comma that may mark decimals or thousands: "
                "export with decimal points and without thousands separators",
            )

    def _parse(
        self, rows: list[Row], columns: range, below_header: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        values = np.empty((len(rows), len(columns)), complex)
        written_complex = np.empty(values.shape, bool)
        for index, row in enumerate(rows):
            numbers = [parse_number(row.cells[column]) for column in columns]
            if None in numbers:
                fix = "write it like 1.5e-3 or 1.5-2i"
                if index == 0 and not (below_header and any(numbers)):
                    fix += f", or skip a header with channel.skip_rows={row.line}"
                raise self._cell_error(row, columns[numbers.index(None)], f"is no number: {fix}")
            values[index] = numbers
            written_complex[index] = [isinstance(number, complex) for number in numbers]
            if not (finite := np.isfinite(values[index])).all():
                column = columns[int(finite.argmin())]
                raise self._cell_error(row, column, "is not finite: mend or remove it")
        return values, written_complex

    def _check_numbering(self, header: Row | None, rows: list[Row], columns: range) -> None:
        """A first row or column of 1, 2, 3, … may be labels, which would pass for values."""
        if all(row.cells[column].lstrip("-").isdigit() for row in rows for column in columns):
            return
        top = [rows[0].cells[column] for column in columns]
        numbered_top = len(top) > 1 and (_counts(top) or (len(top) > 2 and _counts(top[1:])))
        if self._skip_rows is None and numbered_top and len(rows) > 1:
            raise InputError(
                f"{self.path}, line {rows[0].line} counts {', '.join(top[:3])}, …: give "
                f"channel.skip_rows={rows[0].line} if it is a header, or "
                f"channel.skip_rows={rows[0].line - 1} if it holds values."
            )
        left = [row.cells[columns.start] for row in rows]
        if self._skip_columns is None and len(left) > 1 and _counts(left):
            raise InputError(
                f"{self.path}, column {columns.start + 1} counts {', '.join(left[:3])}, …: give "
                f"channel.skip_columns={columns.start + 1} if it numbers the rows, or "
                f"channel.skip_columns={columns.start} if it holds values."
            )

    def _check_last_cell(self, row: Row, written_complex: np.ndarray) -> None:
        """Cut inside its real part, the last number would still parse."""
        *others, last = written_complex.ravel()[-100:]
        if len(others) > 2 and all(others) and not last:
            raise self._cell_error(
                row,
                _end(row) - 1,
                "ends the file without an imaginary part, so it looks truncated: "
                "copy the file again, or end the line if it is whole",
            )

    def _warn_of_real_lines(
        self, rows: list[Row], columns: range, written_complex: np.ndarray
    ) -> None:
        """Frequencies, times or totals beside the channel look like this."""
        if not written_complex.any() or min(written_complex.shape) < 3:
            return
        places = [f"column {columns[i] + 1}" for i in np.flatnonzero(~written_complex.any(axis=0))]
        places += [f"line {rows[i].line}" for i in np.flatnonzero(~written_complex.any(axis=1))]
        if places:
            log.warning(
                "%s, %s has no imaginary parts, unlike the rest. It is read as values: "
                "delete or skip it if it holds something else.",
                self.path,
                places[0],
            )

    def _cell_error(self, row: Row, column: int, problem: str) -> InputError:
        cell = repr(row.cells[column][:60]) if row.cells[column] else "an empty cell"
        return InputError(f"{self.path}, line {row.line}, column {column + 1}: {cell} {problem}.")


def _holds_values(row: Row, table_width: int) -> bool:
    """Errs towards values: a title taken for values is refused, the reverse would lose a row."""
    if not row.cells[0] and _end(row) > 1 and _counts(row.cells[1 : _end(row)]):
        return False  # as pandas heads its columns
    if meant_as_number(row.cells[0]):
        return True
    if any(isinstance(parse_number(cell), complex) for cell in row.cells):
        return True
    numbers = sum(meant_as_number(cell) for cell in row.cells)
    return _end(row) >= table_width and 2 * numbers >= _filled(row)


def _is_words(rows: list[Row], column: int) -> bool:
    return len(rows) > 1 and not any(meant_as_number(row.cells[column]) for row in rows)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + i) for i in range(len(cells))] for start in (0, 1))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _end(row: Row) -> int:
    """The number of cells up to the last that holds anything."""
    return next(end for end in range(len(row.cells), 0, -1) if row.cells[end - 1])

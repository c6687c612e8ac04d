"""One cell of a text table: a number as MATLAB, NumPy, Julia or a spreadsheet writes it."""

import re

_MAGNITUDE = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|nan|inf(?:inity)?)"
_REAL = re.compile(rf"[-+]?{_MAGNITUDE}", re.IGNORECASE)
_COMPLEX = re.compile(
    rf"(?:(?P<real>[-+]?{_MAGNITUDE})\s*(?=[-+]))?"
    rf"(?P<signs>\+\s*-|[-+]?)\s*(?:(?P<imag>{_MAGNITUDE})\s*(?:\*\s*)?)?(?:im|i|j)",
    re.IGNORECASE,
)
# The start of a number, or what a spreadsheet writes in place of one.
_MEANT_AS_NUMBER = re.compile(r"[(\[]*[-+]?[.,]?\d|#[A-Z/0]+[!?]|#+$|#?n/?a$|null$", re.IGNORECASE)


def parse_number(cell: str) -> float | complex | None:
    """A float if the cell has no imaginary part, and None if it is no number."""
    cell = cell.replace(",", ".")
    if _REAL.fullmatch(cell):
        return float(cell)
    # Only around a complex number: to an accountant, (5) is -5.
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1].strip()
    parts = _COMPLEX.fullmatch(cell)
    if parts is None:
        return None
    imag = float(parts["imag"] or 1)
    return complex(float(parts["real"] or 0), -imag if "-" in parts["signs"] else imag)


def meant_as_number(cell: str) -> bool:
    """Tells a damaged value, which must be reported, from a label, which may be skipped."""
    return bool(_MEANT_AS_NUMBER.match(cell)) or parse_number(cell) is not None

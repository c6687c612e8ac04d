import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ide2net.errors import InputError
from ide2net.formats.arrays import open_arrays
from ide2net.formats.arrays.text_numbers import parse_number

TABLE = np.array([[1.5 + 2j, -3e-5 - 1j], [0.25 - 4j, 5 + 6.5j], [7 + 1j, 8 - 2j]])
TEXT = "1.5+2i,-3e-05-1i\n0.25-4i,5+6.5i\n7+1i,8-2i\n"
NUMBERED = "".join(f"{i},{line}\n" for i, line in enumerate(TEXT.split()))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "h.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_arrays(path, **options).read("data")[0]

    return read


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1+2i": 1 + 2j,
        "1+-2i": 1 - 2j,
        "(1+2j)": 1 + 2j,
        "1 - 2i": 1 - 2j,
        "2i": 2j,
        "-2e-3i": -2e-3j,
        "1E-05": 1e-5,
        "1E+05+1E-05J": 1e5 + 1e-5j,
        "1-i": 1 - 1j,
        "1,5-,5i": 1.5 - 0.5j,
        "1.0 + 2.0im": 1 + 2j,
        "1+2*I": 1 + 2j,
        **dict.fromkeys(["", "(5)", "5-", "1+2", "1 2i", "1_0", "1e-i", "1--2i", "(1,2)"]),
    }.items(),
)
def test_cells(cell, value):
    assert parse_number(cell) == value


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.complex_numbers(allow_nan=False, allow_infinity=False))
def test_any_number_survives_any_spelling(z):
    sign = "-" if z.imag < 0 else "+"
    for cell in (repr(z), f"{z.real}+{z.imag}i", f"{z.real:.17E} {sign} {abs(z.imag):.17E}i"):
        assert parse_number(cell) == z


FORMS = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "code page": f"Kanäle\n{TEXT}".encode("cp1252"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last line end": TEXT.strip(),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "spaces": TEXT.replace(",", "   ").replace("+", " + "),
    "minus sign": TEXT.replace("-", "−"),
    "title": f"Campus run; 3.5 GHz\nusers,2,of 16\n\nuser 1,user 2\n{TEXT}",
    "comment": f"# 3 antennas\n{TEXT}",
    "blank rows": TEXT.replace("\n", "\n\n,\n"),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "excel separator": "sep=;\n" + TEXT.replace(",", ";"),
    "row labels": "".join(f"antenna {i},{line}\n" for i, line in enumerate(TEXT.split())),
    "remarks": TEXT.replace("\n", ",checked\n"),
    "pandas": pd.DataFrame(TABLE).to_csv(),
    "pandas with names": pd.DataFrame(TABLE, columns=["a", "b"]).to_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    assert_array_equal(read(FORMS[form]), TABLE)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_numpy_savetxt(read, tmp_path, delimiter):
    np.savetxt(tmp_path / "saved", TABLE, delimiter=delimiter, header="H")
    assert_array_equal(read((tmp_path / "saved").read_text()), TABLE)


REFUSALS = [
    (TEXT.replace("5+6.5i", "NaN+NaNi"), "line 2, column 2.*not finite"),
    (TEXT.replace("0.25-4i", ""), "line 2, column 1: an empty cell"),
    (TEXT.replace("1.5+2i", "oops"), "line 1, column 1: 'oops'"),
    ("#N/A,#N/A\n" + TEXT, "line 1, column 1: '#N/A'"),
    ("#DIV/0!,#DIV/0!\n" + TEXT, "line 1, column 1"),
    (TEXT[:-7], "line 3 has 1 cells"),
    (TEXT[:-4], "line 3, column 2.*truncated"),
    ("a,b,c\n" + TEXT.replace("\n", ",\n"), "column 3 has a heading"),
    ("a,b\n", "no rows of numbers"),
    ("1,234;5\n6;7\n", "decimals or thousands"),
    ("1,5;2.5\n", "decimals or thousands"),
    ("1 -2i 3 -4i\n", "one number or two"),
    (b"12\0\0\1", "binary"),
]


@pytest.mark.parametrize(("content", "message"), REFUSALS)
def test_refusals_name_file_and_place(read, content, message):
    with pytest.raises(InputError, match=rf"h\.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "option"), [("0,1\n" + TEXT, "skip_rows"), (NUMBERED, "skip_columns")]
)
def test_numbering_is_for_the_user_to_settle(read, content, option):
    with pytest.raises(InputError, match=f"{option}=1.*{option}=0"):
        read(content)
    assert_array_equal(read(content, **{option: 1}), TABLE)
    assert read(content, **{option: 0}).size > TABLE.size


def test_a_real_column_among_complex_ones_is_pointed_out(read, caplog):
    read(TEXT.replace("\n", ",3.5e9\n"))
    assert "column 3 has no imaginary parts" in caplog.text


def test_size_limit(read):
    with pytest.raises(InputError, match="max_gb"):
        read(TEXT, max_gb=1e-7)

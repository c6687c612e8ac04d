import logging

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ide2net.channels.files.reading import read_channels
from ide2net.errors import InputError

H = np.random.default_rng(0).normal(size=(12, 3, 5, 2)).view(complex)[..., 0] * 1e-5
AXES = "sample,user,antenna"


@pytest.fixture
def mat(tmp_path):
    def save(**variables):
        scipy.io.savemat(tmp_path / "h.mat", variables)
        return tmp_path / "h.mat"

    return save


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.permutations(range(5)))
def test_any_order_of_axes_keeps_subcarriers_together(tmp_path_factory, order):
    names = ["sample", "subcarrier", "user", "antenna", "complex"]
    path = tmp_path_factory.mktemp("axes") / "h.npy"
    np.save(path, np.stack([H.real, H.imag], -1).reshape(4, 3, 3, 5, 2).transpose(order))
    channels = read_channels(path, [names[axis] for axis in order])
    assert_array_equal(channels, H, strict=True)
    assert channels.flags.c_contiguous


def test_one_line_reports_the_reading(mat, caplog):
    with caplog.at_level(logging.INFO, "ide2net"):
        channels = read_channels(mat(H=H.T.astype("c8"), fc=3.5e9), "[antenna, user, sample]")
    assert_array_equal(channels, H.astype("c8"), strict=True)
    (line,) = caplog.messages
    assert "H (5×3×12 single) as [antenna,user,sample] gives 12 channels of K=3" in line


def test_a_pool_beside_a_second_variable(mat):
    path = mat(location=np.ones((3, 12)), H=H[:, 0].T)
    with pytest.raises(InputError, match=r"location \(3×12.*H \(5×12.*channel.variable=H"):
        read_channels(path, "antenna,sample")
    assert_array_equal(read_channels(path, "antenna,sample", "H"), H[:, :1])


def test_axes_are_never_guessed(mat):
    with pytest.raises(InputError, match=r"H \(5×3×12.*channel.axes=\[antenna,user,sample\]"):
        read_channels(mat(H=H.T))


def test_two_variables(mat):
    path = mat(H_im=H.imag, H_re=H.real)
    with pytest.raises(InputError, match=r"variable=H_re channel\.imag_variable=H_im"):
        read_channels(path, AXES)
    with pytest.raises(InputError, match=r"add channel\.imag_variable=H_im"):
        read_channels(path, AXES, "H_re")
    assert_array_equal(read_channels(path, AXES, "H_re", imag_variable="H_im"), H)


@pytest.mark.parametrize("imag", [H, H.imag[0]])
def test_parts_that_do_not_fit(mat, imag):
    with pytest.raises(InputError, match="imag_variable"):
        read_channels(mat(a=H.real, b=imag), AXES, "a", imag_variable="b")


def test_real_channels_come_with_a_warning(mat, caplog):
    assert_array_equal(read_channels(mat(H=H.real), AXES), H.real + 0j, strict=True)
    assert "real numbers only" in caplog.text


def test_axes_of_length_one_come_and_go(mat):
    assert_array_equal(read_channels(mat(H=H[0]), "user,antenna,sample"), H[:1])
    assert_array_equal(read_channels(mat(H=H[:, None, :, None]), AXES), H)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ("sample,users,antenna", "Did you mean user"),
        ("sample,user,time", "lack antenna"),
        ("user,user,antenna", "twice"),
        ("user,antenna", "has 3 axes"),
        ("sample,complex,antenna", "length 3, not 2"),
        (3, "no list of names"),
    ],
)
def test_wrong_axes(mat, axes, message):
    with pytest.raises(InputError, match=message):
        read_channels(mat(H=H), axes)


@pytest.mark.parametrize(
    ("index", "value", "message"),
    [
        ((6, 1, 4), np.nan, "NaN or infinity at sample 7, user 2, antenna 5"),
        ((6, 1), 0, r"all-zero user at sample 7, user 2 \("),
    ],
)
def test_bad_values_are_located(mat, index, value, message):
    damaged = H.copy()
    damaged[index] = value
    with pytest.raises(InputError, match=rf"h\.mat.*{message}"):
        read_channels(mat(H=damaged), AXES)


def test_integer_and_empty_variables(mat, tmp_path):
    np.save(tmp_path / "iq.npy", np.ones((2, 3, 5), [("r", "i2"), ("i", "i2")]))
    for path in (mat(H=np.ones((2, 3, 5), "i2")), tmp_path / "iq.npy"):
        with pytest.raises(InputError, match=r"int16\) holds integers"):
            read_channels(path, AXES)
    with pytest.raises(InputError, match="is empty"):
        read_channels(mat(H=H[:0]), AXES)


def test_folders_and_globs_are_in_natural_order(tmp_path):
    folder = tmp_path / "run [1]"
    folder.mkdir()
    for number, matrix in enumerate(H, start=1):
        np.savetxt(folder / f"h_{number}.csv", matrix.T, delimiter=",")
    (folder / "README.txt").write_text("notes")
    (folder / "._h_1.csv").write_bytes(b"\0\5")
    for path in (folder, str(folder / "h_*.csv"), tmp_path / "**/*.csv"):
        assert_array_equal(read_channels(path, "antenna,user"), H)
    with pytest.raises(InputError, match="No file matches"):
        read_channels(folder / "*.mat", AXES)
    with pytest.raises(InputError, match=r"holds no \.mat"):
        read_channels(tmp_path, AXES)
    np.savetxt(folder / "h_13.csv", H[0].T[:4], delimiter=",")
    with pytest.raises(InputError, match=r"h_13\.csv.*other numbers.*h_1\.csv"):
        read_channels(folder, "antenna,user")


def test_the_size_limit_covers_all_files(tmp_path):
    for name in "ab":
        np.save(tmp_path / name, H)
    limit = 1.5 * H.nbytes / 1e9
    read_channels(tmp_path / "a.npy", AXES, max_gb=limit)
    with pytest.raises(InputError, match=r"up to b\.npy.*max_gb"):
        read_channels(tmp_path, AXES, max_gb=limit)

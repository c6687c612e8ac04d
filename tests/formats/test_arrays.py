import pickle
import shutil
import struct
import subprocess
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from numpy.testing import assert_array_equal

from ide2net.errors import InputError
from ide2net.formats.arrays import list_variables, read_variable, write_arrays

H = (np.arange(1, 25) + 1j * np.arange(24, 0, -1)).reshape(2, 3, 4, order="F")
needs_octave = pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")


def compound(values, part="<f8", fields=("real", "imag")):
    packed = np.empty(values.shape, [(field, part) for field in fields])
    packed[fields[0]], packed[fields[1]] = values.real, values.imag
    return packed


def save_v73(path, **classes_and_values):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, (matlab_class, values) in classes_and_values.items():
            file[name] = values.T
            file[name].attrs["MATLAB_class"] = np.bytes_(matlab_class)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def save(path, values):
    if path.name == "v73.mat":
        save_v73(path, H=("double", compound(values)))
    elif path.suffix == ".mat":
        scipy.io.savemat(path, {"H": values}, do_compression=path.stem == "v7")
    elif path.suffix == ".npz":
        np.savez_compressed(path, H=values)
    elif path.suffix == ".npy":
        np.save(path, values)
    else:
        with h5py.File(path, "w") as file:
            file.create_dataset("H", data=values, compression="gzip")
    return "data" if path.suffix == ".npy" else "H"


def octave(folder, script):
    command = ["octave", "--no-gui", "--norc", "--no-history", "--quiet", "--eval", script]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)


every_format = pytest.mark.parametrize(
    "name", ["v6.mat", "v7.mat", "v73.mat", "a.npz", "a.npy", "a.h5"]
)


@every_format
def test_axes_are_as_the_writer_saw_them(tmp_path, name):
    variable = save(tmp_path / name, H)
    assert list_variables(tmp_path / name)[variable].shape == H.shape
    assert_array_equal(read_variable(str(tmp_path / name), variable), H, strict=True)


@every_format
def test_a_missing_name_lists_the_contents(tmp_path, name):
    variable = save(tmp_path / name, H)
    with pytest.raises(InputError, match=rf"no variable 'G'.*{variable} \(2×3×4"):
        read_variable(tmp_path / name, "G")


@every_format
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.9])
def test_a_truncated_file_is_named(tmp_path, name, share):
    path = tmp_path / name
    variable = save(path, np.random.default_rng(0).normal(size=(20, 20)) * 1j)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"{name}.*(empty|truncated)"):
        read_variable(path, variable)


@every_format
def test_the_size_limit_comes_before_the_allocation(tmp_path, name):
    variable = save(tmp_path / name, np.random.default_rng(0).normal(size=(250, 250)) * 1j)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"0\.001 GB.*max_gb=0\.0005"):
            read_variable(tmp_path / name, variable, max_gb=0.0005)
        assert tracemalloc.get_traced_memory()[1] < 0.5e6
    finally:
        tracemalloc.stop()


def test_nothing_is_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", H=H, settings=np.array([{}], object))
    assert_array_equal(read_variable(tmp_path / "a.npz", "H"), H)
    with pytest.raises(InputError, match="never unpickled"):
        read_variable(tmp_path / "a.npz", "settings")
    for name in ("b.npy", "b.pkl"):
        (tmp_path / name).write_bytes(pickle.dumps(H))
        with pytest.raises(InputError, match=name):
            read_variable(tmp_path / name, "data")


@pytest.mark.parametrize("name", ["external", "soft", "virtual", "raw"])
def test_hdf5_does_not_reach_into_other_files(tmp_path, name):
    other, raw = str(tmp_path / "other.h5"), tmp_path / "raw.bin"
    raw.write_bytes(np.ones(4).tobytes())
    with h5py.File(other, "w") as file:
        file["H"] = np.ones(4)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["external"] = h5py.ExternalLink(other, "H")
        file["soft"] = h5py.SoftLink("/external")
        layout = h5py.VirtualLayout((4,), "f8")
        layout[:] = h5py.VirtualSource(other, "H", (4,))
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("raw", (4,), "f8", external=[(str(raw), 0, 32)])
    with pytest.raises(InputError, match="links are not followed"):
        read_variable(tmp_path / "a.h5", name)


def test_hdf5_groups_cycles_and_other_compounds(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/H"] = compound(H, ">f4", ("Real", "Imag"))
        file["run/top"] = file["/"]
    assert list(list_variables(tmp_path / "a.h5")) == ["run/H"]
    assert_array_equal(read_variable(tmp_path / "a.h5", "run/H"), H.astype("c8"), strict=True)


def test_matlab_text_and_containers_are_not_numbers(tmp_path):
    save_v73(tmp_path / "a.mat", title=("char", np.array([[72, 105]], "u2")))
    with pytest.raises(InputError, match=r"title \(1×2 char\)"):
        read_variable(tmp_path / "a.mat", "title")
    scipy.io.savemat(tmp_path / "b.mat", {"run": {"H": H}})
    with pytest.raises(InputError, match="It holds run/H"):
        read_variable(tmp_path / "b.mat", "run")


def test_a_matlab_string_beside_the_channels_does_no_harm(tmp_path):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    path = tmp_path / "v7.mat"
    save(path, H)
    names = b"".join(element(1, name) for name in (b"title", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names)
    path.write_bytes(path.read_bytes()[:128] + opaque + path.read_bytes()[128:])
    assert_array_equal(read_variable(path, "H"), H)


def test_without_h5py_the_extra_is_named(tmp_path, monkeypatch):
    save(tmp_path / "v73.mat", H)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="'hdf5' extra"):
        read_variable(tmp_path / "v73.mat", "H")


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(
    hnp.arrays(st.sampled_from(["c8", "c16", "f4", "f8", "i2"]), hnp.array_shapes(min_dims=2)),
    st.sampled_from(["a.mat", "a.npz", "a.NPZ"]),
)
def test_what_is_written_is_read_back(tmp_path_factory, values, name):
    path = tmp_path_factory.mktemp("round_trip") / name
    values = np.nan_to_num(values)
    write_arrays(path, {"x": values})
    assert_array_equal(read_variable(path, "x"), values, strict=True)


@pytest.mark.parametrize(
    ("name", "arrays"),
    [("a.csv", {"x": H}), ("a.mat", {"_x": H}), ("a.npz", {"x": np.array([None])})],
)
def test_a_refused_write_leaves_the_old_file(tmp_path, name, arrays):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=name):
        write_arrays(tmp_path / name, arrays)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@needs_octave
def test_octave_opens_what_is_written(tmp_path):
    write_arrays(tmp_path / "a.mat", {"x": np.ascontiguousarray(H, "c8"), "beta": np.arange(3.0)})
    octave(
        tmp_path,
        "load a.mat; assert(x, single(reshape((1:24) + 1i * (24:-1:1), 2, 3, 4)));"
        "assert(beta, [0; 1; 2])",
    )


@needs_octave
def test_what_octave_writes_is_read(tmp_path):
    octave(
        tmp_path,
        "H = reshape((1:24) + 1i * (24:-1:1), 2, 3, 4); run.H = H; t = 'a'; e = []; c = {1};"
        "save -v7 v7.mat; save -hdf5 hdf5.mat; save -text text.mat H; A = -H(:, :, 1) / 2^16;"
        "csvwrite('a.csv', A); dlmwrite('b.csv', A, ' '); dlmwrite('c.csv', A, ';')",
    )
    for name, variable in [("v7.mat", "H"), ("hdf5.mat", "H"), ("hdf5.mat", "run/H")]:
        assert_array_equal(read_variable(tmp_path / name, variable), H)
    for variable in "tec":
        with pytest.raises(InputError, match="no numeric array"):
            read_variable(tmp_path / "hdf5.mat", variable)
    for name in ("a.csv", "b.csv", "c.csv"):
        assert_array_equal(read_variable(tmp_path / name, "data"), -H[:, :, 0] / 2**16)
    with pytest.raises(InputError, match="save -v7"):
        read_variable(tmp_path / "text.mat", "H")


def test_an_npz_holds_only_what_was_written(tmp_path):
    write_arrays(tmp_path / "x.npz", {"x": H})  # NumPy 2.0 would store savez's keywords as arrays
    assert list(np.load(tmp_path / "x.npz")) == ["x"]

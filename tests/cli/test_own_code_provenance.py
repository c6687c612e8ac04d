"""A run knows the user's code: its edits, its commit, and where it has moved."""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from tests.helpers import problem

pytestmark = pytest.mark.slow
RUN = "EVALUATE -cd mine model=turned snr_db=8 figures=false"
FILES = {
    "model/turned.yaml": "_target_: turning.network.turned\nscale: 1.0\n",
    "turning/__init__.py": "",
    "turning/angle.py": "from turning_units import DEGREE\n\nANGLE = 5 * DEGREE\n",
    "turning_units.py": "DEGREE = 0.0175\n",
    "turning/network.py": """
import numpy as np

from .angle import ANGLE


def turned(s, H, noise_var, scale):
    r = np.einsum("bkn,bk->bn", H.conj(), s) * np.exp(1j * scale * ANGLE)
    return (np.sign(r.real) + 1j * np.sign(r.imag)) / np.sqrt(2 * H.shape[-1])
""",
}


@pytest.fixture
def anew(monkeypatch):
    """Writes a project and goes into it. Calling it makes Python forget the project's modules."""
    for name, text in FILES.items():
        Path("project/mine", name).parent.mkdir(parents=True, exist_ok=True)
        Path("project/mine", name).write_text(text)
    monkeypatch.chdir("project")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    search_path = list(sys.path)

    def forget():
        sys.path[:] = search_path
        for name in [name for name in sys.modules if name.startswith("turning")]:
            del sys.modules[name]
        importlib.invalidate_caches()

    yield forget
    forget()


def edit(name, old, new):
    path = Path("mine", name)
    path.write_text(path.read_text().replace(old, new))


def git(*arguments):
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.org"]
    done = subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)
    return done.stdout.decode().strip()


@pytest.mark.parametrize("flags", ["", "-m seed=0,1"])
def test_after_an_edit_a_folder_no_longer_holds_this_run(cli, anew, flags):
    line = f"{RUN} {flags} out=run"
    cli(line)
    results = {path: path.read_bytes() for path in Path("run").rglob("*.*")}
    for name, old, new, named in [
        ("turning/network.py", "1j * scale", "2j * scale", "network.py"),
        ("turning_units.py", "0.0175", "0.035", "turning_units.py"),
        ("model/turned.yaml", "1.0", "2.0", "(model)"),
    ]:
        edit(name, old, new)
        anew()
        error = cli.fails(line)
        assert "other settings" in error and named in error
        edit(name, new, old)
    assert "already holds this run" in cli.fails(line)
    assert results == {path: path.read_bytes() for path in Path("run").rglob("*.*")}


def test_shards_from_before_and_after_an_edit_do_not_merge(cli, anew):
    line = f"{RUN} simulation.max_channels=512 shards=2"
    cli(f"{line} shard=0 out=first")
    edit("turning/angle.py", "5", "50")
    anew()
    cli(f"{line} shard=1 out=second")
    assert "different evaluations" in cli.fails("merge results=[first,second]")


def test_the_commit_of_the_users_repository_is_recorded(cli, anew, record):
    git("init")
    git("add", "mine")
    git("commit", "-m", "Add a precoder")
    state = {"commit": git("rev-parse", "HEAD"), "dirty": False}
    for out in ("mine/first", "second"):  # results are no edit
        cli(f"{RUN} out={out}")
        assert record(out)["repositories"] == {str(Path.cwd()): state}
    edit("turning/angle.py", "5", "50")
    cli(f"{RUN} out=edited")
    assert record("edited")["repositories"] == {str(Path.cwd()): state | {"dirty": True}}


@pytest.mark.parametrize("from_inside", [True, False])
def test_verify_follows_a_project_that_has_moved(cli, anew, monkeypatch, from_inside):
    np.save("h.npy", problem(8, 2, 16)[1])
    cli(f"{RUN} channel.path={Path('h.npy').absolute()} channel.axes=[sample,user,antenna] out=run")
    monkeypatch.chdir("..")
    shutil.move("project", "moved")
    anew()
    if from_inside:
        monkeypatch.chdir("moved")
    assert "identical" in cli(f"verify run={'' if from_inside else 'moved/'}run").out


def test_verify_is_told_where_the_code_alone_has_moved_and_refuses_an_edit(cli, anew):
    cli(f"{RUN} out=run")
    shutil.move("mine", "elsewhere")
    anew()
    assert "--config-dir" in cli.fails("verify run=run")
    assert "identical" in cli("verify run=run --config-dir elsewhere").out
    shutil.move("elsewhere", "mine")
    edit("turning/angle.py", "5", "50")
    anew()
    assert "angle.py is missing or has changed" in cli.fails("verify run=run")

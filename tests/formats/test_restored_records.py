"""A pipeline's folders keep their records through DVC's cache, which leaves run.json out."""

import shutil

import pytest

from ide2net.formats.records import RESTORED, read_record, sweep_jobs, write_record


def record(identity, status="finished", study="results", **more):
    return {
        "id": identity,
        "command": "evaluate",
        "status": status,
        "config": {"tracking": {"study": study}},
        "inputs": {},
        "cwd": f"/home/{identity}",
        "versions": {"python": identity, "torch": f"2.13.0+{identity}"},
        "git": {"commit": identity, "dirty": False},
        "machine": identity,
        "mlflow_run": identity,
        **more,
    }


def test_two_runs_of_a_stage_store_the_same_bytes(tmp_path):
    for name in ("one", "other"):
        write_record(tmp_path / name, record(name))
        assert read_record(tmp_path / name)["id"] == name
    assert len({path.read_bytes() for path in tmp_path.glob("*/stage.json")}) == 1


def test_a_run_json_that_a_checkout_has_left_is_not_believed(tmp_path):
    write_record(tmp_path / "cached", record("old", outputs={"ber.csv": "old"}))
    write_record(tmp_path / "here", record("new", outputs={"ber.csv": "new"}))
    shutil.copy(tmp_path / "cached/stage.json", tmp_path / "here")
    restored = read_record(tmp_path / "here")
    assert restored["outputs"] == {"ber.csv": "old"} and restored["git"]["commit"] is None


@pytest.mark.parametrize("later", [{"status": "running"}, {"study": None}])
def test_a_later_run_in_the_folder_is_not_taken_for_a_restored_one(tmp_path, later):
    write_record(tmp_path, record("first"))
    write_record(tmp_path, record("later", **later))
    assert read_record(tmp_path)["id"] == "later"


def test_a_restored_sweep_finds_its_jobs(tmp_path):
    write_record(tmp_path, record("sweep", command="sweep"))
    for job in (0, 1):
        write_record(tmp_path / str(job), record("job", sweep={"id": "sweep", "job": job}))
    for path in list(tmp_path.rglob("run.json")):
        path.unlink()
        assert [job.name for job in sweep_jobs(tmp_path)] == ["0", "1"]
    assert read_record(tmp_path)["id"] == RESTORED

import csv
import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from sharpvoxel.cli.main import main
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.files.writing import write_scan
from sharpvoxel.measure import phantoms

COUNT = 8


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth, names = phantoms.head((16, 64, 64)), [f"in/{n}/t1.nii" for n in range(COUNT)]
    for seed, name in enumerate(names):
        (tmp_path / name).parent.mkdir(parents=True)
        write_scan(
            tmp_path / name, Scan(phantoms.with_rician_noise(truth, 12, seed)[None, ..., None]), {}
        )
    return [
        "batch",
        *names,
        "--output-dir",
        "out",
        "--method",
        "smoothed",
        "--method",
        "refined",
        "--quiet",
    ]


def report():
    with open("out/report.csv", encoding="utf-8-sig") as file:  # noqa: PTH123
        return list(csv.DictReader(file))


def wait_for_an_output(folder):
    deadline = time.monotonic() + 120
    while not list(folder.glob("out/*/t1.nrrd")) and time.monotonic() < deadline:
        time.sleep(0.005)


def test_a_chain_runs_on_past_a_bad_file_and_reports_each(command, tmp_path):
    (tmp_path / "in/1/t1.nii").write_text("no scan")
    assert main(command) == 1
    rows = report()
    assert [row["status"] for row in rows] == ["done", "failed"] + ["done"] * (COUNT - 2)
    assert "damaged" in rows[1]["error"]
    assert (
        float(rows[0]["noise_after"]) < float(rows[0]["noise_before"]) == pytest.approx(12, rel=0.2)
    )
    assert [step["method"] for step in json.loads(rows[0]["settings"])] == ["smoothed", "refined"]
    assert read_scan(tmp_path / "out/0/t1.nrrd").voxels.shape == (1, 32, 128, 128, 1)


def test_after_a_kill_only_unfinished_or_damaged_work_is_redone(command, tmp_path):
    with subprocess.Popen([sys.executable, "-m", "sharpvoxel", *command]) as process:
        wait_for_an_output(tmp_path)
        process.kill()
    finished = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/*/t1.nrrd")}
    assert main(command) == 0
    assert [row["status"] for row in report()].count("already done") == len(finished) > 0
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    os.truncate("out/3/t1.nrrd", 900)
    assert main(command) == 0
    assert [row["status"] == "done" for row in report()] == [n == 3 for n in range(COUNT)]


def test_other_settings_replace_nothing_without_force(command):
    main(command)
    assert main([*command, "--keep-type"]) == 1
    assert all("--force" in row["error"] for row in report())


def test_on_a_cluster_the_job_outlives_a_killed_worker(command, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        victim = next(iter(cluster.workers.values())).pid

        def kill():
            wait_for_an_output(tmp_path)
            os.kill(victim, signal.SIGKILL)

        (killer := threading.Thread(target=kill)).start()
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
        killer.join()
    assert main(command) == 0
    assert {row["status"] for row in report()} == {"already done"}

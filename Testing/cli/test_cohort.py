import csv
import hashlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
import zipfile
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from sharpvoxel.cli.cohort import cluster, worker
from sharpvoxel.cli.main import main
from sharpvoxel.cli.pipeline import Source, Task
from sharpvoxel.compute import memory, threads
from sharpvoxel.files.reading import read_scan
from sharpvoxel.files.scan import Scan
from sharpvoxel.files.writing import write_scan
from sharpvoxel.measure import phantoms
from sharpvoxel.records.presets import Step
from Testing.cli.cohorts import Fatal, in_this_process  # noqa: F401
from Testing.files.dicom_files import write_volume
from Testing.files.samples import SCANS

COUNT = 5
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth, names = phantoms.head((8, 64, 64)), [f"in/{n}/t1.nii" for n in range(COUNT)]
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


@pytest.mark.usefixtures("in_this_process")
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
    assert read_scan(tmp_path / "out/0/t1.nrrd").voxels.shape == (1, 16, 128, 128, 1)


@pytest.mark.usefixtures("in_this_process")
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


@pytest.mark.usefixtures("in_this_process")
def test_other_settings_replace_nothing_without_force(command):
    main(command)
    assert main([*command, "--keep-type"]) == 1
    assert all("--force" in row["error"] for row in report())


@pytest.mark.usefixtures("in_this_process")
def test_on_a_cluster_the_job_outlives_a_killed_worker(command, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as local:
        victim = next(iter(local.workers.values())).pid

        def kill():
            wait_for_an_output(tmp_path)
            os.kill(victim, signal.SIGKILL)

        (killer := threading.Thread(target=kill)).start()
        assert main([*command, "--scheduler", local.scheduler_address]) == 0
        killer.join()
    assert main(command) == 0
    assert {row["status"] for row in report()} == {"already done"}


def tasks_around_a_fatal_one(folder):
    steps = [Step.from_keywords({"method": "smoothed"})]
    sources = Source(folder / "a.nii"), Fatal(folder / "b.nii"), Source(folder / "c.nii")
    return [Task(source, source.path.with_suffix(".nrrd"), steps) for source in sources]


def causes(rows):
    return {row.task.source.path.name: row.error for row in rows}


def test_a_file_that_ends_its_process_does_not_end_the_cohort(tmp_path):
    errors = causes(worker.run(tasks_around_a_fatal_one(tmp_path)))
    assert ["ended the process" in text for text in errors.values()] == [False, True, False]


def test_on_a_cluster_a_fatal_file_fails_alone_and_versions_must_match(tmp_path, monkeypatch):
    dask, distributed = map(pytest.importorskip, ("dask", "distributed"))
    tasks = tasks_around_a_fatal_one(tmp_path)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=3, **LOOPBACK) as local,
    ):
        errors = causes(cluster.run(tasks, local.scheduler_address))
        local.wait_for_workers(1)  # the nanny may still be starting the next one
        monkeypatch.setattr(cluster, "__version__", "99")
        with pytest.raises(RuntimeError, match="Install 99 there"):
            next(cluster.run(tasks, local.scheduler_address))
    assert "ended the process" in errors.pop("b.nii")
    assert all("There is no file" in text for text in errors.values())


def test_a_workers_limits_hold_while_it_runs_a_file(monkeypatch):
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    with cluster.limited_to(1, memory.resident_bytes() + 1e9):
        assert (threads.thread_count(), memory.available_bytes() < 1e9) == (1, True)
    assert memory.OVERRIDE not in os.environ


def batch(*arguments):
    main(["batch", *arguments, "--output-dir", "out", "--method", "smoothed", "--quiet"])
    return {row["output"].removeprefix(f"{Path('out').absolute()}/"): row for row in report()}


def statuses(*arguments):
    batch(*arguments)
    return [row["status"] for row in report()]


@pytest.mark.usefixtures("in_this_process", "command")
class TestInOneProcess:
    def test_resuming_goes_by_the_content_of_every_file(self):
        write_scan(Path("dwi.nii"), SCANS["dwi"], None)
        arguments = "dwi.nii", "--format", "nii", "--force"
        batch(*arguments)
        os.utime("dwi.nii", (0, 0))
        assert statuses(*arguments) == ["already done"]
        Path("out/dwi.bvec").unlink()
        assert statuses(*arguments[:-1]) == ["done"]
        Path("dwi.bval").write_text("0" + " 2000" * 6)
        assert [statuses(*arguments[:-1]), statuses(*arguments)] == [["failed"], ["done"]]
        assert Path("out/dwi.bval").read_text() == "0" + " 2000" * 6 + "\n"

    def test_an_output_of_version_0_1_is_made_again_but_only_from_its_own_input(self):
        for number in range(2):
            os.utime(f"in/{number}/t1.nii", (0, 0))
        batch("in/0/t1.nii")
        record = json.loads((path := Path("out/t1.nrrd.sharpvoxel.json")).read_text())
        stamps = [[Path("in/0/t1.nii").stat().st_size, 0]]
        key = json.dumps(["0.1.0", stamps, [{"method": "smoothed"}], False])
        record["batch"]["key"] = hashlib.sha256(key.encode()).hexdigest()
        path.write_text(json.dumps(record | {"sharpvoxel_version": "0.1.0"}))
        assert [statuses(f"in/{n}/t1.nii") for n in (1, 0)] == [["failed"], ["done"]]

    def test_a_tree_gives_each_scan_once(self):
        (anat := Path("set/sub-1/anat")).mkdir(parents=True)
        for name in ("sub-1_T1w.nii.gz", "sub-1_dseg.nii.gz", ".hidden.nii", "figure.png"):
            write_scan(anat / name, SCANS["picture"], None)
        Path("set/dataset_description.json").write_text("{}")
        Path("in").rename("set/derivatives")
        write_volume(Path("set/ct"), modality="CT", SeriesInstanceUID="1.1")[0].rename("set/first")
        for uid in ("1.2", "1.3"):
            files = write_volume(Path("set/two"), modality="CT", SeriesInstanceUID=uid)
        with zipfile.ZipFile("set/packed.zip", "w") as archive:
            for file in files:
                archive.write(file)
        Path("set/sub-1/voxels.raw").write_bytes(b"\x02\x00" * 99)  # which starts as DICOM may
        names = ["sub-1/anat/sub-1_T1w", "series-1", "two/series-1", "two/series-2", "packed"]
        assert set(batch("set")) == {f"{name}.nrrd" for name in names}
        assert read_scan(Path("out/series-1.nrrd")).voxels.shape[1] == 5

    def test_advice_is_in_the_flags_of_batch(self):
        write_scan(Path("tilted.nrrd"), SCANS["sheared"], None)
        assert batch("tilted.nrrd", "--format", "nii")[""]["error"].endswith("--format nrrd.")

    def test_wildcards_and_names_that_are_odd_or_too_long(self):
        write_scan(Path(os.fsdecode(b"caf\xe9.nrrd")), SCANS["volume"], None)
        assert statuses("caf*.nrrd", "n" * 300 + ".nii", "in/[01]/t1.nii") == [
            "done",
            "failed",
            "done",
            "done",
        ]

    def test_the_page_puts_failures_and_outliers_first_and_names_stay_text(self):
        loud = read_scan(Path("in/4/t1.nii"))
        noise = np.random.default_rng(0).normal(0, 40, loud.voxels.shape)
        write_scan(Path("in/4/<img src=x>&.nii"), replace(loud, voxels=loud.voxels + noise), None)
        Path("in/4/<script>.nii").touch()
        for _ in ("made", "resumed"):
            batch("in")
            tags, texts, page = [], [], HTMLParser()
            page.handle_starttag = lambda tag, given, tags=tags: tags.append((tag, dict(given)))
            page.handle_data = texts.append
            page.feed(Path("out/report.html").read_text("utf-8"))
            titles = [text for text in texts if text.endswith(".nrrd")]
            assert titles[:2] == ["4/<script>.nrrd", "4/<img src=x>&.nrrd"]
            links = [
                value for _, given in tags for k, value in given.items() if k in ("src", "href")
            ]
            assert [link[:15] for link in links] == ["data:image/png;"] * 3 * (COUNT + 1)

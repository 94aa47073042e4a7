import json
import re
import resource
import subprocess
import sys

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk

import sharpvoxel as sv
from sharpvoxel.cli.main import main
from sharpvoxel.files.reading import read_scan
from sharpvoxel.measure import phantoms
from Testing.files.samples import OBLIQUE

VOXELS = phantoms.with_rician_noise(phantoms.head((12, 48, 40)), 9).astype(np.int16)


@pytest.fixture
def scan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nibabel.Nifti1Image(VOXELS.T, OBLIQUE).to_filename("scan é.nii.gz")
    return "scan é.nii.gz"


def refusal(capsys, *arguments):
    assert main(arguments) == 1
    return capsys.readouterr().err


@pytest.mark.parametrize("name", ["out.nrrd", "out.nii", "OUT.NII.GZ", "out.mha"])
def test_the_output_is_the_array_functions_and_lies_on_the_input(scan, tmp_path, capsys, name):
    assert main(["denoise", scan, name]) == 0
    written = read_scan(tmp_path / name)
    np.testing.assert_allclose(written.ijk_to_ras, OBLIQUE, atol=1e-5)
    np.testing.assert_allclose(
        written.voxels[0, ..., 0], sv.diffuse(VOXELS, spacing=written.spacing[::-1]), atol=1e-3
    )
    assert f"Wrote {name}" in capsys.readouterr().out


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_progress_bar_is_drawn_only_on_a_terminal(scan, capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert main(["denoise", scan, "out.nii"]) == 0
    drawn = capsys.readouterr().err
    assert "Filtering" in drawn if is_terminal else drawn == ""


def test_a_methods_warning_shows_even_when_quiet_and_is_recorded(scan, tmp_path, capsys):
    assert main(["despeckle", scan, "out.nii", "--quiet"]) == 0
    said = capsys.readouterr()
    (warning,) = json.loads((tmp_path / "out.nii.sharpvoxel.json").read_text())["warnings"]
    assert "not ultrasound" in warning
    assert (said.out, said.err) == ("", f"sharpvoxel: warning: {scan}: {warning}\n")


def test_a_cohort_reports_the_warning_of_an_earlier_step(scan, tmp_path, capsys):
    steps = ["--method", "eead", "--method", "directional"]
    assert main(["batch", scan, "--output-dir", "out", *steps]) == 0
    assert "not ultrasound" in capsys.readouterr().err
    assert "not ultrasound" in (tmp_path / "out" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "advised"),
    [([], True), (["--method", "directional"], False), (["--modality", "CT"], False)],
)
def test_fourier_is_advised_for_mr_unless_a_method_was_chosen(scan, capsys, flags, advised):
    assert main(["interpolate", scan, "out.nii", *flags]) == 0
    assert ("--method fourier" in capsys.readouterr().out) == advised


def test_a_cts_noise_is_told_in_hounsfield_units(scan, capsys):
    assert main(["denoise", scan, "out.nii", "--modality", "CT"]) == 0
    assert re.search(r"Noise level σ: \S+ HU", capsys.readouterr().out)


def test_help_lists_the_main_commands_first(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    commands = re.findall(r"(?m)^    ([a-z-]+)", capsys.readouterr().out)
    assert commands[:2] == ["denoise", "partial-volume"]
    assert commands.index("despeckle") < commands.index("batch") < commands.index("demo")


def test_itk_reads_a_written_nrrd_in_the_same_place(scan):
    main(["denoise", scan, "out.nrrd"])
    point = sitk.ReadImage("out.nrrd").TransformIndexToPhysicalPoint((3, 4, 5))
    np.testing.assert_allclose(point, (OBLIQUE @ (3, 4, 5, 1))[:3] * (-1, -1, 1), atol=1e-4)


def test_flags_reach_the_record_beside_the_file(scan, tmp_path, capsys):
    flags = "--method gerig --kappa 20 --iterations 2 --neighbors 6 --no-rician --keep-type --quiet"
    assert main(["denoise", scan, "out.nrrd", *flags.split()]) == 0
    record = json.loads((tmp_path / "out.nrrd.sharpvoxel.json").read_text())
    wanted = {"method": "gerig", "kappa": 20, "iterations": 2, "neighbors": 6, "rician": False}
    assert record["settings"] | wanted == record["settings"]
    assert (record["format_version"], record["inputs"][0]["name"]) == (1, scan)
    assert read_scan(tmp_path / "out.nrrd").voxels.dtype == np.int16
    assert capsys.readouterr() == ("", "")


def test_nothing_is_overwritten_unasked_and_the_input_never(scan, capsys):
    main(["denoise", scan, "out.nii"])
    assert "--force" in refusal(capsys, "denoise", scan, "out.nii")
    assert main(["denoise", scan, "out.nii", "--force"]) == 0
    assert "never overwritten" in refusal(capsys, "denoise", scan, f"./{scan}", "--force")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["out.xyz"], "can be written"),
        (["missing/out.nrrd"], "no folder"),
        (["n" * 250 + ".nrrd"], "name too long"),
        (["out.nrrd", "--iterations", "9" * 400], "iterations must be"),
        (["out.nrrd", "--kappa", "-1"], "kappa must be a number above 0"),
        (["out.nrrd", "--sigma", "much"], "sigma must be"),
    ],
)
def test_a_bad_argument_is_named_and_nothing_is_written(scan, tmp_path, capsys, arguments, words):
    assert words in refusal(capsys, "denoise", scan, *arguments)
    assert [path.name for path in tmp_path.iterdir()] == [scan]


@pytest.mark.parametrize("name", ["bad.nrrd", "bad.nii", "bad.nii.gz", "bad.mha"])
@pytest.mark.parametrize("damage", ["truncated", "text", "absent"])
def test_an_unreadable_file_gets_one_line(scan, tmp_path, capsys, name, damage):
    main(["denoise", scan, name, "--quiet"])
    path = tmp_path / name
    path.write_bytes(path.read_bytes()[:2000] if damage == "truncated" else b"no image")
    if damage == "absent":
        path.unlink()
    (line,) = refusal(capsys, "noise", name).splitlines()
    assert name in line


def test_a_file_without_rights_is_not_called_damaged(scan, capsys, monkeypatch):
    def forbidden(path, *_):
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.setattr("pathlib.Path.open", forbidden)  # root may read anything
    assert "Check its rights" in refusal(capsys, "noise", scan)


def test_the_noise_report_comes_as_text_and_as_json(scan, capsys):
    main(["noise", scan, "--json"])
    report = json.loads(capsys.readouterr().out)
    assert report["sigma"] == pytest.approx(9, rel=0.2)
    assert report["background"] == report["windows"][0]
    main(["noise", scan])
    assert f"{report['sigma']:.4g}" in capsys.readouterr().out


def test_help_loads_no_heavy_package():
    command = [sys.executable, "-X", "importtime", "-m", "sharpvoxel", "denoise", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--kappa" in done.stdout
    assert not any(name in done.stderr for name in ("numba", "SimpleITK", "vtk", "PySide6"))


@pytest.mark.parametrize(
    ("command", "function"),
    [
        ("despeckle", sv.despeckle),
        ("partial-volume", sv.reduce_partial_volume),
        ("mixture", lambda *given, **named: sv.restore_mixture_sites(*given, **named).image),
        ("interpolate", sv.interpolate_edges),
        ("sharpen", sv.bidirectional_flow),
    ],
)
def test_each_command_gives_its_functions_result(scan, tmp_path, command, function):
    assert main([command, scan, "out.nrrd"]) == 0
    expected = function(VOXELS, spacing=read_scan(tmp_path / scan).spacing[::-1])
    np.testing.assert_allclose(
        read_scan(tmp_path / "out.nrrd").voxels[0, ..., 0], expected, atol=1e-3
    )
    assert (tmp_path / "out_mixture.nrrd").exists() == (command == "mixture")


def test_a_record_or_a_preset_supplies_settings_that_flags_override(scan, tmp_path, capsys):
    main(["denoise", scan, "a.nrrd", "--method", "gerig", "--kappa", "9"])
    main(
        ["denoise", scan, "b.nrrd", "--preset-file", "a.nrrd.sharpvoxel.json", "--iterations", "1"]
    )
    settings = json.loads((tmp_path / "b.nrrd.sharpvoxel.json").read_text())["settings"]
    assert (settings["method"], settings["kappa"], settings["iterations"]) == ("gerig", 9, 1)
    assert "sharpvoxel denoise" in refusal(
        capsys, "mixture", scan, "c.nrrd", "--preset-file", "a.nrrd.sharpvoxel.json"
    )


def test_a_full_disk_harms_no_earlier_file_and_leaves_no_part(scan, tmp_path):
    main(["denoise", scan, "out.nrrd"])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    done = subprocess.run(
        [sys.executable, "-m", "sharpvoxel", "denoise", scan, "out.nrrd", "--force", "--quiet"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "could not be written" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_kill_in_mid_write_leaves_nothing(tmp_path):
    code = """
import os, pathlib, signal
from sharpvoxel.records.atomic_writes import writing
with writing(path := pathlib.Path("out.nrrd")) as pending:
    pending.open(path).write(bytes(1 << 20))
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -9
    assert not list(tmp_path.iterdir())


def test_past_a_memory_cap_the_refusal_is_one_line(scan):
    done = subprocess.run(
        [sys.executable, "-m", "sharpvoxel", "partial-volume", scan, "out.nrrd", "--factor", "16"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.splitlines()
    assert "640 × 768 × 192 voxels needs about 1.1 GB" in line

import json
import sys

import pytest

from sharpvoxel.cli import desktop
from sharpvoxel.cli.main import main
from sharpvoxel.errors import SetupError
from sharpvoxel.module_folders import module_folders
from Testing.Desktop import launch


def fake_slicer(path):
    """A program that notes its arguments and exits with 0, as Slicer does when it finds no test."""
    path.parent.mkdir(parents=True)
    path.write_text(
        f"#!{sys.executable}\nimport json, sys\n"
        "json.dump(sys.argv[1:], open(sys.argv[0] + '.arguments', 'w'))\n"
    )
    path.chmod(0o755)
    return path


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("HOME", "LOCALAPPDATA", "PATH"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.delenv("SLICER", raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("platform", "pattern"),
    [
        ("linux", "Slicer-{}-linux-amd64/Slicer"),
        ("darwin", "Applications/Slicer-{}.app/Contents/MacOS/Slicer"),
        ("win32", "slicer.org/3D Slicer {}/Slicer.exe"),
    ],
)
def test_the_newest_in_the_usual_places_is_found(home, monkeypatch, platform, pattern):
    _, newest = (fake_slicer(home / pattern.format(version)) for version in ("9.8.1", "9.12.0"))
    monkeypatch.setattr(desktop, "sys", type("sys", (), {"platform": platform}))
    assert desktop.find_slicer() == newest


def test_the_flag_beats_the_variable_and_a_wrong_one_is_an_error(home, monkeypatch):
    first, second = fake_slicer(home / "a" / "Slicer"), fake_slicer(home / "b" / "Slicer")
    monkeypatch.setenv("SLICER", str(second))
    assert (desktop.find_slicer(first.parent), desktop.find_slicer()) == (first, second)
    with pytest.raises(SetupError, match="no Slicer at"):
        desktop.find_slicer(home / "c")


def test_no_slicer_anywhere_names_the_ways_out(home, monkeypatch, capsys):
    monkeypatch.setattr(desktop, "_usual_places", list)
    assert main(["slicer"]) == 1
    assert "--slicer PATH" in capsys.readouterr().err


def test_slicer_gets_the_files_as_arguments_and_the_module_folders(home):
    program, scan = fake_slicer(home / "a" / "Slicer"), home / "it's $(a) scan.nrrd"
    scan.touch()
    assert main(["slicer", str(scan), "--slicer", str(program)]) == 0
    arguments = json.loads(program.with_suffix(".arguments").read_text())
    assert arguments[0] == str(scan)
    assert set(map(str, module_folders())) < set(arguments)


def test_a_slicer_that_runs_no_test_is_a_failure(home, monkeypatch):
    monkeypatch.setattr(launch, "has_display", lambda: True)
    assert launch.run_in_slicer(fake_slicer(home / "a" / "Slicer"), "all") == ["no test ran"]


def test_another_program_of_that_name_in_lower_case_is_passed_over(home, monkeypatch):
    fsl, ours = fake_slicer(home / "fsl" / "slicer"), fake_slicer(home / "bin" / "Slicer")
    monkeypatch.setenv("PATH", f"{fsl.parent}:{home / 'absent'}:{ours.parent}")
    assert desktop.find_slicer() == ours

"""The wheel and the Slicer extension hold the right files, and work away from the checkout."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import SimpleITK as sitk

from sharpvoxel.cli.desktop import lay_out_extension
from sharpvoxel.homepage import HOMEPAGE
from sharpvoxel.module_folders import MODULE_NAMES
from Testing.scans import ROOT

# Stands in for Slicer's CMake package: installs what it is given into one folder, as Slicer does.
SLICER_CONFIG = """
set(Slicer_USE_FILE "${CMAKE_CURRENT_LIST_DIR}/empty.cmake")
set(Slicer_EXTENSION_GENERATE_CONFIG "${Slicer_USE_FILE}")
set(Slicer_EXTENSION_CPACK "${Slicer_USE_FILE}")
function(slicerMacroBuildScriptedModule)
  cmake_parse_arguments(MY "WITH_GENERIC_TESTS" "NAME" "SCRIPTS;RESOURCES" ${ARGN})
  foreach(path ${MY_SCRIPTS} ${MY_RESOURCES})
    get_filename_component(folder "${path}" DIRECTORY)
    install(FILES "${path}" DESTINATION "./${folder}")
  endforeach()
endfunction()
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_cmake_installs_exactly_the_modules_and_the_package_without_what_slicer_does_not_use(
    tmp_path,
):
    (tmp_path / "SlicerConfig.cmake").write_text(SLICER_CONFIG)
    (tmp_path / "empty.cmake").touch()
    cmake, build = Path(sys.executable).with_name("cmake"), tmp_path / "build"
    run(cmake, "-S", ROOT, "-B", build, f"-DSlicer_DIR={tmp_path}")
    run(cmake, "--install", build, "--prefix", tmp_path / "installed")
    lay_out_extension(tmp_path / "expected")
    installed = listing(tmp_path / "installed")
    assert installed == listing(tmp_path / "expected")
    assert {name for name in installed if "/" not in name} == {f"{n}.py" for n in MODULE_NAMES}
    assert {"docs/anisotropic-filter.md", "docs/images/anisotropic-filter.png"} <= installed
    assert not {name.split("/")[1] for name in installed if "/" in name} & {
        "cli",
        "files",
        "viewer",
    }


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """Runs Python with the unpacked wheel ahead of the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    variables = os.environ | {"PYTHONPATH": str(folder / "site"), "QT_QPA_PLATFORM": "offscreen"}

    def python(*arguments):
        return run(sys.executable, *arguments, cwd=folder, env=variables)

    assert str(folder) in python("-c", "import sharpvoxel; print(sharpvoxel.__file__)")
    return python


@pytest.mark.parametrize("sample", ["head", "mr-slice"])
def test_with_no_display_the_demo_writes_its_picture_and_says_where(from_wheel, sample):
    said = from_wheel("-m", "sharpvoxel", "demo", "--sample", sample)
    picture = sitk.GetArrayFromImage(sitk.ReadImage(said.removeprefix("Wrote ").strip()))
    left, right = np.array_split(picture[60:-60, 430:, 0], 2, axis=1)
    assert min(left.std(), right.std()) > 20


def test_a_wheel_hands_slicer_the_same_files_as_a_checkout(from_wheel, tmp_path):
    code = "import pathlib, sys; from sharpvoxel.cli.desktop import lay_out_extension as lay"
    from_wheel("-c", f"{code}; lay(pathlib.Path(sys.argv[1]))", tmp_path / "wheel")
    lay_out_extension(tmp_path / "checkout")
    assert listing(tmp_path / "wheel") == listing(tmp_path / "checkout")


def test_the_modules_load_without_numba(from_wheel):
    code = """
import sys
sys.modules["numba"] = None
from sharpvoxel.viewer import preflight
preflight.prepare(on_screen=False)
from sharpvoxel.viewer import host
print(len([module.panel() for module in host.start().modules.values()]))
"""
    assert from_wheel("-c", code) == f"{len(MODULE_NAMES)}\n"


def test_the_catalog_entry_has_the_schemas_required_keys_and_no_unknown_one():
    entry = json.loads((ROOT / "SharpVoxel.json").read_text())
    required = {"$schema", "category", "scm_url"}
    optional = {"scm_revision", "build_dependencies", "build_subdirectory", "tier"}
    assert required <= set(entry) <= required | optional
    assert entry["scm_url"].removesuffix(".git") == HOMEPAGE


def test_one_address_fills_in_all_that_the_catalog_reads_as_text(tmp_path):
    (tmp_path / "sharpvoxel").mkdir()
    for name in ("run", "CMakeLists.txt", "SharpVoxel.json", "sharpvoxel/homepage.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    refused = subprocess.run([tmp_path / "run", "set-address", "https://example.com/a/SharpVoxel"])
    assert refused.returncode == 1
    run(tmp_path / "run", "set-address", f"{(address := 'https://example.com/a/SlicerSharp')}.git")
    urls = re.findall(r'URLS? "(.*)"', (tmp_path / "CMakeLists.txt").read_text())
    assert [(ROOT / url.removeprefix(f"{address}/raw/main/")).is_file() for url in urls] == [
        True
    ] * 2
    assert json.loads((tmp_path / "SharpVoxel.json").read_text())["scm_url"] == f"{address}.git"
    assert f'HOMEPAGE = "{address}"' in (tmp_path / "sharpvoxel/homepage.py").read_text()


@pytest.mark.parametrize("name", MODULE_NAMES)
def test_an_older_slicer_is_told_which_version_is_needed(name):
    path = ROOT / name / f"{name}.py"
    ast.parse(path.read_text("utf-8"), feature_version=(3, 9))
    code = f"""
import numpy, runpy, sys, unittest.mock
sys.modules["slicer"] = sys.modules["slicer.ScriptedLoadableModule"] = unittest.mock.Mock()
sys.version_info = (3, 9, 10)
runpy.run_path({str(path)!r})
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "needs 3D Slicer 5.10 or newer" in done.stderr

"""A copy of the package, with a small kernel of its own, is upgraded and run in new processes."""

import os
import shutil
import sys

import pytest

from Testing.processes import python
from Testing.scans import ROOT

KERNEL = """
from sharpvoxel.compute.jit import kernel
from sharpvoxel.compute.probe_helper import answer

@kernel
def probe(x):
    return x + answer()
"""
RUN = """
from sharpvoxel.compute.jit import announce_compiling
from sharpvoxel.compute.probe import probe
from sharpvoxel.compute.progress import Progress
with announce_compiling(Progress(lambda stage, _: print(stage))):
    print(probe(10))
"""


class Installation:
    def __init__(self, folder, cache):
        self.folder, self.cache = folder, cache
        shutil.copytree(ROOT / "sharpvoxel", folder / "sharpvoxel")
        (folder / "sharpvoxel/compute/probe.py").write_text(KERNEL)
        self.upgrade("1")

    def upgrade(self, answer):
        code = f"from sharpvoxel.compute.jit import helper\nanswer = helper(lambda: {answer})\n"
        (self.folder / "sharpvoxel/compute/probe_helper.py").write_text(code)

    def run(self, before=""):
        """The kernel's result, and whether compiling was announced."""
        variables = {"XDG_CACHE_HOME": str(self.cache), "NUMBA_CACHE_DIR": ""}
        said = python(before + RUN, self.folder, **variables)
        return int(said.split()[-1]), "Compiling" in said

    def kernels(self):
        return list(self.cache.rglob("*.kernel"))


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path / "site", tmp_path / "cache")


def test_a_kernel_is_compiled_once_and_again_after_a_change_in_another_file(installed):
    assert installed.run() == (11, True)
    assert installed.run() == (11, False)
    (old,) = installed.kernels()
    abandoned = old.parents[1] / ("0" * 16)
    abandoned.mkdir()
    (abandoned / "gone.user").touch()
    os.utime(abandoned / "gone.user", (0, 0))

    installed.upgrade("200")
    assert installed.run() == (210, True)
    (new,) = installed.kernels()
    assert list(new.parents[1].iterdir()) == [new.parent]
    assert len(str(new.relative_to(installed.cache))) < 64

    new.write_bytes(new.read_bytes()[:100])
    assert installed.run() == (210, True)


def test_an_upgrade_spares_the_kernels_that_another_installation_uses(installed, tmp_path):
    other = Installation(tmp_path / "other", installed.cache)
    installed.run()
    assert other.run() == (11, False)
    installed.upgrade("200")
    installed.run()
    assert len(installed.kernels()) == 2


def test_a_run_needs_no_cache_folder(installed):
    installed.cache.touch()  # a file where a folder should be stops even root
    assert installed.run() == (11, True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_fails_no_run_and_leaves_no_half_file(installed):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    assert installed.run("import sys; sys.dont_write_bytecode = True\n" + full) == (11, True)
    assert not [path for path in installed.cache.rglob("*.*") if path.suffix != ".user"]

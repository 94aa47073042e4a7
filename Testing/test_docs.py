"""The examples in the docs run, their links lead somewhere, and no setting is left out."""

import json
import re
import shlex

import numpy as np
import pytest
import SimpleITK as sitk

import sharpvoxel as sv
from sharpvoxel.cli.main import main
from sharpvoxel.measure import phantoms
from sharpvoxel.methods import all_methods
from sharpvoxel.records.presets import load_preset
from Testing.doc_examples import PAGES, examples
from Testing.scans import ROOT


@pytest.mark.parametrize("code", examples("python"))
def test_python_examples(code):
    exec(code, {})


@pytest.mark.parametrize("block", [b for b in examples("sh") if b.startswith("sharpvoxel")])
def test_command_examples(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scan = phantoms.with_rician_noise(phantoms.head((12, 48, 40)), 10)
    sitk.WriteImage(sitk.GetImageFromArray(np.rint(scan).astype(np.int16)), "scan.nii.gz")
    for line in block.splitlines():
        assert main(shlex.split(line)[1:]) == 0, line


@pytest.mark.parametrize("text", examples("json"))
def test_preset_examples(text, tmp_path):
    (tmp_path / "preset.json").write_text(text)
    steps = load_preset(tmp_path / "preset.json")
    assert [step.keywords() for step in steps] == json.loads(text)["steps"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_setting_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    names = {name for method in all_methods() for name in method.settings.specs()}
    assert not [name for name in names if f"`{name}`" not in text]


def test_the_citation_names_this_version():
    assert f"\nversion: {sv.__version__}\n" in (ROOT / "CITATION.cff").read_text()

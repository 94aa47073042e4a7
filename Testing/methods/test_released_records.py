"""Release 0.1 made these records and results. Every third row and column of a result is kept."""

import json
from dataclasses import replace

import numpy as np
import pytest

import sharpvoxel as sv
from sharpvoxel.image import as_image
from sharpvoxel.records.presets import Step, load_preset
from Testing.scans import ROOT

FOLDER = ROOT / "Testing" / "stored" / "1" / "resolution"
STORED = dict(np.load(FOLDER / "voxels.npz"))
SCAN = STORED["input"]


def settings_of(name):
    return json.loads((FOLDER / f"{name}.json").read_text())["settings"]


def is_as_released(result, name):
    return np.allclose(result[:, ::3, ::3], STORED[name], rtol=0, atol=2e-3)


@pytest.mark.parametrize("name", ["cubes", "slices"])
def test_a_refined_record_gives_its_result_and_a_new_call_another(name):
    settings = settings_of(name)
    assert is_as_released(sv.reduce_partial_volume(SCAN, **settings), name)
    assert not is_as_released(sv.reduce_partial_volume(SCAN, settings["factor"]), name)
    assert not is_as_released(
        sv.reduce_partial_volume(SCAN, settings["factor"], iterations=4), name
    )


def test_so_does_one_whose_settings_differed_between_channels():
    scan = np.stack([SCAN, SCAN[::-1] * 2], axis=-1)
    result = sv.reduce_partial_volume(scan, channel_axis=-1, **settings_of("channels"))
    assert is_as_released(result, "channels")


@pytest.mark.parametrize("name", ["cubes", "slices", "mixture"])
def test_a_record_loaded_as_a_preset_and_saved_again_ignores_what_is_new_in_a_header(name):
    (loaded,) = load_preset(FOLDER / f"{name}.json")
    image = replace(as_image(SCAN, modality="CT"), slice_thickness=2)
    for step in (loaded, Step.from_keywords(loaded.keywords())):
        assert is_as_released(step.method.run(image, step.settings).channels[0], name)


def test_a_mixture_record_gives_its_map_and_a_new_call_a_thinner_one():
    result = sv.restore_mixture_sites(SCAN, **settings_of("mixture"))
    assert is_as_released(result.image, "mixture")
    np.testing.assert_array_equal(result.mixture, STORED["mixture_map"])
    assert sv.restore_mixture_sites(SCAN).mixture.mean() < 0.5 * result.mixture.mean()

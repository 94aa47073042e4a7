from dataclasses import replace

import numpy as np
import pytest

from sharpvoxel.checks.evidence import Case
from sharpvoxel.checks.recovery import RECOVERY
from sharpvoxel.checks.trials import TEST_ON_THIS_SCAN
from sharpvoxel.compute.progress import Progress
from sharpvoxel.image import as_image
from sharpvoxel.measure import hot_spheres, phantoms
from sharpvoxel.records.presets import Step
from Testing.scans import load_scan

HEAD = phantoms.with_rician_noise(phantoms.head((32, 96, 96))[12:20, 16:64, 16:64], 2)
SPHERE = hot_spheres.hot_sphere(22, (4, 4, 4), (7, 7, 7)).scan
PET = as_image(
    hot_spheres.with_counting_noise(np.tile(SPHERE, (2, 2, 2)), 0.1, [1.75] * 3), [4] * 3
)


def evidence(image, check=TEST_ON_THIS_SCAN, **keywords):
    step = Step.from_keywords(keywords)
    return check.compute(Case(image, [step.method], step.settings), Progress())


@pytest.mark.parametrize("method", ["directional", "refined"])
@pytest.mark.parametrize(
    ("kind", "words"), [("MR", "k-space"), ("CT", "blurred"), ("XA", "unknown")]
)
def test_a_scan_is_sampled_as_its_type_is_and_a_hole_does_no_harm(method, kind, words):
    holed = HEAD.copy()
    holed[3, 20, 20] = np.nan
    found = evidence(as_image(holed, modality=kind), method=method)
    assert words in found.note
    assert {"Fourier zero-filling", "Cubic B-spline"} <= set(found.columns["Image"])
    assert min(found.columns["PSNR (dB)"]) > 15


@pytest.mark.parametrize("method", ["directional", "refined"])
def test_zero_filling_wins_on_real_mr(method):
    voxels, spacing = load_scan("mr_t1_thick_sagittal.nrrd")
    found = evidence(as_image(voxels[15:19], spacing), method=method, modality="MR")
    assert found.columns["Image"][0] == "Fourier zero-filling"


def test_slices_are_tested_with_their_own_factor_and_overlap():
    thick = replace(as_image(HEAD, (3, 1, 1), modality="MR"), slice_thickness=4.5)
    found = evidence(thick, method="refined", isotropic=True)
    assert "3 voxels apart and 4.5 thick" in found.note
    assert found.columns["Image"][0] == "Reverse diffusion, refined"


def test_deconvolution_is_tested_against_plain_richardson_lucy():
    found = evidence(PET, method="deconvolution", fwhm=7)
    ranked = found.columns["Image"]
    assert ranked.index("PET and SPECT deconvolution") < ranked.index("Plain Richardson-Lucy")
    assert "Not restored" in ranked


def test_recovery_rises_with_size_and_with_deconvolution_and_needs_the_width():
    columns = evidence(PET, RECOVERY, method="deconvolution", fwhm=7).columns
    before, after = np.array(columns["Mean before"]), np.array(columns["Mean after"])
    assert (np.diff(before) > 0).all()
    assert (after > before).all()
    assert before[columns["Sphere diameter (mm)"].index(10)] == pytest.approx(0.49, abs=0.03)
    assert max(columns["Maximum after"]) > 1.1
    with pytest.raises(ValueError, match="never guessed"):
        evidence(PET, RECOVERY, method="deconvolution")

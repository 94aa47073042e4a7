"""The Slicer module that undoes the mixing of tissues within a voxel."""

import sys
from pathlib import Path

import numpy as np
import slicer
from slicer.ScriptedLoadableModule import (
    ScriptedLoadableModule,
    ScriptedLoadableModuleLogic,
    ScriptedLoadableModuleTest,
)

if sys.version_info < (3, 11):  # noqa: UP036 - an older Slicer gets this far
    raise ImportError("SharpVoxel needs 3D Slicer 5.10 or newer. Get it from download.slicer.org.")

# Installed, the package lies beside this file. In a checkout it is one folder up.
_CHECKOUT = Path(__file__).resolve().parents[1]
if (_CHECKOUT / "sharpvoxel").is_dir() and str(_CHECKOUT) not in sys.path:
    sys.path.append(str(_CHECKOUT))

from sharpvoxel.i18n import tr as _
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.hot_spheres import hot_sphere
from sharpvoxel.measure.quality import rms_error
from sharpvoxel.measure.stack_phantoms import Protocol, three_stacks
from sharpvoxel.methods import deconvolution, fusion, mixture, reverse_diffusion
from sharpvoxel.panel.about import describe_module
from sharpvoxel.panel.panel import FilterPanel
from sharpvoxel.panel.running.numba_setup import ensure_numba
from sharpvoxel.scene.logic import FilterLogic
from sharpvoxel.scene.nodes import results
from sharpvoxel.scene.nodes.samples import add_sample, world_centroid
from sharpvoxel.scene.nodes.stack_samples import add_stack


class PartialVolumeTools(ScriptedLoadableModule):
    def __init__(self, parent: object) -> None:
        super().__init__(parent)
        describe_module(
            parent,
            title=_("Partial Volume Tools"),
            purpose=_(
                "Splits thick or coarse voxels into finer ones with sharper boundaries, keeping "
                "each voxel's mean. Makes thick slices isotropic with a sharper guide, or by "
                "fusing stacks from several planes. Undoes the blur of PET and SPECT, and maps "
                "the voxels that lie on a boundary."
            ),
            papers=[
                "Salvado, Hillenbrand and Wilson, Partial volume reduction by interpolation with "
                "reverse diffusion, 2006.",
                "Fessler, A mixture-site model for edge-preserving image restoration.",
            ],
        )


class PartialVolumeToolsLogic(FilterLogic, ScriptedLoadableModuleLogic):
    methods = (reverse_diffusion.METHOD, fusion.METHOD, deconvolution.METHOD, mixture.METHOD)


class PartialVolumeToolsWidget(FilterPanel):
    logic_class = PartialVolumeToolsLogic


class PartialVolumeToolsTest(ScriptedLoadableModuleTest):
    def setUp(self) -> None:
        ensure_numba()
        slicer.mrmlScene.Clear()
        self.process = PartialVolumeToolsLogic().process

    def test_reverse_diffusion_nears_the_truth_and_keeps_each_voxels_mean(self) -> None:
        truth = phantoms.lobed_object()[np.newaxis]
        coarse = phantoms.block_means(truth, (1, 2, 2))
        for method in ("refined", "salvado"):
            fine = slicer.util.arrayFromVolume(
                self.process(add_sample("Coarse", coarse), method=method)
            )
            self.assertLess(
                rms_error(fine, truth), 0.7 * rms_error(coarse.repeat(2, 1).repeat(2, 2), truth)
            )
            np.testing.assert_allclose(phantoms.block_means(fine, (1, 2, 2)), coarse, atol=1e-3)

    def test_a_blob_stays_in_place_when_its_voxels_are_made_isotropic(self) -> None:
        scan = add_sample("Blob", phantoms.blob(), spacing=(0.5, 0.5, 3), tilt=25)
        result = self.process(scan, isotropic=True)
        np.testing.assert_allclose(result.GetSpacing(), 0.5)
        np.testing.assert_allclose(world_centroid(result), world_centroid(scan), atol=0.05)

    def test_three_moved_stacks_fuse_into_a_volume_near_the_truth(self) -> None:
        truth = phantoms.head((48, 48, 48))
        scans = three_stacks(truth, Protocol(step=3, thickness=3))
        first, *others = (add_stack("Stack", *scan) for scan in scans)
        fused = slicer.util.arrayFromVolume(self.process(first, method="fusion", stacks=others))
        alone = slicer.util.arrayFromVolume(self.process(first, isotropic=True))
        self.assertLess(rms_error(fused, truth), 0.8 * rms_error(alone, truth))

    def test_a_guide_of_another_contrast_nears_the_truth_and_keeps_each_mean(self) -> None:
        truth = phantoms.head((48, 48, 48))
        coarse = phantoms.block_means(truth, (4, 1, 1))
        scan = add_sample("Thick", coarse, spacing=(1, 1, 4))
        guide = add_sample("Guide", 250 - truth, tilt=3)
        guided = slicer.util.arrayFromVolume(self.process(scan, isotropic=True, guide=guide))
        alone = slicer.util.arrayFromVolume(self.process(scan, isotropic=True))
        self.assertLess(rms_error(guided, truth), 0.7 * rms_error(alone, truth))
        np.testing.assert_allclose(phantoms.block_means(guided, (4, 1, 1)), coarse, atol=1e-2)

    def test_deconvolution_recovers_a_small_sphere_and_keeps_its_activity(self) -> None:
        sphere = hot_sphere(10, (4, 4, 4), (7, 7, 7))
        scan = add_sample("PET", sphere.scan, spacing=(4, 4, 4))
        result = slicer.util.arrayFromVolume(self.process(scan, method="deconvolution", fwhm=7))
        self.assertGreater(sphere.recovery(result), sphere.recovery(sphere.scan) + 0.15)
        self.assertAlmostEqual(result.mean(), sphere.scan.mean(), places=3)

    def test_mixture_sites_restore_a_phantom_and_mark_its_boundaries(self) -> None:
        truth = phantoms.bar_and_disc()[np.newaxis]
        noisy = truth + np.random.default_rng(0).normal(0, 0.25, truth.shape)
        result = self.process(add_sample("Phantom", noisy), method="mixture")
        self.assertLess(rms_error(slicer.util.arrayFromVolume(result), truth), 0.25 / 3.5)
        marked = slicer.util.arrayFromVolume(results.labels_of(result))
        self.assertGreater(marked[truth % 1 != 0].mean(), 0.8)

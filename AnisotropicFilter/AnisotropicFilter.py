"""The Slicer module that removes noise and keeps edges."""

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

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.measure import phantoms
from sharpvoxel.measure.quality import rms_error
from sharpvoxel.methods import despeckling, diffusion
from sharpvoxel.panel.about import describe_module
from sharpvoxel.panel.panel import FilterPanel
from sharpvoxel.panel.running.numba_setup import ensure_numba
from sharpvoxel.scene.logic import FilterLogic
from sharpvoxel.scene.nodes import results
from sharpvoxel.scene.nodes.samples import add_sample
from sharpvoxel.scene.nodes.volumes import Geometry


class AnisotropicFilter(ScriptedLoadableModule):
    def __init__(self, parent: object) -> None:
        super().__init__(parent)
        describe_module(
            parent,
            title=_("Anisotropic Filter"),
            purpose=_(
                "Removes noise, or ultrasound speckle, from a scan without blurring its edges. "
                "Choose the scan and press Apply: the result appears beside it in linked views."
            ),
            papers=[
                "Gerig, Kübler, Kikinis and Jolesz, Nonlinear anisotropic filtering of MRI data, "
                "IEEE Transactions on Medical Imaging, 1992.",
                "Fu, Ruan, Wang and Li, Adaptive anisotropic diffusion for ultrasonic image "
                "denoising and edge enhancement, 2004.",
            ],
        )


class AnisotropicFilterLogic(FilterLogic, ScriptedLoadableModuleLogic):
    methods = (diffusion.METHOD, despeckling.METHOD)


class AnisotropicFilterWidget(FilterPanel):
    logic_class = AnisotropicFilterLogic


class AnisotropicFilterTest(ScriptedLoadableModuleTest):
    def setUp(self) -> None:
        ensure_numba()
        slicer.mrmlScene.Clear()
        self.truth = phantoms.head((40, 96, 88))
        self.noisy = phantoms.with_rician_noise(self.truth, sigma=12)
        self.scan = add_sample("Head", self.noisy, spacing=(1, 1, 1.5), tilt=20)

    def test_the_default_comes_nearer_to_the_truth_in_tissue(self) -> None:
        result = slicer.util.arrayFromVolume(AnisotropicFilterLogic().process(self.scan))
        tissue = self.truth > 30
        before = rms_error(self.noisy, self.truth, tissue)
        self.assertLess(rms_error(result, self.truth, tissue), 0.85 * before)

    def test_the_default_removes_noise_of_a_coarse_grain(self) -> None:
        white = np.random.default_rng(0).normal(size=self.truth.shape)
        grainy = sum(np.roll(white, shift, (1, 2)) for shift in ((0, 0), (0, 1), (1, 0), (1, 1)))
        noisy = np.asarray(self.truth + 6 * grainy, np.float32)
        node = AnisotropicFilterLogic().process(add_sample("Grainy", noisy))
        after = rms_error(slicer.util.arrayFromVolume(node), self.truth)
        self.assertLess(after, 0.6 * rms_error(noisy, self.truth))
        self.assertAlmostEqual(results.record_of(node)["settings"]["sigma"], 12, delta=3)

    def test_the_result_lies_on_its_unchanged_input_and_records_its_making(self) -> None:
        result = AnisotropicFilterLogic().process(self.scan, method="gerig", iterations=2)
        np.testing.assert_array_equal(slicer.util.arrayFromVolume(self.scan), self.noisy)
        np.testing.assert_allclose(
            Geometry.of(result).ijk_to_ras, Geometry.of(self.scan).ijk_to_ras, atol=1e-9
        )
        settings = results.record_of(result)["settings"]
        self.assertEqual((settings["method"], settings["iterations"]), ("gerig", 2))
        self.assertAlmostEqual(settings["sigma"], 12, delta=2.4)

    def test_a_channel_on_another_grid_is_refused(self) -> None:
        other = add_sample("Other", self.noisy[1:])
        with self.assertRaisesRegex(InputError, "size"):
            AnisotropicFilterLogic().process(self.scan, channels=[other])

    def test_despeckling_halves_the_error(self) -> None:
        speckled, truth = phantoms.speckled_cysts()
        node = AnisotropicFilterLogic().process(add_sample("Echo", speckled[None]), method="eead")
        self.assertLess(
            rms_error(slicer.util.arrayFromVolume(node), truth), rms_error(speckled, truth) / 2
        )

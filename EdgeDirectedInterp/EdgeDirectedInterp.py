"""The Slicer module that enlarges a scan without jagged edges."""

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
from sharpvoxel.measure import acquisition, phantoms
from sharpvoxel.measure.quality import rms_error
from sharpvoxel.methods import bidirectional_flow, interpolation
from sharpvoxel.panel.about import describe_module
from sharpvoxel.panel.panel import FilterPanel
from sharpvoxel.panel.running.numba_setup import ensure_numba
from sharpvoxel.scene.logic import FilterLogic
from sharpvoxel.scene.nodes.samples import add_sample, world_centroid


class EdgeDirectedInterp(ScriptedLoadableModule):
    def __init__(self, parent: object) -> None:
        super().__init__(parent)
        describe_module(
            parent,
            title=_("Edge-Directed Interpolation"),
            purpose=_(
                "Enlarges a scan by interpolating along its edges, so that they stay smooth and "
                "sharp, or MR by zero-filling. Diffusion-weighted volumes keep their gradients."
            ),
            papers=[
                "Mai, Rajan, Verhoye and Sijbers, Robust edge-directed interpolation of magnetic "
                "resonance images, 2011.",
                "Fu, Ruan and Wang, Adaptive bidirectional flow for image interpolation and "
                "enhancement, 2004.",
            ],
        )


class EdgeDirectedInterpLogic(FilterLogic, ScriptedLoadableModuleLogic):
    methods = (interpolation.METHOD, bidirectional_flow.METHOD)


class EdgeDirectedInterpWidget(FilterPanel):
    logic_class = EdgeDirectedInterpLogic


class EdgeDirectedInterpTest(ScriptedLoadableModuleTest):
    def setUp(self) -> None:
        ensure_numba()
        slicer.mrmlScene.Clear()
        self.process = EdgeDirectedInterpLogic().process

    def test_interpolation_keeps_the_known_samples_and_nears_the_truth(self) -> None:
        truth = phantoms.rings()[np.newaxis]
        scan = add_sample("Rings", truth[:, ::2, ::2])
        for method in ("directional", "rnedi", "nedi"):
            fine = slicer.util.arrayFromVolume(self.process(scan, method=method))
            np.testing.assert_array_equal(fine[:, ::2, ::2], truth[:, ::2, ::2])
            self.assertLess(rms_error(fine, truth), 6)  # bicubic's is 7.9

    def test_zero_filling_restores_what_k_space_held(self) -> None:
        truth = phantoms.rings()[np.newaxis, :256, :256]
        scan = add_sample("Rings", acquisition.truncated(truth, (1, 2, 2), keep_places=True))
        fourier, directional = (
            rms_error(slicer.util.arrayFromVolume(self.process(scan, method=m)), truth[:, :-1, :-1])
            for m in ("fourier", "directional")
        )
        self.assertLess(fourier, directional)

    def test_a_blob_stays_in_place(self) -> None:
        scan = add_sample("Blob", phantoms.blob(), spacing=(0.5, 0.5, 3), tilt=25)
        for method in ("directional", "fourier", "bdf"):
            result = self.process(scan, method=method, three_d=True)
            np.testing.assert_allclose(result.GetSpacing(), (0.25, 0.25, 1.5))
            np.testing.assert_allclose(world_centroid(result), world_centroid(scan), atol=0.05)

"""What users stored with a released version must open whole. See Testing/stored."""

import numpy as np
import slicer

from sharpvoxel.measure.quality import rms_error
from sharpvoxel.records.presets import load_preset
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import results
from Testing.doc_examples import examples
from Testing.panel.scenario import Scenario, layout_node, pump, settings_of
from Testing.scans import ROOT

STORED = ROOT / "Testing" / "stored" / "1"
ENTERED = {
    "AnisotropicFilter": {"method": "gerig", "kappa": 30.0, "iterations": 2},
    "PartialVolumeTools": {"method": "salvado", "factor": (2, 1, 1)},
    "EdgeDirectedInterp": {"method": "rnedi", "welsch": False},
}


class StoredFormats(Scenario):
    def load(self, path):
        slicer.mrmlScene.Clear()
        # With no window, Slicer warns of the layout that an earlier scene left behind.
        if not COMPARISON.possible and layout_node():
            slicer.mrmlScene.RemoveNode(layout_node())
        slicer.util.loadScene(str(path))
        pump()

    def test_a_scene_keeps_each_modules_choices_and_result(self):
        self.load(STORED / "scene.mrb")
        for self.module, entered in ENTERED.items():
            self.select(self.module)
            request = self.panel.parameters.request()
            self.assertEqual(request.inputs[0].GetName(), "Head")
            self.assertTrue(request.keep_type)
            self.assertEqual(request.settings.keywords() | entered, request.settings.keywords())
            stored = self.result
            self.assertIs(results.source_of(stored), request.inputs[0])
            again = self.panel.logic.process(request.inputs[0], **settings_of(stored))
            np.testing.assert_allclose(
                slicer.util.arrayFromVolume(again), slicer.util.arrayFromVolume(stored), atol=1
            )
            self.assertEqual(settings_of(self.apply())["method"], entered["method"])

    def test_a_scene_of_release_0_2_keeps_its_further_inputs_and_its_records_reproduce(self):
        self.load(STORED / "release-0.2" / "scene.mrb")
        for self.module, method in (
            ("AnisotropicFilter", "adaptive"),
            ("EdgeDirectedInterp", "fourier"),
            ("PartialVolumeTools", "fusion"),
        ):
            self.select(self.module)
            stored = slicer.util.arrayFromVolume(self.result).copy()
            again = self.apply()
            self.assertEqual(settings_of(again)["method"], method)
            # Saving rounds the geometry, which can tip single voxels of a fusion.
            self.assertLess(rms_error(slicer.util.arrayFromVolume(again), stored), 0.5)
        for name in ("CT upsampled", "PET deconvolved"):
            stored = slicer.util.getNode(name)
            again = self.panel.logic.process(results.source_of(stored), **settings_of(stored))
            np.testing.assert_allclose(*map(slicer.util.arrayFromVolume, (again, stored)), atol=2)

    def test_a_preset_keeps_its_steps(self):
        steps = load_preset(STORED / "preset.json")
        self.assertEqual([step.keywords() for step in steps], list(ENTERED.values()))

    def test_a_record_gives_back_the_settings_of_every_method(self):
        steps = load_preset(STORED / "result.nrrd.sharpvoxel.json")
        self.assertEqual(
            [step.settings.method for step in steps],
            ["smoothed", "eead", "mixture", "refined", "directional", "bdf"],
        )
        self.assertGreater(steps[0].settings.sigma, 0)
        self.assertEqual(steps[3].settings.factor, (2, 2, 2))


class ConsoleExample(Scenario):
    def test_the_console_example_in_the_docs_runs(self):
        self.scan.SetName("MRHead")
        names = {"getNode": slicer.util.getNode}
        for block in examples("pycon"):
            exec(block.replace(">>> ", ""), names)
        self.assertEqual(settings_of(names["result"])["strength"], 1.5)

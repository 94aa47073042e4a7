"""Going from scan to scan: nothing that belongs to one passes to another."""

import csv
import json

import numpy as np
import slicer

from sharpvoxel.methods import recommended_variant
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import kinds, results, sequences
from Testing.panel import nodes
from Testing.panel.scenario import NOISY, Scenario, settings_of


class HiddenChoicesTest(Scenario):
    def test_they_show_beside_apply_stay_with_their_scan_and_clear_with_a_click(self):
        ct, pet, panel = self.pick(nodes.add_ct()), nodes.add_pet(), self.panel
        panel.choices.region.setCurrentNode(segments := nodes.add_lesion_segment(ct))
        panel.choices.segment.choose(segments.GetSegmentation().GetNthSegmentID(0))
        panel.choices.channels.setCheckState(nodes.add_ct("Late"), 2)
        self.enter("kappa", "43")
        panel.choices.output.setCurrentNode(self.apply())
        self.assertIn("Only the inside of a segment was changed: 0.", panel.summary.text)
        told = panel.in_force.text
        for words in ("segment “Lesion”", "K 43 HU", "with “Late”", "Replaces “CT denoised”"):
            self.assertIn(words, told)

        self.pick(pet)
        self.assertEqual((panel.in_force.text, panel.summary.text), ("", ""))
        np.testing.assert_array_equal(
            *map(slicer.util.arrayFromVolume, (self.apply(), panel.logic.process(pet)))
        )

        self.pick(ct)
        self.assertEqual(panel.in_force.text, told)
        for line in panel.in_force.lines.values():
            if line.text:
                line.button.click()
        request = panel.parameters.request()
        self.assertEqual(panel.in_force.text, "")
        self.assertEqual((request.region, request.output, request.inputs), (None, None, [ct]))
        self.assertIsNone(request.settings.kappa)

    def test_taken_settings_and_despeckling_do_not_stick_even_if_their_scan_is_deleted(self):
        panel, other = self.panel, self.add_scan("Other")
        panel.reuse.earlier.setCurrentNode(panel.logic.process(self.scan, method="gerig"))
        panel.reuse.restore_button.click()
        self.assertIn("Set by hand", panel.in_force.text)
        slicer.mrmlScene.RemoveNode(self.scan)
        self.assertIs(panel.parameters.reference("Input"), other)
        self.assertEqual((panel.in_force.text, panel.choices.method.key), ("", "gerig"))
        panel.choices.method.choose("eead")
        self.pick(self.add_scan("Third"))
        self.assertEqual(panel.choices.method.key, panel.parameters.recommended())

    def test_an_old_scene_with_manual_values_and_no_method_keeps_the_old_default(self):
        node = self.panel.parameters.node
        node.SetParameter("Settings.diffusion", json.dumps({"kappa": 7}))
        self.assertEqual(self.panel.choices.method.key, self.panel.parameters.recommended())
        node.SetParameter("Automatic", "false")
        settings = self.panel.parameters.request().settings
        self.assertEqual((settings.method, settings.kappa), ("smoothed", 7))


class ScanTypeTest(Scenario):
    def test_it_is_detected_told_and_overridden_for_every_module(self):
        row = self.panel.choices.scan_type
        ct = self.pick(nodes.add_ct())
        self.assertEqual(row.box.widget.currentText, "CT (detected)")
        self.assertIn("Taken for CT", row.assumption.text)
        row.box.choose("US")
        self.assertEqual((row.assumption.text, self.panel.choices.method.key), ("", "eead"))
        self.assertIn("(recommended)", self.panel.choices.method.widget.currentText)
        other = slicer.util.getModuleWidget("EdgeDirectedInterp")
        other.choices.input.setCurrentNode(ct)
        self.assertEqual(other.choices.scan_type.box.key, "US")
        other.choices.scan_type.box.choose("MR")
        self.assertEqual(other.choices.method.key, recommended_variant(other.logic.methods, "MR"))
        self.assertEqual((row.box.key, settings_of(self.apply())["modality"]), ("MR", "MR"))
        row.box.choose("")
        self.assertIsNone(ct.GetAttribute(kinds.MODALITY_ATTRIBUTE))

    def test_it_outlasts_the_playing_of_a_sequence(self):
        cine = self.pick(nodes.add_cine([NOISY[8:10], NOISY[10:12]], ("0", "1")))
        self.panel.choices.scan_type.box.choose("US")
        sequences.browser_of(cine).SetSelectedItemNumber(1)
        self.assertEqual(self.panel.choices.scan_type.box.key, "US")


class FollowingTheInputTest(Scenario):
    def test_evidence_and_compare_are_of_the_input_and_name_their_volumes(self):
        ct, pet, evidence = nodes.add_ct(), self.pick(nodes.add_pet()), self.panel.evidence
        pet_result = self.apply()
        self.show_check("Noise, SNR and CNR")
        self.pick(ct)
        self.assertEqual((evidence.found, COMPARISON.active), (None, False))
        self.assertIsNone(self.show_check("Noise, SNR and CNR"))
        self.assertIn("“CT” has no result", self.panel.runner.message.text)
        self.assertFalse(self.panel.compare.compare_button.enabled)

        self.apply()
        self.pick(pet)
        self.assertEqual(COMPARISON.shows(pet_result), COMPARISON.possible)
        self.assertAlmostEqual(
            self.show_check("Noise, SNR and CNR").columns["Mean before (SUVbw)"][0], 1, delta=0.15
        )
        pet_result.SetName("Clean")
        (table,) = slicer.util.getNodesByClass("vtkMRMLTableNode")
        self.assertEqual(table.GetName(), "Noise, SNR and CNR: PET, Clean")
        self.press_with_file(evidence.export_button, "table")
        with (self.folder / "table.csv").open(encoding="utf-8-sig") as file:
            row = next(csv.DictReader(file))
        self.assertEqual((row["Input volume"], row["Result volume"]), ("PET", "Clean"))

    def test_a_run_that_outlasts_its_input_is_named_and_leaves_the_views_alone(self):
        release = self.start_held_run()
        self.pick(self.add_scan("Other"))
        self.finish(release)
        self.assertIs(results.source_of(self.result), self.scan)
        self.assertEqual((self.panel.summary.text, COMPARISON.active), ("", False))
        self.assertIn("Made “Scan denoised”", self.panel.runner.message.text)

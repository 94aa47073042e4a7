"""A result goes on: into the study, the next module, a segmentation and a file."""

import hashlib
import shlex
from unittest import mock

import numpy as np
import slicer

from sharpvoxel.checks.evidence import Check, Evidence
from sharpvoxel.panel import evidence as evidence_section
from sharpvoxel.records.presets import load_preset
from sharpvoxel.records.provenance import chain_settings, parse_record
from sharpvoxel.scene import onward
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import regions, results, volumes
from Testing.panel import nodes
from Testing.panel.scenario import NOISY, Scenario, captions, needs_views

array = slicer.util.arrayFromVolume


class OnwardTest(Scenario):
    def test_it_is_filed_in_the_study_with_its_units_and_no_uids(self):
        pet, scene = nodes.add_pet(), slicer.mrmlScene
        tree = slicer.vtkMRMLSubjectHierarchyNode.GetSubjectHierarchyNode(scene)
        study = tree.CreateStudyItem(tree.CreateSubjectItem(tree.GetSceneItemID(), "P"), "S")
        series = tree.GetItemByDataNode(pet) or tree.CreateItem(study, pet)
        tree.SetItemParent(series, study)
        tree.SetItemAttribute(series, "DICOM.Modality", "PT")
        tree.SetItemUID(series, "DICOMInstanceUID", "1.2.3 1.2.4")
        tree.SetItemUID(series, "DICOM", "1.2")
        result = self.panel.logic.process(pet)
        item = tree.GetItemByDataNode(result)
        self.assertEqual(tree.GetItemParent(item), study)
        self.assertEqual(tree.GetItemAttribute(item, "DICOM.Modality"), "PT")
        self.assertEqual(result.GetVoxelValueUnits().GetCodeValue(), "{SUVbw}g/ml")
        self.assertEqual(
            [tree.GetItemUID(item, n) for n in ("DICOM", "DICOMInstanceUID")], ["", ""]
        )

    def test_it_is_saved_with_its_record_and_never_over_its_scan(self):
        nodes.save_as_slicer_does(self.scan, str(self.folder / "scan.nrrd"))
        result, reuse = self.apply(), self.panel.reuse
        self.press_with_file(reuse.result_button, "scan.nrrd")
        self.assertIn("never replaced", self.panel.runner.message.text)
        self.press_with_file(reuse.result_button, "clean")
        self.settle()
        record = parse_record((self.folder / "clean.nrrd.sharpvoxel.json").read_text())
        digest = hashlib.sha256((self.folder / "clean.nrrd").read_bytes()).hexdigest()
        self.assertEqual(record, results.record_of(result) | {"file_sha256": digest})
        loaded = slicer.util.loadVolume(str(self.folder / "clean.nrrd"))
        np.testing.assert_array_equal(array(loaded), array(result))
        volumes.check_same_grid(loaded, result)

        self.save_and_reopen()
        reuse.command_button.click()
        self.assertEqual(shlex.split(slicer.app.clipboard().text())[-2], "INPUT")
        self.assertIn("“Scan” is in no file", reuse.notice.text)

    def test_the_volumes_of_a_check_show_beside_the_scan_and_stay(self):
        def compute(case, _progress):
            made = {"Noise map": NOISY / 50, "Planted": NOISY + 1}
            return Evidence("Maps", {"A": [1.0]}, volumes=made, like_scan=["Planted"])

        check = Check("Maps", compute, needs=())
        self.enterContext(mock.patch.object(evidence_section, "CHECKS", (check,)))
        self.panel.evidence.show(self.panel.parameters)
        for _time in range(2):
            self.panel.evidence.show_button.click()
            self.settle()
        if COMPARISON.possible:
            self.assertEqual(captions(), [["Original", "Noise map", "Planted"]])
        self.assertEqual(self.panel.evidence.outdated.text, "")
        self.panel.choices.fields["strength"].widget.value = 2
        self.assertTrue(self.panel.evidence.outdated.is_warning)
        COMPARISON.end()
        scan, noise, planted = slicer.util.getNodesByClass("vtkMRMLVolumeNode")
        self.assertEqual((noise.GetName(), noise.GetSaveWithScene()), ("Scan: Noise map", 1))
        windows = [node.GetDisplayNode().GetWindow() for node in (scan, noise, planted)]
        self.assertEqual(windows[0], windows[2])
        self.assertLess(windows[1], windows[0] / 10)

    @needs_views
    def test_the_next_module_gets_it_or_says_that_it_has_the_noisy_one(self):
        following = slicer.util.getModuleWidget("PartialVolumeTools")
        following.choices.input.setCurrentNode(self.scan)
        result = self.apply()
        self.select("PartialVolumeTools")
        self.assertIn("The denoised one is “Scan denoised”", following.in_force.text)
        self.select(self.module)
        self.panel.summary.destination.choose("PartialVolumeTools")
        self.panel.summary.use_button.click()
        self.assertTrue(following.parent.isEntered)
        self.assertIs(following.choices.input.currentNode(), result)
        self.assertEqual(following.in_force.text, "")


class TwoStepsTest(Scenario):
    module = "PartialVolumeTools"

    def test_denoise_then_upsample_is_one_run_that_its_record_repeats(self):
        choices, reuse = self.panel.choices, self.panel.reuse
        choices.fields["factor"].widget.text = "1, 1, 2"
        self.assertTrue(self.panel.forecast.is_warning)
        choices.denoise_first.click()
        self.assertFalse(self.panel.forecast.is_warning)
        result = self.apply()
        first, second = chain_settings(results.record_of(result))
        self.assertEqual((result.GetSpacing(), second["factor"]), ((1, 1, 1), [2, 1, 1]))
        self.assertRegex(
            self.panel.summary.text, r"^Noise in tissue fell.*\nVoxels went from 1 × 1 × 2"
        )
        self.assertIn("Factor: 1 × 1 × 2", self.panel.summary.text)
        denoised = slicer.util.getModuleWidget("AnisotropicFilter").logic.process(
            self.scan, **first
        )
        np.testing.assert_array_equal(
            array(self.panel.logic.process(denoised, **second)), array(result)
        )

        self.press_with_file(reuse.save_button, "Both")
        self.assertEqual(len(load_preset(self.folder / "Both.json")), 2)
        choices.denoise_first.click()
        reuse.earlier.setCurrentNode(result)
        reuse.restore_button.click()
        self.assertIn("Noise is removed with set values", self.panel.in_force.text)
        reuse.python_button.click()
        exec(slicer.app.clipboard().text(), names := {"slicer": slicer})
        np.testing.assert_array_equal(array(names["result"]), array(result))

    def test_segments_move_to_a_finer_grid_as_a_copy(self):
        drawn = nodes.add_lesion_segment(self.scan)
        fine = self.panel.logic.process(self.scan, isotropic=True)
        self.assertIs(onward.segmentation_for(self.scan, drawn), drawn)
        copy = onward.segmentation_for(fine, drawn)
        role = drawn.GetReferenceImageGeometryReferenceRole()
        self.assertEqual([node.GetNodeReference(role) for node in (drawn, copy)], [self.scan, fine])
        before, after = (regions.region_of(fine, node, "Lesion").mask for node in (drawn, copy))
        np.testing.assert_array_equal(after, before)

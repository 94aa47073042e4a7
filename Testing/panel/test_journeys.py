"""Three journeys through Slicer's own modules, which the viewer does not have."""

import unittest

import numpy as np
import slicer

from sharpvoxel.measure import phantoms
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import regions
from sharpvoxel.scene.nodes.samples import add_sample
from Testing.panel import nodes
from Testing.panel.scenario import Scenario, fuse, user_layers

HAS_EDITOR = COMPARISON.possible and hasattr(getattr(slicer, "modules", None), "segmenteditor")


@unittest.skipUnless(HAS_EDITOR, "Segment Editor is in desktop Slicer only")
class JourneysTest(Scenario):
    def threshold_the_result(self, least):
        """Returns the segmentation and the new segment's ID."""
        self.panel.summary.destination.choose("SegmentEditor")
        self.panel.summary.use_button.click()
        editor = slicer.util.getModuleWidget("SegmentEditor").editor
        self.assertIs(editor.sourceVolumeNode(), self.result)
        key = editor.segmentationNode().GetSegmentation().AddEmptySegment("Bright")
        editor.setCurrentSegmentID(key)
        editor.setActiveEffectByName("Threshold")
        editor.activeEffect().setParameter("MinimumThreshold", str(least))
        editor.activeEffect().setParameter("MaximumThreshold", "100000")
        editor.activeEffect().self().onApply()
        self.select(self.module)
        return editor.segmentationNode(), key

    def assert_statistics_agree(self, segments, key, unit):
        import SegmentStatistics

        logic = SegmentStatistics.SegmentStatisticsLogic()
        logic.getParameterNode().SetParameter("Segmentation", segments.GetID())
        logic.getParameterNode().SetParameter("ScalarVolume", self.result.GetID())
        logic.computeStatistics()
        self.panel.evidence.segments.setCurrentNode(segments)
        ours = self.show_check("Segment statistics").columns
        names = {"mean": f"Mean{unit}", "max": f"Maximum{unit}", "volume_cm3": "Segment (ml)"}
        for theirs, name in names.items():
            figure = logic.getStatistics()[key, f"ScalarVolumeSegmentStatisticsPlugin.{theirs}"]
            np.testing.assert_allclose(ours[name][-1], figure, rtol=1e-3)
        return logic.getStatistics()["MeasurementInfo"]["ScalarVolumeSegmentStatisticsPlugin.mean"]

    def test_low_dose_ct_to_a_segments_statistics(self):
        self.pick(nodes.add_ct())
        self.apply()
        self.assert_statistics_agree(*self.threshold_the_result(80), " (HU)")

    def test_pet_over_ct(self):
        ct, pet = nodes.add_ct(), nodes.add_pet()
        fuse(ct, pet)
        self.pick(pet)
        self.apply()
        self.panel.summary.destination.choose("")
        self.panel.summary.use_button.click()
        self.assertEqual(user_layers(), [ct, self.result])
        segments, key = self.threshold_the_result(4)
        self.assertEqual(user_layers(), [ct, self.result])
        self.assertIn("Uptake", self.assert_statistics_agree(segments, key, " (SUVbw)")["units"])

    def test_thick_mr_to_a_segmentation_on_the_fine_grid(self):
        self.module = "PartialVolumeTools"
        self.select(self.module)
        thick = self.pick(add_sample("Thick", phantoms.blob(), spacing=(0.5, 0.5, 3)))
        nodes.add_lesion_segment(thick).CreateDefaultDisplayNodes()
        self.panel.choices.fields["isotropic"].widget.checked = True
        fine = slicer.util.arrayFromVolume(self.apply())
        segments, key = self.threshold_the_result(50)
        self.assertEqual(segments.GetBinaryLabelmapInternalRepresentation(key).GetSpacing()[2], 0.5)
        np.testing.assert_array_equal(regions.segment_mask(self.result, segments, key), fine >= 50)
        self.assert_statistics_agree(segments, key, "")

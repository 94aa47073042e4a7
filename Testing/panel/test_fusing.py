import numpy as np
import qt
import slicer

from sharpvoxel.measure import phantoms
from sharpvoxel.measure.stack_phantoms import Protocol, three_stacks
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes.results import record_of
from sharpvoxel.scene.nodes.samples import add_sample
from sharpvoxel.scene.nodes.stack_samples import add_stack
from Testing.panel.nodes import add_transform
from Testing.panel.scenario import Scenario, needs_views

TRUTH = phantoms.head((48, 48, 48))
SCANS = three_stacks(TRUTH, Protocol(step=3, thickness=3))


class FusingTest(Scenario):
    module = "PartialVolumeTools"

    def choose_stacks(self, count=3):
        self.stacks = [add_stack(name, *scan) for name, scan in zip("ABC", SCANS, strict=True)]
        self.pick(self.stacks[0])
        self.panel.choices.method.choose("fusion")
        self.assertFalse(self.panel.runner.apply_button.enabled)
        for node in self.stacks[1:count]:
            self.panel.choices.further_several.setCheckState(node, qt.Qt.Checked)

    def test_stacks_are_fused_shown_in_their_planes_and_checked(self):
        self.choose_stacks()
        record = record_of(self.apply())
        self.assertEqual([entry["name"] for entry in record["inputs"]], ["A", "B", "C"])
        if COMPARISON.possible:
            for row, stack in zip(COMPARISON.rows, self.stacks, strict=True):
                source, result = (view.composite.GetNthLayerVolume(0) for view in row)
                self.assertIs(source.GetImageData(), stack.GetImageData())
                self.assertIs(result, self.result)
        found = self.show_check("Stacks: motion and coverage")
        np.testing.assert_allclose(found.columns["Turn (°)"], (0, 3, 3), atol=0.7)
        self.assertEqual(found.result_labels[24, 24, 24], 0)
        self.assertTrue(found.result_labels.any())
        gains = self.show_check("Leave one stack out").columns["Gain (dB)"]
        self.assertEqual(len(gains), 2)
        self.assertGreater(min(gains), 1)

    def test_a_parent_transform_is_where_alignment_starts(self):
        self.choose_stacks(2)
        transform = add_transform(70, 30)
        self.stacks[1].SetAndObserveTransformNodeID(transform.GetID())
        self.stacks[1].HardenTransform()
        transform.Inverse()
        self.stacks[1].SetAndObserveTransformNodeID(transform.GetID())
        moved = record_of(self.apply())["facts"]["stacks"][1]
        self.assertAlmostEqual(moved["degrees"], 3, delta=0.7)
        self.show_check("Leave one stack out")
        self.assertIn("needs three stacks", self.panel.runner.message.text)

    @needs_views
    def test_fusion_has_a_preview(self):
        self.choose_stacks(2)
        self.panel.preview_button.click()
        self.settle()
        self.assertTrue(self.panel.compare.previewer.up_to_date, self.panel.runner.message.text)

    def test_a_guide_is_used_and_recorded(self):
        self.pick(add_sample("Thick", phantoms.block_means(TRUTH, (4, 1, 1)), spacing=(1, 1, 4)))
        self.panel.choices.method.choose("refined")
        self.panel.choices.fields["isotropic"].widget.checked = True
        self.panel.choices.further_one.setCurrentNode(add_sample("Sharp", 250 - TRUTH, tilt=3))
        record = record_of(self.apply())
        self.assertEqual(record["inputs"][1]["role"], "guide")
        self.assertAlmostEqual(record["facts"]["guide"]["degrees"], 3, delta=0.5)
        self.assertEqual(slicer.util.arrayFromVolume(self.result).shape, TRUTH.shape)

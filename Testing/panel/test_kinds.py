"""Every kind of volume, in every module."""

import numpy as np
import slicer

from sharpvoxel.measure import phantoms
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import kinds, results, sequences, volumes
from sharpvoxel.scene.nodes.samples import add_sample, world_centroid
from Testing.panel import nodes
from Testing.panel.scenario import NOISY, Scenario, captions, needs_views, pump, volumes_in_scene

array = slicer.util.arrayFromVolume


class KindsTest(Scenario):
    def apply_to(self, node):
        self.panel.choices.input.setCurrentNode(node)
        return self.apply()

    def test_a_dwi_stays_a_dwi_with_its_gradients_also_when_saved(self):
        self.apply_to(nodes.add_dwi(NOISY))
        self.save_and_reopen()
        self.assertEqual(
            (self.result.GetClassName(), array(self.result).shape[-1]),
            (kinds.DIFFUSION.class_name, 7),
        )
        for name, value in vars(kinds.Kind.of(self.result).gradients).items():
            np.testing.assert_allclose(value, getattr(nodes.GRADIENTS, name), atol=1e-3)

    def test_rgb_keeps_its_channels(self):
        rgb = (NOISY[..., None] * (1, 0.5, 0)).clip(0, 255).astype("u1")
        result = self.apply_to(volumes.add_volume("RGB", rgb, nodes.PLACE, kinds.RGB))
        self.assertEqual(kinds.Kind.of(result), kinds.RGB)
        np.testing.assert_allclose(array(result).mean((0, 1, 2)), rgb.mean((0, 1, 2)), rtol=0.1)

    def test_all_frames_give_a_sequence_that_plays_in_step(self):
        cine = nodes.add_cine([NOISY[8:12] * gain for gain in (1, 2, 3)], ("0", "40", "85.5"))
        browser = sequences.browser_of(cine)
        browser.SetSelectedItemNumber(1)
        self.assertIsNone(sequences.browser_of(alone := self.apply_to(cine)))
        self.panel.choices.frames.choose(True)
        result = self.apply()
        self.assertEqual(list(sequences.frames_of(result)), ["0", "40", "85.5"])
        self.assertEqual(sequences.sequence_of(result).GetIndexUnit(), "ms")
        np.testing.assert_array_equal(array(result), array(alone))
        browser.SetSelectedItemNumber(2)
        pump()
        self.assertAlmostEqual(array(result).mean() / array(alone).mean(), 1.5, delta=0.1)
        self.assertEqual(
            results.record_of(result)["settings"], results.record_of(alone)["settings"]
        )
        self.assertIs(results.source_of(result), cine)

    def test_a_box_crops_in_world_space_under_a_transform(self):
        blob = add_sample("Blob", phantoms.blob(), spacing=(0.5, 0.5, 3))
        blob.SetAndObserveTransformNodeID(nodes.add_transform(90, 40).GetID())
        self.panel.choices.input.setCurrentNode(blob)
        self.panel.choices.box_button.click()
        box = self.panel.parameters.reference("Region")
        box.SetCenterWorld(world_centroid(blob))
        box.SetSize(24, 28, 30)
        self.assertEqual(
            np.diff(results.record_of(self.apply())["box"]).ravel().tolist(), [10, 48, 56]
        )
        np.testing.assert_allclose(world_centroid(self.result), world_centroid(blob), atol=0.05)
        box.SetCenterWorld(500, 0, 0)
        self.assertIn("holds no voxel", self.panel.runner.message.text)

    def test_a_blob_in_an_oblique_volume_under_a_transform_stays_in_place(self):
        blob = add_sample("Blob", phantoms.blob(), spacing=(0.5, 0.5, 3), tilt=25)
        blob.SetAndObserveTransformNodeID(nodes.add_transform(33, 12).GetID())
        np.testing.assert_allclose(
            world_centroid(self.apply_to(blob)), world_centroid(blob), atol=0.05
        )


class AnisotropicKindsTest(Scenario):
    def test_a_segment_limits_the_change_in_world_space(self):
        mask = np.zeros(NOISY.shape, bool)
        mask[5:15, 10:40, 4:20] = True
        segments = nodes.add_segments(self.scan, {"Other": ~mask, "Left": mask})
        self.scan.SetAndObserveTransformNodeID(nodes.add_transform(20, 0).GetID())
        inner = nodes.add_transform(0, 0)
        slicer.util.updateTransformMatrixFromArray(inner, np.eye(4) + 3 * np.eye(4, k=3))
        inner.SetAndObserveTransformNodeID(self.scan.GetTransformNodeID())
        segments.SetAndObserveTransformNodeID(inner.GetID())
        self.panel.choices.region.setCurrentNode(segments)
        self.panel.choices.segment.choose(segments.GetSegmentation().GetNthSegmentID(1))
        np.testing.assert_array_equal(array(self.apply()) != NOISY, np.roll(mask, 3, axis=2))

    def test_ultrasound_is_pointed_to_despeckling_which_refuses_a_dwi(self):
        self.scan.SetAttribute(kinds.MODALITY_ATTRIBUTE, "US")
        self.assertEqual((self.panel.choices.method.key, self.panel.forecast.text), ("eead", ""))
        self.panel.choices.method.choose("gerig")
        self.assertIn("despeckling", self.panel.forecast.text)
        self.panel.choices.input.setCurrentNode(nodes.add_dwi(NOISY))
        self.panel.choices.method.choose("eead")
        self.assertIn("grey or an RGB", self.panel.runner.message.text)


class PartialVolumeTest(KindsTest):
    module = "PartialVolumeTools"

    def test_the_size_is_told_before_the_run_and_the_signal_after(self):
        self.panel.choices.fields["isotropic"].widget.click()
        self.assertIn("48 × 56 × 40 voxels of 1 × 1 × 1 mm", self.panel.forecast.text)
        self.assertFalse(self.panel.choices.fields["factor"].widget.enabled)
        self.scan.SetAttribute(kinds.THICKNESS_ATTRIBUTE, "1.5")
        self.assertIn("assumes no gap", self.panel.forecast.text)
        self.assertEqual(array(self.apply()).shape, (40, 56, 48))
        self.assertIn("Signal kept: 100.0", self.panel.summary.text)

    def test_high_noise_is_told_before_the_run_and_not_again_after(self):
        self.assertIn("Denoise first", self.panel.forecast.text)
        self.apply()
        self.assertNotIn("Denoise first", self.panel.summary.text)
        self.panel.choices.input.setCurrentNode(self.add_scan("Clean", phantoms.head(NOISY.shape)))
        self.assertNotIn("Denoise first", self.panel.forecast.text)

    def test_a_run_beyond_the_memory_disables_apply(self):
        self.panel.choices.input.setCurrentNode(self.add_scan("Big", np.zeros((300,) * 3, "u1")))
        self.panel.choices.fields["factor"].widget.text = "16"
        self.assertIn("GB is available", self.panel.runner.message.text)
        self.assertFalse(self.panel.runner.apply_button.enabled)

    def test_the_papers_plots_and_the_trial(self):
        self.panel.choices.method.choose("salvado")
        steps = len(results.record_of(self.apply())["facts"]["total_flow"])
        self.assertEqual(len(self.show_check("Flow and entropy").columns["Entropy"]), steps)
        sizes = self.show_check("Size against threshold").columns
        threshold = sizes["Threshold"][40]
        self.assertAlmostEqual(sizes["Original"][40], (threshold <= NOISY).sum() * 0.002, places=2)
        self.assertIn("Cubic B-spline", self.show_check("Test on this scan").columns["Image"])

    def test_the_mixture_map_is_a_label_map_shown_over_the_result(self):
        self.panel.choices.method.choose("mixture")
        labels = results.labels_of(self.apply())
        self.assertEqual(set(np.unique(array(labels))), {0, 1})
        if COMPARISON.possible:
            self.assertEqual(captions(), [["Original", "Restored", "Restored, mixture sites"]])
        self.panel.choices.output.setCurrentNode(self.result)
        self.apply()
        self.assertEqual(volumes_in_scene(), [self.scan, self.result, labels])


class InterpolationTest(KindsTest):
    module = "EdgeDirectedInterp"

    def test_a_setting_that_a_method_lacks_is_hidden_and_ignored(self):
        self.panel.choices.fields["three_d"].widget.click()
        self.assertEqual(array(self.apply()).shape, (39, 111, 95))
        self.panel.choices.method.choose("nedi")
        self.assertNotIn("three_d", self.panel.choices.fields)
        self.assertEqual(array(self.apply()).shape, (20, 111, 95))

    @needs_views
    def test_bicubic_is_a_third_view_on_the_same_grid(self):
        self.apply()
        self.panel.compare.extra.choose("Bicubic")
        self.assertEqual(captions(), [["Original", "Interpolated", "Bicubic"]])
        self.settle()
        view = COMPARISON.views[2]
        bicubic, box = view.layers()[-1].volume, view.visible_box(self.scan)
        self.assertEqual(bicubic.GetSpacing(), self.result.GetSpacing())
        np.testing.assert_allclose(array(bicubic)[:, ::2, ::2], NOISY[box], atol=1e-3)

    def test_the_tensor_evaluation_needs_a_dwi_and_overlays_fa(self):
        self.show_check("Diffusion tensors: FA and OVL")
        self.assertIn("diffusion-weighted", self.panel.runner.message.text)
        self.panel.choices.input.setCurrentNode(nodes.add_dwi(NOISY))
        found = self.show_check("Diffusion tensors: FA and OVL")
        self.assertGreater(min(found.columns["OVL"]), 0.85)
        self.assertEqual(
            [picture.shape for picture in found.pictures.values()], [(*NOISY.shape, 3)] * 2
        )
        self.assertIn("Bicubic", self.show_check("Test on this scan").columns["Image"])

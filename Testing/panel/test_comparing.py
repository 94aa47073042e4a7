import re
import zipfile

import numpy as np
import slicer

from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import volumes
from Testing.panel.nodes import save_as_slicer_does
from Testing.panel.scenario import (
    NOISY,
    Scenario,
    captions,
    layout_node,
    needs_views,
    scroll,
    user_layers,
    volumes_in_scene,
)

ONE_UP_RED = slicer.vtkMRMLLayoutNode.SlicerLayoutOneUpRedSliceView
DIFFERENCE = "Difference: original minus denoised"
FOUR_UP = slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView


def red_view():
    node = slicer.mrmlScene.GetSingletonNode("Red", "vtkMRMLSliceNode")
    return slicer.util.arrayFromVTKMatrix(node.GetSliceToRAS()).tolist()


def window_level(volume):
    return volume.GetDisplayNode().GetWindow(), volume.GetDisplayNode().GetLevel()


@needs_views
class ComparingTest(Scenario):
    def setUp(self):
        super().setUp()
        layout_node().SetViewArrangement(ONE_UP_RED)
        self.apply()

    def assert_rows_aligned(self):
        """The middle of each view in a row shows the same point, at the same scale."""
        for row in COMPARISON.rows:
            frames = []
            for view in row:
                to_ras = slicer.util.arrayFromVTKMatrix(view.slice_node.GetXYToRAS())
                width, height, _ = view.slice_node.GetDimensions()
                frames.append((to_ras[:3, :2], (to_ras @ (width / 2, height / 2, 0, 1))[:3]))
            for axes, middle in frames[1:]:
                np.testing.assert_allclose(axes, frames[0][0], rtol=0.01, atol=1e-6)
                np.testing.assert_allclose(middle, frames[0][1], atol=0.01)

    def assert_layout_restored(self, layout=ONE_UP_RED):
        self.assertFalse(COMPARISON.active)
        self.assertEqual(layout_node().GetViewArrangement(), layout)
        self.assertNotIn("SharpVoxel", layout_node().GetLayoutDescription(1))
        self.assertFalse(COMPARISON.captions)

    def test_apply_shows_the_pair_and_one_click_restores_the_layout(self):
        shown = [view.composite.GetBackgroundVolumeID() for view in COMPARISON.rows[0]]
        self.assertEqual(shown, [self.scan.GetID(), self.result.GetID()])
        self.assertEqual(captions(), [["Original", "Denoised"]])
        self.assert_rows_aligned()
        self.apply()
        self.panel.restore_button.click()
        self.assert_layout_restored()

    def test_scrolling_and_zooming_are_linked_and_spare_the_users_views(self):
        (left, right), red = COMPARISON.rows[0], red_view()
        offset = left.logic.GetSliceOffset() + 4
        right.logic.StartSliceOffsetInteraction()
        right.logic.SetSliceOffset(offset)
        right.logic.EndSliceOffsetInteraction()
        width, height, depth = left.slice_node.GetFieldOfView()
        left.logic.StartSliceNodeInteraction(left.slice_node.FieldOfViewFlag)
        left.slice_node.SetFieldOfView(width / 2, height / 2, depth)
        left.logic.EndSliceNodeInteraction()
        self.assert_rows_aligned()
        self.assertEqual(red_view(), red)
        self.apply()
        self.assertAlmostEqual(left.logic.GetSliceOffset(), offset)
        self.assertAlmostEqual(right.slice_node.GetFieldOfView()[0], width / 2, delta=0.01 * width)

    def test_window_and_level_follow_either_view_until_the_comparison_ends(self):
        self.assertEqual(window_level(self.result), window_level(self.scan))
        for moved, window in ((self.scan, 80), (self.result, 120)):
            moved.GetDisplayNode().AutoWindowLevelOff()
            moved.GetDisplayNode().SetWindowLevel(window, 50)
            self.assertEqual(
                [window_level(self.scan), window_level(self.result)], [(window, 50)] * 2
            )
        COMPARISON.end()
        self.result.GetDisplayNode().SetWindowLevel(10, 10)
        self.assertEqual(window_level(self.scan), (120, 50))

    def test_three_planes_with_the_difference(self):
        self.panel.compare.extra.choose("Difference")
        self.panel.compare.orientation.choose("All three")
        self.settle()
        self.assertEqual(captions(), [["Original", "Denoised", DIFFERENCE]] * 3)
        self.assert_rows_aligned()
        removed = NOISY - slicer.util.arrayFromVolume(self.result)
        for step in (0, 6):
            scroll(COMPARISON.views[0], step)
            self.settle()
            for *_pair, view in COMPARISON.rows:
                slab, box = view.layers()[-1].volume, view.visible_box(self.scan)
                self.assertEqual(volumes.grid_between(self.scan, slab).input_box(), box)
                self.assertLess(removed[box].size, removed.size / 8)
                np.testing.assert_allclose(slicer.util.arrayFromVolume(slab), removed[box])
                self.assertEqual(window_level(slab)[1], 0)
        self.panel.restore_button.click()
        self.assertEqual(volumes_in_scene(), [self.scan, self.result])

    def test_a_scan_that_is_loaded_meanwhile_appears_in_the_users_views(self):
        path = str(self.folder / "other.nrrd")
        save_as_slicer_does(self.add_scan("Other"), path)
        loaded = slicer.util.loadVolume(path)
        self.assert_layout_restored()
        self.assertEqual(user_layers(), [loaded, None])

    def test_captions_follow_what_others_put_in_the_views(self):
        slicer.util.setSliceViewerLayers(background=self.result)
        self.assertEqual(captions(), [["Denoised", "Denoised"]])
        other = self.add_scan("Other")
        slicer.util.setSliceViewerLayers(other, foreground=self.scan, foregroundOpacity=0.5)
        self.assertEqual(captions(), [["Original 50%, Other volume 50%"] * 2])
        self.panel.compare.compare_button.click()
        self.assertEqual(captions(), [["Original over Other", "Denoised over Other"]])

    def test_picking_another_input_shows_it_in_the_users_views(self):
        other = self.add_scan("Other")
        self.panel.choices.input.setCurrentNode(other)
        self.assert_layout_restored()
        red = slicer.mrmlScene.GetSingletonNode("Red", "vtkMRMLSliceCompositeNode")
        self.assertEqual(red.GetBackgroundVolumeID(), other.GetID())

    def test_fade_and_flicker_say_what_the_one_view_shows(self):
        compare = self.panel.compare
        compare.mode.choose("Fade")
        compare.fade.value = 0.3
        self.assertEqual(captions(), [["Denoised 30%, Original 70%"]])
        self.assertFalse(compare.flicker_key.enabled)
        compare.mode.choose("Flicker")
        self.assertEqual((captions(), compare.flicker_key.enabled), ([["Denoised"]], True))
        compare.flicker()
        self.assertEqual(captions(), [["Original"]])
        compare.flicker()
        compare.mode.choose("Side by side")

    def test_edge_images_share_a_window_of_their_own(self):
        self.panel.compare.extra.choose("Edges")
        self.settle()
        before, after = (view.layers()[-1].volume for view in COMPARISON.views[2:])
        self.assertEqual(captions()[0][2:], ["Edges: original", "Edges: denoised"])
        self.assertEqual(window_level(before), window_level(after))
        self.assertLess(*(np.median(slicer.util.arrayFromVolume(node)) for node in (after, before)))

    def test_it_ends_when_the_user_picks_a_layout(self):
        layout_node().SetViewArrangement(FOUR_UP)
        self.assert_layout_restored(FOUR_UP)

    def test_it_ends_when_the_result_is_deleted(self):
        slicer.mrmlScene.RemoveNode(self.result)
        self.assert_layout_restored()
        self.assertFalse(self.panel.compare.compare_button.enabled)

    def test_it_ends_when_the_scene_closes(self):
        self.panel.compare.extra.choose("Difference")
        slicer.mrmlScene.Clear()
        self.assert_layout_restored(layout_node().GetViewArrangement())
        self.assertNotEqual(layout_node().GetViewArrangement(), 1)

    def test_a_scene_saved_meanwhile_needs_nothing_of_ours_to_show_views(self):
        self.panel.compare.extra.choose("Difference")
        with zipfile.ZipFile(self.save_and_reopen()) as bundle:
            (name,) = (name for name in bundle.namelist() if name.endswith(".mrml"))
            text = bundle.read(name).decode()
        self.assertNotIn("SliceNodeSharpVoxel", text)
        stored = int(re.search(r'currentViewArrangement="(\d+)"', text)[1])
        plain_scene, plain = slicer.vtkMRMLScene(), slicer.vtkMRMLLayoutLogic()
        slicer.vtkMRMLSliceNode.AddDefaultSliceOrientationPresets(plain_scene)
        plain.SetMRMLScene(plain_scene)
        self.assertIn('singletontag="Red"', plain.GetLayoutNode().GetLayoutDescription(stored))
        self.assertEqual(len(volumes_in_scene()), 2)
        self.panel.compare.compare_button.click()
        self.assertEqual(captions(), [["Original", "Denoised", DIFFERENCE]])


@needs_views
class AddedSlices(Scenario):
    module = "PartialVolumeTools"

    def test_a_result_that_only_has_more_slices_is_shown_across_them(self):
        self.panel.choices.fields["isotropic"].widget.checked = True
        self.apply()
        for view in COMPARISON.views:
            normal = slicer.util.arrayFromVTKMatrix(view.slice_node.GetSliceToRAS())[:3, 2]
            self.assertGreater(abs(normal[0]), 0.9)

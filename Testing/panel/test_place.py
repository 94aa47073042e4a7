"""The comparison keeps the user's place and fusion, and draws both sides alike."""

import numpy as np
import slicer
import vtk
from vtk.util.numpy_support import vtk_to_numpy

from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import display, regions
from Testing.panel import nodes
from Testing.panel.scenario import (
    Scenario,
    captions,
    fuse,
    layout_node,
    needs_views,
    pump,
    sight_of,
    user_layers,
    user_view,
)


def drawn(view):
    """Its pixels, as RGB that transparency has made black."""
    source = view.logic.GetImageDataConnection().GetProducer()
    source.Update()
    pixels = vtk_to_numpy(source.GetOutput().GetPointData().GetScalars())
    return pixels[:, :3] * (pixels[:, 3:] > 0)


@needs_views
class PlaceTest(Scenario):
    def setUp(self):
        super().setUp()
        layout_node().SetViewArrangement(slicer.vtkMRMLLayoutNode.SlicerLayoutFourUpView)
        pump()
        self.ct, self.pet = nodes.add_ct(), nodes.add_pet()
        fuse(self.ct, self.pet)

    def zoom_in(self, name, point):
        node = user_view(name).GetSliceNode()
        width, height, depth = node.GetFieldOfView()
        node.SetFieldOfView(width / 4, height / 4, depth)
        node.JumpSliceByCentering(*point)
        return sight_of(node)

    def assert_all_at(self, plane, sight):
        self.settle()
        for view in COMPARISON.views:
            self.assertEqual(view.plane, plane)
            np.testing.assert_allclose(sight_of(view.slice_node), sight, rtol=0.02, atol=0.01)

    def test_plane_slice_zoom_and_fusion_last_from_picking_to_using_the_result(self):
        sight, compare = self.zoom_in("Green", (20, 9, 12)), self.panel.compare
        for scan in (self.ct, self.pet):
            self.pick(scan)
            self.assertEqual(user_layers(), [self.ct, self.pet])
        self.panel.preview_button.click()
        self.assert_all_at("Coronal", sight)
        self.assertEqual(captions(), [["Original over CT", "Preview over CT"]])
        self.apply()
        self.assert_all_at("Coronal", sight)
        compare.extra.choose("Edges")
        self.assert_all_at("Coronal", sight)
        compare.extra.choose("None")
        compare.mode.choose("Flicker")
        self.assert_all_at("Coronal", sight)
        compare.mode.choose("Fade")
        compare.fade.value = 0.3
        self.assertEqual(captions(), [["Denoised 30%, Original 70% over CT"]])
        compare.other_layer.click()
        self.assertEqual(captions(), [["Denoised 30%, Original 70%"]])

        self.panel.summary.destination.choose("")
        self.panel.summary.use_button.click()
        pump()
        self.assertEqual(user_layers(), [self.ct, self.result])
        np.testing.assert_allclose(sight_of(user_view("Green").GetSliceNode()), sight, rtol=0.02)
        self.pick(second := nodes.add_pet("Second"))
        self.assertEqual(user_layers(), [self.ct, second])

    def test_a_limited_run_opens_on_its_segment_and_noise_on_its_windows(self):
        self.pick(self.ct)
        self.panel.choices.region.setCurrentNode(segments := nodes.add_lesion_segment(self.ct))
        mask = regions.region_of(self.ct, segments, None).mask
        for button in (self.panel.preview_button, self.panel.runner.apply_button):
            COMPARISON.end()
            button.click()
            self.settle()
            box = COMPARISON.views[0].visible_box(self.ct)
            self.assertEqual(mask[box].sum(), mask.sum(axis=(1, 2)).max())
        windows = self.show_check("Noise, SNR and CNR").windows
        visible = COMPARISON.views[0].visible_box(self.ct)
        self.assertEqual((visible[0], windows[visible].sum()), (box[0], windows.sum()))

    def test_every_display_property_is_matched_and_followed_also_in_a_preview(self):
        self.pick(self.pet)
        self.panel.compare.other_layer.click()
        shown = self.pet.GetDisplayNode()
        shown.SetInterpolate(False)
        self.panel.choices.method.choose("gerig")
        self.enter("kappa", "100")  # lowers the lesion's rim below the threshold
        self.panel.preview_button.click()
        self.settle()
        shown.SetInvertDisplayScalarRange(True)
        shown.SetThreshold(0.9, 7)
        shown.ApplyThresholdOn()
        self.settle()
        previewed = drawn(COMPARISON.views[1])
        self.apply()
        self.assertLess(
            np.mean(np.abs(drawn(COMPARISON.views[1]) - previewed.astype(int)) > 3), 0.01
        )
        self.result.GetDisplayNode().SetThreshold(2, 30)
        self.assertEqual(shown.GetLowerThreshold(), 2)
        self.assertEqual(*map(display.appearance, (shown, self.result.GetDisplayNode())))
        self.assertTrue(self.result.GetDisplayNode().GetInvertDisplayScalarRange())

    def test_renaming_flicker_and_wide_views_disturb_nothing(self):
        self.pick(self.scan)
        compare, window = self.panel.compare, slicer.util.mainWindow()
        self.panel.reuse.section.collapsed = False
        self.addCleanup(setattr, self.panel.reuse.section, "collapsed", True)
        compare.other_layer.click()
        self.apply().SetName("A" * 200)
        self.assertEqual([v.layers()[0].volume for v in COMPARISON.views], [self.scan, self.result])
        self.panel.reuse.python_button.click()
        compare.extra.choose("Edges")
        self.settle()
        self.assertLess(self.panel.parent.sizeHint.width(), 500)
        self.assertLess(window.minimumSizeHint.width(), 1100)

        compare.extra.choose("None")
        compare.mode.choose("Flicker")
        compare.self_flicker.checked = True
        self.addCleanup(setattr, compare.self_flicker, "checked", False)
        first = captions()
        pump(until=lambda: captions() != first)
        self.select("Data")
        self.assertFalse(compare.flicker_key.enabled)
        if captions() == [["Original"]]:
            compare.flicker()

    def test_a_wipe_is_dragged_and_draws_the_result_right_of_its_line(self):
        self.pick(self.ct)
        self.panel.compare.other_layer.click()
        self.apply()
        self.panel.summary.window_button.click()
        self.assertEqual(self.result.GetDisplayNode().GetWindow(), 400)
        self.assertFalse(self.panel.summary.window_button.visible)
        self.panel.compare.mode.choose("Wipe")
        self.panel.compare.fade.value = 0.5
        self.settle()
        self.assertEqual(captions(), [["Original on the left, Denoised on the right"]])
        widget = slicer.app.layoutManager().sliceWidget(COMPARISON.views[0].tag).sliceView()
        width, height = widget.renderWindow().GetSize()

        def picture():
            widget.forceRender()
            widget.renderWindow().GetPixelData(0, height // 2, width - 1, height // 2, 1, row, 0)
            return vtk_to_numpy(row)[:, 0].astype(int)

        row = vtk.vtkUnsignedCharArray()
        before = picture()
        for event, share in (
            ("LeftButtonPress", 0.5),
            ("MouseMove", 0.7),
            ("LeftButtonRelease", 0.7),
        ):
            widget.interactor().SetEventPosition(round(share * width), height // 2)
            widget.interactor().InvokeEvent(f"{event}Event")
        self.assertAlmostEqual(self.panel.compare.fade.value, 0.3, delta=0.011)
        changed = np.flatnonzero(picture() != before) / width
        self.assertGreater(len(changed), 0.1 * width)
        np.testing.assert_allclose(changed[[0, -1]], (0.5, 0.7), atol=0.015)
        self.assertEqual(self.ct.GetDisplayNode().GetWindow(), 400)

import numpy as np
import slicer

from sharpvoxel.panel.running.job import Job
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import volumes
from Testing.panel.scenario import (
    Scenario,
    captions,
    needs_views,
    pump,
    scroll,
    settings_of,
    volumes_in_scene,
)


class PreviewScenario(Scenario):
    def await_preview(self):
        self.settle()
        previewer = self.panel.compare.previewer
        self.assertTrue(previewer.active, self.panel.runner.message.text)
        self.assertTrue(previewer.up_to_date)

    def start(self):
        self.panel.preview_button.click()
        self.await_preview()

    def slabs(self):
        nodes = (row[-1].logic.GetForegroundLayer().GetVolumeNode() for row in COMPARISON.rows)
        return [
            (slicer.util.arrayFromVolume(n).copy(), volumes.grid_between(self.scan, n))
            for n in nodes
        ]

    def scroll(self, millimetres):
        scroll(COMPARISON.views[0], millimetres)


@needs_views
class PreviewTest(PreviewScenario):
    def test_in_all_three_planes_of_an_oblique_scan_it_equals_apply(self):
        self.panel.compare.orientation.choose("All three")
        self.start()
        self.assertEqual(captions(), [["Original", "Preview"]] * 3)
        slabs, whole = self.slabs(), slicer.util.arrayFromVolume(self.apply())
        grid = volumes.grid_between(self.scan, self.result)
        for voxels, own in slabs:
            first = np.rint((np.array(own.offset) - grid.offset) / grid.step).astype(int)
            self.assertLess(voxels.size, whole.size / 8)
            np.testing.assert_allclose(
                voxels, whole[tuple(map(slice, first, first + voxels.shape))], atol=1
            )
        self.assertFalse(self.panel.preview_button.checked)
        self.assertEqual(volumes_in_scene(), [self.scan, self.result])


@needs_views
class PartialVolumePreviewTest(PreviewTest):
    module = "PartialVolumeTools"

    def test_after_scrolling_a_draft_comes_first_and_says_so(self):
        self.start()
        seen = []
        COMPARISON.listeners.append(listener := lambda: seen.extend(row[1] for row in captions()))
        self.addCleanup(COMPARISON.listeners.remove, listener)
        self.scroll(6)
        self.await_preview()
        self.assertEqual(
            list(dict.fromkeys(seen))[-3:], ["Preview: out of date", "Preview (draft)", "Preview"]
        )

    def test_a_global_stop_is_marked_approximate(self):
        self.panel.choices.method.choose("salvado")
        self.start()
        self.assertEqual(captions(), [["Original", "Preview (approximate)"]])


@needs_views
class InterpolationPreviewTest(PreviewTest):
    module = "EdgeDirectedInterp"

    def test_a_draft_is_shown_only_where_it_lost_something(self):
        seen = []
        COMPARISON.listeners.append(listener := lambda: seen.extend(row[1] for row in captions()))
        self.addCleanup(COMPARISON.listeners.remove, listener)
        self.panel.choices.method.choose("fourier")
        self.start()
        self.assertNotIn("Preview (draft)", seen)
        self.panel.compare.orientation.choose("Coronal")
        self.await_preview()
        self.assertIn("Preview (draft)", seen)
        self.assertEqual(captions(), [["Original", "Preview"]])


@needs_views
class FollowingTest(PreviewScenario):
    def test_it_follows_scrolling_and_says_when_it_lags(self):
        self.start()
        ((_, before),), seen = self.slabs(), []
        COMPARISON.listeners.append(listener := lambda: seen.append(captions()))
        self.addCleanup(COMPARISON.listeners.remove, listener)
        self.scroll(6)
        self.await_preview()
        self.assertIn([["Original", "Preview: out of date"]], seen)
        self.assertEqual(abs(self.slabs()[0][1].offset[0] - before.offset[0]), 3)

    def test_the_newest_setting_wins(self):
        self.start()
        for strength in (3, 0.5, 2.5, 1.75):
            self.panel.choices.fields["strength"].widget.value = strength
            pump()
        self.await_preview()
        ((voxels, grid),) = self.slabs()
        np.testing.assert_allclose(
            voxels[0], slicer.util.arrayFromVolume(self.apply())[int(grid.offset[0])], atol=0.2
        )

    def test_it_is_not_saved_and_vanishes_on_leaving(self):
        self.start()
        self.select("Data")
        self.assertEqual((COMPARISON.active, volumes_in_scene()), (False, [self.scan]))
        self.select(self.module)
        self.start()
        self.save_and_reopen()
        self.assertEqual([node.GetName() for node in volumes_in_scene()], ["Scan"])

    def test_a_setting_that_cannot_run_ends_it_with_the_reason(self):
        self.start()
        self.enter("sigma", "1 2")
        pump(until=lambda: not COMPARISON.active)
        self.assertIn("2 values", self.panel.runner.message.text)

    def test_a_click_in_a_sweep_adopts_that_value(self):
        compare = self.panel.compare
        compare.sweep_setting.choose("kappa")
        compare.sweep_count.choose(6)
        compare.sweep_button.click()
        self.await_preview()
        self.assertEqual([len(row) for row in captions()], [3, 3])
        self.assertEqual(len(set(COMPARISON.captions.values())), 6)
        caption, view = captions()[1][1], COMPARISON.rows[1][1]
        interactor = slicer.app.layoutManager().sliceWidget(view.tag).sliceView().interactor()
        for event in ("LeftButtonPressEvent", "LeftButtonReleaseEvent"):
            interactor.InvokeEvent(event)
        self.await_preview()
        self.assertEqual(captions(), [["Original", "Preview"]])
        self.assertIn(f"K {settings_of(self.apply())['kappa']:g} ", caption)

    def test_many_updates_and_runs_leave_no_nodes_behind(self):
        def cycle():
            self.start()
            for step in range(5):
                self.scroll(2 if step % 2 else -2)
                self.await_preview()
            volumes.remove_node(self.apply())
            pump(until=lambda: not Job.any_alive())
            return slicer.mrmlScene.GetNumberOfNodes()

        self.assertEqual(cycle(), cycle())

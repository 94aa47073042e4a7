import logging
import subprocess
import sys
import threading
from unittest import mock

import numpy as np
import qt
import slicer

from sharpvoxel.panel.running import numba_setup
from sharpvoxel.panel.running.job import Job
from sharpvoxel.scene.comparison.comparison import COMPARISON
from Testing.panel.scenario import Scenario, needs_views, pump, volumes_in_scene
from Testing.scans import data_path


class RunningTest(Scenario):
    def test_the_event_loop_and_the_progress_bar_live_during_a_run(self):
        release, runner, ticks = self.start_held_run(), self.panel.runner, []
        timer = qt.QTimer()
        timer.connect("timeout()", lambda: ticks.append(1))
        timer.start(1)
        pump(until=lambda: len(ticks) > 3)
        timer.stop()
        self.assertEqual(runner.progress_bar.format, "Choosing settings")
        self.assertFalse(runner.apply_button.enabled)
        self.finish(release)
        self.assertIsNotNone(self.result)
        self.assertFalse(runner.cancel_button.enabled)

    def test_cancel_frees_the_panel_at_once_and_leaves_nothing(self):
        count, release = slicer.mrmlScene.GetNumberOfNodes(), self.start_held_run()
        self.panel.runner.cancel_button.click()
        self.assertTrue(self.panel.runner.apply_button.enabled)
        self.assertIn("Cancelled", self.panel.runner.message.text)
        self.finish(release)
        self.assertEqual(slicer.mrmlScene.GetNumberOfNodes(), count)
        self.assertIsNotNone(self.apply())

    def test_closing_the_scene_mid_run_delivers_nothing(self):
        release = self.start_held_run()
        slicer.mrmlScene.Clear()
        self.finish(release)
        self.assertEqual(volumes_in_scene(), [])

    def test_deleting_the_input_mid_run_still_delivers_the_result(self):
        release = self.start_held_run()
        slicer.mrmlScene.RemoveNode(self.scan)
        self.finish(release)
        self.assertEqual(volumes_in_scene(), [self.result])

    @needs_views
    def test_a_run_that_ends_in_another_module_leaves_the_views_alone(self):
        release = self.start_held_run()
        self.select("Data")
        self.finish(release)
        self.assertFalse(COMPARISON.active)
        self.select(self.module)
        self.panel.compare.compare_button.click()
        self.assertTrue(COMPARISON.shows(self.result))

    def test_reload_mid_run_stops_it_and_gives_a_working_panel(self):
        old, release = self.panel, self.start_held_run()
        release.set()
        slicer.util.reloadScriptedModule(self.module)
        self.assertIsNot(self.panel, old)
        self.assertEqual(old.runner.message.text, "")
        self.assertFalse(Job.any_alive())
        self.assertEqual(volumes_in_scene(), [self.scan])
        self.assertIsNotNone(self.apply())
        self.assertEqual(COMPARISON.active, COMPARISON.possible)

    def test_a_real_scan_goes_through(self):
        scan = slicer.util.loadVolume(str(data_path("mr_t1_brain_small.nrrd")))
        self.panel.choices.input.setCurrentNode(scan)
        before, after = map(slicer.util.arrayFromVolume, (scan, self.apply()))
        self.assertAlmostEqual(after.mean(), before.mean(), delta=0.03 * before.mean())

    def test_a_compile_logs_nothing_from_its_thread(self):
        """Slicer's root logger takes every level, and feeds Qt widgets."""
        import numba

        self.apply()
        root, handler = logging.getLogger(), logging.Handler()
        threads = set()
        handler.emit = lambda record: threads.add(record.threadName)
        self.addCleanup(root.setLevel, root.level)
        self.addCleanup(root.removeHandler, handler)
        root.setLevel(logging.DEBUG)
        root.addHandler(handler)
        worker = threading.Thread(target=numba.njit(lambda: 1), name="worker")
        worker.start()
        worker.join()
        self.assertNotIn("worker", threads)


class MissingNumbaTest(Scenario):
    def press_apply(self, agree, install):
        import numba

        def pip_install(arguments):
            install(arguments)
            sys.modules["numba"] = numba

        self.addCleanup(sys.modules.__setitem__, "numba", numba)
        sys.modules["numba"] = None
        self.enterContext(mock.patch.object(slicer.util, "confirmOkCancelDisplay", lambda _: agree))
        self.enterContext(mock.patch.object(slicer.util, "pip_install", pip_install))
        self.panel.runner.apply_button.click()
        self.settle()
        return self.panel.runner.message.text

    def test_with_consent_it_is_installed_around_the_running_numpy(self):
        arguments = []
        self.assertEqual(self.press_apply(True, arguments.extend), "")
        self.assertLessEqual({f"numpy=={np.__version__}", "--only-binary=:all:"}, set(arguments))
        self.assertIsNotNone(self.result)

    def test_without_consent_nothing_is_installed(self):
        install = mock.Mock()
        self.assertIn("Press Apply to be asked again", self.press_apply(False, install))
        install.assert_not_called()

    def test_offline_the_message_gives_the_way_out(self):
        fail = mock.Mock(side_effect=subprocess.CalledProcessError(1, "pip"))
        with mock.patch.object(numba_setup, "sys", mock.Mock(platform="linux")):
            self.assertIn("--find-links", self.press_apply(True, fail))

    def test_on_a_mac_with_a_new_numpy_the_message_names_what_works(self):
        fail = mock.Mock(side_effect=subprocess.CalledProcessError(1, "pip"))
        self.enterContext(mock.patch.object(numba_setup, "sys", mock.Mock(platform="darwin")))
        self.enterContext(mock.patch.object(np, "__version__", "2.4.6"))
        self.assertIn("Use Slicer 5.10", self.press_apply(True, fail))

import csv
import json
import shlex

import numpy as np
import slicer

from sharpvoxel.measure import phantoms
from sharpvoxel.scene.comparison.comparison import COMPARISON
from Testing.panel.nodes import add_segments, save_as_slicer_does
from Testing.panel.scenario import NOISY, Scenario, captions, needs_views, settings_of

TRUTH = phantoms.head(NOISY.shape)


class EvidenceTest(Scenario):
    def test_a_check_that_needs_a_result_says_so(self):
        self.assertIsNone(self.show_check("Noise, SNR and CNR"))
        self.assertIn("Press Apply first", self.panel.runner.message.text)

    def test_noise_falls_in_windows_that_are_shown(self):
        self.apply()
        found = self.show_check("Noise, SNR and CNR")
        self.assertTrue(
            np.all(np.less(found.columns["Noise after"], found.columns["Noise before"]))
        )
        if COMPARISON.possible:
            self.assertEqual(captions()[0][0], "Original, measuring windows")
            self.assertEqual(
                COMPARISON.shown.figure.GetNumberOfRows(), len(found.columns["Region"])
            )
            visible = COMPARISON.views[0].visible_box(self.scan)
            self.assertEqual(found.windows[visible].sum(), found.windows.sum())

    def test_noise_in_the_users_segments_goes_to_a_csv_as_text(self):
        masks = {"=white": TRUTH == 160, "air": TRUTH == 0}
        self.panel.evidence.segments.setCurrentNode(add_segments(self.scan, masks))
        self.apply()
        self.show_check("Noise, SNR and CNR")
        self.press_with_file(self.panel.evidence.export_button, "table")
        with (self.folder / "table.csv").open(encoding="utf-8-sig") as file:
            white, air = csv.DictReader(file)
        self.assertEqual(white["Region"], "1. =white")
        self.assertAlmostEqual(
            float(white["Noise before"]), NOISY[masks["=white"]].std(), delta=0.01
        )
        self.assertGreater(float(air["CNR after"]), float(air["CNR before"]))

    def test_against_a_reference_the_result_ranks_first(self):
        self.apply()
        self.panel.evidence.reference.setCurrentNode(self.add_scan("Short", TRUTH[1:]))
        self.show_check("Against a reference volume")
        self.assertIn("its size is", self.panel.runner.message.text)
        self.panel.evidence.reference.setCurrentNode(self.add_scan("Truth", TRUTH))
        self.assertEqual(
            self.show_check("Against a reference volume").columns["Image"], ["Denoised", "Original"]
        )

    @needs_views
    def test_the_profile_follows_its_line(self):
        self.apply()
        self.show_check("Profile along a line")
        line, to_ras = (
            self.panel.parameters.reference("Line"),
            slicer.util.vtkMatrixFromArray(np.eye(4)),
        )
        self.scan.GetIJKToRASMatrix(to_ras)
        for end, column in enumerate((5, 40)):
            line.SetNthControlPointPositionWorld(end, to_ras.MultiplyPoint((column, 30, 10, 1))[:3])
        table = COMPARISON.shown.figure.GetNthPlotSeriesNode(0).GetTableNode()
        distances, values = (
            slicer.util.arrayFromTableColumn(table, n) for n in ("Distance (mm)", "Original")
        )
        np.testing.assert_allclose(
            values, np.interp(distances, range(36), NOISY[10, 30, 5:41]), atol=0.01
        )

    def test_two_channels_give_a_scatterplot_that_tightens(self):
        self.panel.choices.channels.setCheckState(
            self.add_scan("Echo", phantoms.with_rician_noise(TRUTH, 12, 5)), 2
        )
        self.apply()
        columns = self.show_check("Scatterplot of two channels").columns
        self.assertLess(
            *(np.std(columns[f"{n} 1"] - columns[f"{n} 2"]) for n in ("Denoised", "Original"))
        )

    def test_on_this_scan_ranks_every_method_and_the_baseline(self):
        self.panel.choices.input.setCurrentNode(self.add_scan("Clean", TRUTH))
        columns = self.show_check("Test on this scan").columns
        self.assertLessEqual({"Gerig 1992", "Unfiltered"}, set(columns["Image"]))
        self.assertEqual(columns["PSNR (dB)"], sorted(columns["PSNR (dB)"], reverse=True))
        self.assertNotEqual(columns["Image"][0], "Unfiltered")


class ReuseTest(Scenario):
    def test_a_preset_is_saved_by_name_and_loaded_again(self):
        self.enter("kappa", "4.5")
        self.press_with_file(self.panel.reuse.save_button, "Soft")
        self.assertEqual(json.loads((self.folder / "Soft.json").read_text())["name"], "Soft")
        self.panel.choices.method.choose("eead")
        self.press_with_file(self.panel.reuse.load_button, "Soft.json")
        self.assertEqual(settings_of(self.apply())["kappa"], 4.5)

    def test_another_modules_preset_is_refused(self):
        content = {
            "format": "sharpvoxel-preset",
            "format_version": 1,
            "steps": [{"method": "nedi"}],
        }
        (self.folder / "p.json").write_text(json.dumps(content))
        self.press_with_file(self.panel.reuse.load_button, "p.json")
        self.assertIn("another module", self.panel.reuse.notice.text)

    def test_an_earlier_results_settings_reproduce_it(self):
        first = self.apply()
        self.panel.choices.method.choose("gerig")
        self.panel.reuse.earlier.setCurrentNode(first)
        self.panel.reuse.restore_button.click()
        np.testing.assert_array_equal(*map(slicer.util.arrayFromVolume, (first, self.apply())))

    def test_the_copied_python_runs_and_the_command_is_quoted(self):
        self.enter("iterations", "2")
        self.panel.reuse.python_button.click()
        names = {"slicer": slicer}
        exec(slicer.app.clipboard().text(), names)
        np.testing.assert_array_equal(
            *map(slicer.util.arrayFromVolume, (names["result"], self.apply()))
        )
        save_as_slicer_does(self.scan, path := str(self.folder / "it's $(a).nrrd"))
        self.panel.reuse.command_button.click()
        words = shlex.split(slicer.app.clipboard().text())
        self.assertEqual(
            words[1:-1], ["denoise", "--method=adaptive", "--iterations=2", "--", path]
        )

    @needs_views
    def test_the_views_are_saved_as_a_picture(self):
        self.apply()
        self.press_with_file(self.panel.reuse.picture_button, "views.png")
        picture = (self.folder / "views.png").read_bytes()
        self.assertEqual((picture[1:4], len(picture) > 10_000), (b"PNG", True))

"""The panels speak as a clinician would, in the scan's units."""

import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import slicer

from sharpvoxel.panel import about
from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import kinds, regions, volumes
from Testing import simulated_noise as simulated
from Testing.panel import nodes
from Testing.panel.scenario import Scenario, needs_views, pump, settings_of
from Testing.scans import ROOT


class WordingTest(Scenario):
    def test_a_ct_is_told_in_hounsfield_units_from_even_tissue(self):
        self.pick(nodes.add_ct())
        for method in (self.panel.parameters.recommended(), "gerig"):
            self.panel.choices.method.choose(method)
            self.apply()
            told = re.match(
                r"Noise in tissue fell from (\S+) to (\S+) HU\.", self.panel.summary.text
            )
            self.assertAlmostEqual(float(told[1]), 25, delta=4)
            self.assertNotRegex(self.panel.summary.text, "intensity units|Rician")
            self.assertNotIn("rician", self.panel.choices.fields)
        columns = self.show_check("Noise, SNR and CNR").columns
        np.testing.assert_allclose(columns["Mean before (HU)"], (-100, 50), atol=15)
        self.assertFalse([name for name in columns if "SNR" in name])

    def test_anatomy_is_not_told_as_noise_that_stayed(self):
        k, j, i = np.indices((12, 64, 64))
        ripples = 500 + 100 * np.sin(j / 3) * np.sin(i / 3) + 100 * np.sin((i + j + k) / 4)
        noise = np.random.default_rng(0).normal(0, 2, ripples.shape)
        self.pick(self.add_scan("Ripples", np.float32(ripples + noise)))
        self.apply()
        self.assertRegex(self.panel.summary.text, "^No tissue was even enough")

    def test_a_dwi_is_not_judged_by_its_baseline(self):
        voxels = simulated.mr_series(simulated.dwi_head((8, 32, 28), 6), 4)[0]
        kind = replace(kinds.DIFFUSION, gradients=nodes.GRADIENTS)
        dwi = self.pick(volumes.add_volume("DWI", np.moveaxis(voxels, 0, -1), nodes.PLACE, kind))
        self.apply()
        self.assertNotRegex(self.panel.summary.text, "stayed|rose")
        self.assertEqual(self.panel.summary.weighted_button.visible, COMPARISON.possible)
        self.panel.summary.weighted_button.click()
        for node in (dwi, self.result) if COMPARISON.possible else ():
            self.assertEqual(node.GetDisplayNode().GetDiffusionComponent(), 1)
            self.assertLess(node.GetDisplayNode().GetWindow(), voxels[1].max())
        self.assertFalse(self.panel.summary.weighted_button.visible)

    @needs_views
    def test_a_long_notice_beside_a_button_shows_whole_also_on_a_second_visit(self):
        self.panel.parameters.set_reference("Output", self.apply())
        for module in ("PartialVolumeTools", self.module) * 2:
            self.select(module)
            for _turn in range(20):  # each level of a layout takes one
                pump()
        self.result.SetName("A result with a very long name " * 6)
        label = self.panel.in_force.lines["output"].label
        pump(until=lambda: label.height >= label.heightForWidth(label.width))
        self.assertGreater(label.height, 2 * self.panel.in_force.lines["output"].button.height)

    def test_a_segments_figures_before_and_after_are_in_the_scans_units(self):
        pet = self.pick(nodes.add_pet())
        self.panel.evidence.segments.setCurrentNode(segments := nodes.add_lesion_segment(pet))
        mask = regions.region_of(pet, segments, None).mask
        pair = [slicer.util.arrayFromVolume(node)[mask] for node in (pet, self.apply())]
        self.panel.evidence.threshold.text = "8"
        self.addCleanup(setattr, self.panel.evidence.threshold, "text", "")
        columns = self.show_check("Segment statistics").columns
        self.assertEqual(columns["Image"], ["Original", "Denoised"])
        for name, figure in (
            ("Mean (SUVbw)", np.mean),
            ("Maximum (SUVbw)", np.max),
            ("Above it (ml)", lambda values: 0.048 * np.sum(values >= 8)),
        ):
            np.testing.assert_allclose(columns[name], list(map(figure, pair)), rtol=1e-3)


class DeconvolutionTest(Scenario):
    module = "PartialVolumeTools"

    def test_the_width_must_be_given_for_each_scan_and_the_warning_comes_first(self):
        self.pick(nodes.add_pet())
        choices, runner = self.panel.choices, self.panel.runner
        width = choices.fields["fwhm"].widget
        self.assertEqual((width.placeholderText, runner.apply_button.enabled), ("Required", False))
        self.assertTrue(self.panel.forecast.is_warning)
        self.assertIn("SUVmax rises", self.panel.forecast.text)
        width.text = "6, 6, 8"
        self.assertEqual(settings_of(self.apply())["fwhm"], [8, 6, 6])
        self.assertTrue(
            self.panel.summary.text.startswith("Corrected for a scanner's blur of 6 × 6 × 8 mm")
        )
        choices.method.choose("refined")
        self.assertIn("SUVmax rises", self.panel.summary.warnings.text)
        self.pick(nodes.add_pet("Another"))
        choices.method.choose("deconvolution")
        self.assertEqual((width.text, runner.apply_button.enabled), ("", False))


def test_the_finder_has_our_words_and_help_links_to_a_page_that_exists():
    titles = []
    for name, title in about.titles.items():
        module = SimpleNamespace(path=str(ROOT / name / f"{name}.py"))
        about.describe_module(module, title, "", [])
        page = Path(re.search(r'href="([^"]+)"', module.helpText)[1]).name
        assert (ROOT / "docs" / page).is_file()
        assert "SharpVoxel" in module.title
        titles.append(module.title)
    assert all(word in " ".join(titles) for word in ("denoise", "upsample", "isotropic"))

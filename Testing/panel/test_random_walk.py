"""Random steps through the panels. After each, all that they say must be true of the scene."""

import os
import random
import re

import numpy as np
import slicer

from sharpvoxel.scene.comparison.comparison import COMPARISON
from sharpvoxel.scene.nodes import display, figures, regions, results, volumes
from Testing.panel import nodes
from Testing.panel.scenario import Scenario, fuse, layout_node, needs_views, pump, scroll

MODULES = "AnisotropicFilter", "PartialVolumeTools", "EdgeDirectedInterp"
# A longer hunt: SHARPVOXEL_WALKS=20 pytest Testing/panel/test_random_walk.py
WALKS = int(os.environ.get("SHARPVOXEL_WALKS", "1"))
FAMILIES = {
    "Denoised": "diffusion",
    "Upsampled": "reverse_diffusion",
    "Interpolated": "interpolation",
}


def scans():
    return [
        n for n in slicer.util.getNodesByClass("vtkMRMLVolumeNode") if not n.GetHideFromEditors()
    ]


@needs_views
class RandomWalkTest(Scenario):
    def test_captions_summary_and_evidence_stay_true(self):
        counts = {
            self.press_apply: 7,
            self.pick_input: 5,
            self.show_evidence: 5,
            self.change_the_look: 4,
            self.open_module: 3,
            self.press_preview: 2,
            self.limit: 2,
            self.set_by_hand: 2,
            self.replace_output: 1,
            self.rename: 2,
            self.delete: 2,
            self.move_views: 2,
            self.use_result: 1,
            self.reopen: 1,
        }
        for seed in range(WALKS):
            slicer.mrmlScene.Clear()
            self.random, self.owners, trail = random.Random(seed), {}, [seed]
            fuse(nodes.add_ct(), nodes.add_pet())
            for step in self.random.sample(
                list(counts), sum(counts.values()), counts=counts.values()
            ):
                trail.append(step.__name__)
                try:
                    step()
                    self.settle()
                    self.check_the_panel()
                    self.check_the_views()
                    self.assertFalse(self.slot_errors, "".join(self.slot_errors))
                except Exception as error:
                    error.add_note(f"after {trail}")
                    raise

    @property
    def input(self):
        return self.panel.parameters.reference("Input")

    def press_apply(self):
        if self.input.GetImageData().GetNumberOfPoints() < 100_000:
            if self.module == "PartialVolumeTools":
                self.panel.choices.method.choose("refined")
            self.panel.runner.apply_button.click()

    def press_preview(self):
        self.panel.preview_button.click()

    def pick_input(self):
        self.pick(self.random.choice(scans()))

    def open_module(self):
        self.module = self.random.choice(MODULES)
        self.select(self.module)

    def show_evidence(self):
        self.show_check(self.random.choice(["Noise, SNR and CNR", "Profile along a line"]))

    def change_the_look(self):
        compare = self.panel.compare
        box = self.random.choice([compare.mode, compare.extra, compare.orientation])
        box.widget.currentIndex = self.random.randrange(min(4, box.widget.count))

    def limit(self):
        self.panel.choices.region.setCurrentNode(segments := nodes.add_lesion_segment(self.input))
        segments.SetName(f"For {self.input.GetID()}")

    def set_by_hand(self):
        if self.module == "AnisotropicFilter":
            self.enter("kappa", str(value := self.random.randrange(2, 999)))
            self.owners[value] = self.input

    def replace_output(self):
        self.panel.choices.output.setCurrentNode(self.random.choice(scans()))

    def rename(self):
        self.random.choice(scans()).SetName(f"Name {self.random.randrange(10**6)}")

    def delete(self):
        volumes.remove_node(self.random.choice(scans()))
        if len(scans()) < 2:
            volumes.show_volume(nodes.add_ct())

    def move_views(self):
        if COMPARISON.active and self.random.random() < 0.7:
            scroll(self.random.choice(COMPARISON.views), self.random.uniform(-9, 9))
        else:
            layout_node().SetViewArrangement(self.random.choice([3, 6, 8]))
            pump()

    def use_result(self):
        self.panel.summary.destination.choose("")
        self.panel.summary.use_button.click()

    def reopen(self):
        self.save_and_reopen()
        self.owners.clear()
        for segments in slicer.util.getNodesByClass(regions.SEGMENTATION):
            segments.SetName("Reopened")

    def check_the_panel(self):
        panel, scan = self.panel, self.input
        request = panel.parameters.request()
        self.assertIs(panel.choices.input.currentNode(), scan)
        if request.region:
            self.assertIn(request.region.GetName(), ("Reopened", f"For {scan.GetID()}"))
        self.assertEqual("Limited to" in panel.in_force.text, request.region is not None)
        self.assertEqual("Replaces" in panel.in_force.text, request.output is not None)
        if kappa := getattr(request.settings, "kappa", None):
            self.assertIs(self.owners.get(kappa, scan), scan)
            self.assertIn(f"K {kappa:g}", panel.in_force.text)

        pair = panel.parameters.last_pair()
        made = re.search("Made “(.*)”", panel.summary.text)
        self.assertEqual(made and made[1], pair and pair[1].GetName())
        if pair:
            self.assertIs(results.source_of(pair[1]), scan)
            limited = results.record_of(pair[1])["masked_voxels"] is not None
            self.assertEqual("inside of a segment" in panel.summary.text, limited)
        if found := panel.evidence.found:
            names = [node.GetName() for node in pair]
            self.assertIn("Of “{}” and its result “{}”".format(*names), panel.evidence.notice.text)
            table = figures.find("vtkMRMLTableNode", found.title, pair)
            self.assertEqual(table.GetCellText(0, table.GetNumberOfColumns() - 1), names[1])
            if found.windows is not None:
                means = next(v for name, v in found.columns.items() if "Mean before" in name)
                voxels = slicer.util.arrayFromVolume(scan)[found.windows == 1]
                np.testing.assert_allclose(means[0], voxels.mean(), rtol=1e-3)

    def check_the_views(self):
        if not COMPARISON.active:
            self.assertEqual(scans(), slicer.util.getNodesByClass("vtkMRMLVolumeNode"))
            return
        original = COMPARISON.shown.original
        if COMPARISON.is_from(self.panel.compare) or self.panel.compare.previewer.active:
            self.assertIs(original, self.input)
        if figure := COMPARISON.shown.figure:
            self.assertIs(figures.subjects_of(figure)[0], original)
        for view, cell in COMPARISON.cells.items():
            caption = re.sub(r" (over|under) [^,]*", "", COMPARISON.captions[view])
            shown = [layer.volume for layer in (*view.layers(), *cell.wipe)]
            self.assertNotIn("Other volume", caption)
            if "Original" in caption:
                self.assertIn(original, shown)
            for role, family in FAMILIES.items():
                if role in caption:
                    (result,) = (node for node in shown if results.source_of(node) is original)
                    self.assertEqual(results.family_of(result), family)
                    looks = (display.appearance(n.GetDisplayNode()) for n in (original, result))
                    self.assertEqual(*looks)

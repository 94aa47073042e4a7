import numpy as np
import slicer

from sharpvoxel.measure import acquisition, hot_spheres, phantoms
from sharpvoxel.scene.nodes import kinds
from sharpvoxel.scene.nodes.results import record_of
from sharpvoxel.scene.nodes.samples import add_sample
from Testing.panel.scenario import Scenario, settings_of


class PartialVolumeTest(Scenario):
    module = "PartialVolumeTools"

    def test_deconvolution_waits_for_the_width_warns_of_suvmax_and_plots_recovery(self):
        sphere = hot_spheres.hot_sphere(17, (4, 4, 4), (7, 7, 7))
        self.pick(add_sample("PET", sphere.scan, spacing=(4, 4, 4)))
        self.panel.choices.method.choose("deconvolution")
        self.assertFalse(self.panel.runner.apply_button.enabled)
        self.panel.choices.fields["fwhm"].widget.text = "7"
        result = self.apply()
        self.assertEqual(result.GetSpacing(), (2, 2, 2))
        self.assertGreater(slicer.util.arrayFromVolume(result).max(), sphere.scan.max())
        self.assertIn("SUVmax rises", " ".join(record_of(result)["remarks"]))
        columns = self.show_check("Recovery against sphere size").columns
        self.assertTrue(np.all(np.greater(columns["Mean after"], columns["Mean before"])))

    def test_the_nodes_slice_thickness_is_used(self):
        slices = acquisition.thick_slices(phantoms.head((24, 32, 32)), 2, 4)
        scan = add_sample("Overlapping", slices, spacing=(1, 1, 2))
        scan.SetAttribute(kinds.THICKNESS_ATTRIBUTE, "4")
        self.pick(scan)
        self.panel.choices.method.choose("refined")
        self.assertEqual(settings_of(self.apply())["slice_thickness"], 4)

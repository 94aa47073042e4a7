"""A method is compiled while the user is still choosing, before it could be applied."""

from unittest import mock

from sharpvoxel.engine.method import Method
from sharpvoxel.panel.running import warm_up
from sharpvoxel.panel.running.job import Job
from Testing.panel import nodes
from Testing.panel.scenario import Scenario, needs_views, pump


@needs_views
class WarmUpTest(Scenario):
    module = "PartialVolumeTools"

    def runs_after(self, choose):
        """The method and the number of further scans of each run that came to its end."""
        finished, run = [], Method.run

        def recorded(method, image, *rest):
            run(method, image, *rest)
            finished.append((method.name, len(image.further)))

        with (
            mock.patch.object(warm_up, "_started", set()),
            mock.patch.object(Method, "run", recorded),
        ):
            choose()
            pump(until=lambda: not Job.any_alive())
        return finished

    def test_fusion_before_any_other_stack_is_ticked(self):
        self.assertEqual(
            self.runs_after(lambda: self.panel.choices.method.choose("fusion")), [("fusion", 1)]
        )
        self.assertFalse(self.panel.runner.apply_button.enabled)

    def test_deconvolution_before_its_width_is_typed(self):
        self.assertIn(("deconvolution", 0), self.runs_after(lambda: self.pick(nodes.add_pet())))
        self.assertFalse(self.panel.runner.apply_button.enabled)

    def test_a_guide_once_it_is_chosen(self):
        guide = self.add_scan("Guide")
        found = self.runs_after(lambda: self.panel.choices.further_one.setCurrentNode(guide))
        self.assertEqual(found, [("reverse_diffusion", 1)])

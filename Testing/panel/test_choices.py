import slicer

from sharpvoxel.scene.nodes import results
from Testing.panel.scenario import NOISY, Scenario, settings_of, volumes_in_scene

# No "&": Slicer itself cannot reopen a scene in which a volume's name has one.
AWKWARD_NAME = "<b>T1</b> \"50%\"; é:'x'"


class ChoicesTest(Scenario):
    def assert_refused(self, words):
        runner = self.panel.runner
        self.assertFalse(runner.apply_button.enabled)
        self.assertIn(words, runner.message.text)
        self.assertIn(words, runner.apply_button.toolTip)

    def test_an_empty_scene_asks_for_a_scan_and_takes_the_first_that_comes(self):
        slicer.mrmlScene.Clear()
        self.assert_refused("load a scan")
        scan = self.add_scan("Later")
        self.assertIs(self.panel.choices.input.currentNode(), scan)
        self.assertTrue(self.panel.runner.apply_button.enabled)

    def test_automatic_shows_what_it_chose_with_units(self):
        self.panel.choices.method.choose("smoothed")
        sigma = f"{settings_of(self.apply())['sigma']:.3g} intensity units"
        self.assertIn(f"Noise level σ: {sigma}", self.panel.summary.text)
        self.assertIn("Rician bias was", self.panel.summary.text)
        self.assertIn(sigma, self.panel.choices.fields["sigma"].widget.placeholderText)
        self.assertIs(self.panel.choices.input.currentNode(), self.scan)

    def test_advanced_settings_count_only_while_automatic_is_off(self):
        choices = self.panel.choices
        choices.method.choose("smoothed")
        self.assertFalse(choices.fields["kappa"].widget.enabled)
        self.enter("kappa", "7.25")
        choices.fields["neighbors"].widget.currentIndex = 5
        chosen = settings_of(self.apply())
        self.assertEqual((chosen["kappa"], chosen["neighbors"]), (7.25, 26))
        choices.automatic.click()
        self.assertEqual(settings_of(self.apply())["neighbors"], 6)
        choices.automatic.click()
        self.assertEqual(choices.fields["kappa"].widget.text, "7.25")

    def test_a_mistyped_number_disables_apply_until_it_is_mended(self):
        self.enter("kappa", "3,5")
        self.assert_refused("Edge threshold K must be a number above 0")
        self.enter("kappa", "")
        self.assertTrue(self.panel.runner.apply_button.enabled)

    def test_settings_that_do_not_fit_the_scan_are_explained_after_apply(self):
        self.enter("sigma", "3, 4")
        self.panel.runner.apply_button.click()
        self.settle()
        self.assertIn("2 values for 1 channel", self.panel.runner.message.text)
        self.assertEqual(volumes_in_scene(), [self.scan])

    def test_a_label_map_is_refused_and_its_name_stays_text(self):
        labels = slicer.util.addVolumeFromArray(
            (NOISY > 90).astype("u1"), name=AWKWARD_NAME, nodeClassName="vtkMRMLLabelMapVolumeNode"
        )
        self.panel.choices.input.setCurrentNode(labels)
        self.assert_refused("is a label map")
        self.assertIn(AWKWARD_NAME, self.panel.runner.message.text)
        self.assertEqual(self.panel.runner.message.label.textFormat, 0)
        self.assertNotIn("<b>", self.panel.runner.apply_button.toolTip)

    def test_a_ticked_channel_is_filtered_too_if_it_shares_the_grid(self):
        echo = self.add_scan("Echo", NOISY[1:])
        self.panel.choices.channels.setCheckState(echo, 2)
        self.assert_refused("its size is")
        slicer.mrmlScene.RemoveNode(echo)
        echo = self.add_scan("Echo", NOISY * 2)
        self.panel.choices.channels.setCheckState(echo, 2)
        self.assertIs(results.source_of(results.companions_of(self.apply())[0]), echo)

    def test_only_earlier_results_are_offered_for_replacing(self):
        first, output = self.apply(), self.panel.choices.output
        self.assertIsNone(output.currentNode())
        self.assertIsNot(self.apply(), first)
        output.setCurrentNode(self.scan)
        self.assertIsNone(output.currentNode())
        output.setCurrentNode(first)
        self.assertIs(self.apply(), first)
        self.assertEqual(len(volumes_in_scene()), 3)

    def test_choices_and_provenance_survive_saving_and_reopening(self):
        scan, echo = self.add_scan(AWKWARD_NAME), self.add_scan("Echo")
        choices = self.panel.choices
        choices.input.setCurrentNode(scan)
        choices.channels.setCheckState(echo, 2)
        choices.method.choose("gerig")
        choices.fields["strength"].widget.value = 1.5
        choices.keep_type.checked = True
        self.enter("iterations", "2")
        record, summary = results.record_of(self.apply()), self.panel.summary.text

        self.save_and_reopen()
        self.assertEqual(choices.input.currentNode().GetName(), AWKWARD_NAME)
        self.assertEqual([node.GetName() for node in choices.channels.checkedNodes()], ["Echo"])
        self.assertEqual(choices.fields["iterations"].widget.text, "2")
        self.assertTrue(choices.keep_type.checked)
        self.assertEqual(self.panel.summary.text, summary)
        self.assertEqual(results.record_of(self.result), record)
        self.assertEqual(results.record_of(self.apply()), record)

    def test_closing_the_scene_resets_the_choices(self):
        self.panel.choices.method.choose("gerig")
        self.enter("kappa", "9")
        slicer.mrmlScene.Clear()
        choices = self.panel.choices
        self.assertEqual((choices.method.key, choices.automatic.checked), ("adaptive", True))
        self.assertEqual(choices.fields["kappa"].widget.text, "")

    def test_damaged_or_newer_parameters_fall_back_to_defaults_and_are_not_erased(self):
        node = self.panel.parameters.node
        node.SetParameter("Method", '"from the future"')
        node.SetParameter("Extra", "{")
        node.SetParameter("Settings.diffusion", '{"strength": -4, "new": 1}')
        self.assertEqual(settings_of(self.apply())["strength"], 1)
        self.enter("kappa", "9")
        self.assertIn('"new": 1', node.GetParameter("Settings.diffusion"))

import unittest
from unittest import mock

import numpy as np
import slicer

from sharpvoxel.errors import SetupError
from sharpvoxel.panel.running import numba_setup


class NumbaOnMacosTest(unittest.TestCase):
    """Slicer 5.12 on macOS, without Numba."""

    def setUp(self):
        slicer.mrmlScene.Clear()
        self.addCleanup(slicer.mrmlScene.Clear)
        on_a_mac = {
            "_numba_loads": lambda: False,
            "numba_is_installed": lambda: False,
            "sys": mock.Mock(platform="darwin"),
            "platform": mock.Mock(machine=lambda: "x86_64"),
        }
        self.enterContext(mock.patch.multiple(numba_setup, **on_a_mac))
        self.enterContext(mock.patch.object(np, "__version__", "2.4.6"))
        self.confirm, self.install, self.restart = (
            self.enterContext(mock.patch.object(slicer.util, name, create=True))
            for name in ("confirmOkCancelDisplay", "pip_install", "restart")
        )

    def assert_one_click_installs_what_works(self):
        with self.assertRaisesRegex(SetupError, "Save your work and restart Slicer"):
            numba_setup.ensure_numba()
        self.install.assert_called_once()
        self.assertIn("replace NumPy with 2.3.5", self.confirm.call_args.args[0])
        self.assertLess({"numpy==2.3.5", "numba==0.62.1"}, set(self.install.call_args.args[0]))

    def test_slicer_restarts_if_nothing_is_lost(self):
        self.assert_one_click_installs_what_works()
        self.restart.assert_called_once()

    def test_unsaved_data_leaves_the_restart_to_the_user(self):
        notes = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLTextNode")
        notes.SetText("notes " * 100)
        notes.SetForceCreateStorageNode(True)
        self.assert_one_click_installs_what_works()
        self.restart.assert_not_called()

    def test_without_consent_nothing_is_changed(self):
        self.confirm.return_value = False
        self.assertRaisesRegex(SetupError, "asked again", numba_setup.ensure_numba)
        self.install.assert_not_called()

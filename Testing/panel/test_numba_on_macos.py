from unittest import mock

import numpy as np
import pytest
import slicer

from sharpvoxel.errors import SetupError
from sharpvoxel.panel.running import numba_setup


@pytest.fixture
def util(scene, monkeypatch):
    """Slicer 5.12 on macOS, without Numba."""
    for name in ("_numba_loads", "numba_is_installed"):
        monkeypatch.setattr(numba_setup, name, lambda: False)
    monkeypatch.setattr(np, "__version__", "2.4.6")
    monkeypatch.setattr(numba_setup, "sys", mock.Mock(platform="darwin"))
    monkeypatch.setattr(numba_setup, "platform", mock.Mock(machine=lambda: "x86_64"))
    calls = mock.Mock()
    for name in ("confirmOkCancelDisplay", "pip_install", "restart"):
        monkeypatch.setattr(slicer.util, name, getattr(calls, name), raising=False)
    return calls


@pytest.mark.parametrize("has_unsaved_data", [False, True])
def test_one_click_installs_what_works_and_restarts_if_nothing_is_lost(
    util, scene, has_unsaved_data
):
    if has_unsaved_data:
        scene.AddNewNodeByClass("vtkMRMLTextNode").SetText("notes " * 100)
        scene.GetFirstNodeByClass("vtkMRMLTextNode").SetForceCreateStorageNode(True)
    with pytest.raises(SetupError, match="restart Slicer"):
        numba_setup.ensure_numba()
    assert "replace NumPy with 2.3.5" in util.confirmOkCancelDisplay.call_args.args[0]
    assert {"numpy==2.3.5", "numba==0.62.1"} < set(util.pip_install.call_args.args[0])
    assert util.restart.called != has_unsaved_data


def test_without_consent_nothing_is_changed(util):
    util.confirmOkCancelDisplay.return_value = False
    with pytest.raises(SetupError, match="asked again"):
        numba_setup.ensure_numba()
    assert not util.pip_install.called

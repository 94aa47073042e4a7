import json

import ctk
import pytest
import qt
import slicer
from PySide6 import QtWidgets

from sharpvoxel.viewer import host
from Testing.scans import DATA

API = DATA.parent / "notes" / "slicer-api.json"


@pytest.mark.skipif(not API.exists(), reason="the list of Slicer's members is absent")
@pytest.mark.parametrize("stand_in", host.CTK_CLASSES + host.MRML_CLASSES)
def test_a_stand_in_offers_only_members_of_the_real_class(stand_in):
    classes = json.loads(API.read_text())["classes"]
    real, members, signals = classes[stand_in.__name__], set(), set()
    while real:
        members |= {
            *real["properties"],
            *(m.split("(")[0] for m in real["slots"] + real["invokables"]),
        }
        signals |= set(real["signals"])
        base, real = real["base"], classes.get(real["base"])
    members |= set(dir(getattr(QtWidgets, base)))
    assert {name for name in dir(stand_in) if not name.startswith("_")} <= members | {
        "staticMetaObject"
    }
    assert set(getattr(stand_in, "_SIGNATURES", {})) <= signals


def test_properties_are_attributes_and_enums_are_integers():
    label = qt.QLabel("one")
    label.setText("two")
    label.textFormat = qt.Qt.PlainText
    assert (label.text, label.textFormat, qt.Qt.Checked) == ("two", 0, 2)
    with pytest.raises(TypeError):
        label.text()


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: ctk.ctkSliderWidget().setRange(0, 1),
        lambda: ctk.ctkSliderWidget()._box,
        lambda: slicer.qMRMLNodeComboBox().setNodeTypes([]),
        lambda: setattr(qt.QLabel(), "txet", "x"),
        lambda: setattr(qt.QComboBox(), "count", 3),
        lambda: qt.QPushButton().connect("clicked(int)", print),
        lambda: qt.QPushButton().clicked.connect(print),
        lambda: qt.Qt.Orientation.Horizontal,
    ],
)
def test_what_slicer_would_not_do_is_refused(misuse):
    with pytest.raises(AttributeError):
        misuse()


def test_the_signature_decides_what_a_slot_gets():
    box, calls = qt.QCheckBox(), []
    box.connect("clicked(bool)", lambda *given: calls.append(given))
    box.connect("clicked()", lambda *given: calls.append(given))
    box.connect("toggled(bool)", lambda: calls.append("none"))
    box.click()
    assert calls == ["none", (True,), ()]

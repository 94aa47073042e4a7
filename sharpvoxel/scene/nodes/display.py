"""How a volume is drawn: window, colours and threshold."""

from __future__ import annotations

import slicer

from sharpvoxel.image import usual_range
from sharpvoxel.scene.nodes.kinds import Kind
from sharpvoxel.scene.nodes.observing import Node

# Besides window, threshold and colours. Each class of display node has some of these.
_PROPERTIES = (
    "ApplyThreshold",
    "InvertDisplayScalarRange",
    "WindowMappingMethod",
    "Interpolate",
    "Opacity",
    "DiffusionComponent",
    "ScalarMode",
)
SOFT_TISSUE = (-160.0, 240.0)  # HU


def add_display(node: Node, like: Node = None) -> None:
    """Taking the look of another volume spares Slicer a histogram of the whole of this one."""
    model = like.GetDisplayNode() if like and like.GetClassName() == node.GetClassName() else None
    if model is None or node.GetDisplayNode():
        node.CreateDefaultDisplayNodes()
        return
    display = slicer.mrmlScene.AddNewNodeByClass(model.GetClassName())
    _copy(model, display)
    node.SetAndObserveDisplayNodeID(display.GetID())


def copy_appearance(source: Node, target: Node) -> None:
    """Draw `target` just as `source` is drawn, so that they compare fairly."""
    wanted, shown = source.GetDisplayNode(), target.GetDisplayNode()
    if wanted and shown and appearance(wanted) != appearance(shown):
        _copy(wanted, shown)


def appearance(display: Node) -> dict[str, object]:
    names = "Window", "Level", "LowerThreshold", "UpperThreshold", "ColorNodeID", *_PROPERTIES
    getters = ((name, getattr(display, f"Get{name}", None)) for name in names)
    return {name: getter() for name, getter in getters if getter}


def set_window(node: Node, low: float, high: float) -> None:
    with slicer.util.NodeModify(display := node.GetDisplayNode()):
        display.AutoWindowLevelOff()
        display.SetWindowLevelMinMax(low, high)


def draw_plainly(node: Node, low: float, high: float) -> None:
    """In grey from black to white, with no threshold."""
    with slicer.util.NodeModify(display := node.GetDisplayNode()):
        _copy(type(display)(), display)
        if display.GetColorNodeID():
            display.SetAndObserveColorNodeID("vtkMRMLColorTableNodeGrey")
        set_window(node, low, high)


def is_see_through(node: Node) -> bool:
    display = node.GetDisplayNode()
    return display is not None and bool(display.GetApplyThreshold())


def hides_soft_tissue(ct: Node) -> bool:
    """Whether the window is so wide that noise in soft tissue is a few grey levels."""
    display = ct.GetDisplayNode()
    return display is not None and display.GetWindow() > 2 * (SOFT_TISSUE[1] - SOFT_TISSUE[0])


def hidden_weighted_volume(node: Node) -> int | None:
    """Of a DWI that shows its baseline, where noise hardly shows: its most weighted volume."""
    display, gradients = node.GetDisplayNode(), Kind.of(node).gradients
    if display is None or gradients is None or not len(b := gradients.b_values):
        return None
    shown = min(display.GetDiffusionComponent(), len(b) - 1)
    return int(b.argmax()) if b[shown] < 0.1 * b.max() else None


def show_component(node: Node, index: int) -> None:
    with slicer.util.NodeModify(node.GetDisplayNode()):
        node.GetDisplayNode().SetDiffusionComponent(index)
        set_window(node, *usual_range(slicer.util.arrayFromVolume(node)[..., index]))


def _copy(wanted: Node, shown: Node) -> None:
    values = appearance(wanted)
    with slicer.util.NodeModify(shown):
        shown.AutoWindowLevelOff()
        shown.AutoThresholdOff()
        shown.SetWindowLevel(values["Window"], values["Level"])
        shown.SetThreshold(values["LowerThreshold"], values["UpperThreshold"])
        if values["ColorNodeID"]:  # an RGB volume has none
            shown.SetAndObserveColorNodeID(values["ColorNodeID"])
        for name in _PROPERTIES:
            if name in values and hasattr(shown, f"Set{name}"):
                getattr(shown, f"Set{name}")(values[name])

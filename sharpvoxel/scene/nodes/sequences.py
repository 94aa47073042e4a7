"""The frames behind a sequence's proxy volume, and new sequences that play in step with it."""

from __future__ import annotations

import slicer

from sharpvoxel.scene.nodes.observing import Node


def browser_of(volume: Node) -> Node:
    """None for a volume that is no frame of a sequence."""
    browsers = slicer.util.getNodesByClass("vtkMRMLSequenceBrowserNode") if volume else ()
    return next((browser for browser in browsers if browser.GetSequenceNode(volume)), None)


def sequence_of(volume: Node) -> Node:
    browser = browser_of(volume)
    return browser.GetSequenceNode(volume) if browser else None


def frames_of(volume: Node) -> dict[str, Node]:
    """By index value."""
    sequence = sequence_of(volume)
    items = range(sequence.GetNumberOfDataNodes())
    return {sequence.GetNthIndexValue(i): sequence.GetNthDataNode(i) for i in items}


def current_frame(volume: Node) -> int:
    browser = browser_of(volume)
    value = browser.GetMasterSequenceNode().GetNthIndexValue(
        max(0, browser.GetSelectedItemNumber())
    )
    return max(0, int(browser.GetSequenceNode(volume).GetItemNumberFromIndexValue(value, False)))


def add_sequence(name: str, index_name: str, index_unit: str, index_type: int = 0) -> Node:
    sequence = slicer.mrmlScene.AddNewNodeByClass("vtkMRMLSequenceNode", name)
    sequence.SetIndexName(index_name)
    sequence.SetIndexUnit(index_unit)
    sequence.SetIndexType(index_type)
    return sequence


def play_in(browser: Node, sequence: Node, proxy: Node) -> None:
    """Have `proxy` show the sequence's frame at the position of a browser, or of a new one."""
    browser = browser or slicer.mrmlScene.AddNewNodeByClass(
        "vtkMRMLSequenceBrowserNode", proxy.GetName()
    )
    with slicer.util.NodeModify(browser):
        browser.AddSynchronizedSequenceNodeID(sequence.GetID())
        browser.AddProxyNode(proxy, sequence, False)
        browser.SetOverwriteProxyName(sequence, False)
    if browser.GetSelectedItemNumber() < 0:
        browser.SetSelectedItemNumber(0)

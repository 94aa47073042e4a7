"""Stand-ins for the qMRML widgets that the panels use, with only the members that they use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from PySide6 import QtCore, QtGui, QtWidgets

from sharpvoxel.scene.nodes.observing import Node, Observers

_CHECKED, _UNCHECKED = QtCore.Qt.CheckState.Checked, QtCore.Qt.CheckState.Unchecked


def _stored(name: str) -> Any:
    def store(self: qMRMLNodeComboBox, value: Any) -> None:
        self._options[name] = value
        self._rebuild()

    return property(lambda self: self._options[name], store)


class qMRMLNodeComboBox(QtWidgets.QWidget):
    """Like the real one, it picks the first node by itself unless `noneEnabled` is set.

    It catches up with a loaded scene only once that has ended, and `nodeActivated` fires on any
    change, not just the user's.
    """

    _changed = QtCore.Signal(object)
    _activated = QtCore.Signal(object)
    _SIGNATURES: ClassVar = {
        "currentNodeChanged(vtkMRMLNode*)": "_changed",
        "nodeActivated(vtkMRMLNode*)": "_activated",
    }

    nodeTypes = _stored("nodeTypes")
    noneEnabled = _stored("noneEnabled")
    noneDisplay = _stored("noneDisplay")
    addEnabled = _stored("addEnabled")
    removeEnabled = _stored("removeEnabled")

    def __init__(self) -> None:
        super().__init__()
        self._options: dict[str, Any] = {
            "nodeTypes": (),
            "noneEnabled": False,
            "noneDisplay": "None",
            "addEnabled": True,
            "removeEnabled": True,
        }
        self._attributes: list[str] = []
        self._scene: Any = None
        self._candidates: Sequence[Node] = ()
        self._nodes: Sequence[Node] = ()
        self._current: Node = None
        self._scene_observers, self._node_observers = Observers(), Observers()
        self._box = QtWidgets.QComboBox()
        self._box.setSizeAdjustPolicy(
            QtWidgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self._box.activated.connect(self._on_activated)
        row = QtWidgets.QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self._box)

    def setMRMLScene(self, scene: Any) -> None:
        self._scene = scene
        self._scene_observers.clear()
        if scene:
            for event in (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent):
                self._scene_observers.add(scene, event, self._rebuild, priority=10)
        self._rebuild()

    def addAttribute(self, _node_type: str, name: str) -> None:
        self._attributes.append(name)
        self._rebuild()

    def currentNode(self) -> Node:
        return self._current

    def setCurrentNode(self, node: Node) -> None:
        node = node if node in self._nodes else None
        self._box.setCurrentIndex(self._nodes.index(node) if node in self._nodes else -1)
        if node is not self._current:
            self._current = node
            self._changed.emit(node)
            self._activated.emit(node)

    def _on_activated(self, index: int) -> None:
        self.setCurrentNode(self._nodes[index])

    def _rebuild(self) -> None:
        if self._scene and self._scene.IsBatchProcessing():
            return
        kinds = self.nodeTypes if self._scene else ()
        nodes = [node for kind in kinds for node in self._nodes_of(kind)]
        self._node_observers.clear()
        for node in nodes:
            self._node_observers.add(node, "ModifiedEvent", self._relist)
        self._candidates = nodes
        self._relist()

    def _nodes_of(self, kind: str) -> list[Node]:
        count = self._scene.GetNumberOfNodesByClass(kind)
        return [self._scene.GetNthNodeByClass(index, kind) for index in range(count)]

    def _relist(self) -> None:
        self._nodes = [None] * self.noneEnabled + [
            node
            for node in self._candidates
            if not node.GetHideFromEditors() and all(map(node.GetAttribute, self._attributes))
        ]
        self._box.clear()
        self._box.addItems([n.GetName() or "" if n else self.noneDisplay for n in self._nodes])
        self._select()

    def _select(self) -> None:
        keep = self._current in self._nodes
        self.setCurrentNode(self._current if keep else next(iter(self._nodes), None))


class qMRMLCheckableNodeComboBox(qMRMLNodeComboBox):
    _checks_changed = QtCore.Signal()
    _SIGNATURES: ClassVar = {"checkedNodesChanged()": "_checks_changed"}

    def __init__(self) -> None:
        super().__init__()
        self._checked: set[Node] = set()

    def checkedNodes(self) -> list[Node]:
        return [node for node in self._nodes if node in self._checked]

    def setCheckState(self, node: Node, state: int) -> None:
        if node in self._nodes and (state == _CHECKED.value) != (node in self._checked):
            self._checked ^= {node}
            self._select()
            self._checks_changed.emit()

    def _on_activated(self, index: int) -> None:
        node = self._nodes[index]
        self.setCheckState(node, (_UNCHECKED if node in self._checked else _CHECKED).value)

    def _select(self) -> None:
        self._checked &= set(self._nodes)
        model = self._box.model()
        assert isinstance(model, QtGui.QStandardItemModel)
        for row, node in enumerate(self._nodes):
            model.item(row).setCheckState(_CHECKED if node in self._checked else _UNCHECKED)
        self._box.setPlaceholderText(", ".join(n.GetName() for n in self.checkedNodes()) or "None")
        self._box.setCurrentIndex(-1)

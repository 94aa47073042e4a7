"""Gives PySide6 objects the manners of PythonQt, Slicer's Qt binding.

Qt properties are attributes, signals connect by signature, and enums are plain integers. Where
PythonQt would only print a line, this raises, so that tests catch it.
"""

from __future__ import annotations

import enum
import inspect
from collections.abc import Callable
from typing import Any

from PySide6 import QtCore

_Slot = Callable[..., Any]


class Proxy:
    """Stands for one QObject.

    A stand-in for a CTK or Slicer class offers its public Python members, and maps the signatures
    of its signals to their attributes in `_SIGNATURES`.
    """

    __slots__ = ("_connections", "_object")
    _object: Any
    _connections: dict[tuple[str, _Slot], QtCore.QMetaObject.Connection]

    def __init__(self, target: QtCore.QObject) -> None:
        object.__setattr__(self, "_object", target)
        object.__setattr__(self, "_connections", {})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(f"{self._class_name()} has no attribute named {name!r}")
        if self._qt_property(name) is not None:
            return wrap(self._object.property(name))
        member = getattr(self._object, name)
        if isinstance(member, QtCore.SignalInstance):
            raise AttributeError(f"connect to {name} by its full signature")
        if inspect.isroutine(member):
            return lambda *arguments: wrap(member(*map(unwrap, arguments)))
        return wrap(member)

    def __setattr__(self, name: str, value: Any) -> None:
        declared = getattr(type(self._object), name, None)
        qt_property = self._qt_property(name)
        if isinstance(declared, property) and declared.fset and not name.startswith("_"):
            setattr(self._object, name, value)
        elif qt_property is None or not qt_property.isWritable():
            raise AttributeError(f"{name!r} cannot be assigned on a {self._class_name()}")
        elif value is None or not self._object.setProperty(name, unwrap(value)):
            raise TypeError(f"{value!r} does not suit {self._class_name()}.{name}")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Proxy) and self._object is other._object

    def __hash__(self) -> int:
        return id(self._object)

    def connect(self, signature: str, slot: _Slot) -> bool:
        sent = 0 if signature.endswith("()") else signature.count(",") + 1
        taken = min(sent, _positional_capacity(slot))

        def relay(first: Any = None, second: Any = None) -> None:
            slot(*map(wrap, (first, second)[:taken]))

        self._connections[signature, slot] = self._signal(signature).connect(
            (lambda: relay(), lambda a: relay(a), lambda a, b: relay(a, b))[sent]
        )
        return True

    def disconnect(self, signature: str, slot: _Slot) -> bool:
        return QtCore.QObject.disconnect(self._connections.pop((signature, slot)))

    def _signal(self, signature: str) -> Any:
        target = self._object
        if attribute := getattr(target, "_SIGNATURES", {}).get(signature):
            return getattr(target, attribute)
        if target.metaObject().indexOfSignal(signature) < 0:
            raise AttributeError(f"{self._class_name()} has no signal {signature}")
        return getattr(target, signature.partition("(")[0])

    def _qt_property(self, name: str) -> QtCore.QMetaProperty | None:
        if isinstance(getattr(type(self._object), name, None), property):
            return None
        meta = self._object.metaObject()
        index = meta.indexOfProperty(name)
        return meta.property(index) if index >= 0 else None

    def _class_name(self) -> str:
        return type(self._object).__name__


def wrap(value: Any) -> Any:
    if isinstance(value, QtCore.QObject):
        return Proxy(value)
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, list | tuple):
        return tuple(map(wrap, value))
    return value


def unwrap(value: Any) -> Any:
    return value._object if isinstance(value, Proxy) else value


def constructor(cls: type[QtCore.QObject]) -> Callable[..., Proxy]:
    return lambda *arguments: Proxy(cls(*map(unwrap, arguments)))


class Constants:
    """`qt.Qt`: the short names of Qt's enums, as integers."""

    def __getattr__(self, name: str) -> int:
        constant = getattr(QtCore.Qt, name)
        if not isinstance(constant, enum.Enum):
            raise AttributeError(f"use the short form qt.Qt.Name, not qt.Qt.{name}.Name")
        return int(constant.value)


def _positional_capacity(slot: _Slot) -> int:
    kinds = [parameter.kind for parameter in inspect.signature(slot).parameters.values()]
    if inspect.Parameter.VAR_POSITIONAL in kinds:
        return 2
    return sum(kind <= inspect.Parameter.POSITIONAL_OR_KEYWORD for kind in kinds)

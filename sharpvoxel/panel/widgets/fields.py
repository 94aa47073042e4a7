"""The editor for one setting, chosen from its description."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import qt

from sharpvoxel.engine.settings import Spec
from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.widgets import controls
from sharpvoxel.scene.summary import describe_value

OnChange = Callable[[Any], None]


class Field:
    """`problem` says what is wrong with the text typed so far, if anything.

    `unit` is that of the scan's intensities, where it is known. A `required` value has no default.
    """

    widget: controls.Widget

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.problem = ""
        self.unit = ""
        self.required = False

    def show(self, value: Any, chosen: Any) -> None:
        """`chosen` is what the last run made of an automatic value, or None."""
        raise NotImplementedError

    def _automatic_text(self, chosen: Any) -> str:
        if self.required:
            return _("Required")
        if chosen is None:
            return _("Automatic")
        return _("Automatic: {value}").format(value=describe_value(self.spec, chosen, self.unit))


class ChoiceField(Field):
    def __init__(self, spec: Spec, on_change: OnChange) -> None:
        super().__init__(spec)
        values = list(spec.choices or (True, False))
        self._values = [None, *values] if spec.automatic else values
        texts = (
            _("Automatic") if value is None else spec.describe(value) for value in self._values
        )
        self.widget = controls.combo_box(texts, spec.help, lambda i: on_change(self._values[i]))

    def show(self, value: Any, chosen: Any) -> None:
        self.widget.currentIndex = self._values.index(value)
        if self.spec.automatic:
            self.widget.setItemText(0, self._automatic_text(chosen if value is None else None))


class SwitchField(Field):
    def __init__(self, spec: Spec, on_change: OnChange) -> None:
        super().__init__(spec)
        self.widget = controls.check_box(spec.label, spec.help, on_change)

    def show(self, value: Any, chosen: Any) -> None:
        self.widget.checked = value


class SliderField(Field):
    def __init__(self, spec: Spec, on_change: OnChange) -> None:
        super().__init__(spec)
        self.widget = controls.slider((spec.minimum, spec.maximum), spec.help, on_change)

    def show(self, value: Any, chosen: Any) -> None:
        self.widget.value = value


class NumberField(Field):
    """Typed, because no spin box suits both PET's 100,000 Bq/ml and an ADC map's 0.001.

    Values that go by axis are typed in I, J, K order, like sizes, and stored in the array's.
    """

    def __init__(self, spec: Spec, on_change: OnChange) -> None:
        super().__init__(spec)
        self._on_change = on_change
        self._value = spec.default
        self.widget = qt.QLineEdit()
        self.widget.text = self._text(spec.default)
        self.widget.connect("textChanged(QString)", self._on_text)

    def show(self, value: Any, chosen: Any) -> None:
        spec, unit = self.spec, self.spec.in_unit(self.unit).unit
        hints = (
            spec.help,
            _("Unit: {unit}.").format(unit=unit) if unit else "",
            _("Here the axes go I, J, K, as sizes do: slices last.") if spec.per_axis else "",
            "" if self.required else _("Leave it empty for the default."),
        )
        controls.set_tip(self.widget, " ".join(filter(None, hints)))
        self.widget.placeholderText = (
            self._automatic_text(chosen) if spec.automatic else spec.describe(spec.default)
        )
        if value != self._value:  # otherwise leave the text as the user is typing it
            self.widget.text = self._text(value)

    def _text(self, value: Any) -> str:
        """A default shows as grey placeholder, which on the first screen would look disabled."""
        if value is None or (value == self.spec.default and not self.spec.basic):
            return ""
        return ", ".join(map(str, self._turned(value) if isinstance(value, tuple) else (value,)))

    def _turned(self, value: Any) -> Any:
        return value[::-1] if self.spec.per_axis and isinstance(value, tuple) else value

    def _on_text(self, text: str) -> None:
        try:
            self._value = self._turned(self.spec.checked(self.spec.label, self.spec.parse(text)))
            self.problem = ""
        except InputError as error:
            self.problem = str(error)
        self._on_change(self._value)


def make_field(spec: Spec, on_change: OnChange) -> Field:
    if spec.choices or (spec.kind is bool and spec.automatic):
        return ChoiceField(spec, on_change)
    if spec.kind is bool:
        return SwitchField(spec, on_change)
    if spec.basic and spec.kind is float and not spec.automatic:
        return SliderField(spec, on_change)
    return NumberField(spec, on_change)

"""One description of a method's settings, for keywords, flags, widgets and stored records."""

from __future__ import annotations

import dataclasses
import functools
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from sharpvoxel.errors import InputError
from sharpvoxel.i18n import tr as _
from sharpvoxel.measure.scan_type import TITLES, ScanType

INTENSITY = _("intensity units")


@dataclass(frozen=True)
class Spec:
    """What a setting means and which values it takes.

    `choices` maps each allowed value to the words that a panel shows. `several` also allows one
    value for each channel or axis, and a `count` demands so many. `positive` excludes a minimum of
    zero. A `basic` setting goes on the panel's first screen, and a `headline` one in the summary of
    a result. A `sweepable` one is worth comparing at several values. `variants` names the values of
    `method` that use it, if not all do. While it is on or given, the setting that it `replaces`
    has no effect. Several values of one that is `per_axis` go by the axes, in the array's order.
    """

    kind: type
    label: str
    help: str
    default: Any = None
    unit: str = ""
    minimum: float = 0
    maximum: float = math.inf
    positive: bool = False
    choices: Mapping[Any, str] | None = None
    several: bool = False
    per_axis: bool = False
    count: int = 0
    basic: bool = False
    headline: bool = False
    sweepable: bool = False
    variants: tuple[str, ...] = ()
    replaces: str = ""

    @property
    def automatic(self) -> bool:
        """Whether None is allowed, meaning "choose from the data"."""
        return self.default is None

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain Python type, or an error that says what would do."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if value is None and self.automatic:
            return None
        several = self.several and isinstance(value, list | tuple) and len(value) > 0
        values = value if several else [value]
        if not all(map(self._allows, values)) or self.count not in (0, len(values)):
            text = _("{name} must be {allowed}, not {value!r}.")
            raise InputError(text.format(name=name, allowed=self.allowed(), value=value))
        return tuple(map(self.kind, value)) if several else self.kind(value)

    def parse(self, text: str) -> Any:
        """A typed number, or several parted by commas or spaces. `checked` refuses other text."""
        try:
            values = [float(word) for word in text.replace(",", " ").split()]
        except ValueError:
            return text
        if len(values) > 1:
            return tuple(values) if self.several else text
        return values[0] if values else self.default

    def allowed(self) -> str:
        if self.choices:
            return _("one of {choices}").format(choices=", ".join(map(repr, self.choices)))
        if self.kind is bool:
            return _("True or False")
        noun = _("a whole number") if self.kind is int else _("a number")
        noun = _("{count} numbers").format(count=self.count) if self.count else noun
        if self.minimum == -math.inf:
            return noun
        lower = _("above {least:g}") if self.positive else _("from {least:g}")
        upper = _("up to {most:g}") if self.maximum < math.inf else ""
        return f"{noun} {lower} {upper}".rstrip().format(least=self.minimum, most=self.maximum)

    def in_unit(self, scan_unit: str) -> Spec:
        """With the unit of the scan's intensities, where that is known."""
        known = scan_unit and self.unit == INTENSITY
        return dataclasses.replace(self, unit=scan_unit) if known else self

    def describe(self, value: Any) -> str:
        """A value in words, with its unit."""
        if self.choices:
            return self.choices[value]
        if self.kind is bool:
            return _("yes") if value else _("no")
        values = value if isinstance(value, tuple) else (value,)
        shown = [f"{float(f'{number:.3g}'):g}" for number in values]
        if len(values) > 5:  # one for each volume of a series
            low, high = min(shown, key=float), max(shown, key=float)
            shown = [low if low == high else _("{low} to {high}").format(low=low, high=high)]
        return f"{', '.join(shown)} {self.unit}".rstrip()

    def _allows(self, value: Any) -> bool:
        if self.kind in (bool, str):
            return isinstance(value, self.kind) and (not self.choices or value in self.choices)
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            return False
        try:
            number = float(value)
        except OverflowError:
            return False
        if self.choices:
            return number in self.choices
        return (
            math.isfinite(number)
            and self.minimum <= number <= self.maximum
            and not (self.positive and number == self.minimum)
            and (self.kind is float or number.is_integer())
        )


def setting(kind: type, label: str, help: str, **details: Any) -> Any:  # noqa: A002
    """Declare a field of a `Settings` dataclass. The arguments are those of `Spec`."""
    spec = Spec(kind, label, help, **details)
    return dataclasses.field(default=spec.default, metadata={"spec": spec})


MODALITY = Spec(
    str,
    _("Scan type"),
    _("The kind of scan. By default it comes from the header, or else from the voxels."),
    choices=TITLES,
)


@dataclass(frozen=True)
class Settings:
    """The base of every method's settings. An instance always holds allowed values.

    `derived` is no setting. There `resolve` hands `apply` what is too large to be one, such as a
    noise map. It must follow repeatably from the input and the settings.
    """

    method: str
    modality: str | None = dataclasses.field(
        default=None, kw_only=True, metadata={"spec": MODALITY}
    )
    derived: Any = dataclasses.field(default=None, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            if (value := getattr(self, name)) is not spec.default:
                object.__setattr__(self, name, spec.checked(name, value))

    @classmethod
    @functools.cache
    def specs(cls) -> dict[str, Spec]:
        return {f.name: f.metadata["spec"] for f in dataclasses.fields(cls) if f.metadata}

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Self:
        known = cls.specs()
        for name in keywords:
            if name not in known:
                raise InputError(f"There is no setting {name!r}. Choose from: {', '.join(known)}.")
        return cls(**keywords)

    def uses(self, name: str) -> bool:
        variants = self.specs()[name].variants
        return not variants or self.method in variants

    def is_replaced(self, name: str) -> bool:
        return any(getattr(self, n) for n, spec in self.specs().items() if spec.replaces == name)

    def keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.specs()}

    def with_defaults(self, **defaults: Any) -> Self:
        """Fill in those of the named settings that are still automatic."""
        open_ones = {name: value for name, value in defaults.items() if getattr(self, name) is None}
        return dataclasses.replace(self, **open_ones) if open_ones else self

    def with_axes_reversed(self) -> Self:
        """The same settings for the transposed array."""
        changes: dict[str, Any] = {}
        for name, value in self.keywords().items():
            if self.specs()[name].per_axis and isinstance(value, tuple):
                changes[name] = value[::-1]
            elif name == "slice_axis" and value is not None:
                changes[name] = 2 - value
        return dataclasses.replace(self, **changes)

    def summary(self) -> list[str]:
        """The headline values in words, with their units."""
        unit = ScanType(self.modality or "").unit
        return [
            f"{spec.label}: {spec.in_unit(unit).describe(value)}"
            for name, spec in self.specs().items()
            if spec.headline and self.uses(name) and (value := getattr(self, name)) is not None
        ]


def per_axis(name: str, value: Any, axes: int) -> tuple[Any, ...]:
    """A setting that is one value, or one for each axis."""
    values = value if isinstance(value, tuple) else (value,) * axes
    if len(values) != axes:
        raise InputError(
            _(
                "{name} has {count} values for {axes} axes. Give one for each axis, in the "
                "array's order, or a single number."
            ).format(name=name, count=len(values), axes=axes)
        )
    return values


def slice_axis_setting(purpose: str) -> Any:
    """The axis that a method working slice by slice does not cross."""
    return setting(int, _("Slice axis"), purpose, choices={0: "0 (K)", 1: "1 (J)", 2: "2 (I)"})


def strength_setting(effect: str) -> Any:
    return setting(
        float,
        _("Strength"),
        effect,
        default=1.0,
        minimum=0.25,
        maximum=3,
        basic=True,
        sweepable=True,
    )


def limits_setting(purpose: str, **details: Any) -> Any:
    """The least and the greatest intensity, resolved once so that every part and frame agrees."""
    text = f"{purpose} {_('By default they come from the input.')}"
    details |= {"unit": INTENSITY, "minimum": -math.inf, "several": True, "count": 2}
    return setting(float, _("Intensity limits"), text, **details)

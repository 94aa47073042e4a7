"""What every method offers: settings, a resolve step and an apply step."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from sharpvoxel.errors import SetupError
from sharpvoxel.image import Floats, Image
from sharpvoxel.methods.progress import Progress
from sharpvoxel.methods.settings import Settings

MethodSettings = TypeVar("MethodSettings", bound=Settings)


@dataclass(frozen=True)
class Outcome:
    """A result, channels first, with the resolved settings that made it.

    `facts` holds what only the run could tell, and goes into the provenance record. `remarks` are
    sentences for the user.
    """

    channels: Floats
    settings: Settings
    facts: dict[str, Any] = field(default_factory=dict)
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Method(Generic[MethodSettings]):
    """`name` is stored in scenes and records, so it never changes. `suffix` names results.

    `resolve` turns automatic settings into numbers, on the whole image. `apply` takes resolved
    settings and makes no choices of its own.
    """

    name: str
    command: str
    title: str
    suffix: str
    settings: type[MethodSettings]
    resolve: Callable[[Image, MethodSettings, Progress], MethodSettings]
    apply: Callable[[Image, MethodSettings, Progress], Outcome]

    @property
    def variants(self) -> Mapping[str, str]:
        """The values of the `method` setting, with their titles. No two methods share one."""
        return self.settings.specs()["method"].choices or {}

    def run(
        self, image: Image, settings: MethodSettings, progress: Progress | None = None
    ) -> Outcome:
        progress = progress or Progress()
        progress.begin("Starting")
        try:
            from sharpvoxel.methods.jit import announce_compiling
        except ImportError as error:
            raise SetupError(
                f"SharpVoxel needs the Numba package, which did not load ({error}). In Slicer, "
                "press Apply in the module's panel to install it; elsewhere: pip install numba"
            ) from error
        with announce_compiling(progress):
            progress.begin("Choosing settings")
            resolved = self.resolve(image, settings, progress)
            progress.begin("Filtering")
            return self.apply(image, resolved, progress)

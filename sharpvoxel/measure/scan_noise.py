"""The noise in all channels of a scan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sharpvoxel.image import Floats, Image
from sharpvoxel.measure.components import Components
from sharpvoxel.measure.noise_model import NoiseModel, measure_model

FEWEST_IN_A_SERIES = 6
_FEWEST_WITH_A_SPARE = 10  # DWI has 7 components of signal, and fewer volumes leave none free of it
# A weak component's σ over one volume's: up to which it is all noise, and still mostly noise.
_MOST_EXCESS, _MOST_WITH_ANATOMY = 1.7, 2.5


@dataclass(frozen=True, eq=False)
class ScanNoise:
    """A model for each channel. Those of a series differ only in σ, and it has `components`."""

    models: tuple[NoiseModel, ...]
    components: Components | None = None

    def map(self, image: Image, channel: int) -> Floats:
        """σ at each voxel of the measured image, or of a crop of it."""
        model = self.models[channel]
        if self.components and model.trend:
            signal = sum(values / np.float32(len(self.models)) for values in image.channels)
            return model.map(replace(image, channels=(np.asarray(signal),)))
        return model.map(image.channel(channel))


def scan_noise(
    image: Image, slice_axis: int | None = None, check: Callable[[], None] = lambda: None
) -> ScanNoise:
    """It is measured once for an image and its copies. `check` may raise to cancel."""
    return image.remembered(("noise", slice_axis), lambda same: _measure(same, slice_axis, check))


def noise_model(image: Image) -> NoiseModel:
    """Of the first channel by itself."""
    return scan_noise(image.channel(0)).models[0]


def _measure(image: Image, slice_axis: int | None, check: Callable[[], None]) -> ScanNoise:
    def alone(channel: int) -> NoiseModel:
        return measure_model(one := image.channel(channel), one, slice_axis, check)

    count = len(image.channels)
    if count >= FEWEST_IN_A_SERIES:
        components, middle = Components.of(image), count // 2
        pair = components.noise_and_signal(image)
        usual = alone(middle).sigma / components.scales[middle]
        shared = measure_model(*pair, slice_axis, check, pure=count >= _FEWEST_WITH_A_SPARE)
        # Eddy currents and slight motion leave edges in it, between which noise can still be read.
        if _MOST_EXCESS * usual <= shared.sigma < _MOST_WITH_ANATOMY * usual:
            shared = measure_model(*pair, slice_axis, check)
        # Where anatomy changes from volume to volume, even the weakest component is full of it.
        if shared.has_blocks and shared.sigma < _MOST_EXCESS * usual:
            scales = components.scales.tolist()
            return ScanNoise(
                tuple(replace(shared, sigma=shared.sigma * s) for s in scales), components
            )
    return ScanNoise(tuple(map(alone, range(count))))

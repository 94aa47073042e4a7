"""When each volume of a series was taken."""

from __future__ import annotations

import numpy as np

from sharpvoxel.files.dicom.frames import Frame
from sharpvoxel.headers import number
from sharpvoxel.image import Array

_DAY = 86_400


def repetition_time(frame: Frame) -> float:
    return number(frame.get("MRTimingAndRelatedParametersSequence", "RepetitionTime")) / 1000


def seconds(leaders: list[Frame], repetition: float) -> Array | None:
    """`leaders` has one frame of each volume. None where the files do not tell."""
    first, counted = leaders[0], np.arange(len(leaders))
    intervals = first.dataset.get("FrameTimeVector")
    if intervals and first.count == len(leaders) > 1:
        return np.cumsum([0, *(float(step) / 1000 for step in intervals[1:])])
    if step := number(first.dataset.get("FrameTime")):
        return counted * step / 1000
    reference = np.array([number(f.dataset.get("FrameReferenceTime")) / 1000 for f in leaders])
    if _rises(reference):
        return reference
    clock = np.array([(frame.clock - first.clock) % _DAY for frame in leaders])
    # One repetition makes a whole volume in EPI, but only one line in a dynamic gradient echo.
    is_slower = _rises(clock) and 3 * repetition < np.median(np.diff(clock))
    if is_slower and repetition < 1 and clock[-1] < _DAY / 2:
        return clock
    trigger = np.array([_trigger_time(frame) / 1000 for frame in leaders])
    if _rises(trigger) and repetition < 0.1:
        return trigger
    return counted * repetition if repetition else None


def _trigger_time(frame: Frame) -> float:
    classic = frame.dataset.get("TriggerTime")
    return number(
        frame.get("CardiacSynchronizationSequence", "NominalCardiacTriggerDelayTime", classic)
    )


def _rises(values: Array) -> bool:
    return len(values) > 1 and bool(np.all(np.diff(values) > 0))

"""Apply, Cancel, the progress bar and the line that says how a run went."""

from __future__ import annotations

import logging
from collections.abc import Callable

import qt

from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.methods.progress import Progress
from sharpvoxel.panel import controls
from sharpvoxel.panel.job import Job
from sharpvoxel.panel.numba_setup import ensure_numba
from sharpvoxel.scene.observing import Node
from sharpvoxel.scene.run import Request, Run

_log = logging.getLogger(__name__)


class Runner:
    def __init__(
        self,
        form: controls.Widget,
        request: Callable[[], Request],
        on_result: Callable[[Node], None],
    ) -> None:
        self._request = request
        self._on_result = on_result
        self._job: Job | None = None
        self._obstacle = ""
        self._ending = ""

        self.apply_button = controls.button("Apply", "", self._apply)
        self.cancel_button = controls.button("Cancel", "Stop, and change nothing.", self.cancel)
        form.addRow(controls.side_by_side(self.apply_button, self.cancel_button))
        self.progress_bar = qt.QProgressBar()
        form.addRow(self.progress_bar)
        self.message = controls.message_label()
        form.addRow(self.message)

    @property
    def running(self) -> bool:
        return self._job is not None

    def show(self, obstacle: str) -> None:
        """`obstacle` is why a run cannot start, or empty."""
        self._obstacle = obstacle
        self._refresh()

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._end("Cancelled. Nothing was changed.")

    def reset(self) -> None:
        self.cancel()
        self._end("")

    def _apply(self) -> None:
        try:
            ensure_numba()
            run = Run(self._request())
        except (InputError, SetupError, MemoryError) as error:
            self._end(_explain(error))
            return
        self._job = Job(run.compute, self._show_progress, lambda error: self._finish(run, error))
        self._ending = ""
        self._show_progress(Progress())
        self._refresh()

    def _show_progress(self, progress: Progress) -> None:
        self.progress_bar.value = round(100 * progress.fraction)
        self.progress_bar.format = f"{progress.stage} %p%" if progress.fraction else progress.stage

    def _finish(self, run: Run, error: Exception | None) -> None:
        self._end(_explain(error) if error else "")
        if error is None:
            self._on_result(run.deliver())

    def _end(self, ending: str) -> None:
        self._job, self._ending = None, ending
        self._refresh()

    def _refresh(self) -> None:
        obstacle = "A run is under way." if self.running else self._obstacle
        self.apply_button.enabled = not obstacle
        controls.set_tip(self.apply_button, obstacle or "Filter the input into a new volume.")
        self.cancel_button.enabled = self.progress_bar.visible = self.running
        controls.show_message(self.message, "" if self.running else obstacle or self._ending)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError | SetupError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Crop the volume, or remove others from the scene."
    _log.error("SharpVoxel failed", exc_info=error)
    return f"The run failed ({error!r}). Nothing was changed. The error log has the details."

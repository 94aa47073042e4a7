"""Apply, Cancel, the progress bar and the line that says how a run went."""

from __future__ import annotations

from collections.abc import Callable

import qt

from sharpvoxel.compute.progress import Progress
from sharpvoxel.errors import InputError, SetupError
from sharpvoxel.i18n import tr as _
from sharpvoxel.panel.running.job import Job
from sharpvoxel.panel.running.numba_setup import ensure_numba
from sharpvoxel.panel.widgets import controls

Work = tuple[Callable[[Progress], None], Callable[[], None]]


class Runner:
    """Runs one piece of work at a time: a part for the background, then one for the main thread."""

    def __init__(
        self, form: controls.Form, beside: controls.Widget, apply: Callable[[], Work]
    ) -> None:
        self._job: Job | None = None
        self._obstacle = ""
        self._ending, self._ending_style = "", ""

        self.apply_button = controls.button(_("Apply"), "", lambda: self.start(apply))
        self.apply_button.styleSheet = controls.MAIN_BUTTON
        self.cancel_button = controls.button(
            _("Cancel"), _("Stop, and change nothing."), self.cancel
        )
        form.add(beside, self.apply_button, self.cancel_button)
        self.progress_bar = qt.QProgressBar()
        form.add(self.progress_bar)
        self.message = controls.Notice(form)

    @property
    def running(self) -> bool:
        return self._job is not None

    def show(self, obstacle: str) -> None:
        """`obstacle` is why a run cannot start, or empty."""
        self._obstacle = obstacle
        self._refresh()

    def tell(self, text: str, style: str = controls.WARNING) -> None:
        self._ending, self._ending_style = text, style
        self._refresh()

    def attempt(self, action: Callable[[], None]) -> None:
        """Do something on the main thread, and say why if it cannot be done."""
        self.tell("")
        try:
            action()
        except (InputError, SetupError, MemoryError) as error:
            self.tell(controls.explain(error))

    def start(self, prepare: Callable[[], Work]) -> None:
        self.cancel()
        self.attempt(lambda: self._launch(prepare))

    def _launch(self, prepare: Callable[[], Work]) -> None:
        ensure_numba()
        compute, deliver = prepare()
        self._job = Job(compute, self._show_progress, lambda error: self._finish(deliver, error))
        self._show_progress(Progress())
        self._refresh()

    def cancel(self) -> None:
        if self._job:
            self._job.cancel()
            self._job = None
            self.tell(_("Cancelled. Nothing was changed."), style="")

    def reset(self) -> None:
        self.cancel()
        self.tell("")

    def _show_progress(self, progress: Progress) -> None:
        self.progress_bar.value = round(100 * progress.fraction)
        self.progress_bar.format = f"{progress.stage} %p%" if progress.fraction else progress.stage

    def _finish(self, deliver: Callable[[], None], error: Exception | None) -> None:
        self._job = None
        self.tell(controls.explain(error) if error else "")
        if error is None:
            self.attempt(deliver)

    def _refresh(self) -> None:
        obstacle = _("A run is under way.") if self.running else self._obstacle
        self.apply_button.enabled = not obstacle
        controls.set_tip(self.apply_button, obstacle or _("Make the result."))
        self.cancel_button.enabled = self.progress_bar.visible = self.running
        style = controls.WARNING if obstacle else self._ending_style
        self.message.show("" if self.running else obstacle or self._ending, style)

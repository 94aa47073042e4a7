"""The errors that SharpVoxel raises on purpose."""


class InputError(ValueError):
    """An image, file or setting cannot be used. The message gives the cause and the remedy."""


class SeveralSeriesError(InputError):
    """A DICOM folder needs a choice. `choices` describes each series by its number."""

    def __init__(self, folder: object, choices: dict[str, str]) -> None:
        listing = "; ".join(f"{key}: {text}" for key, text in choices.items())
        super().__init__(f"{folder} holds several series. Choose one with --series N. {listing}")
        self.choices = choices


class SetupError(RuntimeError):
    """Something that SharpVoxel needs is not installed. The message says how to get it."""


class Cancelled(Exception):  # noqa: N818 - a request, not a fault
    """Raised inside a run to unwind it after the user pressed Cancel."""

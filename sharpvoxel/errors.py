"""The errors that SharpVoxel raises on purpose."""


class InputError(ValueError):
    """An image, file or setting cannot be used. The message gives the cause and the remedy."""


class SetupError(RuntimeError):
    """Something that SharpVoxel needs is not installed. The message says how to get it."""


class Cancelled(Exception):  # noqa: N818 - a request, not a fault
    """Raised inside a run to unwind it after the user pressed Cancel."""

"""The release number, read by the build and written into provenance records."""

__version__ = "0.2.0"
